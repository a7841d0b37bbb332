//! Making a cloud ready to be a dataset: its patches, their index, and the ground that it covers.

use std::path::Path;

use super::{
    Cloud, CloudError, CloudIndex, Placement, Spooled, Workspace,
    footprint::Tracer,
    octree::{Builder, Cube},
    patch,
    pile::{BLOCK_BYTES, PiledCloud},
    place, read,
    workspace::Step,
};
use crate::{Bounds, Region};

/// More than the Earth is round, and little enough that no sum of lengths overflows.
const MAX_SIDE_M: f64 = 1e8;

pub struct SealedCloud {
    pub index: CloudIndex,
    /// One for each node.
    pub patches: Vec<Spooled>,
    /// The ground that the points cover.
    pub footprint: Region,
    pub bounds: Bounds,
    pub z_range_m: [f64; 2],
}

impl SealedCloud {
    /// Reads and cuts a file, which may be far larger than the workspace's memory.
    pub fn read(path: &Path, placement: &Placement, workspace: &Workspace) -> Result<Self, CloudError> {
        let sealed = workspace.run(|| seal(read::read(path, placement, workspace)?, workspace));
        sealed.map_err(|error| error.in_file(path))
    }
}

impl Cloud {
    /// Cuts the cloud into compressed patches and works out where it lies.
    #[doc(hidden)]
    pub fn seal(&self) -> Result<SealedCloud, CloudError> {
        let (workspace, size) = (Workspace::in_memory(), self.schema.record_bytes());
        let blocks = self.records.chunks(BLOCK_BYTES / size * size).map(Ok);
        workspace.run(|| {
            seal(PiledCloud::gather(self.schema.clone(), blocks, |block| Ok(block.to_vec()), &workspace)?, &workspace)
        })
    }
}

fn seal(PiledCloud { schema, pile, extent, .. }: PiledCloud, workspace: &Workspace) -> Result<SealedCloud, CloudError> {
    let (projector, points, z_range_m) = (schema.crs.projector()?, pile.points, place::z_range_m(&schema, extent));
    let [x_unit, y_unit] = projector.metres_per_unit(place::bounds_of(&schema, &projector, extent)?.centre());
    let units = [x_unit, y_unit, schema.crs.metres_per_z_unit()];
    let metres_per_step @ [x_step, y_step, _] = [0, 1, 2].map(|axis| schema.scale[axis] * units[axis]);
    let side_m = |axis: usize| (f64::from(extent[1][axis]) - f64::from(extent[0][axis]) + 1.0) * metres_per_step[axis];
    if !(0..3).all(|axis| side_m(axis) < MAX_SIDE_M) {
        return Err(CloudError::misplaced(&schema.crs));
    }

    let builder = Builder { schema: &schema, projector: &projector, items: patch::items(&schema)?, workspace, points };
    let mut tracer = Tracer::new(&schema, extent, points, [x_step, y_step]);
    let top = builder.spread(Cube::around(extent, metres_per_step), pile, |records| {
        tracer.add(records);
        workspace.advance(Step::Spread, records.len() / schema.record_bytes(), points);
    })?;
    let (ground, tree) = rayon::join(|| tracer.finish(&projector), || builder.finish(top));
    let mut tree = tree?;
    tree.sort_by_key(|(node, _)| node.level);
    let (nodes, patches) = tree.into_iter().unzip();
    let (footprint, bounds) = ground.ok_or_else(|| CloudError::misplaced(&schema.crs))?;
    let index = CloudIndex { schema, nodes, extent };
    index.check()?;
    Ok(SealedCloud { index, patches, footprint, bounds, z_range_m })
}
