//! The station's Tasks and Provenance views.

use eframe::egui::vec2;
use muster_agent::{Holding, Task};
use muster_sim::Setup;

use crate::{
    operator::{Operator, exact},
    support::RUNTIME,
};

fn fast(case_study: bool) -> Operator {
    Operator::open(Setup { case_study, ..exact(200.0) })
}

impl Operator {
    fn wait_for_node(&mut self, label: &str, words: &str) {
        let shown = |op: &Self| op.names(&format!("Node: {label}")).iter().any(|node| node.contains(words));
        self.wait_until(&format!("{label} shows {words}"), shown);
    }

    fn wait_for_tasks_to_succeed(&mut self, count: usize) {
        self.wait_until("the tasks succeed", |op| op.names(": Succeeded").len() == count);
    }

    fn nodes(&self) -> Vec<String> {
        self.names("Node: ").iter().map(|node| node["Node: ".len()..].split(',').next().unwrap().to_owned()).collect()
    }

    /// Plays the case study to its end.
    fn after_case_study() -> Self {
        let mut op = fast(true);
        op.wait_for("Mission D: Failed");
        op.wait_for_node("Fetch B", "Failed");
        op.wait_for("no answer from UAV1");
        op.wait_for("points from 3 datasets");
        op
    }
}

#[test]
fn one_button_and_an_approval_get_a_region_covered_and_its_data_can_be_saved_anew() {
    let mut op = fast(false);
    // The photos are handed out last. A plan that is made before they are known leaves them to be fetched.
    for text in
        ["3 of 3 in contact", "UAV0 is heard steadily", "West: On", "North: On", "South photos: On", "200× speed"]
    {
        op.wait_for(text);
    }
    op.draw_box((0.44, 0.23), (0.92, 0.77));
    op.click("Cover the rest");
    op.wait_for_node("Fetch North", "UAV1 → OP");
    op.wait_for_node("Scan", "% left");
    op.click("Hold to approve");
    assert_eq!(RUNTIME.block_on(op.agent().tasks()).unwrap(), [], "a click is no approval");
    op.hold("Hold to approve");
    op.wait_for_tasks_to_succeed(1);
    op.wait_for("100% covered");
    op.command("cover this");
    op.wait_for("The region is covered");

    op.click("Provenance tab");
    op.click("Enlarge Provenance");
    ["Tick North", "Tick South"].into_iter().for_each(|text| op.click(text));
    op.type_into("New dataset's name", "Middle");
    op.click("Save the part in the region");
    op.wait_for("Saved Middle");
    let middle = RUNTIME.block_on(op.agent().dataset("Middle")).unwrap();
    assert!(middle.held == Holding::Whole && middle.includes.len() == 2 && middle.created_from.len() == 2);
    op.wait_for("Lineage of Middle: By OP · held by OP");
}

#[test]
fn the_operator_builds_a_tree_reorders_it_saves_it_and_runs_it() {
    let mut op = fast(false);
    op.wait_for("3 of 3 in contact");
    op.click("Tasks tab");
    for kind in ["Take off", "Land", "Move to"] {
        op.click("Add a node");
        op.click(kind);
    }
    let unpicked = op.names("Node: Move to");
    op.stroke_town(&[(0.5, 0.36)]);
    assert_ne!(op.names("Node: Move to"), unpicked);
    op.click("Agent");
    op.click("UAV2");

    let (from, to) = (op.place_of("Node: Move to").center(), op.place_of("Node: Land").center_top() + vec2(0.0, 3.0));
    op.gesture(&[from, from - vec2(0.0, 10.0), to, to]);
    let ordered = ["New task", "Take off", "Move to", "Land"];
    assert_eq!(op.nodes(), ordered);
    op.click("Undo");
    assert_eq!(op.nodes(), ["New task", "Take off", "Land", "Move to"]);
    op.click("Redo");

    let file = op.folder.path().join("patrol.json");
    op.click("Save the task");
    op.type_into("File name", file.to_str().unwrap());
    op.click("Save");
    op.wait_for("Saved ");
    assert!(Task::read(&file).unwrap().to_json().contains("UAV2"));
    let plan = op.folder.path().join("patrol.plan");
    op.command("qground");
    ["Aircraft", "PX4, by QGroundControl"].into_iter().for_each(|text| op.click(text));
    op.stroke_town(&[(0.5, 0.57)]);
    op.click("Save the missions");
    op.type_into("File name", plan.to_str().unwrap());
    op.window.key_press(eframe::egui::Key::Enter);
    op.wait_for("Saved patrol.plan");
    let plan: serde_json::Value = serde_json::from_slice(&std::fs::read(plan).unwrap()).unwrap();
    assert_eq!(plan["mission"]["items"][0]["command"], 22, "it starts with a take-off");
    ["Start afresh", "No task is being built"].into_iter().for_each(|text| op.click(text));
    op.drop_files(&[file]);
    op.wait_until("the file is open", |op| op.nodes() == ordered);

    op.click("Ask the team");
    ["Take off", "Move to", "Land"].into_iter().for_each(|label| op.wait_for_node(label, "UAV2"));
    op.hold("Hold to approve");
    op.wait_for_tasks_to_succeed(1);
}

#[test]
fn a_fetch_that_is_added_after_a_scan_brings_that_scan() {
    let mut op = fast(false);
    ["3 of 3 in contact", "West: On"].into_iter().for_each(|text| op.wait_for(text));
    op.draw_box((0.44, 0.36), (0.56, 0.5));
    for text in ["Tasks tab", "Add a node", "Scan", "Add a node", "Fetch", "Ask the team"] {
        op.click(text);
    }
    op.hold("Hold to approve");
    op.wait_for_tasks_to_succeed(1);
    op.wait_for("scan 1: Here");
}

#[test]
fn after_the_case_study_retry_closes_the_gap_once_the_link_is_back() {
    let mut op = Operator::after_case_study();
    ["Network tab", "Restore all", "3 of 3 in contact", "Tasks tab", "Retry"]
        .into_iter()
        .for_each(|text| op.click(text));
    op.wait_for_tasks_to_succeed(2);
    op.wait_for("B: Here");
    op.wait_for("points from 4 datasets");
}

#[test]
fn after_the_case_study_another_drone_scans_the_gap_instead() {
    let mut op = Operator::after_case_study();
    op.click("Scan instead");
    op.hold("Hold to approve");
    op.wait_for_tasks_to_succeed(3);
    let datasets = RUNTIME.block_on(op.agent().datasets(None, None)).unwrap();
    let (here, away): (Vec<_>, Vec<_>) = datasets.iter().partition(|dataset| dataset.held == Holding::Whole);
    assert!(
        away.len() == 1 && away[0].footprint.uncovered_by(here.iter().map(|dataset| &*dataset.footprint)).is_empty()
    );
}
