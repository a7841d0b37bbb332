//! The team's datasets, with all that the views need of them worked out away from the UI thread.

use std::{collections::HashMap, ops::Deref, sync::Arc};

use muster_agent::Dataset;
use muster_spatial::Bounds;

use crate::station::ui::shape::RegionShape;

pub(crate) struct KnownDataset {
    pub(crate) dataset: Dataset,
    pub(crate) footprint: Arc<RegionShape>,
}

#[derive(Default)]
pub(crate) struct Catalogue {
    datasets: Vec<KnownDataset>,
    index_by_id: HashMap<String, usize>,

    /// The box around all the datasets.
    pub(crate) bounds: Option<Bounds>,
}

impl Catalogue {
    /// Footprints that have not changed are taken over from `old`.
    pub(crate) fn new(datasets: Vec<Dataset>, old: &Self) -> Self {
        let with_shape = |dataset: Dataset| {
            let kept = old.find(&dataset.id).map(|known| &known.footprint).filter(|it| it.region == *dataset.footprint);
            let footprint = kept.cloned().unwrap_or_else(|| Arc::new(RegionShape::from((*dataset.footprint).clone())));
            KnownDataset { dataset, footprint }
        };
        let datasets = Vec::from_iter(datasets.into_iter().map(with_shape));
        Self {
            index_by_id: datasets.iter().map(|known| known.dataset.id.clone()).zip(0..).collect(),

            bounds: Bounds::around(datasets.iter().filter_map(|known| known.dataset.bbox).flat_map(|it| it.corners())),
            datasets,
        }
    }

    pub(crate) fn find(&self, id: &str) -> Option<&KnownDataset> {
        self.index_by_id.get(id).map(|index| &self.datasets[*index])
    }
}

impl Deref for Catalogue {
    type Target = [KnownDataset];

    fn deref(&self) -> &Self::Target {
        &self.datasets
    }
}
