//! Whatever a reader passes over, it names, and the warning stays with the dataset for the whole team.

use muster_spatial::LonLat;

use crate::{
    clouds::write_sample,
    photos::jpeg,
    regions::{SAME_BOX, zipped},
    support::{Home, assert_about, assert_says, eventually},
};

#[test]
fn readers_of_clouds_name_what_they_leave_out() {
    let home = Home::new();
    let ply = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n";
    let pcd = "FIELDS x y z _hidden\nSIZE 4 4 4 4\nTYPE F F F F\nPOINTS 2\nDATA ascii\n";
    for (file, text, words) in [
        (
            "mesh.ply",
            format!("{ply}element face 1\nproperty list uchar int corners\nend_header\n1 2 3\n4 5 6\n2 0 1\n"),
            &["face (1)"][..],
        ),
        ("lists.ply", format!("{ply}property list uchar int views\nend_header\n1 2 3 0\n4 5 6 1 7\n"), &["views"]),
        ("long.ply", format!("{ply}end_header\n1 2 3\n4 5 6\n7 8 9\n"), &["6 bytes after", "count"]),
        (
            "long.pcd",
            format!("{pcd}1 2 3 0\nnan nan nan 0\n7 8 9 0\n"),
            &["1 point with no position", "8 bytes after", "_hidden"],
        ),
        ("named.csv", "x,y,z,remark,depth\n1,2,3,here,4\n".into(), &["remark and depth"]),
        ("wide.xyz", "1 2 3 4 5\n2 2 3 4 5\n".into(), &["columns left out: 5"]),
        ("titled.xyz", "Site 7 8 9\n1 2 3\n2 2 3\n".into(), &["taken for a title", ": 1"]),
    ] {
        home.write(file, text);
        let output = home.output(&["import", file, "--origin", "15.57,58.39,0"]);
        assert_says(&String::from_utf8_lossy(&output.stderr), &[&[file], words].concat());
    }
    home.write("whole.ply", format!("{ply}end_header\n1 2 3\n4 5 6\n\n"));
    assert_eq!(home.warned(&["import", "whole.ply", "--origin", "15.57,58.39,0"]).1, "");
}

#[test]
fn too_low_a_count_in_a_las_header_loses_nothing_silently() {
    let home = Home::new();
    let with_count = |file: &str, format, count: u32| {
        write_sample(&home.path(file), 60_000, format, Some(32633));
        assert_eq!(home.warned(&["import", file]).1, "");
        let mut bytes = std::fs::read(home.path(file)).unwrap();
        bytes[107..111].copy_from_slice(&count.to_le_bytes());
        bytes[247..251].copy_from_slice(&count.to_le_bytes());
        bytes
    };
    // Within the first of two chunks, at its end, and within the second.
    for (format, count) in [(1, 500), (1, 50_000), (1, 59_000), (6, 59_999)] {
        home.write("low.laz", with_count("low.laz", format, count));
        assert_says(&home.warned(&["import", "low.laz"]).1, &[&format!("more than the {count} points")]);
    }
    let low = with_count("low.las", 1, 500);
    home.write("low.las", &low[..low.len() - 3]);
    let (datasets, said) = home.warned(&["import", "low.las"]);
    assert!(datasets[0]["points"] == 59_999 && said.contains("part of one more"), "{said}");
    home.write("padded.las", [with_count("padded.las", 1, 60_000), vec![0; 300]].concat());
    let (datasets, said) = home.warned(&["import", "padded.las"]);
    assert!(datasets[0]["points"] == 60_000 && said.contains("300 bytes"), "{said}");
}

#[test]
fn a_folder_names_its_other_files_and_the_team_sees_that_too() {
    let op = Home::running("OP", &[]);
    let drone = Home::running("UAV0", &[&op.address]);
    std::fs::create_dir_all(drone.path("card/a/b/c/deep")).unwrap();
    drone.write("card/one.jpg", jpeg(Some(LonLat { lon: -70.5, lat: -33.25 }), 1, Some([0.0, -90.0])));
    for other in ["card/two.HEIC", "card/a/clip.mp4"] {
        drone.write(other, "x");
    }
    let words = ["two.HEIC", "clip.mp4", "deep", "as JPEG"];
    assert_says(&drone.warned(&["import", "card"]).1, &words);
    eventually("it is described", || op.dataset_names() == ["card"]);
    assert_says(&op.json(&["datasets"])[0]["warnings"].to_string(), &words);
    drone.fails(&["import", "card/a"], &["clip.mp4"]);
    drone.fails(&["import", "card/two.HEIC"], &["two.HEIC", "as JPEG"]);
}

#[test]
fn readers_of_regions_and_buildings_name_what_encloses_no_ground() {
    let home = Home::new();
    let geometry = |kind: &str, coordinates: &str| {
        format!(r#"{{"type":"Feature","properties":{{}},"geometry":{{"type":"{kind}","coordinates":{coordinates}}}}}"#)
    };
    let features = [
        SAME_BOX[2].1.to_owned(),
        geometry("Point", "[10,0]"),
        geometry("LineString", "[[11,0],[11,1],[12,1],[12,0]]"),
        geometry("LineString", "[[11,0],[12,1],[12,0],[11,1],[11,0]]"),
    ];
    let mixed = format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","));
    home.write("mixed.geojson", &mixed);
    let inner = zipped(&[("doc.kml", SAME_BOX[3].1.as_bytes()), ("icon.png", b"x")]);
    home.write(
        "nested.zip",
        zipped(&[("a.kmz", &inner), ("b.json", mixed.as_bytes()), ("route.cot", b"x"), ("c.json", b"{}")]),
    );
    home.write(
        "osm.poly",
        "box\n1\n 10 0\n 10.02 0\n 10.02 0.01\n 10 0.01\nEND\n!2\n 10.01 -1\n 11 -1\n 11 1\n 10.01 1\nEND\nEND\n",
    );
    home.write("planner.POLY", "0,0 10,0\r\n0,0 10,01\r\n0,01 10,01\r\n0,01 10,0\r\n");
    for (file, words) in [
        ("mixed.geojson", &["1 line, 1 point and 1 self-crossing line"][..]),
        ("nested.zip", &["icon.png", "route.cot", "c.json", "1 point"]),
        ("osm.poly", &[]),
        ("planner.POLY", &[]),
    ] {
        let (region, said) = home.warned(&["region", file]);
        assert_says(&said, words);
        assert_eq!(said.is_empty(), words.is_empty(), "{said}");
        assert_about(&region["area_m2"], 1_230_907.0, 10.0);
        assert_about(&region["bbox"][0], 10.0, 1e-6);
    }
    assert_says(&home.warned(&["import", "mixed.geojson"]).1, &["2 lines and 1 point"]);
}

#[test]
#[ignore = "needs the shared data"]
fn geopackages_from_other_programs_give_their_polygons_and_name_the_rest() {
    let home = Home::new();
    let (bay, said) = home.warned(&["region", &crate::support::shared("geopackage/morro_bay_osm.gpkg")]);
    assert_says(&said, &["lines", "points", "crosses itself"]);
    assert_about(&bay["bbox"][0], -120.9, 0.5);
    // Its only polygon with a system is 10 m square, at the origin of UTM zone 31N, with a hole 8 m square.
    let (sample, said) = home.warned(&["region", &crate::support::shared("geopackage/gdal_sample.gpkg")]);
    assert_says(&said, &["no coordinate system left out", "multipolygon3d"]);
    assert_about(&sample["area_m2"], 36.0, 0.5);
}
