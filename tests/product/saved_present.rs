//! The saved present: that it is used, that it never differs from the database, and that history stays within reach.

use std::{collections::BTreeSet, time::Duration};

use serde_json::json;

use crate::{
    old_homes::{copy_of, has_all_of_0_1_0},
    support::{Home, Process, agree, eventually},
};

const CACHE: &str = "home/present.cache";
const MANY: usize = 6_000;
const ALL: &str = "SELECT (CONCAT(STR(?s), ' ', STR(?o)) AS ?line) { GRAPH <bulk> { ?s ?p ?o } }";

fn line(number: usize) -> String {
    format!("urn:thing:{number} värde {}", number % 700)
}

fn triples(numbers: impl IntoIterator<Item = usize>) -> String {
    numbers.into_iter().map(|number| format!("<urn:thing:{number}> <urn:has> \"värde {}\" .\n", number % 700)).collect()
}

impl Home {
    fn import_things(&self, numbers: impl IntoIterator<Item = usize>) -> String {
        self.write("things.nt", triples(numbers));
        self.json(&["doc", "import", "bulk", "things.nt"])["revision"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    fn assert_holds(&self, numbers: impl IntoIterator<Item = usize>) {
        let expected = Vec::from_iter(BTreeSet::from_iter(numbers.into_iter().map(line)));
        assert!(self.select(&[ALL]) == expected);
        assert_eq!(self.document("bulk")["triples"], expected.len());
    }
}

const FIRST_ROW: &str = "arrival = (SELECT min(arrival) FROM revisions WHERE document = 'bulk')";

#[test]
fn edits_and_every_kind_of_pattern_agree_with_a_plain_set_across_packings_and_restarts() {
    let (mut home, mut rng, mut model) = (Home::new(), fastrand::Rng::with_seed(1), BTreeSet::new());
    let mut pasts = Vec::new();
    for (round, size) in [MANY, 40, 300, 25_000, 40, MANY, 10].into_iter().enumerate() {
        let [inserted, removed] = [size, size / 3].map(|size| Vec::from_iter((0..size).map(|_| rng.usize(..40_000))));
        let removed = [removed, model.iter().copied().step_by(997).collect()].concat();
        home.import_things(inserted.clone());
        home.write("update", format!("DELETE DATA {{ {} }}", triples(removed.clone())));
        let revision = home.json(&["update", "--doc", "bulk", "--file", "update"])["revision"].take();
        model.extend(inserted);
        model = &model - &BTreeSet::from_iter(removed.iter().copied());
        pasts.push((revision, model.len()));
        home.assert_holds(model.clone());
        let some = *rng.choice(&model).unwrap();
        let alike = model.iter().filter(|number| *number % 700 == some % 700).count();
        let (thing, value) = (format!("<urn:thing:{some}>"), format!("'värde {}'", some % 700));
        let patterns = [
            (format!("{thing} ?p ?o"), 1),
            (format!("{thing} ?p {value}"), 1),
            (format!("?s ?p {value}"), alike),
            (format!("?s <urn:has> {value}"), alike),
            (format!("<urn:thing:{}> ?p ?o", removed[0]), 0),
        ];
        for (pattern, count) in patterns {
            assert_eq!(
                home.select(&[&format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}")]),
                [count.to_string()],
                "{pattern}"
            );
        }
        // It is killed, stopped and left closed in turn.
        match round % 4 {
            0 | 1 => home.start("A", &[]),
            2 => {}
            _ => home.stop(),
        }
    }
    assert!(home.path(CACHE).exists());
    for (revision, count) in [&pasts[0], &pasts[2]] {
        let query = "SELECT (COUNT(*) AS ?n) { ?s <urn:has> ?o }";
        assert_eq!(home.select(&[query, "--at", revision.as_str().unwrap()]), [count.to_string()]);
    }
    let newcomer = Home::running("B", &[&home.address]);
    eventually("it has caught up", || agree(&[&home, &newcomer], "bulk"));
    newcomer.assert_holds(model);
}

#[test]
fn a_start_reads_no_old_revision_and_a_repair_gets_a_damaged_one_from_the_team() {
    let mut a = Home::new();
    let first = a.import_things(0..MANY);
    a.start("A", &[]);
    let mut b = Home::running("B", &[&a.address]);
    eventually("both agree", || agree(&[&a, &b], "bulk"));
    b.stop();
    b.tamper(&format!("UPDATE revisions SET signed = x'00' WHERE {FIRST_ROW}"));
    b.assert_holds(0..MANY);
    b.fails(&["query", ALL, "--at", &first], &["damaged", "check --repair"]);
    b.fails(&["bundle", "write", "-o", "out"], &["damaged"]);
    b.fails(&["check", "--repair"], &["no agent is running"]);
    b.assert_holds(0..MANY);
    b.start("B", &[&a.address]);
    assert_eq!(b.json(&["check", "--repair"])["repaired"][0]["part_of"], "bulk");
    assert_eq!(b.select(&[ALL, "--at", &first]).len(), MANY);
}

#[test]
fn a_saved_present_that_is_damaged_or_of_another_store_is_not_believed() {
    let (home, other) = (Home::new(), Home::new());
    home.import_things(0..MANY);
    let backup = std::fs::read(home.path("home/store.sqlite")).unwrap();
    home.import_things(MANY..2 * MANY);
    other.import_things(1..MANY);
    let saved = std::fs::read(home.path(CACHE)).unwrap();
    let flipped = |at: usize| [&saved[..at], &[saved[at] ^ 1], &saved[at + 1..]].concat();
    let wrong = [flipped(20), flipped(saved.len() / 3), flipped(saved.len() - 9), saved[..saved.len() / 2].to_vec()];
    for bytes in wrong.into_iter().chain([std::fs::read(other.path(CACHE)).unwrap()]) {
        home.write(CACHE, &bytes);
        home.assert_holds(0..2 * MANY);
        assert!(std::fs::read(home.path(CACHE)).unwrap() != bytes, "it is made again");
    }
    let before = std::fs::read(home.path(CACHE)).unwrap();
    assert_eq!(home.json(&["check", "--repair"])["damaged"], json!([]));
    assert!(std::fs::read(home.path(CACHE)).unwrap() != before);

    home.write("home/store.sqlite", backup);
    home.assert_holds(0..MANY);
}

/// A home as the release left it has no saved present and no roll. Its first start makes both.
#[test]
fn the_first_start_on_a_released_home_survives_a_kill_at_any_moment() {
    let original = copy_of("0.1.0");
    original.import_things(0..MANY);
    let store = std::fs::read(original.path("home/store.sqlite")).unwrap();
    let fresh = || {
        let home = copy_of("0.1.0");
        home.write("home/store.sqlite", &store);
        home
    };
    let (began, mut first) = (std::time::Instant::now(), fresh());
    first.start("UAV0", &[]);
    eventually("the present is saved", || first.path(CACHE).exists());
    let (whole, mut rng) = (began.elapsed(), fastrand::Rng::with_seed(1));
    let kills: u32 = std::env::var("MUSTER_KILLS").map_or(6, |kills| kills.parse().unwrap());
    for kill in 0..kills {
        let home = fresh();
        let mut command = home.command(&["agent", "--no-discovery", "--listen", "127.0.0.1:0"]);
        let agent = Process(command.stdout(std::process::Stdio::null()).spawn().unwrap());
        std::thread::sleep(Duration::mul_f64(whole, 1.1 * (f64::from(kill) + rng.f64()) / f64::from(kills)));
        drop(agent);
        home.assert_holds(0..MANY);
        has_all_of_0_1_0(&home, 13..=20);
    }
}
