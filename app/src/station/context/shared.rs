//! The state that several features read. What only one of them needs belongs to that feature.

use std::{any::TypeId, collections::HashSet, path::PathBuf, sync::Arc};

use muster_agent::{Agent, Config, Dataset, Holding, coverage, tree::Sensor};
use muster_sim::Demo;
use muster_spatial::Region;

use super::{Catalogue, Differences, HeldGround, KnownDataset, Layer, Preferences, Selection, Team, TeamSnapshot};
use crate::station::ui::{shape::RegionShape, words};

/// How much ground is shown around a marker or a typed position.
pub(crate) const AROUND_M: f64 = 60.0;

/// What the command line asked for.
pub(crate) struct Options {
    pub(crate) home: PathBuf,
    /// Whether map tiles are downloaded.
    pub(crate) online: bool,
    pub(crate) tile_url: Option<String>,
    pub(crate) base_maps: Vec<PathBuf>,
}

/// The moment just after a revision, at which the map shows the marks and the datasets.
#[derive(Clone)]
pub(crate) struct Past {
    pub(crate) revision: String,
    /// An empty root has none.
    pub(crate) time: Option<jiff::Timestamp>,
    /// Documents, each with the hash of a head that it had then. While the team was split, one has several.
    pub(crate) heads: Heads,
}

pub(crate) type Heads = Vec<(&'static str, String)>;

impl Past {
    pub(crate) fn heads_of(&self, documents: &[&str]) -> Heads {
        self.heads.iter().filter(|(doc, _)| documents.contains(doc)).cloned().collect()
    }
}

/// How much of the drawn region is covered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Covered {
    Nothing,
    Part,
    All,
}

#[derive(Default)]
pub(crate) struct Shared {
    pub(crate) preferences: Preferences,
    /// Whether the agent can be started again, or the demo in its place.
    pub(crate) can_restart: bool,
    pub(crate) demo: Option<Arc<Demo>>,
    pub(crate) has_own_vehicle: bool,
    pub(crate) team: TeamSnapshot,
    /// Agents' ids in the order in which they were first seen, which gives each its colour.
    pub(crate) agents: Vec<String>,

    pub(crate) datasets: Arc<Catalogue>,
    pub(crate) ground: Arc<HeldGround>,
    /// The ids of the datasets that the operator has hidden.
    pub(crate) hidden: HashSet<String>,
    /// The ids of the datasets that the last query found.
    pub(crate) found: Arc<HashSet<String>>,

    /// While a comparison colours the map and the clouds.
    pub(crate) differences: Option<Arc<Differences>>,

    /// It is changed through [`Update::select`], which tells every feature.
    pub(crate) selection: Selection,
    pub(crate) region: Option<RegionShape>,
    /// As it was typed or shared, or else empty. Zones and missions that are made of the region take it.
    pub(crate) region_name: String,
    /// `None` until the query has told.
    pub(crate) covered: Option<Covered>,
    /// What the region is to be searched with.
    pub(crate) sensor: Sensor,
    /// The document whose revisions and master are on show.
    pub(crate) document: String,
    pub(crate) past: Option<Past>,
    /// The IRIs of the datasets that there were at `past`.
    pub(crate) datasets_then: Option<HashSet<String>>,
    pub(crate) plan_awaits_approval: bool,
    /// The feature that the operator last edited something in. It alone offers Undo and Redo.
    pub(crate) last_edited: Option<TypeId>,
}

impl Shared {
    pub(crate) fn new(team: &Team, preferences: Preferences, config: Option<&Config>) -> Self {
        let demo = match team {
            Team::Demo(demo) => Some(demo.clone()),
            Team::Real(_) => None,
        };
        let agents = team.agents().iter().map(Agent::id).collect();
        let has_own_vehicle = config.is_some_and(|it| it.vehicle.is_some() || it.vehicle_program.is_some());
        Self { preferences, can_restart: config.is_some(), demo, has_own_vehicle, agents, ..Self::default() }
    }

    /// Whether a task could be flown, once the whole team is in contact.
    pub(crate) fn has_aircraft(&self) -> bool {
        self.has_own_vehicle || self.team.members().any(|peer| peer.capabilities.platform.is_some() && !peer.revoked)
    }

    pub(crate) fn dataset(&self, id: &str) -> Option<&KnownDataset> {
        self.datasets.find(id)
    }

    /// Whether it is from before the incident, or of unknown age during one.
    pub(crate) fn is_reference(&self, dataset: &Dataset) -> bool {
        coverage::is_reference(dataset, self.datasets.since())
    }

    pub(crate) fn is_on_map(&self, dataset: &Dataset) -> bool {
        !self.hidden.contains(&dataset.id) && self.datasets_then.as_ref().is_none_or(|then| then.contains(&dataset.iri))
    }

    pub(crate) fn can_join(&self) -> bool {
        self.can_restart && self.demo.is_none()
    }

    pub(crate) fn shows(&self, layer: Layer) -> bool {
        !self.preferences.hidden_layers.contains(layer.id)
    }

    pub(crate) fn drawn_region(&self) -> Option<&Region> {
        self.region.as_ref().map(|shape| &shape.region)
    }

    /// Where a dataset's bytes are.
    pub(crate) fn whereabouts(&self, dataset: &Dataset) -> String {
        match (dataset.held, self.team.transfer_of(&dataset.id)) {
            (Holding::Whole, _) => "Here".into(),
            (_, Some(transfer)) => format!("Fetching, {:.0}%", 100.0 * words::share_done(transfer)),
            (Holding::Part, None) => "Partly here".into(),
            (Holding::None, None) if dataset.is_union && dataset.holders.is_empty() => "With several agents".into(),
            (Holding::None, None) if dataset.holders.is_empty() => "Nobody has it".into(),
            (Holding::None, None) => format!("On {}", dataset.holders.join(", ")),
        }
    }

    /// Those of the datasets that the last query found that can be fetched.
    pub(crate) fn fetchable(&self) -> impl Iterator<Item = &Dataset> {
        let found = self.datasets.iter().map(|known| &known.dataset).filter(|dataset| self.found.contains(&dataset.id));
        found.filter(|dataset| !dataset.is_union && self.can_fetch(dataset))
    }

    pub(crate) fn can_fetch(&self, dataset: &Dataset) -> bool {
        dataset.held != Holding::Whole
            && (dataset.is_union || !dataset.holders.is_empty())
            && self.team.transfer_of(&dataset.id).is_none()
    }
}
