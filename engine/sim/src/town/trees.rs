//! Spruce on the hills, and broadleaves in gardens and along the river.

use std::f32::consts::TAU;

use fastrand::Rng;

use super::{
    DEPTH_M, STEP_M, WIDTH_M, between, land, noise, pick,
    sketch::{Class, Colour, Dot, Sketch, tinted},
    steps,
};

const LEAVES: [Colour; 5] =
    [[70.0, 116.0, 52.0], [88.0, 132.0, 56.0], [60.0, 104.0, 54.0], [104.0, 138.0, 58.0], [158.0, 146.0, 60.0]];
const NEEDLES: Colour = [46.0, 86.0, 58.0];
const BARK: Colour = [92.0, 72.0, 54.0];
/// One tree at most stands in each square of this size.
const PLOT_M: f32 = 7.0;

pub(super) fn plant(sketch: &mut Sketch, rng: &mut Rng) {
    for (row, column) in
        (0..(DEPTH_M / PLOT_M) as u32).flat_map(|row| (0..(WIDTH_M / PLOT_M) as u32).map(move |column| (row, column)))
    {
        let [x, y] = [column, row].map(|plot| (plot as f32 + rng.f32()) * PLOT_M);
        let (street, river) = (land::street_distance(x, y).0, land::river_distance(x, y));
        let by_a_wall = [(-4.0, 0.0), (4.0, 0.0), (0.0, -4.0), (0.0, 4.0)]
            .iter()
            .any(|(dx, dy)| sketch.is_built_on(x + dx, y + dy));
        let kept_clear = land::is_field(x, y)
            || land::in_block(land::PITCH, x, y).is_some_and(|(_, dy)| dy.abs() < 23.0)
            || land::in_block(land::SQUARE, x, y).is_some_and(|(dx, dy)| dx.abs().max(dy.abs()) < 23.0);
        let forest = street > 26.0 && !(60.0..430.0).contains(&x) || y > 282.0 && x < 380.0;
        let chance = match () {
            _ if street < land::PAVEMENT_M + 1.0 || river < 16.0 || by_a_wall || kept_clear => 0.0,
            _ if forest => 2.2 * noise(x, y, 60.0) - 0.4,
            _ if river < 27.0 => 0.45,
            _ => 0.2,
        };
        if rng.f32() < chance {
            let spruce = forest && rng.f32() < 0.75;
            tree(sketch, rng, [x, y], spruce);
        }
    }
}

fn tree(sketch: &mut Sketch, rng: &mut Rng, [x, y]: [f32; 2], spruce: bool) {
    let radius = between(rng, 2.2, if spruce { 3.2 } else { 4.2 });
    let (foot, crown) = if spruce { (1.5, radius * between(rng, 3.6, 4.8)) } else { (2.0, radius * 1.9) };
    let colour = if spruce { tinted(NEEDLES, between(rng, 0.85, 1.25)) } else { pick(rng, LEAVES) };
    for z in steps(0.0, foot + 0.5) {
        sketch.add(Dot { at: [x, y, z], normal: [0.0, -1.0, 0.0], colour: BARK, class: Class::Tree });
    }
    // Rings from the bottom of the crown to its top, at even steps along its outline.
    let outline = if spruce { crown } else { crown * 1.6 };
    for share in steps(0.0, outline).map(|along| along / outline) {
        let (sin, cos) = (share * TAU / 2.0).sin_cos();
        let (ring, up, z) = if spruce { (1.0 - share, 0.35, share) } else { (sin, -cos, (1.0 - cos) / 2.0) };
        let count = (TAU * radius * ring / STEP_M).ceil().max(1.0);
        for angle in (0..count as u32).map(|step| step as f32 / count * TAU) {
            let (north, east) = angle.sin_cos();
            let lump = noise(x + east * radius * ring + z * 9.0, y + north * radius * ring, 1.3);
            let out = radius * ring * (0.78 + 0.36 * lump);
            let (at, normal) =
                ([x + east * out, y + north * out, foot + z * crown], [east * ring, north * ring, up + 0.2]);
            sketch.add(Dot { at, normal, colour: tinted(colour, 0.8 + 0.4 * lump), class: Class::Tree });
        }
    }
}
