//! What counts as searched: data of the right kind, captured since the incident began.

use las::{Builder, GpsTimeType, Point, Vlr, Writer, point::Format};
use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

use crate::{
    clouds::{WEST_ARM, write_sample},
    heights::import_level,
    photos::jpeg,
    support::{Home, assert_about, assert_says, eventually},
    tasks::{FAST, run, team},
};

/// Within the square that [`import_level`] makes.
pub(crate) const ON_THE_LEVEL: &str = "-120.4998,39.4001,-120.499,39.4007";

fn percent(home: &Home, region: &str, flags: &[&str]) -> f64 {
    let found = home.json(&[&["coverage", region], flags].concat());
    let [area, covered] = ["area_m2", "covered_m2"].map(|field| found[field].as_f64().unwrap());
    let missing = Region::from_wkt(found["missing_wkt"].as_str().unwrap()).unwrap_or_default();
    assert!((covered + missing.area_m2() - area).abs() < 1.0, "{found}");
    (100.0 * covered / area).round()
}

fn plan(home: &Home, region: &str, flags: &[&str]) -> Value {
    home.json(&[&["task", "plan", "--region", region], flags].concat())
}

fn scans(plan: &Value) -> bool {
    plan.to_string().contains("search-area")
}

#[test]
fn data_from_before_the_incident_or_of_unknown_age_covers_nothing() {
    let home = Home::new();
    let utm = ["--crs", "EPSG:32610"];
    assert_eq!(import_level(&home, "undated", 1.0, &utm)["captured"], Value::Null);
    assert_says(&home.text(&["coverage", ON_THE_LEVEL]), &["100% covered", "age is unknown"]);
    let old = import_level(&home, "old", 2.0, &[&utm[..], &["--captured", "2020-05-01T12:00:00+02:00"]].concat());
    assert_eq!((&old["captured"], home.json(&["incident", "show"])), (&json!("2020-05-01T10:00:00Z"), Value::Null));
    assert!(!scans(&plan(&home, ON_THE_LEVEL, &[])) && scans(&plan(&home, ON_THE_LEVEL, &["--since", "6h"])));

    let name = "Rock\"fall } Åre";
    let incident = home.json(&["incident", "start", name, "--at", "2024-01-01T06:10:00Z"]);
    assert_eq!(incident, json!({ "name": name, "since": "2024-01-01T06:10:00Z" }));
    assert_eq!(
        (percent(&home, ON_THE_LEVEL, &[]), percent(&home, ON_THE_LEVEL, &["--since", "2019-12-31"])),
        (0.0, 100.0)
    );
    assert!(scans(&plan(&home, ON_THE_LEVEL, &[])));
    assert_says(&home.text(&["coverage", ON_THE_LEVEL]), &["0% covered since", "Not counted: 2 datasets"]);
    assert_eq!(home.dataset_names(), ["old", "undated"]);
    let (found, query) = home.warned(&["datasets", "--since", "2020-05-01T10:00:00Z", "--show-query"]);
    assert_eq!(
        (found.as_array().unwrap().len(), home.select(&[&query])),
        (1, vec![old["iri"].as_str().unwrap().to_owned()])
    );

    // Importing again puts a time right, and a later import does not undo that.
    let dated = import_level(&home, "undated", 1.0, &[&utm[..], &["--captured", "2h"]].concat());
    assert_eq!(import_level(&home, "undated", 1.0, &utm), dated);
    assert_eq!(
        [&[][..], &["--since", "90 minutes ago"], &["--type", "images"]].map(|flags| percent(
            &home,
            ON_THE_LEVEL,
            flags
        )),
        [100.0, 0.0, 0.0]
    );
    assert_says(&home.warned(&["incident", "start", "Flood"]).1, &["takes the place of", "Åre"]);
    assert_eq!(percent(&home, ON_THE_LEVEL, &[]), 0.0);
    assert_eq!((home.json(&["incident", "end"]), percent(&home, ON_THE_LEVEL, &[])), (Value::Null, 100.0));
    for wrong in
        [&["coverage", ON_THE_LEVEL, "--since", "soon"][..], &["import", "old.xyz", "--captured", "2999-01-01"]]
    {
        assert_eq!(home.output(wrong).status.code(), Some(2), "{wrong:?}");
    }
}

#[test]
fn incidents_that_were_started_out_of_contact_settle_on_the_later_start() {
    let (mut first, mut second) = (Home::new(), Home::new());
    second.json(&["incident", "start", "Later", "--at", "1h"]);
    first.json(&["incident", "start", "Earlier", "--at", "3h"]);
    first.start("A", &[]);
    second.start("B", &[&first.address]);
    eventually("the first has heard", || first.json(&["incident", "show"])["name"] == "Later");
    assert_eq!(second.json(&["incident", "show"]), first.json(&["incident", "show"]));
    first.json(&["incident", "end"]);
    eventually("it has ended for both", || second.json(&["incident", "show"]).is_null());
}

/// A file that was written on 1 March 2023.
fn write_timed(home: &Home, kind: GpsTimeType, times: &[f64]) {
    let mut builder = Builder::from((1, 2));
    builder.point_format = Format::new(1).unwrap();
    builder.gps_time_type = kind;
    builder.date = "2023-03-01".parse().ok();
    let data = [1u16, 1, 0, 1, 2048, 0, 1, 4326].map(u16::to_le_bytes).concat();
    builder.vlrs.push(Vlr { user_id: "LASF_Projection".into(), record_id: 34735, description: String::new(), data });
    let mut writer = Writer::from_path(home.path("timed.las"), builder.into_header().unwrap()).unwrap();
    for time in times {
        writer.write_point(Point { x: 15.0, y: 58.0, gps_time: Some(*time), ..Point::default() }).unwrap();
    }
    writer.close().unwrap();
}

#[test]
fn a_cloud_is_as_old_as_its_gps_times_or_else_its_file_and_an_export_is_no_younger() {
    // GPS time is 18 s ahead of UTC.
    let (noon, at_noon, written) = (306_587_218.0, "2021-06-01T12:53:20Z", "2023-03-01T00:00:00Z");
    for (kind, times, expected) in [
        (GpsTimeType::Standard, vec![noon + 60.0, noon], at_noon),
        (GpsTimeType::Week, vec![noon], at_noon),
        (GpsTimeType::Standard, vec![noon + 1e9], at_noon),
        (GpsTimeType::Standard, [vec![noon; 999], vec![-5e8]].concat(), at_noon),
        (GpsTimeType::Standard, vec![0.0], written),
        (GpsTimeType::Standard, vec![3.9e9, f64::NAN], written),
        (GpsTimeType::Week, vec![300_000.0], written),
        (GpsTimeType::Standard, vec![noon + 1e8, 0.0], written),
    ] {
        let home = Home::new();
        write_timed(&home, kind, &times);
        assert_eq!(home.json(&["import", "timed.las"])[0]["captured"], expected, "{kind:?} {:?}", times.last());
        home.json(&["export", "timed", "-o", "again.las"]);
        assert_eq!(home.json(&["import", "again.las"])[0]["captured"], expected);
    }
    let home = Home::new();
    import_level(&home, "undated", 1.0, &["--crs", "EPSG:32610"]);
    home.json(&["export", "undated", "-o", "again.las"]);
    assert_eq!(home.json(&["import", "again.las"])[0]["captured"], Value::Null);
}

#[test]
fn photos_cover_the_ground_that_they_show_and_not_where_the_camera_was() {
    let home = Home::new();
    std::fs::create_dir(home.path("flight")).unwrap();
    // Each shows 133 by 100 m. The third looks at the horizon.
    for (number, (lon, pitch)) in [(-70.5, -90.0), (-70.497, -90.0), (-70.4985, -5.0)].into_iter().enumerate() {
        home.write(&format!("flight/{number}.jpg"), jpeg(Some(LonLat { lon, lat: -33.25 }), 1, Some([0.0, pitch])));
    }
    let (datasets, said) = home.warned(&["import", "flight"]);
    assert_says(&said, &["no ground is covered by 1 photo", "2.jpg"]);
    assert_about(&datasets[0]["area_m2"], 2.0 * 13_310.0, 100.0);
    let (between, images) = ("-70.5,-33.2502,-70.497,-33.2498", ["--type", "images"]);
    assert_eq!((percent(&home, between, &images), percent(&home, between, &[])), (48.0, 0.0));
    let search = &plan(&home, between, &images)["children"][0]["children"][0];
    assert_eq!((&search["params"]["sensor"], &search["params"]["holes"]), (&json!("camera"), &Value::Null));
    let corners = search["params"]["area"].as_array().unwrap();
    assert!(corners.iter().all(|corner| (corner["longitude"].as_f64().unwrap() + 70.4985).abs() < 8e-4), "{search}");
}

#[test]
fn a_scan_and_a_camera_search_each_close_their_own_gap_and_a_new_incident_opens_it_again() {
    let (op, [_drone]) = team([&[FAST]]);
    write_sample(&op.path("old.las"), 40_000, 3, Some(32633));
    op.json(&["import", "old.las", "--captured", "2020-01-01"]);
    op.json(&["incident", "start", "Slide"]);
    let (images, named) = (["--type", "images"], ["--name", "Arm"]);
    assert_eq!(run(&op, &plan(&op, WEST_ARM, &named), &[])["state"], "succeeded");
    assert_eq!((percent(&op, WEST_ARM, &[]), percent(&op, WEST_ARM, &images)), (100.0, 0.0));

    assert_eq!(run(&op, &plan(&op, WEST_ARM, &images), &[])["state"], "succeeded");
    assert!(percent(&op, WEST_ARM, &images) == 100.0 && !scans(&plan(&op, WEST_ARM, &images)));
    let photos = op.json(&["datasets", "--type", "images", "--since", "1h"])[0].take();
    let files = op.json(&["export", photos["id"].as_str().unwrap(), "-o", "photos"])["files"].as_f64().unwrap();
    // Each is 80 m square at most, and together they show less than half as much as they would apart.
    assert!(files > 3.0 && photos["area_m2"].as_f64().unwrap() < (files - 1.0) * 6400.0 / 2.0, "{files} {photos}");

    op.json(&["incident", "start", "Second slide"]);
    assert_eq!((percent(&op, WEST_ARM, &[]), percent(&op, WEST_ARM, &images)), (0.0, 0.0));
    // The same points under the same name are the same dataset, which has now been seen again.
    assert_eq!(run(&op, &plan(&op, WEST_ARM, &named), &[])["state"], "succeeded");
    eventually("the new time has arrived", || percent(&op, WEST_ARM, &[]) == 100.0);
}

#[test]
fn a_description_of_the_first_version_is_put_right_from_its_bytes_for_the_whole_team() {
    let mut holder = Home::new();
    write_timed(&holder, GpsTimeType::Standard, &[3e8]);
    let timed = holder.json(&["import", "timed.las"])[0].take();
    let level = import_level(&holder, "level", 1.0, &["--crs", "EPSG:32610"]);
    holder.json(&["derive", "both", "timed", "level"]);
    holder.json(&[
        "update",
        "--doc",
        "datasets",
        r#"DELETE { ?it ?property ?value } INSERT { ?it geo:hasGeometry "POLYGON((-121 39,16 39,16 59,-121 59,-121 39))"^^geo:wktLiteral }
           WHERE { ?it ?property ?value VALUES ?property { geo:hasGeometry aiics:captured aiics:description_version } }"#,
    ]);
    let other = Home::running("OP", &[]);
    holder.start("UAV0", &[&other.address]);
    let area_of = |name: &str| {
        let all = other.json(&["datasets"]);
        all.as_array().unwrap().iter().find(|it| it["name"] == name).and_then(|it| it["area_m2"].as_f64())
    };
    eventually("the union is put right", || area_of("both").is_some_and(|area| area < 1e5));
    assert_about(&level["area_m2"], area_of("level").unwrap(), 5.0);
    assert_eq!(other.json(&["datasets", "--since", "2020-01-01"])[0]["captured"], timed["captured"]);
}
