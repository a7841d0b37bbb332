//! Cutting points that are in memory into an octree of patches.
//!
//! A node keeps one point per cell of a grid over its cube and hands the rest to its children. So the top patch shows
//! the whole cloud coarsely, each level adds detail, and every point is in exactly one patch.

use rayon::prelude::*;

use super::{CloudError, Node, Schema, Spooled, Workspace, index::extent_of, patch, place, workspace::Step};
use crate::Projector;

const GRID: u32 = 128;
/// A node with no more points than this keeps them all.
pub(super) const LEAF_POINTS: usize = 24_000;
/// Smaller patches compress badly, so an octant with fewer points stays in its parent.
pub(super) const MIN_PATCH_POINTS: usize = 2_000;

/// A node's own patch, and then those below it.
pub(super) type Patches = Vec<(Node, Spooled)>;

/// In the stored integers of a cloud, whose steps may differ in length from axis to axis.
#[derive(Clone, Copy)]
pub(super) struct Cube {
    corner: [f64; 3],
    cells_per_step: [f64; 3],
    side_m: f64,
    level: u8,
}

impl Cube {
    pub(super) fn around([low, high]: [[i32; 3]; 2], metres_per_step: [f64; 3]) -> Self {
        let sides = [0, 1, 2].map(|axis| (f64::from(high[axis]) - f64::from(low[axis])) * metres_per_step[axis]);
        let side_m = sides.into_iter().fold(0.01, f64::max) * 1.0001;
        let cells_per_step = metres_per_step.map(|metres| metres * f64::from(GRID) / side_m);
        Self { corner: low.map(f64::from), cells_per_step, side_m, level: 0 }
    }

    /// Below a millimetre the points are duplicates, and no grid will part them.
    pub(super) fn can_split(&self) -> bool {
        self.side_m >= 0.001
    }

    pub(super) fn child(&self, octant: usize) -> Self {
        let shift = |axis: usize| (octant >> axis & 1) as f64 * f64::from(GRID / 2) / self.cells_per_step[axis];
        Self {
            corner: [0, 1, 2].map(|axis| self.corner[axis] + shift(axis)),
            cells_per_step: self.cells_per_step.map(|cells| cells * 2.0),
            side_m: self.side_m / 2.0,
            level: self.level.saturating_add(1),
        }
    }

    /// The numbers of the cell and of the octant that a point is in.
    #[inline]
    pub(super) fn locate(&self, point: [i32; 3]) -> (usize, usize) {
        let along = |axis: usize| {
            (((f64::from(point[axis]) - self.corner[axis]) * self.cells_per_step[axis]) as u32).min(GRID - 1)
        };
        let (x, y, z) = (along(0), along(1), along(2));
        (((z * GRID + y) * GRID + x) as usize, (2 * x / GRID + 2 * (2 * y / GRID) + 4 * (2 * z / GRID)) as usize)
    }
}

/// Remembers which cells of a cube have their point.
pub(super) struct Sieve {
    cube: Cube,
    taken: Vec<u64>,
}

impl Sieve {
    pub(super) fn new(cube: Cube) -> Self {
        Self { cube, taken: vec![0; GRID.pow(3) as usize / 64] }
    }

    /// Splits points into those that this node keeps and those of each octant. All stay in file order, in which LAZ
    /// predicts them best.
    pub(super) fn sift(&mut self, records: Records<'_>, points: &[u32]) -> (Vec<u32>, [Vec<u32>; 8]) {
        let (mut kept, mut octants) = (Vec::new(), <[Vec<u32>; 8]>::default());
        for &point in points {
            let (cell, octant) = self.cube.locate(Schema::integers(records.get(point)));
            if self.taken[cell / 64] & 1 << (cell % 64) == 0 {
                self.taken[cell / 64] |= 1 << (cell % 64);
                kept.push(point);
            } else {
                octants[octant].push(point);
            }
        }
        (kept, octants)
    }
}

/// Records that are picked by number.
#[derive(Clone, Copy)]
pub(super) struct Records<'a> {
    bytes: &'a [u8],
    size: usize,
}

impl<'a> Records<'a> {
    pub(super) fn new(bytes: &'a [u8], schema: &Schema) -> Self {
        Self { bytes, size: schema.record_bytes() }
    }

    pub(super) fn numbers(self) -> Vec<u32> {
        (0..(self.bytes.len() / self.size) as u32).collect()
    }

    fn get(self, point: u32) -> &'a [u8] {
        &self.bytes[point as usize * self.size..][..self.size]
    }

    pub(super) fn copy(self, points: &[u32], to: &mut Vec<u8>) {
        to.reserve(points.len() * self.size);
        for run in points.chunk_by(|a, b| a + 1 == *b) {
            to.extend_from_slice(&self.bytes[run[0] as usize * self.size..][..run.len() * self.size]);
        }
    }
}

pub(super) struct Builder<'a> {
    pub(super) schema: &'a Schema,
    pub(super) projector: &'a Projector,
    pub(super) items: Vec<laz::LazItem>,
    pub(super) workspace: &'a Workspace,
    /// In the whole cloud.
    pub(super) points: u64,
}

impl Builder<'_> {
    pub(super) fn build(&self, cube: Cube, records: Records<'_>, points: Vec<u32>) -> Result<Patches, CloudError> {
        let patch = |points: &[u32]| {
            let mut picked = Vec::new();
            records.copy(points, &mut picked);
            self.patch(cube, &picked)
        };
        if points.len() <= LEAF_POINTS || !cube.can_split() {
            return points.chunks(LEAF_POINTS).map(patch).collect();
        }
        let (mut kept, mut octants) = Sieve::new(cube).sift(records, &points);
        drop(points);
        octants.iter_mut().filter(|octant| octant.len() < MIN_PATCH_POINTS).for_each(|octant| kept.append(octant));
        family(|| patch(&kept), octants.into(), |octant, points| self.build(cube.child(octant), records, points))
    }

    pub(super) fn patch(&self, cube: Cube, records: &[u8]) -> Result<(Node, Spooled), CloudError> {
        let points = records.chunks_exact(self.schema.record_bytes());
        let (count, extent) = (points.len(), extent_of(points.map(Schema::integers)));
        let node = Node {
            level: cube.level,
            points: count as u32,
            spacing_m: (cube.side_m / f64::from(GRID)) as f32,
            // A patch with strays may reach where its system has no meaning.
            bounds: place::bounds_of(self.schema, self.projector, extent)
                .unwrap_or([-180.0, -90.0, 180.0, 90.0].into()),
            z_range_m: place::z_range_m(self.schema, extent),
        };
        let bytes = patch::compress(&self.items, records)?;
        self.workspace.advance(Step::Compress, count, self.points);
        Ok((node, self.workspace.put(bytes)?))
    }
}

/// Makes a node's own patch and its children's, in parallel.
pub(super) fn family<Child: Send>(
    own: impl FnOnce() -> Result<(Node, Spooled), CloudError> + Send,
    children: Vec<Child>,
    build: impl Fn(usize, Child) -> Result<Patches, CloudError> + Sync + Send,
) -> Result<Patches, CloudError> {
    let below = children.into_par_iter().enumerate().with_max_len(1).map(|(octant, child)| build(octant, child));
    let (own, below) = rayon::join(own, || below.collect::<Result<Vec<_>, _>>());
    Ok(std::iter::once(own?).chain(below?.into_iter().flatten()).collect())
}
