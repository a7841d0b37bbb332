//! The operator's query, and its results as the views draw them.

use std::{collections::HashSet, sync::Arc, time::Instant};

use eframe::egui::TextureHandle;
use muster_agent::{CloudValue, Reply};
use muster_spatial::{Bounds, LonLat};

use super::templates;
use crate::station::model::Shape;

#[derive(Clone, Default, PartialEq)]
pub(in crate::station) enum Whom {
    #[default]
    Here,
    Everyone,
    /// By id.
    One(String),
}

#[derive(Default)]
pub(in crate::station) struct Row {
    pub(in crate::station) cells: Vec<String>,
    /// The id of the first dataset that the row names, by itself or by a picture in it.
    pub(in crate::station) dataset: Option<String>,
    /// Its first geometry, unless that is a dataset's footprint.
    pub(in crate::station) shape: Option<Shape>,
    pub(in crate::station) place: Option<LonLat>,
    /// Where its data is, in words.
    pub(in crate::station) whereabouts: Option<String>,
    /// Whether it should have a cloud or a picture, and that is not here.
    pub(in crate::station) lacking: bool,
    pub(in crate::station) cloud: Option<CloudValue>,
    pub(in crate::station) picture: Option<TextureHandle>,
}

impl Row {
    pub(in crate::station) fn bounds(&self) -> Option<Bounds> {
        self.shape.as_ref().and_then(|shape| shape.region.bounds()).or(Bounds::around(self.place))
    }
}

pub(in crate::station) struct Results {
    pub(in crate::station) reply: Arc<Reply>,
    pub(in crate::station) columns: Vec<String>,
    pub(in crate::station) rows: Vec<Row>,
    /// The ids of the datasets found.
    pub(in crate::station) datasets: HashSet<String>,
    /// The part of the region that the datasets found do not cover.
    pub(in crate::station) gap: Option<Shape>,
}

pub(in crate::station) struct QueryError {
    pub(in crate::station) message: String,
    /// The line and column, from 1.
    pub(in crate::station) position: Option<(usize, usize)>,
}

pub(in crate::station) struct Query {
    /// A place in [`templates::KINDS`].
    pub(super) kind: usize,
    pub(super) whom: Whom,
    pub(super) sparql: String,
    pub(in crate::station) edited: bool,
    /// A revision to read instead of the present.
    pub(super) at: Option<String>,
    /// Since when.
    pub(super) running: Option<Instant>,
    pub(in crate::station) outcome: Option<Result<Results, QueryError>>,
    /// What the operator has written and run, oldest first.
    pub(super) history: Vec<String>,
    /// Whether the 3D view shows the results' clouds, if they have any, instead of all that is here.
    pub(in crate::station) cut_out: bool,
}

impl Default for Query {
    fn default() -> Self {
        let (whom, at, running, outcome, history) = Default::default();
        let sparql = templates::filled(templates::KINDS[0], None);
        Self { kind: 0, whom, sparql, edited: false, at, running, outcome, history, cut_out: true }
    }
}

impl Query {
    /// Whether it is about buildings, so that a GeoJSON file is taken for their footprints.
    pub(in crate::station) fn asks_for_buildings(&self) -> bool {
        self.sparql.contains("a <building>")
    }
}
