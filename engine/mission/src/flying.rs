//! Driving this agent's vehicle: giving it flights, bringing it home, and telling the team where it is.

use std::{sync::Arc, time::Duration};

use muster_base::{catch_panic, clock, random};
use muster_knowledge::Knowledge;
use muster_proto::{
    Millis,
    flight::{Activity, Autopilot, Cause, Condition},
    task::{Order, Outcome, Run},
};
use muster_spatial::capture::Capture;
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, watch},
    task::JoinSet,
};

use crate::{
    Flight, Manoeuvre, Mission, Pilot, Scan,
    actions::{Leg, Route},
    flight::{Itinerary, Onboard, Purpose, Stage, Start},
    runner::Running,
};

const TICK: Duration = Duration::from_millis(100);
/// A simulation that runs fast is looked at after this much of its own time, but no more often than `LEAST_TICK`.
const TICK_OF_ITS_OWN: Duration = Duration::from_secs(2);
const LEAST_TICK: Duration = Duration::from_millis(5);
/// How often a new position is passed on, in the air and on the ground. The whole condition is sent as on the ground.
const MOVING_TELEMETRY: Millis = 200;
const RESTING_TELEMETRY: Millis = 1000;
const PANICKED: &str = "an internal error stopped its vehicle";

pub(crate) struct Aircraft {
    pub(crate) pilot: Box<dyn Pilot>,
    onboard: Mutex<Onboard>,
    /// For the flight that the vehicle has.
    orders: watch::Sender<Order>,
    activity: watch::Sender<Activity>,
    /// Wakes the loop that supervises it.
    pub(crate) commanded: Notify,
    /// Wakes the runner, since a flight that waits may now start.
    pub(crate) changed: Notify,
}

impl Aircraft {
    pub(crate) fn new(pilot: Box<dyn Pilot>, knowledge: &Knowledge) -> Self {
        let (platform, telemetry) = (pilot.platform(), pilot.telemetry());
        let onboard =
            Onboard::new(clock::now().ms, random::number(), knowledge.id(), knowledge.name(), platform, telemetry);
        let aircraft = Self {
            pilot,
            onboard: Mutex::new(onboard),
            orders: watch::Sender::new(Order::Go),
            activity: watch::Sender::new(Activity::Landed),
            commanded: Notify::new(),
            changed: Notify::new(),
        };
        aircraft.read_vehicle();
        aircraft
    }

    /// Whatever `work` changes, the vehicle's order follows at once.
    pub(crate) fn with<T>(&self, work: impl FnOnce(&mut Onboard) -> T) -> T {
        let mut onboard = self.onboard.lock();
        let result = work(&mut onboard);
        let order = onboard.supervisor.order();
        self.orders.send_if_modified(|told| std::mem::replace(told, order) != order);
        self.activity.send_replace(onboard.supervisor.activity());
        result
    }

    pub(crate) fn read_vehicle(&self) {
        // The age comes first, so that a position which arrives meanwhile is taken as older than it is.
        let (age, now) = (self.pilot.telemetry_age(), clock::now().ms);
        let measured = age.map(|age| now.saturating_sub(age.as_millis().try_into().unwrap_or(Millis::MAX)));
        let (platform, telemetry) = (self.pilot.platform(), self.pilot.telemetry());
        self.with(|onboard| onboard.sense(platform, telemetry, measured));
    }

    /// For the stages that [`Onboard`] has just given.
    fn flights(&self, mut stages: Vec<Stage>, scan: Option<Scan>) -> Vec<Flight> {
        if self.pilot.autopilot().is_none() {
            return stages.into_iter().map(|stage| self.flight(stage, scan.clone())).collect();
        }
        let itinerary = self.with(|onboard| onboard.itinerary());
        Vec::from_iter(stages.pop().map(|last| Flight { itinerary, ..self.flight(last, scan) }))
    }

    fn flight(&self, stage: Stage, scan: Option<Scan>) -> Flight {
        let (manoeuvre, points) = match (stage.purpose, scan) {
            (Purpose::Scan(first_lane), Some(scan)) => (Manoeuvre::Scan(Scan { first_lane, ..scan }), stage.way.points),
            (Purpose::Land, _) => (Manoeuvre::Land, stage.way.points),
            (Purpose::TakeOff, _) => (Manoeuvre::Go, Vec::new()),
            (Purpose::Go | Purpose::Scan(_), _) => (Manoeuvre::Go, stage.way.points),
        };
        Flight {
            manoeuvre,
            path: points.iter().map(|point| point.place).collect(),
            altitudes_m: points.iter().map(|point| Some((point.altitude_m? * 10.0).round() / 10.0)).collect(),
            height_m: stage.way.height_m,
            speed_m_per_s: stage.speed_m_per_s,
            itinerary: Itinerary::default(),
            activity: self.activity.subscribe(),
            progress: None,
            orders: self.orders.subscribe(),
            made: Mutex::default(),
            publishing: Mutex::default(),
        }
    }

    /// Has the vehicle fly these one after the other, and tells the supervisor how that went.
    async fn fly(&self, flights: &[Flight]) -> Outcome {
        let flown = catch_panic(async {
            for flight in flights {
                let order = self.orders.subscribe().wait_for(|order| *order != Order::Pause).await.map(|order| *order);
                if order.ok() != Some(Order::Go) {
                    return Err("it was aborted".to_owned());
                }
                self.pilot.fly(flight).await?;
            }
            Ok(())
        });
        let flown = flown.await.unwrap_or(Err(PANICKED.into()));
        self.read_vehicle();
        let outcome = self.with(|onboard| onboard.end(clock::now().ms, flown));
        self.commanded.notify_one();
        outcome
    }
}

/// What was last sent of the aircraft, and when.
#[derive(Default)]
struct Reported {
    position: Option<Millis>,
    condition: Option<(Millis, Condition)>,
    autopilot: Option<(Millis, Autopilot)>,
}

impl Mission {
    /// Supervises the vehicle, for as long as the agent runs. Nothing here waits for the disk or for a query.
    pub async fn supervise_vehicle(self: Arc<Self>) {
        let Some(aircraft) = &self.aircraft else { return };
        let (mut reported, mut way_home) = (Reported::default(), JoinSet::new());
        loop {
            aircraft.read_vehicle();
            let now = clock::now().ms;
            let (stages, condition) = aircraft.with(|onboard| (onboard.poll(now), onboard.condition(now)));
            if let Some(stages) = stages {
                way_home.spawn(self.clone().fly_home(stages));
            }
            while way_home.try_join_next().is_some() {}
            let hurried = TICK_OF_ITS_OWN.as_secs_f64() / aircraft.pilot.platform().time_factor;
            let hurried = Duration::try_from_secs_f64(hurried).unwrap_or(TICK).clamp(LEAST_TICK, TICK);
            let tick = if condition.activity == Activity::Landed { TICK } else { hurried };
            self.report(now, condition, &mut reported);
            tokio::time::timeout(tick, aircraft.commanded.notified()).await.ok();
        }
    }

    async fn fly_home(self: Arc<Self>, stages: Vec<Stage>) {
        let Some(aircraft) = &self.aircraft else { return };
        let flights = aircraft.flights(stages, None);
        if let Outcome::Failed(why) = aircraft.fly(&flights).await {
            tracing::warn!("the aircraft is not home yet, and will be sent there again: {why}");
        }
        if let Err(why) = publish(flights, &mut Vec::new()).await {
            tracing::warn!("{why}");
        }
    }

    fn report(&self, now: Millis, condition: Condition, reported: &mut Reported) {
        let period = if condition.activity == Activity::Landed { RESTING_TELEMETRY } else { MOVING_TELEMETRY };
        // A position on its own has no age, so only one that has just come is sent so.
        let is_new = condition.age_ms.is_some_and(|age| age < MOVING_TELEMETRY);
        if is_new && reported.position.is_none_or(|sent| now >= sent + period) {
            reported.position = Some(now);
            self.sightings.report(condition.telemetry);
        }
        let has_changed = reported.condition.as_ref().is_none_or(|(_, before)| !before.is_doing_as(&condition));
        if has_changed || reported.condition.as_ref().is_some_and(|(sent, _)| now >= sent + RESTING_TELEMETRY) {
            self.report_condition(condition.clone());
            reported.condition = Some((now, condition));
        }
        let is_due = |autopilot: &Autopilot| {
            let before = reported.autopilot.as_ref();
            before.is_none_or(|(sent, before)| now >= sent + RESTING_TELEMETRY || !before.is_doing_as(autopilot))
        };
        if let Some(autopilot) = self.aircraft.as_ref().and_then(|aircraft| aircraft.pilot.autopilot()).filter(is_due) {
            self.report_autopilot(autopilot.clone());
            reported.autopilot = Some((now, autopilot));
        }
        if let Some(aircraft) = self.aircraft.as_ref().filter(|_| has_changed) {
            aircraft.changed.notify_one();
        }
    }

    /// The ids of the datasets that the flight makes go into `made`, even if it fails.
    pub(crate) async fn fly(&self, running: &Running, leg: Leg<'_>, made: &mut Vec<String>) -> Outcome {
        let Some(aircraft) = &self.aircraft else {
            return Outcome::Failed(format!("{} no longer has a vehicle", self.knowledge.name()));
        };
        let scan = match self.scan_for(aircraft, &leg, running.run).await {
            Ok(scan) => scan,
            Err(why) => return Outcome::Failed(why),
        };
        let (run, mut orders) = (running.run, running.orders.clone());
        let stages = loop {
            aircraft.read_vehicle();
            let order = *orders.borrow_and_update();
            match aircraft.with(|onboard| onboard.begin(clock::now(), run, order)) {
                Start::Fly(stages) => break stages,
                Start::End(outcome) => return outcome,
                Start::Wait => tokio::time::sleep(TICK).await,
            }
        };
        aircraft.commanded.notify_one();
        let mut flights = aircraft.flights(stages, scan.clone());
        if let Some(last) = flights.last_mut() {
            last.progress = Some((self.progress.clone(), run));
            last.report_progress(0.0);
        }
        let began = Capture::scanned_now();
        let steering = async {
            while orders.changed().await.is_ok() {
                let order = *orders.borrow_and_update();
                aircraft.with(|onboard| onboard.supervisor.steer(clock::now().ms, run, order));
            }
            std::future::pending().await
        };
        let flown = tokio::select! { flown = aircraft.fly(&flights) => flown, never = steering => never };

        let published = publish(flights, made).await;
        if scan.is_some() {
            self.datasets.note_scan(made, began).await.unwrap_or_else(|error| error.warn());
        }
        match (flown, published) {
            (Outcome::Succeeded(_), Err(why)) => {
                aircraft.with(|onboard| onboard.give_up_hovering(clock::now().ms, Cause::Failure));
                Outcome::Failed(why)
            }
            (flown, _) => flown,
        }
    }

    async fn scan_for(&self, aircraft: &Aircraft, leg: &Leg<'_>, run: Run) -> Result<Option<Scan>, String> {
        let (Route::Scan { area, dataset_name, sensor, .. }, platform) = (&leg.route, aircraft.pilot.platform()) else {
            return Ok(None);
        };
        Ok(Some(Scan {
            area: (*area).clone(),
            sensor: *sensor,
            swath_m: platform.swath_m(leg, platform.height(leg.height_m)),
            dataset_name: self.name_for_scan(*dataset_name, run).await?,
            first_lane: 0,
            photo_spacing_m: platform.photo_spacing_m(leg).unwrap_or_default(),
        }))
    }

    /// An earlier attempt may have left part of a scan under the name that was asked for.
    async fn name_for_scan(&self, wanted: Option<&str>, run: Run) -> Result<String, String> {
        let known = self.datasets.search(None, None, None).await.map_err(|error| error.to_string())?;
        let name = |number| match wanted {
            Some(name) if number == 1 => name.to_owned(),
            Some(name) => format!("{name} ({number})"),
            None => format!("{} scan {number}", self.knowledge.name()),
        };
        let free =
            |name: &String| (wanted.is_some() && run.attempt == 0) || known.iter().all(|dataset| dataset.name != *name);
        Ok((1..).map(name).find(free).unwrap_or_default())
    }
}

/// Does the publishing that flights have left until afterwards, and adds the ids of all their datasets to `made`.
async fn publish(flights: Vec<Flight>, made: &mut Vec<String>) -> Result<(), String> {
    let mut all = Ok(());
    for flight in flights {
        made.extend(flight.made.into_inner());
        for work in flight.publishing.into_inner() {
            let (datasets, published) = work.await;
            made.extend(datasets);
            all = all.and(published);
        }
    }
    all
}
