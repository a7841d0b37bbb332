//! Made-up scans of made-up ground, whose right alignment and changes are known.

use las::{Builder, Point, Reader, Transform, Vector, Writer, point::Format};
use muster_spatial::{Crs, LonLat, Region};

use crate::support::Home;

/// In UTM zone 33N, on its central meridian, so that its north is true north.
const CORNER: [f64; 2] = [500_000.0, 6_472_000.0];
pub(crate) const SEA_LEVEL: [&str; 2] = ["--height-datum", "sea-level"];

/// Each one's middle, half its sides, and the height of its eaves.
pub(crate) const HOUSES: [([f64; 2], [f64; 2], f64); 6] = [
    ([30.0, 30.0], [7.0, 5.0], 6.0),
    ([62.0, 85.0], [5.0, 9.0], 4.0),
    ([95.0, 22.0], [8.0, 6.0], 9.0),
    ([88.0, 60.0], [4.0, 6.0], 5.0),
    ([104.0, 98.0], [9.0, 5.0], 7.0),
    ([160.0, 70.0], [6.0, 6.0], 5.0),
];

pub(crate) fn hills([x, y]: [f64; 2]) -> f64 {
    100.0 + 5.0 * (x / 17.0 + (y / 23.0).sin()).sin() * (y / 13.0).cos() + 3.0 * (x * y / 900.0).sin() + 0.1 * x
}

/// How far the roof of one of these houses is above the ground.
pub(crate) fn roofs(houses: &[([f64; 2], [f64; 2], f64)], at: [f64; 2]) -> f64 {
    let roof = |(middle, half, eaves): &([f64; 2], [f64; 2], f64)| {
        let inside = [0, 1].map(|axis| half[axis] - (at[axis] - middle[axis]).abs());
        if inside[0].min(inside[1]) > 0.0 { eaves + 0.5 * inside[usize::from(half[0] > half[1])] } else { 0.0 }
    };
    houses.iter().map(roof).sum()
}

/// A negative volume is a pit.
pub(crate) fn heap(middle: [f64; 2], radius_m: f64, volume_m3: f64, [x, y]: [f64; 2]) -> f64 {
    let share = ((x - middle[0]).powi(2) + (y - middle[1]).powi(2)) / radius_m.powi(2);
    (1.0 - share).max(0.0) * 2.0 * volume_m3 / (std::f64::consts::PI * radius_m.powi(2))
}

/// Random points over a strip of 120 m from south to north, with 2 cm of noise.
pub(crate) fn scan(seed: u64, [west, east]: [f64; 2], per_m2: f64, height: impl Fn([f64; 2]) -> f64) -> Vec<[f64; 3]> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let point = |_| {
        let at = [west + (east - west) * rng.f64(), 120.0 * rng.f64()];
        [at[0], at[1], height(at) + 0.04 * (rng.f64() + rng.f64() + rng.f64() - 1.5)]
    };
    (0..(per_m2 * (east - west) * 120.0) as usize).map(point).collect()
}

/// Turned about their mean, by degrees about east, north and up in turn, and then shifted.
pub(crate) fn moved(points: &[[f64; 3]], shift_m: [f64; 3], degrees: [f64; 3]) -> Vec<[f64; 3]> {
    let mean = [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    let place = |point: &[f64; 3]| {
        let mut at = [0, 1, 2].map(|axis| point[axis] - mean[axis]);
        for (axis, (sin, cos)) in degrees.map(|degrees| degrees.to_radians().sin_cos()).into_iter().enumerate() {
            let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
            (at[a], at[b]) = (cos * at[a] - sin * at[b], sin * at[a] + cos * at[b]);
        }
        [0, 1, 2].map(|axis| at[axis] + mean[axis] + shift_m[axis])
    };
    points.iter().map(place).collect()
}

pub(crate) fn place([x, y]: [f64; 2]) -> LonLat {
    Crs::from_epsg(32633).unwrap().projector().unwrap().lon_lat_from([CORNER[0] + x, CORNER[1] + y]).unwrap()
}

pub(crate) fn lon_lat(at: [f64; 2]) -> String {
    format!("{},{}", place(at).lon, place(at).lat)
}

/// The box between two corners, as a command takes it.
pub(crate) fn area(south_west: [f64; 2], north_east: [f64; 2]) -> String {
    format!("{},{}", lon_lat(south_west), lon_lat(north_east))
}

pub(crate) fn has_place(wkt: &serde_json::Value, at: [f64; 2]) -> bool {
    Region::from_wkt(wkt.as_str().unwrap()).unwrap().contains(place(at))
}

impl Home {
    /// Imports points, each with its number as its time. They have no datum unless `flags` give one.
    pub(crate) fn add_scan(&self, name: &str, points: &[[f64; 3]], flags: &[&str]) {
        let mut builder = Builder::from((1, 4));
        builder.point_format = Format::new(1).unwrap();
        let transform = |offset| Transform { scale: 0.001, offset };
        builder.transforms = Vector { x: transform(CORNER[0]), y: transform(CORNER[1]), z: transform(0.0) };
        let file = format!("{name}.las");
        let mut writer = Writer::from_path(self.path(&file), builder.into_header().unwrap()).unwrap();
        for ([x, y, z], number) in points.iter().zip(0..) {
            let gps_time = Some(f64::from(number));
            writer
                .write_point(Point { x: CORNER[0] + x, y: CORNER[1] + y, z: *z, gps_time, ..Point::default() })
                .unwrap();
        }
        writer.close().unwrap();
        self.json(&[&["import", &file, "--crs", "EPSG:32633"], flags].concat());
    }

    /// How far the worst of a dataset's exported points lies from where it should.
    pub(crate) fn worst_error_m(&self, dataset: &str, truth: &[[f64; 3]], flags: &[&str]) -> f64 {
        self.json(&[&["export", dataset, "-o", "exported.las"], flags].concat());
        let points = Reader::from_path(self.path("exported.las")).unwrap().read_all().unwrap();
        let error = |point: Point| {
            let [x, y, z] = truth[point.gps_time.unwrap() as usize];
            (point.x - CORNER[0] - x).hypot(point.y - CORNER[1] - y).hypot(point.z - z)
        };
        points.points().map(|point| error(point.unwrap())).reduce(f64::max).unwrap()
    }
}
