//! The 3D view's controls.

use std::sync::Arc;

use eframe::egui::{Align2, ComboBox, Key, Pos2, Rect, Response, Role, Ui};
use muster_spatial::{LocalFrame, coordinates::Notation};

use super::{
    clip::Clip,
    colours::{COLOURINGS, Colouring},
    export,
    measure::{Picked, Projection},
    viewer::Viewer,
};
use crate::station::{
    context::{Cx, menu},
    ui::{icons, widgets},
};

impl Viewer {
    pub(super) fn toolbars(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, view: Rect) {
        let words = view.width() > 520.0;
        widgets::toolbar(ui, view, Align2::LEFT_TOP, |ui| {
            let chosen = COLOURINGS.iter().find(|(each, _)| *each == self.colouring).map_or("", |(_, name)| name);
            let list = ComboBox::from_id_salt("colouring").selected_text(chosen).show_ui(ui, |ui| {
                for (colouring, name) in COLOURINGS {
                    if colouring != Colouring::Change || cx.shared.differences.is_some() {
                        ui.selectable_value(&mut self.colouring, colouring, name);
                    }
                }
            });
            widgets::named(list.response, Role::ComboBox, "Colour by");
            if widgets::tool(ui, icons::RULER, "Measure", self.measuring, words).clicked() {
                self.measuring = !self.measuring;
                self.picked = Vec::new();
            }
            ui.add_enabled_ui(cx.shared.region.is_some(), |ui| {
                let button = widgets::tool(ui, icons::SCISSORS, "Clip", self.clip.is_some(), words);
                let button = button.on_hover_text("Show only the drawn region");
                self.clipping ^= button.on_disabled_hover_text("Draw a region on the map first").clicked();
            });
        });
        widgets::toolbar(ui, widgets::beside_or_below(view, 370.0), Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all clouds").clicked() {
                self.steered = false;
                self.focus = None;
            }
            if widgets::icon_button(ui, icons::TOP, "View from above").clicked() {
                self.camera.look_down();
            }
            menu::icon_button(ui, cx, export::SAVE_PICTURE);
            menu::icon_button(ui, cx, menu::EXPORT_CLOUDS);
        });
    }

    pub(super) fn follow_region(&mut self, cx: &Cx<'_>, frame: LocalFrame) {
        self.clip = cx.shared.region.as_ref().filter(|_| self.clipping).map(|shape| {
            let same = self.clip.take().filter(|clip| clip.frame == frame && clip.region == shape.region);
            same.unwrap_or_else(|| Arc::new(Clip::new(&shape.region, frame)))
        });
    }

    pub(super) fn pick(
        &mut self,
        ui: &Ui,
        cx: &Cx<'_>,
        response: &Response,
        projection: &Projection,
        frame: LocalFrame,
    ) {
        if response.clicked()
            && let Some(pointer) = response.interact_pointer_pos()
        {
            let position = |at| match (cx.shared.preferences.notation, frame.lon_lat_from(at)) {
                // A point is known more finely than the pointer's place on the map.
                (Notation::Degrees, place) => format!("{:.6}, {:.6}", place.lat, place.lon),
                (notation, place) => notation.write(place),
            };
            let point = self.point_at(projection, pointer, position);
            if !self.measuring || self.picked.len() == 2 {
                self.picked.clear();
            }
            if response.double_clicked()
                && !self.measuring
                && let Some(point) = point.as_ref()
            {
                self.camera.go_to(point.place);
                self.steered = true;
            }
            self.picked.extend(point);
        }
        if ui.input(|input| input.key_pressed(Key::Escape)) {
            self.picked.clear();
        }
        projection.show(ui, cx, &self.picked);
    }

    pub(super) fn point_at(
        &self,
        projection: &Projection,
        pointer: Pos2,
        position: impl Fn([f64; 2]) -> String,
    ) -> Option<Picked> {
        let patches = self.picture.draw_list.draws.iter().map(|draw| &*draw.patch);
        let point = projection.pick(patches, self.clip.as_deref(), pointer, &position);
        point.or_else(|| projection.pick_ground(self.picture.shown_ground()?, pointer, position))
    }
}
