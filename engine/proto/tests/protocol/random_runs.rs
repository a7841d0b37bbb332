//! Random edits under random faults. `MUSTER_SEEDS=7` replays one seed, and `MUSTER_SEEDS=0..10000` runs many.

use std::panic::catch_unwind;

use muster_proto::history::Access;

use crate::simulator::{Faults, Sim, doc, triple};

const DOCUMENTS: [&str; 3] = ["notes", "map", "plans"];
const DEFAULT_SEEDS: std::ops::Range<u64> = 0..300;

pub(crate) fn rewire(sim: &mut Sim) {
    let (mut rng, agents) = (sim.rng.fork(), sim.agents.len());
    let groups = rng.usize(2..=4);
    let group: Vec<_> = (0..agents).map(|_| rng.usize(..groups)).collect();
    match rng.u32(..6) {
        0 => sim.network.set_links(|_, _| true),
        1 | 2 => sim.network.set_links(|a, b| group[a] == group[b]),
        3 => sim.network.set_links(|a, b| a.abs_diff(b) == 1),
        // Each group is heard by the later ones, and does not hear them.
        4 => sim.network.set_links(|a, b| group[a] <= group[b]),
        _ => sim.network.set_links(|_, _| rng.usize(..agents) < 2),
    }
    sim.network.faults = Faults {
        loss: rng.choice([0.0, 0.0, 0.02, 0.1, 0.4]).unwrap(),
        duplication: rng.choice([0.0, 0.1, 0.5]).unwrap(),
        delay: 1..=rng.choice([2, 30, 30, 200, 800]).unwrap(),
    };
}

fn act(sim: &mut Sim, agent: usize, documents: &[&str], pool: u32) {
    let name = *sim.rng.choice(documents).unwrap();
    // A small pool of triples makes agents insert and remove the same ones all the time.
    let change = (0..sim.rng.u32(..4)).map(|_| (triple(sim.rng.u32(..pool)), sim.rng.bool())).collect();
    let access = sim.replica(agent, name).map(|replica| replica.access());
    match sim.rng.u32(..40) {
        0 => sim.stop(agent),
        1 => sim.start(agent),
        2 => sim.edit_then_crash(agent, name, change),
        3 => sim.agents[agent].clock_error = sim.rng.i64(-2_000_000_000_000..2_000_000_000_000),
        4 | 5 if access.is_some_and(|access| access != Access::Private) => {
            sim.act(agent, |node, now| node.set_subscribed(now, &doc(name), access == Some(Access::Unsubscribed)))
                .unwrap();
        }
        6 | 7 => {
            // An update that takes a while to evaluate.
            sim.act(agent, |node, _| node.set_pinned(true));
            let (head, duration) = (sim.head(agent, name), sim.rng.u64(..300));
            sim.run(duration);
            assert!(head.is_none() || head == sim.head(agent, name), "a pinned head moved");
            sim.edit(agent, name, change);
            sim.act(agent, |node, _| node.set_pinned(false));
        }
        8 | 9 if agent == 0 => sim.edit(agent, "diary", change),
        10..14 => {
            sim.edit(agent, name, change);
            sim.save(agent);
        }
        _ => sim.edit(agent, name, change),
    }
}

fn run(seed: u64) -> Result<Sim, String> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let agents = if rng.bool() { rng.usize(2..=5) } else { rng.usize(2..=20) };
    let (mut sim, documents, pool) = (Sim::new(agents, rng.u64(..)), &DOCUMENTS[..rng.usize(1..=3)], rng.u32(1..8));
    for agent in 0..agents {
        sim.agents[agent].squash = rng.bool();
        sim.start(agent);
    }
    sim.create_private(0, "diary");
    if rng.bool() {
        // Private here, and public on all the others.
        sim.create_private(1, documents[documents.len() - 1]);
    }
    for _ in 0..rng.u32(2..7) {
        rewire(&mut sim);
        let longest_pause = rng.choice([20, 200, 700]).unwrap();
        for _ in 0..rng.u32(5..25) {
            sim.run(rng.u64(..longest_pause));
            match rng.usize(..agents) {
                stopped if sim.agents[stopped].node.is_none() => sim.start(stopped),
                agent => act(&mut sim, agent, documents, pool),
            }
        }
        sim.run(rng.choice([0, 0, 2_000, 6_000]).unwrap());
    }
    sim.heal();
    sim.settle()?;
    // Whatever it last saved, each agent starts again with the same content.
    (0..agents).for_each(|agent| sim.start(agent));
    sim.check_content().map(|()| sim)
}

/// Runs a check for every seed, and names those for which it fails.
pub(crate) fn each_seed(check: fn(u64) -> Result<(), String>) {
    let seeds = std::env::var("MUSTER_SEEDS").map_or(DEFAULT_SEEDS, |seeds| match seeds.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => seeds.parse().unwrap()..seeds.parse::<u64>().unwrap() + 1,
    });
    let failures: Vec<_> = seeds
        .filter_map(|seed| {
            let failure = catch_unwind(|| check(seed).err()).unwrap_or(Some("it panicked".into()))?;
            Some(format!("{failure}; replay with MUSTER_SEEDS={seed}"))
        })
        .take(10)
        .collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn teams_converge_after_any_faults() {
    each_seed(|seed| run(seed).map(drop));
}

#[test]
fn a_seed_replays_its_run_exactly() {
    let outcome = |seed| Vec::from_iter(run(seed).unwrap().agents.iter().map(|agent| agent.traffic.received_bytes));
    assert_eq!(outcome(11), outcome(11));
    assert_ne!(outcome(11), outcome(12));
}
