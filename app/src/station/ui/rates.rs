//! Rates over time, and the plot that shows them.

use std::{collections::VecDeque, time::Instant};

use eframe::egui::{self, Ui};

use super::theme;

/// How far back the rate plots reach.
pub(crate) const RATE_SECS: f64 = 30.0;

/// A count that only grows, sampled over time.
#[derive(Default)]
pub(crate) struct RateCounter(VecDeque<(Instant, u64)>);

impl RateCounter {
    pub(crate) fn record(&mut self, now: Instant, count: u64) {
        self.0.push_back((now, count));
        self.0.retain(|(then, _)| now.duration_since(*then).as_secs_f64() < RATE_SECS + 5.0);
    }

    /// The rate per second at sample number `end`, over about `secs` before it.
    fn rate_at(&self, end: usize, secs: f64) -> f64 {
        let (now, count) = self.0[end];
        let mut earlier = self.0.range(..end).rev();
        let start = earlier.find(|(then, _)| now.duration_since(*then).as_secs_f64() >= secs).unwrap_or(&self.0[0]);
        count.saturating_sub(start.1) as f64 / now.duration_since(start.0).as_secs_f64().max(secs / 2.0)
    }

    pub(crate) fn rate(&self, secs: f64) -> f64 {
        self.0.len().checked_sub(1).map_or(0.0, |last| self.rate_at(last, secs))
    }

    /// The points of a plot: the time in seconds relative to the last sample, and the rate multiplied by `scale`.
    pub(crate) fn curve(&self, secs: f64, scale: f64) -> Vec<[f64; 2]> {
        let age = |sample: usize| self.0[self.0.len() - 1].0.duration_since(self.0[sample].0).as_secs_f64();
        let shown = (0..self.0.len()).filter(|&sample| age(sample) <= RATE_SECS);
        let mut corners: Vec<[f64; 2]> = Vec::new();
        for sample in shown {
            // No samples are taken while nothing moves, so a pause between two is drawn at zero.
            if let Some(&[then, _]) = corners.last()
                && -age(sample) - then > 2.0
            {
                corners.extend([[then + 0.1, 0.0], [-age(sample) - 0.1, 0.0]]);
            }
            corners.push([-age(sample), self.rate_at(sample, secs) * scale]);
        }
        // A sharp join distorts the legs on both sides of it, so each leg gets a short piece at either end.
        let along =
            |leg: &[[f64; 2]], share: f64| [0, 1].map(|axis| leg[0][axis] + share * (leg[1][axis] - leg[0][axis]));
        let pieces = corners.windows(2).flat_map(|leg| [0.1, 0.9, 1.0].map(|share| along(leg, share)));
        corners.first().copied().into_iter().chain(pieces).collect()
    }
}

/// A plot that only shows, with seconds before now along the bottom.
pub(crate) fn plot(ui: &Ui, id: &str, secs: f64, unit: &'static str) -> egui_plot::Plot<'static> {
    egui_plot::Plot::new(egui::Id::unique(id))
        .sense(egui::Sense::hover())
        .allow_zoom(false)
        .allow_scroll(false)
        .allow_drag(false)
        .show_x(false)
        .show_y(false)
        .show_background(false)
        .grid_color(theme::palette(ui.ctx()).line)
        .include_x(-secs)
        .include_x(0.0)
        .include_y(0.0)
        .y_axis_min_width(56.0)
        .y_axis_formatter(move |mark, _| format!("{} {unit}", (mark.value * 1e3).round() / 1e3))
        .x_axis_formatter(|mark, _| if mark.value == 0.0 { "now".into() } else { format!("{} s", mark.value) })
}
