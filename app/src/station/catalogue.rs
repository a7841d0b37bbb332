//! The team's datasets, with all that the views need of them worked out away from the UI thread.

use std::{collections::HashMap, ops::Deref, sync::Arc};

use muster_agent::Dataset;
use muster_spatial::Bounds;

use super::{model::Shape, views::provenance::Lineage};

pub(super) struct KnownDataset {
    pub(super) dataset: Dataset,
    pub(super) footprint: Arc<Shape>,
}

#[derive(Default)]
pub(super) struct Catalogue {
    datasets: Vec<KnownDataset>,
    places: HashMap<String, usize>,
    pub(super) lineage: Lineage,
    /// Around them all.
    pub(super) bounds: Option<Bounds>,
}

impl Catalogue {
    /// Footprints that have not changed are taken over from `old`.
    pub(super) fn new(datasets: Vec<Dataset>, old: &Self) -> Self {
        let with_shape = |dataset: Dataset| {
            let kept = old.find(&dataset.id).map(|known| &known.footprint).filter(|it| it.region == *dataset.footprint);
            let footprint = kept.cloned().unwrap_or_else(|| Arc::new(Shape::from((*dataset.footprint).clone())));
            KnownDataset { dataset, footprint }
        };
        let datasets = Vec::from_iter(datasets.into_iter().map(with_shape));
        Self {
            places: datasets.iter().map(|known| known.dataset.id.clone()).zip(0..).collect(),
            lineage: Lineage::of(&datasets),
            bounds: Bounds::around(datasets.iter().filter_map(|known| known.dataset.bbox).flat_map(|it| it.corners())),
            datasets,
        }
    }

    pub(super) fn find(&self, id: &str) -> Option<&KnownDataset> {
        self.places.get(id).map(|place| &self.datasets[*place])
    }
}

impl Deref for Catalogue {
    type Target = [KnownDataset];

    fn deref(&self) -> &Self::Target {
        &self.datasets
    }
}
