//! The one interface through which an agent flies and scans.

use std::{
    fmt::Debug,
    pin::Pin,
    sync::{Arc, Weak},
    time::Duration,
};

use futures_util::future::BoxFuture;
use muster_mission::Pilot;

use crate::{Agent, Autopilot, Error, Flight, Manoeuvre, Platform, Telemetry, agent::Parts};

/// An aircraft with its sensors. Give one to [`Config::vehicle`](crate::Config::vehicle), and the agent bids for flights.
pub trait Vehicle: Debug + Send + Sync {
    fn platform(&self) -> Platform;

    /// Must not block. A height of 0 means that it is on the ground.
    fn telemetry(&self) -> Telemetry;

    /// How long ago the vehicle measured what [`Self::telemetry`] gives, or `None` if it has yet to. Must not block.
    fn telemetry_age(&self) -> Option<Duration> {
        Some(Duration::ZERO)
    }

    /// From a vehicle that takes each flight as a whole mission, and that a pilot starts.
    #[doc(hidden)]
    fn autopilot(&self) -> Option<Autopilot> {
        None
    }

    /// Flies one node, or its way home, taking off first if need be. An error is shown to the operator as the node's reason. On
    /// [`Order::Abort`](crate::Order::Abort) it should stop, publish what it has, and return any error. It is never called twice at once.
    fn fly<'a>(
        &'a self,
        agent: &'a Agent,
        flight: &'a Flight,
    ) -> Pin<Box<dyn Future<Output = Result<(), String>> + Send + 'a>>;
}

/// Flies a [`Vehicle`] for the layer below, which knows no [`Agent`] to give it.
pub(crate) struct VehiclePilot {
    pub(crate) vehicle: Arc<dyn Vehicle>,
    pub(crate) agent: Weak<Parts>,
}

impl Pilot for VehiclePilot {
    fn platform(&self) -> Platform {
        self.vehicle.platform()
    }

    fn telemetry(&self) -> Telemetry {
        self.vehicle.telemetry()
    }

    fn telemetry_age(&self) -> Option<Duration> {
        self.vehicle.telemetry_age()
    }

    fn autopilot(&self) -> Option<Autopilot> {
        self.vehicle.autopilot()
    }

    fn fly<'a>(&'a self, flight: &'a Flight) -> BoxFuture<'a, Result<(), String>> {
        Box::pin(async move {
            let agent = Agent(self.agent.upgrade().ok_or_else(|| Error::Stopped.to_string())?);
            if !matches!(flight.manoeuvre, Manoeuvre::Scan(_)) {
                return self.vehicle.fly(&agent, flight).await;
            }
            // What ROS 2 gives during a scan is its result too, and what it gave before is not.
            agent.seal_recording().await;
            let flown = self.vehicle.fly(&agent, flight).await;
            flight.publish_afterwards(async move { (agent.seal_recording().await, Ok(())) });
            flown
        })
    }
}
