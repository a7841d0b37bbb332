//! What the station knows, which the views draw.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque},
    sync::Arc,
    time::Instant,
};

use eframe::egui::{Color32, TextureHandle};
use muster_agent::{Annotation, Dataset, DeltaText, Holding, MarkerKind, Photo, Status, Transfer};
use muster_sim::Demo;
use muster_spatial::{Bounds, LonLat, Region};
use serde::{Deserialize, Serialize};

use super::{
    catalogue::{Catalogue, KnownDataset},
    command::Command,
    dialogs::Folder,
    map::Tool,
    marks::KnownMark,
    notices::Notices,
    query::{Query, Results},
    revisions::History,
    scene::Stock,
    settings::Settings,
    tasks::{Board, TaskCommand},
    theme::Palette,
};

/// How far back the rate plots reach.
pub(super) const RATE_SECS: f64 = 30.0;

/// One selection is shared by all views.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Selection {
    #[default]
    Nothing,
    Agent(String),
    Dataset(String),
    /// A marker or a named region, by its id.
    Mark(String),
    /// By its dataset's id and its name.
    Photo(String, String),
    /// A place among the query's results.
    Row(usize),
    /// A node of the tree that the Tasks view shows, by its UUID.
    Node(String),
    /// A revision, and the number of the parent that its delta is shown against.
    Revision(String, usize),
}

impl Selection {
    pub(super) fn of_photo(photo: &Photo) -> Self {
        Self::Photo(photo.dataset.clone(), photo.name.clone())
    }
}

/// What the map shows, which the operator can hide.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Layer {
    Base,
    Clouds,
    Footprints,
    Photos,
    Regions,
    Markers,
    Drones,
}

impl Layer {
    pub(super) const ALL: [(Self, &str); 7] = [
        (Self::Drones, "Drones and paths"),
        (Self::Markers, "Markers"),
        (Self::Regions, "Shared regions"),
        (Self::Photos, "Photos"),
        (Self::Footprints, "Footprints"),
        (Self::Clouds, "Clouds from above"),
        (Self::Base, "Base map"),
    ];
}

/// A revision at which the map shows one document.
#[derive(Clone)]
pub(super) struct Past {
    pub(super) doc: String,
    pub(super) revision: String,
    /// RFC 3339. The empty root has none.
    pub(super) time: Option<String>,
}

/// A region, ready to draw.
pub(super) struct Shape {
    pub(super) region: Region,
    pub(super) rings: Vec<Vec<LonLat>>,
    pub(super) triangles: Vec<[LonLat; 3]>,
    pub(super) label_at: Option<LonLat>,
    pub(super) area_m2: f64,
}

impl From<Region> for Shape {
    fn from(region: Region) -> Self {
        let (rings, triangles) = (region.rings().collect(), region.triangles());
        Self { rings, triangles, label_at: region.inner_place(), area_m2: region.area_m2(), region }
    }
}

/// A count that only grows, sampled over time.
#[derive(Default)]
pub(super) struct Counter(VecDeque<(Instant, u64)>);

impl Counter {
    pub(super) fn record(&mut self, now: Instant, count: u64) {
        self.0.push_back((now, count));
        self.0.retain(|(then, _)| now.duration_since(*then).as_secs_f64() < RATE_SECS + 5.0);
    }

    /// The rate per second at sample number `end`, over about `secs` before it.
    fn rate_at(&self, end: usize, secs: f64) -> f64 {
        let (now, count) = self.0[end];
        let mut earlier = self.0.range(..end).rev();
        let start = earlier.find(|(then, _)| now.duration_since(*then).as_secs_f64() >= secs).unwrap_or(&self.0[0]);
        count.saturating_sub(start.1) as f64 / now.duration_since(start.0).as_secs_f64().max(secs / 2.0)
    }

    pub(super) fn rate(&self, secs: f64) -> f64 {
        self.0.len().checked_sub(1).map_or(0.0, |last| self.rate_at(last, secs))
    }

    /// Seconds before the last sample, and the rate then times `scale`.
    pub(super) fn curve(&self, secs: f64, scale: f64) -> Vec<[f64; 2]> {
        let age = |sample: usize| self.0[self.0.len() - 1].0.duration_since(self.0[sample].0).as_secs_f64();
        let shown = (0..self.0.len()).filter(|&sample| age(sample) <= RATE_SECS);
        let mut corners: Vec<[f64; 2]> = Vec::new();
        for sample in shown {
            // Samples stop while nothing moves.
            let pause = corners.last().map(|[then, _]| *then).filter(|then| -age(sample) - then > 2.0);
            corners.extend(pause.into_iter().flat_map(|then| [[then + 0.1, 0.0], [-age(sample) - 0.1, 0.0]]));
            corners.push([-age(sample), self.rate_at(sample, secs) * scale]);
        }
        // A sharp join distorts the legs on both sides of it, so each leg gets a short piece at either end.
        let along =
            |leg: &[[f64; 2]], share: f64| [0, 1].map(|axis| leg[0][axis] + share * (leg[1][axis] - leg[0][axis]));
        let pieces = corners.windows(2).flat_map(|leg| [0.1, 0.9, 1.0].map(|share| along(leg, share)));
        corners.first().copied().into_iter().chain(pieces).collect()
    }
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) settings: Settings,
    /// Whether the agent can be started again, or the demo in its place.
    pub(super) can_restart: bool,
    pub(super) demo: Option<Arc<Demo>>,
    pub(super) status: Status,
    /// In the demo, what the drones see. A real station cannot know that.
    pub(super) drone_statuses: Vec<Status>,
    pub(super) datasets: Arc<Catalogue>,
    /// The clouds that the 3D view can show.
    pub(super) stock: Option<Arc<Stock>>,
    /// Oldest first.
    pub(super) marks: Vec<KnownMark>,
    pub(super) photos: Vec<Photo>,
    /// The selected photo's, once it is decoded.
    pub(super) picture: Option<Result<TextureHandle, String>>,
    pub(super) past: Option<Past>,
    /// In the past of the document `datasets`, the IRIs of those that it had.
    pub(super) datasets_then: Option<HashSet<String>>,
    /// The datasets to make a new one of.
    pub(super) ticked: BTreeSet<String>,
    pub(super) tasks: Board,
    /// Where each drone has been since it took off, and at what altitude, by id.
    pub(super) trails: HashMap<String, VecDeque<(LonLat, f32)>>,
    /// Datasets that the operator has hidden.
    pub(super) hidden: HashSet<String>,
    pub(super) transfers: Vec<Transfer>,
    /// Bytes done, by transfer.
    pub(super) transfer_rates: BTreeMap<u64, Counter>,
    /// Messages and bytes, sent and received together, by kind.
    pub(super) traffic: BTreeMap<String, [Counter; 2]>,
    pub(super) selection: Selection,
    pub(super) delta: Option<DeltaText>,
    pub(super) region: Option<Shape>,
    /// What undo and redo bring back, each with the nearest last.
    pub(super) earlier_regions: Vec<Option<Region>>,
    pub(super) later_regions: Vec<Option<Region>>,
    /// Whether a task was edited after the region, so that undo is for that.
    pub(super) editing_task: bool,
    pub(super) tool: Tool,
    pub(super) query: Query,
    pub(super) history: History,
    pub(super) notices: Notices,
    pub(super) folder: Folder,
    /// Whether a picture of the 3D view is being taken, which its controls should stay out of.
    pub(super) posing: bool,
    /// The last place that the views were sent to, and how many times they have been sent anywhere.
    pub(super) focus: Option<(Bounds, u64)>,
    /// The position that was typed last, until something else is selected.
    pub(super) sought: Option<LonLat>,
    /// Agents' ids in the order in which they were first seen, which gives each its colour.
    pub(super) agents: Vec<String>,
}

impl Model {
    pub(super) fn dataset(&self, id: &str) -> Option<&KnownDataset> {
        self.datasets.find(id)
    }

    pub(super) fn shows(&self, layer: Layer) -> bool {
        !self.settings.hidden_layers.contains(&layer)
    }

    pub(super) fn is_on_map(&self, dataset: &Dataset) -> bool {
        !self.hidden.contains(&dataset.id) && self.datasets_then.as_ref().is_none_or(|then| then.contains(&dataset.iri))
    }

    /// The datasets that the map leaves out: the hidden ones, and clouds that are newer than the time that it shows.
    pub(super) fn off_the_map(&self) -> HashSet<String> {
        let clouds = self.stock.iter().flat_map(|stock| &stock.clouds).filter(|_| self.datasets_then.is_some());
        let newer = clouds.filter(|cloud| self.dataset(&cloud.dataset).is_some_and(|it| !self.is_on_map(&it.dataset)));
        newer.map(|cloud| &cloud.dataset).chain(&self.hidden).cloned().collect()
    }

    pub(super) fn whole_and_shown(&self) -> impl Iterator<Item = &Dataset> {
        let all = self.datasets.iter().map(|known| &known.dataset);
        all.filter(|dataset| dataset.held == Holding::Whole && !dataset.is_union && !self.hidden.contains(&dataset.id))
    }

    pub(super) fn markers(&self) -> impl DoubleEndedIterator<Item = (&Annotation, MarkerKind, LonLat)> {
        self.marks.iter().filter_map(KnownMark::marker)
    }

    pub(super) fn selected_photo(&self) -> Option<&Photo> {
        let Selection::Photo(dataset, name) = &self.selection else { return None };
        self.photos.iter().find(|photo| photo.name == *name && photo.dataset == *dataset)
    }

    /// The selected node of the draft, unless that is its root.
    pub(super) fn movable_node(&self) -> Option<String> {
        let (Selection::Node(uuid), tree) = (&self.selection, &self.tasks.draft.tree) else { return None };
        (self.tasks.shown_nodes().is_none() && *uuid != tree.common.uuid && tree.find(uuid).is_some())
            .then(|| uuid.clone())
    }

    pub(super) fn can_join(&self) -> bool {
        self.can_restart && self.demo.is_none()
    }

    pub(super) fn results(&self) -> Option<&Results> {
        self.query.outcome.as_ref()?.as_ref().ok()
    }

    /// The transfer that is bringing a dataset here now.
    pub(super) fn transfer_of(&self, dataset: &str) -> Option<&Transfer> {
        self.transfers.iter().rfind(|t| t.dataset == dataset && t.receiver == self.status.name && !t.state.has_ended())
    }

    pub(super) fn agent_name(&self, id: &str) -> &str {
        let known = self.status.peers.iter().chain(&self.status.absent).find(|peer| peer.id == id);
        known.map_or(&self.status.name, |peer| &peer.name)
    }
}

/// What a view is given.
pub(super) struct Cx<'a> {
    pub(super) model: &'a Model,
    pub(super) colours: &'static Palette,
    pub(super) commands: &'a mut Vec<Command>,
}

impl Cx<'_> {
    pub(super) fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    pub(super) fn task(&mut self, command: TaskCommand) {
        self.send(command.into());
    }

    pub(super) fn agent_colour(&self, id: &str) -> Color32 {
        let number = self.model.agents.iter().position(|known| known == id);
        number.map_or(self.colours.muted, |number| self.colours.agents[number % self.colours.agents.len()])
    }

    pub(super) fn name_colour(&self, name: &str) -> Color32 {
        let agent = self.model.agents.iter().find(|id| self.model.agent_name(id) == name);
        agent.map_or(self.colours.muted, |id| self.agent_colour(id))
    }

    /// The colour of the agent that made a dataset.
    pub(super) fn dataset_colour(&self, dataset: &Dataset) -> Color32 {
        self.name_colour(dataset.created_by.as_deref().unwrap_or_default())
    }
}
