//! Carrying documents and datasets in a file.

use serde_json::json;

use crate::{
    clouds::{records, write_sample},
    support::{Home, agree, eventually},
    team::VALUES,
};

pub(crate) fn carry(from: &Home, flags: &[&str], to: &Home) -> serde_json::Value {
    from.json(&[&["bundle", "write", "-o", "stick.bundle"], flags].concat());
    to.json(&["bundle", "read", from.path("stick.bundle").to_str().unwrap()])
}

#[test]
fn a_bundle_does_what_a_meeting_would_and_a_later_meeting_agrees() {
    let (mut drone, mut op) = (Home::running("UAV0", &[]), Home::new());
    for (name, points) in [("survey.laz", 80_000), ("other.laz", 500)] {
        write_sample(&drone.path(name), points, 3, Some(32633));
        drone.json(&["import", name]);
    }
    drone.insert("notes", "<urn:s> <urn:p> 'air', 'wrong'");
    drone.json(&["doc", "create", "diary", "--private"]);
    drone.insert("diary", "<urn:s> <urn:p> 'secret'");
    op.insert("notes", "<urn:s> <urn:p> 'ground'");

    let read = carry(&drone, &["survey"], &op);
    assert_eq!((&read["documents"], &read["datasets"]), (&json!(["datasets", "notes", "team"]), &json!(["survey"])));
    assert_eq!(op.select(&[VALUES]), ["air", "ground", "wrong"]);
    op.json(&["export", "survey", "-o", "copy.laz"]);
    assert!(records(&op.path("copy.laz")) == records(&drone.path("survey.laz")));
    op.fails(&["bundle", "write", "other", "-o", "x.bundle"], &["other", "not held here"]);
    let before = op.json(&["status"]);
    assert_eq!(op.json(&["bundle", "read", drone.path("stick.bundle").to_str().unwrap()])["revisions"], 0);
    assert_eq!(op.json(&["status"]), before);

    op.json(&["update", "--doc", "notes", "DELETE DATA { <urn:s> <urn:p> 'wrong' }"]);
    carry(&op, &[], &drone);
    assert_eq!(drone.select(&[VALUES]), ["air", "ground", "secret"]);
    assert_eq!(carry(&drone, &["--all"], &op)["datasets"].as_array().unwrap().len(), 2);
    op.start("OP", &[&drone.address]);
    eventually("they agree", || agree(&[&op, &drone], "notes") && agree(&[&op, &drone], "datasets"));
    drone.stop();
    assert_eq!(drone.json(&["datasets"])[0]["holders"], json!(["OP", "UAV0"]));
    assert_eq!(op.select(&[VALUES]), ["air", "ground"]);
    op.json(&["check"]);
}

#[test]
fn a_private_document_travels_only_by_name_and_stays_private() {
    let (owner, fresh, public) = (Home::new(), Home::new(), Home::new());
    owner.json(&["doc", "create", "diary", "--private"]);
    owner.insert("diary", "<urn:s> <urn:p> 'secret'");
    public.insert("diary", "<urn:s> <urn:p> 'open'");
    carry(&owner, &["--doc", "diary"], &fresh);
    assert_eq!((fresh.select(&[VALUES]), &fresh.document("diary")["private"]), (vec!["secret".into()], &json!(true)));
    assert_eq!(carry(&owner, &["--doc", "diary"], &public)["skipped"], json!(["diary"]));
    assert_eq!(carry(&public, &[], &owner)["skipped"], json!(["diary"]));
    assert_eq!((public.select(&[VALUES]), owner.select(&[VALUES])), (vec!["open".into()], vec!["secret".into()]));
}

#[test]
fn a_bad_bundle_is_explained_and_changes_nothing() {
    let (source, home) = (Home::new(), Home::new());
    write_sample(&source.path("survey.laz"), 5_000, 3, Some(32633));
    source.json(&["import", "survey.laz"]);
    source.json(&["bundle", "write", "--all", "-o", "good.bundle"]);
    let good = std::fs::read(source.path("good.bundle")).unwrap();
    let changed = |at: usize, by: u8| [&good[..at], &[good[at].wrapping_add(by)], &good[at + 1..]].concat();
    for (bytes, cause) in [
        (Vec::new(), "not a bundle"),
        (good[..good.len() - 9].to_vec(), "truncated"),
        (changed(good.len() - 100, 1), "checksum"),
        (changed("muster bundle ".len(), 1), "newer version"),
        ([&good[..], &good[..]].concat(), "after its end"),
    ] {
        home.write("bad.bundle", bytes);
        home.fails(&["bundle", "read", "bad.bundle"], &["bad.bundle", cause]);
    }
    assert_eq!(home.json(&["doc", "list"]), json!([]));
    source.fails(&["bundle", "write", "--doc", "nothing", "-o", "good.bundle"], &["no document named nothing"]);
    assert!(std::fs::read(source.path("good.bundle")).unwrap() == good);
}
