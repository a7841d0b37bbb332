//! The supervisor, with the places and paths that it does not know of. Like it, this has no clock, disk or network, so the
//! agent and the deterministic simulator drive the same code.

mod offer;
mod start;

use std::{collections::BTreeSet, sync::Arc};

use muster_proto::{
    AgentId, Millis, Now,
    flight::{Activity, Approval, Cause, Command, CommandId, Condition, Dangers, Ending, Message, Reading, Supervisor},
    task::{Event, Order, Outcome, Run, TaskId},
    wire::Telemetry,
};
use muster_spatial::{LonLat, flight::Way};
pub(crate) use start::Start;

use super::{
    Course, Itinerary, Level, Purpose, Stage, VehicleState, Zones, course::THERE_M, itinerary, platform::reserve,
    stage::AT_START_M, way_home::Navigator,
};
use crate::{
    Platform,
    approved::{Assignment, Step},
    known::KnownTask,
    tree::Constraints,
};

/// A vehicle on the ground may give a height that is not quite 0.
const UP_M: f64 = 0.4;
/// A position that is older than this does not show that the aircraft is still on the ground.
const FRESH: Millis = 5000;
/// The way home is worked out again once the aircraft is this far from where that was last done.
const RECHECK_M: f64 = 5.0;

pub(crate) struct Onboard {
    me: AgentId,
    name: String,
    pub(crate) supervisor: Supervisor,
    platform: Platform,
    telemetry: Telemetry,
    /// `None` until the vehicle has given a position.
    measured: Option<Millis>,
    tasks: Arc<Vec<Arc<KnownTask>>>,
    zones: Arc<Zones>,
    has_looked: bool,
    /// The flights that it has been given since it took off, oldest first.
    trail: Vec<Assignment>,
    /// The task of the last of those, and the share of the battery that this wants left.
    last_task: Option<TaskId>,
    reserve: f64,
    /// A node that the executor has started, and that the vehicle has yet to be given.
    starting: Option<Run>,
    /// What the vehicle was last given, where it was then, and whether a new keep-out zone lies across that.
    stages: Vec<Stage>,
    stages_from: LonLat,
    is_blocked: bool,
    /// A place, and the seconds of flight and of battery that the way home takes from there.
    way_home: Option<(LonLat, f64, f64)>,
    stood_at: Option<(LonLat, f64)>,
}

impl Onboard {
    /// `seed` must differ at each start.
    pub(crate) fn new(
        now: Millis,
        seed: u64,
        me: AgentId,
        name: &str,
        platform: Platform,
        telemetry: Telemetry,
    ) -> Self {
        Self {
            me,
            name: name.to_owned(),
            stages_from: platform.home,
            supervisor: Supervisor::new(now, seed, telemetry.simulated, platform.time_factor),
            platform,
            telemetry,
            measured: None,
            tasks: Arc::default(),
            zones: Arc::default(),
            has_looked: false,
            trail: Vec::new(),
            last_task: None,
            reserve: reserve(&Constraints::default()),
            starting: None,
            stages: Vec::new(),
            is_blocked: false,
            way_home: None,
            stood_at: None,
        }
    }

    fn navigator(&self) -> Navigator<'_> {
        Navigator { me: self.me, platform: &self.platform, trail: &self.trail, zones: &self.zones, tasks: &self.tasks }
    }

    fn last_course(&self) -> Option<&Course> {
        self.trail.last()?.course.as_ref()
    }

    fn offset_m(&self) -> f64 {
        self.last_course().map_or(0.0, |course| course.ways.offset_m)
    }

    /// Where the aircraft is. Just after a flight, that is where the flight ended, since a position may lag.
    fn state(&self) -> VehicleState {
        let Telemetry { longitude: lon, latitude: lat, height_above_ground_m, altitude_m, battery, .. } =
            self.telemetry;
        let mut state = VehicleState::landed(LonLat { lon, lat }, battery.into());
        state.level = Level { height_m: height_above_ground_m.into(), altitude_m: Some(altitude_m.into()) };
        if let Some(last) =
            self.stages.last().filter(|_| self.supervisor.fresh_ending().is_some_and(|it| it != Ending::Failed))
        {
            let end = last.way.points.last();
            state.place = end.map_or(state.place, |end| end.place);
            state.level = Level { height_m: last.way.height_m, altitude_m: end.and_then(|end| end.altitude_m) };
        }
        state.level.altitude_m = state.level.altitude_m.map(|metres| metres - self.offset_m());
        if !self.supervisor.is_up() {
            state.level = Level::default();
        }
        state
    }

    /// `measured` is when the vehicle gave this telemetry.
    pub(crate) fn sense(&mut self, platform: Platform, telemetry: Telemetry, measured: Option<Millis>) {
        self.platform = platform;
        if telemetry.is_plausible() {
            (self.telemetry, self.measured) = (telemetry, measured);
        }
        let is_up = f64::from(self.telemetry.height_above_ground_m) > UP_M;
        self.supervisor.take_reading(Reading { measured: self.measured.unwrap_or(0), is_up });
    }

    /// Call it several times a second. Returns the stages of the way home, if the vehicle must fly that now.
    pub(crate) fn poll(&mut self, now: Millis) -> Option<Vec<Stage>> {
        let state = self.state();
        let battery_is_short =
            state.is_up() && state.battery <= self.reserve + self.secs_home(&state)[1] / self.platform.endurance_secs;
        let must_go_home = self.supervisor.poll(now, Dangers { battery_is_short, way_is_blocked: self.is_blocked });
        if self.is_at_rest(now) && f64::from(self.telemetry.height_above_ground_m) <= UP_M {
            self.trail.clear();
            (self.last_task, self.way_home, self.reserve) = (None, None, reserve(&Constraints::default()));
            let Telemetry { longitude: lon, latitude: lat, altitude_m, .. } = self.telemetry;
            self.stood_at = Some((LonLat { lon, lat }, altitude_m.into()));
        }
        must_go_home.then(|| {
            let (ways, speed) = (self.navigator().ways_home(&state), self.platform.speed(None));
            self.stages = Stage::all_of(&ways, Purpose::Land, speed, state.place, self.offset_m());
            self.stages_from = state.place;
            self.stages.clone()
        })
    }

    /// What the vehicle was last given, with the way home from its end.
    pub(crate) fn itinerary(&self) -> Itinerary {
        let (course, waypoints) = (self.last_course(), itinerary::waypoints(&self.stages));
        let home_speed_m_per_s = self.platform.speed(None);
        let lands = self.stages.last().is_some_and(|stage| stage.purpose == Purpose::Land);
        let way_home = course.zip(waypoints.last()).filter(|_| !lands).map(|(course, end)| {
            let mut ways = Vec::from_iter(course.ways_home().cloned());
            ways.extend(course.ways.home.points.is_empty().then(|| Way::level(&[self.platform.home], end.height_m)));
            Stage::all_of(&ways, Purpose::Land, home_speed_m_per_s, end.place, course.ways.offset_m)
        });
        Itinerary {
            waypoints,
            first_lane: itinerary::first_lane(&self.stages),
            way_home: itinerary::waypoints(&way_home.unwrap_or_default()),
            home_speed_m_per_s,
            ground_m: course.and_then(|course| Some(course.ways.home_m? + course.ways.offset_m)),
            is_for_task: course.is_some(),
        }
    }

    /// The seconds of flight and of battery that it takes to get home.
    fn secs_home(&mut self, from: &VehicleState) -> [f64; 2] {
        if let Some((_, secs, battery_secs)) =
            self.way_home.filter(|(place, ..)| place.distance_m(from.place) < RECHECK_M)
        {
            return [secs, battery_secs];
        }
        let ground = Level { height_m: 0.0, altitude_m: self.last_course().and_then(|course| course.ways.home_m) };
        let ways = self.navigator().ways_home(from);
        let effort = self.platform.effort(from.place, from.level, &ways, self.platform.speed(None), Some(ground));
        // Over home it may still be climbing.
        self.way_home = (from.place.distance_m(self.platform.home) > THERE_M).then_some((
            from.place,
            effort.secs,
            effort.battery_secs,
        ));
        [effort.secs, effort.battery_secs]
    }

    fn is_at_rest(&self, now: Millis) -> bool {
        let is_known = self.measured.is_some_and(|measured| now < measured + FRESH)
            || self.supervisor.fresh_ending() == Some(Ending::Landed);
        self.supervisor.is_at_rest() && is_known
    }

    /// Its flights that have not ended, oldest first, each with its task.
    fn open_flights(&self) -> impl Iterator<Item = (&KnownTask, usize, &Assignment)> {
        let open = self.tasks.iter().filter(|known| !known.has_ended).flat_map(|known| {
            known.open_flights.iter().filter_map(move |&node| Some((&**known, node, known.approved.assignment(node)?)))
        });
        open.filter(|(known, node, _)| known.task.nodes[*node].executor == Some(self.me))
    }

    /// Takes the tasks and the zones as they are now.
    pub(crate) fn learn(&mut self, now: Millis, tasks: Arc<Vec<Arc<KnownTask>>>, zones: Arc<Zones>) {
        if !Arc::ptr_eq(&zones, &self.zones) {
            let places = self.stages.iter().flat_map(|stage| stage.way.places());
            let path = Vec::from_iter(std::iter::once(self.stages_from).chain(places));
            let mut new = zones.all.iter().filter(|zone| !self.zones.all.contains(zone));
            let is_moving = matches!(self.supervisor.activity(), Activity::Flying | Activity::ComingHome(_));
            self.is_blocked |= is_moving && new.any(|zone| zone.region.is_crossed_by(&path));
            if self.supervisor.activity() == Activity::Hovering && zones.crossed_by(&[self.state().place]).is_some() {
                self.supervisor.come_home(now, Cause::KeepOut);
            }
            self.way_home = None;
        }
        (self.tasks, self.zones) = (tasks, zones);
    }

    /// Call it after [`Self::learn`], before each poll of the executor.
    pub(crate) fn look(&mut self, now: Now) {
        let open = Vec::from_iter(self.open_flights().map(|(known, node, _)| approval(known, node)));
        self.supervisor.begin_look(&open);
        if !std::mem::replace(&mut self.has_looked, true) {
            self.recover(now.ms);
        }
        let last_order = self
            .tasks
            .iter()
            .find(|known| Some(known.task.id) == self.last_task)
            .map(|known| known.task.record.order());
        if last_order == Some(Order::Abort) {
            self.give_up_hovering(now.ms, Cause::Abort);
        }
        if let Some(run) = self.starting {
            self.clearance(now, run);
        }
    }

    /// After a restart, finds the flights that the aircraft may be up on.
    fn recover(&mut self, now: Millis) {
        for known in self.tasks.clone().iter() {
            let own = known.unlanded().filter(|flight| flight.agent == self.me.to_string());
            self.trail.extend(own.filter(|flight| flight.course.as_ref().is_some_and(Course::is_sound)).cloned());
        }
        if self.open_flights().any(|(known, node, _)| known.task.record.has_started(node)) {
            self.supervisor.come_home(now, Cause::Failure);
        }
    }

    /// Has the aircraft come home if it is between two flights.
    pub(crate) fn give_up_hovering(&mut self, now: Millis, cause: Cause) {
        if self.supervisor.activity() == Activity::Hovering {
            self.supervisor.come_home(now, cause);
        }
    }

    /// The vehicle has ended a node's stages, or its way home. Returns how such a node has ended.
    pub(crate) fn end(&mut self, now: Millis, flown: Result<(), String>) -> Outcome {
        let lands = self.stages.last().is_some_and(|stage| stage.purpose == Purpose::Land);
        let ending = match flown {
            Ok(()) if lands => Ending::Landed,
            Ok(()) => Ending::Hovering,
            Err(_) => Ending::Failed,
        };
        (self.is_blocked, self.way_home) = (false, None);
        match (flown, self.supervisor.end(now, ending)) {
            (Ok(()), _) => Outcome::Succeeded(true),
            (_, Some(Cause::Abort | Cause::Recall)) => Outcome::Aborted,
            (_, Some(Cause::Battery)) => Outcome::Failed("its battery held only the way home".into()),
            (_, Some(Cause::KeepOut)) => Outcome::Failed("a new keep-out zone lies across its path".into()),
            (Err(why), _) => Outcome::Failed(why),
        }
    }

    /// Takes a command from an operator, and returns the acknowledgement.
    pub(crate) fn command(&mut self, now: Millis, id: CommandId, command: Command) -> Message {
        let obeyed = self.supervisor.command(now, id, command);
        if matches!(command, Command::Stop { task, order: Order::Abort, .. } if Some(task) == self.last_task) {
            self.give_up_hovering(now, Cause::Abort);
        }
        Message::Acknowledged { command: id, obeyed, nonce: self.supervisor.nonce(), condition: self.condition(now) }
    }

    /// The orders that came directly, and that the tasks do not have yet.
    pub(crate) fn unrecorded_stops(&mut self) -> Vec<(TaskId, Event)> {
        let open = self.tasks.iter().filter(|known| !known.has_ended).map(|known| &known.task);
        let ahead = open
            .filter_map(|task| Some((task.id, self.supervisor.stop_ahead_of(task.id, task.record.numbered_order())?)));
        ahead.map(|(task, (number, order))| (task, Event::Ordered { number, order })).collect()
    }

    /// The sorties whose airspace it has done with, and that the tasks do not show as landed.
    pub(crate) fn finished_sorties(&self, now: Millis) -> Vec<(TaskId, String)> {
        if !self.is_at_rest(now) || self.starting.is_some() {
            return Vec::new();
        }
        let is_home = self.state().place.distance_m(self.platform.home) < AT_START_M;
        // Going home takes no airspace while it is there, and no other flight comes first.
        let is_done = |step: &Step| is_home && step.task.action.leg().is_some_and(|leg| leg.goes_home());
        let still_to_fly = self.open_flights().skip_while(|(known, node, _)| is_done(&known.approved.steps[*node]));
        let needed = BTreeSet::from_iter(still_to_fly.filter_map(|(.., flight)| Some(&flight.sortie.as_ref()?.id)));
        let mut finished = BTreeSet::new();
        for known in self.tasks.iter() {
            let own = known.unlanded().filter(|flight| flight.agent == self.me.to_string());
            let sorties = own.filter_map(|flight| flight.sortie.as_ref()).filter(|sortie| !needed.contains(&sortie.id));
            finished.extend(sorties.map(|sortie| (known.task.id, sortie.id.clone())));
        }
        finished.into_iter().collect()
    }

    pub(crate) fn condition(&self, now: Millis) -> Condition {
        Condition {
            telemetry: self.telemetry,
            age_ms: self.measured.map(|measured| now.saturating_sub(measured)),
            activity: self.supervisor.activity(),
            paused: self.supervisor.is_paused(),
            waiting: self.supervisor.waiting().take(Condition::MOST_WAITING).collect(),
        }
    }
}

fn approval(known: &KnownTask, node: usize) -> Approval {
    let step = &known.approved.steps[node];
    let sortie = step.assignment.as_ref().and_then(|flight| flight.sortie.as_ref());
    Approval { task: known.task.id, ticket: sortie.map_or_else(|| step.task.ticket(), |sortie| sortie.ticket) }
}
