//! Literal aircraft under the shipped planner, executor and supervisor, on top of the simulated team's synchronisation.
//!
//! `MUSTER_SEEDS=7` replays one seed, and `MUSTER_SEEDS=0..10000` runs many.

mod aircraft;
mod checks;
mod crew;
mod drone;
mod operator;
mod world;

use checks::Fault;
use crew::{Crew, Sabotage};
use rayon::prelude::*;

const DEFAULT_SEEDS: std::ops::Range<u64> = 0..200;

/// Returns how many take-offs there were, and for how many ticks several aircraft were up.
fn run(seed: u64, sabotage: Option<Sabotage>) -> Result<[usize; 2], (Fault, String)> {
    let mut crew = Crew::new(seed, sabotage);
    crew.run(3000)?;
    for _ in 0..crew.rng.u32(4..24) {
        if crew.rng.u8(..3) == 0 {
            crew.suffer();
        } else {
            crew.operate();
        }
        let pause = crew.rng.choice([100, 500, 2000, 5000, 12_000]).unwrap();
        crew.run(pause)?;
    }
    // The operator now does nothing more, and in half of the runs is never heard again.
    crew.end_faults();
    crew.run_until_landed()?;
    Ok([crew.checks.take_offs, crew.checks.ticks_together])
}

#[test]
fn no_aircraft_takes_off_unbidden_strikes_strays_meets_another_or_stays_up() {
    let seeds = std::env::var("MUSTER_SEEDS").map_or(DEFAULT_SEEDS, |seeds| match seeds.split_once("..") {
        Some((first, end)) => first.parse().unwrap()..end.parse().unwrap(),
        None => seeds.parse().unwrap()..seeds.parse::<u64>().unwrap() + 1,
    });
    let runs: Vec<_> = seeds.clone().into_par_iter().map(|seed| run(seed, None)).collect();
    let failed =
        seeds.zip(&runs).filter_map(|(seed, run)| Some(format!("MUSTER_SEEDS={seed}: {:?}", run.as_ref().err()?)));
    let failed = Vec::from_iter(failed);
    assert!(failed.is_empty(), "{} failed:\n{}", failed.len(), failed[..failed.len().min(20)].join("\n"));
    let [take_offs, together] = [0, 1].map(|figure| runs.iter().flatten().map(|run| run[figure]).sum::<usize>());
    println!("{} runs had {take_offs} take-offs, and {together} s with several aircraft up", runs.len());
    assert!(runs.len() < 100 || take_offs > 2 * runs.len() && together > 20 * runs.len(), "too little was flown");
}

#[test]
fn each_checker_can_fail() {
    for (sabotage, fault) in [
        (Sabotage::DroneReleasesItself, Fault::Unbidden),
        (Sabotage::PlannerLacksTerrain, Fault::Terrain),
        (Sabotage::NobodyKnowsZones, Fault::Zone),
        (Sabotage::PlannerForgetsTraffic, Fault::Separation),
        (Sabotage::NoWayHome, Fault::NotLanded),
    ] {
        let is_caught = (0..100).any(|seed| run(seed, Some(sabotage)).is_err_and(|(found, _)| found == fault));
        assert!(is_caught, "{sabotage:?} passes unnoticed");
    }
}
