//! Checking and repairing a store, dropping datasets, and stores from other versions.

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    support::{Home, RUNTIME, agree, eventually},
    team::{VALUES, holder, sees_survey},
};

impl Home {
    /// Changes the store behind the agent's back.
    pub(crate) fn tamper(&self, sql: &str) {
        RUNTIME.block_on(async {
            let options = SqliteConnectOptions::new().filename(self.path("home/store.sqlite"));
            let mut store = SqliteConnection::connect_with(&options).await.unwrap();
            assert!(sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut store).await.unwrap().rows_affected() > 0, "{sql}");
            store.close().await.unwrap();
        });
    }

    /// The report of a check, whose exit status must agree with it.
    fn check(&self, flags: &[&str]) -> Value {
        let output = self.output(&[&["check", "--json"], flags].concat());
        let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        assert_eq!(output.status.code(), Some(i32::from(report["damaged"] != json!([]))), "{output:?}");
        report
    }
}

/// SQL for a column with its byte at this place, counted from 1, changed.
fn flipped(column: &str, at: &str) -> String {
    let other = format!("iif(substr({column}, {at}, 1) = x'41', x'42', x'41')");
    format!("{column} = CAST(substr({column}, 1, {at} - 1) || {other} || substr({column}, {at} + 1) AS BLOB)")
}

/// A stored revision of this text that has been published.
fn revision_of(text: &str) -> String {
    format!("instr(signed, CAST('{text}' AS BLOB)) AND standing <> 'replaced'")
}

const LARGEST: &str = "rowid = (SELECT rowid FROM blobs ORDER BY length(bytes) DESC LIMIT 1)";
const MANIFEST: &str = "hash NOT IN (SELECT hash FROM PointCloud)";

#[test]
fn a_damaged_patch_is_found_and_fetched_again() {
    let (mut holder, _) = holder();
    let op = Home::running("OP", &[&holder.address]);
    sees_survey(&op);
    op.json(&["fetch", "survey"]);
    assert!(op.check(&[])["patches"].as_u64().unwrap() > 2);
    for damage in [
        format!("UPDATE blobs SET {} WHERE {LARGEST}", flipped("bytes", "100")),
        format!("UPDATE blobs SET {} WHERE {MANIFEST}", flipped("bytes", "20")),
        format!("DELETE FROM blobs WHERE {LARGEST}"),
    ] {
        op.tamper(&damage);
        op.fails(&["check"], &["patch", "survey", "--repair"]);
        op.fails(&["export", "survey", "-o", "out.las"], &[]);
        let report = op.check(&["--repair"]);
        assert_eq!((&report["repaired"][0]["part_of"], &report["damaged"]), (&json!("survey"), &json!([])), "{damage}");
        assert_eq!((&op.check(&[])["damaged"], &op.json(&["datasets"])[0]["held"]), (&json!([]), &json!("whole")));
    }
    op.json(&["export", "survey", "-o", "out.las"]);
    assert!(records(&op.path("out.las")) == records(&holder.path("survey.laz")));

    // With nobody to ask, the damaged copy is kept but no longer claimed, and a later fetch mends it.
    holder.stop();
    op.tamper(&format!("UPDATE blobs SET {} WHERE {LARGEST}", flipped("bytes", "100")));
    op.fails(&["check", "--repair", "--timeout", "1"], &["survey", "no answer from Holder"]);
    assert_eq!(op.json(&["datasets"])[0]["holders"], json!(["Holder"]));
    op.fails(&["check"], &["wrong hash"]);
    holder.start("Holder", &[]);
    assert_eq!(op.json(&["fetch", "survey"])[0]["held"], "whole");
    op.json(&["check"]);
}

#[test]
fn a_damaged_revision_is_found_and_comes_again_from_the_team() {
    let a = Home::running("A", &[]);
    let mut b = Home::running("B", &[&a.address]);
    let mut values = Vec::from(["first", "second", "third"].map(String::from));
    values.iter().for_each(|value| drop(a.insert("notes", &format!("<urn:s> <urn:p> '{value}'"))));
    let second = revision_of("second");
    let damages = [
        format!("UPDATE revisions SET {} WHERE {second}", flipped("signed", "instr(signed, CAST('urn:p' AS BLOB))")),
        format!("UPDATE revisions SET {} WHERE {second}", flipped("signed", "length(signed)")),
        format!("UPDATE revisions SET {} WHERE {second}", flipped("hash", "5")),
        format!("DELETE FROM revisions WHERE {second}"),
    ];
    for (number, damage) in damages.iter().enumerate() {
        eventually("both agree", || agree(&[&a, &b], "notes") && b.select(&[VALUES]) == values);
        // Under a running agent, which has a good copy in memory.
        b.tamper(damage);
        b.fails(&["check"], &["revision", "notes"]);
        assert_eq!(b.check(&["--repair"])["repaired"][0]["kind"], "revision", "{damage}");
        b.json(&["check"]);

        // Under a stopped one, whose latest edit stands on the damaged revision and is nowhere else.
        b.stop();
        values.push(format!("unshared {number}"));
        b.insert("notes", &format!("<urn:s> <urn:p> 'unshared {number}'"));
        b.tamper(damage);
        assert_eq!(b.check(&[])["damaged"].as_array().unwrap().len(), 1, "{damage}");
        b.start("B", &[&a.address]);
        assert_eq!(b.check(&["--repair"])["damaged"], json!([]), "{damage}");
        b.json(&["check"]);
    }
    eventually("nothing is lost", || a.select(&[VALUES]) == values);
    b.stop();
    assert_eq!(b.select(&[VALUES]), values);
}

#[test]
fn what_nobody_has_is_given_up_only_on_request_and_later_edits_are_kept() {
    let home = Home::new();
    home.json(&["doc", "create", "diary", "--private"]);
    ["first", "second", "third"]
        .iter()
        .for_each(|value| drop(home.insert("diary", &format!("<urn:s> <urn:p> '{value}'"))));
    write_sample(&home.path("survey.laz"), 5_000, 3, Some(32633));
    home.json(&["import", "survey.laz"]);
    home.tamper(&format!("UPDATE revisions SET {} WHERE {}", flipped("signed", "3"), revision_of("second")));
    home.tamper(&format!("UPDATE blobs SET {} WHERE {LARGEST}", flipped("bytes", "100")));
    assert!(String::from_utf8(home.output(&["query", VALUES]).stderr).unwrap().contains("check --repair"));
    home.fails(&["check", "--repair"], &["diary", "private", "survey", "no agent is running", "--salvage"]);
    assert_eq!(home.check(&["--repair", "--salvage"])["lost"].as_array().unwrap().len(), 2);
    assert_eq!(
        (home.select(&[VALUES]), &home.check(&[])["damaged"]),
        (vec!["first".into(), "third".into()], &json!([]))
    );
    assert_eq!(home.json(&["datasets"])[0]["holders"], json!([]));
    assert_eq!(home.json(&["import", "survey.laz"])[0]["held"], "whole");
}

#[test]
fn a_damaged_database_file_fails_the_check() {
    let home = Home::new();
    write_sample(&home.path("survey.laz"), 50_000, 3, Some(32633));
    home.json(&["import", "survey.laz"]);
    let mut file = std::fs::read(home.path("home/store.sqlite")).unwrap();
    let middle = file.len() * 3 / 4;
    file[middle..middle + 20_000].fill(0);
    home.write("home/store.sqlite", file);
    home.fails(&["check"], &["damaged"]);
}

#[test]
fn dropping_frees_the_disk_spares_shared_patches_and_warns_of_the_last_copy() {
    let (mut holder, bytes) = holder();
    std::fs::copy(holder.path("survey.laz"), holder.path("twin.laz")).unwrap();
    holder.fails(&["drop", "survey"], &["last copy of survey", "--force"]);
    let op = Home::running("OP", &[&holder.address]);
    op.json(&["fetch", "survey"]);
    holder.json(&["import", "twin.laz"]);
    eventually("the copy is known", || agree(&[&holder, &op], "datasets"));
    let dropped = holder.json(&["drop", "survey"]);
    assert_eq!((&dropped["freed_bytes"], &dropped["datasets"][0]["holders"]), (&json!(0), &json!(["OP"])));
    assert_eq!(holder.json(&["export", "twin", "-o", "out.las"])["points"], 150_000);
    eventually("the other copy is the last", || agree(&[&holder, &op], "datasets"));
    op.fails(&["drop", "survey"], &["last copy"]);

    holder.stop();
    let size = || std::fs::metadata(holder.path("home/store.sqlite")).unwrap().len();
    let before = size();
    assert_eq!(holder.json(&["drop", "twin", "--force"])["freed_bytes"], bytes);
    assert!(before - size() > bytes * 9 / 10);
    assert_eq!(holder.sql("SELECT count(*) FROM PointCloud"), json!([[0]]));
    holder.fails(&["export", "twin", "--region", WEST_ARM, "-o", "out.las"], &["not held here"]);
    holder.start("Holder", &[]);
    assert_eq!(holder.json(&["fetch", "survey"])[0]["held"], "whole");
    holder.json(&["check"]);
}

#[test]
fn a_store_from_a_newer_version_is_refused_untouched() {
    let home = Home::new();
    home.insert("notes", "<urn:s> <urn:p> 1");
    home.tamper(
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
         VALUES (9999, 'future', true, x'00', 0)",
    );
    let files = || {
        let paths = std::fs::read_dir(home.path("home")).unwrap().map(|entry| entry.unwrap().path());
        std::collections::BTreeMap::from_iter(paths.map(|path| (path.clone(), std::fs::read(path).unwrap())))
    };
    let before = files();
    for command in [&["status"][..], &["check", "--repair"], &["agent", "--name", "Other"]] {
        home.fails(command, &["store.sqlite", "newer version"]);
    }
    assert!(files() == before);
}
