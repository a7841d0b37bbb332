//! The 3D view's controls.

use std::sync::Arc;

use eframe::egui::{Align2, ComboBox, Key, Rect, Response, Role, Ui};

use super::{SceneView, clip::Clip, look::COLOURINGS, measure::Projection};
use crate::station::{icons, model::Cx, widgets};

impl SceneView {
    pub(super) fn toolbars(&mut self, ui: &mut Ui, cx: &Cx<'_>, view: Rect) {
        widgets::toolbar(ui, view, Align2::LEFT_TOP, |ui| {
            let chosen = COLOURINGS.iter().find(|(each, _)| *each == self.colouring).map_or("", |(_, name)| name);
            let list = ComboBox::from_id_salt("colouring").selected_text(chosen).show_ui(ui, |ui| {
                for (colouring, name) in COLOURINGS {
                    ui.selectable_value(&mut self.colouring, colouring, name);
                }
            });
            widgets::named(list.response, Role::ComboBox, "Colour by");
            if widgets::toggle(ui, icons::RULER, "Measure", self.measuring).clicked() {
                (self.measuring, self.picked) = (!self.measuring, Vec::new());
            }
            ui.add_enabled_ui(cx.model.region.is_some(), |ui| {
                let button = widgets::toggle(ui, icons::SCISSORS, "Clip", self.clip.is_some());
                let button = button.on_hover_text("Show only the drawn region");
                self.clipping ^= button.on_disabled_hover_text("Draw a region on the map first").clicked();
            });
        });
        widgets::toolbar(ui, view, Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all clouds").clicked() {
                (self.steered, self.focus) =
                    (false, self.focus.map(|(_, count)| ([-180.0, -90.0, 180.0, 90.0].into(), count)));
            }
            if widgets::icon_button(ui, icons::TOP, "View from above").clicked() {
                self.camera.look_down();
            }
        });
    }

    pub(super) fn follow_region(&mut self, cx: &Cx<'_>) {
        let wanted = cx.model.region.as_ref().filter(|_| self.clipping).zip(self.patches.first());
        self.clip = wanted.map(|(shape, patch)| {
            let same = self.clip.take().filter(|clip| clip.frame == patch.frame && clip.region == shape.region);
            same.unwrap_or_else(|| Arc::new(Clip::new(&shape.region, patch.frame)))
        });
    }

    pub(super) fn pick(&mut self, ui: &Ui, cx: &Cx<'_>, response: &Response) {
        let view = response.rect;
        let projection = Projection { clip_from_frame: self.camera.clip_from_frame(view.size()), view };
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked()) {
            let point = projection.pick(self.shown(cx).map(|(_, patch)| &**patch), self.clip.as_deref(), pointer);
            if !self.measuring || self.picked.len() == 2 {
                self.picked.clear();
            }
            if let Some(point) = point.as_ref().filter(|_| response.double_clicked() && !self.measuring) {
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
}
