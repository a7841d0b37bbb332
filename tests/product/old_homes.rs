//! What earlier versions stored still opens.

use std::{ops::RangeInclusive, path::Path};

use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    support::{Home, agree, assert_about, eventually, member},
    team::VALUES,
};

pub(crate) fn copy_of(version: &str) -> Home {
    let (home, kept) = (Home::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/homes").join(version));
    std::fs::create_dir(home.path("home")).unwrap();
    for file in std::fs::read_dir(kept).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), home.path("home").join(file.file_name())).unwrap();
    }
    home
}

/// It was left with 12 revisions.
pub(crate) fn has_all_of_0_1_0(home: &Home, revisions: RangeInclusive<u64>) {
    let (status, checked) = (home.json(&["status"]), home.json(&["check"]));
    assert_eq!([&status["name"], &status["id"]], ["UAV0", "fe954cbe-898d-84e9-8b39-aea18d78a2b1"]);
    assert!(revisions.contains(&checked["revisions"].as_u64().unwrap()) && checked["patches"] == 6, "{checked}");
    assert_eq!(
        (home.select(&[VALUES]), &home.document("diary")["private"]),
        (vec!["ours".into(), "secret".into(), "theirs".into()], &json!(true))
    );
    assert_eq!(home.json(&["export", "field", "-o", "out.las"])["points"], 400);
    // Its bytes have the stamps of its frames.
    let lidar = home.json(&["datasets", "--type", "lidar_scan"])[0].take();
    assert_eq!(lidar["captured"].as_str().unwrap()[..10], lidar["created_at"].as_str().unwrap()[..10]);
    assert_eq!(home.json(&["task", "list"])[0]["state"], "succeeded");
    assert!(home.text(&["view", "list"]).contains("patches"));
    assert!(home.json(&["derive", "again", "UAV0 scan 1 lidar", "--cloud"])["points"].as_u64().unwrap() > 0);
}

#[test]
fn a_home_of_0_1_0_opens_and_rejoins_its_team() {
    let mut old = copy_of("0.1.0");
    has_all_of_0_1_0(&old, 12..=12);
    let mut new = member(&std::fs::read_to_string(old.path("home/team.json")).unwrap());
    assert_eq!(
        new.json(&["bundle", "read", old.path("home/field.bundle").to_str().unwrap()])["datasets"],
        json!(["field"])
    );
    assert_eq!(new.select(&[VALUES]), ["ours", "theirs"]);
    old.start("UAV0", &[]);
    new.start("OP", &[&old.address]);
    eventually("they agree", || new.peers() == 1 && agree(&[&old, &new], "datasets"));
    assert_eq!(new.json(&["fetch", "UAV0 scan 1"])[0]["held"], "whole");
    let mut invited = old.invite("UAV1", "member");
    invited.start("UAV1", &[&new.address]);
    for home in [&old, &new, &invited] {
        eventually("the task from before the roll counts", || home.json(&["task", "list"])[0]["state"] == "succeeded");
    }
}

#[test]
fn a_store_from_before_checksums_is_migrated() {
    let home = copy_of("0.1.0");
    home.tamper(
        "ALTER TABLE revisions DROP COLUMN checksum; DROP TABLE staged; DELETE FROM _sqlx_migrations WHERE version = 4",
    );
    has_all_of_0_1_0(&home, 12..=12);
}

/// The bundle has the slope of [`crate::rasters::hills`] and a picture, each 40 by 30 cells with no data in the first 10 columns.
#[test]
fn stored_tiles_keep_their_meaning() {
    let (home, file) = (Home::new(), GeoTiff::of([40, 30]));
    home.text(&["bundle", "read", concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/homes/rasters.muster")]);
    for cell in [[10, 0], [23, 17], [39, 29]] {
        let height = home.json(&["height", &file.at(cell.map(|number| f64::from(number) + 0.5))]);
        assert_about(&height["height_m"], crate::rasters::hills(cell).into(), 0.007);
    }
    home.fails(&["height", &file.at([9.5, 5.0])], &["not known"]);
    assert_eq!(home.json(&["export", "picture", "-o", "picture.tif"])["size"], json!([40, 30]));
    assert_about(&home.json(&["import", "picture.tif"])[0]["area_m2"], 900.0, 2.0);
}

/// The Windows build wrote it, as an invited operator.
#[test]
fn a_home_of_0_2_0_keeps_its_roll_its_corrections_and_its_marks() {
    let home = copy_of("0.2.0");
    let checked = home.json(&["check"]);
    assert_eq!([&checked["revisions"], &checked["patches"]], [19, 8]);
    let members = home.json(&["team", "members"]);
    let roll = members.as_array().unwrap().iter().map(|it| json!([it["name"], it["role"], it["revoked"]]));
    assert_eq!(
        Value::from_iter(roll),
        json!([["Boss", "operator", false], ["Lost", "member", true], ["North", "operator", false]])
    );
    assert_eq!(home.json(&["incident", "show"])["name"], "Rockfall");
    assert_eq!(home.json(&["keep-out", "list"])[0]["name"], "Fire");
    assert!(home.summaries().contains(&"North added the note marker “Bridge”".to_owned()));

    // Were the correction lost, all the ground would differ, and not just the fallen house.
    let changes = home.json(&["compare", "before", "after", "--name", "Again"])["changes"].take();
    assert_eq!(changes.as_array().unwrap().len(), 1);
    assert_about(&changes[0]["volume_m3"], -864.0, 40.0);
    home.json(&["export", "photo", "-o", "photos"]);
    assert_eq!(std::fs::read(home.path("photos/photo.jpg")).unwrap().len(), 120_785);

    let other = member(&std::fs::read_to_string(home.path("home/team.json")).unwrap());
    let read = other.json(&["bundle", "read", home.path("home/field.bundle").to_str().unwrap()]);
    assert_eq!(read["datasets"], json!(["Fallen"]));
}
