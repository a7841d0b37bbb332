//! Making a cloud ready to be a dataset: its patches, their index, and the ground that it covers.

use std::path::Path;

use super::{
    Cloud, CloudError, CloudIndex, Measures, Placement, Spooled, Workspace,
    octree::{Builder, Cube},
    on_own_threads, patch,
    pile::{BLOCK_BYTES, PiledCloud},
    place, read,
    workspace::Step,
};
use crate::Datum;

/// More than the Earth is round, and little enough that no sum of lengths overflows.
const MAX_SIDE_M: f64 = 1e8;

pub struct SealedCloud {
    pub index: CloudIndex,
    /// One for each node.
    pub patches: Vec<Spooled>,
    pub measures: Measures,
}

impl SealedCloud {
    /// Reads and cuts a file, which may be far larger than the workspace's memory. `datum` overrides the file's.
    pub fn read(
        path: &Path,
        placement: &Placement,
        datum: Option<Datum>,
        workspace: &Workspace,
    ) -> Result<Self, CloudError> {
        let sealed = on_own_threads(|| seal(read::read(path, placement, datum, workspace)?, workspace));
        sealed.map_err(|error| error.in_file(path))
    }
}

impl Cloud {
    /// Cuts the cloud into compressed patches and works out where it lies.
    #[doc(hidden)]
    pub fn seal(&self) -> Result<SealedCloud, CloudError> {
        let (workspace, size) = (Workspace::in_memory(), self.schema.record_bytes());
        let blocks = self.records.chunks(BLOCK_BYTES / size * size).map(Ok);
        on_own_threads(|| {
            seal(PiledCloud::gather(self.schema.clone(), blocks, |block| Ok(block.to_vec()), &workspace)?, &workspace)
        })
    }
}

fn seal(cloud: PiledCloud, workspace: &Workspace) -> Result<SealedCloud, CloudError> {
    let PiledCloud { schema, pile, extent, summary, file_date, warnings, .. } = cloud;
    let (projector, points) = (schema.crs.projector()?, pile.points);
    let measure = || summary.measure(&schema, file_date);
    // Strays may lie nowhere on Earth.
    let bounds =
        place::bounds_of(&schema, &projector, extent).or_else(|_| measure().map(|measures| measures.bounds))?;
    let [x_unit, y_unit] = projector.metres_per_unit(bounds.centre());
    let units = [x_unit, y_unit, schema.crs.metres_per_z_unit()];
    let metres_per_step = [0, 1, 2].map(|axis| schema.scale[axis] * units[axis]);
    let side_m = |axis: usize| (f64::from(extent[1][axis]) - f64::from(extent[0][axis]) + 1.0) * metres_per_step[axis];
    if !(0..3).all(|axis| side_m(axis) < MAX_SIDE_M) {
        return Err(CloudError::misplaced(&schema.crs));
    }

    let builder = Builder { schema: &schema, projector: &projector, items: patch::items(&schema)?, workspace, points };
    let report = |records: &[u8]| workspace.advance(Step::Spread, records.len() / schema.record_bytes(), points);
    let build = || builder.finish(builder.spread(Cube::around(extent, metres_per_step), pile, report)?);
    let (tree, measures) = rayon::join(build, measure);
    let (mut tree, mut measures) = (tree?, measures?);
    measures.warnings.extend(warnings);
    tree.sort_by_key(|(node, _)| node.level);
    let (nodes, patches) = tree.into_iter().unzip();
    let index = CloudIndex { schema, nodes, extent, moved: None };
    index.check()?;
    Ok(SealedCloud { index, patches, measures })
}
