//! A real aircraft, which does only what it is told, is never launched unbidden and is always brought home.

use std::net::UdpSocket;

use muster_sim::Signal;
use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    puppet::{Puppet, position},
    support::{Home, assert_says, eventually},
    tasks::{field, group, move_to, node, run, scan, wait_for},
};

const HOME: LonLat = LonLat { lon: 15.57, lat: 58.39 };

fn path(action: &Value) -> Vec<LonLat> {
    let place = |at: &Value| LonLat { lon: at["longitude"].as_f64().unwrap(), lat: at["latitude"].as_f64().unwrap() };
    action["path"].as_array().unwrap().iter().map(place).collect()
}

fn id(task: &Value) -> &str {
    task["id"].as_str().unwrap()
}

fn wait_for_reason(op: &Home, task: &Value, words: &str) {
    wait_for(op, task, words, |task| task["nodes"].to_string().contains(words));
}

impl Puppet {
    fn end(&mut self, action: &Value, how: &str) {
        self.say(json!({ "type": how, "id": action["id"] }));
    }

    /// Takes an action, and gives this position in the air.
    fn fly_to(&mut self, op: &Home, longitude: f64) -> Value {
        let action = self.hear();
        self.say(position(longitude));
        eventually("it is seen", || {
            op.json(&["status"])["peers"].to_string().contains(&format!("\"longitude\":{longitude},"))
        });
        action
    }

    fn obey_abort(&mut self, action: &Value) {
        assert_eq!(self.hear(), json!({ "type": "abort", "id": action["id"] }));
        self.end(action, "failed");
    }

    fn stand_at_home(&mut self, battery: f64) {
        self.say(json!({ "type": "position", "longitude": HOME.lon, "latitude": HOME.lat, "altitude_m": 70, "height_m": 0, "battery": battery }));
    }

    /// Returns the action that has brought it home.
    fn land(&mut self, battery: f64) -> Value {
        let action = self.hear();
        assert_eq!((&action["action"], path(&action).last()), (&json!("land"), Some(&HOME)), "{action}");
        self.stand_at_home(battery);
        self.end(&action, "done");
        action
    }
}

#[test]
fn an_aircraft_is_sent_home_after_an_abort_a_failure_a_recall_and_on_a_short_battery() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    for (cause, state, longitude) in [
        ("abort", "aborted", 15.571),
        ("failure", "failed", 15.572),
        ("recall", "aborted", 15.573),
        ("battery", "failed", 15.574),
    ] {
        let task =
            run(&op, &group("seq", json!({}), &[move_to(json!({}), 15.58), move_to(json!({}), 15.581)]), &["--detach"]);
        let action = puppet.fly_to(&op, longitude);
        match cause {
            "abort" => drop(op.json(&["task", "abort", id(&task)])),
            "recall" => {
                assert_eq!(op.json(&["recall", "--all"]), json!({ "acknowledged": ["UAV0"], "unanswered": [] }))
            }
            "failure" => puppet.end(&action, "failed"),
            _ => {
                op.json(&["task", "pause", id(&task)]);
                assert_eq!(puppet.hear()["type"], "pause");
                let mut low = position(longitude);
                low["battery"] = 0.115.into();
                puppet.say(low);
            }
        }
        if cause != "failure" {
            puppet.obey_abort(&action);
        }
        puppet.land(0.9);
        wait_for(&op, &task, cause, |task| task["state"] == state);
        let ask = format!("ASK {{ ?event aiics:event 'landed' ; aiics:task <urn:muster:task:{}> }}", id(&task));
        eventually("its airspace is free", || op.json(&["query", &ask])["boolean"] == true);
    }
    assert_eq!(
        op.select(&["SELECT ?name { ?event aiics:event 'recall' ; aiics:recalled/rdfs:label ?name }"]),
        ["UAV0"]
    );
}

#[test]
fn a_recall_that_is_not_answered_says_so_and_arrives_when_the_link_is_back() {
    let op = Home::running("OP", &[]);
    let link = op.link(Signal::PERFECT);
    let mut puppet = Puppet::start(&link.address());
    run(&op, &move_to(json!({}), 15.58), &["--detach"]);
    let action = puppet.fly_to(&op, 15.571);
    link.set_signal(Signal::Cut);
    let output = op.output(&["recall", "UAV0", "--json"]);
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), answer), (Some(1), json!({ "acknowledged": [], "unanswered": ["UAV0"] })));
    link.set_signal(Signal::PERFECT);
    puppet.obey_abort(&action);
    puppet.land(0.9);

    op.fails(&["recall", "UAV7", "UAV0"], &["sent to UAV0", "no agent is called UAV7"]);
    op.fails(&["recall", "OP"], &["OP has no vehicle"]);
    assert_eq!(op.output(&["recall"]).status.code(), Some(2));
    Home::new().fails(&["recall", "--all"], &["no agent is running"]);
}

#[test]
fn neither_a_restart_nor_an_imported_document_starts_a_flight_until_the_operator_releases_it() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    let first = run(&op, &move_to(json!({}), 15.571), &["--detach"]);
    let action = puppet.hear();
    let [queued, aborted] = [15.572, 15.573].map(|longitude| run(&op, &move_to(json!({}), longitude), &["--detach"]));
    wait_for(&puppet.home, &first, "the drone knows of them", |_| puppet.home.json(&["task", "list"])[2].is_object());
    puppet.home.stop();
    op.json(&["task", "abort", id(&aborted)]);
    puppet.home.start("UAV0", &[&op.address]);
    wait_for_reason(&op, &queued, "UAV0 has restarted since it bid, or never bid, and waits for the operator");
    assert_eq!((puppet.lines("heard").len(), &action["action"]), (1, &json!("move-to")));

    op.json(&["task", "resume", id(&queued)]);
    let action = puppet.hear();
    assert_eq!(path(&action).last().unwrap().lon, 15.572);
    puppet.end(&action, "done");
    let again = run(&op, &move_to(json!({}), 15.574), &["--detach"]);
    let action = puppet.hear();
    puppet.end(&action, "done");
    wait_for(&op, &again, "it is flown", |task| task["state"] == "succeeded");

    // A copy of a task that this very process has bid for, with none of its events.
    op.json(&["doc", "export", "tasks", "-o", "tasks.nt"]);
    let copy = json!({ "id": "00000000-0000-4000-8000-000000000001" });
    let all = std::fs::read_to_string(op.path("tasks.nt")).unwrap();
    let own = all.lines().filter(|line| line.starts_with(&format!("<urn:muster:task:{}", id(&again))));
    op.write("copy.nt", Vec::from_iter(own).join("\n").replace(id(&again), id(&copy)));
    op.json(&["doc", "import", "tasks", "copy.nt"]);
    wait_for_reason(&op, &copy, "waits for the operator");
    assert_eq!(puppet.lines("heard").len(), 3);
}

#[test]
fn a_real_aircrafts_next_sortie_waits_for_its_battery_and_then_for_the_operator() {
    let op = Home::running("OP", &[]);
    let mut puppet = Puppet::start(&op.address);
    let task = run(&op, &op.json(&["task", "plan", "--region", "15.57,58.39,15.585,58.398"]), &["--detach"]);
    assert_eq!(field(&task, "search-area", "agent"), ["UAV0"; 2]);
    let first = puppet.hear();
    puppet.end(&first, "done");
    puppet.land(0.2);
    wait_for_reason(&op, &task, "UAV0 waits for a fresh battery");
    op.fails(&["task", "resume", id(&task), "--drone", "UAV0"], &["not waiting for the operator"]);
    puppet.stand_at_home(1.0);
    wait_for_reason(&op, &task, "UAV0 has landed, and waits for the operator");
    assert_eq!(puppet.lines("heard").len(), 2);

    op.json(&["task", "resume", id(&task)]);
    let second = puppet.hear();
    assert_ne!(second["area"], first["area"]);
    puppet.end(&second, "done");
    puppet.land(0.2);
    wait_for(&op, &task, "it succeeds, though it found nothing", |task| task["state"] == "succeeded");
    wait_for_reason(&op, &task, "it found nothing, so the ground is not covered");
}

#[test]
fn a_drone_with_no_terrain_of_its_own_is_given_altitudes_out_and_home_and_goes_round_a_new_zone() {
    // The puppet's home is near the middle. A ridge runs from north to south, east of it.
    let (op, model) =
        (Home::running("OP", &[]), GeoTiff { north_west: Some([532_900.0, 6_472_700.0]), ..GeoTiff::of([1200, 1000]) });
    let ridge = model.place([600.0, 500.0]).lon..model.place([640.0, 500.0]).lon;
    op.write("ridge.tif", model.heights(|[column, _]| if (600..640).contains(&column) { 150.0 } else { 70.0 }));
    op.json(&["import", "ridge.tif"]);
    let clears = |action: &Value| {
        let places = action["path"].as_array().unwrap();
        let [lon, up] =
            ["longitude", "altitude_m"].map(|name| Vec::from_iter(places.iter().map(|at| at[name].as_f64().unwrap())));
        let is_over_ridge =
            |leg: &usize| lon[*leg].min(lon[leg + 1]) < ridge.end && lon[*leg].max(lon[leg + 1]) > ridge.start;
        let over = Vec::from_iter((0..lon.len() - 1).filter(is_over_ridge));
        let lowest = |leg: &usize| {
            let at = |edge: f64| {
                up[*leg] + (up[leg + 1] - up[*leg]) * ((edge - lon[*leg]) / (lon[leg + 1] - lon[*leg])).clamp(0.0, 1.0)
            };
            at(ridge.start).min(at(ridge.end))
        };
        assert!(
            !over.is_empty() && over.iter().all(|leg| lowest(leg) >= 170.0) && up.iter().all(|up| *up >= 90.0),
            "{action}"
        );
    };
    let mut puppet = Puppet::start(&op.address);
    let task = run(&op, &move_to(json!({}), 15.580), &["--detach"]);
    assert!(task["nodes"][0]["flight"]["least_clearance_m"].as_f64().unwrap() >= 20.0, "{task}");
    let action = puppet.fly_to(&op, 15.578);
    clears(&action);

    let zone = "15.5750,58.3895,15.5760,58.3905";
    assert_eq!(op.json(&["keep-out", "add", "Helicopter", zone])[0]["name"], "Helicopter");
    puppet.obey_abort(&action);
    let home = puppet.land(0.9);
    clears(&home);
    assert!(!Region::from_argument(zone).unwrap().widened(5.0).is_crossed_by(&path(&home)));
    wait_for_reason(&op, &task, "a new keep-out zone lies across its path");
}

#[test]
fn keep_out_zones_are_added_listed_replaced_and_removed_and_a_broken_one_grounds_everything() {
    let (home, name) = (Home::new(), "Heli \"1\" } DROP ALL #");
    assert_eq!(home.json(&["keep-out", "list"]), json!([]));
    home.json(&["keep-out", "add", name, "-3.1,-40.2,-3.0,-40.1"]);
    let (zones, said) = home.warned(&["keep-out", "add", name, "15.5,58.3,15.6,58.4"]);
    assert_says(&said, &["takes the place of"]);
    assert_eq!(zones, json!([{ "name": name, "wkt": home.json(&["region", "15.5,58.3,15.6,58.4"])["wkt"] }]));
    home.write("task.json", move_to(json!({}), 15.55).to_string());
    home.fails(
        &["task", "export", "task.json", "-o", "out.plan", "--start", "15.4,58.39"],
        &["would end in the keep-out zone"],
    );
    home.fails(&["keep-out", "remove", "Other"], &["no keep-out zone called Other", "keep-out list"]);
    home.fails(&["keep-out", "add", " ", "15.5,58.3,15.6,58.4"], &["name must be"]);
    assert_eq!(home.json(&["keep-out", "remove", name]), json!([]));

    home.insert("team", "<urn:z> a aiics:KeepOutZone ; rdfs:label 'Broken' ; geo:hasGeometry 'POLYGON((1'");
    home.fails(&["task", "export", "task.json", "-o", "out.plan"], &["“Broken” cannot be read"]);
    assert_eq!(home.json(&["keep-out", "remove", "Broken"]), json!([]));
}

#[test]
fn an_old_position_is_shown_as_old_and_is_not_sent_to_tak() {
    let (socket, mut op) = (UdpSocket::bind("127.0.0.1:0").unwrap(), Home::new());
    op.start_with("OP", &[], &["--cot", &socket.local_addr().unwrap().to_string()]);
    let mut puppet = Puppet::start(&op.address);
    let age = || op.json(&["status"])["peers"][0]["telemetry_age_secs"].as_f64().unwrap_or(f64::NAN);
    let count_events = || std::iter::from_fn(|| socket.recv(&mut [0; 2048]).ok()).count();
    socket.set_nonblocking(true).unwrap();
    eventually("a fresh position reaches TAK", || {
        puppet.stand_at_home(0.9);
        age() < 2.0 && count_events() > 0
    });
    eventually("it grows old", || age() > 5.0);
    assert_says(&op.text(&["status"]), &["The position of UAV0 is"]);
    count_events();
    eventually("it grows older", || age() > 8.0);
    assert_eq!(count_events(), 0);
}

#[test]
fn the_flight_of_a_lost_drone_moves_to_another_which_waits_until_the_first_is_known_to_be_down() {
    let op = Home::running("OP", &[]);
    let link = op.link(Signal::PERFECT);
    let mut lost = Puppet::start(&link.address());
    let steps = [scan(json!({}), "15.5700,58.3900,15.5710,58.3904"), node("land", json!({}), json!({}))];
    let task = run(&op, &group("seq", json!({}), &steps), &["--detach"]);
    let action = lost.fly_to(&op, 15.5705);
    let mut other = Puppet::start(&op.address);
    other.home.start("UAV1", &[&op.address]);
    op.fails(&["landed", "UAV0"], &["UAV0 is in contact"]);
    link.set_signal(Signal::Cut);
    eventually("only the other is heard", || {
        op.json(&["status"])["peers"].as_array().unwrap().iter().map(|peer| &peer["name"]).eq(["UAV1"])
    });

    std::thread::scope(|threads| {
        let retry = threads.spawn(|| op.json(&["task", "retry", id(&task)]));
        wait_for_reason(&op, &task, "it waits for UAV0 to land, which is out of contact");
        op.json(&["landed", "UAV0"]);
        let again = other.hear();
        assert_eq!(again["area"], action["area"]);
        other.end(&again, "done");
        other.land(0.8);
        assert_eq!(field(&retry.join().unwrap(), "land", "agent"), ["UAV1"]);
    });
    link.set_signal(Signal::PERFECT);
    lost.obey_abort(&action);
    lost.land(0.8);
}
