//! The bars at the top and the bottom of the window.

use eframe::egui::{Label, RichText, Role, Ui};

use super::{
    chrome::{ChromeCommand, NOTICES, PALETTE, THEME},
    menus,
};
use crate::{
    format,
    station::{
        context::{Cx, Slot, menu},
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

pub(super) fn status(ui: &mut Ui, cx: &mut Cx<'_>) {
    ui.horizontal(|ui| {
        cx.fill(Slot::StatusBar, ui);
        widgets::to_the_right(ui, |ui| {
            let words = format!("Listening on {}", cx.shared.team.status.addresses.join(", "));
            ui.add(Label::new(widgets::muted(words).small()).truncate().selectable(true))
        });
    });
}
