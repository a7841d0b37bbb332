//! Agents that bid for, run and transfer for one task, on top of the simulated team's real synchronisation.

use std::collections::{BTreeMap, BTreeSet};

use muster_proto::{
    AgentId, BlobHash, Millis, RevisionHash,
    task::{
        self, Answer, Call, Clearance, Desk, Effect, Event, Executor, Node, NodeId, Order, Outcome, Reply, Run,
        Standing, Task,
    },
    transfer::{self, BlobRef, Receiver, Sender, SenderAction},
    wire::{Body, Envelope},
};

use super::{Faults, Network, Sim, delta};

const TICK: Millis = 50;
const TRANSFER_TIMEOUT: Millis = 15_000;
/// It holds the data of every transfer, and approves the task.
pub(crate) const OPERATOR: usize = 0;

enum Job {
    Flight { left: Millis, outcome: Outcome },
    Transfer { stream: Option<(u64, Box<Receiver>)>, last_progress: Millis },
}

/// What a restart loses.
struct Memory {
    executor: Executor,
    desk: Desk,
    sender: Sender,
    jobs: BTreeMap<Run, (Job, Order)>,
    task: (Option<RevisionHash>, Option<Task>),
    thought_about: BTreeSet<u64>,
}

struct Member {
    id: AgentId,
    memory: Option<Memory>,
    begun: BTreeSet<Run>,
    /// By the node that fetched them.
    blobs: BTreeSet<(NodeId, BlobHash)>,
}

pub(crate) struct Crew {
    pub(crate) sim: Sim,
    /// The same links as the simulation's, for all that is not synchronisation.
    air: Network,
    members: Vec<Member>,
    call: Option<(u64, Call)>,
    nodes: Vec<Node>,
    /// The document holds a triple for each one's number.
    events: Vec<Event>,
    data: BTreeMap<BlobHash, Vec<u8>>,
    /// Each time that a flight really began.
    pub(crate) flights: Vec<Run>,
    pub(crate) successes: Vec<NodeId>,
    /// Breaks the rule that a start is noted first.
    pub(crate) careless: bool,
}

/// What an agent answers about a node. Some refuse.
pub(crate) fn cost(agent: usize, node: usize) -> Result<f64, String> {
    if (agent + node) % 4 == 3 { Err("needs 26 min, has 14".into()) } else { Ok(((agent * 7 + node * 3) % 11) as f64) }
}

impl Crew {
    pub(crate) fn new(agents: usize, seed: u64) -> Self {
        let mut sim = Sim::new(agents, seed);
        let (air, ids) = (Network::new(agents, sim.rng.fork()), (0..agents).map(|agent| sim.id(agent)));
        let members =
            ids.map(|id| Member { id, memory: None, begun: BTreeSet::new(), blobs: BTreeSet::new() }).collect();
        let data =
            (1..4).map(|number| vec![number; 30_000 * usize::from(number)]).map(|bytes| (BlobHash::of(&bytes), bytes));
        let (nodes, events, flights, successes) = Default::default();
        let mut crew = Self {
            sim,
            air,
            members,
            call: None,
            nodes,
            events,
            data: data.collect(),
            flights,
            successes,
            careless: false,
        };
        (0..agents).for_each(|agent| crew.restart(agent));
        crew
    }

    pub(crate) fn id(&self, agent: usize) -> AgentId {
        self.members[agent].id
    }

    pub(crate) fn number(&self, id: AgentId) -> usize {
        self.members.iter().position(|member| member.id == id).unwrap()
    }

    pub(crate) fn restart(&mut self, agent: usize) {
        self.sim.start(agent);
        self.air.set_running(agent, true);
        let (member, (desk, sender, jobs, task, thought_about)) = (&mut self.members[agent], Default::default());
        let executor = Executor::new(member.id, member.begun.clone());
        member.memory = Some(Memory { executor, desk, sender, jobs, task, thought_about });
    }

    pub(crate) fn stop(&mut self, agent: usize) {
        self.sim.stop(agent);
        self.air.set_running(agent, false);
        self.members[agent].memory = None;
    }

    pub(crate) fn set_radio(&mut self, faults: Faults, is_up: impl Fn(usize, usize) -> bool) {
        for network in [&mut self.sim.network, &mut self.air] {
            network.faults = faults.clone();
            network.set_links(&is_up);
        }
    }

    fn send(&mut self, from: usize, to: AgentId, body: Body) {
        let (to, bytes) = (self.number(to), Envelope { from: self.id(from), body }.encode());
        self.air.send(self.sim.now, from, Some(to), bytes);
    }

    /// The operator asks all the others about a node.
    pub(crate) fn call(&mut self, node: NodeId) -> Vec<Reply> {
        let others = self.members.iter().skip(1).map(|member| member.id);
        self.call = Some((self.sim.rng.u64(..), Call::new(self.sim.now, others, node.to_string())));
        for _ in 0..200 {
            self.run(TICK);
            if let Some((_, call)) = self.call.take_if(|(_, call)| call.next_wake().is_none()) {
                return call.ranked(0.0);
            }
        }
        panic!("the call hangs");
    }

    pub(crate) fn approve(&mut self, nodes: Vec<Node>) {
        self.nodes = nodes;
        self.sim.edit(OPERATOR, "tasks", delta(&["approved"], &[]));
    }

    pub(crate) fn record(&mut self, agent: usize, event: Event) {
        self.sim.edit(agent, "tasks", delta(&[&self.events.len().to_string()], &[]));
        self.events.push(event);
    }

    /// The task as this agent's copy of the document has it.
    pub(crate) fn task(&mut self, agent: usize) -> Option<Task> {
        let (head, known) = (self.sim.head(agent, "tasks"), &mut self.members[agent].memory.as_mut()?.task);
        if known.0 != head {
            let mut task = Task { id: 1, nodes: self.nodes.clone(), record: Default::default() };
            let seen = (0..self.events.len()).filter(|number| self.sim.sees(agent, "tasks", &number.to_string()));
            seen.for_each(|number| task.record.add(self.events[number].clone()));
            *known = (head, self.sim.sees(agent, "tasks", "approved").then_some(task));
        }
        known.1.clone()
    }

    pub(crate) fn standings(&mut self, agent: usize) -> Vec<Standing> {
        let (task, node) = (self.task(agent).unwrap(), self.sim.agents[agent].node.as_ref().unwrap());
        task.standings(&|id| id == node.id() || node.peers().get(&id).is_some_and(|peer| peer.in_contact))
    }

    pub(crate) fn run(&mut self, duration: Millis) {
        for _ in 0..duration.div_ceil(TICK) {
            self.sim.run(TICK);
            while let Some((to, bytes)) = self.air.receive(self.sim.now) {
                self.handle(to, Envelope::decode(&bytes).unwrap());
            }
            let questions = self.call.as_mut().map(|(id, call)| (*id, call.poll(self.sim.now)));
            for (id, (to, message)) in questions.into_iter().flat_map(|(id, all)| std::iter::repeat(id).zip(all)) {
                self.send(OPERATOR, to, Body::Delegation(id, message));
            }
            (0..self.members.len()).for_each(|agent| self.work(agent));
        }
    }

    fn handle(&mut self, agent: usize, Envelope { from, body }: Envelope) {
        let (now, Some(memory)) = (self.sim.now, &mut self.members[agent].memory) else { return };
        let mut replies = Vec::new();
        match body {
            Body::Delegation(id, task::Message::Question(node)) => {
                let message = memory.desk.handle(now, from, id).unwrap_or_else(|| {
                    assert!(memory.thought_about.insert(id), "a question was worked on twice");
                    memory.desk.answer(
                        from,
                        id,
                        Answer { cost: cost(agent, node.parse().unwrap()), terms: String::new() },
                    )
                });
                replies.push(Body::Delegation(id, message));
            }
            Body::Delegation(id, message) => {
                self.call
                    .iter_mut()
                    .filter(|call| call.0 == id)
                    .for_each(|call| call.1.handle(now, from, message.clone()));
            }
            Body::Transfer(id, message) if agent == OPERATOR => {
                replies.extend(memory.sender.handle(now, from, id, message).into_iter().map(|action| match action {
                    SenderAction::Say(message) => Body::Transfer(id, message),
                    SenderAction::Data(chunk) => {
                        let bytes = self.data[&chunk.blob.hash][chunk.bytes].to_vec();
                        Body::Transfer(id, transfer::Message::Data { sequence: chunk.sequence, bytes })
                    }
                }));
            }
            Body::Transfer(id, message) => {
                for (job, _) in memory.jobs.values_mut() {
                    if let Job::Transfer { stream: Some((own, receiver)), .. } = job
                        && *own == id
                    {
                        receiver.handle(now, message.clone());
                    }
                }
            }
            _ => unreachable!(),
        }
        replies.into_iter().for_each(|reply| self.send(agent, from, reply));
    }

    fn memory(&mut self, agent: usize) -> &mut Memory {
        self.members[agent].memory.as_mut().unwrap()
    }

    fn poll_executor(&mut self, agent: usize) {
        let (now, Some(task)) = (self.sim.now, self.task(agent)) else { return };
        let wall_clock = now as i64 + self.sim.agents[agent].clock_error;
        for effect in self.memory(agent).executor.poll(wall_clock, [&task], |_| Clearance::Go) {
            match effect {
                Effect::Start(run) | Effect::Resume(run) => self.begin(agent, &task, run),
                Effect::Tell(run, order) => self.memory(agent).jobs.get_mut(&run).unwrap().1 = order,
                Effect::Record(_, event) => self.record(agent, event),
            }
        }
    }

    fn work(&mut self, agent: usize) {
        if self.members[agent].memory.is_none() {
            return;
        }
        for (run, (mut job, order)) in std::mem::take(&mut self.memory(agent).jobs) {
            let outcome = match order {
                Order::Go => self.advance(agent, run.node, &mut job),
                Order::Pause => None,
                Order::Abort => Some(Outcome::Aborted),
            };
            let Some(outcome) = outcome else {
                self.memory(agent).jobs.insert(run, (job, order));
                continue;
            };
            self.successes.extend(matches!(outcome, Outcome::Succeeded(_)).then_some(run.node));
            self.memory(agent).executor.finish(run, outcome);
        }
        self.poll_executor(agent);
    }

    fn begin(&mut self, agent: usize, task: &Task, run: Run) {
        if !self.careless {
            self.members[agent].begun.insert(run);
            self.record(agent, run.started());
        }
        let job = if task.nodes[run.node].resumable {
            Job::Transfer { stream: None, last_progress: self.sim.now }
        } else {
            let flying = self.memory(agent).jobs.values().any(|(job, _)| matches!(job, Job::Flight { .. }));
            assert!(!flying, "agent {agent} flies two nodes at once");
            self.flights.push(run);
            let rng = &mut self.sim.rng;
            let outcome = if rng.u8(..12) == 0 {
                Outcome::Failed("a motor stopped".into())
            } else {
                Outcome::Succeeded(rng.bool())
            };
            Job::Flight { left: rng.u64(500..6000), outcome }
        };
        self.memory(agent).jobs.insert(run, (job, Order::Go));
    }

    fn advance(&mut self, agent: usize, node: NodeId, job: &mut Job) -> Option<Outcome> {
        let now = self.sim.now;
        let (stream, last_progress) = match job {
            Job::Transfer { stream, last_progress } => (stream, last_progress),
            Job::Flight { left, outcome } => {
                *left = left.saturating_sub(TICK);
                return (*left == 0).then(|| outcome.clone());
            }
        };
        let blobs = &mut self.members[agent].blobs;
        for (hash, bytes) in stream.iter_mut().flat_map(|(_, receiver)| receiver.take_verified()) {
            assert!(self.data[&hash] == bytes && blobs.insert((node, hash)), "a blob came wrong, or twice");
            *last_progress = now;
        }
        let missing = self.data.iter().filter(|(hash, _)| !blobs.contains(&(node, **hash)));
        let missing = Vec::from_iter(missing.map(|(hash, bytes)| BlobRef { hash: *hash, bytes: bytes.len() as u32 }));
        if missing.is_empty() || now > *last_progress + TRANSFER_TIMEOUT {
            return Some(if missing.is_empty() {
                Outcome::Succeeded(true)
            } else {
                Outcome::Failed("no answer".into())
            });
        }
        stream.take_if(|(_, receiver)| receiver.outcome().is_some());
        let (id, receiver) = stream.get_or_insert_with(|| {
            (self.sim.rng.u64(..), Receiver::new(now, missing, Default::default()).unwrap().into())
        });
        for message in receiver.poll(now) {
            self.send(agent, self.id(OPERATOR), Body::Transfer(*id, message));
        }
        None
    }
}
