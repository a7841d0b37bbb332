//! The members in the sidebar.

use eframe::egui::{Align2, Button, Id, Rect, Role, Sense, Ui, pos2, vec2};
use muster_agent::{Member, Peer};

use super::roll;
use crate::station::{
    context::{Cx, Selection, menu},
    ui::{
        icons,
        lists::{self, Entry},
        theme, widgets, words,
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, room_rows: f32) {
    let team = &cx.shared.team;
    let invited = Vec::from_iter(team.status.members.iter().filter(|it| it.agents.is_empty() && !it.revoked));
    let joined = team.members().count();
    let count = joined + invited.len();
    if !lists::heading(ui, "Team", count, true) {
        return;
    }
    lists::list(ui, "team", count, (room_rows / 4.0).floor() + 0.5, "Nobody else yet.", |ui, rows| {
        for (number, member) in team.members().enumerate().take(rows.end).skip(rows.start) {
            peer(ui, cx, member, number < team.status.peers.len());
        }
        for member in invited.iter().take(rows.end.saturating_sub(joined)).skip(rows.start.saturating_sub(joined)) {
            invitation(ui, cx, member);
        }
    });
    if roll::holds_team_file(&team.status) {
        menu::button(ui, cx, menu::INVITE);
    }
    if count == 0 && cx.shared.can_join() {
        menu::button(ui, cx, if team.status.team.is_some() { menu::ADD_ADDRESS } else { menu::JOIN_TEAM });
        menu::button(ui, cx, menu::CONNECT_AIRCRAFT);
    }
}

fn peer(ui: &mut Ui, cx: &mut Cx<'_>, peer: &Peer, in_contact: bool) {
    let (detail, detail_colour) = match peer.telemetry {
        _ if peer.revoked => ("Revoked".into(), cx.colours.bad),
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
    if let Some(role) = peer.role.filter(|_| !peer.revoked) {
        standing(ui, cx, (row.rect, &peer.name), role, roll::revocable(&cx.shared.team.status, &peer.id));
    }
}

/// One that nobody is known to have joined with.
fn invitation(ui: &mut Ui, cx: &mut Cx<'_>, member: &Member) {
    let (muted, name) = (cx.colours.muted, &member.name);
    let entry = Entry {
        selected: false,
        icon: icons::PENDING,
        colour: muted,
        name,
        detail: "Invited".into(),
        detail_colour: muted,
    };
    let row = lists::row(ui, entry).rect;
    standing(ui, cx, (row, name), member.role, Some(member).filter(|_| roll::holds_team_file(&cx.shared.team.status)));
}

/// Adds the role to a row, where the name leaves room, and the button that revokes it.
fn standing(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    (row, name): (Rect, &str),
    role: muster_agent::Role,
    revocable: Option<&Member>,
) {
    let name_width = ui.painter().layout_no_wrap(name.into(), theme::strong(13.0), cx.colours.text).size().x;
    let words = ui.painter().layout_no_wrap(role.to_string(), theme::small(), cx.colours.muted);
    let place = Align2::RIGHT_CENTER.anchor_size(row.right_top() + vec2(-27.0, 12.0), words.size());
    if row.left() + 40.0 + name_width < place.left() {
        ui.painter().galley(place.min, words, cx.colours.muted);
    }
    let id = Id::unique(("role", name, row.top() as i32));
    widgets::named(ui.interact(place, id, Sense::hover()), Role::Label, &format!("{name} is {}", roll::in_words(role)));
    let Some(member) = revocable else { return };
    let button = Button::new(widgets::muted(icons::KEEP_OUT)).small().frame_when_inactive(false);
    let button = ui.place(Rect::from_center_size(row.right_bottom() + vec2(-14.0, -11.0), vec2(20.0, 18.0)), button);
    if widgets::named(button, Role::Button, &format!("Revoke {name}")).on_hover_text("Revoke").clicked() {
        cx.send(roll::ask_to_revoke(member));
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
