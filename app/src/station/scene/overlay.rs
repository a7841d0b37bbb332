//! The region, markers, drones and their paths, drawn over the clouds.

use std::collections::HashMap;

use eframe::egui::{Align2, Color32, Painter, Shape, Stroke, Ui, vec2};
use muster_agent::Peer;
use muster_spatial::{LocalFrame, LonLat};
use three_d::Vector3;

use super::{measure::Projection, picture::Picture, stock::Extent};
use crate::station::{
    icons, marks,
    model::{Cx, Layer},
    widgets,
};

/// Each search goes through the points near a place, so a frame makes only a few.
const SEARCHES_PER_FRAME: usize = 6;
/// The surface is looked for this far around a place.
const REACH_M: f64 = 4.0;
/// A region with more corners is drawn level instead of on the surface.
const MOST_DRAPED_CORNERS: usize = 100;
const MOST_MARKERS: usize = 200;

/// The height of the surface at some places, as the points on screen have it.
#[derive(Default)]
pub(super) struct Surface {
    /// By the bits of a longitude and a latitude, with the count of full pictures when it was found.
    heights: HashMap<[u64; 2], (Option<f64>, u64)>,
}

pub(super) struct Overlay<'a> {
    pub(super) projection: &'a Projection,
    pub(super) frame: LocalFrame,
    pub(super) picture: &'a Picture,
    pub(super) surface: &'a mut Surface,
    /// The height for places that have no points.
    pub(super) floor: f64,
    pub(super) searches: usize,
}

impl Overlay<'_> {
    fn at_height(&self, place: LonLat, height: f64) -> Vector3<f64> {
        let [east, north] = self.frame.local_from(place);
        Vector3::new(east, north, height)
    }

    fn on_surface(&mut self, place: LonLat) -> Vector3<f64> {
        let (key, now, at) =
            ([place.lon, place.lat].map(f64::to_bits), self.picture.settled, self.at_height(place, 0.0));
        let known = self.surface.heights.get(&key).copied();
        if known.is_none_or(|(_, then)| then != now) && self.searches < SEARCHES_PER_FRAME && self.picture.is_sharp() {
            self.searches += 1;
            let reach = Vector3::new(REACH_M, REACH_M, 0.0);
            let around = Extent { low: at - reach, high: at + reach };
            let near = self.picture.plan.draws.iter().filter(|draw| draw.patch.extent.meets(&around));
            let points = near.flat_map(|draw| draw.patch.points());
            let misses = points.map(|([east, north, up], _)| ((east - at.x).abs().max((north - at.y).abs()), up));
            let nearest = misses.filter(|(miss, _)| *miss < REACH_M).min_by(|a, b| a.0.total_cmp(&b.0));
            self.surface.heights.insert(key, (nearest.map(|(_, up)| up).or(known.and_then(|(up, _)| up)), now));
        }
        Vector3 { z: known.and_then(|(up, _)| up).unwrap_or(self.floor), ..at }
    }

    fn line(&self, painter: &Painter, places: &[Vector3<f64>], stroke: Stroke) {
        let legs = places.windows(2).filter_map(|leg| self.projection.segment(leg[0], leg[1]));
        painter.extend(legs.map(|ends| Shape::line_segment(ends, stroke)));
    }

    /// A line with an edge, so that it shows over any ground.
    fn track(&self, painter: &Painter, cx: &Cx<'_>, places: &[Vector3<f64>], stroke: Stroke) {
        self.line(painter, places, Stroke::new(stroke.width + 2.0, cx.colours.panel.gamma_multiply(0.7)));
        self.line(painter, places, stroke);
    }

    pub(super) fn draw(mut self, ui: &Ui, cx: &Cx<'_>) {
        let (painter, model) = (ui.painter_at(self.projection.view), cx.model);
        if self.surface.heights.len() > 8 * (MOST_DRAPED_CORNERS + MOST_MARKERS) {
            self.surface.heights.clear();
        }
        if let Some(region) = &model.region {
            let draped = region.rings.iter().map(Vec::len).sum::<usize>() <= MOST_DRAPED_CORNERS;
            for ring in &region.rings {
                let mut place =
                    |at: &LonLat| if draped { self.on_surface(*at) } else { self.at_height(*at, self.floor) };
                let corners = Vec::from_iter(ring.iter().map(&mut place));
                self.track(&painter, cx, &corners, Stroke::new(2.0, cx.colours.accent));
            }
        }
        if model.shows(Layer::Markers) {
            for (marker, kind, place) in model.markers().rev().take(MOST_MARKERS) {
                let place = self.on_surface(place);
                if let Some((at, _)) = self.projection.of(place) {
                    marks::pin(&painter, cx, at, marker, kind, true);
                }
            }
        }
        if model.shows(Layer::Drones) {
            model.status.peers.iter().for_each(|peer| self.drone(&painter, cx, peer));
        }
        if self.searches > 0 {
            ui.ctx().request_repaint();
        }
    }

    fn drone(&self, painter: &Painter, cx: &Cx<'_>, peer: &Peer) {
        let Some(now) = peer.telemetry else { return };
        let (colour, altitude) = (cx.agent_colour(&peer.id), f64::from(now.altitude_m));
        let here = self.at_height(LonLat { lon: now.longitude, lat: now.latitude }, altitude);
        if let Some(trail) = cx.model.trails.get(&peer.id) {
            let places =
                Vec::from_iter(trail.iter().map(|(place, altitude)| self.at_height(*place, (*altitude).into())));
            self.line(painter, &places, Stroke::new(2.5, colour.gamma_multiply(0.7)));
        }
        // A bid gives its path without heights, so the path is drawn level with the drone.
        let nodes = cx.model.tasks.active().flat_map(|task| &task.nodes);
        for node in nodes.filter(|node| node.agent.as_ref() == Some(&peer.name) && !node.state.has_ended()) {
            let places = Vec::from_iter(node.path.iter().map(|place| self.at_height(*place, altitude)));
            self.track(painter, cx, &places, Stroke::new(1.2, colour));
        }
        let ground = Vector3 { z: altitude - f64::from(now.height_above_ground_m), ..here };
        self.line(painter, &[here, ground], Stroke::new(1.0, Color32::from_white_alpha(140)));
        if let Some((at, _)) = self.projection.of(here) {
            painter.circle(at, 4.0, colour, (1.5, cx.colours.panel));
            let label = format!("{} {}", icons::DRONE, peer.name);
            widgets::tag(painter, at - vec2(0.0, 7.0), Align2::CENTER_BOTTOM, &label, colour);
        }
    }
}
