//! What one peer can make an agent hold or do.

use std::sync::Arc;

use muster_proto::{
    BlobHash, DocName, Identity, Now,
    history::{Delta, MAX_DELTA_TRIPLES, Revision, Triple, root_hash},
    sync::{Batch, Config, Message, Node, Part, Stamp, Stamped, Status},
    task::{self, Desk},
    transfer::{self, BlobRef, MAX_STREAMS_PER_PEER, Sender, SenderAction},
    wire::{Body, Envelope},
};

use crate::simulator::Sim;

const NOW: Now = Now { ms: 0, unix_ms: 0 };

fn agent(number: u8) -> Identity {
    Identity::from_secret([number; 32])
}

fn notes() -> DocName {
    "notes".parse().unwrap()
}

fn stamped(message: Message) -> Stamped {
    Stamped { stamp: Stamp { run: 1, sequence: 1 }, message }
}

fn node() -> Node {
    Node::new(NOW, agent(0), Config { name: "Me".into(), squash: false, solitary: false, seed: 1 }, Vec::new())
}

fn insertion(text: &str) -> Delta {
    [(Triple::new(text), true)].into_iter().collect()
}

#[test]
fn a_message_with_too_long_a_list_or_text_is_not_decoded() {
    let decodes = |body| Envelope::decode(&Envelope { from: agent(1).id(), body }.encode()).is_ok();
    let status = |name: usize, hears| {
        let status = Status { name: "x".repeat(name), hears: vec![[0; 4]; hears], documents: Vec::new() };
        Body::Sync(stamped(Message::Status(status)))
    };
    assert_eq!([status(64, 1024), status(64, 1025), status(1 << 20, 0)].map(decodes), [true, false, false]);
}

#[test]
fn a_small_batch_cannot_unpack_to_more_triples_than_a_revision_may_hold() {
    // The number of revisions, and for each its key, time, parents, empty triples, removals and signature.
    let batch = |revisions: usize, triples: usize| {
        let revision =
            [vec![0; 34], postcard::to_stdvec(&vec![""; triples]).unwrap(), vec![0, 64], vec![0; 64]].concat();
        let packed = zstd::bulk::compress(&[vec![revisions as u8], revision.repeat(revisions)].concat(), 1).unwrap();
        postcard::from_bytes::<Batch>(&postcard::to_stdvec(&packed).unwrap()).unwrap().unpack(&notes()).is_some()
    };
    assert_eq!(
        [batch(2, 1000), batch(1, MAX_DELTA_TRIPLES + 1), batch(2, MAX_DELTA_TRIPLES / 2 + 1)],
        [true, false, false]
    );
}

#[test]
fn revisions_that_wait_for_a_parent_are_forgotten_past_their_limit() {
    let placed = |children: usize| {
        let (mut node, sign) =
            (node(), |parent, text: &str| Revision::sign(&agent(1), &notes(), 0, vec![parent], insertion(text)));
        let parent = sign(root_hash(&notes()), "parent");
        let children =
            Vec::from_iter((0..children).map(|n| sign(parent.hash(), &format!("{n}{}", " ".repeat(1 << 20)))));
        for revision in children.into_iter().chain([parent]) {
            let (head, batch) = (revision.hash().tag(), Batch::pack(&[Arc::new(revision)]));
            node.handle(
                NOW,
                agent(1).id(),
                stamped(Message::Revisions { doc: notes(), head, batch, part: Part::News }),
            );
        }
        node.replicas()[&notes()].document().published_count() - 2
    };
    assert_eq!(placed(30), 30);
    assert!(placed(40) < 32);
}

#[test]
fn a_newcomer_does_not_hold_a_long_history_in_memory_while_it_comes() {
    let mut sim = Sim::new(2, 1);
    sim.watchful = false;
    sim.stop(1);
    for number in 0..200 {
        let edit = vec![(notes(), insertion(&format!("{number}{}", " ".repeat(100_000))))];
        sim.act(0, |node, now| node.edit(now, edit)).unwrap();
    }
    sim.run(5_000);
    sim.start(1);
    let mut most = 0;
    while sim.head(1, "notes") != sim.head(0, "notes") {
        sim.run(5);
        let document = sim.replica(1, "notes").map(|replica| replica.document());
        most = most.max(document.map_or(0, |it| it.hashes().filter(|hash| it.held(hash).is_some()).count()));
    }
    assert!((1..60).contains(&most), "{most}");
}

#[test]
fn a_burst_of_requests_gets_one_answer() {
    let mut node = node();
    node.edit(NOW, vec![(notes(), insertion("a"))]).unwrap();
    for _ in 0..2 {
        for peer in [1, 1, 1, 2] {
            node.handle(
                NOW,
                agent(peer).id(),
                stamped(Message::Request { doc: notes(), have: Vec::new(), after: None }),
            );
        }
        assert_eq!(node.poll(NOW).answers.len(), 2);
    }
}

#[test]
fn one_peer_cannot_take_all_streams_or_all_calls() {
    let (mut sender, wanted) = (Sender::default(), vec![BlobRef { hash: BlobHash::of(b"a"), bytes: 1 }]);
    let mut served = |now, peer, stream| {
        let ready = transfer::Message::Ready { wanted: wanted.clone(), limit: 1 };
        matches!(sender.handle(now, agent(peer).id(), stream, ready)[0], SenderAction::Data(_))
    };
    assert_eq!((0..200).filter(|stream| served(0, 1, *stream)).count(), MAX_STREAMS_PER_PEER);
    assert!(served(0, 2, 0), "another peer is served");
    assert!(served(6000, 1, 200), "and this one, once its streams have fallen silent");

    let (mut desk, greedy) = (Desk::default(), agent(1).id());
    assert_eq!((0..2000).filter(|call| desk.handle(0, greedy, *call).is_none()).count(), 256);
    assert!(matches!(desk.handle(0, greedy, 5000), Some(task::Message::Answer(task::Answer { cost: Err(_), .. }))));
    assert!(desk.handle(0, agent(2).id(), 0).is_none());
}

#[test]
fn a_silence_counts_against_a_link_for_ten_seconds() {
    let (mut node, peer) = (node(), agent(1).id());
    let mut hear_at = |ms| {
        let message = Message::Status(Status { name: "Peer".into(), hears: Vec::new(), documents: Vec::new() });
        node.handle(Now { ms, unix_ms: 0 }, peer, Stamped { stamp: Stamp { run: 1, sequence: ms as _ }, message });
        node.peers()[&peer].longest_silence(ms)
    };
    assert_eq!([1_000, 2_000, 5_000].map(&mut hear_at), [0, 1_000, 3_000]);
    let later = Vec::from_iter((6..=15).map(|second| hear_at(1_000 * second)));
    assert_eq!(later[8..], [3_000, 1_000]);
}
