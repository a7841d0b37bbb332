//! Survey paths, judged by sampling: nothing of a region is missed, and nothing outside it is flown over.

use muster_spatial::{
    LocalFrame, LonLat, Region,
    survey::{Lanes, OVERLAP, Survey},
};

pub(crate) fn frame() -> LocalFrame {
    LocalFrame::at(LonLat { lon: 15.57, lat: 58.39 })
}

/// An outline and its holes, in metres.
pub(crate) fn region(frame: &LocalFrame, rings: &[&[[f64; 2]]]) -> Region {
    let ring = |ring: &&[[f64; 2]]| ring.iter().map(|at| frame.lon_lat_from(*at)).collect();
    Region::from_rings(&[rings.iter().map(ring).collect()]).unwrap()
}

fn distance_to_leg(at: [f64; 2], [from, to]: [[f64; 2]; 2]) -> f64 {
    let [leg, offset] = [to, at].map(|end| [end[0] - from[0], end[1] - from[1]]);
    let along =
        ((offset[0] * leg[0] + offset[1] * leg[1]) / (leg[0].powi(2) + leg[1].powi(2)).max(1e-18)).clamp(0.0, 1.0);
    (offset[0] - along * leg[0]).hypot(offset[1] - along * leg[1])
}

/// Checks a region's path, and returns it in metres.
fn checked_path(frame: &LocalFrame, region: &Region, swath_m: f64) -> Vec<[f64; 2]> {
    let lanes = Lanes { swath_m, overlap: OVERLAP };
    let survey = Survey::new(region, &Region::default(), lanes).unwrap().unwrap();
    check(frame, region, swath_m, &survey.paths(frame.lon_lat_from([-20.0, -20.0])).concat())
}

pub(crate) fn check(frame: &LocalFrame, region: &Region, swath_m: f64, path: &[LonLat]) -> Vec<[f64; 2]> {
    let (path, inside) = (Vec::from_iter(path.iter().map(|place| frame.local_from(*place))), region.tester());
    let legs = Vec::from_iter(path.iter().zip(path.iter().skip(1).chain(path.last())).map(|(from, to)| [*from, *to]));
    for [from, to] in &legs {
        let at = |step: u32| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / 200.0);
        let stray = (0..=200).map(at).find(|at| !inside(frame.lon_lat_from(*at)));
        assert_eq!(stray, None, "the leg from {from:?} to {to:?} leaves {}", region.wkt());
    }
    let grid = (0..150 * 150).map(|cell| [cell % 150, cell / 150].map(|step| f64::from(step) * 4.1 - 300.0));
    let corners = region.rings().flatten().map(|corner| frame.local_from(corner));
    for at in grid.filter(|at| inside(frame.lon_lat_from(*at))).chain(corners) {
        assert!(
            legs.iter().any(|leg| distance_to_leg(at, *leg) <= swath_m / 2.0),
            "{at:?} is missed in {}",
            region.wkt()
        );
    }
    path
}

pub(crate) const U: [[f64; 2]; 8] = [
    [0.0, 0.0],
    [200.0, 0.0],
    [200.0, 180.0],
    [140.0, 180.0],
    [140.0, 50.0],
    [60.0, 50.0],
    [60.0, 180.0],
    [0.0, 180.0],
];

#[test]
fn every_leg_over_a_u_stays_inside_and_little_is_flown_twice() {
    let region = region(&frame(), &[&U]);
    let path = checked_path(&frame(), &region, 20.0);
    let length: f64 = path.windows(2).map(|leg| (leg[1][0] - leg[0][0]).hypot(leg[1][1] - leg[0][1])).sum();
    assert!(length < 1.6 * region.area_m2() / (20.0 * (1.0 - OVERLAP)), "{length} m");
}

#[test]
fn lanes_over_a_field_of_59_5_m_are_centred() {
    let path =
        checked_path(&frame(), &region(&frame(), &[&[[0.0, 0.0], [59.5, 0.0], [59.5, 200.0], [0.0, 200.0]]]), 20.0);
    let [west, east] = [f64::min, f64::max].map(|pick| path.iter().map(|at| at[0]).reduce(pick).unwrap());
    assert!(path.len() == 8 && (west - (59.5 - east)).abs() < 0.05, "{path:?}");
}

#[test]
fn jagged_regions_with_holes_are_covered_from_inside_even_across_the_antimeridian() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let frame = if seed % 8 == 0 { LocalFrame::at(LonLat { lon: 179.9999, lat: -17.0 }) } else { frame() };
        let mut star = |corners: u32, [least, most]: [f64; 2]| {
            Vec::from_iter((0..corners).map(|corner| {
                let (sin, cos) =
                    (std::f64::consts::TAU * (f64::from(corner) + 0.5 * rng.f64()) / f64::from(corners)).sin_cos();
                let radius = least + (most - least) * rng.f64();
                [radius * cos, radius * sin]
            }))
        };
        let (outline, hole) = (star(6 + seed as u32, [90.0, 290.0]), star(5, [15.0, 55.0]));
        checked_path(&frame, &region(&frame, &[&outline, &hole]), [12.0, 40.0, 80.0][seed as usize % 3]);
    }
    checked_path(&frame(), &region(&frame(), &[&[[0.0, 0.0], [2.0, 0.0], [0.0, 1.5]]]), 40.0);
}

#[test]
fn a_region_is_divided_by_weight_with_each_strip_on_its_drones_side() {
    let (frame, whole) = (frame(), region(&frame(), &[&U]));
    let strips = whole.divide(&[(frame.lon_lat_from([500.0, 0.0]), 1.0), (frame.lon_lat_from([0.0, 0.0]), 3.0)]);
    for (strip, share) in strips.iter().zip([0.25, 0.75]) {
        assert!((strip.area_m2() / whole.area_m2() - share).abs() < 1e-3);
    }
    assert!(
        strips[0].contains(frame.lon_lat_from([199.0, 9.0])) && strips[0].intersection(&strips[1]).area_m2() < 0.01
    );
    assert!(whole.uncovered_by(&strips).is_empty(), "the seam is no gap");
    assert!((whole.uncovered_by(&strips[..1]).area_m2() - strips[1].area_m2()).abs() < 1.0);
}
