//! The order in which to fly lanes, and the direction of each.

use geo::Coord;

use super::{Airspace, distance, least};

/// Trying every start and every reversal takes time by the cube of the lanes' number. Past this, one guess must do.
const MAX_TUNED_LANES: usize = 80;

/// The lanes, turned and ordered so that the joins between them are short.
pub(super) fn short(airspace: &Airspace, lanes: &[[Coord; 2]], from: Coord) -> Vec<[Coord; 2]> {
    // A tour lists the ends at which lanes are entered. End `n` is on lane `n / 2`, whose other end is `n ^ 1`.
    let ends = lanes.concat();
    let tour = if lanes.len() > MAX_TUNED_LANES {
        nearest_first(0, ends.len(), &|a, b| airspace.rough_distance(ends[a], ends[b]))
    } else {
        let joins = Vec::from_iter(ends.iter().flat_map(|a| ends.iter().map(|b| airspace.rough_distance(*a, *b))));
        let join = |a: usize, b: usize| joins[a * ends.len() + b];
        let tours =
            Vec::from_iter((0..ends.len()).map(|start| untangled(nearest_first(start, ends.len(), &join), &join)));
        let length = |tour: &Vec<usize>| {
            distance(from, ends[tour[0]]) + tour.windows(2).map(|pair| join(pair[0] ^ 1, pair[1])).sum::<f64>()
        };
        least(&tours, length).map(|best| tours[best].clone()).unwrap_or_default()
    };
    tour.into_iter().map(|end| [ends[end], ends[end ^ 1]]).collect()
}

fn nearest_first(start: usize, ends: usize, join: &impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let (mut open, mut tour, mut next) = (Vec::from_iter(0..ends), Vec::new(), Some(start));
    while let Some(entry) = next {
        tour.push(entry);
        open.retain(|end| end / 2 != entry / 2);
        next = least(&open, |&end| join(entry ^ 1, end)).map(|best| open[best]);
    }
    tour
}

/// Flies a run of lanes backwards wherever that is shorter (2-opt).
fn untangled(mut tour: Vec<usize>, join: &impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let count = tour.len();
    for (first, last) in (0..3).flat_map(|_| (1..count).flat_map(|first| (first..count).map(move |last| (first, last))))
    {
        let around =
            |entry, exit| join(tour[first - 1] ^ 1, entry) + tour.get(last + 1).map_or(0.0, |&next| join(exit, next));
        if around(tour[last] ^ 1, tour[first]) < around(tour[first], tour[last] ^ 1) - 0.01 {
            tour[first..=last].reverse();
            tour[first..=last].iter_mut().for_each(|end| *end ^= 1);
        }
    }
    tour
}
