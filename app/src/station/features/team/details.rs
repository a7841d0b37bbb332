//! A member in the card.

use eframe::egui::Ui;
use muster_agent::{Activity, Autopilot, Cause};
use muster_spatial::LonLat;

use super::{orders, roll};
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
    if !peer.revoked {
        orders::buttons(ui, cx, peer);
    }
    if let Some(condition) = &peer.condition {
        let why = match condition.activity {
            _ if peer.autopilot.as_ref().is_some_and(|it| format::step(it) != "Coming home") => "",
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
    if let Some(autopilot) = &peer.autopilot {
        show_autopilot(ui, &peer.name, autopilot);
    }
    fact(ui, "Link", if status.peers.contains(peer) { "In contact".into() } else { words::absence(peer) });
    if let Some(telemetry) = peer.telemetry {
        let kind = if telemetry.simulated { "Simulated" } else { "Real" };
        if peer.autopilot.is_none() {
            fact(ui, "Vehicle", peer.capabilities.platform.as_deref().unwrap_or(kind));
        }
        fact(
            ui,
            "Position",
            cx.shared.preferences.notation.write(LonLat { lon: telemetry.longitude, lat: telemetry.latitude }),
        );
        let (height_m, altitude_m) = (telemetry.height_above_ground_m, telemetry.altitude_m);
        let height = match peer.autopilot {
            // It may be below its take-off place.
            Some(_) if height_m == 1.0 => format!("{altitude_m:.0} m above sea level"),
            Some(_) => format!("{height_m:.0} m above take-off"),
            None => format!("{height_m:.0} m above ground"),
        };
        fact(ui, "Height", height);
        let guess = if words::battery(peer).is_some() { "" } else { "Not reported; by its flying time, " };
        fact(ui, "Battery", format!("{guess}{:.0}%", 100.0 * telemetry.battery));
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
    if let Some(role) = peer.role {
        fact(ui, "Role", format::capitalised(&role.to_string()));
    }
    fact(ui, "Id", id);
    if let Some(member) = roll::revocable(status, id)
        && widgets::button(ui, icons::KEEP_OUT, "Revoke…").clicked()
    {
        cx.send(roll::ask_to_revoke(member));
    }
    Some(())
}

fn show_autopilot(ui: &mut Ui, name: &str, autopilot: &Autopilot) {
    let doubts = autopilot.unable.iter().map(|why| format!("{name} {why}")).chain(autopilot.refusal.clone());
    let ago = |secs: f64| format!("{} ago", format::duration(secs as u64));
    let warnings = autopilot.warnings.iter().map(|warning| format!("{}: {}", ago(warning.age_secs), warning.text));
    for words in doubts.chain(warnings) {
        widgets::warning(ui, &format::capitalised(&words));
    }
    let Some(age_secs) = autopilot.age_secs else { return };
    let armed = if autopilot.armed { "armed" } else { "disarmed" };
    let age = if autopilot.heard { String::new() } else { format!(" ({})", ago(age_secs)) };
    fact(ui, "Vehicle", &autopilot.description);
    fact(ui, "Mode", format!("{}, {armed}{age}", format::capitalised(&autopilot.mode)));
    fact(ui, "GPS", format::capitalised(&format::gps(autopilot)));
}
