//! Runs the shipped state machines on a fake network, clock and disk. The same seed gives the same run.

mod checks;
pub(crate) mod crew;
mod disk;
mod members;
mod model;
mod network;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

pub(crate) use disk::Disk;
use members::Membership;
use model::Model;
use muster_proto::{
    AgentId, DocName, Identity, Millis, Now, RevisionHash,
    history::{Access, Archive, Delta, Triple},
    sync::{Config, Message, Node, Outgoing, Replica},
    wire::{Body, Envelope},
};
pub(crate) use network::{Faults, Network};

type View = BTreeSet<Triple>;

pub(crate) fn doc(name: &str) -> DocName {
    name.parse().unwrap()
}

pub(crate) fn triple(name: impl std::fmt::Display) -> Triple {
    Triple::new(&format!("<urn:test:{name}> <urn:test:is> \"here\""))
}

pub(crate) fn identity(number: usize) -> Identity {
    Identity::from_secret(std::array::from_fn(|byte| (number >> (8 * (byte % 4))) as u8))
}

pub(crate) fn delta(inserted: &[&str], removed: &[&str]) -> Delta {
    let changes = |names: &[&str], present| Vec::from_iter(names.iter().map(|name| (triple(name), present)));
    [changes(inserted, true), changes(removed, false)].concat().into_iter().collect()
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub(crate) sent: u64,
    pub(crate) sent_bytes: u64,
    pub(crate) received: u64,
    pub(crate) received_bytes: u64,
    pub(crate) sent_other_than_status: u64,
}

pub(crate) struct Agent {
    identity: Identity,
    /// `None` while it is switched off.
    pub(crate) node: Option<Node>,
    pub(crate) disk: Disk,
    /// In a team whose messages are signed.
    membership: Option<Membership>,
    /// What a query would see, kept from the journals' changes as the real index is.
    view: BTreeMap<DocName, View>,
    private: BTreeSet<DocName>,
    wake: Millis,
    pub(crate) squash: bool,
    /// How wrong its wall clock is.
    pub(crate) clock_error: i64,
    pub(crate) traffic: Traffic,
    /// Real time spent in its state machine.
    pub(crate) busy: Duration,
}

pub(crate) struct Sim {
    pub(crate) now: Millis,
    pub(crate) rng: fastrand::Rng,
    pub(crate) agents: Vec<Agent>,
    pub(crate) network: Network,
    model: Model,
    /// The first wrong thing seen while running.
    violation: Option<String>,
    /// Whether to keep the views and search the messages, which a benchmark has no use for.
    pub(crate) watchful: bool,
}

impl Sim {
    /// Agents that are all switched on and linked.
    pub(crate) fn new(agents: usize, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let agent = |_| Agent {
            identity: identity(rng.usize(..1 << 32)),
            node: None,
            disk: Disk::default(),
            membership: None,
            view: BTreeMap::new(),
            private: BTreeSet::new(),
            wake: 0,
            squash: false,
            clock_error: 0,
            traffic: Traffic::default(),
            busy: Duration::ZERO,
        };
        let (agents, network) = (Vec::from_iter((0..agents).map(agent)), Network::new(agents, rng.fork()));
        let mut sim = Self { now: 0, rng, agents, network, model: Model::default(), violation: None, watchful: true };
        (0..sim.agents.len()).for_each(|agent| sim.start(agent));
        sim
    }

    pub(crate) fn time(&self, agent: usize) -> Now {
        Now { ms: self.now, unix_ms: self.now as i64 + self.agents[agent].clock_error }
    }

    pub(crate) fn id(&self, agent: usize) -> AgentId {
        self.agents[agent].identity.id()
    }

    /// Starts an agent from what is on its disk. If it was running, all else is lost.
    pub(crate) fn start(&mut self, number: usize) {
        let (now, seed) = (self.time(number), self.rng.u64(..));
        let agent = &mut self.agents[number];
        let config = Config { name: format!("agent {number}"), squash: agent.squash, solitary: false, seed };
        let documents;
        (documents, agent.view) = agent.disk.restore();
        agent.node = Some(Node::new(now, agent.identity.clone(), config, documents));
        self.start_membership(number);
        self.network.set_running(number, true);
        self.poll(number, true);
    }

    /// Saves the state that its next start goes on from.
    pub(crate) fn save(&mut self, number: usize) {
        self.poll(number, true);
        let Agent { node, disk, view, .. } = &mut self.agents[number];
        for (doc, replica) in node.iter().flat_map(Node::replicas) {
            disk.save(replica.document(), view.get(doc).cloned().unwrap_or_default());
        }
    }

    pub(crate) fn stop(&mut self, agent: usize) {
        (self.agents[agent].node, self.agents[agent].wake) = (None, Millis::MAX);
        self.network.set_running(agent, false);
    }

    /// Does something to a running agent's state machine, and carries out the effects.
    pub(crate) fn act<T>(&mut self, agent: usize, action: impl FnOnce(&mut Node, Now) -> T) -> T {
        let (now, began) = (self.time(agent), Instant::now());
        let result = action(self.agents[agent].node.as_mut().unwrap(), now);
        self.agents[agent].busy += began.elapsed();
        self.poll(agent, true);
        result
    }

    pub(crate) fn create_private(&mut self, agent: usize, name: &str) {
        self.act(agent, |node, _| node.create(&doc(name), Access::Private)).unwrap();
        self.declare_private(agent, name);
    }

    /// Tells the checkers that this document must never leave this agent.
    pub(crate) fn declare_private(&mut self, agent: usize, name: &str) {
        self.agents[agent].private.insert(doc(name));
    }

    /// Makes an edit, and tells the model.
    pub(crate) fn edit(&mut self, agent: usize, name: &str, change: Delta) {
        self.edit_and(agent, name, change, true);
    }

    /// An edit reaches the disk, and the agent dies before it sends anything.
    pub(crate) fn edit_then_crash(&mut self, agent: usize, name: &str, change: Delta) {
        self.edit_and(agent, name, change, false);
        self.stop(agent);
    }

    fn edit_and(&mut self, agent: usize, name: &str, change: Delta, send: bool) {
        let (name, now) = (doc(name), self.time(agent));
        let owner = self.agents[agent].private.contains(&name).then_some(agent);
        let view = self.agents[agent].view.entry(name.clone()).or_default();
        let marked = self.model.record((name.clone(), owner), view, &change).unwrap_or_else(|wrong| {
            self.violation.get_or_insert(format!("at {} ms agent {agent} read {name} wrongly: {wrong}", self.now));
            change
        });
        self.agents[agent].node.as_mut().unwrap().edit(now, vec![(name, marked)]).unwrap();
        self.poll(agent, send);
    }

    fn poll(&mut self, number: usize, send: bool) {
        let (now, began) = (self.time(number), Instant::now());
        let agent = &mut self.agents[number];
        let Some(node) = &mut agent.node else { return };
        let mut effects = node.poll(now);
        agent.wake = node.next_wake(now).max(now.ms + 1);
        agent.busy += began.elapsed();
        for (name, journal) in effects.journals {
            if let Some(membership) = &mut agent.membership {
                membership.read(&name, &journal.writes);
            }
            agent.disk.write(&name, journal.writes);
            if self.watchful {
                disk::apply(agent.view.entry(name).or_default(), journal.changes);
            }
        }
        for answer in effects.answers {
            let read = agent.disk.read(&answer.doc, &answer.revisions).unwrap();
            effects.messages.extend(answer.messages(&read).map(|message| Outgoing { to: Some(answer.to), message }));
        }
        for outgoing in effects.messages.into_iter().filter(|_| send) {
            if let Some(leak) = self.watchful.then(|| self.leak(number, &outgoing.message.message)).flatten() {
                self.violation.get_or_insert(leak);
            }
            self.send(number, outgoing.to, Body::Sync(outgoing.message));
        }
    }

    fn send(&mut self, number: usize, to: Option<AgentId>, body: Body) {
        let status = matches!(&body, Body::Sync(sync) if matches!(sync.message, Message::Status(_)));
        let receiver =
            to.map(|id| self.agents.iter().position(|agent| agent.node.as_ref().is_some_and(|node| node.id() == id)));
        let agent = &mut self.agents[number];
        let bytes = match &mut agent.membership {
            Some(membership) => membership.say(to, body),
            None => Envelope { from: agent.node.as_ref().unwrap().id(), body }.encode(),
        };
        agent.traffic.sent += 1;
        agent.traffic.sent_bytes += bytes.len() as u64;
        agent.traffic.sent_other_than_status += u64::from(!status);
        if receiver != Some(None) {
            self.network.send(self.now, number, receiver.flatten(), bytes);
        }
    }

    pub(crate) fn run(&mut self, duration: Millis) {
        let end = self.now + duration;
        loop {
            let next = self.agents.iter().map(|agent| agent.wake).chain(self.network.next_arrival()).min();
            let Some(next) = next.filter(|next| *next <= end) else { return self.now = end };
            self.now = next;
            while let Some((to, bytes)) = self.network.receive(self.now) {
                let (now, began) = (self.time(to), Instant::now());
                let (heard, agent) = (self.hear(to, &bytes), &mut self.agents[to]);
                if let (Some(node), Some(Envelope { from, body: Body::Sync(message) })) = (&mut agent.node, heard) {
                    node.handle(now, from, message);
                    agent.traffic.received += 1;
                    agent.traffic.received_bytes += bytes.len() as u64;
                    (agent.wake, agent.busy) = (self.now, agent.busy + began.elapsed());
                }
            }
            for agent in 0..self.agents.len() {
                if self.agents[agent].wake <= self.now {
                    self.poll(agent, true);
                }
            }
        }
    }

    pub(crate) fn replica(&self, agent: usize, name: &str) -> Option<&Replica> {
        self.agents[agent].node.as_ref()?.replicas().get(&doc(name))
    }

    pub(crate) fn head(&self, agent: usize, name: &str) -> Option<RevisionHash> {
        Some(self.replica(agent, name)?.document().head())
    }

    pub(crate) fn sees(&self, agent: usize, name: &str, what: &str) -> bool {
        self.agents[agent].view.get(&doc(name)).is_some_and(|view| view.contains(&triple(what)))
    }

    /// The number of the agent that this one takes for master.
    pub(crate) fn master(&self, agent: usize, name: &str) -> Option<usize> {
        let master = self.replica(agent, name)?.master()?;
        self.agents.iter().position(|agent| agent.identity.id() == master)
    }

    /// A counter, summed over the running agents.
    pub(crate) fn total(&self, counter: impl Fn(muster_proto::sync::Counters) -> u64) -> u64 {
        self.agents.iter().filter_map(|agent| agent.node.as_ref()).map(|node| counter(node.counters())).sum()
    }
}
