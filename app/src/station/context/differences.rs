//! A comparison's differences in height, and their colours.

use eframe::egui::Color32;
use muster_spatial::{Bounds, LonLat};

use crate::station::ui::theme::CHANGES;

pub(crate) struct Differences {
    pub(crate) bounds: Bounds,
    /// Columns, and rows from the north.
    pub(crate) size: [usize; 2],
    /// Not a number where it is unknown.
    pub(crate) metres: Vec<f32>,
    /// A smaller difference is no change.
    pub(crate) least_m: f32,
    /// The difference that gets the strongest colour.
    pub(crate) limit_m: f32,
}

impl PartialEq for Differences {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Differences {
    pub(crate) fn at(&self, place: LonLat) -> Option<f32> {
        let bounds = self.bounds;
        let east = (place.lon - bounds.west).rem_euclid(360.0) / (bounds.east_unwrapped() - bounds.west);
        let south = (bounds.north - place.lat) / (bounds.north - bounds.south);
        let cell = (south * self.size[1] as f64) as usize * self.size[0] + (east * self.size[0] as f64) as usize;
        [east, south]
            .iter()
            .all(|share| (0.0..1.0).contains(share))
            .then(|| self.metres[cell])
            .filter(|metres| !metres.is_nan())
    }

    /// `None` for no change.
    pub(crate) fn colour(&self, metres: f32) -> Option<Color32> {
        let (weak, strong) = if metres < 0.0 { (CHANGES[1], CHANGES[0]) } else { (CHANGES[2], CHANGES[3]) };
        let share = ((metres.abs() - self.least_m) / (self.limit_m - self.least_m)).min(1.0);
        (share > 0.0).then(|| weak.lerp_to_gamma(strong, share))
    }

    /// From the highest gain down. The views differ in how they show ground that has not changed, and ground that is unknown.
    pub(crate) fn legend(&self, unchanged: Color32, unknown: Color32) -> Vec<(String, Color32)> {
        let row = |metres: f32, words: String| (words, self.colour(metres).unwrap_or(unchanged));
        let (limit, little) = (self.limit_m, (2.0 * self.limit_m).round().max(20.0 * self.least_m).round() / 10.0);
        vec![
            row(limit, format!("{limit} m up")),
            row(little, format!("{little} m up")),
            row(0.0, "No change".into()),
            row(-little, format!("{little} m down")),
            row(-limit, format!("{limit} m down")),
            ("Unknown".into(), unknown),
        ]
    }
}
