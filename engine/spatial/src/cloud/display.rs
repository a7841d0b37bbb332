//! Points ready to draw: in a local frame and above sea level, whatever system they are stored in.

use rayon::prelude::*;

use super::{Cloud, CloudError, Schema, Summary, index::extent_of, pile::BLOCK_BYTES};
use crate::{Bounds, Datum, LocalFrame, geoid::Geoid};

/// Up to this size, interpolating between a patch's corners is within a millimetre or so of projecting each point.
const INTERPOLATED_UP_TO_M: f64 = 250.0;

#[derive(Clone, Copy, Debug)]
pub struct DisplayPoint {
    /// Metres from the patch's anchor. Small numbers keep their centimetres in 32 bits.
    pub offset: [f32; 3],
    pub rgb: Option<[u8; 3]>,
    pub intensity: u16,
    pub class: u8,
}

pub struct DisplayPatch {
    /// Metres east and north in the frame, and height.
    pub anchor: [f64; 3],
    /// If not, the datum is unknown and the heights are as they are stored.
    pub is_above_sea_level: bool,
    pub points: Vec<DisplayPoint>,
}

impl Cloud {
    #[doc(hidden)]
    pub fn without_strays(self) -> Result<Self, CloudError> {
        let summary = Summary::new(&self.schema)?;
        let size = self.schema.record_bytes();
        self.records.par_chunks(BLOCK_BYTES / size * size).for_each(|block| summary.add_records(&self.schema, block));
        let measures = summary.measure(&self.schema, None)?;
        self.near(measures.bounds, measures.z_range_m)
    }

    /// The points near a box and a range of stored heights. So a cloud can be drawn without its strays.
    #[doc(hidden)]
    pub fn near(self, bounds: Bounds, [bottom, top]: [f64; 2]) -> Result<Self, CloudError> {
        const MARGIN_M: f64 = 10.0;
        let projector = self.crs().projector()?;
        // A wide box has curved sides in the cloud's system.
        let [south_west, _, north_east, _] = bounds.corners();
        let corners = bounds.widened(MARGIN_M + south_west.distance_m(north_east) / 50.0).corners();
        let corners = corners.map(|corner| projector.source_from(corner));
        let Some(corners) = corners.into_iter().collect::<Option<Vec<_>>>() else { return Ok(self) };
        let range =
            |axis: usize| [f64::min, f64::max].map(|pick| corners.iter().map(|at| at[axis]).fold(f64::NAN, pick));
        let heights = [bottom - MARGIN_M, top + MARGIN_M].map(|metres| metres / self.crs().metres_per_z_unit());
        let mut ranges = [range(0), range(1), heights];
        if projector.is_in_degrees() && bounds.east < bounds.west {
            ranges[0] = [f64::MIN, f64::MAX];
        }
        let is_near = |at: [f64; 3]| (0..3).all(|axis| (ranges[axis][0]..=ranges[axis][1]).contains(&at[axis]));
        if self.records().all(|record| is_near(self.schema.position(record))) {
            return Ok(self);
        }
        Ok(self.select(|point| is_near(self.position(point))))
    }

    #[doc(hidden)]
    pub fn for_display(&self, frame: &LocalFrame) -> Result<DisplayPatch, CloudError> {
        let datum = self.crs().datum();
        let is_above_sea_level = datum != Datum::Unknown;
        if self.is_empty() {
            return Ok(DisplayPatch { anchor: [0.0; 3], is_above_sea_level, points: Vec::new() });
        }
        let projector = self.crs().projector()?;
        let project = |x, y| projector.lon_lat_from([x, y]).map(|place| frame.local_from(place));
        let [low, high] = extent_of(self.records().map(Schema::integers)).map(|corner| self.schema.scaled(corner));
        let corners = [(low, low), (high, low), (low, high), (high, high)].map(|(x, y)| project(x[0], y[1]));
        let [Some(sw), Some(se), Some(nw), Some(ne)] = corners else {
            return Err(CloudError::misplaced(self.crs()));
        };
        let small = (ne[0] - sw[0]).hypot(ne[1] - sw[1]) <= INTERPOLATED_UP_TO_M;
        let interpolate = |x: f64, y: f64| {
            let [u, v] =
                [(x, 0), (y, 1)].map(|(value, axis)| (value - low[axis]) / (high[axis] - low[axis]).max(1e-12));
            [0, 1].map(|i| (sw[i] + (se[i] - sw[i]) * u) * (1.0 - v) + (nw[i] + (ne[i] - nw[i]) * u) * v)
        };
        let z_unit = self.crs().metres_per_z_unit();
        let anchor = [sw[0], sw[1], low[2] * z_unit];
        let mut geoid = (datum == Datum::Ellipsoid).then(Geoid::default);
        let points = self.points().filter_map(|point| {
            let [x, y, z] = point.position;
            let [east, north] = if small { interpolate(x, y) } else { project(x, y)? };
            let sea_level =
                geoid.as_mut().map_or(0.0, |geoid| geoid.above_ellipsoid_m(frame.lon_lat_from([east, north])));
            let offset =
                [east - anchor[0], north - anchor[1], z * z_unit - sea_level - anchor[2]].map(|metres| metres as f32);
            Some(DisplayPoint { offset, rgb: point.rgb, intensity: point.intensity, class: point.class })
        });
        Ok(DisplayPatch { anchor, is_above_sea_level, points: points.collect() })
    }
}
