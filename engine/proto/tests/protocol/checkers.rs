//! The simulator's checkers, shown to fail when something is broken.

use crate::simulator::{Sim, delta, doc};

/// Two agents that have made conflicting edits apart.
fn forked() -> Sim {
    let mut sim = Sim::new(2, 1);
    sim.edit(0, "notes", delta(&["old"], &[]));
    sim.run(5_000);
    sim.network.partition(&[&[0], &[1]]);
    sim.edit(0, "notes", delta(&["left"], &["old"]));
    sim.edit(1, "notes", delta(&["right"], &[]));
    sim.run(8_000);
    sim
}

/// Heals, and has the master follow its merge with a change that the model is not told of. To the team that is a merge
/// with the wrong content.
fn with_broken_merge(inserted: &[&str], removed: &[&str]) -> Result<(), String> {
    let mut sim = forked();
    sim.heal();
    while sim.total(|counters| counters.merges) == 0 {
        sim.run(1);
    }
    let master = sim.master(0, "notes").unwrap();
    sim.act(master, |node, now| node.edit(now, vec![(doc("notes"), delta(inserted, removed))])).unwrap();
    sim.settle()
}

#[test]
fn a_merge_that_drops_a_branch_is_caught() {
    assert_eq!(with_broken_merge(&[], &[]), Ok(()));
    assert!(with_broken_merge(&[], &["right"]).unwrap_err().contains("lacks <urn:test:right>"));
}

#[test]
fn a_merge_that_takes_the_union_of_its_parents_is_caught() {
    assert!(with_broken_merge(&["old"], &[]).unwrap_err().contains("should not hold <urn:test:old>"));
}

#[test]
fn a_merge_that_never_happens_is_caught() {
    let mut sim = forked();
    sim.heal();
    (0..2).for_each(|agent| sim.act(agent, |node, _| node.set_pinned(true)));
    assert!(sim.settle().unwrap_err().contains("heads"));
}

#[test]
fn a_private_document_in_a_message_is_caught() {
    let mut sim = Sim::new(1, 1);
    sim.declare_private(0, "diary");
    sim.edit(0, "diary", delta(&["secret"], &[]));
    assert!(sim.settle().unwrap_err().contains("private"));
}

#[test]
fn traffic_other_than_status_is_caught() {
    let mut sim = forked();
    sim.heal();
    sim.settle().unwrap();
    assert!(sim.check_quiet(|sim| sim.edit(0, "notes", delta(&["late"], &[]))).unwrap_err().contains("not quiet"));
}
