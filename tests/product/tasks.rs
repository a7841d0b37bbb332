//! Tasks from the command line, with simulated drones in processes of their own.

use std::process::Stdio;

use muster_sim::Signal;
use muster_spatial::Region;
use serde_json::{Value, json};

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    support::{Home, Process, eventually},
};

/// A box around all of the sample, which is 4 ha with a bay.
pub(crate) const ALL: &str = "15.5644,58.3895,15.5682,58.3917";
pub(crate) const FAST: &str = "400";

/// A drone over the sample, which it has as `scene.laz`.
fn drone(name: &str, connect: &str, flags: &[&str]) -> Home {
    let mut home = Home::new();
    write_sample(&home.path("scene.laz"), 40_000, 3, Some(32633));
    home.flags =
        [&["--simulate", "scene.laz", "--time-factor"], flags].concat().into_iter().map(String::from).collect();
    home.start(name, &[connect]);
    home
}

pub(crate) fn team<const N: usize>(flags: [&[&str]; N]) -> (Home, [Home; N]) {
    let op = Home::running("OP", &[]);
    let drones = std::array::from_fn(|number| drone(&format!("UAV{number}"), &op.address, flags[number]));
    eventually("all are in contact", || drones.iter().chain([&op]).all(|home| home.peers() == N));
    (op, drones)
}

pub(crate) fn node(name: &str, common: Value, params: Value) -> Value {
    json!({ "name": name, "common_params": common, "params": params })
}

pub(crate) fn group(name: &str, common: Value, children: &[Value]) -> Value {
    json!({ "name": name, "common_params": common, "children": children })
}

pub(crate) fn scan(common: Value, region: &str) -> Value {
    let ring = Region::from_argument(region).unwrap().rings().next().unwrap();
    let area = Vec::from_iter(ring.iter().skip(1).map(|at| json!({ "longitude": at.lon, "latitude": at.lat })));
    node("search-area", common, json!({ "area": area }))
}

pub(crate) fn move_to(common: Value, longitude: f64) -> Value {
    node(
        "move-to",
        common,
        json!({ "waypoint": { "longitude": longitude, "latitude": 58.39, "altitude": 30 }, "speed": "slow" }),
    )
}

/// The answer, whose state must agree with the exit status.
pub(crate) fn run(op: &Home, task: &Value, flags: &[&str]) -> Value {
    op.write("task.json", task.to_string());
    let output = op.output(&[&["task", "run", "task.json", "--json"], flags].concat());
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(
        output.status.success(),
        !["failed", "aborted"].contains(&answer["state"].as_str().unwrap()),
        "{answer}"
    );
    answer
}

/// One field of every node of a kind.
pub(crate) fn field<'a>(answer: &'a Value, name: &str, field: &str) -> Vec<&'a str> {
    let nodes = answer["nodes"].as_array().unwrap().iter().filter(|node| node["name"] == name);
    nodes.map(|node| node[field].as_str().unwrap_or_default()).collect()
}

pub(crate) fn wait_for(op: &Home, task: &Value, what: &str, holds: impl Fn(&Value) -> bool) {
    eventually(what, || holds(&op.json(&["task", "show", task["id"].as_str().unwrap()])));
}

fn clouds(home: &Home) -> Vec<String> {
    let datasets = home.json(&["datasets", "--type", "point_cloud"]);
    datasets.as_array().unwrap().iter().map(|dataset| dataset["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_plan_fetches_what_exists_scans_only_the_rest_and_gives_every_point_once() {
    let (op, drones) = team([&[FAST], &[FAST, "--platform", "m100"]]);
    let first = run(&op, &scan(json!({ "execunit": "UAV1" }), WEST_ARM), &[]);
    assert_eq!((field(&first, "search-area", "state"), clouds(&op)), (vec!["succeeded"], vec!["UAV1 scan 1".into()]));

    eventually("it has come home", || op.json(&["query", "ASK { ?event aiics:event 'landed' }"])["boolean"] == true);
    let done = run(&op, &op.json(&["task", "plan", "--region", ALL]), &[]);
    assert_eq!(done["state"], "succeeded");
    assert_eq!(field(&done, "send", "agent")[0], "UAV1");
    let mut scanners = field(&done, "search-area", "agent");
    assert_eq!(scanners, field(&done, "land", "agent"));
    scanners.sort_unstable();
    assert_eq!(scanners, ["UAV0", "UAV1"], "a large scan is divided");

    let names = clouds(&op);
    op.json(&[&["export", "-o", "all.laz"], &Vec::from_iter(names.iter().map(String::as_str))[..]].concat());
    let (ours, source) = (records(&op.path("all.laz")), records(&drones[0].path("scene.laz")));
    assert!(ours == source, "{} points of {}", ours.len(), source.len());
    assert!(op.json(&["datasets"]).as_array().unwrap().iter().all(|dataset| dataset["simulated"] == true));
    assert_eq!(op.json(&["task", "plan", "--region", WEST_ARM])["children"], json!([]), "nothing is left to do");
}

#[test]
fn agents_refuse_with_reasons_and_nothing_moves() {
    let (op, _drones) = team([&[FAST], &[FAST, "--platform", "m100"]]);

    let constrained = |constraints| scan(json!({ "constraints": constraints }), WEST_ARM);
    for (task, words) in [
        (move_to(json!({ "execunit": "UAV1" }), 15.7), &["UAV1 needs ", " min, has 19"][..]),
        (scan(json!({}), "15.0,58.0,15.56,58.40"), &["UAV0 needs ", " min, has 31"]),
        (constrained(json!({ "sensors": ["thermal"] })), &["UAV0 has no thermal; UAV1 has no thermal"]),
        (constrained(json!({ "min_battery": 1.0 })), &["UAV0 needs", "has 0"]),
        (constrained(json!({ "deadline": "2001-01-01T00:00:00Z" })), &["after the deadline"]),
        (move_to(json!({ "execunit": "OP" }), 15.566), &["OP has no vehicle"]),
        (move_to(json!({ "execunit": "UAV9" }), 15.566), &["no agent is called UAV9"]),
    ] {
        let answer = run(&op, &group("seq", json!({}), &[move_to(json!({ "execunit": "UAV0" }), 15.566), task]), &[]);
        let reasons = answer["nodes"].to_string();
        assert!(answer["state"] == "failed" && words.iter().all(|words| reasons.contains(words)), "{reasons}");
    }
    let preview = run(&op, &scan(json!({}), WEST_ARM), &["--dry-run"]);
    assert!(
        preview["nodes"][0]["secs"].as_f64().unwrap() > 10.0 && preview["nodes"][0]["battery"].as_f64().unwrap() < 1.0
    );
    assert_eq!(op.json(&["task", "list"]), json!([]));
    assert_eq!(op.select(&["SELECT ?name { ?agent aiics:can 'search-area' ; rdfs:label ?name }"]), ["UAV0", "UAV1"]);
}

#[test]
fn a_sequence_keeps_its_drone_and_a_subtree_is_passed_on_for_what_its_agent_cannot_do() {
    let (op, _drones) = team([&[FAST], &[FAST, "--platform", "m100"]]);
    // Only the larger drone's lidar reaches the ground from 60 m.
    let mut high = scan(json!({}), WEST_ARM);
    high["params"]["altitude"] = 60.into();
    let steps =
        [node("take-off", json!({}), json!({})), move_to(json!({}), 15.566), high, node("land", json!({}), json!({}))];
    let agents = |answer: &Value| {
        ["take-off", "move-to", "search-area", "land"].map(|name| field(answer, name, "agent")[0].to_owned())
    };
    assert_eq!(agents(&run(&op, &group("seq", json!({}), &steps), &["--dry-run"])), ["UAV0"; 4]);

    let passed = run(&op, &group("seq", json!({ "execunit": "UAV1" }), &steps), &[]);
    assert_eq!(
        (agents(&passed), &passed["state"]),
        (["UAV1", "UAV1", "UAV0", "UAV0"].map(String::from), &"succeeded".into())
    );
    assert!(passed["nodes"][3]["declined"][0].as_str().unwrap().contains("UAV1 cannot scan from 60 m"));
}

#[test]
fn a_test_picks_one_branch_by_what_the_team_knows() {
    let op = Home::running("OP", &[]);
    let mut test = node("test-if", json!({}), json!({ "query": "ASK { <urn:bridge> <urn:is> 'closed' }" }));
    test["children"] = json!([node("noop", json!({}), json!({})), node("noop", json!({}), json!({}))]);
    assert_eq!(field(&run(&op, &test, &[]), "noop", "state"), ["skipped", "succeeded"]);
    op.insert("notes", "<urn:bridge> <urn:is> 'closed'");
    assert_eq!(field(&run(&op, &test, &[]), "noop", "state"), ["succeeded", "skipped"]);
}

#[test]
fn a_flight_is_paused_resumed_aborted_and_retried_while_another_waits_its_turn() {
    let (op, [_drone]) = team([&["4"]]);
    let place = || op.json(&["status"])["peers"][0]["telemetry"]["longitude"].as_f64().unwrap_or_default();
    eventually("it has told where it is", || place() > 0.0);
    let task = run(
        &op,
        &group("seq", json!({}), &[move_to(json!({}), 15.59), node("noop", json!({}), json!({}))]),
        &["--detach"],
    );
    let (id, start) = (&task["id"].as_str().unwrap()[..8], place());
    eventually("it moves", || place() > start);
    let second = run(&op, &node("take-off", json!({}), json!({})), &["--detach"]);
    wait_for(&op, &second, "it says why it waits", |task| {
        task["nodes"][0]["reason"] == "UAV0's vehicle is in use for “Move to”"
    });

    assert_eq!(op.json(&["task", "pause", id])["state"], "paused");
    eventually("it hovers", || place() == (std::thread::sleep(std::time::Duration::from_millis(700)), place()).1);
    let hovering = place();
    op.json(&["task", "resume", id]);
    eventually("it goes on", || place() > hovering);
    op.json(&["task", "abort", id]);
    wait_for(&op, &task, "it has stopped", |task| task["state"] == "aborted" && task["nodes"][2]["state"] == "aborted");
    wait_for(&op, &second, "the next task has its turn", |task| task["state"] == "succeeded");
    op.fails(&["task", "pause", id], &["has ended"]);

    // Interrupting a command that waits aborts its task.
    let mut retry =
        Process(op.command(&["task", "retry", id]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    wait_for(&op, &task, "it flies again", |task| task["nodes"][1]["state"] == "running");
    retry.signal();
    assert_eq!(retry.0.wait().unwrap().code(), Some(1));
    assert_eq!(op.json(&["task", "show", id])["state"], "aborted");
}

#[test]
fn a_silent_drone_is_out_of_contact_and_a_restarted_one_does_not_fly_again() {
    let mut op = Home::running("OP", &[]);
    let link = op.link(Signal::PERFECT);
    let mut drone = drone("UAV0", &link.address(), &["1"]);
    let task = run(&op, &move_to(json!({ "execunit": "UAV0" }), 15.59), &["--detach"]);
    wait_for(&op, &task, "it flies", |task| task["state"] == "running");
    link.set_signal(Signal::Cut);
    op.start("OP", &[]);
    wait_for(&op, &task, "it is missed", |task| task["nodes"][0]["reason"] == "UAV0 is out of contact");
    assert_eq!(op.json(&["task", "list"])[0]["state"], "out_of_contact");

    // Not even deleting the record of its start makes it fly again.
    drone.stop();
    drone.json(&["update", "--doc", "tasks", "DELETE WHERE { ?event aiics:event 'started' }"]);
    drone.start("UAV0", &[&link.address()]);
    link.set_signal(Signal::PERFECT);
    wait_for(&op, &task, "it owns up", |task| {
        task["state"] == "failed" && task["nodes"].to_string().contains("restarted")
    });
}

#[test]
fn one_sender_serves_several_receivers_and_a_flying_holder_is_spared() {
    let (op, drones) = team([&["1"], &["1"], &["1"]]);
    drones[0].json(&["import", "scene.laz"]);
    let fetch = |to: &[&str]| node("fetch", json!({}), json!({ "dataset": "scene", "to": to }));
    let answer = run(&op, &fetch(&["UAV1", "UAV2"]), &[]);
    assert_eq!(
        (field(&answer, "send", "agent"), field(&answer, "receive", "agent")),
        (vec!["UAV0"], vec!["UAV1", "UAV2"])
    );
    eventually("all three hold it", || op.json(&["datasets"])[0]["holders"] == json!(["UAV0", "UAV1", "UAV2"]));

    // Two of them are to fly out of radio range.
    let leaving = ["UAV0", "UAV2"].map(|name| move_to(json!({ "execunit": name }), 15.60));
    let task = run(&op, &group("conc", json!({}), &leaving), &["--detach"]);
    wait_for(&op, &task, "both fly", |task| field(task, "move-to", "state") == ["running"; 2]);
    assert_eq!(field(&run(&op, &fetch(&[]), &[]), "send", "agent"), ["UAV1"]);
    assert_eq!(op.json(&["datasets"])[0]["held"], "whole");
}

#[test]
fn a_drone_photographs_the_victims_that_it_passes_and_the_pictures_travel() {
    let (op, mut drone) = (Home::running("OP", &[]), Home::new());
    drone.flags = ["--simulate", "town", "--time-factor", FAST].map(String::from).into();
    drone.start("UAV0", &[&op.address]);
    let east = "15.5750,58.3935,15.5775,58.3948";
    assert_eq!(run(&op, &op.json(&["task", "plan", "--region", east, "--name", "East"]), &[])["state"], "succeeded");
    eventually("the sightings arrive", || op.json(&["query", "ASK { ?victim a aiics:Victim }"])["boolean"] == true);
    let pictures = op.select(&["SELECT ?picture { ?victim a aiics:Victim ; aiics:picture ?picture }"]);
    assert!((1..7).contains(&pictures.len()), "{pictures:?}");
    assert_eq!(op.json(&["export", "East photos", "-o", "photos"])["files"], pictures.len() + 1);
    let pictures = Vec::from_iter(pictures.iter().map(|iri| iri.rsplit('#').next().unwrap()));
    assert!(
        pictures.iter().all(|name| std::fs::read(op.path("photos").join(name)).unwrap().starts_with(b"\xff\xd8\xff"))
    );
    op.write(&format!("photos/{}", pictures[0]), "somebody's own");
    op.fails(&["export", "East photos", "-o", "photos"], &["another file has this name"]);
}

#[test]
fn a_bad_task_file_gets_a_message_that_names_the_fault() {
    let op = Home::running("OP", &[]);
    let bow_tie = [(15.0, 58.0), (15.01, 58.01), (15.01, 58.0), (15.0, 58.01)]
        .map(|(x, y)| json!({ "longitude": x, "latitude": y }));
    let deep = (0..40).fold(json!({ "name": "noop" }), |inner, _| group("seq", json!({}), &[inner]));
    let twin = node("noop", json!({ "node_uuid": "a" }), json!({}));
    let plain = |name, params| node(name, json!({}), params).to_string();
    for (text, words) in [
        (String::new(), "is empty"),
        ("{\"name\": \"seq\",".into(), "not JSON"),
        ("[".repeat(100_000), "not JSON"),
        ("[1]".into(), "not an object"),
        (plain("dance", json!({})), "unknown name `dance`"),
        (plain("move-to", json!({})), "node 1 (move-to): missing field `waypoint`"),
        (move_to(json!({}), 500.0).to_string(), "not a longitude"),
        (plain("search-area", json!({ "area": bow_tie })), "crosses itself at longitude 15.005000, latitude 58.005000"),
        (plain("search-area", json!({ "area": [] })), "encloses no ground"),
        (plain("test-if", json!({ "query": "SELECT * {}" })), "must be an ASK"),
        (plain("send", json!({ "dataset": "x" })), "needs a receive"),
        (plain("receive", json!({ "dataset": "x" })), "there is no dataset x"),
        (plain("receive", json!({ "result_of": "x" })), "comes before it"),
        (node("noop", json!({ "constraints": { "dedline": 1 } }), json!({})).to_string(), "unknown field `dedline`"),
        (group("seq", json!({}), &[twin.clone(), twin]).to_string(), "two nodes"),
        (json!({ "name": "noop", "muster_version": 2 }).to_string(), "newer Muster"),
        (deep.to_string(), "32 deep"),
    ] {
        op.write("bad.json", text);
        op.fails(&["task", "run", "bad.json"], &["bad.json", words]);
    }
    assert_eq!(op.json(&["task", "list"]), json!([]));
    let alone = Home::new();
    alone.write("plan.json", alone.text(&["task", "plan", "--region", ALL]));
    alone.fails(&["task", "run", "plan.json"], &["no agent is running"]);
}

pub(crate) fn assert_case_study(flags: &[&str]) {
    let home = Home::new();
    let played = home.json(&[&["demo", "--case-study", "--headless"], flags].concat());
    assert_eq!(played["holds"], json!({ "UAV0": ["A", "D"], "UAV1": ["B"], "UAV2": ["C"], "OP": ["A", "C", "D"] }));
    let task = &played["task"];
    assert_eq!(field(task, "receive", "state"), ["succeeded", "failed", "succeeded"]);
    assert!(field(task, "receive", "reason")[1].starts_with("no answer from UAV1"));

    // The homes hold what was printed.
    let export = |name| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_muster"));
        command.current_dir(home.path("")).args(["export", name, "-o", "out.laz", "--home", "home/OP"]);
        command.output().unwrap().status.success()
    };
    assert_eq!(["A", "B", "C", "D"].map(export), [true, false, true, true]);
}

#[test]
fn the_case_study_ends_as_in_the_paper() {
    assert_case_study(&[]);
}

#[test]
fn the_kinds_of_node_that_agent_tk_knows_are_written_in_its_form() {
    let id = |number: u8| json!({ "node_uuid": format!("00000000-0000-4000-8000-00000000000{number}") });
    let mut slow = move_to(id(2), 15.57);
    slow["params"]["waypoint"]["altitude"] = 30.5.into();
    slow["params"]["speed"] = json!({ "max-speed": 4.5 });
    let tree = group("seq", id(0), &[group("conc", id(1), &[slow, node("noop", id(3), json!({}))])]);
    let task = muster_agent::Task::from_json(&tree.to_string()).unwrap();
    assert_eq!(json!(task), tree);
    assert_eq!(muster_agent::Task::from_json(&task.to_json()).unwrap(), task);
    let scanned = json!(muster_agent::Task::from_json(&scan(id(4), WEST_ARM).to_string()).unwrap());
    assert_eq!(scanned["params"]["area"].as_array().unwrap().len(), 4, "an outline does not repeat its first corner");
}
