//! The demo's hint, which leads through the operator's three questions.

use eframe::egui::{RichText, Ui};

use crate::station::{command::Command, icons, model::Cx, widgets};

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let model = cx.model;
    let has_clouds = model.stock.as_ref().is_some_and(|stock| !stock.clouds.is_empty());
    let (question, advice) = match model.region {
        _ if model.tasks.proposal.is_some() => {
            ("3 of 3 · What is still missing, and who gets it?", "Read the plan below, then hold “Hold to approve”.")
        }
        _ if !model.tasks.tasks.is_empty() => {
            ("That is all three.", "Next, cut a link in Network, drop a marker, or press Ctrl+K for every command.")
        }
        None => ("1 of 3 · What does the team know about this place?", "Pick Box, and drag over the town."),
        Some(_) if !has_clouds => ("2 of 3 · Show it to me.", "Press “Fetch all” in Query, below."),
        Some(_) => ("3 of 3 · What is still missing, and who gets it?", "Press “Cover this region” on the map."),
    };
    ui.horizontal(|ui| {
        ui.label(RichText::new(icons::HINT).color(cx.colours.accent));
        ui.label(widgets::strong(question));
        widgets::to_the_right(ui, |ui| {
            ui.visuals_mut().widgets.inactive.weak_bg_fill = cx.colours.selected;
            cx.commands.extend(
                widgets::icon_button(ui, icons::CANCEL, "Close the hint").clicked().then_some(Command::CloseHint),
            );
            let room = ui.available_rect_before_wrap();
            widgets::cell(ui, room, advice, &eframe::egui::FontId::proportional(13.0), cx.colours.text);
        });
    });
}
