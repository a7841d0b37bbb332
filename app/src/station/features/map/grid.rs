//! The graticule and the scale bar.

use eframe::egui::{Align2, Shape, Stroke, pos2, vec2};
use muster_spatial::LonLat;

use crate::station::ui::{canvas::Canvas, labels, theme::Palette, widgets};

const LEAST_GRID_POINTS: f64 = 110.0;
const LEAST_BAR_POINTS: f32 = 50.0;

/// The smallest of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|step| *step >= least).unwrap_or(10.0 * power)
}

pub(super) fn draw(canvas: &Canvas<'_>, colours: &Palette) {
    let view = canvas.view();
    let label = |at, anchor: Align2, text: String| {
        let plate = anchor.anchor_size(at, widgets::tag_size(&canvas.painter, &text));
        labels::if_free(canvas.painter.ctx(), plate, text, colours.muted);
    };
    let stroke = Stroke::new(1.0, colours.muted.gamma_multiply(0.16));
    let centre = canvas.place(view.center());
    let beside = canvas.place(view.center() + vec2(32.0, 0.0));
    let lon_per_point = ((beside.lon - centre.lon).rem_euclid(360.0) / 32.0).max(1e-12);
    let lines = |middle: f64, per_point: f64, length: f32| {
        let step = round_step(per_point * LEAST_GRID_POINTS).min(45.0);
        let reach = (f64::from(length) / LEAST_GRID_POINTS) as i64 + 2;
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        (-reach..=reach)
            .map(move |line| ((middle / step).round() + line as f64) * step)
            .map(move |degrees| (degrees, decimals))
    };
    for (lon, decimals) in
        lines(centre.lon, lon_per_point, view.width()).filter(|(lon, _)| (lon - centre.lon).abs() <= 180.0)
    {
        let x = canvas.at(LonLat { lon, ..centre }).x;
        let lon = (lon + 180.0).rem_euclid(360.0) - 180.0;
        canvas.painter.vline(x, view.y_range(), stroke);
        let text = format!("{:.decimals$}°{}", lon.abs(), if lon < 0.0 { 'W' } else { 'E' });
        label(pos2(x + 2.0, view.bottom() - 32.0), Align2::LEFT_BOTTOM, text);
    }
    let lat_per_point = lon_per_point * centre.lat.to_radians().cos().max(0.05);
    for (lat, decimals) in lines(centre.lat, lat_per_point, view.height()).filter(|(lat, _)| lat.abs() < 85.0) {
        let y = canvas.at(LonLat { lat, ..centre }).y;
        canvas.painter.hline(view.x_range(), y, stroke);
        let text = format!("{:.decimals$}°{}", lat.abs(), if lat < 0.0 { 'S' } else { 'N' });
        label(pos2(view.right() - 2.0, y - 2.0), Align2::RIGHT_BOTTOM, text);
    }
}

pub(super) fn scale_bar(canvas: &Canvas<'_>, colours: &Palette) {
    let metres = round_step(f64::from(LEAST_BAR_POINTS / canvas.points_per_metre()));
    let label = if metres < 1000.0 { format!("{} m", metres as f32) } else { format!("{} km", metres / 1000.0) };
    let start = canvas.view().left_bottom() + vec2(10.0, -12.0);
    let length = metres as f32 * canvas.points_per_metre();
    let corners = [vec2(0.0, -6.0), vec2(0.0, 0.0), vec2(length, 0.0), vec2(length, -6.0)].map(|offset| start + offset);
    canvas.painter.add(Shape::line(corners.into(), Stroke::new(4.0, colours.panel)));
    canvas.painter.add(Shape::line(corners.into(), Stroke::new(1.5, colours.text)));
    widgets::tag(&canvas.painter, start + vec2(length + 6.0, 4.0), Align2::LEFT_BOTTOM, &label, colours.text);
}
