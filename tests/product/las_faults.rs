//! Faults in LAS files that users of other tools have reported.

use las::{Builder, Color, Reader, Transform, Vector, Vlr, Writer, point::Format};
use muster_spatial::{
    LocalFrame, LonLat,
    cloud::{Cloud, Placement},
};

use crate::support::Home;

/// Positions and colours, in a system with this EPSG code.
fn write(home: &Home, name: &str, epsg: u16, scale: f64, points: &[([f64; 3], u16)]) {
    let mut builder = Builder::from((1, 2));
    let [x, y, z] = points[0].0.map(|first| Transform { scale, offset: first.round() });
    (builder.point_format, builder.transforms) = (Format::new(2).unwrap(), Vector { x, y, z });
    let data = [1, 1, 0, 1, if epsg == 4326 { 2048 } else { 3072 }, 0, 1, epsg].map(u16::to_le_bytes).concat();
    builder.vlrs.push(Vlr { user_id: "LASF_Projection".into(), record_id: 34735, description: String::new(), data });
    let mut writer = Writer::from_path(home.path(name), builder.into_header().unwrap()).unwrap();
    for &([x, y, z], grey) in points {
        writer
            .write_point(las::Point { x, y, z, color: Some(Color::new(grey, grey, grey)), ..Default::default() })
            .unwrap();
    }
    writer.close().unwrap();
}

fn read(home: &Home, name: &str) -> Cloud {
    Cloud::read(&home.path(name), &Placement::AsDeclared).unwrap()
}

fn northings_mm(home: &Home, name: &str) -> Vec<i64> {
    let mut all = Vec::from_iter(read(home, name).points().map(|point| (point.position[1] * 1e3).round() as i64));
    all.sort();
    all
}

const HERE: [f64; 3] = [500_000.0, 5_460_000.01, 10.0];

#[test]
fn the_first_version_of_las_is_read_past_the_mark_before_its_points() {
    let home = Home::new();
    let mut writer = Writer::from_path(home.path("old.las"), Builder::from((1, 0)).into_header().unwrap()).unwrap();
    writer.write_point(las::Point { x: 1.0, y: 2.0, z: 3.0, ..Default::default() }).unwrap();
    writer.close().unwrap();
    assert_eq!(std::fs::read(home.path("old.las")).unwrap().len(), 227 + 2 + 20);
    let cloud = Cloud::read(&home.path("old.las"), &Placement::Origin(LonLat::default(), 0.0)).unwrap();
    assert_eq!(Vec::from_iter(cloud.points().map(|point| point.position)), [[1.0, 2.0, 3.0]]);
}

#[test]
fn the_depth_of_colours_is_decided_for_the_whole_file() {
    let home = Home::new();
    let cases = [([200, 30], Some([200, 30])), ([200, 3_000], Some([0, 11])), ([0, 0], None)];
    for (stored, shown) in cases {
        // The second colour comes last, in another block of the file than the first.
        write(&home, "c.las", 32633, 0.01, &[vec![(HERE, stored[0]); 50_000], vec![(HERE, stored[1])]].concat());
        let greys = Vec::from_iter(read(&home, "c.las").points().map(|point| point.rgb.map(|rgb| rgb[0])));
        assert_eq!(greys[0].zip(greys[50_000]).map(<[u8; 2]>::from), shown, "{stored:?}");
    }
}

#[test]
fn large_northings_a_decimetre_apart_stay_apart_when_stored_drawn_and_exported() {
    let home = Home::new();
    write(&home, "two.las", 32633, 0.01, &[(HERE, 0), ([HERE[0], 5_460_000.11, 10.0], 0)]);
    home.json(&["import", "two.las"]);
    for name in ["out.laz", "out.ply"] {
        home.json(&["export", "two", "-o", name]);
        assert_eq!(northings_mm(&home, name), [5_460_000_010, 5_460_000_110]);
    }
    let drawn = read(&home, "out.laz").for_display(&LocalFrame::at(LonLat { lon: 14.0, lat: 49.0 })).unwrap().points;
    assert!(((drawn[1].offset[1] - drawn[0].offset[1]).abs() - 0.1).abs() < 0.001);
}

#[test]
fn an_export_in_millimetres_with_large_coordinates_does_not_overflow() {
    let home = Home::new();
    write(&home, "south.las", 32633, 0.001, &[([500_000.0, 3_000_000.001, 0.0], 0)]);
    write(&home, "north.las", 32633, 0.001, &[([500_000.0, 6_900_000.002, 0.0], 0)]);
    home.json(&["import", "south.las", "north.las"]);
    home.json(&["export", "south", "north", "-o", "both.las"]);
    assert_eq!(northings_mm(&home, "both.las"), [3_000_000_001, 6_900_000_002]);
    home.json(&["export", "north", "--crs", "EPSG:3006", "-o", "moved.las"]);
    assert_eq!(northings_mm(&home, "moved.las"), [6_900_000_002]);
}

#[test]
fn bounds_and_a_missing_count_come_from_the_points_and_not_from_the_header() {
    let home = Home::new();
    write(&home, "right.las", 32633, 0.01, &[(HERE, 0), ([500_100.0, 5_460_050.0, 30.0], 0)]);
    let right = home.json(&["import", "right.las"])[0].take();
    for (at, fill) in [(179..227, 0), (179..227, 0x41), (107..227, 0)] {
        let (mut bytes, whole) =
            (std::fs::read(home.path("right.las")).unwrap(), std::fs::read(home.path("right.las")).unwrap());
        bytes[at].fill(fill);
        // The scales and offsets lie between the counts and the bounds.
        bytes[131..179].copy_from_slice(&whole[131..179]);
        home.write("wrong.las", bytes);
        let wrong = home.json(&["import", "wrong.las"])[0].take();
        assert!(["bbox", "z_range", "points"].iter().all(|field| wrong[field] == right[field]), "{wrong}");
        home.json(&["export", wrong["id"].as_str().unwrap(), "-o", "out.las"]);
        assert_eq!(Reader::from_path(home.path("out.las")).unwrap().header().bounds().max.x, 500_100.0);
    }
}

#[test]
fn a_system_that_puts_a_cloud_somewhere_impossible_is_refused_until_the_user_names_one() {
    let home = Home::new();
    for (epsg, points, words) in [
        (32633, [[2_445_180.0, 604_300.0, 10.0]; 2], "far outside the area"),
        (32633, [[12.0, 30.0, 1.0]; 2], "far outside the area"),
        (32633, [[500_000.0, 4e6, 4.2e6]; 2], "height of 4200 km"),
        (4326, [[-40.0, -40.0, 0.0], [40.0, 40.0, 5.0]], "across 80 degrees"),
        (4326, [HERE; 2], "nowhere on Earth"),
    ] {
        write(&home, "odd.las", epsg, 0.01, &points.map(|position| (position, 0)));
        home.fails(&["import", "odd.las"], &["odd.las", words, "--crs", "--origin"]);
    }
    assert_eq!(home.json(&["import", "odd.las", "--crs", "EPSG:32633"])[0]["points"], 2);
}
