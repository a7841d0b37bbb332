//! The pointer's position in the bottom bar, and going to a typed one.

use eframe::egui::{ComboBox, Id, RichText, Role, TextEdit, Ui};
use muster_spatial::{
    LonLat,
    coordinates::{self, Notation},
};

use super::commands::MapCommand;
use crate::station::{
    context::{Command, Cx},
    ui::widgets,
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, pointer: Option<LonLat>) {
    go_to(ui, cx);
    let notation = cx.shared.preferences.notation;
    let chosen = Notation::ALL.iter().find(|(each, _)| *each == notation).map_or("", |(_, name)| name);
    let list = ComboBox::from_id_salt("notation").selected_text(RichText::new(chosen).small()).show_ui(ui, |ui| {
        for (each, name) in Notation::ALL {
            if ui.selectable_label(each == notation, name).clicked() {
                cx.send(MapCommand::SetNotation(each));
            }
        }
    });
    widgets::named(list.response, Role::ComboBox, "Notation");
    let place = pointer.map_or("Point at the map to read a position".into(), |at| notation.write(at));
    ui.label(widgets::muted(place).small());
}

fn go_to(ui: &mut Ui, cx: &mut Cx<'_>) {
    let id = Id::unique("typed position");
    let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let field = TextEdit::singleline(&mut typed).hint_text("Go to a position").desired_width(176.0);
    let field = widgets::named(ui.add(field), Role::TextInput, "Go to a position");
    if widgets::entered(&field) && !typed.trim().is_empty() {
        match coordinates::read(&typed) {
            Ok(place) => cx.send(Command::GoToPosition(place)),
            Err(why) => cx.notify(why),
        }
    }
    ui.data_mut(|data| data.insert_temp(id, typed));
}
