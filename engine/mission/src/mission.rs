//! The handle through which tasks are planned, delegated, run and watched.

use std::sync::{Arc, Weak};

use muster_base::Announcer;
use muster_data::{Datasets, transfer::Transfers};
use muster_knowledge::{Capabilities, Knowledge, Sightings};
use muster_net::{Calls, Connection};
use muster_query::Queries;
use muster_store::Store;
use parking_lot::Mutex;

use crate::{
    Pilot,
    actions::{Action, ReceiveData, SendData, TestIf},
    document::Cache,
    flight::ZoneCache,
    flying::Aircraft,
    orders::Orders,
    progress::Progress,
};

/// What a [`Mission`] is given.
pub struct MissionParts {
    pub knowledge: Arc<Knowledge>,
    pub store: Store,
    pub datasets: Datasets,
    pub transfers: Arc<Transfers>,
    pub queries: Queries,
    pub connection: Connection,
    pub calls: Arc<Calls>,
    pub sightings: Arc<Sightings>,
    pub announcer: Announcer,
    /// `None` for an agent with no vehicle.
    pub pilot: Option<Box<dyn Pilot>>,
}

pub struct Mission {
    /// For work that outlasts the request that began it.
    pub(crate) own: Weak<Self>,
    pub(crate) knowledge: Arc<Knowledge>,
    pub(crate) store: Store,
    pub(crate) datasets: Datasets,
    pub(crate) transfers: Arc<Transfers>,
    pub(crate) queries: Queries,
    pub(crate) connection: Connection,
    pub(crate) calls: Arc<Calls>,
    pub(crate) sightings: Arc<Sightings>,
    pub(crate) announcer: Announcer,
    pub(crate) aircraft: Option<Aircraft>,
    pub(crate) orders: Orders,
    pub(crate) zone_cache: Mutex<ZoneCache>,
    pub(crate) progress: Arc<Progress>,
    pub(crate) cache: Mutex<Cache>,
}

impl Mission {
    pub fn new(parts: MissionParts) -> Arc<Self> {
        Arc::new_cyclic(|own| Self {
            own: own.clone(),
            progress: Arc::new(Progress::new(parts.connection.clone(), parts.announcer.clone())),
            cache: Mutex::default(),
            zone_cache: Mutex::default(),
            orders: Orders::default(),
            aircraft: parts.pilot.map(|pilot| Aircraft::new(pilot, &parts.knowledge)),
            knowledge: parts.knowledge,
            store: parts.store,
            datasets: parts.datasets,
            transfers: parts.transfers,
            queries: parts.queries,
            connection: parts.connection,
            calls: parts.calls,
            sightings: parts.sightings,
            announcer: parts.announcer,
        })
    }

    /// What this agent can do.
    pub fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        capabilities.actions = [SendData::NAME, ReceiveData::NAME, TestIf::NAME].map(String::from).into();
        let Some(platform) = self.aircraft.as_ref().map(|aircraft| aircraft.pilot.platform()) else {
            return capabilities;
        };
        let can_fly = |action: &Action| action.leg().is_some_and(|leg| !leg.scans() || !platform.sensors.is_empty());
        capabilities.actions.extend(Action::blanks().into_iter().filter(can_fly).map(|action| action.name().into()));
        capabilities.max_speed_m_per_s = Some(platform.max_speed_m_per_s);
        capabilities.endurance_secs = Some(platform.endurance_secs);
        capabilities.sensor_range_m = Some(platform.sensor_range_m);
        capabilities.time_factor = Some(platform.time_factor);
        capabilities.sensors = platform.sensors;
        capabilities.platform = Some(platform.name);
        capabilities
    }
}
