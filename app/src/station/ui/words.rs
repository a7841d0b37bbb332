//! Words and icons for states that several views show.

use muster_agent::{Activity, Autopilot, Holding, Peer, Step, Transfer};

use super::icons;
use crate::format;

pub(crate) fn holding_icon(held: Holding) -> &'static str {
    match held {
        Holding::Whole => icons::CHECK,
        Holding::Part => icons::PARTLY,
        Holding::None => icons::CLOUD,
    }
}

pub(crate) fn share_done(transfer: &Transfer) -> f32 {
    (transfer.done_bytes as f32 / transfer.total_bytes.max(1) as f32).min(1.0)
}

pub(crate) fn absence(peer: &Peer) -> String {
    match peer.silent_secs {
        _ if peer.revoked => "revoked".into(),
        None => "not heard".into(),
        // It is heard, so it is out of contact only because it does not hear this station.
        Some(0..=2) => "one-way link".into(),
        Some(secs) => format!("lost {}", format::duration(secs)),
    }
}

/// How old a member's position is, once that matters.
pub(crate) fn staleness(peer: &Peer) -> Option<String> {
    let secs = peer.telemetry_age_secs.filter(|secs| *secs >= format::STALE_SECS)?;
    Some(format!("position {} old", format::duration(secs as u64)))
}

pub(crate) fn is_up(peer: &Peer) -> bool {
    match &peer.condition {
        // Its flight may have begun, and wait on the ground for the pilot.
        _ if peer.autopilot.is_some() => peer.telemetry.is_some_and(|telemetry| telemetry.height_above_ground_m > 0.0),
        Some(condition) => condition.activity != Activity::Landed,
        None => peer.telemetry.is_some_and(|telemetry| telemetry.height_above_ground_m > 0.0),
    }
}

/// `None` for an autopilot that does not give it.
pub(crate) fn battery(peer: &Peer) -> Option<f64> {
    peer.autopilot
        .as_ref()
        .map_or(peer.telemetry.map(|telemetry| telemetry.battery.into()), |autopilot| autopilot.battery)
}

/// What a member's aircraft is doing.
pub(crate) fn activity(peer: &Peer) -> &'static str {
    let Some(condition) = &peer.condition else { return if is_up(peer) { "Flying" } else { "Landed" } };
    let autopilot = peer.autopilot.as_ref();
    let is_only_resting = |it: &&Autopilot| it.heard && !it.armed && it.step == Step::Idle;
    match condition.activity {
        _ if let Some(autopilot) = autopilot.filter(|it| !is_only_resting(it)) => format::step(autopilot),
        _ if condition.paused => "Paused",
        Activity::Landed if condition.waiting.iter().any(|flight| flight.hold.needs_release()) => "Awaits you",
        Activity::Landed => "Landed",
        _ if autopilot.is_some() => "Landed",
        Activity::Flying => "Flying",
        Activity::Hovering => "Hovering",
        Activity::ComingHome(_) => "Coming home",
    }
}
