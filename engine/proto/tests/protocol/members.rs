//! Signed messages, rights and revocation.

use std::{collections::BTreeSet, sync::Arc};

use muster_proto::{
    Millis,
    history::{Archive, Delta, Ledger, Revision, TASKS, TEAM},
    members::{Certificate, Credentials, Heard, Hearing, Lane, Packet, Role, Roll, Voice},
    sync::{Batch, Message, Part, Stamp, Stamped},
    wire::{self, Body},
};

use crate::{
    random_runs::{each_seed, rewire},
    simulator::{Sim, delta, doc, identity, triple},
};

/// Two agents that are given each other's packets by hand.
struct Pair {
    voices: [Arc<Voice>; 2],
    hearings: [Hearing; 2],
    now: Millis,
}

fn invited(authority: usize, agent: usize) -> Roll {
    let (authority, secret) = (identity(authority), identity(agent + 100));
    let certificate = Certificate::issue(&authority, "someone", Role::Member, secret.public_key());
    let credentials = Credentials { authority: authority.public_key(), authority_secret: None, certificate, secret };
    Roll::new(credentials, identity(agent).public_key(), "someone", &Ledger::default())
}

impl Pair {
    fn new(rolls: [Roll; 2], start: u8) -> Self {
        let voices = [0, 1].map(|agent| Arc::new(Voice::new(identity(agent), [start + agent as u8; 32])));
        let mut hearings = voices.clone().map(Hearing::new);
        hearings.iter_mut().zip(rolls).for_each(|(hearing, roll)| hearing.set_roll(Some(Arc::new(roll))));
        Self { voices, hearings, now: 0 }
    }

    fn met() -> Self {
        let mut pair = Self::new([invited(9, 0), invited(9, 1)], 0);
        assert!(!pair.believes(&pair.say()), "nothing counts before the proof");
        pair.answer_challenges();
        pair
    }

    fn say(&self) -> Vec<u8> {
        self.voices[0].say(Lane::Urgent, None, Body::Progress(1, 2, 0.5))
    }

    fn believes(&mut self, packet: &[u8]) -> bool {
        Packet::decode(packet).is_ok_and(|it| matches!(self.hearings[1].hear(self.now, it), Heard::Message(..)))
    }

    /// Returns what agent 0 said.
    fn answer_challenges(&mut self) -> Vec<Vec<u8>> {
        let mut said = Vec::new();
        for from in [1, 0, 1] {
            for (to, body) in std::mem::take(&mut self.hearings[from].outbox) {
                let packet = self.voices[from].say(Lane::Urgent, Some(to), body);
                self.hearings[1 - from].hear(self.now, Packet::decode(&packet).unwrap());
                said.extend((from == 0).then_some(packet));
            }
        }
        said
    }
}

#[test]
fn a_message_counts_once_in_any_order_and_not_with_any_byte_changed() {
    let mut pair = Pair::met();
    let [first, second, third] = [(); 3].map(|()| pair.say());
    for at in 0..third.len() {
        let mut changed = third.clone();
        changed[at] ^= 1;
        assert!(!pair.believes(&changed) && !pair.believes(&third[..at]), "byte {at}");
    }
    assert_eq!(
        [&second, &first, &first, &third, &second].map(|it| pair.believes(it)),
        [true, true, false, true, false]
    );
}

#[test]
fn an_order_for_one_agent_does_not_count_with_another() {
    let mut pair = Pair::met();
    let to = |agent| pair.voices[0].say(Lane::Urgent, Some(identity(agent).id()), Body::Progress(1, 2, 0.5));
    assert_eq!([to(2), to(1)].map(|packet| pair.believes(&packet)), [false, true]);
}

#[test]
fn what_was_recorded_during_a_silence_or_before_a_restart_does_not_count() {
    let mut pair = Pair::met();
    let withheld = [(); 2].map(|()| pair.say());
    pair.now += 10_000;
    assert!(!pair.believes(&withheld[0]));
    let proofs = pair.answer_challenges();
    assert!(!pair.believes(&withheld[1]));
    let unseen = pair.say();
    assert!(pair.believes(&pair.say()));

    let mut restarted = Pair::new([invited(9, 0), invited(9, 1)], 50);
    assert!([&unseen].into_iter().chain(&proofs).chain([&unseen]).all(|packet| !restarted.believes(packet)));
}

#[test]
fn an_agent_with_no_card_or_another_teams_is_not_heard() {
    for outsider in [Roll::default(), invited(8, 0), invited(9, 5)] {
        let mut pair = Pair::new([outsider, invited(9, 1)], 0);
        pair.believes(&pair.say());
        pair.answer_challenges();
        assert!(!pair.believes(&pair.say()));
    }
}

#[test]
fn news_with_no_seal_counts_only_for_its_senders_own_new_revisions() {
    let mut sim = Sim::new(2, 1);
    sim.edit(0, "notes", delta(&["first"], &[]));
    sim.settle().unwrap();
    let (from, head) = (sim.id(1), sim.head(0, "notes").unwrap());
    let old = sim.agents[0].disk.read(&doc("notes"), &[head]).unwrap().remove(0);
    let foreign = Arc::new(Revision::sign(&identity(77), &doc("notes"), 0, vec![head], delta(&["second"], &[])));
    sim.run(400);
    let heard = sim.agents[0].node.as_ref().unwrap().peers()[&from].last_heard;
    for (name, revision) in [("notes", &old), ("notes", &foreign), ("invented", &old)] {
        let batch = Batch::pack(std::slice::from_ref(revision));
        let message = Message::Revisions { doc: doc(name), head: foreign.hash().tag(), batch, part: Part::Own };
        let stamped = Stamped { stamp: Stamp { run: 1, sequence: u64::MAX }, message };
        assert!(!Body::Sync(stamped.clone()).is_signed());
        sim.act(0, |node, now| node.handle(now, from, stamped));
    }
    assert!(sim.replica(0, "notes").unwrap().is_settled() && sim.head(0, "notes") == Some(head));
    assert!(sim.replica(0, "invented").is_none());
    assert_eq!(sim.agents[0].node.as_ref().unwrap().peers()[&from].last_heard, heard);
}

/// These are the bytes of a status as the first release sent it.
#[test]
fn a_status_of_another_version_names_its_sender() {
    let status = [&[1][..], &[7; 16], &[0, 5, 9, 0, 4], b"UAV0", &[0, 0]].concat();
    assert!(matches!(Packet::decode(&status), Err(wire::DecodeError::Version(1))));
    assert_eq!(wire::sender_of_status(&status).unwrap().1, "UAV0");
}

/// What the operators have written, as this agent reckons it.
fn orders(sim: &Sim, agent: usize) -> BTreeSet<String> {
    let [_, tasks] = sim.ledgers(agent);
    let by_operator = |edit: &_| sim.roll(agent).rights(edit).is_some_and(|rights| rights.role == Role::Operator);
    tasks.content(|edit, _, _| by_operator(edit)).iter().map(|triple| triple.as_str().to_owned()).collect()
}

fn write(sim: &mut Sim, agent: usize, name: &str, change: Delta) {
    sim.act(agent, |node, now| node.write_in_ledger(now, &doc(name), change)).unwrap();
}

fn deleting(ledger: &Ledger) -> Delta {
    ledger.content(|_, _, _| true).into_iter().map(|triple| (triple, false)).collect()
}

/// Agent 1 is an operator that is stolen, and agent 2 a member that misbehaves all along.
fn lose_a_member(seed: u64) -> Result<(), String> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (agents, steps) = (rng.usize(4..=5), rng.usize(10..30));
    let (mut sim, revoked_at) = (Sim::new(agents, seed), rng.usize(..steps));
    sim.form_team(|agent| if agent == 1 { Role::Operator } else { Role::Member });
    let mut given = BTreeSet::new();
    for step in 0..steps {
        if step % 8 == 0 {
            rewire(&mut sim);
        }
        sim.run(rng.u64(..500));
        let [agent, other] = [(); 2].map(|()| rng.usize(..agents));
        let order = format!("{agent}:{}:{step}", if step < revoked_at { "before" } else { "after" });
        if step == revoked_at {
            sim.revoke(0, 1);
        }
        match rng.u32(..9) {
            0 => sim.start(agent),
            1 => sim.save(agent),
            2 => (0..4).for_each(|_| sim.replay(rng.usize(1..=2), other)),
            3 => sim.revoke(rng.usize(1..=2), other),
            4 => sim.carry(agent, other, rng.choice([TEAM, TASKS]).unwrap()),
            5 => {
                let ledgers = sim.ledgers(2);
                [TEAM, TASKS]
                    .iter()
                    .zip(&ledgers)
                    .for_each(|(name, ledger)| write(&mut sim, 2, name, deleting(ledger)));
            }
            _ => {
                write(&mut sim, agent, TASKS, delta(&[&order], &[]));
                given.extend((agent == 0).then(|| triple(&order).as_str().to_owned()));
            }
        }
    }
    sim.heal();
    sim.run(15_000);
    // It goes on writing, and someone who knows no better reads its bundle.
    write(&mut sim, 1, TASKS, delta(&["1:after:end"], &[]));
    sim.carry(1, 3, TASKS);
    sim.run(3_000);
    for agent in (0..agents).filter(|agent| *agent != 1) {
        let revoked = Vec::from_iter(sim.roll(agent).members().into_iter().filter(|it| it.revoked).map(|it| it.name));
        let counted = orders(&sim, agent);
        let is_rightful = |order: &String| given.contains(order) || order.contains("test:1:before");
        let faults = [
            (revoked != ["agent 1"], "has other revocations"),
            (sim.agents[agent].node.as_ref().unwrap().peers().contains_key(&sim.id(1)), "hears the revoked member"),
            ([TEAM, TASKS].iter().any(|name| sim.head(agent, name) != sim.head(0, name)), "has another head"),
            (counted != orders(&sim, 0), "counts other orders"),
            (!counted.is_superset(&given), "has lost an order"),
            (!counted.iter().all(is_rightful), "counts an order that its author could not give"),
        ];
        if let Some((_, fault)) = faults.iter().find(|(is_so, _)| *is_so) {
            return Err(format!("agent {agent} {fault}"));
        }
    }
    sim.violation()
}

#[test]
fn a_team_that_revokes_a_member_converges_and_counts_only_rightful_orders() {
    each_seed(lose_a_member);
}

#[test]
fn what_an_operator_wrote_before_its_revocation_stays_on_record_and_is_marked() {
    let mut sim = Sim::new(3, 1);
    sim.form_team(|_| Role::Operator);
    write(&mut sim, 1, TASKS, delta(&["early"], &[]));
    sim.run(8_000);
    assert_eq!(orders(&sim, 2).len(), 1);
    sim.network.partition(&[&[0], &[1, 2]]);
    sim.revoke(0, 1);
    write(&mut sim, 1, TASKS, delta(&["late"], &[]));
    sim.run(8_000);
    assert_eq!(orders(&sim, 2).len(), 2, "agent 2 has not heard");
    sim.heal();
    sim.run(8_000);
    for agent in [0, 2] {
        assert_eq!(orders(&sim, agent), [triple("early").as_str().to_owned()].into());
        let [_, tasks] = sim.ledgers(agent);
        assert_eq!(tasks.edits().count(), 2);
        assert!(tasks.edits().filter_map(|edit| sim.roll(agent).rights(edit)).all(|rights| rights.is_revoked));
    }
}

#[test]
fn a_new_team_does_not_make_count_what_did_not_in_the_old_one() {
    let mut sim = Sim::new(3, 1);
    sim.form_team(|agent| if agent == 1 { Role::Operator } else { Role::Member });
    write(&mut sim, 1, TASKS, delta(&["rightful"], &[]));
    write(&mut sim, 2, TASKS, delta(&["forged"], &[]));
    sim.run(10_000);
    sim.form_team(|_| Role::Member);
    sim.run(10_000);
    (0..3).for_each(|agent| assert_eq!(orders(&sim, agent), [triple("rightful").as_str().to_owned()].into()));
}

#[test]
fn the_holder_of_the_team_file_vouches_for_what_was_written_before_there_was_a_roll() {
    let mut sim = Sim::new(3, 1);
    write(&mut sim, 2, TASKS, delta(&["old"], &[]));
    sim.run(8_000);
    sim.form_team(|_| Role::Member);
    write(&mut sim, 2, TASKS, delta(&["new"], &[]));
    sim.run(10_000);
    sim.start(0);
    (0..3).for_each(|agent| assert_eq!(orders(&sim, agent), [triple("old").as_str().to_owned()].into()));
}
