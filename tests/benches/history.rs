//! Starting on a long history. `MUSTER_BASELINE` may name the binary of another version, which is then run on the same homes.

use std::{
    ops::Range,
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use muster_agent::{Agent, Config};

use crate::{
    imports::{peak_mib, timed},
    insertion,
    support::{Home, Process, RUNTIME},
};

const ROUNDS: usize = 5;
const REVISIONS: usize = 100_000;

/// Gives a home a history, through an agent in this process.
pub(crate) fn fill(home: &Path, revisions: Range<usize>, update: impl Fn(usize) -> String) {
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(home)).await.unwrap();
        for revision in revisions {
            agent.update("log", &update(revision)).await.unwrap();
        }
        agent.stop().await;
    });
}

/// The seconds and the MiB.
fn median(run: impl Fn() -> (f64, u64)) -> (f64, u64) {
    let mut runs = Vec::from_iter((0..ROUNDS).map(|_| run()));
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    (runs[ROUNDS / 2].0, runs.iter().map(|run| run.1).max().unwrap())
}

fn binaries() -> impl Iterator<Item = (&'static str, String)> {
    let baseline = std::env::var("MUSTER_BASELINE").ok().map(|binary| ("the baseline", binary));
    [("Muster", env!("CARGO_BIN_EXE_muster").to_owned())].into_iter().chain(baseline)
}

fn on(home: &Home, binary: &str, args: &[&str]) -> Command {
    let mut command = Command::new(binary);
    command.arg("--home").arg(home.path("home")).args(args);
    command
}

/// From the start of the process until it is ready.
fn start(home: &Home, binary: &str) -> (f64, u64) {
    let began = Instant::now();
    let mut agent = Process(on(home, binary, &["agent"]).stdout(Stdio::piped()).spawn().unwrap());
    assert!(agent.first_line().starts_with("ready"));
    let measured = (began.elapsed().as_secs_f64(), peak_mib(agent.0.id()).unwrap());
    agent.terminate();
    measured
}

fn starts(what: &str, home: &Home) {
    for (name, binary) in binaries() {
        let (secs, mib) = median(|| start(home, &binary));
        println!("{what}: {name} is ready after {secs:.2} s, in {mib} MiB");
    }
    std::fs::remove_file(home.path("home/present.cache")).unwrap();
    let (secs, mib) = start(home, env!("CARGO_BIN_EXE_muster"));
    println!("{what}: with nothing saved, {secs:.2} s and {mib} MiB");
}

pub(crate) fn open() {
    let home = Home::new();
    fill(&home.path("home"), 0..REVISIONS, |revision| insertion(0, revision, 10));
    assert_eq!(home.document("log")["triples"], 10 * REVISIONS);
    starts("open", &home);
}

/// Each revision gives 10 of 1,000 sensors a value that none has had before.
pub(crate) fn churn() {
    let readings = |revision: usize| {
        let reading =
            |part| format!("<urn:sensor:{}> <urn:reads> {} .", (10 * revision + part) % 1000, 10 * revision + part);
        String::from_iter((0..10).map(reading))
    };
    let mut home = Home::new();
    home.start_with("Logger", &[], &["--http", "127.0.0.1:0"]);
    let (url, token) =
        (home.json(&["status"])["sparql_endpoint"].take(), std::fs::read_to_string(home.path("home/token")));
    let (client, token) = (ureq::Agent::new_with_defaults(), token.unwrap());
    for revision in 0..REVISIONS {
        let [old, new] = [revision.checked_sub(100), Some(revision)].map(|it| it.map(readings).unwrap_or_default());
        let update = format!("DELETE DATA {{ GRAPH <log> {{ {old} }} }} ; INSERT DATA {{ GRAPH <log> {{ {new} }} }}");
        let request = client.post(url.as_str().unwrap()).header("Authorization", format!("Bearer {token}"));
        request.content_type("application/sparql-update").send(update).unwrap().body_mut().read_to_vec().unwrap();
        if (revision + 1) % 25_000 == 0 {
            let peak = peak_mib(home.agent.as_ref().unwrap().0.id()).unwrap();
            println!("churn: the agent that has made {} revisions has needed {peak} MiB", revision + 1);
        }
    }
    assert_eq!([&home.document("log")["triples"], &home.document("log")["revisions"]], [1000, REVISIONS + 1]);
    home.stop();
    starts("churn", &home);
}

/// A whole command on a home where no agent runs, beside oxigraph's own on its store. Both come from one file.
pub(crate) fn closed() {
    let home = Home::new();
    let triple = |number: usize| {
        let (subject, property) = (format!("<http://example.org/survey/observation/{}>", number / 4), number % 4);
        format!("{subject} <http://example.org/vocabulary#property{property}> \"value {number}\" .\n")
    };
    home.write("million.nt", String::from_iter((0..1_000_000).map(triple)));
    let (secs, mib) = timed(&mut home.command(&["doc", "import", "survey", "million.nt"]));
    println!("closed: the import takes {secs:.1} s and {mib} MiB");
    let oxigraph = |args: &[&str]| {
        let mut command = Command::new("oxigraph");
        command.current_dir(home.path("")).args(args).args(["--location", "oxigraph"]).stderr(Stdio::null());
        command
    };
    timed(&mut oxigraph(&["load", "--file", "million.nt"]));
    timed(&mut oxigraph(&["optimize"]));
    for query in
        ["SELECT * { <http://example.org/survey/observation/1234> ?p ?o }", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"]
    {
        let (theirs, mib) = median(|| timed(&mut oxigraph(&["query", "--results-format", "json", "--query", query])));
        println!("closed, {query}: oxigraph {theirs:.3} s, {mib} MiB");
        for (name, binary) in binaries() {
            let (secs, mib) = median(|| timed(&mut on(&home, &binary, &["query", "--json", query])));
            println!("closed, {query}: {name} {secs:.3} s ({:.2} times), {mib} MiB", secs / theirs);
        }
    }
}
