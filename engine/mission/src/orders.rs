//! Direct orders to aircraft. They wait for no disk and no query, and are repeated until they are acknowledged.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use futures_util::future::join_all;
use muster_base::{Error, Event, Remedy, Result, clock, random};
use muster_knowledge::Names;
use muster_proto::{
    AgentId,
    flight::{Autopilot, Command, CommandId, Condition, Message, Outbox},
    members::Role,
    task::Order,
    wire::Body,
};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::{Notify, oneshot};

use crate::{Mission, document::id_text, known::KnownTask};

/// How long the operator is kept waiting for an answer. An order to stop goes on being sent after that.
const PATIENCE: Duration = Duration::from_secs(3);
/// The same for the record of a recall, which may be behind a long update.
const RECORD_PATIENCE: Duration = Duration::from_secs(1);

/// Agents' names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Recalled {
    pub acknowledged: Vec<String>,
    pub unanswered: Vec<String>,
}

struct Acknowledgement {
    obeyed: bool,
    nonce: u64,
    condition: Condition,
}

#[derive(Default)]
pub(crate) struct Orders {
    outbox: Mutex<Outbox>,
    awaited: Mutex<HashMap<CommandId, oneshot::Sender<Acknowledgement>>>,
    added: Notify,
}

impl Mission {
    /// Sends the orders that have not been acknowledged, for as long as the agent runs.
    pub async fn repeat_orders(&self) {
        loop {
            self.send_due_orders();
            let wake = self.orders.outbox.lock().next_wake();
            match wake {
                Some(wake) => drop(tokio::time::timeout_at(clock::instant(wake), self.orders.added.notified()).await),
                None => self.orders.added.notified().await,
            }
        }
    }

    fn send_due_orders(&self) {
        let due = self.orders.outbox.lock().poll(clock::now().ms);
        for (to, message) in due {
            self.send_flight_message(to, message);
        }
    }

    fn send_flight_message(&self, to: AgentId, message: Message) {
        if to == self.knowledge.id() {
            self.deliver_flight_message(to, Role::Operator, message);
        } else {
            self.connection.send(Some(to), Body::Flight(message));
        }
    }

    /// Sends at once. The answer need not be awaited, and is `None` if there is none in time.
    fn order(&self, to: AgentId, command: Command) -> impl Future<Output = Option<Acknowledgement>> + use<> {
        let (id, (answer, answered)) = (random::number(), oneshot::channel());
        {
            let mut awaited = self.orders.awaited.lock();
            awaited.retain(|_, answer| !answer.is_closed());
            awaited.insert(id, answer);
        }
        self.orders.outbox.lock().add(clock::now().ms, id, to, command);
        self.send_due_orders();
        self.orders.added.notify_one();
        async { tokio::time::timeout(PATIENCE, answered).await.ok()?.ok() }
    }

    /// Takes a message from the network.
    pub fn deliver_flight_message(&self, from: AgentId, role: Role, message: Message) {
        match message {
            Message::Command(..) if role != Role::Operator => {
                tracing::debug!("{from} is no operator, and gave an order")
            }
            Message::Command(id, command) => {
                let Some(aircraft) = &self.aircraft else { return };
                let acknowledgement = aircraft.with(|onboard| onboard.command(clock::now().ms, id, command));
                aircraft.commanded.notify_one();
                aircraft.changed.notify_one();
                // The command goes on being repeated until the aircraft itself is seen to obey.
                let is_pending = aircraft.pilot.autopilot().is_some_and(|autopilot| match command {
                    Command::Pause => !autopilot.is_stopped(),
                    Command::Recall => !autopilot.is_recalled(),
                    _ => false,
                });
                if !is_pending {
                    self.send_flight_message(from, acknowledgement);
                }
            }
            Message::Acknowledged { command, obeyed, nonce, condition } => {
                self.note_condition(from, condition.clone());
                if self.orders.outbox.lock().acknowledge(from, command)
                    && let Some(answer) = self.orders.awaited.lock().remove(&command)
                {
                    answer.send(Acknowledgement { obeyed, nonce, condition }).ok();
                }
            }
            Message::Condition(condition) => self.note_condition(from, condition),
            Message::Autopilot(autopilot) => self.note_autopilot(from, *autopilot),
        }
    }

    /// Tells the team of this agent's aircraft.
    pub(crate) fn report_condition(&self, condition: Condition) {
        self.note_condition(self.knowledge.id(), condition.clone());
        self.connection.send(None, Body::Flight(Message::Condition(condition)));
    }

    pub(crate) fn report_autopilot(&self, autopilot: Autopilot) {
        self.note_autopilot(self.knowledge.id(), autopilot.clone());
        self.connection.send(None, Body::Flight(Message::Autopilot(autopilot.into())));
    }

    fn note_condition(&self, from: AgentId, condition: Condition) {
        if self.sightings.record_condition(from, condition) {
            self.announce_open_tasks();
        }
    }

    fn note_autopilot(&self, from: AgentId, autopilot: Autopilot) {
        if self.sightings.record_autopilot(from, autopilot) {
            self.announce_open_tasks();
        }
    }

    /// Why an aircraft's flights wait is part of their tasks' statuses.
    fn announce_open_tasks(&self) {
        let tasks = self.cache.lock().unended();
        for task in tasks {
            self.announcer.announce(Event::Task(id_text(task)));
        }
    }

    /// The names that agents have written down. Those that they have only said would have to be waited for.
    fn names_at_hand(&self) -> Names {
        self.knowledge.names_with([]).including(self.sightings.all().into_keys())
    }

    async fn find_aircraft(&self, agent: &str) -> Result<AgentId> {
        let id = match self.names_at_hand().find(agent) {
            Ok(id) => id,
            Err(_) => self.knowledge.names().await?.find(agent)?,
        };
        if self.knowledge.roll().is_revoked(id) {
            return Err(Error::refused(format_args!("{agent} has been revoked, so no order reaches it")));
        }
        let is_known_to_have_none = !self.has_vehicle(id) && !self.knowledge.capabilities(id).actions.is_empty();
        if is_known_to_have_none { Err(Error::refused(format_args!("{agent} has no vehicle"))) } else { Ok(id) }
    }

    /// Stops the flights of these agents, or with `None` of all that have a vehicle, and has them come home.
    pub async fn recall(&self, agents: Option<&[String]>) -> Result<Recalled> {
        self.connection.network()?;
        self.knowledge.require_operator("recall an aircraft")?;
        let (names, roll) = (self.names_at_hand(), self.knowledge.roll());
        let (mut orders, mut fault) = (Vec::new(), None);
        match agents {
            None => {
                let aircraft = names.ids().filter(|id| self.has_vehicle(*id) && !roll.is_revoked(*id));
                orders.extend(aircraft.map(|id| (id, self.order(id, Command::Recall))));
            }
            // A name that is misspelt must not keep the others up.
            Some(agents) => {
                for agent in agents {
                    match self.find_aircraft(agent).await {
                        Ok(id) if orders.iter().any(|(sent, _)| *sent == id) => {}
                        Ok(id) => orders.push((id, self.order(id, Command::Recall))),
                        Err(error) => fault = fault.or(Some(error)),
                    }
                }
            }
        }
        let (ids, answers): (Vec<_>, Vec<_>) = orders.into_iter().unzip();
        let mut recalled = Recalled::default();
        for (id, answer) in ids.iter().zip(join_all(answers).await) {
            if answer.is_some() { &mut recalled.acknowledged } else { &mut recalled.unanswered }.push(names.of(*id));
        }
        recalled.acknowledged.sort();
        recalled.unanswered.sort();
        if let Some(mission) = self.own.upgrade().filter(|_| !ids.is_empty()) {
            let record =
                tokio::spawn(async move { mission.record_recall(&ids).await.unwrap_or_else(|error| error.warn()) });
            tokio::time::timeout(RECORD_PATIENCE, record).await.ok();
        }
        let others = [recalled.acknowledged.as_slice(), &recalled.unanswered].concat().join(", ");
        match fault {
            Some(error) if others.is_empty() => Err(error),
            Some(error) => {
                Err(error.reworded(|why| Error::refused(format_args!("the recall was sent to {others}, but {why}"))))
            }
            None => Ok(recalled),
        }
    }

    /// Has one aircraft hover, or stay on the ground, whatever its tasks say.
    pub async fn pause_aircraft(&self, agent: &str) -> Result<()> {
        self.connection.network()?;
        self.knowledge.require_operator("pause an aircraft")?;
        let answer = self.order(self.find_aircraft(agent).await?, Command::Pause).await;
        answer.map(drop).ok_or_else(|| {
            Error::refused(format_args!("{} has not answered, and pauses when it hears", self.called(agent)))
        })
    }

    pub async fn resume_aircraft(&self, agent: &str) -> Result<()> {
        self.connection.network()?;
        self.knowledge.require_operator("let an aircraft go on")?;
        let id = self.find_aircraft(agent).await?;
        let nonce = self.order(id, Command::Ask).await.ok_or_else(|| self.silent(id))?.nonce;
        self.set_moving(id, Command::Resume { nonce }).await
    }

    fn called(&self, agent: &str) -> String {
        let names = self.names_at_hand();
        names.find(agent).map_or(agent.to_owned(), |id| names.of(id))
    }

    fn silent(&self, agent: AgentId) -> Error {
        Error::refused(format_args!("{} has not answered", self.names_at_hand().of(agent)))
    }

    async fn set_moving(&self, agent: AgentId, command: Command) -> Result<()> {
        match self.order(agent, command).await {
            Some(Acknowledgement { obeyed: true, .. }) => Ok(()),
            Some(_) => Err(Error::refused(format_args!(
                "{} was stopped or restarted meanwhile, and stays as it is",
                self.names_at_hand().of(agent)
            ))),
            None => Err(self.silent(agent)),
        }
    }

    fn flyers(known: &KnownTask) -> Vec<AgentId> {
        let mut agents = Vec::from_iter(known.open_flights.iter().filter_map(|node| known.task.nodes[*node].executor));
        agents.sort();
        agents.dedup();
        agents
    }

    /// Tells a task's drones of an order to pause or abort it.
    pub(crate) fn stop_flights(&self, known: &KnownTask, number: u32, order: Order) {
        // One that has flown its last node may still be hovering.
        let unlanded = known.unlanded().filter_map(|flight| flight.agent.parse().ok());
        let agents = BTreeSet::from_iter(Self::flyers(known).into_iter().chain(unlanded));
        for agent in agents {
            drop(self.order(agent, Command::Stop { task: known.task.id, number, order }));
        }
    }

    /// Lets a task's flights go on drones that wait for the operator. Returns whether there were any. If several wait,
    /// `drones` must name them, since someone may be at work on one.
    pub(crate) async fn release(&self, known: &KnownTask, drones: &[String]) -> Result<bool> {
        let task = known.task.id;
        let mut agents = if drones.is_empty() { Self::flyers(known) } else { Vec::new() };
        for drone in drones {
            agents.push(self.find_aircraft(drone).await?);
        }
        let (names, mut waiting) = (self.names_at_hand(), Vec::new());
        for (agent, answer) in agents.iter().zip(join_all(agents.iter().map(|id| self.order(*id, Command::Ask))).await)
        {
            let command = answer.as_ref().and_then(|&Acknowledgement { nonce, ref condition, .. }| {
                let is_held = condition.waiting.iter().any(|flight| flight.task == task && flight.hold.needs_release());
                let resume = condition.paused.then_some(Command::Resume { nonce });
                resume.or(is_held.then_some(Command::Release { task, nonce }))
            });
            match command {
                Some(command) => waiting.push((*agent, command)),
                None if drones.is_empty() => {}
                None if answer.is_none() => return Err(self.silent(*agent)),
                None => {
                    return Err(Error::refused(format_args!("{} is not waiting for the operator", names.of(*agent))));
                }
            }
        }
        if waiting.len() > 1 && drones.is_empty() {
            let several = Vec::from_iter(waiting.iter().map(|(agent, _)| names.of(*agent))).join(" and ");
            return Err(
                Error::refused(format_args!("{several} wait for the operator")).with(Remedy::ChooseWhomToRelease)
            );
        }
        for (agent, command) in &waiting {
            self.set_moving(*agent, *command).await?;
        }
        Ok(!waiting.is_empty())
    }
}
