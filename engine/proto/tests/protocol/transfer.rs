//! A sender and its receivers, under a virtual clock.

use std::collections::BTreeMap;

use muster_proto::{
    BlobHash, Millis,
    transfer::{BlobRef, Delays, Message, Outcome, Receiver, Sender, SenderAction},
};

use crate::simulator::identity;

#[derive(Clone, Copy, Default)]
struct Link {
    loss: f64,
    duplication: f64,
    /// The chance that a chunk arrives with a byte changed.
    damage: f64,
    jitter: Millis,
    /// The time that 32 KiB take on the air.
    chunk_time: Millis,
    /// Each receiver starts this long after the one before.
    stagger: Millis,
    /// After two seconds, the way becomes this much longer in each direction.
    detour: Millis,
    dies_at: Option<Millis>,
}

struct Received {
    outcome: Outcome,
    blobs: BTreeMap<BlobHash, Vec<u8>>,
}

struct Run {
    receivers: Vec<Received>,
    bytes_sent: u64,
    /// The time for which the air was in use.
    busy: Millis,
    /// The longest that a chunk waited for the air.
    longest_queue: Millis,
    ended: Millis,
}

fn blobs(seed: u64, count: usize) -> BTreeMap<BlobHash, Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let blob = |_| {
        let mut bytes = vec![0; rng.choice([1, 32 << 10, 70_000, 200_000]).unwrap()];
        rng.fill(&mut bytes);
        (BlobHash::of(&bytes), bytes)
    };
    (0..count).map(blob).collect()
}

fn size(blobs: &BTreeMap<BlobHash, Vec<u8>>) -> u64 {
    blobs.values().map(|bytes| bytes.len() as u64).sum()
}

fn run(stored: &BTreeMap<BlobHash, Vec<u8>>, receivers: usize, link: Link, seed: u64) -> Run {
    let wanted: Vec<_> =
        stored.iter().map(|(hash, bytes)| BlobRef { hash: *hash, bytes: bytes.len() as u32 }).collect();
    let mut ends: Vec<_> = (0..receivers)
        .map(|n| {
            (
                Receiver::new(n as u64 * link.stagger, wanted.clone(), Delays::default()).unwrap(),
                identity(n).id(),
                BTreeMap::new(),
            )
        })
        .collect();
    let (mut rng, mut sender) = (fastrand::Rng::with_seed(seed), Sender::default());
    // By arrival: the receiver's number, whether it goes to the sender, and the message.
    let mut air = BTreeMap::<Millis, Vec<(usize, bool, Message)>>::new();
    let (mut air_free, mut bytes_sent, mut longest_queue) = (0.0, 0, 0);
    let air_time = |bytes: u64| (bytes * link.chunk_time) as f64 / f64::from(32 << 10);
    for now in 0..600_000 {
        let mut outgoing = Vec::new();
        for (number, upstream, message) in air.remove(&now).unwrap_or_default() {
            if !upstream {
                ends[number].0.handle(now, message);
                continue;
            }
            for action in sender.handle(now, ends[number].1, 1, message) {
                let message = match action {
                    SenderAction::Say(message) => message,
                    SenderAction::Data(chunk) => {
                        let mut bytes = stored[&chunk.blob.hash][chunk.bytes].to_vec();
                        bytes[0] ^= u8::from(rng.f64() < link.damage);
                        air_free = f64::max(now as f64, air_free) + air_time(bytes.len() as u64);
                        bytes_sent += bytes.len() as u64;
                        longest_queue = longest_queue.max(air_free as Millis - now);
                        Message::Data { sequence: chunk.sequence, bytes }
                    }
                };
                outgoing.push((now.max(air_free as Millis), (number, false, message)));
            }
        }
        for (number, (receiver, _, blobs)) in
            ends.iter_mut().enumerate().filter(|(n, _)| now >= *n as u64 * link.stagger)
        {
            blobs.extend(receiver.take_verified());
            outgoing.extend(receiver.poll(now).into_iter().map(|message| (now, (number, true, message))));
        }
        for (leaves, packet) in outgoing.into_iter().filter(|_| link.dies_at.is_none_or(|death| now < death)) {
            for _ in 0..1 + u32::from(rng.f64() < link.duplication) {
                if rng.f64() >= link.loss {
                    let way = if now >= 2_000 { 25 + link.detour } else { 25 };
                    air.entry(leaves + way + rng.u64(..=link.jitter)).or_default().push(packet.clone());
                }
            }
        }
        if ends.iter().all(|(receiver, ..)| receiver.outcome().is_some()) {
            let received = |(receiver, _, blobs): (Receiver, _, _)| Received {
                outcome: receiver.outcome().unwrap().clone(),
                blobs,
            };
            let busy = air_time(bytes_sent) as Millis;
            return Run {
                receivers: ends.into_iter().map(received).collect(),
                bytes_sent,
                busy,
                longest_queue,
                ended: now,
            };
        }
    }
    panic!("the transfer hangs after {bytes_sent} of {} bytes", size(stored));
}

#[test]
fn every_receiver_gets_every_blob_despite_loss_repeats_reordering_and_damage() {
    for seed in 0..30 {
        let (stored, link) =
            (blobs(seed, 20), Link { loss: 0.05, duplication: 0.1, damage: 0.01, jitter: 40, ..Link::default() });
        for received in run(&stored, 3, link, seed).receivers {
            assert_eq!(received.outcome, Outcome::Complete, "seed {seed}");
            assert!(received.blobs == stored, "seed {seed}");
        }
    }
}

#[test]
fn the_window_fills_a_slow_link_without_building_a_long_queue() {
    let stored = blobs(1, 100);
    let run = run(&stored, 1, Link { chunk_time: 33, ..Link::default() }, 1);
    assert_eq!(run.bytes_sent, size(&stored), "nothing is sent twice");
    assert!(run.busy * 100 > run.ended * 95, "the link was idle for much of {} ms", run.ended);
    assert!(run.longest_queue < 400, "an urgent message could wait {} ms", run.longest_queue);
}

#[test]
fn four_receivers_share_a_radio_of_256_kbit_with_a_short_queue_whenever_they_start() {
    let stored = blobs(1, 8);
    for stagger in [0, 300, 2_000, 7_000] {
        let run = run(&stored, 4, Link { chunk_time: 1024, stagger, ..Link::default() }, 1);
        assert_eq!(run.bytes_sent, 4 * size(&stored), "nothing is sent twice");
        assert!(run.busy * 100 > run.ended * 98, "{} ms of {}", run.busy, run.ended);
        assert!(run.longest_queue < 1_700, "{stagger}: an edit could wait {} ms", run.longest_queue);
    }
}

#[test]
fn a_route_that_becomes_longer_is_still_used() {
    for (seed, detour, percent) in (0..3).flat_map(|seed| [(seed, 100, 90), (seed, 350, 45)]) {
        let run = run(&blobs(seed, 40), 1, Link { chunk_time: 262, detour, ..Link::default() }, 1);
        assert!(run.busy * 100 > run.ended * percent, "{} ms of {}", run.busy, run.ended);
    }
}

#[test]
fn a_link_that_takes_seconds_for_a_chunk_is_not_choked_with_copies() {
    for (seed, chunk_time) in (0..4).flat_map(|seed| [600, 2100, 8800, 16_800].map(|time| (seed, time))) {
        let stored = blobs(seed, 4);
        let run = run(&stored, 1, Link { chunk_time, ..Link::default() }, 1);
        assert_eq!(run.receivers[0].outcome, Outcome::Complete, "{chunk_time} ms");
        assert!(
            run.bytes_sent <= size(&stored) * 105 / 100 + (12 << 10),
            "{chunk_time} ms: {} bytes for {}",
            run.bytes_sent,
            size(&stored)
        );
    }
}

#[test]
fn a_sender_whose_copy_is_damaged_is_given_up() {
    let received = run(&blobs(2, 5), 1, Link { damage: 1.0, ..Link::default() }, 2).receivers.remove(0);
    assert!(matches!(received.outcome, Outcome::Refused(why) if why.contains("wrong hash")));
    assert!(received.blobs.is_empty());
}

#[test]
fn a_long_delay_does_not_make_a_receiver_wait_long_on_a_dead_stream() {
    let blob = BlobRef { hash: BlobHash::of(b"any"), bytes: 1 << 20 };
    let (mut receiver, mut now) = (Receiver::new(0, vec![blob], Delays::default()).unwrap(), 20_000);
    receiver.handle(now, Message::Data { sequence: 0, bytes: vec![0; 4 << 10] });
    while receiver.outcome().is_none() {
        now = receiver.next_wake();
        receiver.poll(now);
    }
    assert!(receiver.outcome() == Some(&Outcome::Silent) && now <= 40_000, "{now} ms");
}

#[test]
fn a_stream_that_follows_a_silent_one_waits_longer() {
    let unanswered = |delay| {
        let wanted = vec![BlobRef { hash: BlobHash::of(b"any"), bytes: 1 << 20 }];
        let (mut receiver, mut now) = (Receiver::new(0, wanted, delay).unwrap(), 0);
        while receiver.outcome().is_none() {
            now = receiver.next_wake();
            receiver.poll(now);
        }
        (now, receiver.delays())
    };
    let (first, delay) = unanswered(Delays::default());
    assert_eq!((first, unanswered(delay).0), (4000, 20_000));
}

#[test]
fn a_dead_link_ends_the_stream_and_keeps_what_arrived() {
    let stored = blobs(3, 40);
    let received =
        run(&stored, 1, Link { chunk_time: 33, dies_at: Some(1_500), ..Link::default() }, 3).receivers.remove(0);
    assert_eq!(received.outcome, Outcome::Silent);
    assert!((1..stored.len()).contains(&received.blobs.len()));
}
