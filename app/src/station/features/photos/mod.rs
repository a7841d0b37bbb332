//! The photos that are here: on the map, in the inspector, and enlarged.

mod dots;
mod loading;
mod viewer;

use eframe::egui::{Pos2, TextureHandle, Ui};
use muster_agent::Photo;

use crate::station::{
    context::{
        Change, Command, Cx, Feature, JobSlot, Layer, Level, MapOverlay, Options, Selection, Shared, Slot, Update,
    },
    ui::{canvas::Canvas, icons, widgets},
};

const LAYER: Layer = Layer { id: "photos", title: "Photos", level: Level::Areas };

pub(super) struct Photos {
    all: Vec<Photo>,
    /// The selected photo's, once it is decoded.
    picture: Option<Result<TextureHandle, String>>,
    decoding: JobSlot,
}

impl Photos {
    fn selected(&self, shared: &Shared) -> Option<&Photo> {
        let Selection::Photo(dataset, name) = &shared.selection else { return None };
        self.all.iter().find(|photo| photo.name == *name && photo.dataset == *dataset)
    }
}

impl Feature for Photos {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let datasets = cx.jobs.watches.datasets.clone();
        cx.jobs.spawn(|job| loading::keep_listed(job, datasets));
        Self { all: Vec::new(), picture: None, decoding: JobSlot::default() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Selection {
            self.picture = None;
            if let Selection::Photo(dataset, name) = &cx.shared.selection {
                self.decoding.replace(cx.jobs.spawn(|job| loading::decode(job, dataset.clone(), name.clone())));
            }
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::DatasetButtons(dataset) = slot
            && let Some(first) = self.all.iter().find(|photo| photo.dataset == dataset.id)
            && widgets::button(ui, icons::CAMERA, "See the photos").clicked()
        {
            cx.send(Command::Select(Selection::of_photo(first)));
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        viewer::inspect(ui, cx, self)
    }

    fn layers(&self) -> &'static [Layer] {
        &[LAYER]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        if level == Level::Areas && cx.shared.shows(LAYER) {
            dots::draw(map.canvas, cx, self);
        }
    }

    fn under_pointer(&self, at: Pos2, canvas: &Canvas<'_>, shared: &Shared) -> Option<(Level, Selection)> {
        let photo = dots::nearest(canvas, shared, &self.all, at).filter(|_| shared.shows(LAYER))?;
        Some((Level::Areas, Selection::of_photo(photo)))
    }
}
