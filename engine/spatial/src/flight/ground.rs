//! All that is known of what stands under a flight.

use std::sync::Arc;

use super::Chart;
use crate::{
    LonLat,
    raster::{Sampler, Terrain},
};

/// Where its sources disagree, the highest counts: a model of the bare earth must not hide another's trees.
#[derive(Clone, Default)]
pub struct Ground {
    /// Each of its cells must hold the highest thing in it, and no mean.
    pub terrain: Option<Arc<Terrain>>,
    pub charts: Vec<Arc<Chart>>,
}

pub struct GroundReader<'a> {
    sampler: Option<Sampler<'a, f32>>,
    charts: &'a [Arc<Chart>],
}

impl Ground {
    pub fn charted(charts: impl IntoIterator<Item = Arc<Chart>>) -> Self {
        Self { terrain: None, charts: charts.into_iter().collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.charts.is_empty() && self.terrain.as_ref().is_none_or(|terrain| terrain.layers().is_empty())
    }

    pub fn reader(&self) -> GroundReader<'_> {
        GroundReader { sampler: self.terrain.as_ref().map(|terrain| terrain.sampler()), charts: &self.charts }
    }
}

impl GroundReader<'_> {
    /// Above sea level. `None` if nothing is known within `radius_m`.
    pub fn highest(&mut self, place: LonLat, radius_m: f64) -> Option<f64> {
        let fine = self.sampler.as_mut().and_then(|sampler| sampler.highest_within(place, radius_m));
        self.charts.iter().filter_map(|chart| chart.highest(place, radius_m)).chain(fine).reduce(f64::max)
    }
}
