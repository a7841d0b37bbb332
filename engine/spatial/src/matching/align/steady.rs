//! Telling the ground that has stayed from ground that has risen or sunk as a whole.
//!
//! Where a third of the ground has slid, a tilt that is wrong everywhere can leave smaller gaps than the right one. So the
//! gaps are gathered in blocks, and the tilt is chosen that fits the better half of those best.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use super::{
    evenly, median,
    pose::Pose,
    stage::{Pair, Probe, Stage},
};

const BLOCKS: f64 = 250.0;
const LEAST_BLOCKS: usize = 20;
const LEAST_PAIRS: usize = 8;
const TRIES: usize = 200;
/// A block has moved if it lies this many times the usual distance from the others' plane, and further than this.
const MOVED: (f64, f64) = (6.0, 0.08);

/// The pose levelled on the ground that has stayed, and the probes on that ground. `None` if all has stayed.
pub(super) fn steadied(stage: &Stage<'_>, pose: Pose, pairs: &[Pair], common_m2: f64) -> Option<(Pose, Vec<Probe>)> {
    let side_m = (common_m2 / BLOCKS.min(pairs.len() as f64 / 30.0)).sqrt().max(3.0 * stage.spacing_m());
    let block_of = |at: DVec3| (at.truncate() / side_m).floor().as_ivec2().to_array();
    let mut rises = BTreeMap::<_, (DVec3, Vec<f64>)>::new();
    for gap in pairs.iter().map(|pair| pair.gap).filter(|gap| gap.normal.z > 0.5) {
        let (sum, own) = rises.entry(block_of(gap.at)).or_default();
        *sum += gap.at;
        own.push(gap.width_m / gap.normal.z);
    }
    let blocks = rises.into_iter().filter(|(_, (_, own))| own.len() >= LEAST_PAIRS).map(|(block, (sum, own))| {
        let [_, upright] = pose.effects(sum / own.len() as f64, DVec3::Z);
        (block, upright, median(own))
    });
    let blocks = Vec::from_iter(blocks);
    if blocks.len() < LEAST_BLOCKS {
        return None;
    }

    let miss_m = |step: DVec3, (_, upright, rise_m): &([i32; 2], DVec3, f64)| (rise_m + upright.dot(step)).abs();
    let usual_m = |step: DVec3| median(blocks.iter().map(|block| miss_m(step, block)).collect());
    let through_three = evenly(blocks.len().pow(3), TRIES).map(|number| {
        let three = [1, blocks.len(), blocks.len().pow(2)].map(|unit| &blocks[number / unit % blocks.len()]);
        -(DMat3::from_cols(three[0].1, three[1].1, three[2].1).transpose().inverse()
            * DVec3::from(three.map(|block| block.2)))
    });
    let tried = through_three.filter(|step| step.is_finite()).chain([DVec3::ZERO]).map(|step| (usual_m(step), step));
    let (usual_m, step) = tried.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let moved = Vec::from_iter(
        blocks.iter().filter(|block| miss_m(step, block) > (MOVED.0 * usual_m).max(MOVED.1)).map(|block| block.0),
    );
    // A few blocks cannot tilt the rest, and their pairs count for little.
    if moved.len() < blocks.len() / 25 + 1 {
        return None;
    }
    let stayed = pairs.iter().filter(|pair| moved.binary_search(&block_of(pair.gap.at)).is_err());
    Some((pose.stepped(DVec3::ZERO, step), stayed.map(|pair| pair.probe).collect()))
}
