//! People lying in the open, waiting to be found.

use fastrand::Rng;

use super::{
    between, pick,
    sketch::{Class, Dot, Sketch, bent},
};

/// Each lies on the first open ground east of one of these places.
const PLACES: [[f32; 2]; 7] =
    [[96.0, 121.0], [183.0, 256.0], [262.0, 188.0], [312.0, 86.0], [349.0, 226.0], [372.0, 204.0], [444.0, 172.0]];
const JACKETS: [[f32; 3]; 3] = [[255.0, 96.0, 16.0], [226.0, 30.0, 44.0], [250.0, 214.0, 30.0]];
const TROUSERS: [f32; 3] = [36.0, 52.0, 104.0];
const SKIN: [f32; 3] = [226.0, 176.0, 140.0];
const STEP_M: f32 = 0.06;

/// Returns where they are, in the town's coordinate system.
pub(super) fn lay(sketch: &mut Sketch, rng: &mut Rng) -> Vec<[f64; 2]> {
    let place = |[west, y]: [f32; 2]| {
        let roomy = |x: &f32| (0..25).all(|cell| sketch.is_open(x + (cell % 5 - 2) as f32, y + (cell / 5 - 2) as f32));
        let x = (0..40).map(|step| west + step as f32).find(roomy)?;
        let (jacket, (sin, cos)) = (pick(rng, JACKETS), between(rng, 0.0, std::f32::consts::TAU).sin_cos());
        // From, to, half the width, and the colour: legs, arms, trunk and head.
        let limbs = [
            ([0.0, -0.1], [-0.85, -0.25], 0.09, TROUSERS),
            ([0.0, 0.1], [-0.85, 0.18], 0.09, TROUSERS),
            ([0.5, -0.2], [0.85, -0.6], 0.06, jacket),
            ([0.5, 0.2], [0.1, 0.55], 0.06, jacket),
            ([0.08, 0.0], [0.45, 0.0], 0.2, jacket),
            ([0.78, 0.0], [0.8, 0.0], 0.11, SKIN),
        ];
        for [u, v] in (0..34 * 34).map(|cell| [cell % 34, cell / 34].map(|step| step as f32 * STEP_M - 1.0)) {
            let covers = |([a, b], [c, d], half, _): &&([f32; 2], [f32; 2], f32, _)| {
                let along =
                    (((u - a) * (c - a) + (v - b) * (d - b)) / ((c - a).powi(2) + (d - b).powi(2))).clamp(0.0, 1.0);
                (u - a - along * (c - a)).hypot(v - b - along * (d - b)) < *half
            };
            if let Some(&(.., colour)) = limbs.iter().rfind(covers) {
                let at = [x + u * cos - v * sin, y + u * sin + v * cos, 0.35];
                sketch.add(Dot { at, normal: [0.0, 0.0, 1.0], colour, class: Class::Other });
            }
        }
        Some(bent(x, y))
    };
    PLACES.into_iter().filter_map(place).collect()
}
