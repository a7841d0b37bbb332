//! The paper's experiments, in the deterministic simulator. docs/performance.md gives the method and the figures.
#![allow(clippy::unwrap_used)]

#[allow(dead_code, unused_imports)]
#[path = "../tests/protocol/simulator/mod.rs"]
mod simulator;

use std::time::Instant;

use muster_proto::history::{Delta, Document, Triple};
use simulator::{Faults, Sim, Traffic, delta, doc, identity};

fn observation(agent: usize, number: usize) -> Triple {
    Triple::new(&format!("<urn:muster:bench:agent-{agent}:observation-{number}> <urn:muster:vocab:value> \"{number}\""))
}

fn batch(agent: usize, revision: usize, triples: usize) -> Delta {
    (0..triples).map(|part| (observation(agent, revision * triples + part), true)).collect()
}

fn rebase(squash: bool) {
    let time = |_| {
        let ([mut mine, mut theirs], author) = ([(); 2].map(|()| Document::new(doc("bench"))), identity(0));
        theirs.edit(&author, 0, batch(1, 0, 50));
        mine.receive(&theirs.publish()[0]).unwrap();
        (0..40).for_each(|revision| assert!(mine.edit(&author, 0, batch(0, revision, 50)).is_some()));
        let began = Instant::now();
        assert!(mine.rebase(&author, &theirs.head(), squash));
        began.elapsed()
    };
    let mut times: Vec<_> = (0..21).map(time).collect();
    times.sort();
    println!("rebase 40 revisions of 50 changes, squash {squash}: {:.2?}", times[10]);
}

/// Per agent and second: messages sent and received, then kB sent and received.
fn rates(sim: &mut Sim, secs: f64) -> String {
    let all: Vec<Traffic> = sim.agents.iter_mut().map(|agent| std::mem::take(&mut agent.traffic)).collect();
    let mean = |field: fn(&Traffic) -> u64| all.iter().map(field).sum::<u64>() as f64 / all.len() as f64 / secs;
    let [sent, received] = [mean(|t| t.sent), mean(|t| t.received)];
    format!(
        "{sent:.2} messages/s sent, {received:.2} received; {:.2} kB/s sent, {:.2} received",
        mean(|t| t.sent_bytes) / 1e3,
        mean(|t| t.received_bytes) / 1e3
    )
}

/// Twelve agents in three groups. Each group edits while apart, and the merges are counted when they meet.
fn disconnections(seed: u64, report: bool) -> Vec<u64> {
    const APART: [&[&[usize]]; 3] = [
        &[&[0, 1, 2, 3, 8, 9, 10, 11], &[4, 5, 6, 7]],
        &[&[0, 1, 2, 3], &[4, 5, 6, 7], &[8, 9, 10, 11]],
        &[&[0, 1, 2, 3, 4, 5, 6, 7], &[8, 9, 10, 11]],
    ];
    let mut sim = Sim::new(12, seed);
    sim.network.faults.delay = 2..=20;
    ["survey", "datasets", "team"].into_iter().for_each(|name| sim.edit(0, name, delta(&["start"], &[])));
    sim.run(20_000);
    let mut merges = Vec::new();
    for groups in APART {
        sim.network.partition(groups);
        for _ in 0..5 {
            sim.run(10_000);
            for group in [0, 4, 8, 0] {
                let agent = group + sim.rng.usize(..4);
                sim.edit(agent, "survey", Delta::default());
            }
        }
        sim.run(10_000);
        let before = sim.total(|counters| counters.merges);
        sim.network.set_links(|_, _| true);
        sim.run(30_000);
        merges.push(sim.total(|counters| counters.merges) - before);
    }
    sim.check_agreement().and(sim.check_content()).unwrap();
    let whole = rates(&mut sim, 290.0);
    sim.run(60_000);
    if report {
        println!("12 agents, per agent, whole run: {whole}\n12 agents, per agent, idle: {}", rates(&mut sim, 60.0));
    }
    merges
}

/// For 30 s each agent makes 6 revisions of 25 triples a second, over 3 documents.
fn exploration(agents: usize) {
    const DOCUMENTS: [&str; 3] = ["a", "b", "c"];
    const TICK_MS: u64 = 10;
    let mut sim = Sim::new(agents, 1);
    (sim.watchful, sim.network.faults) = (false, Faults { delay: 2..=20, ..Faults::none(0) });
    DOCUMENTS.iter().for_each(|name| {
        sim.act(0, |node, _| node.create(&doc(name), muster_proto::history::Access::Subscribed)).unwrap()
    });
    sim.run(10_000);
    sim.agents.iter_mut().for_each(|agent| (agent.busy, agent.traffic) = Default::default());

    let (start, mut made) = (sim.now, vec![0; agents]);
    let (mut unseen, mut delays) = (Vec::new(), Vec::new());
    while sim.now < start + 30_000 || (!unseen.is_empty() && sim.now < start + 60_000) {
        for (agent, made) in made.iter_mut().enumerate() {
            if *made < 180 && start + ((*made * agents + agent) * 1000 / (6 * agents)) as u64 <= sim.now {
                let name = doc(DOCUMENTS[(*made + agent) % 3]);
                sim.act(agent, |node, now| node.edit(now, vec![(name.clone(), batch(agent, *made, 25))])).unwrap();
                unseen.push((sim.now, name, observation(agent, *made * 25), 0));
                *made += 1;
            }
        }
        sim.run(TICK_MS);
        unseen.retain_mut(|(made_at, name, triple, seen_by)| {
            while *seen_by < agents && sim.replica(*seen_by, name.as_str()).unwrap().document().contains(triple) {
                *seen_by += 1;
            }
            delays.extend((*seen_by == agents).then_some(sim.now - *made_at));
            *seen_by < agents
        });
    }
    assert!(unseen.is_empty(), "{} edits never reached everyone", unseen.len());
    delays.sort_unstable();
    let busy = Vec::from_iter(sim.agents.iter().map(|agent| agent.busy.as_secs_f64()));
    println!(
        "{agents} agents, {} edits: seen by all after {} ms (median), {} ms (99%), {} ms (worst); CPU per agent {:.2} s (mean), {:.2} s (most); {}",
        delays.len(),
        delays[delays.len() / 2],
        delays[delays.len() * 99 / 100],
        delays[delays.len() - 1],
        busy.iter().sum::<f64>() / agents as f64,
        busy.iter().copied().fold(0.0, f64::max),
        rates(&mut sim, 30.0),
    );
}

fn main() {
    [false, true].into_iter().for_each(rebase);
    let merges: Vec<_> = (0..50).flat_map(|seed| disconnections(seed, seed == 0)).collect();
    let mean = merges.iter().sum::<u64>() as f64 / merges.len() as f64;
    println!(
        "merges per reconnection, over {} reconnections: {mean:.2} (mean), {} (most)",
        merges.len(),
        merges.iter().max().unwrap()
    );
    exploration(100);
}
