//! Having this agent's vehicle fly a node, and telling the team where it is.

use std::time::Duration;

use muster_base::clock;
use muster_proto::task::Run;
use muster_spatial::capture::Capture;
use parking_lot::Mutex;

use crate::{
    Flight, Manoeuvre, Mission, Scan,
    actions::{Leg, Route},
    course::VehicleState,
    runner::Running,
};

const MOVING_TELEMETRY: Duration = Duration::from_millis(200);
/// On the ground, only one reading in this many is sent.
const RESTING_READINGS: u32 = 5;

impl Mission {
    /// Passes the vehicle's telemetry on to the team, for as long as the agent runs.
    pub async fn report_vehicle(&self) {
        let Some(pilot) = &self.pilot else { return };
        for reading in (0..RESTING_READINGS).cycle() {
            let telemetry = pilot.telemetry();
            if reading == 0 || telemetry.height_above_ground_m > 0.0 {
                self.sightings.report(telemetry);
            }
            tokio::time::sleep(MOVING_TELEMETRY).await;
        }
    }

    /// The ids of the datasets that the flight makes go into `made`, even if it fails.
    pub(crate) async fn fly(&self, running: &Running, leg: Leg<'_>, made: &mut Vec<String>) -> Result<(), String> {
        let name = self.knowledge.name();
        let pilot = self.pilot.as_ref().ok_or(format!("{name} no longer has a vehicle"))?;
        let step = running.step();
        let course = step.assignment.as_ref().and_then(|assignment| assignment.course.clone());
        let mut course = course.filter(|course| course.is_sound()).ok_or("it was approved without a path")?;
        let platform = pilot.platform();
        course.speed_m_per_s = course.speed_m_per_s.min(platform.max_speed_m_per_s);
        // The bid may be old, and the battery lower than it was.
        if !leg.goes_home() {
            let limits = &step.task.common.constraints;
            let start = VehicleState::from(pilot.telemetry());
            let end = platform.after(&course, &start);
            let in_range = platform.check_range_and_time(&start, &end, limits, clock::now().unix_ms);
            platform.check_sensors(&leg, limits).and(in_range).map_err(|why| format!("{name} {why}"))?;
        }
        let manoeuvre = match leg.route {
            Route::Through(_) => Manoeuvre::Go,
            Route::Scan { area, dataset_name, sensor } => Manoeuvre::Scan(Scan {
                area: area.clone(),
                sensor,
                swath_m: platform.swath_m(course.height_m),
                dataset_name: self.name_for_scan(dataset_name, running.run).await?,
            }),
            Route::Land(_) => Manoeuvre::Land,
        };
        let flight = Flight {
            manoeuvre,
            path: course.path,
            height_m: course.height_m,
            speed_m_per_s: course.speed_m_per_s,
            progress: self.progress.clone(),
            run: running.run,
            orders: running.orders.clone(),
            made: Mutex::default(),
        };
        flight.report_progress(0.0);
        let began = Capture::scanned_now();
        let flown = pilot.fly(&flight).await;
        self.sightings.report(pilot.telemetry());
        *made = flight.made.into_inner();
        if matches!(flight.manoeuvre, Manoeuvre::Scan(_)) {
            self.datasets.note_scan(made, began).await.unwrap_or_else(|error| error.warn());
        }
        flown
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
