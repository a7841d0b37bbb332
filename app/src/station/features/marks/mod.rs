//! The team's markers and named regions.

mod commands;
mod details;
mod files;
mod list;
mod overlay;

use eframe::egui::Ui;
use muster_agent::{Annotation, Mark, MarkerKind};
use muster_spatial::{Bounds, LonLat};
use tokio::sync::{oneshot, watch};

use crate::station::{
    context::{
        AROUND_M, Command, Cx, Feature, FileReader, Heads, Layer, Level, MapOverlay, MenuItem, Options, SceneOverlay,
        Selection, Shared, Slot, Update,
    },
    ui::shape::RegionShape,
};

const MARKERS: Layer = Layer { id: "markers", title: "Markers", level: Level::Markers };
const REGIONS: Layer = Layer { id: "regions", title: "Shared regions", level: Level::Areas };

struct KnownMark {
    annotation: Annotation,
    /// `None` for a marker.
    shape: Option<RegionShape>,
}

impl From<Annotation> for KnownMark {
    fn from(annotation: Annotation) -> Self {
        let shape = if let Mark::Region(region) = &annotation.mark { Some((**region).clone().into()) } else { None };
        Self { annotation, shape }
    }
}

impl KnownMark {
    fn marker(&self) -> Option<(&Annotation, MarkerKind, LonLat)> {
        if let Mark::Marker(kind, place) = self.annotation.mark { Some((&self.annotation, kind, place)) } else { None }
    }

    fn bounds(&self) -> Option<Bounds> {
        let around = self.marker().and_then(|(.., place)| Bounds::around([place])).map(|at| at.widened(AROUND_M));
        around.or_else(|| self.shape.as_ref()?.region.bounds())
    }
}

pub(super) struct Marks {
    /// Oldest first.
    all: Vec<KnownMark>,
    /// The revisions to read them at, or `None` for the present. Sending on it has them read again.
    read_at: watch::Sender<Option<Heads>>,
    /// Ends when the last change is stored.
    last_write: Option<oneshot::Receiver<()>>,
}

impl Marks {
    fn markers(&self) -> impl DoubleEndedIterator<Item = (&Annotation, MarkerKind, LonLat)> {
        self.all.iter().filter_map(KnownMark::marker)
    }
}

impl Feature for Marks {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (read_at, revision) = watch::channel(None);

        cx.jobs.spawn(|job| commands::keep_listed(job, revision));
        Self { all: Vec::new(), read_at, last_write: None }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::PlaceMarker(kind, place) => {
                let marker = self.new_marker(*kind, *place);
                cx.select(Selection::Mark(marker.id.clone()));
                cx.send(commands::MarkCommand::Save(marker.into()));
            }
            Command::MarkFind { kind, place, note, find } => {
                let mut marker = self.new_marker(*kind, *place);
                (marker.note, marker.find) = (note.clone(), Some(find.clone()));
                cx.notify(format!("Marked “{}” for the team.", marker.name));
                cx.send(commands::MarkCommand::Save(marker.into()));
            }
            Command::MarkPlace(name, place) => {
                cx.notify(format!("Marked “{name}” for the team."));
                cx.send(commands::MarkCommand::Save(
                    Annotation::new(name.clone(), Mark::Marker(MarkerKind::Hazard, *place)).into(),
                ));
            }
            Command::LookBack(past) => {
                let heads = past.as_ref().map(|past| past.heads_of(&commands::DOCUMENTS));
                if heads != *self.read_at.borrow() {
                    self.read_at.send_replace(heads);
                }
            }
            _ => {}
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::Sidebar { .. } => list::show(ui, cx, self),
            Slot::OverPhoto { photo, whole } => overlay::finds(ui, cx, self, photo, whole),
            Slot::RegionDetails(drawn) => {
                ui.separator();
                details::share(ui, cx, self, drawn);
            }
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Mark(id) = &cx.shared.selection else { return None };
        details::inspect(ui, cx, self, id)
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        files::menu_items(!self.all.is_empty())
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(files::read)
    }

    fn layers(&self) -> &'static [Layer] {
        &[MARKERS, REGIONS]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        match level {
            Level::Areas if cx.shared.shows(REGIONS) => overlay::regions(map, cx, self),
            Level::Markers if cx.shared.shows(MARKERS) => overlay::markers(map, cx, self),
            _ => {}
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        if level == Level::Markers && cx.shared.shows(MARKERS) {
            overlay::markers_in_3d(scene, cx, self);
        }
    }

    fn bounds(&self, _: &Shared) -> Option<Bounds> {
        Bounds::around(self.all.iter().filter_map(KnownMark::bounds).flat_map(|bounds| bounds.corners()))
    }
}
