//! Merges concurrent revisions in Muster, Loro and Automerge. docs/performance.md gives the method and the figures.
//!
//! Each library starts from encoded updates by different authors, all made on the empty document, and ends with every
//! triple readable. The peers hold triples as map keys.

use std::{
    cell::RefCell,
    sync::Arc,
    time::{Duration, Instant},
};

use automerge::{ActorId, AutoCommit, Automerge, Change, ROOT, ReadDoc, transaction::Transactable};
use loro::{ExportMode, LoroDoc};
use muster_proto::{
    AgentId, DocName, Identity, Now,
    history::{Revision, Triple, root_hash},
    members::{Heard, Hearing, Lane, Packet, Voice},
    sync::{Batch, Config, Message, Node, Part, Stamp, Stamped, timing},
    wire::{Body, Envelope},
};

const TRIPLES: usize = 100;
/// Past this many revisions, the authors take turns.
const MEMBERS: usize = 1_000;
const RUNS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Arrival {
    OneByOne,
    AtOnce,
}

fn triples(author: usize) -> impl Iterator<Item = String> {
    (0..TRIPLES)
        .map(move |n| format!("<http://example.org/agent/{author}/item/{n}> <http://example.org/value> \"{n}\""))
}

fn identity(number: usize) -> Identity {
    Identity::from_secret(std::array::from_fn(|byte| (number >> (8 * (byte % 4))) as u8))
}

/// What the first of these hears, once each of the others has answered its challenge.
fn having_met(voices: &[Arc<Voice>]) -> Hearing {
    let listening = |voice: &Arc<Voice>| {
        let mut hearing = Hearing::new(voice.clone());
        hearing.set_roll(Some(Arc::default()));
        hearing
    };
    let pass = |voice: &Voice, bodies: Vec<(AgentId, Body)>, to: &mut Hearing| {
        for (receiver, body) in bodies {
            to.hear(0, Packet::decode(&voice.say(Lane::Urgent, Some(receiver), body)).expect("a sound packet"));
        }
        std::mem::take(&mut to.outbox)
    };
    let mut master = listening(&voices[0]);
    for voice in &voices[1..] {
        let challenge = pass(voice, vec![(voices[0].id(), Body::Challenge(0))], &mut master);
        let proof = pass(&voices[0], challenge, &mut listening(voice));
        pass(voice, proof, &mut master);
    }
    master
}

/// The median time of `merge`, which returns its document so that freeing it is not timed.
fn median<T>(revisions: usize, merge: impl Fn() -> (usize, T)) -> Duration {
    let run = |_| {
        // A large allocation makes glibc tidy up after the run before, which is part of freeing it.
        std::hint::black_box(Vec::<u8>::with_capacity(1 << 16));
        let began = Instant::now();
        let (triples, _document) = merge();
        let took = began.elapsed();
        assert_eq!(triples, revisions * TRIPLES);
        took
    };
    let mut times: Vec<_> = (0..RUNS).map(run).collect();
    times.sort();
    times[RUNS / 2]
}

/// A master's whole work: it decodes, hashes and verifies each revision, and signs each merge and the message that carries it.
/// The authors have proved themselves beforehand, as they do on meeting.
fn muster(revisions: usize, arrival: Arrival) -> Duration {
    let doc: DocName = "bench".parse().expect("a valid name");
    let voices = Vec::from_iter((0..=MEMBERS).map(|number| Arc::new(Voice::new(identity(number), [0; 32]))));
    let message = |number: usize| {
        let (author, delta) = (number % MEMBERS + 1, triples(number).map(|text| (Triple::new(&text), true)).collect());
        let revision = Revision::sign(&identity(author), &doc, 0, vec![root_hash(&doc)], delta);
        let (head, batch) = (revision.hash().tag(), Batch::pack(&[revision.into()]));
        let message = Message::Revisions { doc: doc.clone(), head, batch, part: Part::Own };
        voices[author].say(Lane::Urgent, None, Body::Sync(Stamped { stamp: Stamp { run: 0, sequence: 1 }, message }))
    };
    let (messages, hearing) = (Vec::from_iter((0..revisions).map(message)), RefCell::new(having_met(&voices)));
    median(revisions, || {
        let mut now = Now { ms: 0, unix_ms: 0 };
        let config = Config { name: "master".into(), squash: false, solitary: true, seed: 0 };
        let mut node = Node::new(now, identity(0), config, Vec::new());
        node.create(&doc, muster_proto::history::Access::Subscribed).expect("the name is free");
        for group in messages.chunks(if arrival == Arrival::OneByOne { 1 } else { revisions }) {
            for bytes in group {
                let heard = hearing.borrow_mut().hear(0, Packet::decode(bytes).expect("a sound packet"));
                let Heard::Message(Envelope { from, body: Body::Sync(message) }, _) = heard else { unreachable!() };
                node.handle(now, from, message);
            }
            // The clock jumps past the gathering time, so every arrival gets a merge of its own.
            for _ in 0..2 {
                for outgoing in node.poll(now).messages {
                    std::hint::black_box(voices[0].say(Lane::Urgent, None, Body::Sync(outgoing.message)));
                }
                now.ms += timing::GATHER;
            }
        }
        assert!(arrival == Arrival::AtOnce || node.counters().merges as usize == revisions - 1);
        (node.replicas()[&doc].document().triple_count(), node)
    })
}

fn loro(revisions: usize, arrival: Arrival) -> Duration {
    let update = |author: usize| {
        let doc = LoroDoc::new();
        doc.set_peer_id(author as u64 + 1).expect("a fresh document");
        let map = doc.get_map("triples");
        triples(author).for_each(|triple| map.insert(&triple, true).expect("an attached map"));
        doc.commit();
        doc.export(ExportMode::all_updates()).expect("an export")
    };
    let updates: Vec<_> = (0..revisions).map(update).collect();
    median(revisions, || {
        let doc = LoroDoc::new();
        match arrival {
            Arrival::OneByOne => updates.iter().for_each(|update| drop(doc.import(update).expect("an import"))),
            Arrival::AtOnce => drop(doc.import_batch(&updates).expect("an import")),
        }
        (doc.get_map("triples").len(), doc)
    })
}

fn automerge(revisions: usize, arrival: Arrival) -> Duration {
    let update = |author: usize| {
        let mut doc = AutoCommit::new().with_actor(ActorId::from(identity(author + 1).public_key().0[..16].to_vec()));
        triples(author).for_each(|triple| doc.put(ROOT, triple, true).expect("a put"));
        doc.get_last_local_change().expect("a change").raw_bytes().to_vec()
    };
    let updates: Vec<_> = (0..revisions).map(update).collect();
    median(revisions, || {
        let mut doc = Automerge::new();
        for group in updates.chunks(if arrival == Arrival::OneByOne { 1 } else { revisions }) {
            let changes = group.iter().map(|bytes| Change::from_bytes(bytes.clone()).expect("a change"));
            doc.apply_changes(changes.collect::<Vec<_>>()).expect("a merge");
        }
        (doc.length(ROOT), doc)
    })
}

fn main() {
    for arrival in [Arrival::OneByOne, Arrival::AtOnce] {
        // The two sizes take turns, so that a slow spell of the machine falls on both.
        let mut rounds = [(); 5].map(|()| (muster(1_000, arrival), muster(10_000, arrival)));
        rounds.sort_by(|a, b| a.1.div_duration_f64(a.0).total_cmp(&b.1.div_duration_f64(b.0)));
        let ratios = rounds.map(|(ours, tenfold)| tenfold.div_duration_f64(ours));
        let (ours, tenfold) = rounds[rounds.len() / 2];
        println!("{arrival:?}: Muster {ours:.1?}; 10,000 take {tenfold:.1?}, {ratios:.1?} times as long");
        for (name, theirs) in [("Loro", loro(1_000, arrival)), ("Automerge", automerge(1_000, arrival))] {
            println!("{arrival:?}: {name} {theirs:.1?}, {:.1} times Muster's", theirs.div_duration_f64(ours));
        }
    }
}
