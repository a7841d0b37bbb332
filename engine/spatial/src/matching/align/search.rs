//! Where to start: every shift and heading within reach is tried, on maps of the two scans' slopes.
//!
//! Slopes do not depend on the height, and a tilt changes them all alike, so neither need be known yet.

use glam::{DQuat, DVec3, Vec2};
use rayon::prelude::*;

use super::{
    GREATEST_TURN, evenly,
    pose::Pose,
    relief::{Likeness, Relief},
    stage::Stage,
};

const SAMPLES: usize = 1200;
const MOST_SHIFT_STEPS: f64 = 16.0;
const MOST_TURN_STEPS: f64 = 5.0;
const STARTS: usize = 3;
/// Beside a start with this likeness, only those with this share of it are tried.
const PLAIN_LIKENESS: f32 = 30.0;
const RIVAL_SHARE: f32 = 0.6;
/// Starts lie at least this many cells apart.
const APART_CELLS: f64 = 2.5;

/// The likeliest few, and unless one of them is plainly right, the pose in which the scan lies. Their heights and tilts are
/// still to be found.
pub(super) fn starts(stage: &Stage<'_>, reach_m: f64, still: Pose) -> Vec<Pose> {
    let least_cell_m = (1.4 * stage.spacing_m()).max(reach_m / MOST_SHIFT_STEPS);
    let [own, other] =
        stage.surfaces.each_ref().map(|surface| Relief::of(surface.points.iter().copied(), stage.site, least_cell_m));
    // A steep slope counts no more than a moderate one.
    let slope = |relief: &Relief, cell: usize| Some(relief.normal(cell)?.truncate().as_vec2());
    let known = Vec::from_iter((0..own.cell_count()).filter_map(|cell| Some((own.place(cell), slope(&own, cell)?))));
    let samples = Vec::from_iter(evenly(known.len(), SAMPLES).map(|number| known[number]));
    let slopes = Vec::from_iter((0..other.cell_count()).map(|cell| slope(&other, cell).unwrap_or(Vec2::NAN)));
    let (cell_m, [columns, rows]) = (other.cell_m, other.size);
    let likeness = |samples: &[([i32; 2], Vec2)], [east, north]: [i32; 2]| {
        let mut likeness = Likeness::default();
        for ([column, row], own) in samples {
            let [column, row] = [(column + east) as usize, (row + north) as usize];
            if column < columns && row < rows && !slopes[row * columns + column].x.is_nan() {
                likeness.add(*own, slopes[row * columns + column]);
            }
        }
        likeness.score()
    };

    let turn_steps = (GREATEST_TURN * 1.5 * still.radius_m / cell_m).round().min(MOST_TURN_STEPS) as i32;
    let shift_steps = (reach_m / cell_m).ceil() as i32;
    let tries = (-turn_steps..=turn_steps).into_par_iter().flat_map_iter(|step| {
        let turned = Pose {
            rotation: DQuat::from_rotation_z(GREATEST_TURN * f64::from(step) / f64::from(turn_steps.max(1))),
            ..still
        };
        let cell = |at: DVec3| ((turned.moved(at).truncate() + stage.site.half) / cell_m).floor().as_ivec2().to_array();
        let samples = Vec::from_iter(samples.iter().map(|(at, slope)| (cell(*at), *slope)));
        let shifts = (-shift_steps..=shift_steps).flat_map(|y| (-shift_steps..=shift_steps).map(move |x| [x, y]));
        let within_reach = shifts.filter(|[x, y]| x * x + y * y <= shift_steps * (shift_steps + 1));
        Vec::from_iter(within_reach.map(|shift @ [x, y]| {
            (likeness(&samples, shift), Pose { shift: DVec3::new(x.into(), y.into(), 0.0) * cell_m, ..turned })
        }))
    });
    let mut tries: Vec<_> = tries.filter(|(likeness, _)| *likeness > 0.0).collect();
    tries.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut starts, best) = (Vec::<Pose>::new(), tries.first().map_or(0.0, |(likeness, _)| *likeness));
    let least = if best > PLAIN_LIKENESS { RIVAL_SHARE * best } else { 0.0 };
    for (_, pose) in tries.into_iter().take_while(|(likeness, _)| *likeness > least) {
        if starts.len() < STARTS && starts.iter().all(|start| start.shift.distance(pose.shift) > APART_CELLS * cell_m) {
            starts.push(pose);
        }
    }
    starts.extend((best <= PLAIN_LIKENESS).then_some(still));
    starts
}
