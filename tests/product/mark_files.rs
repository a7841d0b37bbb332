//! `marks import` and `marks export`.

use muster_spatial::Region;
use serde_json::json;

use crate::{
    regions::zipped,
    support::{Home, assert_says, shared},
    tak::{SECTOR, event, mark, names},
};

const AWKWARD: &str = "Örn's <\"ridge\"> & ]]> =1";

/// As CalTopo writes it, with a folder, a track, an assignment, and a sector in two parts of which one has a hole.
pub(crate) fn command_posts_map() -> String {
    let ring = |west: f64, south: f64, side: f64| {
        let corners = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side], [0.0, 0.0]];
        corners.map(|[east, north]| [west + east, south + north, 0.0, 0.0])
    };
    let feature = |number: u32, properties, geometry| json!({ "type": "Feature", "id": format!("4aa06581-8175-41bb-bddd-{number:012}"), "properties": properties, "geometry": geometry });
    let two_parts = json!([[ring(15.6, 58.39, 0.01), ring(15.602, 58.392, 0.002)], [ring(15.62, 58.39, 0.01)]]);
    let features = [
        feature(1, json!({ "title": "Day 1", "class": "Folder" }), json!(null)),
        feature(
            2,
            json!({ "title": "IPP", "class": "Marker", "description": "Car\nfound", "kind": "hazard" }),
            json!({ "type": "Point", "coordinates": [15.571, 58.393, 0, 0] }),
        ),
        feature(
            3,
            json!({ "letter": "AB", "number": 104, "class": "Assignment" }),
            json!({ "type": "Polygon", "coordinates": [ring(15.57, 58.39, 0.01)] }),
        ),
        feature(
            4,
            json!({ "title": AWKWARD, "class": "Shape" }),
            json!({ "type": "MultiPolygon", "coordinates": two_parts }),
        ),
        feature(
            5,
            json!({ "title": "Walk", "class": "Shape" }),
            json!({ "type": "LineString", "coordinates": ring(15.5, 58.3, 0.01) }),
        ),
        feature(
            6,
            json!({ "title": "Lost", "class": "Marker" }),
            json!({ "type": "Point", "coordinates": [15.5, 98.3] }),
        ),
    ];
    json!({ "type": "FeatureCollection", "features": features }).to_string()
}

fn area_m2(home: &Home, name: &str) -> f64 {
    Region::from_wkt(mark(home, name)["wkt"].as_str().unwrap()).unwrap().area_m2()
}

#[test]
fn each_sector_keeps_its_name_through_every_format_and_comes_only_once() {
    let home = Home::new();
    home.write("map.json", command_posts_map());
    let (imported, said) = home.warned(&["marks", "import", "map.json"]);
    assert_says(&said, &["map.json", "1 folder and 1 line", "“Lost” is left out"]);
    let kinds = Vec::from_iter(imported.as_array().unwrap().iter().map(|mark| [&mark["name"], &mark["kind"]]));
    assert_eq!(json!(kinds), json!([["IPP", "hazard"], ["AB 104", "region"], [AWKWARD, "region"]]));
    assert_eq!(imported[0]["wkt"], "POINT(15.571 58.393)");

    for (format, has_holes) in [("geojson", true), ("kml", true), ("KMZ", true), ("gpx", false), ("zip", false)] {
        let (other, file) = (Home::new(), home.path(&format!("marks.{format}")));
        let file = file.to_str().unwrap();
        let (_, said) = home.warned(&["marks", "export", "-o", file]);
        assert_eq!(said.contains("has no holes"), !has_holes, "{said}");
        assert_eq!(other.warned(&["marks", "import", file]).1, "");
        assert_eq!(names(&other), names(&home), "{format}");
        let [ours, theirs] =
            [&home, &other].map(|home| ["kind", "wkt", "note"].map(|field| mark(home, "IPP")[field].take()));
        assert_eq!(ours, theirs, "{format}");
        let grown = area_m2(&other, AWKWARD) / area_m2(&home, AWKWARD);
        assert!((grown - if has_holes { 1.0 } else { 2.0 / 1.96 }).abs() < 1e-3, "{format}: {grown}");
        assert_says(&other.text(&["marks", "import", file]), &["Added 0 marks; 3 the team had already"]);
    }
    home.write("map.json", command_posts_map().replace("IPP", "Last seen"));
    assert_says(&home.text(&["marks", "import", "map.json"]), &["Added 0 marks; 1 changed; 2 the team had already"]);
    assert_eq!(names(&home), ["AB 104", "Last seen", AWKWARD]);
}

#[test]
fn a_file_that_gives_no_marks_says_why_and_one_bad_member_spoils_no_package() {
    let home = Home::new();
    for (name, text, why) in [
        ("empty.kml", "", "the file is empty"),
        ("cut.json", &command_posts_map()[..200], "not valid JSON"),
        ("page.kml", "<html/>", "XML of another kind"),
        ("walk.gpx", "<gpx><trk><trkseg><trkpt lat='1' lon='1'/></trkseg></trk></gpx>", "1 open track"),
    ] {
        home.write(name, text);
        home.fails(&["marks", "import", name], &[name, why]);
    }
    home.fails(&["marks", "export", "-o", "marks.csv"], &["must end in .geojson"]);
    let sector = event("sector", "u-d-f", 1, 15.575, SECTOR);
    home.write("package.zip", zipped(&[("a/a.cot", sector.as_bytes()), ("b/b.cot", b"<event"), ("c.jpg", b"")]));
    assert_says(&home.warned(&["marks", "import", "package.zip"]).1, &["b/b.cot", "c.jpg"]);
    assert_eq!(names(&home), ["Sector <A>"]);
}

#[test]
#[ignore = "needs the shared data"]
fn real_maps_of_caltopos_and_ataks_are_read() {
    for (file, markers, regions, named) in [
        ("caltopo/bitterroots.json", 68, 17, "supposedly good bc skiing"),
        ("caltopo/search_regions.json", 1, 2, "RegB"),
        ("tak/atak_data_package.zip", 4, 5, "hiker 1"),
    ] {
        let home = Home::new();
        let marks = home.json(&["marks", "import", &shared(file)]);
        let areas = marks.as_array().unwrap().iter().filter(|mark| mark["kind"] == "region").count();
        assert_eq!((names(&home).len() - areas, areas), (markers, regions), "{file}");
        assert!(names(&home).contains(&named.into()), "{file}");
    }
}
