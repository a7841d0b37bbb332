//! The station's Query view: the kinds of data, asking others, and exports.

use muster::station::Team;
use muster_sim::Signal;
use serde_json::Value;

use crate::operator::{Operator, exact};

fn open() -> Operator {
    let mut op = Operator::open(exact(200.0));
    ["3 of 3 in contact", "South photos: On"].into_iter().for_each(|text| op.wait_for(text));
    op.click("Query tab");
    op
}

impl Operator {
    fn pick(&mut self, list: &str, choice: &str) {
        self.click(list);
        self.click(choice);
    }

    fn wait_for_rows(&mut self, words: &str) {
        self.wait_until(&format!("every row says {words}"), |op| {
            let rows = op.names("Result: ");
            !rows.is_empty() && rows.iter().all(|row| row.contains(words))
        });
    }
}

#[test]
fn buildings_are_listed_without_data_and_cut_out_once_it_is_got() {
    let mut op = open();
    op.pick("Kind of data", "Buildings with their 3D models");
    op.draw_box((0.8, 0.5), (1.07, 0.84));
    op.wait_for("No data yet");
    op.click("Get data for");
    op.hold("Hold to approve");
    op.wait_for("Cover the region: Succeeded");
    op.click("Query tab");
    op.wait_for_rows("points, Here");
    let buildings = op.names("Result: ").len();
    op.wait_for(&format!("points from {buildings} results"));
    op.click("Results only");
    op.wait_for("dataset");

    let file = op.folder.path().join("houses");
    op.click("Export the results");
    op.type_into("File name", file.to_str().unwrap());
    op.click("Save as GeoJSON");
    op.wait_for("Saved ");
    let saved: Value = serde_json::from_slice(&std::fs::read(file.with_extension("geojson")).unwrap()).unwrap();
    assert_eq!(
        (saved["features"].as_array().unwrap().len(), &saved["features"][0]["geometry"]["type"]),
        (buildings, &"MultiPolygon".into())
    );
}

#[test]
fn another_agents_clouds_are_fetched_and_shown_and_a_silent_agent_is_named() {
    let mut op = open();
    op.pick("Kind of data", "Buildings with their 3D models");
    op.draw_box((0.14, 0.36), (0.26, 0.64));
    op.pick("Whom to ask", "UAV0");
    op.wait_for("Answered by UAV0");
    op.wait_for_rows("Point cloud, UAV0, On UAV0");
    op.click(" clouds");
    op.wait_for_rows("points, UAV0, Here");
    op.wait_for(" results · facing");

    let Team::Demo(demo) = op.team().clone() else { unreachable!() };
    demo.set_links_of("UAV1", Signal::Cut);
    op.pick("Whom to ask", "Everyone");
    op.wait_for("No answer from UAV1");
    op.wait_for("Answered by OP, UAV0, UAV2");
}

#[test]
fn victims_get_their_pictures_and_own_queries_can_be_cancelled_recalled_and_saved() {
    let mut op = open();
    op.pick("Kind of data", "Victims with their pictures");
    op.wait_for_rows(".jpg, On UAV");
    op.click("Fetch all");
    op.click("Query tab");
    op.wait_for_rows(".jpg, Here");
    op.click("Result: Victim 1");
    op.wait_for("Picture of Victim 1");

    op.pick("Examples", "What each drone can do");
    op.wait_for("Matrice 100");
    op.type_sparql("SELECT ?text { VALUES ?text { '=1+1' -2 } }");
    op.wait_for("2 results");
    op.type_sparql("SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }");
    op.click("Cancel");
    op.wait_for("It was cancelled");
    op.pick("Earlier queries", "VALUES ?text");
    op.wait_for("2 results");
    let file = op.folder.path().join("sums.csv");
    std::fs::write(&file, "older results").unwrap();
    op.click("Export the results");
    op.type_into("File name", file.to_str().unwrap());
    op.click("Save as CSV");
    op.hold("Hold to replace");
    op.wait_for("Saved ");
    assert_eq!(std::fs::read_to_string(file).unwrap(), "text\r\n'=1+1\r\n-2\r\n");
}
