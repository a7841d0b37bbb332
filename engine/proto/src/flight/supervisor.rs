//! The supervisor of one aircraft. It serves every vehicle alike, and counts on none to get home by itself.

use std::collections::{BTreeMap, VecDeque};

use super::{Activity, Approval, Cause, Command, CommandId, Hold, Ticket, Waiting, permits::Permits};
use crate::{
    Millis,
    task::{Order, Run, TaskId},
};

/// In the vehicle's own time.
const IDLE: Millis = 180_000;
/// After a flight has ended, the way home waits this long for a position to start from.
const POSITION_PATIENCE: Millis = 1000;
/// An aircraft that was stopped on the ground may have been lifting off, and is watched for this long.
const LIFT_OFF: Millis = 1500;
/// Between tries, if the vehicle fails to come home.
const RETRY: Millis = 2000;
/// After a vehicle says that it has landed, its heights may lag for this long.
const SETTLING: Millis = 10_000;
const MOST_REMEMBERED: usize = 1024;

/// What the vehicle says of itself.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// When the vehicle last gave its position.
    pub measured: Millis,
    pub is_up: bool,
}

/// What the driver works out from the aircraft's place and path.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dangers {
    /// Whether the battery holds only the way home and the reserve.
    pub battery_is_short: bool,
    /// Whether a keep-out zone lies across the path that it is flying.
    pub way_is_blocked: bool,
}

/// A flight that is due.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub run: Run,
    pub approval: Approval,
    /// Whether it has a time before which it may not start.
    pub is_scheduled: bool,
    pub goes_home: bool,
    /// Whether the aircraft that it must wait for have landed.
    pub has_turn: bool,
    pub awaits_battery: bool,
}

/// How the vehicle ended a flight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Hovering,
    Landed,
    Failed,
}

#[derive(Clone, Copy)]
enum Phase {
    Idle,
    Flying { run: Run, goes_home: bool, order: Order },
    ComingHome { is_cancelled: bool },
}

/// What the vehicle last said by ending a flight. It stands until a position is newer.
#[derive(Clone, Copy)]
struct LastEnding {
    at: Millis,
    ending: Option<Ending>,
}

pub struct Supervisor {
    rng: fastrand::Rng,
    /// A simulated aircraft has nobody at its battery.
    is_simulated: bool,
    time_factor: f64,
    nonce: u64,
    permits: Permits,
    /// Commands that have been dealt with, newest last, and whether each was obeyed.
    heard: VecDeque<(CommandId, bool)>,
    /// Orders that came directly.
    stops: BTreeMap<TaskId, (u32, Order)>,
    waiting: BTreeMap<Run, Hold>,
    paused: bool,
    phase: Phase,
    reading: Reading,
    dangers: Dangers,
    last_ending: LastEnding,
    /// Since when it has had nothing to do.
    idle_since: Millis,
    /// Why it must come home, and since when. No flight starts meanwhile.
    must_return: Option<(Cause, Millis)>,
    next_try: Millis,
    /// Whether it has flown, and whether a position has shown that, since it last landed.
    has_flown: bool,
    was_seen_up: bool,
}

impl Supervisor {
    /// `seed` must differ at each start.
    pub fn new(now: Millis, seed: u64, is_simulated: bool, time_factor: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        Self {
            nonce: rng.u64(..),
            rng,
            is_simulated,
            time_factor,
            permits: Permits::default(),
            heard: VecDeque::new(),
            stops: BTreeMap::new(),
            waiting: BTreeMap::new(),
            paused: false,
            phase: Phase::Idle,
            reading: Reading { measured: now, is_up: false },
            dangers: Dangers::default(),
            last_ending: LastEnding { at: now, ending: None },
            idle_since: now,
            must_return: None,
            next_try: now,
            has_flown: false,
            was_seen_up: false,
        }
    }

    /// For a bid for a task. It is small enough for any language's JSON.
    pub fn ticket(&mut self, now: Millis, task: TaskId) -> Ticket {
        let ticket = self.rng.u64(1..1 << 53);
        self.permits.give_out(now, ticket, Some(task));
        ticket
    }

    /// For a bid whose ticket the asker will not pass on, and that is known by its node instead.
    pub fn accept_ticket(&mut self, now: Millis, ticket: Ticket) {
        self.permits.give_out(now, ticket, None);
    }

    /// Starts a look at the tasks, in which [`Self::hold`] is asked about each flight that is due. `open` is every
    /// approval that has flights left, oldest first.
    pub fn begin_look(&mut self, open: &[Approval]) {
        self.permits.end_look();
        self.permits.set_open(open);
        self.waiting.clear();
    }

    /// Whether its flights are to end as aborted, without starting.
    pub fn is_recalled(&self, approval: Approval) -> bool {
        self.permits.is_recalled(approval)
    }

    /// Why a flight may not start now. Ask again just before [`Self::begin`].
    pub fn hold(&mut self, now: Millis, request: Request) -> Option<Hold> {
        let unpermitted = self.permits.hold(now, request.run, request.approval, request.is_scheduled);
        let is_stopped = self.stops.get(&request.run.task).is_some_and(|(_, order)| *order != Order::Go);
        // Going home needs nobody's leave, unless it starts with a take-off.
        let is_free = request.goes_home && self.is_up();
        let hold = if !matches!(self.phase, Phase::Idle) || self.must_return.is_some() {
            Some(Hold::Busy)
        } else if self.paused || is_stopped {
            Some(Hold::Paused)
        } else if is_free {
            None
        } else {
            // The operator is asked last, so that an aircraft leaves when it is released and not some time later.
            let turn = (!request.has_turn).then_some(Hold::Turn);
            turn.or(request.awaits_battery.then_some(Hold::Battery)).or(unpermitted)
        };
        self.waiting.extend(hold.map(|hold| (request.run, hold)));
        hold
    }

    /// The vehicle is given a task's flight.
    pub fn begin(&mut self, request: Request) {
        self.phase = Phase::Flying { run: request.run, goes_home: request.goes_home, order: Order::Go };
        self.has_flown = true;
    }

    /// Passes on what the task's document says of the flight.
    pub fn steer(&mut self, now: Millis, steered: Run, new: Order) {
        if let Phase::Flying { run, order, .. } = &mut self.phase
            && *run == steered
        {
            *order = new;
            if new == Order::Abort {
                self.come_home(now, Cause::Abort);
            }
        }
    }

    /// The vehicle has ended a flight, or its way home. Returns why it was stopped, if it was.
    pub fn end(&mut self, now: Millis, ending: Ending) -> Option<Cause> {
        let stopped_by = self.must_return.map(|(cause, _)| cause);
        let phase = std::mem::replace(&mut self.phase, Phase::Idle);
        self.last_ending = LastEnding { at: now, ending: Some(ending) };
        self.dangers.way_is_blocked = false;
        self.idle_since = now;
        match (ending, phase) {
            (Ending::Landed, _) => self.note_landing(),
            (Ending::Failed, Phase::ComingHome { is_cancelled: false }) => self.next_try = now + RETRY,
            (Ending::Failed, _) => self.come_home(now, Cause::Failure),
            (Ending::Hovering, _) => {}
        }
        stopped_by
    }

    /// Stops any flight, and has the aircraft come home if it is up.
    pub fn come_home(&mut self, now: Millis, cause: Cause) {
        let cause = self.must_return.map_or(cause, |(before, _)| before.max(cause));
        self.must_return = Some((cause, now));
        if self.is_up() && cause > Cause::Failure {
            self.paused = false;
        }
    }

    /// Returns whether it is obeyed. A copy of a command gets the same answer, and does nothing.
    pub fn command(&mut self, now: Millis, id: CommandId, command: Command) -> bool {
        if let Some((_, obeyed)) = self.heard.iter().find(|(known, _)| *known == id) {
            return *obeyed;
        }
        let obeyed = self.obey(now, command);
        if matches!(command, Command::Recall | Command::Pause | Command::Stop { .. }) {
            self.nonce = self.rng.u64(..);
        }
        self.heard.drain(..self.heard.len().saturating_sub(MOST_REMEMBERED));
        self.heard.push_back((id, obeyed));
        obeyed
    }

    fn obey(&mut self, now: Millis, command: Command) -> bool {
        match command {
            Command::Ask => {}
            Command::Recall => {
                self.paused = false;
                self.permits.recall();
                self.come_home(now, Cause::Recall);
            }
            Command::Pause => self.paused = true,
            Command::Stop { task, number, order } if order != Order::Go => {
                if self.stops.len() >= MOST_REMEMBERED {
                    self.stops.pop_first();
                }
                let known = self.stops.entry(task).or_default();
                *known = (number, order).max(*known);
                if let Phase::Flying { run, .. } = self.phase
                    && run.task == task
                    && known.1 == Order::Abort
                {
                    self.come_home(now, Cause::Abort);
                }
            }
            Command::Resume { nonce } if nonce == self.nonce => {
                self.paused = false;
                self.idle_since = now;
            }
            Command::Release { task, nonce } if nonce == self.nonce => {
                if !self.waiting.iter().any(|(run, hold)| run.task == task && hold.needs_release()) {
                    return false;
                }
                self.permits.release(task);
                self.waiting.retain(|run, _| run.task != task);
            }
            Command::Stop { .. } | Command::Resume { .. } | Command::Release { .. } => return false,
        }
        true
    }

    /// Takes the last order that a task's document has. Returns the order that came directly, if that is later.
    pub fn stop_ahead_of(&mut self, task: TaskId, recorded: (u32, Order)) -> Option<(u32, Order)> {
        let direct = self.stops.get_mut(&task)?;
        *direct = recorded.max(*direct);
        (*direct > recorded).then_some(*direct)
    }

    pub fn take_reading(&mut self, reading: Reading) {
        self.reading = reading;
    }

    /// Call it after each reading, several times a second. Returns true when the driver must fly the aircraft home, and then
    /// call [`Self::end`].
    pub fn poll(&mut self, now: Millis, dangers: Dangers) -> bool {
        self.dangers = dangers;
        self.follow_take_offs_and_landings(now);
        match &mut self.phase {
            Phase::Flying { goes_home, .. } => {
                let is_on_its_way = *goes_home && self.order() == Order::Go;
                if dangers.way_is_blocked {
                    self.come_home(now, Cause::KeepOut);
                }
                if dangers.battery_is_short && self.is_up() && !is_on_its_way {
                    self.come_home(now, Cause::Battery);
                }
                false
            }
            Phase::ComingHome { is_cancelled } => {
                *is_cancelled |= dangers.way_is_blocked;
                if dangers.battery_is_short && self.paused {
                    self.come_home(now, Cause::Battery);
                }
                false
            }
            Phase::Idle => self.poll_idle(now),
        }
    }

    fn follow_take_offs_and_landings(&mut self, now: Millis) {
        let is_settling = self.last_ending.ending == Some(Ending::Landed) && now < self.last_ending.at + SETTLING;
        if self.reading.is_up && self.is_up() && (self.has_flown || !is_settling) {
            (self.has_flown, self.was_seen_up) = (true, true);
        } else if !self.is_up() && self.was_seen_up && matches!(self.phase, Phase::Idle) {
            self.note_landing();
        }
    }

    fn poll_idle(&mut self, now: Millis) -> bool {
        // After a failure, the vehicle's word that it flew is not enough. A way home would start with a take-off.
        let is_in_doubt = matches!(self.must_return, Some((Cause::Failure, _))) && !self.reading.is_up;
        if !self.is_up() || is_in_doubt {
            self.idle_since = now;
            self.must_return.take_if(|(_, since)| now >= *since + (LIFT_OFF as f64 / self.time_factor) as Millis);
            return false;
        }
        if self.dangers.battery_is_short && self.has_flown {
            self.come_home(now, Cause::Battery);
        } else if (now - self.idle_since) as f64 * self.time_factor >= IDLE as f64 && !self.paused {
            self.come_home(now, Cause::Idle);
        }
        let knows_where = self.last_ending.ending != Some(Ending::Failed)
            || self.reading.measured > self.last_ending.at
            || now >= self.last_ending.at + POSITION_PATIENCE;
        let goes = self.must_return.is_some() && knows_where && now >= self.next_try && !self.paused;
        if goes {
            self.phase = Phase::ComingHome { is_cancelled: false };
        }
        goes
    }

    fn note_landing(&mut self) {
        (self.must_return, self.was_seen_up) = (None, false);
        if std::mem::take(&mut self.has_flown) && !self.is_simulated {
            self.permits.hold_after_landing();
            self.nonce = self.rng.u64(..);
        }
    }

    /// What the vehicle is to do about the flight that it has.
    pub fn order(&self) -> Order {
        let own = if self.paused { Order::Pause } else { Order::Go };
        match self.phase {
            Phase::Idle => Order::Go,
            Phase::ComingHome { is_cancelled } => {
                if is_cancelled {
                    Order::Abort
                } else {
                    own
                }
            }
            Phase::Flying { run, goes_home, order } => {
                let order = own.max(order).max(self.stops.get(&run.task).map_or(Order::Go, |(_, order)| *order));
                match self.must_return {
                    // It is doing just that.
                    Some((Cause::Recall, _)) if goes_home && order == Order::Go && !self.dangers.way_is_blocked => {
                        order
                    }
                    Some(_) => Order::Abort,
                    None => order,
                }
            }
        }
    }

    /// How the last flight ended, while no position is newer than that.
    pub fn fresh_ending(&self) -> Option<Ending> {
        let is_fresh = matches!(self.phase, Phase::Idle) && self.reading.measured <= self.last_ending.at;
        self.last_ending.ending.filter(|_| is_fresh)
    }

    pub fn is_up(&self) -> bool {
        match self.fresh_ending() {
            Some(Ending::Hovering) => true,
            Some(Ending::Landed) => false,
            Some(Ending::Failed) | None => self.reading.is_up,
        }
    }

    /// Whether it has been given a flight since it last landed.
    pub fn has_flown(&self) -> bool {
        self.has_flown
    }

    pub fn activity(&self) -> Activity {
        match (self.phase, self.must_return) {
            (Phase::Idle, _) if !self.is_up() => Activity::Landed,
            (_, Some((cause, _))) => Activity::ComingHome(cause),
            (Phase::Idle, None) => Activity::Hovering,
            _ => Activity::Flying,
        }
    }

    /// Whether it is on the ground, and is known to stay there.
    pub fn is_at_rest(&self) -> bool {
        self.activity() == Activity::Landed && self.must_return.is_none()
    }

    pub fn is_paused(&self) -> bool {
        self.paused
    }

    pub fn nonce(&self) -> u64 {
        self.nonce
    }

    pub fn waiting(&self) -> impl Iterator<Item = Waiting> {
        self.waiting.iter().map(|(run, hold)| Waiting { task: run.task, node: run.node, hold: *hold })
    }
}
