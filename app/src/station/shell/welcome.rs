//! The first screen of a new station.

use eframe::egui::Ui;

use crate::station::{
    context::{Cx, Dialog, WindowCommand, menu},
    ui::{
        dialogs::explain,
        lists::{self, Entry},
    },
};

pub(super) struct Welcome;

impl Dialog for Welcome {
    fn title(&self, _: &Cx<'_>) -> String {
        "Welcome to Muster".into()
    }

    fn width(&self) -> f32 {
        520.0
    }

    fn closes_when_files_open(&self) -> bool {
        true
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, "A ground station for search-and-rescue drones. It needs no server and no internet.");
        for (id, name, detail) in [
            (menu::DEMO, "Try the demo", "Three simulated drones over a town. It takes a minute"),
            (menu::JOIN_TEAM, "Join a team", "With the invitation that its commander has given you"),
            (menu::CREATE_TEAM, "Create a team", "On the commander's laptop, which then invites the others"),
            (menu::CONNECT_AIRCRAFT, "Connect an aircraft", "ArduPilot or PX4, by a telemetry radio or a network"),
            (menu::OPEN_FILES, "Open files", "Clouds, GeoTIFFs, photos, CalTopo and TAK files, logs and base maps"),
        ] {
            let Some(item) = menu::find(cx, id).filter(|item| item.is_enabled()) else { continue };
            let colours = cx.colours;
            let entry = Entry {
                selected: false,
                icon: item.icon,
                colour: colours.accent,
                name,
                detail: detail.into(),
                detail_colour: colours.muted,
            };
            if lists::row(ui, entry).clicked() {
                cx.send(WindowCommand::CloseDialog);
                item.run(cx);
            }
        }
        explain(ui, "All of these are in the menu too, and Ctrl+K finds any command.");
    }
}
