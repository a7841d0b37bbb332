//! The team's datasets and its incident, with all that the views need of them worked out away from the UI thread.

use std::{collections::HashMap, ops::Deref, sync::Arc};

use jiff::Timestamp;
use muster_agent::{Dataset, DatasetKind, Incident};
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

    /// The box around the datasets. Elevation models and base maps reach far, so they count only if there is nothing else.
    pub(crate) bounds: Option<Bounds>,
    pub(crate) incident: Option<Incident>,
}

impl Catalogue {
    /// Footprints that have not changed are taken over from `old`.
    pub(crate) fn new(datasets: Vec<Dataset>, incident: Option<Incident>, old: &Self) -> Self {
        let with_shape = |dataset: Dataset| {
            let kept = old.find(&dataset.id).map(|known| &known.footprint).filter(|it| it.region == *dataset.footprint);
            let footprint = kept.cloned().unwrap_or_else(|| Arc::new(RegionShape::from((*dataset.footprint).clone())));
            KnownDataset { dataset, footprint }
        };
        let datasets = Vec::from_iter(datasets.into_iter().map(with_shape));
        let around = |left_out: &[DatasetKind]| {
            let counted = datasets.iter().filter(|known| !left_out.contains(&known.dataset.kind));
            Bounds::around(counted.filter_map(|known| known.dataset.bbox).flat_map(|it| it.corners()))
        };
        Self {
            index_by_id: datasets.iter().map(|known| known.dataset.id.clone()).zip(0..).collect(),

            bounds: around(&[DatasetKind::Elevation, DatasetKind::BaseMap])
                .or_else(|| around(&[DatasetKind::BaseMap]))
                .or_else(|| around(&[])),
            datasets,
            incident,
        }
    }

    /// When the incident began.
    pub(crate) fn since(&self) -> Option<Timestamp> {
        self.incident.as_ref().map(|incident| incident.since)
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
