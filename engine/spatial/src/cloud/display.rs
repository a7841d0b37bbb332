//! Points ready to draw: in a local frame, whatever system they are stored in.

use super::{Cloud, CloudError, Schema, index::extent_of};
use crate::LocalFrame;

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
    pub points: Vec<DisplayPoint>,
}

impl Cloud {
    #[doc(hidden)]
    pub fn for_display(&self, frame: &LocalFrame) -> Result<DisplayPatch, CloudError> {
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
        let points = self.points().filter_map(|point| {
            let [x, y, z] = point.position;
            let [east, north] = if small { interpolate(x, y) } else { project(x, y)? };
            let offset = [east - anchor[0], north - anchor[1], z * z_unit - anchor[2]].map(|metres| metres as f32);
            Some(DisplayPoint { offset, rgb: point.rgb, intensity: point.intensity, class: point.class })
        });
        Ok(DisplayPatch { anchor, points: points.collect() })
    }
}
