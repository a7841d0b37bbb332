//! The history in words.

use muster_agent::{Agent, Annotation, Config, Mark, MarkerKind, Moment};
use muster_spatial::LonLat;
use serde_json::Value;

use crate::{
    bundles::carry,
    heights::import_level,
    photos::{PLACE, jpeg},
    support::{Home, RUNTIME, agree, eventually},
};

impl Home {
    /// Oldest first.
    pub(crate) fn summaries(&self) -> Vec<String> {
        let log = self.json(&["log"]);
        log.as_array().unwrap().iter().rev().map(|entry| entry["summary"].as_str().unwrap().to_owned()).collect()
    }
}

#[test]
fn whoever_only_merged_a_branch_is_not_said_to_have_edited_it() {
    let op = Home::running("OP", &[]);
    for name in ["A", "B", "C"] {
        let drone = Home::running(name, &[]);
        drone.insert("notes", &format!("<urn:s> <urn:p> '{name}'"));
        carry(&drone, &[], &op);
    }
    let mut told = op.summaries();
    told.retain(|summary| summary.contains("branches of “notes”"));
    let endings = ["last edited by A and B", "last edited or merged by C and OP"];
    assert_eq!(told, endings.map(|ending| format!("OP merged 2 branches of “notes”, {ending}")));
}

#[test]
fn each_kind_of_edit_is_told_in_words() {
    let op = Home::running("OP", &[]);
    op.json(&["incident", "start", "Rockfall"]);
    import_level(&op, "East", 1500.0, &["--crs", "EPSG:6339+5703"]);
    op.write("A.JPG", jpeg(Some(PLACE), 1, None));
    op.json(&["import", "A.JPG"]);
    op.json(&["keep-out", "add", "Fire", "10,50,10.01,50.01"]);
    op.json(&["keep-out", "remove", "Fire"]);
    op.insert("notes", "<urn:bridge> <urn:state_of_repair> 'closed'");
    op.json(&["update", "--doc", "notes", "CLEAR DEFAULT ; INSERT DATA { <urn:bridge> <urn:state_of_repair> 2 }"]);
    op.insert("notes", "<urn:a> <urn:b> 1, 2 . <urn:c> <urn:d> 3");
    op.json(&["incident", "end"]);
    let mut told = op.summaries();
    let other = Home::running("UAV2", &[&op.address]);
    eventually("it knows of the cloud", || other.dataset_names().contains(&"East".to_owned()));
    other.json(&["fetch", "East"]);
    other.json(&["drop", "East"]);
    eventually("they agree", || ["datasets", "team"].iter().all(|doc| agree(&[&op, &other], doc)));

    told.extend(op.summaries().into_iter().filter(|summary| summary.starts_with("UAV2")));
    told.retain(|summary| !summary.contains(" merged "));
    assert_eq!(
        told,
        [
            "OP introduced itself",
            "OP started the incident “Rockfall”",
            "OP published the point cloud “East”",
            "OP published the photo set “A”",
            "OP set the keep-out zone “Fire”",
            "OP lifted the keep-out zone “Fire”",
            "OP gave “bridge” the “state of repair” “closed”",
            "OP changed the “state of repair” of “bridge” to 2",
            "OP added 3 facts to “notes”",
            "OP ended the incident “Rockfall”",
            "UAV2 introduced itself",
            "UAV2 now has the dataset “East”",
            "UAV2 dropped its copy of the dataset “East”",
        ]
    );
}

#[test]
fn a_markers_life_is_told_and_nothing_can_hide_behind_it() {
    let home = Home::new();
    let told = RUNTIME.block_on(async {
        let mut config = Config::new(home.path("home"));
        config.name = Some("OP".into());
        let agent = Agent::start(config).await.unwrap();
        let mut marker = Annotation::new("Bridge", Mark::Marker(MarkerKind::Note, PLACE));
        agent.annotate(&marker).await.unwrap();
        marker.mark = Mark::Marker(MarkerKind::Note, LonLat { lon: 1.0, ..PLACE });
        agent.annotate(&marker).await.unwrap();
        (marker.name, marker.mark) = ("Ford".into(), Mark::Marker(MarkerKind::Hazard, LonLat { lon: 1.0, ..PLACE }));
        agent.annotate(&marker).await.unwrap();
        agent.update("markers", "CLEAR DEFAULT ; INSERT DATA { <urn:a> <urn:b> 1, 2 }").await.unwrap();
        let told = agent.chronicle(None).await.unwrap();
        agent.stop().await;
        Vec::from_iter(told.into_iter().rev().filter(|entry| entry.document == "markers").map(|entry| entry.summary))
    });
    assert_eq!(
        told,
        [
            "OP added the note marker “Bridge”",
            "OP moved the marker “Bridge”",
            "OP renamed the marker “Bridge” to “Ford”; turned the marker “Ford” into a hazard marker",
            "OP removed the hazard marker “Ford”; added 2 other facts about “a” to “markers”",
        ]
    );
    assert_eq!(home.summaries()[1..], told, "a closed home tells the same");
}

#[test]
fn the_log_is_cut_by_time_and_its_names_stay_text_in_a_spreadsheet() {
    let op = Home::running("=1+1", &[]);
    op.insert("@notes", r#"<urn:a> <urn:b> "one;\"two\"\r\n=3""#);
    let (log, csv) = (op.json(&["log"]), op.text(&["log", "--format", "csv"]));
    let newest = |field: &str| log[0][field].as_str().unwrap();
    assert_eq!([newest("author"), newest("document")], ["=1+1", "@notes"]);
    assert_eq!(log[0]["revision"], op.document("@notes")["head"]);
    let rows = Vec::from_iter(csv.split_terminator("\r\n"));
    assert_eq!((rows[0], rows.len()), ("time,author,document,revision,summary", 3));
    let summary = "'=1+1 gave “a” the “b” “one;\"\"two\"\"  =3”";
    assert_eq!(rows[1], format!(r#""{}","'=1+1","'@notes","{}","{summary}""#, newest("time"), newest("revision")));

    assert_eq!(op.json(&["log", "--since", newest("time")]), Value::from(vec![log[0].clone()]));
    assert_eq!(op.json(&["log", "--since", "2200-01-01"]), Value::Array(Vec::new()));
}

#[test]
fn a_wrong_clock_neither_puts_a_revision_before_its_parent_nor_drags_later_ones_along() {
    const NOW: i64 = 1_800_000_000_000;
    let after = |own: i64, parent: Moment| Moment::of(own, [parent], NOW);
    let first = after(NOW - 600_000, Moment::ROOT);
    assert_eq!(first, Moment { unix_ms: NOW - 600_000, is_in_doubt: false });
    assert_eq!(after(NOW - 601_000, first), first);
    for wrong in [0, i64::MIN, NOW + 86_400_000, i64::MAX] {
        assert_eq!(after(wrong, first), Moment { is_in_doubt: true, ..first });
        assert_eq!(after(NOW - 1000, after(wrong, first)), Moment { unix_ms: NOW - 1000, is_in_doubt: false });
    }
}
