//! The region's bar: what is known of the region, and the next steps.

use eframe::egui::Ui;

use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, Slot, menu},
        ui::{icons, widgets},
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let Some(region) = &cx.shared.region else {
        ui.label(widgets::muted("Draw a region with Box, Polygon or Circle, to see what the team has there."));
        return;
    };
    ui.label(widgets::strong(format::area(region.area_m2)));
    if cx.shared.past.is_some() {
        ui.label(widgets::muted("Its coverage is told for the present only."));
        return;
    }
    // What comes and goes has a scope of its own, so that a press on a later button stays with that button.
    let changing = [Slot::RegionFacts, Slot::RegionSteps, Slot::RegionLaterSteps];
    ui.scope(|ui| changing.into_iter().for_each(|slot| cx.fill(slot, ui)));
    cx.fill(Slot::RegionLinks, ui);
    let is_open = cx.shared.selection == Selection::Region;
    if widgets::toggle(ui, icons::MENU, "More", is_open)
        .on_hover_text("Share it, compare it, or keep drones out")
        .clicked()
    {
        cx.send(Command::Select(if is_open { Selection::Nothing } else { Selection::Region }));
    }
    menu::icon_button(ui, cx, menu::CLEAR_REGION);
    cx.fill(Slot::RegionCaveats, ui);
}
