//! The top of the octree, for a cloud that may not fit in memory.
//!
//! The points pass once through the upper nodes, which keep theirs as they would in memory. The rest fall into piles
//! that are small enough to be cut one at a time. The patches are the same as if all had been done in memory.

use super::{
    CloudError,
    octree::{Builder, Cube, LEAF_POINTS, MIN_PATCH_POINTS, Patches, Records, Sieve, family},
    pile::{Pile, SAMPLE_STEP},
};

/// A larger pile is spread before it is cut.
const MAX_PILE_BYTES: usize = 32 << 20;
/// Each pile holds back this much, to write it in one piece.
const PENDING_BYTES: usize = 240 << 10;
/// No pass aims at piles of less than this part of its points, which bounds their number. Another pass follows.
const MAX_SHARES: u64 = 128;

pub(super) struct Branch {
    cube: Cube,
    /// Records that this node keeps, or that are yet to go on its pile.
    pending: Vec<u8>,
    rest: Rest,
}

enum Rest {
    Children(Sieve, Vec<Branch>),
    Pile(Pile),
}

impl Branch {
    /// Empty nodes, down to where a sample says that a cube has at most `most` points.
    fn plan(cube: Cube, sample: Vec<[i32; 3]>, most: u64, is_top: bool) -> Self {
        let rest = if cube.can_split() && (is_top || (sample.len() * SAMPLE_STEP) as u64 > most) {
            let mut octants = <[Vec<_>; 8]>::default();
            sample.into_iter().for_each(|point| octants[cube.locate(point).1].push(point));
            let children =
                (0..).zip(octants).map(|(octant, sample)| Self::plan(cube.child(octant), sample, most, false));
            Rest::Children(Sieve::new(cube), children.collect())
        } else {
            Rest::Pile(Pile::default())
        };
        Self { cube, pending: Vec::new(), rest }
    }

    fn add(&mut self, builder: &Builder<'_>, records: Records<'_>, points: &[u32]) -> Result<(), CloudError> {
        match &mut self.rest {
            Rest::Children(sieve, children) => {
                let (kept, octants) = sieve.sift(records, points);
                records.copy(&kept, &mut self.pending);
                let mut reached = children.iter_mut().zip(octants).filter(|(_, points)| !points.is_empty());
                reached.try_for_each(|(child, points)| child.add(builder, records, &points))
            }
            Rest::Pile(pile) => {
                records.copy(points, &mut self.pending);
                if self.pending.len() < PENDING_BYTES {
                    return Ok(());
                }
                pile.add(std::mem::take(&mut self.pending), builder.schema, builder.workspace)
            }
        }
    }
}

impl Builder<'_> {
    fn most_in_memory(&self) -> u64 {
        let bytes = (self.workspace.memory_bytes() / 8).min(MAX_PILE_BYTES);
        (bytes / self.schema.record_bytes()).max(2 * LEAF_POINTS) as u64
    }

    /// Spreads a pile over a cube. Meanwhile `observe` sees each block, on another thread.
    pub(super) fn spread(
        &self,
        cube: Cube,
        pile: Pile,
        mut observe: impl FnMut(&[u8]) + Send,
    ) -> Result<Branch, CloudError> {
        let most = self.most_in_memory();
        // A sample is rough, so the plan leaves a margin.
        let aim = (most * 3 / 4).max(pile.points / MAX_SHARES);
        let mut top = Branch::plan(cube, pile.sample, aim, pile.points > most);
        let mut blocks = pile.blocks.into_iter().map(|block| block.take());
        let mut next = blocks.next();
        while let Some(block) = next.transpose()? {
            let records = Records::new(&block, self.schema);
            let observe_and_fetch = || {
                observe(&block);
                blocks.next()
            };
            let added;
            (added, next) = rayon::join(|| top.add(self, records, &records.numbers()), observe_and_fetch);
            added?;
        }
        Ok(top)
    }

    pub(super) fn finish(&self, Branch { cube, mut pending, rest }: Branch) -> Result<Patches, CloudError> {
        let cut = |bytes: &[u8]| {
            let records = Records::new(bytes, self.schema);
            self.build(cube, records, records.numbers())
        };
        match rest {
            Rest::Children(_, mut children) => {
                for child in &mut children {
                    if let Rest::Pile(pile) = &mut child.rest
                        && pile.points as usize + child.pending.len() / self.schema.record_bytes() < MIN_PATCH_POINTS
                    {
                        pending.extend(std::mem::take(pile).into_records(self.schema)?);
                        pending.append(&mut child.pending);
                    }
                }
                if pending.is_empty() {
                    return Ok(Vec::new());
                }
                family(|| self.patch(cube, &pending), children, |_, child| self.finish(child))
            }
            Rest::Pile(mut pile) => {
                pile.add(pending, self.schema, self.workspace)?;
                if pile.points <= self.most_in_memory() {
                    cut(&pile.into_records(self.schema)?)
                } else if cube.can_split() {
                    self.finish(self.spread(cube, pile, |_| {})?)
                } else {
                    let duplicates = pile.blocks.into_iter().map(|block| cut(&block.take()?));
                    Ok(duplicates.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
                }
            }
        }
    }
}
