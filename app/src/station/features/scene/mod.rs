//! The point clouds that are here: in the 3D view, merged in one local frame with the ground around them, and from
//! above on the map.

mod cache;
mod camera;
mod clip;
mod clouds;
mod colours;
mod cut_outs;
mod detail;
mod export;
mod extent;
mod from_above;
mod ground;
mod ground_renderer;
mod loading;
mod measure;
mod overlay;
mod patch;
mod picture;
mod renderer;
mod tools;
mod viewer;

use std::sync::Arc;

use clouds::CloudSet;
use colours::Colouring;
use cut_outs::Cuts;
use detail::PatchRequest;
use eframe::egui::{Align2, TextureHandle, Ui};
use from_above::FromAbove;
use ground::{Ground, GroundRequest};
use muster_agent::Dataset;
use muster_spatial::{Bounds, LonLat};
pub use renderer::points_drawn;
use tokio::sync::{mpsc, watch};
use viewer::Viewer;

use crate::station::{
    context::{
        Command, Cx, Feature, Layer, Level, MapOverlay, MenuItem, Message, Options, Profiler, Shared, Update, View,
        WindowCommand, Zone,
    },
    ui::{icons, labels, widgets},
};

const VIEW: View = View { id: "scene", title: "3D", icon: icons::CUBE, number: 2, zone: Zone::Place };
const FROM_ABOVE: Layer = Layer { id: "clouds", title: "Clouds from above", level: Level::Imagery };

pub(super) struct Scene {
    /// Shows all the clouds that are here.
    all: Viewer,
    /// Shows the clouds in the query's results.
    cut_outs: Viewer,
    /// Whether the results' clouds, if they have any, show instead of all.
    results_only: bool,
    /// Whether a picture of the view is being taken, which its controls should stay out of.
    capturing: bool,
    from_above: FromAbove,
    /// The place whose nearby clouds are loaded.
    focus: watch::Sender<Option<LonLat>>,
    /// Clouds that are drawn where a correction would put them, and the colouring from before that preview.
    previewed: watch::Sender<Arc<Vec<Dataset>>>,
    usual_colouring: Option<Colouring>,
    to_decode: watch::Sender<Vec<PatchRequest>>,
    wanted_ground: watch::Sender<Option<GroundRequest>>,
    profiler: Profiler,
    to_cut_out: mpsc::UnboundedSender<Arc<Cuts>>,
}

impl Scene {
    fn shows_cut_outs(&self) -> bool {
        self.results_only && !self.cut_outs.is_empty()
    }

    fn viewer(&mut self) -> &mut Viewer {
        if self.shows_cut_outs() { &mut self.cut_outs } else { &mut self.all }
    }
}

impl Feature for Scene {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (focus, focused) = watch::channel(None);
        let (previewed, previews) = watch::channel(Arc::default());
        let (clouds, loaded) = watch::channel(None);
        let (to_decode, requests) = watch::channel(Vec::new());
        let (to_cut_out, cuts) = mpsc::unbounded_channel();
        let datasets = cx.jobs.watches.datasets.clone();
        let transferring = cx.jobs.watches.transferring.clone();
        cx.jobs.spawn(|job| loading::keep_loaded(job, datasets, transferring, focused, previews, clouds));
        cx.jobs.spawn(|job| loading::decode_requested(job, loaded.clone(), requests));
        cx.jobs.spawn(|job| cut_outs::keep_prepared(job, cuts));
        let (wanted_ground, ground_requests) = watch::channel(None);
        cx.jobs.spawn(|job| ground::keep_made(job, ground_requests));
        Self {
            wanted_ground,
            profiler: Profiler::start(cx.jobs),
            all: Viewer::with_ground(),
            cut_outs: Viewer::default(),
            results_only: true,
            capturing: false,
            from_above: FromAbove::start(cx.jobs, loaded, focus.clone()),
            focus,
            previewed,
            usual_colouring: None,
            to_decode,
            to_cut_out,
        }
    }

    fn on_command(&mut self, command: &Command, _: &mut Update<'_>) {
        match command {
            Command::GoTo(bounds) => {
                self.focus.send_replace(Some(bounds.centre()));
                self.all.go_to(*bounds);
                self.cut_outs.go_to(*bounds);
            }
            Command::Preview(clouds) => {
                self.previewed.send_replace(clouds.clone().unwrap_or_default());
                // Each scan in its own colour shows where they lie apart.
                match clouds {
                    Some(_) => {
                        self.usual_colouring.get_or_insert(self.all.colouring);
                        self.all.colouring = Colouring::Dataset;
                    }
                    None => self.all.colouring = self.usual_colouring.take().unwrap_or(self.all.colouring),
                }
            }
            Command::ShowCutOuts(cuts) => {
                self.to_cut_out.send(cuts.clone()).ok();
            }
            _ => {}
        }
    }

    fn on_exit(&mut self) {
        self.all.release_graphics();
        self.cut_outs.release_graphics();
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let view = ui.available_rect_before_wrap();
        let noun = if self.shows_cut_outs() { "result" } else { "dataset" };
        let capturing = self.capturing;
        labels::begin(ui.ctx());
        self.viewer().show(ui, cx, noun, capturing);
        if let Some(requests) = self.viewer().picture.requests.take() {
            self.to_decode.send_replace(requests);
        }
        let request = self.all.wanted_ground.clone();
        self.wanted_ground.send_if_modified(|old| {
            let serves = old
                .as_ref()
                .zip(request.as_ref())
                .map_or(old.is_none() && request.is_none(), |(old, new)| old.serves(new));
            if !serves {
                *old = request;
            }
            !serves
        });
        let ends = self.viewer().measured();
        self.profiler.show(ui, cx, &ends, view.shrink(8.0).with_max_y(view.bottom() - 58.0));
        if !self.cut_outs.is_empty() && !capturing {
            widgets::toolbar(ui, view, Align2::RIGHT_BOTTOM, |ui| {
                if widgets::toggle(ui, icons::SEARCH, "Results only", self.results_only).clicked() {
                    cx.send(SceneMessage::SetResultsOnly(!self.results_only));
                }
            });
        }
        labels::draw(&ui.painter_at(view));
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        export::menu_items(!self.all.is_empty(), self.all.picture.ground.is_some())
    }

    fn layers(&self) -> &'static [Layer] {
        &[FROM_ABOVE]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Imagery && cx.shared.shows(FROM_ABOVE) {
            self.from_above.draw(map.canvas, cx.shared, self.all.clouds());
        }
    }
}

enum SceneMessage {
    Loaded(Arc<CloudSet>),
    CutOut(Option<Arc<CloudSet>>),
    DrawnFromAbove(Option<(Bounds, TextureHandle)>),
    Ground(Option<Arc<Ground>>),
    SetResultsOnly(bool),
}

impl Message for SceneMessage {
    type Owner = Scene;

    fn apply(self, scene: &mut Scene, cx: &mut Update<'_>) {
        let is_empty = |scene: &Scene| {
            scene.cut_outs.is_empty() && scene.all.clouds().iter().all(|it| cx.shared.hidden.contains(&it.dataset))
        };
        let was_empty = is_empty(scene);
        match self {
            Self::Loaded(set) => scene.all.set_clouds(Some(set)),
            Self::CutOut(set) => scene.cut_outs.set_clouds(set),
            Self::DrawnFromAbove(picture) => scene.from_above.picture = picture,
            Self::Ground(ground) => scene.all.picture.ground = ground,
            Self::SetResultsOnly(on) => scene.results_only = on,
        }
        if was_empty && !is_empty(scene) {
            cx.send(WindowCommand::Offer(VIEW));
        }
    }
}
