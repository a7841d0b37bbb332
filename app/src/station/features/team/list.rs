//! The members in the sidebar.

use eframe::egui::{Id, Rect, Role, Sense, Ui, pos2, vec2};
use muster_agent::Peer;

use crate::station::{
    context::{Cx, Selection, menu},
    ui::{
        icons,
        lists::{self, Entry},
        widgets, words,
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, room_rows: f32) {
    let team = &cx.shared.team;
    let count = team.members().count();
    if !lists::heading(ui, "Team", count, true) {
        return;
    }
    lists::list(ui, "team", count, (room_rows / 4.0).floor() + 0.5, "Nobody else yet.", |ui, rows| {
        for (number, member) in team.members().enumerate().take(rows.end).skip(rows.start) {
            peer(ui, cx, member, number < team.status.peers.len());
        }
    });
    if count == 0 && cx.shared.can_join() {
        menu::button(ui, cx, if team.status.team.is_some() { menu::ADD_ADDRESS } else { menu::JOIN_TEAM });
        menu::button(ui, cx, menu::CONNECT_AIRCRAFT);
    }
}

fn peer(ui: &mut Ui, cx: &mut Cx<'_>, peer: &Peer, in_contact: bool) {
    let (detail, detail_colour) = match peer.telemetry {
        _ if !in_contact => (format!("{} {}", icons::WARNING, words::absence(peer)), cx.colours.warning),
        _ if let Some(age) = words::staleness(peer) => (format!("{} {age}", icons::WARNING), cx.colours.warning),
        Some(_) => {
            let battery = words::battery(peer).map_or("?".into(), |share| format!("{:.0}%", 100.0 * share));
            (format!("{}  {} {battery}", words::activity(peer), icons::BATTERY), cx.colours.muted)
        }
        None if peer.autopilot.is_some() => (format!("{} no position", icons::WARNING), cx.colours.warning),
        None => ("In contact".into(), cx.colours.muted),
    };
    let icon = if peer.telemetry.is_some() || peer.autopilot.is_some() { icons::DRONE } else { icons::LAPTOP };
    let colour = cx.agent_colour(&peer.id);
    let entry = Entry { selected: false, icon, colour, name: &peer.name, detail, detail_colour };
    let row = cx.selectable_row(ui, Selection::Agent(peer.id.clone()), entry);
    if in_contact {
        signal(ui, cx, peer, Rect::from_min_size(row.rect.right_top() + vec2(-21.0, 6.0), vec2(14.0, 12.0)));
    }
}

fn signal(ui: &Ui, cx: &Cx<'_>, peer: &Peer, rect: Rect) {
    let (words, lit) = match peer.signal {
        3.. => ("steadily", cx.colours.muted),
        2 => ("with short gaps", cx.colours.warning),
        _ => ("with long gaps", cx.colours.warning),
    };
    for bar in 0..3 {
        let left = rect.left() + 5.0 * f32::from(bar);
        let height = 4.0 * f32::from(bar + 1);
        let shape = Rect::from_min_max(pos2(left, rect.bottom() - height), pos2(left + 3.0, rect.bottom()));
        ui.painter().rect_filled(shape, 1, if bar < peer.signal { lit } else { cx.colours.line });
    }
    let words = format!("{} is heard {words}", peer.name);
    widgets::named(ui.interact(rect, Id::unique(("signal", &peer.id)), Sense::hover()), Role::Image, &words)
        .on_hover_text(words);
}
