//! The one interface through which an agent flies and scans.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use muster_data::Dataset;
use muster_proto::{
    flight::{Activity, Autopilot, Cause},
    task::{Order, Run},
    wire::Telemetry,
};
use muster_spatial::{LonLat, Region};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::{
    actions::{Land, MoveTo, SearchArea, TakeOff},
    flight::{Camera, Itinerary, SwathRule},
    progress::Progress,
    tree::Sensor,
};

/// The aircraft, as the running of tasks sees it. `muster_agent::Vehicle` says what each method must do.
pub trait Pilot: Send + Sync {
    fn platform(&self) -> Platform;
    fn telemetry(&self) -> Telemetry;
    fn telemetry_age(&self) -> Option<Duration>;
    fn autopilot(&self) -> Option<Autopilot>;
    fn fly<'a>(&'a self, flight: &'a Flight) -> BoxFuture<'a, Result<(), String>>;
}

/// What a vehicle can do. Its bids are worked out from this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Platform {
    pub name: String,
    /// Where it lands, and must always have the battery to return to.
    pub home: LonLat,
    pub max_speed_m_per_s: f64,
    /// On a full battery.
    pub endurance_secs: f64,
    pub climb_m_per_s: f64,
    /// The time that it loses by turning right round.
    pub turn_secs: f64,
    /// Such as `lidar` and `camera`. Without any it cannot scan.
    pub sensors: Vec<String>,
    pub sensor_range_m: f64,
    /// How far from home its radio can be counted on.
    pub radio_range_m: f64,
    /// How many of its seconds pass in a real one. More than 1 only in a simulation.
    pub time_factor: f64,
    #[doc(hidden)]
    pub camera: Option<Camera>,
    #[serde(skip)]
    pub(crate) swath_rule: SwathRule,
}

impl Platform {
    /// With no sensors, and a small multicopter's climb, turn and radio.
    pub fn new(name: &str, home: LonLat, max_speed_m_per_s: f64, endurance_secs: f64) -> Self {
        Self {
            name: name.to_owned(),
            home,
            max_speed_m_per_s,
            endurance_secs,
            climb_m_per_s: 5.0,
            turn_secs: 4.0,
            sensors: Vec::new(),
            sensor_range_m: 0.0,
            radio_range_m: 1000.0,
            time_factor: 1.0,
            camera: None,
            swath_rule: SwathRule::default(),
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Manoeuvre {
    /// Follow the path, which is empty for a take-off, and hover at its end.
    Go,
    /// Follow the path with the sensors on, and publish what they see.
    Scan(Scan),
    /// Follow the path, and land at its end.
    Land,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    pub area: Region,
    /// The width of ground that the path's lanes were laid out for.
    pub swath_m: f64,
    /// The name to give the cloud.
    pub dataset_name: String,
    #[doc(hidden)]
    pub sensor: Sensor,
    /// The number of the place in the path at which the lanes start. Those before it are the way there.
    #[doc(hidden)]
    pub first_lane: usize,
    /// How far to fly between pictures.
    #[doc(hidden)]
    pub photo_spacing_m: f64,
}

/// The ids of the datasets that came of a flight, and whether all of it could be published.
pub type Published = (Vec<String>, Result<(), String>);

/// What a vehicle is to fly: a node as the operator approved it, a part of one, or its way home.
#[non_exhaustive]
pub struct Flight {
    pub manoeuvre: Manoeuvre,
    pub path: Vec<LonLat>,
    /// For each place of the path, its altitude above sea level where the terrain is known. The leg between two that have
    /// one is a straight line, which clears the terrain and other aircraft. It may go straight up or down.
    pub altitudes_m: Vec<Option<f64>>,
    /// Above the ground, which the vehicle follows where it has no altitudes, or makes no use of them.
    pub height_m: f64,
    pub speed_m_per_s: f64,
    /// Only for a vehicle that has an autopilot. It is given a node in one piece, of which the rest here is the last part.
    #[doc(hidden)]
    pub itinerary: Itinerary,
    pub(crate) activity: watch::Receiver<Activity>,
    /// Only for the last part of a node.
    pub(crate) progress: Option<(Arc<Progress>, Run)>,
    pub(crate) orders: watch::Receiver<Order>,
    pub(crate) made: Mutex<Vec<String>>,
    pub(crate) publishing: Mutex<Vec<BoxFuture<'static, Published>>>,
}

impl Flight {
    /// Look at it several times a second. Under [`Order::Pause`] the vehicle hovers.
    pub fn order(&self) -> Order {
        *self.orders.borrow()
    }

    /// Whether it is the supervisor's way home, rather than a task's.
    #[doc(hidden)]
    pub fn is_way_home(&self) -> bool {
        matches!(*self.activity.borrow(), Activity::ComingHome(_)) && matches!(self.manoeuvre, Manoeuvre::Land)
    }

    /// Whether an operator has called this aircraft home.
    #[doc(hidden)]
    pub fn is_recalled(&self) -> bool {
        *self.activity.borrow() == Activity::ComingHome(Cause::Recall)
    }

    /// Tells the team what share of the flight is done, from 0 to 1.
    pub fn report_progress(&self, share: f32) {
        if let Some((progress, run)) = &self.progress {
            progress.report(*run, share);
        }
    }

    /// Names a dataset as this node's result, which later nodes can fetch.
    pub fn report_result(&self, dataset: &Dataset) {
        self.made.lock().push(dataset.id.clone());
    }

    /// What a vehicle's program knows it as. Those know only these four, whichever action the flight comes from.
    #[doc(hidden)]
    pub fn action_name(&self) -> &'static str {
        match self.manoeuvre {
            Manoeuvre::Go if self.path.is_empty() => TakeOff::NAME,
            Manoeuvre::Go => MoveTo::NAME,
            Manoeuvre::Scan(_) => SearchArea::NAME,
            Manoeuvre::Land => Land::NAME,
        }
    }

    /// Leaves the publishing of results until the vehicle has ended the flight, so that its way home waits for no disk.
    #[doc(hidden)]
    pub fn publish_afterwards(&self, work: impl Future<Output = Published> + Send + 'static) {
        self.publishing.lock().push(Box::pin(work));
    }
}
