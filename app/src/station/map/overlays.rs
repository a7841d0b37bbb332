//! What the team knows, drawn on the map: footprints, the region and its gap, query results, markers and drones.

use eframe::egui::{Align2, Color32, Rect, Shape, Stroke, Ui, emath::Rot2, vec2};
use muster_spatial::LonLat;

use super::{Tool, canvas::Canvas, corners, flights, footprints, found, grid, marks, photos};
use crate::{
    format,
    station::{
        icons,
        model::{Cx, Layer},
        views, widgets,
    },
};

pub(super) fn draw(ui: &Ui, canvas: &Canvas<'_>, cx: &mut Cx<'_>) {
    let model = cx.model;
    let mut labels = if model.shows(Layer::Footprints) { footprints::draw(canvas, cx) } else { Vec::new() };
    grid::draw(canvas, cx.colours);
    // A dataset's name gives way to a marker or a drone, whose own name stands to the right of it.
    let positions = model.status.peers.iter().filter_map(|peer| peer.telemetry);
    let places =
        positions.map(|at| LonLat { lon: at.longitude, lat: at.latitude }).chain(model.markers().map(|(.., at)| at));
    let busy = places.map(|at| canvas.at(at)).filter(|at| canvas.view().contains(*at));
    let busy = Vec::from_iter(busy.map(|at| Rect::from_min_max(at - vec2(50.0, 40.0), at + vec2(100.0, 22.0))));
    labels.retain(|(place, ..)| !busy.iter().any(|near| near.contains(canvas.at(*place))));
    let accent = cx.colours.accent;
    if let Some(results) = cx.model.results() {
        // Marks and pictures would cover the datasets' names.
        labels.retain(|_| results.rows.first().is_none_or(|row| row.place.is_none()));
        found::shapes(canvas, cx, results);
        if let Some(gap) = &results.gap {
            canvas.fill(gap, cx.colours.warning.gamma_multiply(0.22));
            let text = format!("{} Not covered\n{}", icons::WARNING, format::area(gap.area_m2));
            labels.extend(gap.label_at.map(|place| (place, text, cx.colours.warning)));
        }
    }
    if model.shows(Layer::Photos) {
        photos::draw(canvas, cx);
    }
    if model.shows(Layer::Regions) {
        labels.extend(marks::regions(canvas, cx));
    }
    if let Some(region) = &cx.model.region {
        canvas.outline(region, Stroke::new(4.0, cx.colours.panel.gamma_multiply(0.7)), false);
        canvas.outline(region, Stroke::new(2.0, accent), false);
    }
    if model.shows(Layer::Drones) {
        labels.extend(flights::draw(canvas, cx));
    }
    let mut taken: Vec<Rect> = Vec::new();
    for (place, text, colour) in labels.into_iter().rev() {
        let at = canvas.at(place);
        if !taken.iter().any(|plate| {
            plate.expand2(vec2(4.0 * text.lines().map(str::len).max().unwrap_or(0) as f32, 12.0)).contains(at)
        }) {
            taken.push(widgets::tag(&canvas.painter, at, Align2::CENTER_CENTER, &text, colour));
        }
    }
    cx.model.results().into_iter().for_each(|results| found::places(canvas, cx, results));
    if let Some(at) = model.sought.map(|place| canvas.at(place)) {
        for stroke in [Stroke::new(4.0, cx.colours.panel), Stroke::new(1.5, accent)] {
            for way in [vec2(1.0, 0.0), vec2(-1.0, 0.0), vec2(0.0, 1.0), vec2(0.0, -1.0)] {
                canvas.painter.line_segment([at + 4.0 * way, at + 14.0 * way], stroke);
            }
        }
    }
    if model.tool == Tool::Pan && model.tasks.picking.is_none() {
        corners::edit(ui, canvas, cx);
    }
    if model.shows(Layer::Markers) {
        marks::markers(ui, canvas, cx);
    }
    if model.shows(Layer::Drones) {
        drones(canvas, cx);
    }
}

fn drones(canvas: &Canvas<'_>, cx: &Cx<'_>) {
    let status = &cx.model.status;
    for (peer, in_contact) in
        status.peers.iter().map(|peer| (peer, true)).chain(status.absent.iter().map(|peer| (peer, false)))
    {
        let Some(telemetry) = peer.telemetry else { continue };
        let at = canvas.at(LonLat { lon: telemetry.longitude, lat: telemetry.latitude });
        let colour = if in_contact { cx.agent_colour(&peer.id) } else { cx.colours.muted };
        if let Some(trail) = cx.model.trails.get(&peer.id) {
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
        let label = if in_contact { peer.name.clone() } else { format!("{} · {}", peer.name, views::absence(peer)) };
        widgets::tag(&canvas.painter, at + vec2(12.0, 0.0), Align2::LEFT_CENTER, &label, colour);
    }
}
