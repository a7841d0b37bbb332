//! What the team knows, drawn on the map: footprints, the region and its gap, query results, and drones.

use eframe::egui::{Align2, Color32, Rect, Shape, Stroke, emath::Rot2, vec2};
use muster_agent::{Dataset, DatasetKind, Holding};
use muster_spatial::LonLat;

use super::{canvas::Canvas, flights, found};
use crate::{
    format,
    station::{
        icons,
        model::{Cx, Selection},
        views, widgets,
    },
};

/// A footprint smaller than this on screen is drawn as a dot.
const LEAST_FOOTPRINT_POINTS: f32 = 8.0;
const LEAST_LABELLED_POINTS: f32 = 48.0;

pub(super) fn draw(canvas: &Canvas<'_>, cx: &Cx<'_>) {
    let mut labels = footprints(canvas, cx);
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
    if let Some(region) = &cx.model.region {
        canvas.outline(region, Stroke::new(4.0, cx.colours.panel.gamma_multiply(0.7)), false);
        canvas.outline(region, Stroke::new(2.0, accent), false);
    }
    labels.extend(flights::draw(canvas, cx));
    let mut taken: Vec<Rect> = Vec::new();
    for (place, text, colour) in labels.into_iter().rev() {
        let at = canvas.at(place);
        if !taken.iter().any(|plate| plate.expand2(vec2(24.0, 10.0)).contains(at)) {
            taken.push(widgets::tag(&canvas.painter, at, Align2::CENTER_CENTER, &text, colour));
        }
    }
    cx.model.results().into_iter().for_each(|results| found::places(canvas, cx, results));
    drones(canvas, cx);
}

/// Returns the labels, which go on top of everything else.
fn footprints(canvas: &Canvas<'_>, cx: &Cx<'_>) -> Vec<(LonLat, String, Color32)> {
    let (model, mut labels) = (cx.model, Vec::new());
    // Other kinds lie over the clouds' ground, so they show only when they are asked for.
    let wanted = |dataset: &Dataset| {
        let found = model.results().is_some_and(|results| results.datasets.contains(&dataset.id));
        dataset.kind == DatasetKind::PointCloud
            || found
            || matches!(&model.selection, Selection::Dataset(id) if *id == dataset.id)
    };
    for known in
        model.datasets.iter().filter(|known| !model.hidden.contains(&known.dataset.id) && wanted(&known.dataset))
    {
        let (dataset, shape) = (&known.dataset, &known.footprint);
        let Some(rect) = dataset.bbox.map(|bounds| canvas.rect(bounds)).filter(|rect| rect.intersects(canvas.view()))
        else {
            continue;
        };
        let colour = cx.dataset_colour(dataset);
        if rect.size().max_elem() < LEAST_FOOTPRINT_POINTS {
            canvas.painter.circle_filled(rect.center(), 4.0, colour);
            continue;
        }
        let found = model.results().is_some_and(|results| results.datasets.contains(&dataset.id));
        let selected = matches!(&model.selection, Selection::Dataset(id) if *id == dataset.id);
        if dataset.held == Holding::None {
            canvas.fill(shape, colour.gamma_multiply(if found || selected { 0.2 } else { 0.08 }));
        }
        canvas.outline(shape, Stroke::new(if selected { 3.0 } else { 1.5 }, colour), dataset.held != Holding::Whole);
        if let Some(place) = shape.label_at.filter(|_| {
            rect.size().max_elem() > LEAST_LABELLED_POINTS && dataset.points > 0 && !dataset.is_union || selected
        }) {
            labels.push((place, format!("{} {}", views::holding_icon(dataset.held), dataset.name), colour));
        }
    }
    labels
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
            canvas.track(trail.iter().copied(), Stroke::new(3.0, colour.gamma_multiply(0.55)), Color32::TRANSPARENT);
        }
        let turn = Rot2::from_angle(telemetry.heading_degrees.to_radians());
        canvas.painter.circle(at, 9.0, cx.colours.panel, (1.5, colour));
        let arrow = [vec2(0.0, -6.0), vec2(4.0, 4.5), vec2(-4.0, 4.5)].map(|corner| at + turn * corner);
        canvas.painter.add(Shape::convex_polygon(arrow.into(), colour, Stroke::NONE));
        let label = if in_contact { peer.name.clone() } else { format!("{} · {}", peer.name, views::absence(peer)) };
        widgets::tag(&canvas.painter, at + vec2(12.0, 0.0), Align2::LEFT_CENTER, &label, colour);
    }
}
