//! The team's state in the title bar.

use eframe::egui::Ui;

use crate::station::{
    context::Cx,
    ui::{icons, widgets},
};

/// The station's name, its team, and whether the others are in contact and in sync.
pub(super) fn contact(ui: &mut Ui, cx: &Cx<'_>) {
    let status = &cx.shared.team.status;
    let colours = cx.colours;

    ui.label(widgets::muted(widgets::shortened(&status.name, 24)).size(15.0));
    if let Some(team) = &status.team {
        let role = status.role.map(|role| format!(", {role}")).unwrap_or_default();
        widgets::state(ui, icons::USERS, &(widgets::shortened(team, 24) + &role), colours.muted);
    }
    ui.spacing_mut().item_spacing.x = 16.0;
    ui.separator();

    let present = status.peers.len();
    let known = status.peers.len() + status.absent.iter().filter(|peer| !peer.revoked).count();
    match known {
        0 => widgets::state(ui, icons::NETWORK, "Nobody in contact", colours.muted),
        _ => widgets::state(
            ui,
            icons::NETWORK,
            &format!("{present} of {known} in contact"),
            if present == known { colours.good } else { colours.warning },
        ),
    };
    if present == 0 {
        return;
    }
    if status.documents.iter().all(|doc| doc.in_sync || !doc.subscribed) {
        widgets::state(ui, icons::CHECK, "In sync", colours.good);
    } else {
        widgets::state(ui, icons::SYNC, "Syncing", colours.muted);
    }
}

pub(super) fn speed(ui: &mut Ui, cx: &Cx<'_>) {
    let factors = cx.shared.team.members().filter_map(|peer| peer.capabilities.time_factor);
    if let Some(factor) = factors.filter(|factor| *factor != 1.0).reduce(f64::max) {
        let speed = widgets::state(ui, icons::FAST, &format!("{factor}× speed"), cx.colours.warning);
        speed.on_hover_text("Simulated drones run faster than life. Flying times are theirs.");
    }
}
