//! The menu, and its items' shortcuts.

use eframe::egui::{self, Key, KeyboardShortcut, Popup, Ui};

use crate::station::{
    context::{Cx, Menu},
    ui::{icons, widgets},
};

const TITLES: [(Menu, &str); 5] = [
    (Menu::Files, "Files"),
    (Menu::Edit, "Edit"),
    (Menu::Map, "On the map"),
    (Menu::View, "View"),
    (Menu::Team, "Team"),
];

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    Popup::menu(&widgets::button(ui, icons::MENU, "Menu")).show(|ui| {
        for (menu, title) in TITLES {
            ui.menu_button(title, |ui| {
                ui.set_width(280.0);
                ui.spacing_mut().item_spacing.y = 2.0;
                for item in cx.menu.iter().filter(|item| item.menu == menu) {
                    if item.row(ui, false).clicked() {
                        item.run(cx);
                    }
                }
            });
        }
    });
}

pub(super) fn shortcuts(ctx: &egui::Context, cx: &mut Cx<'_>) {
    let typing = ctx.egui_wants_keyboard_input();
    let pressed = |keys: KeyboardShortcut| ctx.input_mut(|input| input.consume_shortcut(&keys));
    let mut items = Vec::from_iter(cx.menu.iter().filter_map(|item| Some((item, item.keys?))));
    // A shortcut also matches with Shift held, so those that need Shift go first.
    items.sort_by_key(|(_, keys)| !keys.modifiers.shift);
    for (item, keys) in items {
        // Plain keys, and those for editing, mean something else in a text field.
        if typing && (keys.modifiers.is_none() || item.menu == Menu::Edit) {
            continue;
        }
        // On many keyboards the plus is on the equals key.
        if pressed(keys) || keys.logical_key == Key::Plus && pressed(KeyboardShortcut::new(keys.modifiers, Key::Equals))
        {
            item.run(cx);
        }
    }
}
