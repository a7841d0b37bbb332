//! How soon a recall reaches a vehicle, and how long a large plan takes.

use std::{
    path::Path,
    pin::Pin,
    sync::Arc,
    time::{Duration, Instant},
};

use muster_agent::{
    Agent, Config, DataFile, DatasetKind, Fetch, Flight, Manoeuvre, Order, Origin, Plan, Platform, Task, Telemetry,
    Vehicle, sort_sources,
};
use muster_sim::{Link, Signal};
use muster_spatial::{LocalFrame, LonLat, Region};
use parking_lot::Mutex;
use serde_json::json;

use crate::support::{Home, shared};

const RADIO: Signal = Signal::Up { bits_per_sec: 8e6, delay: Duration::from_millis(25) };
/// In the mountains of the shared elevation model of Turkey.
const MOUNTAINS: LonLat = LonLat { lon: 40.53, lat: 39.55 };
const RECALLS: usize = 15;

/// It flies until it is stopped, and notes when that was.
#[derive(Debug)]
struct Probe {
    home: LonLat,
    is_flying: Mutex<bool>,
    stopped: Mutex<Option<Instant>>,
}

impl Vehicle for Probe {
    fn platform(&self) -> Platform {
        let mut platform = Platform::new("Probe", self.home, 15.0, 1800.0);
        (platform.sensors, platform.sensor_range_m, platform.time_factor) = (vec!["lidar".into()], 100.0, 10.0);
        platform
    }

    fn telemetry(&self) -> Telemetry {
        let LonLat { lon: longitude, lat: latitude } = self.home;
        Telemetry {
            longitude,
            latitude,
            height_above_ground_m: 0.0,
            altitude_m: 0.0,
            heading_degrees: 0.0,
            battery: 1.0,
            simulated: true,
        }
    }

    fn fly<'a>(
        &'a self,
        _: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>> {
        Box::pin(async move {
            assert!(matches!(flight.manoeuvre, Manoeuvre::Go));
            *self.is_flying.lock() = true;
            while flight.order() != Order::Abort {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
            *self.stopped.lock() = Some(Instant::now());
            *self.is_flying.lock() = false;
            Err("it was stopped".into())
        })
    }
}

async fn until(mut holds: impl AsyncFnMut() -> bool) {
    while !holds().await {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

async fn drone(home: &Home, at: LonLat, connect: String) -> (Agent, Arc<Probe>) {
    let probe = Arc::new(Probe { home: at, is_flying: false.into(), stopped: None.into() });
    let mut config = Config::new(home.path("home"));
    config.connect.push(connect);
    config.vehicle = Some(probe.clone());
    (Agent::start(config).await.unwrap(), probe)
}

/// Runs for some seconds, and writes a quarter of a million triples.
async fn long_update(agent: &Agent, round: usize) {
    let digits =
        |name| format!("VALUES ?{name} {{ {} }}", Vec::from_iter((0..63).map(|digit| digit.to_string())).join(" "));
    let subject = format!("BIND(IRI(CONCAT('urn:{round}:', STR(?a), ':', STR(?b), ':', STR(?c))) AS ?s)");
    let update = format!("INSERT {{ ?s <urn:is> 1 }} WHERE {{ {} {subject} }}", ["a", "b", "c"].map(digits).join(" "));
    agent.update("diary", &update).await.unwrap();
}

pub(crate) async fn recall() {
    let homes = [Home::new(), Home::new()];
    let op = Agent::start(Config::new(homes[0].path("home"))).await.unwrap();
    let link = Link::open(&op.addresses()[0], RADIO).await.unwrap();
    let (agent, probe) = drone(&homes[1], MOUNTAINS, link.address()).await;
    for each in [&op, &agent] {
        each.create_document("diary", true).await.unwrap();
    }
    let bytes = Vec::from_iter(std::iter::repeat_with(|| fastrand::u8(..)).take(200 << 20));
    let file = DataFile::new("noise".into(), bytes, Region::from_argument("40,39,41,40").unwrap());
    op.add_files("noise", DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap();
    until(async || agent.dataset("noise").await.is_ok()).await;

    let waypoint = json!({ "longitude": MOUNTAINS.lon + 0.01, "latitude": MOUNTAINS.lat });
    let task = Task::from_json(&json!({ "name": "move-to", "params": { "waypoint": waypoint } }).to_string()).unwrap();
    let timed = async |is_loaded: bool| {
        let mut delays = Vec::new();
        for round in 0..RECALLS {
            op.approve(&op.propose(&task).await.unwrap()).await.unwrap();
            until(async || *probe.is_flying.lock()).await;
            let (began, before) = (Instant::now(), link.bytes_carried());
            let updates = async {
                if is_loaded {
                    tokio::join!(long_update(&op, round), long_update(&agent, round));
                }
                Instant::now()
            };
            let recall = async {
                // At another stage of the updates each time.
                tokio::time::sleep(Duration::from_millis(200 + 100 * round as u64)).await;
                let (sent, rate) =
                    (Instant::now(), 8e-6 * (link.bytes_carried() - before) as f64 / began.elapsed().as_secs_f64());
                assert_eq!(op.recall(None).await.unwrap().acknowledged.len(), 1);
                until(async || !*probe.is_flying.lock()).await;
                (sent, rate)
            };
            let (updated, (sent, rate)) = tokio::join!(updates, recall);
            if !is_loaded || updated > sent {
                delays.push((probe.stopped.lock().unwrap() - sent, rate));
            }
        }
        let rate = delays.iter().map(|(_, rate)| rate).sum::<f64>() / delays.len() as f64;
        delays.sort_by_key(|(delay, _)| *delay);
        let (median, worst) = (delays[delays.len() / 2].0, delays[delays.len() - 1].0);
        println!(
            "recall: of {}, {median:.0?} (median) and {worst:.0?} (worst), with {rate:.1} Mbit/s on the link",
            delays.len()
        );
        median.as_secs_f64()
    };
    let idle = timed(false).await;
    let fetching = tokio::spawn({
        let agent = agent.clone();
        async move { agent.fetch("noise", &Fetch::default()).await }
    });
    tokio::time::sleep(Duration::from_secs(3)).await;
    println!("recall: {:.1} times as long as on the idle link", timed(true).await / idle);
    assert!(!fetching.is_finished(), "the transfer did not last");
    for each in [agent, op] {
        each.stop().await;
    }
}

pub(crate) async fn planning() {
    let (home, homes) = (Home::new(), [(); 10].map(|()| Home::new()));
    let (op, frame) = (Agent::start(Config::new(home.path("home"))).await.unwrap(), LocalFrame::at(MOUNTAINS));
    let mut drones = Vec::new();
    for (home, number) in homes.iter().zip(0_u8..) {
        drones.push(
            drone(home, frame.lon_lat_from([1400.0 + 30.0 * f64::from(number), -80.0]), op.addresses()[0].clone())
                .await
                .0,
        );
    }
    until(async || op.status().await.unwrap().peers.len() == homes.len()).await;
    tokio::time::sleep(Duration::from_secs(5)).await;
    let corners = [[0.0, 0.0], [3300.0, 100.0], [3400.0, 3050.0], [1500.0, 3250.0], [100.0, 2900.0]];
    let region = Region::from_outline(&corners.map(|corner| frame.lon_lat_from(corner))).unwrap();
    let timed = async |what: &str| {
        let mut times = Vec::new();
        for _ in 0..5 {
            let began = Instant::now();
            let proposal = op.propose(&op.plan(&region, &Plan::default()).await.unwrap()).await.unwrap();
            times.push(began.elapsed());
            let flights = Vec::from_iter(proposal.nodes.iter().filter_map(|node| node.flight.as_ref()));
            assert!(proposal.feasible, "{:?}", proposal.nodes[0].reason);
            if times.len() == 1 {
                let waits = flights.iter().filter(|flight| flight.warnings.concat().contains("to land")).count();
                let least = flights.iter().filter_map(|flight| flight.least_clearance_m).reduce(f64::min);
                let (sorties, secs) = (flights.len() / 2, proposal.nodes[0].secs.unwrap());
                println!(
                    "planning {what}: {sorties} sorties, of which {waits} wait; {secs:.0} s of flying; clearance {least:?}"
                );
            }
        }
        let first = times[0];
        times.sort();
        println!(
            "planning {what}: {:.1} km² in {first:.2?} at first, and {:.2?} (median)",
            region.area_m2() / 1e6,
            times[2]
        );
        times[2].as_secs_f64()
    };
    let flat = timed("with no terrain").await;
    let model = sort_sources(&[Path::new(&shared("elevation/srtm_turkey_degrees.tif")).to_owned()]);
    op.import_source(&model[0], Default::default(), |_| {}).await.unwrap();
    println!("planning: {:.1} times as long as with no terrain", timed("over the mountains").await / flat);
    for agent in drones.into_iter().chain([op]) {
        agent.stop().await;
    }
}
