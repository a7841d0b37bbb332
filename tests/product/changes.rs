//! Finding what has changed.

use muster_agent::{Agent, Config};
use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    landscapes::{HOUSES, SEA_LEVEL, area, has_place, heap, hills, lon_lat, moved, place, roofs, scan},
    support::{Home, RUNTIME, assert_about, assert_says, eventually},
};

const PIT: [f64; 2] = [25.0, 85.0];
const MOUND: [f64; 2] = [55.0, 45.0];
const COLLAPSED: &str = include_str!("../../assets/queries/kinds/05-collapsed-buildings.rq");

/// With a cliff of 15 m.
fn before(at: [f64; 2]) -> f64 {
    hills(at) + roofs(&HOUSES, at) + 15.0 * (at[1] - 108.0 - 0.03 * at[0]).clamp(0.0, 0.5) * 2.0
}

/// The third house is gone: 192 m², with its roof 10.5 m up on average.
fn after(at: [f64; 2]) -> f64 {
    before(at) - roofs(&HOUSES[2..3], at) + heap(PIT, 14.0, -1500.0, at) + heap(MOUND, 15.0, 1800.0, at)
}

/// A scan that also has the houses' western walls, as one from the west has.
fn with_walls(mut points: Vec<[f64; 3]>) -> Vec<[f64; 3]> {
    let mut rng = fastrand::Rng::with_seed(9);
    for (middle, half, eaves) in HOUSES.into_iter().take(5) {
        points.extend((0..1500).map(|_| {
            let at = [middle[0] - half[0], middle[1] + half[1] * (2.0 * rng.f64() - 1.0)];
            [at[0], at[1], hills(at) + eaves * rng.f64()]
        }));
    }
    points
}

fn assert_changes(found: &Value) {
    let expected = [(HOUSES[2].0, -2016.0), (MOUND, 1800.0), (PIT, -1500.0)];
    assert_eq!(found["changes"].as_array().unwrap().len(), expected.len(), "{found}");
    for (change, (middle, volume_m3)) in found["changes"].as_array().unwrap().iter().zip(expected) {
        assert_about(&change["volume_m3"], volume_m3, 0.05 * f64::abs(volume_m3));
        assert!(has_place(&change["wkt"], middle));
        let outline = muster_spatial::Region::from_wkt(change["wkt"].as_str().unwrap()).unwrap();
        assert_about(&change["area_m2"], outline.area_m2(), 0.08 * outline.area_m2());
    }
}

fn buildings() -> String {
    let house = |(([x, y], [wide, deep], _), number): (([f64; 2], [f64; 2], f64), usize)| {
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]];
        let ring = corners.map(|[east, north]| place([x + east * wide, y + north * deep])).map(|at| [at.lon, at.lat]);
        json!({ "type": "Feature", "properties": { "name": format!("House {number}") }, "geometry": { "type": "Polygon", "coordinates": [ring] } })
    };
    json!({ "type": "FeatureCollection", "features": Vec::from_iter(HOUSES.into_iter().zip(1..).map(house)) })
        .to_string()
}

fn collapsed(home: &Home) -> Vec<String> {
    home.select(&[&String::from_iter(COLLAPSED.split_inclusive('\n').filter(|line| !line.contains("{{region}}")))])
}

#[test]
fn a_pit_a_mound_and_a_fallen_house_are_found_among_cliffs_and_walls_and_reach_the_team() {
    let home = Home::running("OP", &[]);
    let other = Home::running("Base", &[&home.address]);
    home.add_scan("before", &with_walls(scan(1, [0.0, 180.0], 12.0, before)), &SEA_LEVEL);
    home.add_scan("after", &scan(2, [0.0, 125.0], 3.0, after), &SEA_LEVEL);
    let (found, said) = home.warned(&["compare", "before", "after", "--name", "Quake"]);
    assert_changes(&found);
    assert_eq!(said, "");
    let dataset = &found["dataset"];
    assert_eq!((&dataset["type"], dataset["created_from"].as_array().unwrap().len()), (&json!("change"), 2));
    assert_about(&dataset["area_m2"], 15_000.0, 300.0);
    let in_region =
        |region: &str| other.json(&["datasets", "--type", "change", "--region", region]).as_array().unwrap().len();
    eventually("the other knows of it", || in_region(&area([20.0, 20.0], [30.0, 30.0])) == 1);
    assert_eq!(in_region(&area([150.0, 20.0], [160.0, 30.0])), 0, "only one scan saw that");

    // The buildings come afterwards. The last stands on ground that only one scan saw.
    home.write("houses.geojson", buildings());
    home.json(&["import", "houses.geojson"]);
    eventually("the other knows which have fallen", || collapsed(&other) == ["House 3"]);
    let losses = other.select(&["SELECT ?loss { ?house aiics:height_loss_m ?loss }"]);
    let losses = Vec::from_iter(losses.iter().map(|loss| loss.parse::<f64>().unwrap().round()));
    assert!(losses.len() == 5 && losses.contains(&11.0) && losses.iter().sum::<f64>() == 11.0, "{losses:?}");
    assert_eq!(
        other.select(&["SELECT ?change { ?change a aiics:Change ; aiics:volume_m3 ?m3 FILTER (?m3 < 0) }"]).len(),
        2
    );

    // Its raster travels, is exported, and is no terrain.
    other.json(&["fetch", "Quake"]);
    other.fails(&["height", &lon_lat(PIT)], &["not known"]);
    other.json(&["export", "Quake", "-o", "differences.tif"]);
    let reader = Home::new();
    reader.json(&["import", other.path("differences.tif").to_str().unwrap()]);
    assert_about(&reader.json(&["height", &lon_lat(PIT)])["height_m"], -4.87, 0.15);
    assert_about(&reader.json(&["height", &lon_lat([110.0, 50.0])])["height_m"], 0.0, 0.1);
    other.json(&["check"]);

    let part = home.json(&["compare", "before", "after", "--region", &area([5.0, 65.0], [45.0, 104.0])]);
    assert_eq!((part["changes"].as_array().unwrap().len(), &part["dataset"]["name"]), (1, &json!("Changes in after")));
    assert_about(&part["changes"][0]["volume_m3"], -1500.0, 50.0);
    home.fails(
        &["compare", "before", "after", "--region", &area([150.0, 0.0], [170.0, 50.0])],
        &["no ground in common"],
    );
    home.fails(&["compare", "before", "before"], &["itself"]);
    home.fails(&["compare", "before", "houses"], &["houses is neither a point cloud nor an elevation model"]);
}

#[test]
fn unaligned_scans_get_a_warning_and_say_nothing_of_buildings_until_they_are_lined_up() {
    let home = Home::new();
    home.write("houses.geojson", buildings());
    home.json(&["import", "houses.geojson"]);
    home.add_scan("before", &scan(1, [0.0, 125.0], 4.0, before), &[]);
    home.add_scan("after", &moved(&scan(2, [0.0, 125.0], 4.0, after), [2.0, -1.0, -3.0], [0.0; 3]), &[]);
    assert_says(&home.warned(&["compare", "before", "after", "--name", "Early"]).1, &["unaligned", "align them"]);
    assert_eq!(collapsed(&home), [""; 0]);

    home.json(&["align", "after"]);
    let (found, said) = home.warned(&["compare", "before", "after"]);
    assert_changes(&found);
    assert_eq!((said.as_str(), collapsed(&home)), ("", vec!["House 3".to_owned()]));
    home.json(&["align", "after", "--undo"]);
    let all = home.json(&["datasets", "--type", "change"]);
    assert_says(&all[0]["warnings"].to_string(), &["has been moved since"]);
    assert!(all[1]["name"] == "Early" && !all[1]["warnings"].to_string().contains("moved since"), "{all}");
}

#[test]
fn a_wood_in_which_little_can_be_told_gets_a_warning() {
    let (home, wood) = (Home::new(), |[x, y]: [f64; 2]| 100.0 + if x < 80.0 { (x * y * 1e4) % 20.0 } else { 0.0 });
    home.add_scan("before", &scan(1, [0.0, 100.0], 2.0, wood), &[]);
    home.add_scan("after", &scan(2, [0.0, 100.0], 2.0, wood), &[]);
    let (found, said) = home.warned(&["compare", "before", "after"]);
    assert!(found["changes"].as_array().unwrap().is_empty(), "{found}");
    assert_says(&said, &["% of the ground is too rough to tell"]);
}

#[test]
fn a_cloud_is_compared_with_an_elevation_model_either_way() {
    let home = Home::new();
    home.add_scan("survey", &scan(1, [0.0, 125.0], 16.0, before), &SEA_LEVEL);
    home.add_scan("after", &scan(2, [0.0, 125.0], 4.0, after), &SEA_LEVEL);
    home.json(&["export", "survey", "-o", "model.tif"]);
    home.json(&["import", "model.tif"]);
    let (found, said) = home.warned(&["compare", "model", "after"]);
    assert_changes(&found);
    assert!(said.contains("bare ground") && !said.contains("unaligned"), "{said}");
    let coarse = GeoTiff { north_west: Some([500_000.0, 6_472_120.0]), cell: 5.0, ..GeoTiff::of([25, 24]) };
    home.write(
        "coarse.tif",
        coarse.heights(|[column, row]| hills([2.5 + 5.0 * f64::from(column), 117.5 - 5.0 * f64::from(row)]) as f32),
    );
    home.json(&["import", "coarse.tif"]);
    let found = home.json(&["compare", "coarse", "after"]);
    let losses =
        Vec::from_iter(found["changes"].as_array().unwrap().iter().filter(|it| it["volume_m3"].as_f64() < Some(0.0)));
    assert_eq!(losses.len(), 1, "{found}");
    assert_about(&losses[0]["volume_m3"], -1500.0, 150.0);
    assert_about(&home.json(&["compare", "after", "model"])["changes"][0]["volume_m3"], 2016.0, 100.0);
}

#[test]
fn a_comparison_reports_its_progress_and_one_that_is_dropped_leaves_nothing() {
    let home = Home::new();
    home.add_scan("before", &scan(1, [0.0, 125.0], 4.0, before), &[]);
    home.add_scan("after", &scan(2, [0.0, 125.0], 4.0, after), &[]);
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(home.path("home"))).await.unwrap();
        let (sides, begun) = (["before", "after"].map(|name| [name.to_owned()]), tokio::sync::Notify::new());
        tokio::select! {
            biased;
            () = begun.notified() => {}
            _ = agent.compare([&sides[0], &sides[1]], None, None, |_| begun.notify_one()) => panic!("it was not stopped"),
        }
        let mut shares = Vec::new();
        agent.compare([&sides[0], &sides[1]], None, Some("Whole"), |share| shares.push(share)).await.unwrap();
        assert!(shares.is_sorted() && shares.len() > 3 && shares[0] < 0.5 && shares.last() == Some(&1.0), "{shares:?}");
        agent.stop().await;
    });
    assert_eq!(home.dataset_names(), ["Whole", "after", "before"]);
}
