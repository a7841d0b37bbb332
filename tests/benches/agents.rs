//! Real agents on loopback, with real stores. docs/performance.md gives the method and the figures.
//!
//! Give some of the names in `main` to run only those.
#![allow(clippy::unwrap_used)]

mod field;
mod flights;
#[cfg(feature = "gui")]
mod frames;
#[allow(dead_code)]
#[path = "../product/geotiff.rs"]
mod geotiff;
mod history;
#[allow(dead_code)]
#[path = "../product/hosts.rs"]
mod hosts;
mod imports;
#[cfg(feature = "gui")]
#[allow(dead_code)]
#[path = "../product/operator.rs"]
mod operator;
#[cfg(feature = "gui")]
mod photos;
mod queries;
mod rasters;
#[cfg(feature = "gui")]
#[allow(dead_code)]
#[path = "../product/screen.rs"]
mod screen;
#[allow(dead_code)]
#[path = "../product/support.rs"]
mod support;
mod transfers;
#[cfg(feature = "gui")]
mod window;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use muster_agent::{Agent, Config, Term};
use muster_sim::Signal;
use support::{Home, RUNTIME, agree, eventually};

fn insertion(agent: usize, revision: usize, triples: usize) -> String {
    let triple =
        |part| format!("<urn:bench:{agent}:{revision}:{part}> <urn:bench:value> {} .", revision * triples + part);
    format!("INSERT DATA {{ {} }}", String::from_iter((0..triples).map(triple)))
}

/// Five processes in a chain. The middle link goes down, both sides edit, and the link returns as a master is killed.
fn chain(outage: Signal) -> Duration {
    let mut homes = vec![Home::running("0", &[])];
    let mut links = Vec::new();
    for name in ["1", "2", "3", "4"] {
        links.push(homes[homes.len() - 1].link(Signal::PERFECT));
        homes.push(Home::running(name, &[&links[links.len() - 1].address()]));
    }
    let agreed = |homes: &[Home]| agree(&Vec::from_iter(homes), "log");
    homes[0].text(&["update", "--doc", "log", &insertion(0, 0, 10)]);
    eventually("all agree", || agreed(&homes));
    links[1].set_signal(outage);
    std::thread::sleep(Duration::from_secs(8));
    (0..5).for_each(|agent| drop(homes[agent].text(&["update", "--doc", "log", &insertion(agent, 1, 10)])));
    eventually("each side agrees", || agreed(&homes[..2]) && agreed(&homes[2..]));

    let master = homes[4].document("log")["master"].as_str().unwrap().to_owned();
    let number: usize = master.parse().unwrap();
    homes[number].agent = None;
    links[1].set_signal(Signal::PERFECT);
    let began = Instant::now();
    // An agent in the middle of the chain must come back, or the chain would stay in two.
    if number == 4 {
        homes.pop();
    } else {
        homes[number].start(&master, &[&links[number - 1].address()]);
    }
    eventually("all agree again", || agreed(&homes) && homes[0].document("log")["triples"] == 60);
    began.elapsed()
}

fn newcomer() -> Duration {
    let mut veteran = Home::new();
    history::fill(&veteran.path("home"), 0..500, |revision| insertion(0, revision, 10));
    veteran.start("Veteran", &[]);
    let link = veteran.link(Signal::Up { bits_per_sec: f64::INFINITY, delay: Duration::from_millis(50) });
    std::thread::sleep(Duration::from_secs(3));
    let began = Instant::now();
    let newcomer = Home::running("Newcomer", &[&link.address()]);
    eventually("it has caught up", || newcomer.document("log")["triples"] == 5000);
    began.elapsed()
}

/// Agents in this process, each with its own store and router, joined to the first.
async fn team(homes: &[Home]) -> Vec<Agent> {
    let mut agents: Vec<Agent> = Vec::new();
    for home in homes {
        let mut config = Config::new(home.path("home"));
        config.connect.extend(agents.first().into_iter().flat_map(Agent::addresses));
        agents.push(Agent::start(config).await.unwrap());
    }
    for doc in ["a", "b", "c"] {
        agents[0].create_document(doc, false).await.unwrap();
    }
    tokio::time::sleep(Duration::from_secs(8)).await;
    assert!(agents[0].status().await.unwrap().peers.len() == homes.len() - 1);
    agents
}

/// For 30 s each agent makes 6 revisions of 25 triples a second, over 3 documents. Every agent is asked by SPARQL,
/// ten times a second, which of them it can see.
async fn load(homes: &[Home]) {
    const REVISIONS: usize = 180;
    let (agents, count) = (team(homes).await, homes.len());
    let start = tokio::time::Instant::now();
    let due = move |agent: usize, revision: usize| {
        start + Duration::from_secs_f64((revision * count + agent) as f64 / (6 * count) as f64)
    };
    let (mut writers, mut readers) = (tokio::task::JoinSet::new(), tokio::task::JoinSet::new());
    for (number, agent) in agents.iter().cloned().map(Arc::new).enumerate() {
        let writer = agent.clone();
        writers.spawn(async move {
            for revision in 0..REVISIONS {
                tokio::time::sleep_until(due(number, revision)).await;
                let marked = format!(
                    "{} ; INSERT DATA {{ <urn:edit:{}> <urn:of> {number} }}",
                    insertion(number, revision, 24),
                    revision * count + number
                );
                writer.update(["a", "b", "c"][(revision + number) % 3], &marked).await.unwrap();
            }
        });
        readers.spawn(async move {
            let mut seen = vec![None; REVISIONS * count];
            while seen.contains(&None) {
                tokio::time::sleep(Duration::from_millis(100)).await;
                let now = tokio::time::Instant::now();
                let awaited =
                    (0..seen.len()).filter(|&edit| seen[edit].is_none() && due(edit % count, edit / count) <= now);
                let values = String::from_iter(awaited.map(|edit| format!("<urn:edit:{edit}> ")));
                let query =
                    format!("SELECT ?edit {{ VALUES ?edit {{ {values} }} FILTER EXISTS {{ ?edit <urn:of> ?agent }} }}");
                for term in agent.query(&query).await.unwrap().into_table().1.into_iter().flatten().flatten() {
                    let Term::NamedNode(iri) = term else { unreachable!() };
                    seen[iri.as_str()["urn:edit:".len()..].parse::<usize>().unwrap()] =
                        Some(tokio::time::Instant::now());
                }
            }
            seen
        });
    }
    writers.join_all().await;
    let seen = readers.join_all().await;
    let delay =
        |edit: usize| seen.iter().map(|seen| seen[edit].unwrap()).max().unwrap() - due(edit % count, edit / count);
    let mut delays: Vec<_> = (0..REVISIONS * count).map(delay).collect();
    delays.sort();
    let [median, most, worst] = [delays.len() / 2, delays.len() * 99 / 100, delays.len() - 1].map(|rank| delays[rank]);
    println!(
        "load, {count} agents, {} edits: seen by all after {median:.0?} (median), {most:.0?} (99%), {worst:.0?} (worst)",
        delays.len()
    );
    for agent in agents {
        agent.stop().await;
    }
}

/// Twelve processes that share three documents, joined to the first, with nothing changing.
fn idle() {
    let hub = Home::running("UAV0", &[]);
    let links: Vec<_> = (1..12).map(|_| hub.link(Signal::PERFECT)).collect();
    let others: Vec<_> = links
        .iter()
        .zip(1..)
        .map(|(link, number)| Home::running(&format!("UAV{number}"), &[&link.address()]))
        .collect();
    ["a", "b"].into_iter().for_each(|doc| drop(hub.insert(doc, "<urn:a> <urn:b> 1")));
    eventually("all agree", || {
        ["a", "b", "team"].iter().all(|doc| agree(&Vec::from_iter(others.iter().chain([&hub])), doc))
    });
    std::thread::sleep(Duration::from_secs(3));
    let before = links[0].bytes_carried();
    std::thread::sleep(Duration::from_secs(20));
    println!(
        "idle, 12 agents: {:.2} kB/s on one agent's link, both ways together",
        (links[0].bytes_carried() - before) as f64 / 20e3
    );
}

fn main() {
    #[cfg(feature = "gui")]
    if let Some(path) = std::env::var_os(window::CHILD) {
        return window::child(path.as_ref());
    }
    let chosen: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let wanted = |name: &str| chosen.is_empty() || chosen.iter().any(|chosen| chosen == name);
    if wanted("chain") {
        for outage in [Signal::Cut, Signal::Silent] {
            println!("chain, link {outage:?}: equal after {:.1?}", [(); 3].map(|()| chain(outage)));
        }
    }
    if wanted("newcomer") {
        println!("newcomer: has 500 revisions after {:.2?}", [(); 3].map(|()| newcomer()));
    }
    if wanted("idle") {
        idle();
    }
    if wanted("load") {
        RUNTIME.block_on(load(&Vec::from_iter((0..20).map(|_| Home::new()))));
    }
    if wanted("radio") {
        RUNTIME.block_on(transfers::over_the_radio());
    }
    if wanted("recall") {
        RUNTIME.block_on(flights::recall());
    }
    if wanted("planning") {
        RUNTIME.block_on(flights::planning());
    }
    if wanted("pairs") {
        print!(
            "{}",
            imports::python("time_pairs.py", [env!("CARGO_BIN_EXE_muster"), &support::shared("scene/red_rocks.laz")])
        );
    }
    if wanted("crowd") {
        RUNTIME.block_on(transfers::in_a_crowd());
    }
    if wanted("shared") {
        RUNTIME.block_on(transfers::on_a_shared_link());
    }
    if wanted("bulk") {
        RUNTIME.block_on(transfers::in_bulk());
    }
    // These run only by name: one needs root, and the other half an hour.
    for (name, run) in [("goodput", field::goodput as fn()), ("soak", field::soak)] {
        if chosen.iter().any(|chosen| chosen == name) {
            run();
        }
    }
    if wanted("region") {
        queries::region();
    }
    if wanted("buildings") {
        queries::buildings();
    }
    if wanted("orthophoto") {
        rasters::orthophoto();
    }
    if wanted("heights") {
        rasters::heights();
    }
    if wanted("import") {
        imports::beside_laspy();
        imports::beside_untwine();
    }
    #[cfg(feature = "gui")]
    for (name, run) in [
        ("orbit", window::orbit as fn()),
        ("alone", window::left_alone),
        ("frames", frames::while_busy),
        ("panning", frames::panning),
        ("photos", photos::review),
    ] {
        if wanted(name) {
            run();
        }
    }
    for (name, run) in [("open", history::open as fn()), ("churn", history::churn), ("closed", history::closed)] {
        if wanted(name) {
            run();
        }
    }
}
