//! Starting a task's flight: whether it may, and by which ways from where the aircraft is.

use muster_proto::{
    Now,
    flight::{Cause, Request},
    task::{Clearance, Order, Outcome, Run},
};
use muster_spatial::{
    LonLat,
    flight::{PathPoint, Way},
};

use super::{Onboard, approval};
use crate::{
    actions::{Leg, Route},
    approved::Step,
    bidding::Flown,
    flight::{
        Course, Level, Purpose, Stage, VehicleState,
        platform::{reserve, shortfall},
        stage::AT_START_M,
    },
    tree::Constraints,
};

/// What becomes of a node that the executor has started.
pub(crate) enum Start {
    Fly(Vec<Stage>),
    Wait,
    End(Outcome),
}

impl Onboard {
    /// Whether a flight that is due may start.
    pub(crate) fn clearance(&mut self, now: Now, run: Run) -> Clearance {
        match self.consider(now, run) {
            Ok(Some(_)) => Clearance::Go,
            Ok(None) => Clearance::Wait,
            Err(outcome) => Clearance::End(outcome),
        }
    }

    /// For a node that the executor has started. Ask again for as long as it must wait. After [`Start::Fly`], call
    /// [`Self::end`].
    pub(crate) fn begin(&mut self, now: Now, run: Run, order: Order) -> Start {
        let considered = if order == Order::Abort { Err(Outcome::Aborted) } else { self.consider(now, run) };
        self.starting = None;
        match considered {
            Err(outcome) => Start::End(outcome),
            Ok(Some((request, stages, step))) if order == Order::Go => {
                self.stages_from = self.state().place;
                self.supervisor.begin(request);
                self.trail.extend(step.assignment);
                self.last_task = Some(run.task);
                self.reserve = reserve(&step.task.common.constraints);
                (self.stages, self.way_home) = (stages.clone(), None);
                Start::Fly(stages)
            }
            Ok(_) => {
                self.starting = Some(run);
                Start::Wait
            }
        }
    }

    /// `None` if it must wait.
    fn consider(&mut self, now: Now, run: Run) -> Result<Option<(Request, Vec<Stage>, Step)>, Outcome> {
        let known = self.tasks.iter().find(|known| known.task.id == run.task).cloned().ok_or(Outcome::Aborted)?;
        let step = known.approved.steps.get(run.node).filter(|_| known.task.record.attempt(run.node) == run.attempt);
        let step = step.ok_or(Outcome::Aborted)?;
        let failed = |why: &str| Outcome::Failed(why.into());
        let (Some(leg), Some(flight)) = (step.task.action.leg(), &step.assignment) else {
            return Err(failed("it is no flight"));
        };
        let course = flight
            .course
            .as_ref()
            .filter(|course| course.is_sound())
            .ok_or(failed("it was approved without a path"))?;
        let (approval, state) = (approval(&known, run.node), self.state());
        if self.supervisor.is_recalled(approval) {
            return Err(Outcome::Aborted);
        }
        let is_home = self.supervisor.is_at_rest() && state.place.distance_m(self.platform.home) < AT_START_M;
        if leg.goes_home() && is_home && !self.supervisor.has_flown() {
            return Err(Outcome::Succeeded(true));
        }
        let has_landed = |sortie: &String| self.tasks.iter().any(|known| known.landed.contains(sortie));
        let request = Request {
            run,
            approval,
            is_scheduled: step.task.common.constraints.not_before.is_some(),
            goes_home: leg.goes_home(),
            has_turn: flight.sortie.iter().flat_map(|sortie| &sortie.after).all(has_landed),
            awaits_battery: !state.is_up()
                && course.ways.battery_needed.is_some_and(|needed| state.battery < needed.min(0.98)),
        };
        let is_given_up = flight.sortie.as_ref().is_some_and(|sortie| has_landed(&sortie.id));
        if self.supervisor.hold(now.ms, request).is_some() {
            return Ok(None);
        }
        let stages = if is_given_up && !(leg.goes_home() && state.is_up()) {
            Err("has given up the airspace for it; retry it".into())
        } else {
            self.stages_for(&leg, course, &step.task.common.constraints, now.unix_ms)
        };
        match stages {
            Ok(stages) => Ok(Some((request, stages, step.clone()))),
            Err(why) => {
                if state.is_up() {
                    self.supervisor.come_home(now.ms, Cause::Failure);
                }
                Err(Outcome::Failed(format!("{} {why}", self.name)))
            }
        }
    }

    /// The ways of a flight from where the aircraft is, which may not be where it was planned from.
    fn ways_for(&self, leg: &Leg<'_>, course: &Course, from: &VehicleState) -> Result<Vec<Way>, String> {
        let (navigator, home) = (self.navigator(), &course.ways.home);
        let is_at = |place: LonLat| from.place.distance_m(place) < AT_START_M;
        let is_as_planned =
            course.start().is_none_or(|start| is_at(start) && from.is_up() == course.ways.take_off.is_none());
        let is_blocked = || self.zones.crossed_by(&course.path()).is_some();
        // A way that was planned later may climb over other aircraft, which the battery was not kept for.
        let is_too_far = || course.after(&self.platform, from).0.battery < self.reserve;
        if leg.goes_home() && from.is_up() && (!is_as_planned || is_blocked() || is_too_far()) {
            return Ok(navigator.ways_home(from));
        }
        if is_as_planned {
            return Ok(course.flown().cloned().collect());
        }
        // The flight's own way home is given to it, and leads to it just as well.
        let joins_at = home.points[home.points.len() - 1];
        if !from.is_up() && !is_at(joins_at.place) {
            return Err("does not stand where its flight was planned from; a retry plans it from there".into());
        }
        let mut ways = if from.is_up() { navigator.ways_home(from) } else { Vec::new() };
        if leg.only_climbs() {
            ways.push(Way { points: vec![joins_at], ..*home });
            return Ok(ways);
        }
        ways.push(home.reversed());
        ways.extend(course.ways.search.iter().map(|search| search.lanes.clone()));
        Ok(ways)
    }

    /// Checks a flight against the aircraft, the battery and the zones as they are now. The bid may be old.
    fn stages_for(
        &self,
        leg: &Leg<'_>,

        course: &Course,
        limits: &Constraints,
        unix_ms: i64,
    ) -> Result<Vec<Stage>, String> {
        let (platform, from) = (&self.platform, self.state());
        let mut ways = self.ways_for(leg, course, &from)?;
        let speed_m_per_s = course.speed_m_per_s.min(platform.max_speed_m_per_s);
        if !(leg.goes_home() && from.is_up()) {
            self.zones.check().map_err(|why| format!("does not fly while {why}"))?;
            let path = Vec::from_iter(
                [from.place].into_iter().chain(ways.iter().chain(course.ways_home()).flat_map(Way::places)),
            );
            if let Some(zone) = self.zones.crossed_by(&path) {
                return Err(format!("would cross the keep-out zone “{}”; a retry plans a way round it", zone.name));
            }
        }
        if !leg.goes_home() {
            platform.check_sensors(leg, limits)?;
            let ground = Level { height_m: 0.0, altitude_m: course.ways.landing_m };
            let start = if from.is_up() { from.level } else { Level { altitude_m: course.ways.home_m, ..from.level } };
            let effort = platform.effort(from.place, start, &ways, speed_m_per_s, course.lands.then_some(ground));
            let home = course.effort_home(platform, &Flown::new(platform, course.clone(), &from).end);
            let (needs, has) = ((effort + home).battery_secs, platform.usable_secs(from.battery, limits));
            if needs > has {
                return Err(shortfall(needs, has));
            }
            platform.check_time([0.0, effort.secs], limits, unix_ms)?;
        }
        let purpose = match leg.route {
            Route::Scan { .. } => Purpose::Scan(course.ways.search.as_ref().map_or(0, |search| search.first_lane)),
            Route::Land(_) => Purpose::Land,
            Route::Through(_) if leg.only_climbs() && ways.len() == 1 && ways[0].length_m() == 0.0 => {
                // It is given as a height alone, which must then be enough for what stands nearby.
                let altitude_m = ways[0].points.last().and_then(|point| point.altitude_m);
                let needed_m = altitude_m.zip(course.ways.landing_m).map(|(own, ground)| (own - ground).floor());
                ways[0].height_m =
                    ways[0].height_m.max(needed_m.filter(|_| course.start() == Some(from.place)).unwrap_or(0.0));
                Purpose::TakeOff
            }
            Route::Through(_) => Purpose::Go,
        };
        // It goes straight up, even if it stands some steps from where it was planned from.
        let first = ways.first().and_then(|way| Some((way.height_m, *way.points.first()?)));
        let is_beside = |point: &PathPoint| {
            point.altitude_m.is_some() && (0.5..AT_START_M).contains(&from.place.distance_m(point.place))
        };
        if let Some((height_m, point)) =
            first.filter(|(_, point)| !from.is_up() && purpose != Purpose::TakeOff && is_beside(point))
        {
            ways.insert(0, Way { points: vec![PathPoint { place: from.place, ..point }], height_m });
        }
        Ok(Stage::all_of(&ways, purpose, speed_m_per_s, from.place, course.ways.offset_m))
    }
}
