//! The first screen of a new station.

use eframe::egui::Ui;

use super::{explain, finish};
use crate::station::{
    actions::Action,
    model::Cx,
    views::sidebar::{self, Entry},
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    explain(ui, "A ground station for search-and-rescue drones. It needs no server and no internet.");
    for (action, name, detail) in [
        (Action::Demo, "Try the demo", "Three simulated drones over a town. It takes a minute"),
        (Action::JoinTeam, "Join a team", "With the team file that a member has given you"),
        (Action::CreateTeam, "Create a team", "Makes the file that lets the other laptops and the drones in"),
        (Action::Open, "Open files", "Point clouds, photos, regions, ROS bags and base maps"),
    ] {
        let (icon, colours) = (action.icon_and_label(cx.model).0, cx.colours);
        let entry = Entry {
            selected: false,
            icon,
            colour: colours.accent,
            name,
            detail: detail.into(),
            detail_colour: colours.muted,
        };
        if let Some(command) = action.command(cx.model)
            && sidebar::row(ui, cx, entry).clicked()
        {
            finish(cx, command);
        }
    }
    explain(ui, "All of these are in the menu too, and Ctrl+K finds any command.");
}
