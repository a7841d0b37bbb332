//! The ground that each dataset covers.

use std::collections::HashSet;

use eframe::egui::Stroke;
use muster_agent::{Dataset, DatasetKind, Holding};
use muster_spatial::LonLat;

use crate::station::{
    context::{Catalogue, Cx, KnownDataset, MapOverlay, Selection},
    ui::{icons, words},
};

/// A footprint smaller than this on screen is drawn as a dot, and such dots are this far apart.
const DOT_POINTS: f32 = 8.0;
const LEAST_LABELLED_POINTS: f32 = 48.0;
/// With more in view, the smaller ones are dots too.
const MOST_OUTLINES: usize = 200;

pub(super) fn draw(map: &mut MapOverlay<'_>, cx: &Cx<'_>) {
    let canvas = map.canvas;
    let shared = cx.shared;
    let view = canvas.bounds();
    let is_found = |id: &String| shared.found.contains(id);
    let is_selected = |id: &String| matches!(&shared.selection, Selection::Dataset(own) if own == id);
    let points_per_degree = f64::from(canvas.view().width()) / (view.east_unwrapped() - view.west);
    let stretch = 1.0 / view.centre().lat.to_radians().cos().max(0.1);
    let mut seen = Vec::new();
    for known @ KnownDataset { dataset, .. } in shared.datasets.iter() {
        let Some(bounds) = dataset.bbox.filter(|bounds| bounds.meets(&view)) else { continue };
        // Other kinds lie over the clouds' ground, so they show only when they are asked for.
        if (dataset.kind == DatasetKind::PointCloud
            || dataset.kind == DatasetKind::Orthophoto
            || is_found(&dataset.id)
            || is_selected(&dataset.id))
            && shared.is_on_map(dataset)
        {
            let degrees = (bounds.east_unwrapped() - bounds.west).max((bounds.north - bounds.south) * stretch);
            seen.push(((degrees * points_per_degree) as f32, bounds, known));
        }
    }
    if seen.len() > MOST_OUTLINES {
        seen.select_nth_unstable_by(MOST_OUTLINES, |a, b| b.0.total_cmp(&a.0));
    }
    let mut dotted = HashSet::new();
    for (rank, (size, bounds, KnownDataset { dataset, footprint })) in seen.into_iter().enumerate() {
        let selected = is_selected(&dataset.id);
        if size < DOT_POINTS || rank >= MOST_OUTLINES && !selected {
            let middle = bounds.centre();
            let cell = f64::from(DOT_POINTS) / points_per_degree;
            if dotted.insert([(middle.lon / cell) as i64, (middle.lat * stretch / cell) as i64]) {
                canvas.painter.circle_filled(canvas.at(middle), 3.5, cx.dataset_colour(dataset));
            }
            continue;
        }
        let colour = cx.dataset_colour(dataset);
        if dataset.held == Holding::None {
            canvas.fill(footprint, colour.gamma_multiply(if selected || is_found(&dataset.id) { 0.2 } else { 0.08 }));
        }
        canvas.outline(
            footprint,
            Stroke::new(if selected { 3.0 } else { 1.5 }, colour),
            dataset.held != Holding::Whole,
        );
        let is_reference = shared.is_reference(dataset);
        let labelled =
            size > LEAST_LABELLED_POINTS && (dataset.points > 0 || dataset.kind.is_raster()) && !dataset.is_union
                || selected;
        if labelled {
            let name = format!("{} {}", words::holding_icon(dataset.held), dataset.name);
            let label = if is_reference { format!("{name}\n{} Reference", icons::HISTORY) } else { name };
            map.label(footprint, label, colour);
        }
    }
}

pub(super) fn smallest_at(place: LonLat, datasets: &Catalogue) -> Option<&Dataset> {
    let under = datasets.iter().filter(|KnownDataset { dataset, footprint }| {
        (dataset.points > 0 || dataset.kind == DatasetKind::Orthophoto)
            && dataset.bbox.is_some_and(|it| it.contains(place))
            && footprint.region.contains(place)
    });
    under.min_by(|a, b| a.footprint.area_m2.total_cmp(&b.footprint.area_m2)).map(|known| &known.dataset)
}
