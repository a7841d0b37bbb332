//! The terrain, and what lies flat on it: streets, fields, a river and a football pitch.

use fastrand::Rng;

use super::{
    DEPTH_M, WIDTH_M, between, ease, mix, noise,
    sketch::{Class, Colour, Dot, Sketch, tinted},
    steps,
};

/// The streets that run north, and those that run east.
pub(super) const AVENUES: [f32; 5] = [70.0, 140.0, 210.0, 280.0, 350.0];
pub(super) const STREETS: [f32; 4] = [50.0, 118.0, 186.0, 254.0];
/// The street that runs on out of town, over the bridge.
const MAIN_STREET: f32 = STREETS[1];
pub(super) const KERB_M: f32 = 3.6;
pub(super) const PAVEMENT_M: f32 = 5.4;
/// Blocks, as avenue and street numbers, that hold no houses.
pub(super) const PITCH: (usize, usize) = (3, 0);
pub(super) const SQUARE: (usize, usize) = (1, 1);

pub(super) fn river_distance(x: f32, y: f32) -> f32 {
    (x - 408.0 - 16.0 * (y / 52.0).sin()).abs()
}

/// It goes on beyond the plan, where the town's valley rises to ridges.
pub(super) fn height(x: f32, y: f32) -> f32 {
    let hill = |cx: f32, cy: f32, radius: f32| (-((x - cx).powi(2) + (y - cy).powi(2)) / radius.powi(2)).exp();
    let hills = 30.0 * hill(10.0, 340.0, 105.0) + 13.0 * hill(230.0, 365.0, 75.0) + 7.0 * hill(0.0, 30.0, 60.0);
    // Both of these stand higher above the town than a survey flies.
    let peaks = 58.0 * hill(125.0, 345.0, 46.0) + 72.0 * hill(492.0, 235.0, 50.0);
    let beyond = (-x).max(x - WIDTH_M).max(0.0).hypot((-y).max(y - DEPTH_M).max(0.0));
    let rough = |size: f32| noise(x + 3000.0, y + 3000.0, size);
    let crests = 1.0 - (2.0 * rough(610.0) - 1.0).abs();
    let ridges = (40.0 + 150.0 * ease(crests) + 60.0 * rough(230.0) + 14.0 * rough(70.0)) * ease(beyond / 620.0);
    let land = 3.0 + hills + peaks + ridges * ease(river_distance(x, y) / 420.0) + 2.4 * noise(x, y, 90.0);
    let bank = ease((river_distance(x, y) - 10.0) / 16.0);
    mix(0.0, land, bank)
}

/// The distance to the middle of the nearest street, and the distance along that street.
pub(super) fn street_distance(x: f32, y: f32) -> (f32, f32) {
    let past = |at: f32, first: f32, last: f32| (first - at).max(at - last).max(0.0);
    let avenues = AVENUES.iter().enumerate().map(|(number, avenue)| {
        let beyond = if number == 2 { past(y, 0.0, STREETS[3]) } else { past(y, STREETS[0], STREETS[3]) };
        ((x - avenue).hypot(beyond), y)
    });
    let streets = STREETS.iter().map(|&street| {
        ((y - street).hypot(if street == MAIN_STREET { 0.0 } else { past(x, AVENUES[0], AVENUES[4]) }), x)
    });
    avenues.chain(streets).fold((f32::MAX, 0.0), |nearest, next| if next.0 < nearest.0 { next } else { nearest })
}

/// The place relative to the middle of a block.
pub(super) fn in_block((avenue, street): (usize, usize), x: f32, y: f32) -> Option<(f32, f32)> {
    let (dx, dy) =
        (x - (AVENUES[avenue] + AVENUES[avenue + 1]) / 2.0, y - (STREETS[street] + STREETS[street + 1]) / 2.0);
    (dx.abs() < 35.0 && dy.abs() < 34.0).then_some((dx, dy))
}

pub(super) fn is_field(x: f32, y: f32) -> bool {
    y < 36.0 && (60.0..365.0).contains(&x) && (x - 60.0) % 76.0 > 4.0
}

fn pitch(dx: f32, dy: f32) -> Option<Colour> {
    let (half_length, half_width, line) = (26.0, 18.0, |distance: f32| distance.abs() < 0.22);
    let edge = (dx.abs() - half_length).max(dy.abs() - half_width);
    let penalty_area = (half_length - 8.0 - dx.abs()).max(dy.abs() - 9.0);
    let marked = line(edge) || (edge < 0.0 && (line(dx) || line(dx.hypot(dy) - 5.5) || line(penalty_area)));
    let mown = if (dx / 4.3).floor() % 2.0 == 0.0 { 1.0 } else { 0.9 };
    (edge < 2.0).then(|| if marked { [235.0; 3] } else { tinted([84.0, 142.0, 70.0], mown) })
}

/// The colour, class and height above the terrain of the ground at a place.
pub(super) fn surface(x: f32, y: f32) -> (Colour, Class, f32) {
    let ((street, along), river) = (street_distance(x, y), river_distance(x, y));
    if street < PAVEMENT_M {
        // The bridge keeps the street level while the land dips to the river.
        let deck = if river < 26.0 { (3.0 + 2.4 * noise(x, y, 90.0) - height(x, y)).max(0.0) } else { 0.0 };
        return match street {
            _ if street > KERB_M => ([172.0, 168.0, 160.0], Class::Road, deck + 0.12),
            _ if street < 0.2 && along % 7.0 < 3.0 => ([228.0, 226.0, 214.0], Class::Road, deck),
            _ => (tinted([92.0, 94.0, 99.0], 0.94 + 0.12 * noise(x, y, 6.0)), Class::Road, deck),
        };
    }
    if river < 11.5 {
        return (tinted([58.0, 104.0, 134.0], 0.8 + river / 60.0 + 0.12 * noise(x * 2.0, y, 5.0)), Class::Water, 0.1);
    }
    let plain = if river < 13.5 {
        Some([168.0, 156.0, 124.0])
    } else if is_field(x, y) {
        let crop = [[196.0, 174.0, 96.0], [128.0, 98.0, 72.0], [150.0, 166.0, 78.0], [204.0, 186.0, 120.0]];
        Some(tinted(crop[((x - 60.0) / 76.0) as usize % 4], 0.93 + 0.07 * (y * 2.6).sin()))
    } else if let Some((dx, dy)) = in_block(SQUARE, x, y) {
        (dx.abs().max(dy.abs()) < 22.0 || dx.abs().min(dy.abs()) < 2.0).then_some([190.0, 178.0, 158.0])
    } else {
        in_block(PITCH, x, y).and_then(|(dx, dy)| pitch(dx, dy))
    };
    let dryness = 0.65 * noise(x, y, 34.0) + 0.35 * noise(x, y, 5.0);
    let grass = [mix(88.0, 140.0, dryness), mix(126.0, 152.0, dryness), mix(62.0, 84.0, dryness)];
    (plain.unwrap_or(grass), Class::Ground, 0.0)
}

pub(super) fn lay(sketch: &mut Sketch, rng: &mut Rng) {
    for y in steps(0.0, DEPTH_M) {
        for x in steps(0.0, WIDTH_M) {
            if !sketch.is_built_on(x, y) {
                let (colour, class, z) = surface(x, y);
                let colour = tinted(colour, if class == Class::Ground { between(rng, 0.97, 1.03) } else { 1.0 });
                sketch.add(Dot { at: [x, y, z], normal: [0.0, 0.0, 1.0], colour, class });
            }
        }
    }
}

/// Strips the slope of its trees, and leaves bare earth.
pub(super) fn slide(sketch: &mut Sketch) {
    const SCAR: [f32; 2] = [128.0, 316.0];
    sketch.keep(|_, dot| {
        let [x, y, _] = dot.at;
        let rise = crate::slide::rise_m([x - SCAR[0], y - SCAR[1]].map(f64::from)) as f32;
        if rise != 0.0 {
            dot.at[2] += rise * (0.9 + 0.2 * noise(x, y, 3.0));
            dot.colour = tinted([142.0, 108.0, 76.0], 0.8 + 0.35 * noise(x, y, 2.0));
        }
        rise == 0.0 || dot.class != Class::Tree
    });
}
