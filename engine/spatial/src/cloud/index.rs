//! The list of a cloud's patches, by which they are chosen and read.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Cloud, CloudError, Schema, corrected::Moved, patch};
use crate::{Bounds, Region};

/// Bounds what one patch from a peer can make an agent allocate.
const MAX_PATCH_BYTES: usize = 256 << 20;

/// One patch's place in the octree.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// 0 for the top patch.
    pub level: u8,
    pub points: u32,
    /// The distance between neighbouring points once this patch and those above it are drawn.
    pub spacing_m: f32,
    pub bounds: Bounds,
    pub z_range_m: [f64; 2],
}

/// All that is needed to read a cloud's patches, and to choose among them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CloudIndex {
    pub(super) schema: Schema,
    /// Coarse levels first.
    pub(super) nodes: Vec<Node>,
    /// The least and greatest stored integers on each axis.
    pub(super) extent: [[i32; 3]; 2],
    /// Set if the fields above are those of the corrected cloud, whose points are then moved as they are read.
    #[serde(skip)]
    pub(super) moved: Option<Box<Moved>>,
}

impl CloudIndex {
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// An index from a peer must pass this before it is used.
    pub fn check(&self) -> Result<(), CloudError> {
        self.schema.check()?;
        self.schema.crs.projector()?;
        let sound = |node: &Node| {
            (1..=MAX_PATCH_BYTES / self.schema.record_bytes()).contains(&(node.points as usize))
                && node.bounds.corners().iter().all(|corner| corner.is_on_earth())
                && node.spacing_m.is_finite()
                && node.z_range_m.iter().all(|z| z.is_finite())
        };
        self.nodes
            .iter()
            .all(sound)
            .then_some(())
            .ok_or_else(|| CloudError::Damaged("a patch is past the limits".into()))
    }

    /// Decompresses the patch of node number `node`.
    pub fn open(&self, node: usize, bytes: &[u8]) -> Result<Cloud, CloudError> {
        Ok(self.cloud_of(self.stored_records(node, bytes)?))
    }

    /// What `place` makes of those of its points that are neither noise nor withheld.
    pub(crate) fn open_positions<T>(
        &self,
        node: usize,
        bytes: &[u8],
        place: impl Fn([f64; 3]) -> Option<T>,
    ) -> Result<Vec<T>, CloudError> {
        let records = patch::decompress_positions(&patch::items(&self.schema)?, bytes, self.points_in(node)?)?;
        let cloud = self.cloud_of(records);
        let mut positions = Vec::with_capacity(cloud.len());
        for record in cloud.records() {
            if !self.schema.is_noise(record)
                && let Some(position) = place(self.schema.position(record))
            {
                positions.push(position);
            }
        }
        Ok(positions)
    }

    fn points_in(&self, node: usize) -> Result<usize, CloudError> {
        Ok(self.nodes.get(node).ok_or_else(|| CloudError::Damaged(format!("it has no patch {node}")))?.points as usize)
    }

    fn cloud_of(&self, mut records: Vec<u8>) -> Cloud {
        if let Some(moved) = &self.moved {
            moved.apply(&mut records);
        }
        Cloud { schema: Schema { vlrs: Vec::new(), ..self.schema.clone() }, records }
    }

    fn stored_records(&self, node: usize, bytes: &[u8]) -> Result<Vec<u8>, CloudError> {
        patch::decompress(&patch::items(&self.schema)?, bytes, self.points_in(node)?)
    }

    /// One cloud of the points that now lie in a region, as they are stored. Each patch comes with its node's number.
    pub fn gather(&self, patches: &[(usize, Vec<u8>)], region: &Region) -> Result<Cloud, CloudError> {
        let (inside, projector) = (region.tester(), self.schema.crs.projector()?);
        let schema = self.moved.as_ref().map_or(&self.schema, |moved| &moved.stored);
        let parts = patches.par_iter().map(|(node, bytes)| {
            let stored = Cloud { schema: schema.clone(), records: self.stored_records(*node, bytes)? };
            let now = self.cloud_of(stored.records.clone());
            let is_inside = |point| {
                let [x, y, _] = now.position(point);
                projector.lon_lat_from([x, y]).is_some_and(&inside)
            };
            Ok(stored.select(is_inside).records)
        });
        Ok(Cloud { schema: schema.clone(), records: parts.collect::<Result<Vec<_>, CloudError>>()?.concat() })
    }
}

pub(super) fn extent_of(integers: impl Iterator<Item = [i32; 3]>) -> [[i32; 3]; 2] {
    integers.fold([[i32::MAX; 3], [i32::MIN; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}
