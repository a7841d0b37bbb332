//! The bars at the top and the bottom of the window, and those above and below the views.

use eframe::egui::{Button, Color32, Label, RichText, Role, Ui};

use super::{
    chrome::{ChromeCommand, DRAWER, NOTICES, PALETTE, THEME},
    layout::Layout,
    menus,
};
use crate::{
    format,
    station::{
        context::{Cx, Slot, WindowCommand, Zone, menu},
        ui::{icons, theme, widgets},
    },
};

pub(super) fn title(ui: &mut Ui, cx: &mut Cx<'_>, alarms: usize) {
    ui.horizontal(|ui| {
        menus::show(ui, cx);
        ui.label(RichText::new("Muster").font(theme::strong(15.0)));
        cx.fill(Slot::TitleBar, ui);
        widgets::to_the_right(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            menu::icon_button(ui, cx, THEME);
            menu::icon_button(ui, cx, PALETTE);
            bell(ui, cx, alarms);
            ui.spacing_mut().item_spacing.x = 16.0;
            ui.add_space(8.0);
            cx.fill(Slot::TitleBarRight, ui);
        });
    });
}

fn bell(ui: &mut Ui, cx: &mut Cx<'_>, alarms: usize) {
    if alarms == 0 {
        return menu::icon_button(ui, cx, NOTICES);
    }
    let words = format::counted(alarms, "alarm");
    let button = ui.button(RichText::new(format!("{}  {words}", icons::BELL)).color(cx.colours.bad));
    if widgets::named(button, Role::Button, &words).clicked() {
        cx.send(ChromeCommand::ListNotices);
    }
}

/// The choice between the views of the place, and the tools.
pub(super) fn place(ui: &mut Ui, cx: &mut Cx<'_>, layout: &Layout) {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for view in layout.of_zone(Zone::Place).map(Some).chain([None]) {
            let (words, name) =
                view.map_or(("Both", "Show both".into()), |it| (it.title, format!("{} alone", it.title)));
            let button = ui.add(Button::new(words).selected(layout.place == view && layout.alone().is_none()));
            if widgets::named(button, Role::Button, &name).clicked() {
                cx.send(ChromeCommand::ChoosePlace(view));
            }
        }
        for view in layout.of_zone(Zone::Alone) {
            let button = ui.add(Button::new(view.title).selected(layout.alone() == Some(view)));
            if widgets::named(button, Role::Button, &format!("{} alone", view.title)).clicked() {
                cx.send(WindowCommand::Reveal(view));
            }
        }
        if layout.alone().is_none() {
            ui.add_space(4.0);
            ui.separator();
            ui.add_space(4.0);
            cx.fill(Slot::PlaceTools, ui);
        }
    });
}

/// The history, and the drawer's tabs while it is closed.
pub(super) fn strip(ui: &mut Ui, cx: &mut Cx<'_>, layout: &Layout) {
    ui.horizontal(|ui| {
        let has_room = ui.available_width() > 1000.0;
        widgets::to_the_right(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            ui.visuals_mut().widgets.inactive.weak_bg_fill = Color32::TRANSPARENT;
            if layout.is_drawer_open {
                menu::button(ui, cx, DRAWER);
            }
            for view in layout.of_zone(Zone::Drawer).rev().filter(|_| !layout.is_drawer_open) {
                let tab = if has_room { ui.button(view.title) } else { ui.button(view.icon).on_hover_text(view.title) };
                if widgets::named(tab, Role::Button, &format!("{} tab", view.title)).clicked() {
                    cx.send(WindowCommand::Reveal(view));
                }
            }
            ui.add_space(8.0);
            cx.fill(Slot::Strip, ui);
        });
    });
}

pub(super) fn status(ui: &mut Ui, cx: &mut Cx<'_>) {
    ui.horizontal(|ui| {
        cx.fill(Slot::StatusBar, ui);
        widgets::to_the_right(ui, |ui| {
            let words = format!("Listening on {}", cx.shared.team.status.addresses.join(", "));
            ui.add(Label::new(widgets::muted(words).small()).truncate().selectable(true))
        });
    });
}
