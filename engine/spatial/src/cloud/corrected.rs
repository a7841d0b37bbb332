//! A cloud as it lies once it is corrected. Its patches stay as they are, and their points are moved as they are read.

use glam::{DAffine3, DMat3, DVec3};

use super::{Cloud, CloudError, CloudIndex, Node, Schema, index::extent_of};
use crate::{
    frame::lon_near,
    matching::{Correction, Motion},
};

/// The move is measured this far to each side of its pivot.
const PROBE_M: f64 = 100.0;
/// Room for rounding, around a moved patch.
const MARGIN_M: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Moved {
    pub(super) stored: Schema,
    /// From a record's stored integers to its corrected ones.
    steps: DAffine3,
}

impl Moved {
    fn integers(&self, stored: [i32; 3]) -> [i32; 3] {
        self.steps.transform_point3(stored.map(f64::from).into()).round().as_ivec3().into()
    }

    pub(super) fn apply(&self, records: &mut [u8]) {
        for record in records.chunks_exact_mut(self.stored.record_bytes()) {
            let moved = self.integers(Schema::integers(record));
            record[..12].copy_from_slice(moved.map(i32::to_le_bytes).as_flattened());
        }
    }
}

/// The correction in a cloud's own coordinates, in which it is not quite rigid. Returns its pivot there too.
fn in_own_system(schema: &Schema, correction: &Correction) -> Option<(DVec3, DAffine3)> {
    let (projector, unit_m, motion) = (schema.crs.projector().ok()?, schema.crs.metres_per_z_unit(), correction.motion);
    let shift = |at: DVec3| {
        let place = projector.lon_lat_from(at.truncate().into())?;
        let (moved, height_m) = correction.moved(place, at.z * unit_m);
        // A projection there and back is not exact, so both ends go the same way.
        let ([x, y], [new_x, new_y]) = (projector.source_from(place)?, projector.source_from(moved)?);
        let new_x = if projector.is_in_degrees() { lon_near(new_x, x) } else { new_x };
        Some(DVec3::new(new_x - x, new_y - y, height_m / unit_m - at.z))
    };
    let ([x, y], [x_m, y_m]) = (projector.source_from(motion.pivot)?, projector.metres_per_unit(motion.pivot));
    let (pivot, reach) = (DVec3::new(x, y, motion.pivot_height_m / unit_m), PROBE_M / DVec3::new(x_m, y_m, unit_m));
    let column = |axis: usize| {
        let step = DVec3::AXES[axis] * reach;
        Some(DVec3::AXES[axis] + (shift(pivot + step)? - shift(pivot - step)?) / (2.0 * reach[axis]))
    };
    let matrix = DMat3::from_cols(column(0)?, column(1)?, column(2)?);
    Some((pivot, DAffine3::from_mat3_translation(matrix, pivot + shift(pivot)? - matrix * pivot)))
}

impl CloudIndex {
    /// For an index as it is stored. Moved points are rounded to the cloud's own steps.
    pub fn corrected(&self, correction: &Correction) -> Result<Self, CloudError> {
        let (stored, mut schema) = (&self.schema, self.schema.clone());
        let (pivot, affine) = in_own_system(stored, correction).ok_or_else(|| CloudError::misplaced(&stored.crs))?;
        // With the offset moved along, the integers stay about as large as they were.
        let scale = DVec3::from(stored.scale);
        schema.offset =
            (DVec3::from(stored.offset) + ((affine.transform_point3(pivot) - pivot) / scale).round() * scale).into();
        if correction.to != stored.crs.datum() {
            schema.crs = schema.crs.with_datum(correction.to);
            schema.vlrs.retain(|vlr| !vlr.is_crs());
        }
        let to_own =
            |schema: &Schema| DAffine3::from_mat3_translation(DMat3::from_diagonal(scale), schema.offset.into());
        let moved = Moved { steps: to_own(&schema).inverse() * affine * to_own(stored), stored: stored.clone() };
        let corners = (0..8).map(|corner| moved.integers([0, 1, 2].map(|axis| self.extent[corner >> axis & 1][axis])));
        let node = |node: &Node| {
            let (bounds, z_range_m) = correction.moved_box(node.bounds, node.z_range_m);
            Node { bounds: if bounds == node.bounds { bounds } else { bounds.widened(MARGIN_M) }, z_range_m, ..*node }
        };
        Ok(Self {
            nodes: self.nodes.iter().map(node).collect(),
            extent: extent_of(corners),
            schema,
            moved: Some(moved.into()),
        })
    }
}

impl Cloud {
    /// A copy that is moved, with each point raised by what `rise_m` gives for its number.
    #[doc(hidden)]
    pub fn displaced(&self, motion: Motion, mut rise_m: impl FnMut(usize) -> f64) -> Result<Self, CloudError> {
        let (schema, mut records, datum) = (&self.schema, self.records.clone(), self.crs().datum());
        let correction = Correction { motion, from: datum, to: datum };
        let (_, affine) = in_own_system(schema, &correction).ok_or_else(|| CloudError::misplaced(self.crs()))?;
        for (number, record) in records.chunks_exact_mut(schema.record_bytes()).enumerate() {
            let rise = DVec3::Z * rise_m(number) / self.crs().metres_per_z_unit();
            schema.set_position(record, (affine.transform_point3(schema.position(record).into()) + rise).into());
        }
        Ok(Self { schema: schema.clone(), records })
    }
}
