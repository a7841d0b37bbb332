//! Transfers between two agents in this process, each with its own store and router.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use muster_agent::{Agent, Answer, Config, DataFile, DatasetKind, Fetch, Origin, TeamFile};
use muster_sim::{Link, Signal};
use muster_spatial::{Region, cloud::Placement};
use sqlx::{
    Connection, SqliteConnection,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};
use zenoh::{Wait, qos::CongestionControl};

use crate::support::{Home, shared};

const BITS_PER_SEC: f64 = 8e6;
const SLOW_BITS_PER_SEC: f64 = 256e3;
const RADIO: Signal = Signal::Up { bits_per_sec: BITS_PER_SEC, delay: Duration::from_millis(25) };
const BULK_BYTES: usize = 256 << 20;
const CROWD_BYTES: usize = 256 << 10;
const PIECE_BYTES: usize = 512 << 10;

async fn until(mut holds: impl AsyncFnMut() -> bool) {
    while !holds().await {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

/// A fresh agent that knows of the dataset, and has nothing of it.
async fn receiver(home: &Home, address: String, dataset: &str) -> Agent {
    let mut config = Config::new(home.path("home"));
    config.connect.push(address);
    let agent = Agent::start(config).await.unwrap();
    until(async || agent.dataset(dataset).await.is_ok()).await;
    // The elections that follow a meeting are no part of a transfer.
    tokio::time::sleep(Duration::from_secs(4)).await;
    agent
}

struct Fetched {
    secs: f64,
    /// Of the manifest and the patches, each counted once.
    payload_bytes: f64,
    /// In both directions, with headers, repeats and all other traffic.
    wire_bytes: f64,
}

/// Fetches the scene while `meanwhile` runs.
async fn fetched(
    holder: &Agent,
    region: Option<Region>,
    meanwhile: impl AsyncFnOnce(&Agent, &dyn Fn() -> f64, &Link),
) -> Fetched {
    let (home, link) = (Home::new(), Link::open(&holder.addresses()[0], RADIO).await.unwrap());
    let (agent, mut fetch) = (receiver(&home, link.address(), "red_rocks").await, Fetch::default());
    fetch.region = region;
    let (began, before) = (Instant::now(), link.bytes_carried());
    let carried = || (link.bytes_carried() - before) as f64;
    let fetching = async {
        agent.fetch("red_rocks", &fetch).await.unwrap();
        Fetched {
            secs: began.elapsed().as_secs_f64(),
            payload_bytes: agent.transfers()[0].done_bytes as f64,
            wire_bytes: carried(),
        }
    };
    let result = tokio::join!(fetching, meanwhile(&agent, &carried, &link)).0;
    agent.stop().await;
    result
}

pub(crate) async fn over_the_radio() {
    let (home, scene) = (Home::new(), shared("scene/red_rocks.laz"));
    let holder = Agent::start(Config::new(home.path("home"))).await.unwrap();
    holder.create_document("notes", false).await.unwrap();
    let dataset = holder.import(Path::new(&scene), Placement::AsDeclared).await.unwrap();
    let (source, bytes) = (std::fs::metadata(&scene).unwrap().len() as f64, dataset.bytes as f64);

    let Fetched { secs, wire_bytes: whole, .. } = fetched(&holder, None, async |agent, carried, _| {
        until(async || agent.cloud("red_rocks").await.unwrap().is_some_and(|cloud| cloud.holds(0))).await;
        println!(
            "radio: the top patch, which spans the scene, is stored after {:.2}% of the bytes",
            100.0 * carried() / bytes
        );
        let mut delays = Vec::new();
        while carried() < 0.8 * bytes {
            tokio::time::sleep(Duration::from_millis(500)).await;
            let (fact, began) = (format!("<urn:edit:{}> <urn:is> 1", delays.len()), Instant::now());
            holder.update("notes", &format!("INSERT DATA {{ {fact} }}")).await.unwrap();
            until(async || agent.query(&format!("ASK {{ {fact} }}")).await.unwrap() == Answer::Boolean(true)).await;
            delays.push(began.elapsed());
        }
        delays.sort();
        println!(
            "radio: {} edits arrive in {:.0?} (median), {:.0?} (worst)",
            delays.len(),
            delays[delays.len() / 2],
            delays[delays.len() - 1]
        );
    })
    .await;
    println!("radio: {secs:.2} s, the dataset's bytes use {:.1}% of the link", 800.0 * bytes / secs / BITS_PER_SEC);
    println!("radio: {:.2} MB on the wire, {:.3} times the source LAZ", whole / 1e6, whole / source);

    for outage in [Signal::Cut, Signal::Silent] {
        let Fetched { wire_bytes: interrupted, .. } = fetched(&holder, None, async |_, carried, link| {
            until(async || carried() > 0.6 * whole).await;
            link.set_signal(outage);
            tokio::time::sleep(Duration::from_secs(6)).await;
            link.set_signal(RADIO);
        })
        .await;
        println!("radio: link {outage:?} for 6 s at 60%: {:.1}% more bytes", 100.0 * (interrupted / whole - 1.0));
    }

    let [west, south, east, north] = <[f64; 4]>::from(dataset.bbox.unwrap());
    for corner in [[0.4, 0.4], [0.25, 0.55], [0.6, 0.3]] {
        let at =
            |offset: f64| [west + (east - west) * (corner[0] + offset), south + (north - south) * (corner[1] + offset)];
        let ([left, bottom], [right, top]) = (at(0.0), at(0.2));
        let region = Region::from_bounds([left, bottom, right, top].into()).unwrap();
        let part = fetched(&holder, Some(region.clone()), async |_, _, _| {}).await.wire_bytes;
        println!("radio: a region of 4% of the scene's box, at {corner:?}: {:.1}% of the bytes", 100.0 * part / whole);
        if corner[0] == corner[1] {
            let slow = Signal::Up { bits_per_sec: SLOW_BITS_PER_SEC, delay: Duration::from_millis(25) };
            let slowly = fetched(&holder, Some(region), async |_, _, link| link.set_signal(slow)).await;
            println!(
                "radio: at 256 kbit/s, that region's own bytes use {:.1}% of the link; {:.2} times as many are carried",
                800.0 * slowly.payload_bytes / slowly.secs / SLOW_BITS_PER_SEC,
                slowly.wire_bytes / slowly.payload_bytes
            );
        }
    }
    holder.stop().await;
}

/// Many datasets are asked for at once, as for a region, over a link that has no room for them all.
pub(crate) async fn in_a_crowd() {
    let (home, mut rng) = (Home::new(), fastrand::Rng::with_seed(1));
    let holder = Agent::start(Config::new(home.path("home"))).await.unwrap();
    let names = Vec::from_iter((0..16).map(|number| format!("noise{number}")));
    for name in &names {
        let mut data = vec![0; CROWD_BYTES];
        rng.fill(&mut data);
        let file = DataFile::new("noise.bin".into(), data, Region::default());
        holder.add_files(name, DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap();
    }
    for (bits_per_sec, count) in [(8e6, 16), (1e6, 16), (256e3, 4), (128e3, 4)] {
        let (home, link) = (Home::new(), Link::open(&holder.addresses()[0], RADIO).await.unwrap());
        let (agent, fetch) = (receiver(&home, link.address(), &names[count - 1]).await, Fetch::default());
        link.set_signal(Signal::Up { bits_per_sec, delay: Duration::from_millis(25) });
        let (began, before) = (Instant::now(), link.bytes_carried());
        let results = join_all(names[..count].iter().map(|name| agent.fetch(name, &fetch))).await;
        let arrived = results.iter().flatten().count();
        let bytes = (arrived * CROWD_BYTES) as f64;
        println!(
            "crowd: at {} kbit/s, {arrived} of {count} arrive, using {:.0}% of the link; {:.2} times their bytes are carried",
            bits_per_sec / 1e3,
            800.0 * bytes / began.elapsed().as_secs_f64() / bits_per_sec,
            (link.bytes_carried() - before) as f64 / bytes
        );
        agent.stop().await;
    }
    holder.stop().await;
}

/// Four receivers in a team fetch from one holder at once, through one slow radio. First they are also linked to each other,
/// as neighbours are; then all that they say to each other goes through the radio too.
pub(crate) async fn on_a_shared_link() {
    const BYTES: usize = 512 << 10;
    for are_neighbours in [true, false] {
        let (homes, team) = ([(); 5].map(|()| Home::new()), TeamFile::new("bench", Default::default()).unwrap());
        let start = async |home: &Home, connect: Vec<String>| {
            let mut config = Config::new(home.path("home"));
            (config.team, config.discovery) = (Some(team.clone()), false);
            (config.listen, config.connect) = (vec!["127.0.0.1:0".into()], connect);
            Agent::start(config).await.unwrap()
        };
        let (holder, mut data) = (start(&homes[0], Vec::new()).await, vec![0; BYTES]);
        fastrand::Rng::with_seed(1).fill(&mut data);
        let file = DataFile::new("noise.bin".into(), data, Region::default());
        holder.add_files("noise", DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap();
        holder.create_document("notes", false).await.unwrap();
        let (link, mut receivers) = (Link::open(&holder.addresses()[0], RADIO).await.unwrap(), Vec::<Agent>::new());
        for home in &homes[1..] {
            let neighbours = receivers.iter().filter(|_| are_neighbours).flat_map(Agent::addresses);
            receivers.push(start(home, neighbours.chain([link.address()]).collect()).await);
        }
        tokio::time::sleep(Duration::from_secs(8)).await;
        link.set_signal(Signal::Up { bits_per_sec: SLOW_BITS_PER_SEC, delay: Duration::from_millis(25) });
        let (mut fetch, began, took) = (Fetch::default(), Instant::now(), std::cell::Cell::new(None));
        fetch.from = Some(holder.id());
        let fetching = async {
            join_all(receivers.iter().map(async |agent| agent.fetch("noise", &fetch).await.unwrap())).await;
            took.set(Some(began.elapsed().as_secs_f64()));
        };
        let editing = async {
            let mut delays = Vec::new();
            while took.get().is_none() {
                let (fact, began) = (format!("<urn:edit:{}> <urn:is> 1", delays.len()), Instant::now());
                holder.update("notes", &format!("INSERT DATA {{ {fact} }}")).await.unwrap();
                for agent in &receivers {
                    until(async || agent.query(&format!("ASK {{ {fact} }}")).await.unwrap() == Answer::Boolean(true))
                        .await;
                }
                delays.push(began.elapsed());
                tokio::time::sleep_until((began + Duration::from_secs(4)).into()).await;
            }
            delays
        };
        let mut delays = tokio::join!(fetching, editing).1;
        delays.sort();
        println!(
            "shared, neighbours {are_neighbours}: the payload uses {:.1}% of the link; {} edits reach all in {:.0?} (median), {:.0?} (worst)",
            800.0 * (receivers.len() * BYTES) as f64 / took.get().unwrap() / SLOW_BITS_PER_SEC,
            delays.len(),
            delays[delays.len() / 2],
            delays[delays.len() - 1]
        );
        join_all(receivers.iter().chain([&holder]).map(Agent::stop)).await;
    }
}

async fn bare_sqlite(data: &[u8]) -> Duration {
    let home = Home::new();
    let options =
        SqliteConnectOptions::new().filename(home.path("bare.sqlite")).create_if_missing(true).page_size(8192);
    let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    let mut database = SqliteConnection::connect_with(&options).await.unwrap();
    sqlx::query("CREATE TABLE blobs (bytes BLOB)").execute(&mut database).await.unwrap();
    let began = Instant::now();
    for group in data.chunks(16 << 20) {
        let mut transaction = database.begin().await.unwrap();
        for piece in group.chunks(PIECE_BYTES) {
            sqlx::query("INSERT INTO blobs VALUES ($1)").bind(piece).execute(&mut *transaction).await.unwrap();
        }
        transaction.commit().await.unwrap();
    }
    began.elapsed()
}

async fn bare_zenoh(data: &[u8]) -> Duration {
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let open = async |listen: &str, connect: &str| {
        let config = format!(
            "{{ mode: 'router', scouting: {{ multicast: {{ enabled: false }}, gossip: {{ enabled: false }} }},
                listen: {{ endpoints: [{listen}] }}, connect: {{ endpoints: [{connect}] }} }}"
        );
        zenoh::open(zenoh::Config::from_json5(&config).unwrap()).await.unwrap()
    };
    let endpoint = format!("'tcp/127.0.0.1:{port}'");
    let (from, to, count) = (open(&endpoint, "").await, open("", &endpoint).await, tokio::sync::watch::Sender::new(0));
    let mut arrived = count.subscribe();
    let tally = move |sample: zenoh::sample::Sample| count.send_modify(|count| *count += sample.payload().len());
    to.declare_subscriber("bulk").callback(tally).background().await.unwrap();
    tokio::time::sleep(Duration::from_secs(2)).await;
    let began = Instant::now();
    tokio::task::block_in_place(|| {
        data.chunks(32 << 10)
            .for_each(|piece| from.put("bulk", piece).congestion_control(CongestionControl::Block).wait().unwrap());
    });
    arrived.wait_for(|count| *count == data.len()).await.unwrap();
    began.elapsed()
}

pub(crate) async fn in_bulk() {
    let (home, mut data) = (Home::new(), vec![0; BULK_BYTES]);
    fastrand::Rng::with_seed(1).fill(&mut data);
    let holder = Agent::start(Config::new(home.path("home"))).await.unwrap();
    let file = DataFile::new("noise.bin".into(), data.clone(), Region::default());
    holder.add_files("noise", DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap();
    let mut rounds = Vec::new();
    for _ in 0..5 {
        let home = Home::new();
        let agent = receiver(&home, holder.addresses().remove(0), "noise").await;
        let began = Instant::now();
        agent.fetch("noise", &Fetch::default()).await.unwrap();
        let ours = began.elapsed();
        agent.stop().await;
        rounds.push([ours, bare_zenoh(&data).await, bare_sqlite(&data).await]);
    }
    let [ours, zenoh, sqlite] = [0, 1, 2].map(|kind| {
        rounds.sort_by_key(|round| round[kind]);
        BULK_BYTES as f64 / 1e6 / rounds[rounds.len() / 2][kind].as_secs_f64()
    });
    println!(
        "bulk: Muster {ours:.0} MB/s, bare zenoh {zenoh:.0}, bare SQLite {sqlite:.0}: {:.2} of the slower",
        ours / zenoh.min(sqlite)
    );
    holder.stop().await;
}
