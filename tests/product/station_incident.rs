//! The incident, coverage and warnings in the station.

use crate::{
    coverage::ON_THE_LEVEL,
    heights::import_level,
    operator::{Operator, exact},
    support::{Home, RUNTIME},
};

#[test]
fn starting_an_incident_makes_old_data_reference_until_its_time_is_put_right() {
    let (mut op, files) = (Operator::open_empty("OP"), Home::new());
    import_level(&files, "survey", 1500.0, &["--crs", "EPSG:6339+5703", "--captured", "2020-01-01"]);
    files.json(&["export", "survey", "-o", "survey.las"]);
    files.json(&["region", ON_THE_LEVEL, "-o", "sector.kml"]);
    op.drop_files(&[files.path("survey.las")]);
    op.wait_for("Imported survey");
    op.drop_files(&[files.path("sector.kml")]);
    op.wait_for("100% covered");
    op.wait_for("years old");

    op.click("Start an incident");
    op.type_into("Incident's name", "Rockfall");
    op.type_into("Incident's start", "2h ago");
    op.click("Start");
    op.wait_for("Rockfall, since ");
    op.wait_until("nothing is covered", |op| op.names("0% covered since ").iter().any(|words| words.starts_with('0')));
    op.wait_for("Not counted: 1 dataset");
    op.click("Show the SPARQL");
    let since = op.agent().incident().unwrap().since;
    assert!(op.sparql().contains(&format!("?captured >= \"{since}\"")), "{}", op.sparql());
    op.click("Since ");
    op.wait_for("1 result");
    assert!(!op.sparql().contains("?captured") && op.names("100% covered").is_empty());

    op.wait_for("Reference");
    op.click("survey: Here");
    op.click("Set its time");
    op.type_into("Time of capture", "1h");
    op.click("Tell the team");
    op.wait_until("it is no longer reference", |op| op.names("Reference").is_empty());
    op.click("Rockfall, since ");
    op.hold("Hold to end it");
    op.wait_for("Start an incident");
}

#[test]
fn warnings_of_files_reach_the_operator_and_unknown_heights_are_marked() {
    let (mut op, files) = (Operator::open_empty("OP"), Home::new());
    import_level(&files, "survey", 1500.0, &["--crs", "EPSG:6339+5703"]);
    files.json(&["export", "survey", "-o", "survey.las"]);
    let rows = (0..900)
        .map(|at| format!("{},{},1477\n", -120.5 + f64::from(at % 30) * 3e-5, 39.4 + f64::from(at / 30) * 3e-5));
    files.write("robot.csv", format!("lon,lat,z\n-120,39,0\n{}", String::from_iter(rows)));
    op.drop_files(&[files.path("survey.las"), files.path("robot.csv")]);
    op.wait_for("Imported robot");
    op.wait_until("the warning is in its details", |op| {
        op.names("1 stray point").iter().any(|words| words.starts_with("it has"))
    });
    op.wait_for("Unknown datum: robot");

    files.write("two.wkt", "POLYGON((10 0,11 0,11 1,10 0))\nPOINT(12 0)");
    op.drop_files(&[files.path("two.wkt")]);
    op.wait_for("1 point");
}

#[test]
fn a_region_is_covered_with_photos() {
    let mut op = Operator::open(exact(200.0));
    for text in ["3 of 3 in contact", "South photos: On"] {
        op.wait_for(text);
    }
    op.draw_box((0.44, 0.36), (0.56, 0.5));
    ["More", "By photos", "Put the card away"].into_iter().for_each(|text| op.click(text));
    op.wait_for(", by photos");
    op.click("Cover the rest");
    op.wait_for("Node: Camera search");
    op.hold("Hold to approve");
    op.wait_for("100% covered");
    let photos = RUNTIME.block_on(op.agent().datasets(None, Some(muster_agent::DatasetKind::Images))).unwrap();
    assert!(photos.iter().any(|dataset| dataset.name.ends_with("scan 1") && dataset.simulated));
}
