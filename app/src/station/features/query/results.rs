//! A query's results, in the form that the views draw.

use std::{collections::HashSet, sync::Arc};

use eframe::egui::TextureHandle;
use muster_agent::{CloudValue, Reply, coverage::Coverage};
use muster_spatial::{Bounds, LonLat};

use crate::station::ui::shape::RegionShape;

#[derive(Default)]
pub(super) struct ResultRow {
    pub(super) cells: Vec<String>,
    /// The id of the first dataset that the row names, by itself or by a picture in it.
    pub(super) dataset: Option<String>,
    /// Its first geometry, unless that is a dataset's footprint.
    pub(super) shape: Option<RegionShape>,
    pub(super) place: Option<LonLat>,
    /// Where its data is, in words.
    pub(super) whereabouts: Option<String>,
    /// Whether it should have a cloud or a picture, and that is not here.
    pub(super) lacking: bool,
    pub(super) cloud: Option<CloudValue>,
    pub(super) picture: Option<TextureHandle>,
}

impl ResultRow {
    pub(super) fn bounds(&self) -> Option<Bounds> {
        self.shape.as_ref().and_then(|shape| shape.region.bounds()).or(Bounds::around(self.place))
    }
}

pub(super) struct Results {
    pub(super) reply: Arc<Reply>,
    pub(super) columns: Vec<String>,
    pub(super) rows: Vec<ResultRow>,
    /// The ids of the datasets found.
    pub(super) datasets: Arc<HashSet<String>>,
    /// Of the region, if the query is about datasets.
    pub(super) coverage: Option<Coverage>,
    /// The part that is missing from that.
    pub(super) gap: Option<RegionShape>,
}

pub(super) struct QueryError {
    pub(super) message: String,
    /// The line and column, from 1.
    pub(super) position: Option<(usize, usize)>,
}
