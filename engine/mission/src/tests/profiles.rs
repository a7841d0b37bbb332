//! Paths over terrain, judged against the heights that the terrain was made from.

use std::sync::Arc;

use muster_spatial::{
    LocalFrame,
    flight::{Chart, Ground, Limits, Way, drape},
};

use super::{HOME, drone, east, id, move_east, team::Drones};
use crate::flight::Surroundings;

/// A strip of 2 m cells that runs east from home, with heights by the distance.
fn ground(height: impl Fn(f64) -> Option<f64>) -> Ground {
    let south_west = LocalFrame::at(HOME).lon_lat_from([-100.0, -100.0]);
    Ground::charted([Arc::new(Chart::from_fn(south_west, 2.0, [700, 100], |[x, _]| height(x - 100.0)))])
}

fn over(height: impl Fn(f64) -> Option<f64>, height_m: f64) -> Way {
    drape(&[HOME, east(1000.0)], &ground(height), &Limits { height_m, slope: 0.5, floor: &|_, _| None })
}

#[test]
fn level_ground_and_an_even_slope_need_no_waypoints_between_the_ends() {
    assert_eq!(Vec::from_iter(over(|_| Some(70.0), 40.0).points.iter().map(|at| at.altitude_m)), [Some(110.0); 2]);
    for rise in [0.3, -0.3] {
        assert_eq!(over(|x| Some(500.0 + rise * x), 40.0).points.len(), 2);
    }
    assert!(over(|x| Some(100.0 + 30.0 * (x / 80.0).sin()), 40.0).points.len() <= 10);
}

#[test]
fn over_any_ground_a_path_keeps_its_clearance_and_its_rate_of_climb_and_stays_near() {
    for seed in 0..200 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (cliff, mast, wave) = (rng.f64() * 1000.0, rng.f64() * 1000.0, 5.0 + rng.f64() * 100.0);
        let (drop_m, height_m) = (rng.f64() * 400.0 - 200.0, [10.0, 20.0, 40.0, 100.0][rng.usize(..4)]);
        let height = |x: f64| {
            let x = 2.0 * (x / 2.0).floor();
            let mast_m = if (x - mast).abs() < 2.0 { 60.0 } else { 0.0 };
            (500.0 + 25.0 * (x / wave).sin() + if x > cliff { drop_m } else { 0.0 } + mast_m).ceil()
        };
        for [from, to] in over(|x| Some(height(x + 0.1)), height_m).legs().filter(|[from, to]| !from.is_over(to.place))
        {
            let (start_m, length_m) = (HOME.distance_m(from.place), from.place.distance_m(to.place));
            assert!((to.altitude_m.unwrap() - from.altitude_m.unwrap()).abs() <= 0.5 * length_m + 0.11, "seed {seed}");
            for along_m in (0..=length_m as usize).map(|metres| metres as f64) {
                let altitude_m = from.towards(&to, along_m / length_m).altitude_m.unwrap();
                let highest = |reach: i32| {
                    (-reach..=reach).map(|by| height(start_m + along_m + f64::from(by))).fold(0.0, f64::max)
                };
                assert!(altitude_m - highest(10) >= height_m.min(20.0), "seed {seed} at {}", start_m + along_m);
                assert!(altitude_m - highest(20) <= height_m + 12.3, "seed {seed} at {}", start_m + along_m);
            }
        }
    }
}

#[test]
fn a_pond_is_bridged_and_beyond_the_terrain_there_are_no_altitudes() {
    let way = over(|x| (x < 300.0 || (360.0..600.0).contains(&x)).then_some(70.0), 40.0);
    assert_eq!(Vec::from_iter(way.points.iter().map(|at| at.altitude_m)), [Some(110.0), Some(110.0), None, None]);
    assert!(way.points[1..3].iter().all(|at| (606.0..614.0).contains(&HOME.distance_m(at.place))));
}

#[test]
fn a_review_has_the_unknown_share_the_return_height_and_a_battery_that_pays_for_climbs() {
    let planned = |height: fn(f64) -> Option<f64>| {
        let around = Surroundings { ground: ground(height), ..Surroundings::default() };
        Drones::new(id(0), vec![drone(1, HOME)], around).flights(move_east(1000.0)).remove(0).1
    };
    let (level, ridge) =
        (planned(|_| Some(70.0)), planned(|x| Some(70.0 + (150.0 - 0.4 * (x - 500.0).abs()).max(0.0))));
    assert!(ridge.battery.unwrap() < level.battery.unwrap() - 0.01);
    let review = ridge.review.unwrap();
    assert!((170.0..=175.0).contains(&review.return_height_m.unwrap()) && review.warnings.is_empty(), "{review:?}");

    let review = planned(|x| (x < 490.0).then_some(70.0)).review.unwrap();
    assert!((review.unknown_share - 0.5).abs() < 0.01 && review.warnings[0].contains("of the path has no terrain"));
    let review = planned(|x| Some(if (400.0..404.0).contains(&x) { 170.0 } else { 70.0 })).review.unwrap();
    assert!(review.warnings[0].contains("usual limit is 120 m"), "{review:?}");
}
