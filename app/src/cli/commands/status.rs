//! `muster status`.

use anyhow::Result;
use clap::Args;
use muster_agent::{Peer, Role, Status, control::requests::GetStatus};

use super::Run;
use crate::{
    cli::{
        Context,
        output::{documents, printable},
    },
    format,
};

/// Show who is in contact, and the state of each document
#[derive(Args)]
pub(super) struct StatusArgs {}

impl Run for StatusArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.output.show(cx.request(GetStatus)?, status)
    }
}

fn status(status: Status) -> String {
    let mut text = format!("{} ({})\n", status.name, status.id);
    let role = match status.role {
        _ if status.revoked => "Revoked from",
        Some(Role::Operator) => "Operator in",
        _ => "Member of",
    };
    text.extend(status.team.zip(status.team_id).map(|(name, id)| format!("{role} the team {name} ({id})\n")));
    text.extend(status.other_versions.iter().map(|other| format!("{}\n", printable(&other.to_string()))));
    let everyone = || status.peers.iter().chain(&status.absent).map(|peer| &peer.name).chain([&status.name]);
    let called = |peer: &Peer| match everyone().filter(|name| **name == peer.name).count() {
        1 => printable(&peer.name),
        _ => format!("{} ({})", printable(&peer.name), peer.id),
    };
    if status.addresses.is_empty() {
        text += "No agent is running on this home.\n";
    } else {
        let contacts: Vec<_> = status.peers.iter().map(called).collect();
        let contacts = if contacts.is_empty() { "nobody".into() } else { contacts.join(", ") };
        text += &format!("Listening on {}\nIn contact with {contacts}\n", status.addresses.join(" "));
        text.extend(status.sparql_endpoint.map(|url| format!("Serving SPARQL at {url}\n")));
        for peer in &status.peers {
            let Some(age_secs) = peer.telemetry_age_secs.filter(|secs| *secs >= format::STALE_SECS) else { continue };
            text += &format!("The position of {} is {} old\n", called(peer), format::duration(age_secs as u64));
        }
        for peer in &status.absent {
            let since = peer.silent_secs.map(|secs| format!(" for {}", format::duration(secs))).unwrap_or_default();
            text += &match peer.revoked {
                true => format!("{} has been revoked\n", called(peer)),
                false => format!("Out of contact with {}{since}\n", called(peer)),
            };
        }
    }
    let others = status.peers.iter().filter_map(|peer| Some((called(peer), peer.autopilot.as_ref()?)));
    for (name, autopilot) in status.autopilot.iter().map(|own| (printable(&status.name), own)).chain(others) {
        text += &format!("{name}: {}\n", printable(&format::autopilot(autopilot)));
        for warning in &autopilot.warnings {
            text += &format!("  {} ({} ago)\n", printable(&warning.text), format::duration(warning.age_secs as u64));
        }
    }
    for team in &status.ground_teams {
        let (name, age) = (printable(&team.name), format::duration(team.age_secs as u64));
        text += &format!("{name} was at {:.6},{:.6} {age} ago\n", team.longitude, team.latitude);
    }
    for link in &status.links {
        text += &format!("{}: {}\n", link.address, printable(&format::link(link)));
    }
    if status.sync.rejected > 0 {
        text +=
            &format!("Dropped {} with a wrong hash or signature\n", format::counted(status.sync.rejected, "revision"));
    }
    if status.documents.is_empty() { text } else { format!("{text}\n{}", documents(status.documents)) }
}
