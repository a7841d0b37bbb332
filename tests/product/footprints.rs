//! A cloud's footprint is the ground that was really seen, whatever its shape and whatever lies far away.

use fastrand::Rng;
use muster_spatial::{
    Crs, LocalFrame, LonLat, Region,
    cloud::{Cloud, Measures, Point},
};

use crate::support::{Home, assert_about, assert_says};

const HERE: LonLat = LonLat { lon: 15.57, lat: 58.39 };

fn point([x, y, z]: [f64; 3], class: u8) -> Point {
    Point { position: [x, y, z], rgb: None, intensity: 0, class }
}

/// Points at random over a square, wherever a test passes.
fn scattered(seed: u64, side_m: f64, per_m2: f64, is_seen: impl Fn(f64, f64) -> bool) -> Vec<Point> {
    let mut rng = Rng::with_seed(seed);
    let places = (0..(side_m * side_m * per_m2) as usize).map(|_| [side_m * rng.f64(), side_m * rng.f64(), 100.0]);
    places.filter(|[x, y, _]| is_seen(*x, *y)).map(|at| point(at, 2)).collect()
}

fn measured(points: &[Point]) -> Measures {
    Cloud::from_points(Crs::local(HERE).unwrap(), points).seal().unwrap().measures
}

fn has(footprint: &Region, at: [f64; 2]) -> bool {
    footprint.contains(LocalFrame::at(HERE).lon_lat_from(at))
}

#[test]
fn concave_edges_and_holes_are_not_overstated_at_any_density() {
    type Shape = fn(f64, f64) -> bool;
    let shapes: [(Shape, f64); 4] = [
        (|x, y| x < 50.0 || y < 50.0, 7500.0),
        (|x, y| (25.0..50.0).contains(&(x - 50.0).hypot(y - 50.0)), 5890.0),
        (|x, y| (x - y).abs() > 20.0, 6400.0),
        (|x, y| y < 20.0 || x % 40.0 < 20.0, 6800.0),
    ];
    for (seed, (shape, area_m2)) in (0..).zip(shapes) {
        for (per_m2, least, most) in [(0.2, 0.88, 1.06), (2.0, 0.97, 1.02), (30.0, 0.99, 1.01)] {
            let found = measured(&scattered(seed, 100.0, per_m2, shape));
            let share = found.footprint.area_m2() / area_m2;
            assert!((least..most).contains(&share) && found.warnings.is_empty(), "shape {seed} at {per_m2}: {share}");
        }
    }
}

#[test]
fn a_strip_between_two_lanes_and_many_small_gaps_stay_unsearched() {
    let lanes = measured(&scattered(1, 600.0, 1.5, |x, _| !(300.0..308.0).contains(&x))).footprint;
    assert!(
        (1..12)
            .all(|step| !has(&lanes, [304.0, 50.0 * f64::from(step)]) && has(&lanes, [298.0, 50.0 * f64::from(step)]))
    );

    // Too many to outline one by one.
    let sieve = measured(&scattered(2, 600.0, 2.0, |x, y| x % 25.0 < 15.0 || y % 25.0 < 15.0)).footprint;
    assert!((0..23 * 23).all(|gap| !has(&sieve, [gap % 23, gap / 23].map(|step| 25.0 * f64::from(step) + 20.0))));
    assert!(sieve.rings().map(|ring| ring.len()).sum::<usize>() < 1600);
}

#[test]
fn far_points_change_nothing_but_the_warning() {
    let ground = scattered(3, 100.0, 1.0, |x, y| x < 50.0 || y < 50.0);
    let (alone, mut rng) = (measured(&ground), Rng::with_seed(3));
    let flock = Vec::from_iter((0..40).map(|_| point([3000.0 + 5.0 * rng.f64(), 5.0 * rng.f64(), 130.0], 1)));
    let sky =
        Vec::from_iter((0..30).map(|_| point([50.0 * rng.f64(), 50.0 * rng.f64(), 400.0 + 2000.0 * rng.f64()], 1)));
    for strays in [flock, sky, vec![point([-900_000.0, 0.0, 0.0], 0); 2000], vec![point([200.0, 200.0, 100.0], 2)]] {
        let found = measured(&[&ground[..], &strays].concat());
        assert_says(&found.warnings.concat(), &[&format!("{} stray point", strays.len())]);
        assert!((found.footprint.area_m2() / alone.footprint.area_m2() - 1.0).abs() < 0.005);
        assert!(found.z_range_m == alone.z_range_m && (found.bounds.east - alone.bounds.east).abs() < 1e-7);
    }
}

#[test]
fn noise_and_a_few_points_in_a_bay_do_not_fill_it() {
    let ground = scattered(4, 100.0, 4.0, |x, y| x < 50.0 || y < 50.0);
    let noise = scattered(5, 100.0, 4.0, |_, _| true).into_iter().map(|each| point(each.position, 7));
    let few = [[60.0, 60.0], [75.0, 80.0], [90.0, 62.0], [95.0, 95.0]].map(|[x, y]| point([x, y, 100.0], 1));
    let found = measured(&Vec::from_iter(ground.into_iter().chain(noise.clone()).chain(few)));
    assert!((7300.0..7600.0).contains(&found.footprint.area_m2()), "{}", found.footprint.area_m2());
    let only_noise = measured(&Vec::from_iter(noise));
    assert!(only_noise.footprint.is_empty() && only_noise.warnings.concat().contains("noise"));
}

#[test]
fn sites_far_apart_sparse_ground_beside_dense_and_scan_lines_all_count() {
    let shifted = |points: Vec<Point>, east: f64| {
        Vec::from_iter(points.into_iter().map(|Point { position: [x, y, z], .. }| point([x + east, y, z], 2)))
    };
    let all = |_, _| true;
    let lines =
        (0..51 * 1001).map(|number| point([f64::from(number % 1001) / 10.0, f64::from(number / 1001) * 2.0, 100.0], 2));
    for (case, points, area_m2) in [
        (
            "two sites",
            [scattered(6, 100.0, 5.0, all), shifted(scattered(7, 40.0, 5.0, all), 30_000.0)].concat(),
            11_600.0,
        ),
        (
            "two densities",
            [scattered(8, 100.0, 10.0, all), shifted(scattered(9, 100.0, 0.5, all), 100.0)].concat(),
            20_000.0,
        ),
        ("lines", lines.collect(), 10_000.0),
    ] {
        let found = measured(&points);
        let share = found.footprint.area_m2() / area_m2;
        assert!((0.96..1.01).contains(&share) && found.warnings.is_empty(), "{case}: {share} {:?}", found.warnings);
    }
}

#[test]
fn strays_that_lie_nowhere_on_earth_stop_neither_the_import_nor_an_export() {
    let home = Home::new();
    let rows = |row: fn(f64, f64) -> String| {
        String::from_iter((0..2500).map(|at| row(f64::from(at % 50), f64::from(at / 50))))
    };
    home.write(
        "degrees.csv",
        format!("lon,lat,z\n0,0,0\n{}", rows(|x, y| format!("{},{},9\n", -12.0 + x * 2e-5, 9.0 + y * 2e-5))),
    );
    home.write(
        "grid.xyz",
        format!("{}-14000000 6400000 9\n", rows(|x, y| format!("{} {} 9\n", 500_000.0 + 2.0 * x, 6.4e6 + 2.0 * y))),
    );
    for (args, area_m2) in [(&["degrees.csv"][..], 11_680.0), (&["grid.xyz", "--crs", "EPSG:32633"], 9620.0)] {
        let (datasets, said) = home.warned(&[&["import"], args].concat());
        assert_says(&said, &["1 stray point"]);
        assert_about(&datasets[0]["area_m2"], area_m2, 100.0);
    }
    assert_eq!(home.json(&["export", "grid", "-o", "same.las"])["points"], 2501);
    let (moved, said) = home.warned(&["export", "grid", "--crs", "EPSG:32634", "-o", "moved.las"]);
    assert!(moved["points"] == 2500 && said.contains("1 stray point"), "{moved} {said}");
}
