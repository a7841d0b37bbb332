//! Alarms about aircraft. Each is raised when its cause begins, and stays until the operator dismisses it.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use muster_agent::{Activity, Cause, Peer};

use crate::station::{context::Update, ui::words};

/// In the air. A sortie is planned to land with more.
const LOW_BATTERY: f32 = 0.15;
/// An autopilot's warning that is older than this when it is first seen raises no alarm.
const NEWS_SECS: f64 = 30.0;
/// One that has just come into contact has this long to send its position.
const TIME_TO_REPORT: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct Alarms {
    /// Those whose causes held when the team was last read.
    raised: BTreeSet<String>,
    in_contact_since: BTreeMap<String, Instant>,
}

fn causes(peer: &Peer, in_contact_for: Option<Duration>) -> Vec<String> {
    let is_in_contact = in_contact_for.is_some();
    let (name, is_up) = (&peer.name, words::is_up(peer));
    let activity = peer.condition.as_ref().map(|condition| condition.activity);
    let is_low = peer.telemetry.is_some_and(|telemetry| telemetry.battery < LOW_BATTERY);
    // An agent with no vehicle may give a position with no battery, or only now and then.
    let has_vehicle = peer.capabilities.platform.is_some();
    let mut causes = Vec::new();
    if activity == Some(Activity::ComingHome(Cause::Battery)) || is_low && is_up && has_vehicle {
        causes.push(format!("{name}'s battery is low."));
    }
    // One that is switched off on the ground is most likely having its battery changed.
    if !is_in_contact && is_up {
        causes.push(format!("Contact with {name} was lost while it was in the air."));
    }
    // The agent of a MAVLink aircraft may well stay on while the aircraft is off.
    let is_due = in_contact_for.is_some_and(|time| time >= TIME_TO_REPORT);
    if is_due && has_vehicle && (is_up || peer.autopilot.is_none()) && words::staleness(peer).is_some() {
        causes.push(format!("{name} is heard, but its aircraft has stopped giving its position."));
    }
    if let Some(autopilot) = peer.autopilot.as_ref().filter(|_| is_in_contact) {
        // On the ground it complains of much that its pilot is about to mend.
        let warnings = autopilot.warnings.iter().filter(|it| autopilot.armed && it.age_secs < NEWS_SECS);
        let words = warnings.map(|warning| &warning.text).chain(&autopilot.refusal);
        causes.extend(words.map(|words| format!("{name}: {words}")));
    }
    causes
}

impl Alarms {
    pub(super) fn raise(&mut self, cx: &mut Update<'_>) {
        let status = &cx.shared.team.status;
        let since = |peer: &Peer| self.in_contact_since.get(&peer.id).copied().unwrap_or_else(Instant::now);
        let present = Vec::from_iter(status.peers.iter().map(|peer| (peer, since(peer))));
        self.in_contact_since = present.iter().map(|(peer, since)| (peer.id.clone(), *since)).collect();
        let present = present.into_iter().flat_map(|(peer, since)| causes(peer, Some(since.elapsed())));
        let absent = status.absent.iter().filter(|peer| !peer.revoked).flat_map(|peer| causes(peer, None));
        let versions = status.other_versions.iter().map(|other| format!("{other}."));
        let revoked = status.revoked.then(|| "This station has been revoked, and the team no longer hears it.".into());
        let now = BTreeSet::from_iter(present.chain(absent).chain(versions).chain(revoked));
        for alarm in now.difference(&self.raised) {
            cx.alarm(alarm.clone());
        }
        self.raised = now;
    }
}
