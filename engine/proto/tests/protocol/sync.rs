//! Where the protocol goes beyond the paper.

use std::sync::Arc;

use muster_proto::{
    history::{Delta, Revision},
    sync::{Batch, Message, Part, Stamp, Stamped, timing},
    wire::{Body, Envelope},
};

use crate::{
    paper::settled,
    simulator::{Faults, Sim, delta, doc, identity, triple},
};

const NOTES: &str = "notes";

#[test]
fn a_drone_carries_edits_between_two_groups_that_never_meet() {
    let (mut sim, drone) = (Sim::new(5, 2), 4);
    sim.network.partition(&[&[0, 1], &[2, 3]]);
    sim.edit(0, NOTES, delta(&["west"], &[]));
    sim.edit(2, NOTES, delta(&["east"], &[]));
    for visited in [[0, 1, drone], [2, 3, drone], [0, 1, drone]] {
        sim.network.partition(&[&[0, 1], &[2, 3]]);
        sim.run(10_000);
        sim.network.partition(&[&[0, 1], &[2, 3], &visited]);
        sim.run(4_000);
    }
    assert!((0..5).all(|agent| sim.sees(agent, NOTES, "west") && sim.sees(agent, NOTES, "east")));
}

#[test]
fn edits_cross_a_chain_of_relays() {
    let (mut sim, _) = settled(8);
    sim.network.set_links(|a, b| a.abs_diff(b) == 1);
    sim.edit(0, NOTES, delta(&["far"], &[]));
    sim.run(500);
    assert!(sim.sees(7, NOTES, "far"));
}

#[test]
fn a_bystander_answers_when_the_author_has_left() {
    let (mut sim, master) = settled(3);
    let (author, bystander) = ((master + 1) % 3, (master + 2) % 3);
    sim.network.partition(&[&[author, bystander]]);
    sim.edit(author, NOTES, delta(&["last words"], &[]));
    sim.run(50);
    sim.stop(author);
    sim.network.set_links(|_, _| true);
    sim.run(2_000);
    assert!(sim.sees(master, NOTES, "last words") && sim.sees(bystander, NOTES, "last words"));
}

#[test]
fn a_master_that_cannot_hear_is_replaced() {
    let (mut sim, master) = settled(3);
    let (author, reader) = ((master + 1) % 3, (master + 2) % 3);
    sim.network.set_links(|_, to| to != master);
    sim.edit(author, NOTES, delta(&["unheard"], &[]));
    sim.run(8_000);
    assert!(sim.master(reader, NOTES).is_some_and(|new| new != master) && sim.sees(reader, NOTES, "unheard"));
}

#[test]
fn each_document_has_its_own_master() {
    let mut sim = Sim::new(2, 4);
    sim.run(5_000);
    sim.edit(0, "mine", delta(&["a"], &[]));
    sim.edit(1, "yours", delta(&["b"], &[]));
    sim.settle().unwrap();
    assert_eq!((sim.master(1, "mine"), sim.master(0, "yours")), (Some(0), Some(1)));
}

#[test]
fn a_tied_election_goes_to_further_rounds() {
    // Two masters vote for themselves, so the first round always ties.
    let mut sim = Sim::new(2, 6);
    sim.network.partition(&[]);
    (0..2).for_each(|agent| {
        sim.act(agent, |node, _| node.create(&doc(NOTES), muster_proto::history::Access::Subscribed)).unwrap()
    });
    sim.run(5_000);
    assert_eq!((sim.master(0, NOTES), sim.master(1, NOTES)), (Some(0), Some(1)));
    sim.heal();
    sim.run(5_000);
    assert!(sim.master(0, NOTES).is_some() && sim.master(0, NOTES) == sim.master(1, NOTES));
    assert!(sim.agents[0].traffic.sent_other_than_status >= 2, "it voted in two rounds or more");
}

#[test]
fn local_revisions_held_too_long_are_published_as_they_are() {
    let (mut sim, master) = settled(2);
    let author = 1 - master;
    // The master moves on, and then never merges.
    sim.edit(author, NOTES, delta(&["a"], &[]));
    sim.edit(master, NOTES, delta(&["b"], &[]));
    sim.act(master, |node, _| node.set_pinned(true));
    sim.run(100);
    sim.edit(author, NOTES, delta(&["held"], &[]));
    let held = sim.head(author, NOTES).unwrap();
    sim.run(timing::HOLD - 100);
    assert!(sim.replica(master, NOTES).unwrap().document().past(held).is_none());
    sim.run(200);
    assert!(sim.replica(master, NOTES).unwrap().document().past(held).is_some());
}

#[test]
fn an_unsubscribed_document_neither_sends_nor_receives() {
    let (mut sim, _) = settled(2);
    sim.act(1, |node, now| node.set_subscribed(now, &doc(NOTES), false)).unwrap();
    sim.edit(0, NOTES, delta(&["theirs"], &[]));
    sim.edit(1, NOTES, delta(&["mine"], &[]));
    sim.run(10_000);
    assert!(!sim.sees(1, NOTES, "theirs") && !sim.sees(0, NOTES, "mine") && sim.sees(1, NOTES, "first"));
    sim.heal();
    sim.settle().unwrap();
}

#[test]
fn a_history_larger_than_one_answer_arrives_over_a_lossy_link() {
    let mut sim = Sim::new(2, 8);
    sim.stop(1);
    for number in 0..60 {
        let bulk = (0..100).map(|part| (triple(format!("{number}-{part}-{}", "x".repeat(800))), true)).collect();
        sim.act(0, |node, now| node.edit(now, vec![(doc(NOTES), bulk)])).unwrap();
    }
    sim.network.faults = Faults { loss: 0.1, duplication: 0.1, delay: 5..=60 };
    sim.start(1);
    sim.run(40_000);
    assert_eq!(sim.replica(1, NOTES).unwrap().document().triple_count(), 6000);
}

#[test]
fn forged_revisions_are_dropped_and_counted() {
    let (mut sim, _) = settled(1);
    let (head, stranger) = (sim.head(0, NOTES).unwrap(), identity(99));
    let genuine = Revision::sign(&stranger, &doc(NOTES), 0, vec![head], delta(&["honest"], &[]));
    let altered = |at: fn(usize) -> usize| {
        let mut bytes = genuine.encode();
        let at = at(bytes.len());
        bytes[at] ^= 1;
        Revision::decode(&doc(NOTES), &bytes).unwrap()
    };
    let forgeries = [
        altered(|_| 0),
        altered(|length| length - 70),
        altered(|length| length - 1),
        Revision::sign(&stranger, &doc("another document"), 0, vec![head], delta(&["moved"], &[])),
        Revision::sign(&stranger, &doc(NOTES), 0, vec![head], Delta::default()),
        Revision::sign(&stranger, &doc(NOTES), 0, vec![head, genuine.hash()], delta(&["in a merge"], &[])),
    ];
    let mut deliver = |revisions: &[Revision]| {
        let batch = Batch::pack(&Vec::from_iter(revisions.iter().cloned().map(Arc::new)));
        let message = Message::Revisions { doc: doc(NOTES), head: head.tag(), batch, part: Part::News };
        sim.act(0, |node, now| {
            node.handle(now, stranger.id(), Stamped { stamp: Stamp { run: 0, sequence: 0 }, message })
        });
        (sim.total(|counters| counters.rejected), sim.head(0, NOTES).unwrap())
    };
    assert_eq!(deliver(&forgeries), (6, head));
    assert_eq!(deliver(std::slice::from_ref(&genuine)), (6, genuine.hash()));
}

#[test]
fn damaged_messages_never_panic_or_change_content() {
    let ((mut sender, _), (mut receiver, _), mut rng) = (settled(2), settled(1), fastrand::Rng::with_seed(1));
    let (from, messages) = sender.act(1, |node, mut now| {
        node.edit(now, vec![(doc("other"), delta(&["x"], &[]))]).unwrap();
        now.ms += 1000;
        (node.id(), node.poll(now).messages)
    });
    let samples: Vec<_> =
        messages.into_iter().map(|out| Envelope { from, body: Body::Sync(out.message) }.encode()).collect();
    let mut decoded = 0;
    for _ in 0..5_000 {
        let mut bytes = rng.choice(&samples).unwrap().clone();
        for _ in 0..rng.u32(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.u8(..);
        }
        if let Ok(Envelope { from, body: Body::Sync(message) }) = Envelope::decode(&bytes) {
            decoded += 1;
            receiver.act(0, |node, now| node.handle(now, from, message));
        }
    }
    assert!(decoded > 500);
    assert_eq!(receiver.replica(0, NOTES).unwrap().document().triple_count(), 2);
}
