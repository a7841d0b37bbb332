//! A member in the inspector.

use eframe::egui::Ui;
use muster_agent::{Activity, Cause};
use muster_spatial::LonLat;

use super::orders;
use crate::{
    format,
    station::{
        context::Cx,
        ui::{
            icons,
            widgets::{self, fact},
            words,
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, id: &str) -> Option<()> {
    let status = &cx.shared.team.status;
    let peer = status.peers.iter().chain(&status.absent).find(|peer| peer.id == id)?;
    ui.heading(&peer.name);
    orders::buttons(ui, cx, peer);
    if let Some(condition) = &peer.condition {
        let why = match condition.activity {
            Activity::ComingHome(Cause::Idle) => ", after three idle minutes",
            Activity::ComingHome(Cause::Failure) => ", since a flight failed",
            Activity::ComingHome(Cause::Abort) => ", since its task was aborted",
            Activity::ComingHome(Cause::KeepOut) => ", for a new keep-out zone",
            Activity::ComingHome(Cause::Recall) => ", as recalled",
            Activity::ComingHome(Cause::Battery) => ", on a low battery",
            _ => "",
        };
        fact(
            ui,
            if status.peers.contains(peer) { "State" } else { "Last heard" },
            format!("{}{why}", words::activity(peer)),
        );
    }
    if let Some(age) = words::staleness(peer) {
        widgets::state(ui, icons::WARNING, &format::capitalised(&age), cx.colours.warning);
    }
    fact(ui, "Link", if status.peers.contains(peer) { "In contact".into() } else { words::absence(peer) });
    if let Some(telemetry) = peer.telemetry {
        let kind = if telemetry.simulated { "Simulated" } else { "Real" };
        fact(ui, "Vehicle", peer.capabilities.platform.as_deref().unwrap_or(kind));
        fact(
            ui,
            "Position",
            cx.shared.preferences.notation.write(LonLat { lon: telemetry.longitude, lat: telemetry.latitude }),
        );
        fact(ui, "Height", format!("{:.0} m above ground", telemetry.height_above_ground_m));
        fact(ui, "Battery", format!("{:.0}%", 100.0 * telemetry.battery));
    }
    let can = &peer.capabilities;
    if let Some((speed, secs)) = can.max_speed_m_per_s.zip(can.endurance_secs) {
        fact(ui, "Flies", format!("{speed} m/s, for {}", format::duration(secs as u64)));
        fact(ui, "Sensors", format!("{}, to {} m", can.sensors.join(", "), can.sensor_range_m.unwrap_or(0.0)));
    }
    fact(ui, "Can", can.actions.join(", "));
    let held = cx.shared.datasets.iter().filter(|known| known.dataset.holders.contains(&peer.name));
    fact(ui, "Holds", format::counted(held.count(), "dataset"));
    fact(ui, "Shares", peer.documents.join(", "));
    fact(ui, "Id", id);
    Some(())
}
