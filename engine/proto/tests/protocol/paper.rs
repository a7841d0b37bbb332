//! The paper's own examples and scenarios.

use muster_proto::history::Document;

use crate::{
    history::{contents, exchange},
    simulator::{Disk, Faults, Sim, delta, doc, identity},
};

const NOTES: &str = "notes";

/// A team that shares one document and has elected its master.
pub(crate) fn settled(agents: usize) -> (Sim, usize) {
    let mut sim = Sim::new(agents, 3);
    sim.edit(0, NOTES, delta(&["first"], &[]));
    sim.settle().unwrap();
    let master = sim.master(0, NOTES).unwrap();
    (sim, master)
}

#[test]
fn the_worked_merge_gives_t3_t4_t5() {
    let [mut a, mut b] = [(); 2].map(|()| Document::new(doc(NOTES)));
    a.edit(&identity(0), 0, delta(&["T0", "T1", "T2"], &[]));
    exchange(&mut a, &mut b);
    b.merge(&identity(1), 0);
    let left = a.edit(&identity(0), 1, delta(&["T3", "T4"], &["T0", "T1"])).unwrap();
    b.edit(&identity(1), 1, delta(&["T4", "T5"], &["T1", "T2"]));
    exchange(&mut a, &mut b);
    let merge = a.merge(&identity(0), 2).remove(0);
    assert_eq!(contents(&a), delta(&["T3", "T4", "T5"], &[]).inserted());

    let (past, from_left) =
        (a.past(merge.hash()).unwrap(), merge.parents().iter().position(|parent| *parent == left).unwrap());
    assert!(merge.delta().is_empty());
    assert_eq!(past.delta(&Disk::of(&a), from_left).unwrap(), Some(delta(&["T5"], &["T2"])));
    assert_eq!(past.delta(&Disk::of(&a), 1 - from_left).unwrap(), Some(delta(&["T3"], &["T0"])));
}

/// Both agents edit every 100 ms, a message takes 10 ms, and the merge comes just too late for the next edit.
#[test]
fn the_never_synchronized_timeline_does_synchronise() {
    let (mut sim, a) = settled(2);
    let b = 1 - a;
    sim.network.faults = Faults::none(11);
    for round in 0..50 {
        sim.edit(a, NOTES, delta(&[&format!("a{round}")], &[]));
        sim.edit(b, NOTES, delta(&[&format!("b{round}")], &[]));
        sim.run(100);
        if round >= 3 {
            assert!(sim.sees(b, NOTES, &format!("a{}", round - 3)), "B has fallen behind in round {round}");
            assert!(sim.sees(a, NOTES, &format!("b{}", round - 3)), "A has fallen behind in round {round}");
        }
    }
    assert!(sim.total(|counters| counters.rebases) > 0, "it is the rebase that solves this");
    sim.settle().unwrap();
}

#[test]
fn the_master_is_lost_before_its_merge_is_published() {
    let (mut sim, master) = settled(4);
    let others: Vec<_> = (0..4).filter(|agent| *agent != master).collect();
    sim.network.set_links(|from, _| from != master);
    others.iter().for_each(|&agent| sim.edit(agent, NOTES, delta(&[&format!("by{agent}")], &[])));
    sim.run(200);
    assert_eq!(sim.total(|counters| counters.merges), sim.agents[master].node.as_ref().unwrap().counters().merges);
    sim.stop(master);
    sim.run(6_000);

    let successor = sim.master(others[0], NOTES).unwrap();
    for &agent in &others {
        assert_eq!((sim.master(agent, NOTES), sim.head(agent, NOTES)), (Some(successor), sim.head(successor, NOTES)));
        assert!(sim.sees(successor, NOTES, &format!("by{agent}")));
    }
    sim.heal();
    sim.settle().unwrap();
}

#[test]
fn several_masters_become_one_when_their_groups_meet() {
    let (mut sim, _) = settled(6);
    sim.network.partition(&[&[0, 1], &[2, 3], &[4, 5]]);
    sim.run(8_000);
    for group in [0, 2, 4] {
        assert!([Some(group), Some(group + 1)].contains(&sim.master(group, NOTES)));
        sim.edit(group, NOTES, delta(&[&format!("by{group}")], &[]));
    }
    sim.run(1_000);
    let merges = sim.total(|counters| counters.merges);
    sim.heal();
    sim.settle().unwrap();
    assert_eq!(sim.total(|counters| counters.merges) - merges, 1, "one merge joins all three branches");
}

#[test]
fn a_newcomer_gets_the_whole_history_in_one_request_and_causes_no_election() {
    let mut sim = Sim::new(3, 5);
    sim.stop(2);
    for number in 0..200 {
        sim.edit(number % 2, NOTES, delta(&[&format!("t{number}")], &[]));
        sim.run(40);
    }
    sim.run(2_000);
    let (master, elections) = (sim.master(0, NOTES), sim.total(|counters| counters.elections));
    sim.start(2);
    sim.run(500);
    assert_eq!(sim.head(2, NOTES), sim.head(0, NOTES));
    sim.settle().unwrap();
    assert_eq!(sim.agents[2].traffic.sent_other_than_status, 1);
    assert_eq!((sim.master(2, NOTES), sim.total(|counters| counters.elections)), (master, elections));
}

#[test]
fn with_no_master_edits_stay_local_until_one_is_elected() {
    let (mut sim, master) = settled(3);
    let (author, reader) = ((master + 1) % 3, (master + 2) % 3);
    sim.stop(master);
    while sim.master(author, NOTES).is_some() {
        sim.run(1);
    }
    sim.edit(author, NOTES, delta(&["meanwhile"], &[]));
    assert_eq!(sim.replica(author, NOTES).unwrap().document().local().len(), 1);
    assert!(sim.sees(author, NOTES, "meanwhile"));
    sim.run(2_000);
    assert!(sim.master(reader, NOTES).is_some() && sim.sees(reader, NOTES, "meanwhile"));
    sim.heal();
    sim.settle().unwrap();
}

#[test]
fn a_flapping_link_slows_synchronisation_but_does_not_stop_it() {
    let (mut sim, _) = settled(4);
    for flap in 0..12 {
        sim.network.partition(&[&[0, 1], &[2, 3]]);
        sim.edit(1, NOTES, delta(&[&format!("west{flap}")], &[]));
        sim.edit(3, NOTES, delta(&[&format!("east{flap}")], &[]));
        sim.run([700, 4_200, 6_000][flap % 3]);
        sim.network.set_links(|_, _| true);
        sim.run([2_500, 300, 1_500][flap % 3]);
    }
    assert!(sim.sees(0, NOTES, "east8") && sim.sees(2, NOTES, "west8"));
    assert!(sim.total(|counters| counters.elections) > 8);
    sim.settle().unwrap();
}
