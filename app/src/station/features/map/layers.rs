//! The list of layers and base maps in the sidebar.

use std::path::PathBuf;

use eframe::egui::{Label, Role, Ui};

use super::{BASE_LAYER, commands::MapCommand, online, sharing};
use crate::station::{
    context::{Cx, Feature, menu},
    ui::{icons, lists, widgets},
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, base_maps: &[PathBuf]) {
    if !lists::heading(ui, "Layers", 0, false) {
        return;
    }
    let mut layers = vec![BASE_LAYER];
    layers.extend(cx.features.iter().flat_map(Feature::layers));
    layers.sort_by_key(|layer| layer.level);
    for layer in layers.into_iter().rev() {
        let name = layer.title;
        let mut shown = cx.shared.shows(layer);
        let tick = widgets::named(ui.checkbox(&mut shown, name), Role::CheckBox, &format!("Layer: {name}"));
        if tick.changed() {
            cx.send(MapCommand::ShowLayer(layer, shown));
        }
    }
    for path in base_maps {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        ui.horizontal(|ui| {
            if widgets::icon_button(ui, icons::CANCEL, &format!("Stop showing {name}")).clicked() {
                cx.send(MapCommand::RemoveBaseMap(path.clone()));
            }
            if !sharing::is_shared(path, cx.shared)
                && widgets::icon_button(ui, icons::SHARE, &format!("Share {name} with the team")).clicked()
            {
                cx.send(MapCommand::ShareBaseMap(path.clone()));
            }
            ui.add(Label::new(name).truncate());
        });
    }
    menu::button(ui, cx, online::SET_SERVER);
}
