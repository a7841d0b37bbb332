//! Tasks exported for DJI Pilot 2, checked against the rules of WPML and the structure of real missions.

use std::{collections::BTreeSet, fs::File, io::read_to_string, path::Path};

use muster_spatial::{LonLat, geoid};
use roxmltree::{Document, Node};
use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    photos::{PLACE, jpeg},
    support::{Home, assert_says, eventually, shared},
    survey::{frame, region},
    tasks::{group, move_to, node},
};

/// The template and the waylines.
fn unpacked(path: impl AsRef<Path>) -> [String; 2] {
    let mut zip = zip::ZipArchive::new(File::open(path).unwrap()).unwrap();
    ["wpmz/template.kml", "wpmz/waylines.wpml"].map(|name| read_to_string(zip.by_name(name).unwrap()).unwrap())
}

fn all<'a>(under: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    under.descendants().filter(move |node| node.tag_name().name() == name)
}

fn text<'a>(under: Node<'a, 'a>, name: &'a str) -> &'a str {
    all(under, name).next().and_then(|node| node.text()).unwrap_or_else(|| panic!("there is no {name}")).trim()
}

fn numbers(under: Node<'_, '_>, name: &str) -> Vec<f64> {
    text(under, name).split(',').map(|number| number.parse().unwrap()).collect()
}

#[derive(Debug, PartialEq)]
struct Waypoint {
    place: LonLat,
    height_m: f64,
    speed_m_per_s: f64,
    damping_m: f64,
}

#[derive(Debug, PartialEq)]
struct Mission {
    waypoints: Vec<Waypoint>,
    /// Each run's first and last waypoint, and its spacing.
    pictures: Vec<(usize, usize, f64)>,
    /// The aircraft's number, its variant's and its camera's.
    model: [f64; 3],
    finish: String,
    return_height_m: f64,
}

fn read(xml: &str, height: &str) -> Mission {
    let document = Document::parse(xml).unwrap();
    let root = document.root_element();
    let number = |under, name| numbers(under, name)[0];
    let waypoint = |(index, mark)| {
        assert_eq!(number(mark, "index"), index as f64);
        let [lon, lat] = numbers(mark, "coordinates")[..] else { panic!("a point has two numbers") };
        Waypoint {
            place: LonLat { lon, lat },
            height_m: number(mark, height),
            speed_m_per_s: number(mark, "waypointSpeed"),
            damping_m: number(mark, "waypointTurnDampingDist"),
        }
    };
    let mut pictures = Vec::new();
    for (id, group) in all(root, "actionGroup").enumerate() {
        let [first, last] = ["actionGroupStartIndex", "actionGroupEndIndex"].map(|name| number(group, name) as usize);
        assert_eq!(
            [number(group, "actionGroupId"), number(group.parent().unwrap(), "index")],
            [id as f64, first as f64]
        );
        if text(group, "actionActuatorFunc") == "takePhoto" {
            assert_eq!(text(group, "actionTriggerType"), "multipleDistance");
            assert_eq!(number(group.prev_sibling_element().unwrap(), "gimbalPitchRotateAngle"), -90.0);
            pictures.push((first, last, number(group, "actionTriggerParam")));
        }
    }
    assert!((1.2..=1500.0).contains(&number(root, "takeOffSecurityHeight")));
    assert!((0.1..=15.0).contains(&number(root, "globalTransitionalSpeed")));
    Mission {
        waypoints: all(root, "Placemark").enumerate().map(waypoint).collect(),
        pictures,
        model: ["droneEnumValue", "droneSubEnumValue", "payloadEnumValue"].map(|name| number(root, name)),
        finish: text(root, "finishAction").into(),
        return_height_m: number(root, "globalRTHHeight"),
    }
}

/// The missions, the answer and the warnings. Each mission's two files agree, and keep to the rules.
fn export(home: &Home, task: &Value, flags: &[&str]) -> (Vec<Mission>, Value, String) {
    home.write("task.json", task.to_string());
    let (answer, said) = home.warned(&[&["task", "export", "task.json", "-o", "out.kmz"], flags].concat());
    let mut missions = Vec::new();
    for file in answer["files"].as_array().unwrap() {
        let [template, waylines] = unpacked(home.path(file.as_str().unwrap()));
        assert!(template.contains("heightMode>relativeToStartPoint") && waylines.contains("Mode>relativeToStartPoint"));
        let mission = read(&waylines, "executeHeight");
        assert_eq!(mission, read(&template, "height"));
        for [from, to] in mission.waypoints.array_windows() {
            let length_m = from.place.distance_m(to.place).hypot(to.height_m - from.height_m);
            assert!(length_m > 0.5_f64.max(from.damping_m + to.damping_m), "{from:?} {to:?}");
            assert!((0.1..=15.0).contains(&from.speed_m_per_s));
        }
        let ends = [mission.waypoints.first(), mission.waypoints.last()];
        assert_eq!(ends.map(|end| end.unwrap().damping_m), [0.0; 2]);
        missions.push(mission);
    }
    assert_eq!(answer["items"], missions.iter().map(|mission| mission.waypoints.len()).sum::<usize>());
    (missions, answer, said)
}

fn photo_search(home: &Home, region: &str) -> Value {
    home.json(&["task", "plan", "--region", region, "--type", "images", "--height", "40"])
}

fn field() -> String {
    region(&frame(), &[&[[0.0, 0.0], [200.0, 0.0], [200.0, 400.0], [0.0, 400.0]]]).wkt()
}

#[test]
fn each_aircraft_gets_its_numbers_and_flies_no_faster_than_its_camera() {
    let home = Home::new();
    let task = photo_search(&home, &field());
    // From 40 m a picture is 43.3 m long, and 40% of it is new.
    for (name, model, speed) in [
        ("m3e", [77.0, 0.0, 66.0], 12.0),
        ("m3t", [77.0, 1.0, 67.0], 8.6),
        ("m3m", [77.0, 2.0, 68.0], 8.6),
        ("m30", [67.0, 0.0, 52.0], 8.6),
        ("M30T", [67.0, 1.0, 53.0], 8.6),
    ] {
        let (missions, _, said) = export(&home, &task, &["--aircraft", name]);
        let [Mission { waypoints, pictures, .. }] = &missions[..] else { panic!("{missions:?}") };
        let [(first, last, spacing_m)] = pictures[..] else { panic!("{pictures:?}") };
        assert_eq!((missions[0].model, spacing_m, missions[0].finish.as_str()), (model, 17.3, "goHome"));
        assert!(
            last - first >= 9 && waypoints[first..last].iter().all(|it| it.speed_m_per_s == speed),
            "{waypoints:?}"
        );
        assert_eq!(said.contains("thermal"), name.ends_with(['t', 'T']));
    }
    let (missions, _, said) = export(&home, &task, &[]);
    assert_eq!(missions[0].model, [77.0, 0.0, 66.0]);
    assert_says(&said, &["written for a Mavic 3E"]);
    assert!(!unpacked(home.path("out.kmz"))[0].contains("takeOffRefPoint"), "the ground's height is not known");
}

#[test]
fn missions_clear_a_cliff_and_a_zone_and_each_sortie_has_a_file() {
    let (home, model) = (Home::new(), GeoTiff::of([900, 600]));
    let ground_m = |column: f64| if column < 400.0 { 200.0 + 8.0 * (column / 60.0).sin() } else { 300.0 };
    home.write("cliff.tif", model.heights(|[column, _]| ground_m(f64::from(column)) as f32));
    home.json(&["import", "cliff.tif"]);
    let zone = model.region([200.0, 250.0], [260.0, 350.0]);
    home.json(&["keep-out", "add", "Mast", &zone]);
    let zone = muster_spatial::Region::from_argument(&zone).unwrap();
    let task = photo_search(&home, &model.region([100.0, 100.0], [800.0, 500.0]));
    let (start, start_m) = (model.place([50.5, 300.5]), ground_m(50.0));
    let flags = ["--aircraft", "m3t", "--start", &model.at([50.5, 300.5]), "--endurance", "12"];
    let (missions, answer, said) = export(&home, &task, &flags);
    assert!(missions.len() > 1 && answer["files"][1] == "out-2.kmz");
    assert_says(&said, &["height limit"]);

    let [west, east] = [0.0, 900.0].map(|column| model.place([column, 300.0]).lon);
    for mission in &missions {
        let ends = [&mission.waypoints[0], mission.waypoints.last().unwrap()];
        assert!(ends.iter().all(|end| end.place.distance_m(start) < 0.1) && mission.pictures.len() == 1);
        assert!(mission.return_height_m >= 300.0 + 20.0 - start_m);
        for [from, to] in mission.waypoints.array_windows() {
            assert!(!zone.is_crossed_by(&[from.place, to.place]));
            for share in (0..=100).map(|step| f64::from(step) / 100.0) {
                let column = 900.0 * (from.place.lon + share * (to.place.lon - from.place.lon) - west) / (east - west);
                let altitude_m = start_m + from.height_m + share * (to.height_m - from.height_m);
                assert!(altitude_m - ground_m(column) >= 20.0, "{from:?} {to:?}");
            }
        }
    }
    assert!(missions.iter().flat_map(|mission| &mission.waypoints).any(|waypoint| waypoint.damping_m > 0.0));
    let [template, _] = unpacked(home.path("out-1.kmz"));
    let reference = numbers(Document::parse(&template).unwrap().root_element(), "takeOffRefPoint");
    assert!(start.distance_m(LonLat { lat: reference[0], lon: reference[1] }) < 0.1);
    assert!((reference[2] - start_m - geoid::above_ellipsoid_m(start)).abs() < 0.5, "{reference:?}");
}

#[test]
fn a_landing_elsewhere_a_flight_beyond_the_battery_and_what_cannot_be_written() {
    let (home, anyone) = (Home::new(), || json!({}));
    let land = node("land", anyone(), json!({ "waypoint": { "longitude": 15.573, "latitude": 58.39 } }));
    let task = group("seq", anyone(), &[move_to(anyone(), 15.571), land]);
    let (missions, ..) = export(&home, &task, &["--aircraft", "m350", "--start", "15.57,58.39"]);
    assert_eq!((missions[0].finish.as_str(), missions[0].waypoints.last().unwrap().place.lon), ("autoLand", 15.573));

    let (.., said) = export(&home, &move_to(anyone(), 15.8), &["--aircraft", "m30", "--start", "15.57,58.39"]);
    assert_says(&said, &["the battery of a Matrice 30 lasts about 30"]);

    let command = ["task", "export", "task.json", "-o", "other.kmz"];
    home.fails(&command, &["needs two waypoints"]);
    home.fails(&[&command[..], &["--max-speed", "20"]].concat(), &["15 m/s at most"]);
    assert!(!home.path("other.kmz").exists());
}

#[test]
#[ignore = "needs the shared data"]
fn a_mission_has_only_elements_that_real_ones_have_and_in_their_places() {
    let paths = |xml: &str| {
        let document = Document::parse(xml).unwrap();
        let path = |node: Node<'_, '_>| Vec::from_iter(node.ancestors().map(|it| it.tag_name().name())).join(" in ");
        BTreeSet::from_iter(document.descendants().filter(Node::is_element).map(path))
    };
    let home = Home::new();
    export(&home, &photo_search(&home, &field()), &["--aircraft", "m30t", "--start", "15.571,58.393,70"]);
    let real = ["dji_m3e_waypoints", "m30t_mapping3d", "m3t_waypoints", "pilot2_m3m_waypoints"]
        .map(|name| unpacked(shared(&format!("dji/{name}.kmz"))));
    for (file, ours) in unpacked(home.path("out.kmz")).iter().map(|xml| paths(xml)).enumerate() {
        let theirs = real.each_ref().map(|files| paths(&files[file]));
        // No real template names a picture's lenses, which the specification allows in both files.
        let is_known =
            |path: &&String| path.starts_with("payloadLensIndex") || theirs.iter().any(|it| it.contains(*path));
        let unknown = ours.iter().filter(|path| !is_known(path));
        assert_eq!(Vec::from_iter(unknown), [""; 0]);
        // These are in all of them, and are optional by the specification.
        let is_optional =
            |path: &&String| ["waypointGimbal", "isRisky", "waypointWorkType"].iter().any(|it| path.starts_with(it));
        let missing =
            theirs[0].iter().filter(|path| theirs.iter().all(|known| known.contains(*path)) && !ours.contains(*path));
        assert_eq!(Vec::from_iter(missing.filter(|path| !is_optional(path))), [""; 0]);
    }
}

#[test]
fn an_exported_sortie_is_planned_for_the_team_until_it_is_cancelled() {
    let (first, field) = (Home::running("OP", &[]), "15.571,58.393,15.58,58.398");
    let second = Home::running("Other", &[&first.address]);
    let export = |home: &Home, file, minutes| {
        let flags = ["--aircraft", "m3e", "--start", "15.571,58.393", "--endurance", minutes];
        home.warned(&[&["task", "export", "task.json", "-o", file], &flags[..]].concat()).1
    };
    let planned = |home: &Home| home.json(&["sorties"]).as_array().unwrap().clone();
    first.text(&["task", "plan", "--region", field, "--type", "images", "-o", "task.json"]);
    export(&first, "whole.kmz", "30");
    // The same plan again takes its place.
    assert!(!export(&first, "field.kmz", "8").contains("same ground"));
    let own = planned(&first);
    assert!(own.len() > 1 && own[0]["name"] == "field-1.kmz" && own[0]["aircraft"] == "Mavic 3E", "{own:?}");
    eventually("the team knows", || planned(&second) == own);
    assert_eq!(second.json(&["coverage", field, "--type", "images"])["covered_m2"], 0.0, "planned is not searched");

    let plan = ["task", "plan", "--region", field, "--type", "images", "-o", "task.json"];
    assert_says(&second.warned(&plan).1, &["“field-1.kmz”, which OP has planned", "--skip-planned"]);
    assert_says(&export(&second, "twice.kmz", "30"), &["“field-2.kmz”, which OP has planned"]);
    second.json(&["sorties", "cancel", "twice.kmz"]);
    let rest = || second.warned(&[&plan[..], &["--skip-planned"]].concat()).0.to_string();
    assert!(!rest().contains("search-area"));
    second.json(&["sorties", "cancel", "field-2.kmz"]);
    assert!(rest().contains("search-area"));
    second.fails(&["sorties", "cancel", "field-2.kmz"], &["no planned sortie", "muster sorties"]);
}

#[test]
fn old_photos_do_not_end_a_planned_sortie() {
    let (home, LonLat { lon, lat }) = (Home::new(), PLACE);
    let (field, start) =
        (format!("--region={lon},{lat},{},{}", lon + 0.0003, lat + 0.0003), format!("--start={lon},{lat}"));
    home.text(&["task", "plan", &field, "--type", "images", "-o", "task.json"]);
    home.warned(&["task", "export", "task.json", "-o", "field.kmz", "--aircraft", "m3e", &start]);
    for (file, yaw, captured, still_planned) in [("old.jpg", 0.0, "2016-06-23", 1), ("new.jpg", 1.0, "1h", 0)] {
        home.write(file, jpeg(Some(PLACE), 1, Some([yaw, -90.0])));
        home.warned(&["import", file, "--captured", captured]);
        assert_eq!(home.json(&["sorties"]).as_array().unwrap().len(), still_planned, "after {file}");
    }
}
