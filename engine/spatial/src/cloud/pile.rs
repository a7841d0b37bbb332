//! Point records in file order, as blocks that wait in a workspace.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::{CloudError, Schema, Spooled, Summary, Workspace, index::extent_of};
use crate::capture::Capture;

/// Files are read in blocks of about this size.
pub(super) const BLOCK_BYTES: usize = 1 << 20;
/// One point in this many is noted, to tell where the points are dense without reading them.
pub(super) const SAMPLE_STEP: usize = 509;

#[derive(Default)]
pub(super) struct Pile {
    pub(super) blocks: Vec<Spooled>,
    pub(super) points: u64,
    pub(super) sample: Vec<[i32; 3]>,
}

impl Pile {
    pub(super) fn add(&mut self, records: Vec<u8>, schema: &Schema, workspace: &Workspace) -> Result<(), CloudError> {
        let each = records.chunks_exact(schema.record_bytes());
        self.points += each.len() as u64;
        self.sample.extend(each.step_by(SAMPLE_STEP).map(Schema::integers));
        self.blocks.push(workspace.put(records)?);
        Ok(())
    }

    pub(super) fn into_records(self, schema: &Schema) -> Result<Vec<u8>, CloudError> {
        let mut records = Vec::with_capacity(self.points as usize * schema.record_bytes());
        for block in self.blocks {
            records.extend_from_slice(&block.take()?);
        }
        Ok(records)
    }
}

/// A whole cloud of at least one point, with what only its points can tell.
pub(super) struct PiledCloud {
    pub(super) schema: Schema,
    pub(super) pile: Pile,
    /// The least and greatest stored integers on each axis.
    pub(super) extent: [[i32; 3]; 2],
    /// The greatest value in any colour field.
    pub(super) brightest: u16,
    pub(super) summary: Summary,
    /// When its file says that it was captured, or else written.
    pub(super) file_date: Option<Capture>,
    /// What its reader has passed over or assumed.
    pub(super) warnings: Vec<String>,
}

impl PiledCloud {
    /// `decode` turns each part of a source into records.
    pub(super) fn gather<Part: Send>(
        schema: Schema,
        parts: impl Iterator<Item = Result<Part, CloudError>> + Send,
        decode: impl Fn(Part) -> Result<Vec<u8>, CloudError> + Sync,
        workspace: &Workspace,
    ) -> Result<Self, CloudError> {
        let summary = Summary::new(&schema)?;
        let blocks = map_in_order(parts, |part| {
            let (records, mut pile) = (decode(part)?, Pile::default());
            let each = || records.chunks_exact(schema.record_bytes());
            let extent = extent_of(each().map(Schema::integers));
            let brightest =
                each().filter_map(|record| schema.raw_colour(record)).map(|[r, g, b]| r.max(g).max(b)).max();
            summary.add_records(&schema, &records);
            pile.add(records, &schema, workspace).map(|()| (pile, extent, brightest))
        })?;
        let (mut pile, mut corners, mut brightest) = (Pile::default(), Vec::new(), 0);
        for (block, extent, own_brightest) in blocks.into_iter().filter(|(block, ..)| block.points > 0) {
            pile.points += block.points;
            pile.blocks.extend(block.blocks);
            pile.sample.extend(block.sample);
            corners.extend(extent);
            brightest = brightest.max(own_brightest.unwrap_or(0));
        }
        if pile.points == 0 {
            return Err(CloudError::NoPoints);
        }
        Ok(Self {
            schema,
            pile,
            extent: extent_of(corners.into_iter()),
            brightest,
            summary,
            file_date: None,
            warnings: Vec::new(),
        })
    }
}

/// Works on the parts in parallel, taking each only when a thread is free. Of several errors, it gives the first.
pub(super) fn map_in_order<Part: Send, T: Send>(
    parts: impl Iterator<Item = Result<Part, CloudError>> + Send,
    work: impl Fn(Part) -> Result<T, CloudError> + Sync,
) -> Result<Vec<T>, CloudError> {
    let failed = AtomicBool::new(false);
    let numbered = parts.take_while(|_| !failed.load(Relaxed)).enumerate().par_bridge();
    let work = |part: Result<Part, _>| part.and_then(&work).inspect_err(|_| failed.store(true, Relaxed));
    let mut done: Vec<_> = numbered.map(|(number, part)| (number, work(part))).collect();
    done.sort_unstable_by_key(|(number, _)| *number);
    done.into_iter().map(|(_, outcome)| outcome).collect()
}
