//! Cutting a cloud into an octree of patches.
//!
//! A node keeps one point per cell of a grid over its cube and hands the rest to its children. So the top patch shows
//! the whole cloud coarsely, each level adds detail, and every point is in exactly one patch.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Cloud, CloudError, Schema, footprint, patch};
use crate::{Bounds, LonLat, Projector, Region};

const GRID: usize = 128;
/// A node with no more points than this keeps them all.
const LEAF_POINTS: usize = 24_000;
/// Smaller patches compress badly, so an octant with fewer points stays in its parent.
const MIN_PATCH_POINTS: usize = 2_000;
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
}

pub struct SealedCloud {
    pub index: CloudIndex,
    /// One for each node.
    pub patches: Vec<Vec<u8>>,
    /// The ground that the points cover.
    pub footprint: Region,
    pub bounds: Bounds,
    pub z_range_m: [f64; 2],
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
        let node = self.nodes.get(node).ok_or_else(|| CloudError::Damaged(format!("it has no patch {node}")))?;
        let records = patch::decompress(&patch::items(&self.schema)?, bytes, node.points as usize)?;
        Ok(Cloud { schema: Schema { vlrs: Vec::new(), ..self.schema.clone() }, records })
    }

    /// One cloud of the points in a region, from patches that each come with their node's number.
    pub fn gather(&self, patches: &[(usize, Vec<u8>)], region: &Region) -> Result<Cloud, CloudError> {
        let inside = region.tester();
        let parts = patches.par_iter().map(|(node, bytes)| Ok(self.open(*node, bytes)?.clip(&inside)?.records));
        Ok(Cloud { schema: self.schema.clone(), records: parts.collect::<Result<Vec<_>, CloudError>>()?.concat() })
    }
}

pub(super) fn extent_of(integers: impl Iterator<Item = [i32; 3]>) -> [[i32; 3]; 2] {
    integers.fold([[i32::MAX; 3], [i32::MIN; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}

struct Builder<'a> {
    cloud: &'a Cloud,
    projector: &'a Projector,
    items: Vec<laz::LazItem>,
    low: [i32; 3],
    metres_per_step: [f64; 3],
}

/// In metres from the cloud's lowest corner.
#[derive(Clone, Copy)]
struct Cube {
    corner: [f64; 3],
    side: f64,
    level: u8,
}

impl Cloud {
    /// Cuts the cloud into compressed patches and works out where it lies.
    pub fn seal(&self) -> Result<SealedCloud, CloudError> {
        let count = u32::try_from(self.len()).map_err(|_| CloudError::Damaged("it holds too many points".into()))?;
        if count == 0 {
            return Err(CloudError::NoPoints);
        }
        let (schema, projector) = (&self.schema, self.crs().projector()?);
        let extent @ [low, high] = extent_of(self.records().map(Schema::integers));
        let misplaced = || CloudError::Misplaced(self.crs().name().to_owned());
        let centre = bounds_of(schema, &projector, extent).ok_or_else(misplaced)?.centre();
        let [x_unit, y_unit] = projector.metres_per_unit(centre);
        let units = [x_unit, y_unit, self.crs().metres_per_z_unit()];
        let metres_per_step = [0, 1, 2].map(|axis| schema.scale[axis] * units[axis]);

        let builder =
            Builder { cloud: self, projector: &projector, items: patch::items(schema)?, low, metres_per_step };
        let side = builder.metres(high).into_iter().fold(0.01, f64::max) * 1.0001;
        let (tree, ground) = rayon::join(
            || builder.build(Cube { corner: [0.0; 3], side, level: 0 }, (0..count).collect()),
            || footprint::trace(self, &projector, extent, [metres_per_step[0], metres_per_step[1]]),
        );
        let mut tree = tree?;
        tree.sort_by_key(|(node, _)| node.level);
        let (nodes, patches) = tree.into_iter().unzip();
        let (footprint, bounds) = ground.ok_or_else(misplaced)?;
        let index = CloudIndex { schema: schema.clone(), nodes, extent };
        index.check()?;
        Ok(SealedCloud { index, patches, footprint, bounds, z_range_m: z_range_m(schema, extent) })
    }
}

fn z_range_m(schema: &Schema, extent: [[i32; 3]; 2]) -> [f64; 2] {
    extent.map(|corner| schema.scaled(corner)[2] * schema.crs.metres_per_z_unit())
}

/// A box around an extent, with a margin for edges that curve. `None` if any of it has no place on Earth.
fn bounds_of(schema: &Schema, projector: &Projector, extent: [[i32; 3]; 2]) -> Option<Bounds> {
    let [low, high] = extent.map(|corner| schema.scaled(corner));
    let along = |axis: usize, step: u8| low[axis] + (high[axis] - low[axis]) * f64::from(step) / 4.0;
    let places = (0..25).map(|cell| {
        let xy = [along(0, cell % 5), along(1, cell / 5)];
        let place = projector.lon_lat_from(xy)?;
        // Far outside its zone a projection still gives numbers, but they do not lead back.
        let (back, units) = (projector.source_from(place)?, projector.metres_per_unit(place));
        (projector.is_in_degrees() || [0, 1].iter().all(|&axis| (back[axis] - xy[axis]).abs() * units[axis] < 1.0))
            .then_some(place)
    });
    let tight = Bounds::around(places.collect::<Option<Vec<LonLat>>>()?)?;
    let margin = 1e-8 + 1e-3 * (tight.north - tight.south).max(tight.east_unwrapped() - tight.west);
    Some(Bounds {
        west: (tight.west - margin).max(-180.0),
        south: (tight.south - margin).max(-90.0),
        east: (tight.east + margin).min(180.0),
        north: (tight.north + margin).min(90.0),
    })
}

impl Builder<'_> {
    fn record(&self, point: u32) -> &[u8] {
        let size = self.cloud.schema.record_bytes();
        &self.cloud.records[point as usize * size..][..size]
    }

    fn metres(&self, integers: [i32; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| (f64::from(integers[axis]) - f64::from(self.low[axis])) * self.metres_per_step[axis])
    }

    fn build(&self, cube: Cube, points: Vec<u32>) -> Result<Vec<(Node, Vec<u8>)>, CloudError> {
        // Below a millimetre the points are duplicates, and no grid will part them.
        if points.len() <= LEAF_POINTS || cube.side < 0.001 {
            return points.chunks(LEAF_POINTS).map(|points| self.patch(cube, points)).collect();
        }
        let (kept, octants) = self.sample(cube, points);
        let side = cube.side / 2.0;
        let children =
            octants.into_par_iter().enumerate().filter(|(_, points)| !points.is_empty()).map(|(octant, points)| {
                let corner = [0, 1, 2].map(|axis| cube.corner[axis] + side * (octant >> axis & 1) as f64);
                self.build(Cube { corner, side, level: cube.level.saturating_add(1) }, points)
            });
        let (own, below) = rayon::join(|| self.patch(cube, &kept), || children.collect::<Result<Vec<_>, _>>());
        Ok(std::iter::once(own?).chain(below?.into_iter().flatten()).collect())
    }

    /// Splits points into those that this node keeps and those of each octant. All stay in file order, in which LAZ
    /// predicts them best.
    fn sample(&self, cube: Cube, points: Vec<u32>) -> (Vec<u32>, [Vec<u32>; 8]) {
        let mut taken = vec![0u64; GRID.pow(3) / 64];
        let (mut kept, mut octants) = (Vec::new(), <[Vec<u32>; 8]>::default());
        let cells_per_metre = GRID as f64 / cube.side;
        for point in points {
            let at = self.metres(Schema::integers(self.record(point)));
            let [x, y, z] =
                [0, 1, 2].map(|axis| (((at[axis] - cube.corner[axis]) * cells_per_metre) as usize).min(GRID - 1));
            let cell = (z * GRID + y) * GRID + x;
            if taken[cell / 64] & 1 << (cell % 64) == 0 {
                taken[cell / 64] |= 1 << (cell % 64);
                kept.push(point);
            } else {
                octants[2 * x / GRID + 2 * (2 * y / GRID) + 4 * (2 * z / GRID)].push(point);
            }
        }
        octants.iter_mut().filter(|octant| octant.len() < MIN_PATCH_POINTS).for_each(|octant| kept.append(octant));
        kept.sort();
        (kept, octants)
    }

    fn patch(&self, cube: Cube, points: &[u32]) -> Result<(Node, Vec<u8>), CloudError> {
        let schema = &self.cloud.schema;
        let mut records = Vec::with_capacity(points.len() * schema.record_bytes());
        points.iter().for_each(|&point| records.extend_from_slice(self.record(point)));
        let extent = extent_of(records.chunks_exact(schema.record_bytes()).map(Schema::integers));
        let node = Node {
            level: cube.level,
            points: points.len() as u32,
            spacing_m: (cube.side / GRID as f64) as f32,
            bounds: bounds_of(schema, self.projector, extent)
                .ok_or_else(|| CloudError::Misplaced(schema.crs.name().to_owned()))?,
            z_range_m: z_range_m(schema, extent),
        };
        Ok((node, patch::compress(&self.items, &records)?))
    }
}
