//! Nothing that was acknowledged is lost: not to SIGKILL, a full disk or a panic.

use std::{
    pin::Pin,
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use muster_agent::{Agent, Config, Flight, Platform, Telemetry, Vehicle};
use muster_sim::Signal;
use muster_spatial::LonLat;
use serde_json::{Value, json};

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    support::{Home, Process, RUNTIME, agree, eventually},
    tasks::scan,
    team::VALUES,
};

const SURVEYS: usize = 3;

fn held(home: &Home, dataset: &str) -> Value {
    let datasets = home.json(&["datasets"]);
    datasets.as_array().unwrap().iter().find(|it| it["name"] == dataset).map_or(Value::Null, |it| it["held"].clone())
}

/// Repeats a command until `killed`, and returns the names with which it succeeded.
fn until(killed: &AtomicBool, round: usize, succeeds: impl Fn(&str) -> bool) -> Vec<String> {
    (0..)
        .map(|step| format!("{round}-{step}"))
        .take_while(|_| !killed.load(Relaxed))
        .filter(|name| succeeds(name))
        .collect()
}

/// A drone is killed again and again, while it is updated, imports, fetches, serves and flies.
fn kill_a_drone(times: usize) {
    let (op, mut drone, mut rng) = (Home::running("OP", &[]), Home::new(), fastrand::Rng::with_seed(8));
    for number in 0..SURVEYS {
        write_sample(&op.path(&format!("survey{number}.laz")), 60_000 + number, 3, Some(32633));
        op.json(&["import", &format!("survey{number}.laz")]);
    }
    write_sample(&drone.path("scene.laz"), 5_000, 3, Some(32633));
    let fetch = json!({ "name": "fetch", "params": { "result_of": "scan" } });
    op.write(
        "task.json",
        json!({ "name": "seq", "children": [scan(json!({ "node_uuid": "scan" }), WEST_ARM), fetch] }).to_string(),
    );
    let link = op.link(Signal::Up { bits_per_sec: 16e6, delay: Duration::from_millis(2) });
    let flags = [
        "--name",
        "UAV0",
        "--no-discovery",
        "--connect",
        &link.address(),
        "--simulate",
        "scene.laz",
        "--time-factor",
        "200",
    ];
    drone.launch(&flags);
    eventually("the drone knows the surveys", || held(&drone, "survey2") == "none");

    let (mut edits, mut imports, mut fetched, mut resumed) = (Vec::new(), Vec::new(), 0, 0);
    let (mut unfinished, samples) = (false, AtomicU32::new(0));
    for round in 0..times {
        drone.agent = None;
        let starting = drone.command(&[&["agent"], &flags[..]].concat()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut agent, killed, survey) =
            (Process(starting), AtomicBool::new(false), format!("survey{}", fetched % SURVEYS));
        // One kill in eight comes while it is starting.
        let ready = (round % 8 != 7).then(|| agent.first_line());
        let lifetime = rng.u64(..if ready.is_some() { 1500 } else { 200 });
        let ran = |home: &Home, args: &[&str]| home.output(args).status.success();
        // Bidding takes longer than a drone lives, so that comes first. It may not be in contact yet.
        if round % 8 == 1 && round < 100 {
            (0..3).find(|_| ran(&op, &["task", "run", "task.json", "--detach"]));
        }
        let (new_edits, new_imports) = thread::scope(|scope| {
            let update = |name: &str| {
                // The readings are replaced each time, so the present is often saved.
                let readings =
                    String::from_iter((0..30).map(|sensor| format!("<urn:{sensor}> <urn:reads> '{name}' . ")));
                let update = format!(
                    "DELETE WHERE {{ ?s <urn:reads> ?o }} ; INSERT DATA {{ {readings} <urn:s> <urn:p> '{name}' }}"
                );
                ran(&drone, &["update", "--doc", "log", &update])
            };
            let import = |name: &str| {
                write_sample(
                    &drone.path(&format!("{name}.laz")),
                    8_000 + samples.fetch_add(1, Relaxed) as usize,
                    3,
                    Some(32633),
                );
                let imported = ran(&drone, &["import", &format!("{name}.laz")]);
                std::fs::remove_file(drone.path(&format!("{name}.laz"))).unwrap();
                thread::sleep(Duration::from_millis(300));
                imported
            };
            let killed = &killed;
            let workers =
                (scope.spawn(move || until(killed, round, update)), scope.spawn(move || until(killed, round, import)));
            // A fetch that has begun is never asked for again: it must go on by itself.
            scope.spawn(|| unfinished || ran(&drone, &["fetch", &survey]));

            thread::sleep(Duration::from_millis(lifetime));
            killed.store(true, Relaxed);
            drop(agent);
            (workers.0.join().unwrap(), workers.1.join().unwrap())
        });
        edits.extend(new_edits);
        imports.extend(new_imports);

        drone.json(&["check"]);
        let (stored, datasets) = (drone.select(&[VALUES]), drone.json(&["datasets"]));
        assert!(edits.iter().all(|edit| stored.binary_search(edit).is_ok()), "an edit is lost in round {round}");
        let readings = drone.select(&["SELECT (COUNT(*) AS ?n) { ?s <urn:reads> ?o } GROUP BY ?o"]);
        assert!(readings == ["30"] || stored.is_empty(), "{readings:?} in round {round}");
        let own = Vec::from_iter(datasets.as_array().unwrap().iter().filter(|it| it["created_by"] == "UAV0"));
        assert!(own.iter().all(|it| it["held"] == "whole"), "a half-made dataset shows in round {round}");
        assert!(
            imports.iter().all(|name| own.iter().any(|it| it["name"] == *name)),
            "an import is lost in round {round}"
        );
        let state = held(&drone, &survey);
        if state == "whole" {
            drone.json(&["export", &survey, "-o", "copy.las"]);
            assert!(records(&drone.path("copy.las")) == records(&op.path(&format!("{survey}.laz"))));
            drone.json(&["drop", &survey]);
            (fetched, resumed) = (fetched + 1, resumed + usize::from(unfinished));
        }
        unfinished = state == "part";
    }

    drone.launch(&flags);
    eventually("the last fetch goes on", || {
        !unfinished || held(&drone, &format!("survey{}", fetched % SURVEYS)) == "whole"
    });
    let tasks = || op.json(&["task", "list"]).as_array().unwrap().clone();
    // Flights that were queued at a kill wait for the operator.
    eventually("every task has ended", || {
        op.output(&["recall", "UAV0"]);
        tasks().iter().all(|task| ["succeeded", "failed", "aborted"].iter().any(|end| task["state"] == *end))
    });
    eventually("both agree", || ["log", "datasets"].iter().all(|doc| agree(&[&op, &drone], doc)));
    assert!(op.select(&[VALUES]).len() >= edits.len());
    op.json(&["check"]);
    assert_eq!(drone.sql("SELECT count(*) FROM staged"), json!([[0]]));
    let counts = [edits.len(), imports.len(), fetched, resumed, tasks().len()];
    println!("{times} kills; edits, imports, fetches, resumed fetches and tasks: {counts:?}");
    assert!(times < 100 || drone.path("home/present.cache").exists());
    assert!(times < 100 || !counts.contains(&0), "some kind of work never ran: {counts:?}");
}

#[test]
fn nothing_acknowledged_is_lost_in_8_kills() {
    kill_a_drone(8);
}

#[test]
#[ignore = "takes minutes"]
fn nothing_acknowledged_is_lost_in_200_kills() {
    kill_a_drone(200);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs root, for a small file system of its own"]
fn a_full_disk_gives_a_clear_error_and_harms_nothing() {
    let host = crate::hosts::Host::new();
    let (mut drone, mut op) = (host.take(Home::new()), host.take(Home::new()));
    host.run(&format!("mkdir {0}; mount -t tmpfs -o size=8m small {0}", drone.path("home").display()));
    write_sample(&drone.path("small.laz"), 100_000, 3, Some(32633));
    write_sample(&drone.path("large.laz"), 700_000, 3, Some(32633));
    drone.start("UAV0", &[]);
    op.start("OP", &[&drone.address]);
    drone.json(&["import", "small.laz"]);
    let blobs = drone.sql("SELECT count(*) FROM blobs");

    // Datasets stop short of the last space, so documents go on.
    drone.fails(&["import", "large.laz"], &["disk", "full", "muster drop"]);
    eventually("nothing of it is left", || drone.sql("SELECT count(*) FROM blobs") == blobs);
    assert_eq!(held(&drone, "large"), Value::Null);
    op.json(&["import", drone.path("large.laz").to_str().unwrap()]);
    drone.fails(&["fetch", "large"], &["large", "disk", "full"]);
    drone.insert("notes", "<urn:s> <urn:p> 'before'");
    drone.json(&["drop", "large"]);

    // Something else takes the rest.
    let filler = host.outside(&drone.path("home/filler"));
    assert!(std::fs::write(&filler, vec![1; 8 << 20]).is_err());
    drone.write("long.ru", format!("INSERT DATA {{ <urn:s> <urn:p> '{}' }}", "x".repeat(5 << 20)));
    drone.fails(&["update", "--doc", "notes", "--file", "long.ru"], &["disk is full"]);
    drone.fails(&["bundle", "write", "small", "-o", "home/all.bundle"], &["all.bundle", "disk is full"]);
    op.insert("news", &format!("<urn:s> <urn:q> '{}'", "y".repeat(100_000)));
    assert_eq!(drone.select(&[VALUES]), ["before"]);
    assert_eq!(op.json(&["fetch", "small"])[0]["held"], "whole", "what is on a full disk can still be fetched");

    std::fs::remove_file(filler).unwrap();
    drone.insert("notes", "<urn:s> <urn:p> 'after'");
    eventually("they agree again", || agree(&[&drone, &op], "news") && op.select(&[VALUES]) == ["after", "before"]);
    drone.stop();
    drone.json(&["check"]);
}

/// Panics in its first flight, and in a few of its readings.
#[derive(Debug, Default)]
struct Faulty {
    flights: AtomicU32,
    bad_readings: AtomicU32,
    readings: AtomicU32,
}

impl Vehicle for Faulty {
    fn platform(&self) -> Platform {
        Platform::new("Faulty", LonLat { lon: 15.57, lat: 58.39 }, 10.0, 1800.0)
    }

    fn telemetry(&self) -> Telemetry {
        assert!(self.bad_readings.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err(), "a bad reading");
        self.readings.fetch_add(1, Relaxed);
        let (longitude, latitude, battery, simulated) = (15.57, 58.39, 1.0, true);
        Telemetry {
            longitude,
            latitude,
            height_above_ground_m: 0.0,
            altitude_m: 0.0,
            heading_degrees: 0.0,
            battery,
            simulated,
        }
    }

    fn fly<'a>(&'a self, _: &'a Agent, _: &'a Flight) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        assert!(self.flights.fetch_add(1, Relaxed) > 0, "a bad flight");
        Box::pin(async { Ok(()) })
    }
}

#[test]
fn a_panic_fails_one_node_and_the_agent_goes_on() {
    let (home, vehicle) = (Home::new(), Arc::new(Faulty::default()));
    let mut config = Config::new(home.path("home"));
    config.vehicle = Some(vehicle.clone());
    let agent = RUNTIME.block_on(Agent::start(config)).unwrap();
    vehicle.bad_readings.store(2, Relaxed);
    eventually("telemetry has panicked", || vehicle.bad_readings.load(Relaxed) == 0);
    let readings = vehicle.readings.load(Relaxed);
    eventually("telemetry goes on", || vehicle.readings.load(Relaxed) > readings);

    home.write("task.json", json!({ "name": "take-off" }).to_string());
    let failed = home.output(&["task", "run", "task.json", "--json"]);
    assert!(!failed.status.success() && String::from_utf8_lossy(&failed.stdout).contains("internal error"));
    assert_eq!(home.json(&["task", "run", "task.json"])["state"], "succeeded");
    RUNTIME.block_on(agent.stop());
}
