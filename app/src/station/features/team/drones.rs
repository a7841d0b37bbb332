//! The drones and their trails, on the map and in 3D.

use std::collections::{HashMap, VecDeque};

use eframe::egui::{Color32, Shape, Stroke, emath::Rot2, vec2};
use muster_agent::Peer;
use muster_spatial::LonLat;
use three_d::Vector3;

use crate::station::{
    context::{Cx, SceneOverlay},
    ui::{canvas::Canvas, icons, labels, words},
};

const TRAIL_PLACES: usize = 2000;

/// Where each drone has been since it took off, and at what altitude, by the drone's id.
#[derive(Default)]
pub(super) struct Trails(HashMap<String, VecDeque<(LonLat, f32)>>);

impl Trails {
    pub(super) fn extend(&mut self, peers: &[Peer]) {
        for peer in peers {
            let Some(at) = peer.telemetry else { continue };
            let trail = self.0.entry(peer.id.clone()).or_default();
            let place = LonLat { lon: at.longitude, lat: at.latitude };
            if at.height_above_ground_m == 0.0 {
                trail.clear();
            } else if trail.back() != Some(&(place, at.altitude_m)) {
                trail.push_back((place, at.altitude_m));
                trail.drain(..trail.len().saturating_sub(TRAIL_PLACES));
            }
        }
    }
}

pub(super) fn on_map(canvas: &Canvas<'_>, cx: &Cx<'_>, trails: &Trails) {
    let status = &cx.shared.team.status;
    for (peer, in_contact) in
        status.peers.iter().map(|peer| (peer, true)).chain(status.absent.iter().map(|peer| (peer, false)))
    {
        let Some(telemetry) = peer.telemetry else { continue };
        let at = canvas.at(LonLat { lon: telemetry.longitude, lat: telemetry.latitude });
        let doubt = if in_contact { words::staleness(peer) } else { Some(words::absence(peer)) };
        let colour = if doubt.is_none() { cx.agent_colour(&peer.id) } else { cx.colours.muted };
        if let Some(trail) = trails.0.get(&peer.id) {
            canvas.track(
                trail.iter().map(|(place, _)| *place),
                Stroke::new(3.0, colour.gamma_multiply(0.55)),
                Color32::TRANSPARENT,
            );
        }
        let turn = Rot2::from_angle(telemetry.heading_degrees.to_radians());
        canvas.painter.circle(at, 9.0, cx.colours.panel, (1.5, colour));
        let arrow = [vec2(0.0, -6.0), vec2(4.0, 4.5), vec2(-4.0, 4.5)].map(|corner| at + turn * corner);
        canvas.painter.add(Shape::convex_polygon(arrow.into(), colour, Stroke::NONE));
        let label = doubt.map_or(peer.name.clone(), |doubt| format!("{} · {doubt}", peer.name));
        labels::beside_dot(canvas.painter.ctx(), at, 10.0, label, colour);
    }
}

pub(super) fn in_3d(scene: &dyn SceneOverlay, cx: &Cx<'_>, trails: &Trails, peer: &Peer) {
    let Some(now) = peer.telemetry else { return };
    let colour = cx.agent_colour(&peer.id);
    let altitude = f64::from(now.altitude_m);
    let here = scene.at_height(LonLat { lon: now.longitude, lat: now.latitude }, altitude);
    if let Some(trail) = trails.0.get(&peer.id) {
        let places = Vec::from_iter(trail.iter().map(|(place, altitude)| scene.at_height(*place, (*altitude).into())));
        scene.line(&places, Stroke::new(2.5, colour.gamma_multiply(0.7)));
    }
    let ground = Vector3 { z: altitude - f64::from(now.height_above_ground_m), ..here };
    scene.line(&[here, ground], Stroke::new(1.0, cx.colours.text.gamma_multiply(0.55)));
    if let Some(at) = scene.on_screen(here) {
        let painter = scene.painter();
        painter.circle(at, 4.0, colour, (1.5, cx.colours.panel));
        let age = words::staleness(peer).map(|age| format!(" · {age}")).unwrap_or_default();
        let label = format!("{} {}{age}", icons::DRONE, peer.name);
        labels::beside_dot(painter.ctx(), at, 5.0, label, colour);
    }
}
