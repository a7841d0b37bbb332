//! E57 clouds.

use e57::{DateTime, E57Writer, Quaternion, Record, RecordValue, Transform, Translation};

use crate::support::{Home, assert_about, assert_says, shared};

/// Two scans of a strip 10 by 2 m in UTM zone 33N, one turned to the north and 5 m higher. Each has a beam with no return.
pub(crate) fn two_scans(home: &Home) -> Vec<u8> {
    let mut writer = E57Writer::from_file(home.path("site.e57"), "site").unwrap();
    writer.set_coordinate_metadata(Some("EPSG:32633+5613".into()));
    for (turn, z, gps_time) in [(0.0_f64, 50.0, 1_306_587_818.0), (90.0, 55.0, 1_306_587_218.0)] {
        let fields = [
            Record::CARTESIAN_X_F32,
            Record::CARTESIAN_Y_F32,
            Record::CARTESIAN_Z_F32,
            Record::CARTESIAN_INVALID_STATE,
        ];
        let mut scan = writer.add_pointcloud(&format!("scan {z}"), fields.into()).unwrap();
        let (sin, cos) = (turn / 2.0).to_radians().sin_cos();
        let rotation = Quaternion { w: cos, x: 0.0, y: 0.0, z: sin };
        scan.set_transform(Some(Transform { rotation, translation: Translation { x: 533_000.0, y: 6_472_250.0, z } }));
        scan.set_acquisition_start(Some(DateTime { gps_time, atomic_reference: true }));
        for number in 0..34_u8 {
            let [x, y, z] = [number % 11, number / 11, 0].map(|metres| RecordValue::Single(metres.into()));
            scan.add_point(vec![x, y, z, RecordValue::Integer(if number == 33 { 2 } else { 0 })]).unwrap();
        }
        scan.finalize().unwrap();
    }
    writer.finalize().unwrap();
    std::fs::read(home.path("site.e57")).unwrap()
}

#[test]
fn scans_are_placed_by_their_poses_with_the_system_and_time_of_the_file() {
    let home = Home::new();
    let bytes = two_scans(&home);
    let (datasets, said) = home.warned(&["import", "site.e57"]);
    assert_says(&said, &["2 points with no position"]);
    let site = &datasets[0];
    assert_eq!((&site["points"], &site["height_datum"]), (&66.into(), &"RH2000 height".into()));
    assert_eq!(site["captured"], "2021-06-01T12:53:20Z");
    home.json(&["export", "site", "-o", "site.las"]);
    let bounds = las::Reader::from_path(home.path("site.las")).unwrap().header().bounds();
    let corners = [bounds.min, bounds.max].map(|at| [at.x - 533_000.0, at.y - 6_472_250.0, at.z].map(f64::round));
    assert_eq!(corners, [[-2.0, 0.0, 50.0], [10.0, 10.0, 55.0]]);

    home.write("cut.e57", &bytes[..bytes.len() / 2]);
    home.fails(&["import", "cut.e57"], &["cut.e57", "truncated"]);
    let mut flipped = bytes;
    flipped[200] ^= 1;
    home.write("flipped.e57", flipped);
    home.fails(&["import", "flipped.e57"], &["flipped.e57", "damaged"]);
}

#[test]
#[ignore = "needs the shared data"]
fn files_from_other_programs_are_read() {
    let home = Home::new();
    home.fails(&["import", &shared("e57/bunnyInt32.e57")], &["no coordinate system", "--origin"]);
    // Every other record of the last is marked as having no range.
    for (name, points, top_m) in
        [("bunnyInt32", 30_571, Some(0.059)), ("tiny_rgb", 2090, Some(298.532)), ("tiny_spherical", 180, None)]
    {
        let dataset =
            home.json(&["import", &shared(&format!("e57/{name}.e57")), "--origin", "15.57,58.39,0"])[0].take();
        assert_eq!(dataset["points"], points, "{name}");
        if let Some(top_m) = top_m {
            assert_about(&dataset["z_range"][1], top_m, 0.001);
        }
    }
    home.json(&["export", "tiny_rgb", "-o", "rgb.las"]);
    assert!(las::Reader::from_path(home.path("rgb.las")).unwrap().header().point_format().has_color);
}
