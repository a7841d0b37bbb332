//! Whether a picture faces as its tags say. Some cameras write the opposite heading, which mirrors every place in it.
//!
//! Two neighbouring pictures are laid on level ground, each as its tags say and turned round. Only the right way matches.

use super::{Pixels, Shot};
use crate::LocalFrame;

/// The cells along a footprint's diagonal, and along the side of the ground that is compared.
const CELLS_ACROSS: f64 = 80.0;
const SIDE: usize = 160;
/// Brightness is taken against the mean of the cells within this many, so that shading across a picture does not count.
const BLUR: isize = 4;
const LEAST_COMMON_CELLS: usize = 700;
/// The best correlation must be this high, and this many times that of the other way round.
const LEAST_FIT: f32 = 0.45;
const LEAST_LEAD: f32 = 1.5;
/// How far apart two cameras must be, as a share of the footprint's diagonal. Closer ones match either way round.
const BASELINES: std::ops::Range<f64> = 0.08..0.7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heading {
    /// No neighbouring picture could tell.
    Unchecked,
    AsTagged,
    Reversed,
}

/// Row by row, with NaN where the picture does not reach.
struct Ground(Vec<f32>);

/// From a spot of the picture, which spans 0 to 1, to the ground between its corners.
fn perspective([a, b, c, d]: [[f64; 2]; 4]) -> impl Fn([f64; 2]) -> [f64; 2] {
    let minus = |p: [f64; 2], q: [f64; 2]| [p[0] - q[0], p[1] - q[1]];
    let cross = |p: [f64; 2], q: [f64; 2]| p[0] * q[1] - p[1] * q[0];
    let (right, bottom, skew) = (minus(b, c), minus(d, c), minus(minus(a, b), minus(d, c)));
    let [g, h] = [cross(skew, bottom), cross(right, skew)].map(|part| part / cross(right, bottom));
    move |[x, y]| {
        [0, 1].map(|i| (a[i] + (b[i] * (1.0 + g) - a[i]) * x + (d[i] * (1.0 + h) - a[i]) * y) / (1.0 + g * x + h * y))
    }
}

impl Ground {
    /// `corners` are in cells from the middle.
    fn of(pixels: &Pixels, corners: [[f64; 2]; 4]) -> Self {
        let (project, mut sums) = (perspective(corners), vec![(0.0, 0.0); SIDE * SIDE]);
        for (pixel, number) in pixels.rgb.as_chunks::<3>().0.iter().zip(0u32..) {
            let spot = [(number % pixels.width, pixels.width), (number / pixels.width, pixels.height)];
            let [x, y] =
                project(spot.map(|(at, all)| (f64::from(at) + 0.5) / f64::from(all))).map(|at| at + SIDE as f64 / 2.0);
            if [x, y].iter().all(|at| (0.0..SIDE as f64).contains(at)) {
                let (sum, count) = &mut sums[y as usize * SIDE + x as usize];
                (*sum, *count) = (*sum + pixel.iter().map(|part| f32::from(*part)).sum::<f32>(), *count + 1.0);
            }
        }
        let plain = Self(sums.into_iter().map(|(sum, count)| sum / count).collect());
        let contrast = |cell: usize| {
            let (x, y) = ((cell % SIDE) as isize, (cell / SIDE) as isize);
            let near = (-BLUR..=BLUR).flat_map(|dy| (-BLUR..=BLUR).map(move |dx| (x + dx, y + dy)));
            let (sum, count) =
                near.filter_map(|(x, y)| plain.at(x, y)).fold((0.0, 0.0), |(sum, n), it| (sum + it, n + 1.0));
            plain.0[cell] - sum / count
        };
        Self((0..SIDE * SIDE).map(|cell| if plain.0[cell].is_nan() { f32::NAN } else { contrast(cell) }).collect())
    }

    fn at(&self, x: isize, y: isize) -> Option<f32> {
        let is_inside = [x, y].iter().all(|at| (0..SIDE as isize).contains(at));
        is_inside.then(|| self.0[y as usize * SIDE + x as usize]).filter(|value| !value.is_nan())
    }

    /// The highest correlation with another that is shifted by up to `reach` cells each way.
    fn fit(&self, other: &Self, reach: isize) -> f32 {
        let cells = (0..(SIDE * SIDE) as isize).map(|cell| (cell % SIDE as isize, cell / SIDE as isize));
        let own = Vec::from_iter(cells.filter_map(|(x, y)| Some((x, y, self.at(x, y)?))));
        let correlation = |(dx, dy): (isize, isize)| {
            let pairs = own.iter().filter_map(|(x, y, a)| Some((*a, other.at(x + dx, y + dy)?)));
            let add = |(n, ab, aa, bb), (a, b): (f32, f32)| (n + 1, ab + a * b, aa + a * a, bb + b * b);
            let (count, both, first, second) = pairs.fold((0, 0.0, 0.0, 0.0), add);
            (count >= LEAST_COMMON_CELLS).then(|| both / f32::sqrt(first * second))
        };
        let shifts = (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy)));
        shifts.filter_map(correlation).fold(0.0, f32::max)
    }
}

impl Shot {
    fn diagonal_m(&self) -> Option<f64> {
        self.footprint.map(|corners| corners[0].distance_m(corners[2]))
    }

    /// Whether another is at a distance from which it could tell this one's heading.
    pub fn can_be_checked_by(&self, other: &Self) -> bool {
        let diagonal_m = self.diagonal_m().filter(|_| other.footprint.is_some());
        diagonal_m.is_some_and(|metres| BASELINES.contains(&(self.place.distance_m(other.place) / metres)))
    }

    /// Pictures of a few hundred pixels will do.
    pub fn check_heading(&self, pixels: &Pixels, other: &Self, other_pixels: &Pixels) -> Heading {
        let Some(diagonal_m) = self.diagonal_m().filter(|_| self.can_be_checked_by(other)) else {
            return Heading::Unchecked;
        };
        let (frame, cell_m) = (LocalFrame::at(self.place), diagonal_m / CELLS_ACROSS);
        let both_ways = |shot: &Self, pixels| {
            let (camera, corners) = (frame.local_from(shot.place), shot.footprint.unwrap_or_default());
            let corner = |place, sign: f64| {
                let at = frame.local_from(place);
                [0, 1].map(|axis| (camera[axis] + sign * (at[axis] - camera[axis])) / cell_m)
            };
            [1.0, -1.0].map(|sign| Ground::of(pixels, corners.map(|place| corner(place, sign))))
        };
        // The ground's true height stretches the distance between the two, and their positions are not exact.
        let reach = (0.3 * self.place.distance_m(other.place) / cell_m) as isize + 3;
        let others = both_ways(other, other_pixels);
        let fit = |own: Ground| others.iter().map(|other| own.fit(other, reach)).fold(0.0, f32::max);
        match both_ways(self, pixels).map(fit) {
            [tagged, reversed] if tagged >= LEAST_FIT.max(LEAST_LEAD * reversed) => Heading::AsTagged,
            [tagged, reversed] if reversed >= LEAST_FIT.max(LEAST_LEAD * tagged) => Heading::Reversed,
            _ => Heading::Unchecked,
        }
    }
}
