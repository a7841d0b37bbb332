//! The one interface through which an agent flies and scans.

use std::{fmt::Debug, pin::Pin, time::Duration};

use muster_proto::task::{Order, Run};
use muster_spatial::{LonLat, Region};
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::{Agent, Dataset, Telemetry};

const MOVING_TELEMETRY: Duration = Duration::from_millis(200);
/// On the ground, only one reading in this many is sent.
const RESTING_READINGS: u32 = 5;

/// An aircraft with its sensors. Give one to [`Config::vehicle`](crate::Config::vehicle), and the agent bids for flights.
pub trait Vehicle: Debug + Send + Sync {
    fn platform(&self) -> Platform;

    /// Must not block. A height of 0 means that it is on the ground.
    fn telemetry(&self) -> Telemetry;

    /// Flies one node, taking off first if need be. An error is shown to the operator as the node's reason. On
    /// [`Order::Abort`] it should stop, publish what it has, and return any error. It is never called twice at once.
    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>>;
}

/// What a vehicle can do. Its bids are worked out from this.
#[derive(Clone, Debug, PartialEq)]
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
}

/// One node for a vehicle to fly, as the operator approved it.
#[non_exhaustive]
pub struct Flight {
    pub manoeuvre: Manoeuvre,
    pub path: Vec<LonLat>,
    /// Above the ground, which the vehicle follows.
    pub height_m: f64,
    pub speed_m_per_s: f64,
    pub(super) agent: Agent,
    pub(super) run: Run,
    pub(super) orders: watch::Receiver<Order>,
    pub(super) made: Mutex<Vec<String>>,
}

impl Flight {
    /// Look at it several times a second. Under [`Order::Pause`] the vehicle hovers.
    pub fn order(&self) -> Order {
        *self.orders.borrow()
    }

    /// Tells the team what share of the flight is done, from 0 to 1.
    pub fn report_progress(&self, share: f32) {
        self.agent.share_progress(self.run, share);
    }

    /// Names a dataset as this node's result, which later nodes can fetch.
    pub fn report_result(&self, dataset: &Dataset) {
        self.made.lock().push(dataset.id.clone());
    }
}

impl Agent {
    /// Passes the vehicle's telemetry on to the team.
    pub(crate) async fn report_vehicle(self) {
        let Some(vehicle) = &self.0.tasks.vehicle else { return };
        for reading in (0..RESTING_READINGS).cycle() {
            let telemetry = vehicle.telemetry();
            if reading == 0 || telemetry.height_above_ground_m > 0.0 {
                self.report(telemetry);
            }
            tokio::time::sleep(MOVING_TELEMETRY).await;
        }
    }
}
