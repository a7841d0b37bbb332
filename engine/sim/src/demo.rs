//! The demo's team: the operator and three drones, each pair joined by a simulated radio link.

use std::{path::Path, sync::Arc, time::Duration};

use muster_agent::{Agent, Config, Holding, Origin};
use muster_spatial::capture::{Capture, CaptureSource};
use tokio::task::JoinSet;

use crate::{
    DEFAULT_TIME_FACTOR, Drone, Error, Link, Model, Signal, World, camera, elevation,
    gps::{self, ScanError},
    lidar::Pass,
    wind,
};

const NAMES: [&str; 4] = ["OP", "UAV0", "UAV1", "UAV2"];

/// What each drone has scanned already, as fractions of the world. The east is left.
const FIRST_SCANS: [(&str, [f64; 2], [f64; 2]); 3] = [
    ("West", [-0.01, -0.01], [0.36, 1.01]),
    ("North", [0.36, 0.5], [0.7, 1.01]),
    ("South", [0.36, -0.01], [0.86, 0.5]),
];

/// With GPS errors, each of those reaches this much further, so that no gap opens between them.
const OVERLAP_M: f64 = 6.0;
const INCIDENT_AGE: Duration = Duration::from_secs(2 * 3600);
const SURVEY_AGE: Duration = Duration::from_secs(400 * 24 * 3600);

/// Which aircraft each drone is.
const MODELS: [Model; 3] = [Model::Matrice600, Model::Matrice100, Model::Matrice600];

#[derive(Clone, Copy)]
pub struct Setup {
    /// Whether the demo is for the paper's case study, whose drones start with no data and publish nothing but clouds.
    pub case_study: bool,
    /// Whether there is an incident, and the operator has a survey from before it.
    pub has_past: bool,
    /// Whether each drone's clouds have its own GPS error, and noise.
    pub has_errors: bool,
    pub time_factor: f64,
    /// How every link starts.
    pub signal: Signal,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            case_study: false,
            has_past: true,
            has_errors: true,
            time_factor: DEFAULT_TIME_FACTOR,
            signal: Signal::GOOD,
        }
    }
}

pub struct DemoLink {
    pub ends: [&'static str; 2],
    pub link: Link,
}

pub struct Demo {
    world: Arc<World>,
    setup: Setup,
    /// The operator first.
    agents: Vec<Agent>,
    links: Vec<DemoLink>,
    drones: tokio::sync::Mutex<JoinSet<()>>,
}

impl Demo {
    /// The document in which the drones keep their wind readings.
    pub const WEATHER: &str = "weather";
    /// The name of the cloud from before the incident.
    pub const SURVEY: &str = "Old survey";

    /// Starts the agents, in homes under `folder` that are named after them.
    pub async fn start(folder: &Path, world: World, setup: Setup) -> Result<Self, Error> {
        let mut demo =
            Self { world: Arc::new(world), setup, agents: Vec::new(), links: Vec::new(), drones: Default::default() };
        for name in NAMES {
            if let Err(error) = demo.join(folder, name).await {
                demo.stop().await;
                return Err(error);
            }
        }
        for (number, agent) in demo.agents[1..].iter().enumerate() {
            demo.drones.get_mut().spawn(wind::log(agent.clone(), number as u64));
        }
        Ok(demo)
    }

    async fn join(&mut self, folder: &Path, name: &'static str) -> Result<(), Error> {
        let mut config = Config::new(folder.join(name));
        config.name = Some(name.into());
        if let Some(number) = self.agents.len().checked_sub(1) {
            // Each is based near its first scan, and the paper's run from east to west.
            let from_west = if self.setup.case_study { MODELS.len() - 1 - number } else { number };
            let home = self.world.site_place(0.15 + 0.3 * from_west as f64, 0.05, [0.0, 1.0]);
            let drone = Drone::new(self.world.clone(), MODELS[number], self.setup.time_factor).based_at(home);
            let drone = if self.setup.has_errors { drone.with_errors_of(name) } else { drone };
            config.vehicle = Some(if self.setup.case_study { drone.clouds_only() } else { drone }.start());
        }
        for (other, other_name) in self.agents.iter().zip(NAMES) {
            let link = Link::open(&other.addresses()[0], self.setup.signal).await?;
            config.connect.push(link.address());
            self.links.push(DemoLink { ends: [other_name, name], link });
        }
        self.agents.push(Agent::start(config).await?);
        Ok(())
    }

    /// Gives the operator an elevation model and the town's buildings, and each drone a scan of a different part of the
    /// world, with pictures of the victims there. The past, if there is one, comes too. An agent that has these already gains nothing.
    pub async fn hand_out_scans(&self) -> Result<(), Error> {
        if self.setup.has_past && self.operator().incident().is_none() {
            self.operator().start_incident("Earthquake", Capture::scanned_now().time - INCIDENT_AGE).await?;
        }
        elevation::hand_out(self.operator(), self.world.clone()).await?;
        if let Some(buildings) = self.world.buildings.clone() {
            let mut origin = Origin::default();
            origin.simulated = true;
            self.operator().add_buildings("Town map", buildings.into_bytes(), &origin).await?;
        }
        for (agent, (name, south_west, north_east)) in self.agents[1..].iter().zip(FIRST_SCANS) {
            let photos = format!("{name} photos");
            let known = agent.datasets(None, None).await?;
            let lacks = |name: &str| known.iter().all(|dataset| dataset.name != name || dataset.held != Holding::Whole);
            let (area, mut origin) = (self.world.part(south_west, north_east), Origin::default());
            let error = self.setup.has_errors.then(|| ScanError::of(agent.name(), &self.world));
            let area = if error.is_some() { area.widened(OVERLAP_M) } else { area };
            let cloud = tokio::task::block_in_place(|| gps::scanned(&self.world, error, &area, &area))?;
            origin.simulated = true;
            origin.area = Some(area.clone());
            origin.captured = Some(Capture::scanned_now());
            if !cloud.is_empty() && lacks(name) {
                agent.add_cloud(name, cloud, &origin).await?;
            }
            if lacks(&photos) {
                let (pass, in_sight) = (Pass::now(40.0, 10.0, 100.0), |place| area.contains(place));
                camera::report_victims(agent, &self.world, &photos, pass, in_sight).await.map_err(Error::Camera)?;
            }
        }
        if self.setup.has_past && self.operator().dataset(Self::SURVEY).await.is_err() {
            let mut origin = Origin::default();
            origin.simulated = true;
            origin.captured =
                Some(Capture { time: Capture::scanned_now().time - SURVEY_AGE, source: CaptureSource::Given });
            let survey = tokio::task::block_in_place(|| self.world.old_survey())?;
            self.operator().add_cloud(Self::SURVEY, survey, &origin).await?;
        }
        Ok(())
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    /// Sets every link that ends at an agent.
    pub fn set_links_of(&self, agent: &str, signal: Signal) {
        self.links.iter().filter(|link| link.ends.contains(&agent)).for_each(|link| link.link.set_signal(signal));
    }

    pub fn operator(&self) -> &Agent {
        &self.agents[0]
    }

    /// The operator first.
    pub fn agents(&self) -> &[Agent] {
        &self.agents
    }

    pub fn links(&self) -> &[DemoLink] {
        &self.links
    }

    pub async fn stop(&self) {
        self.drones.lock().await.shutdown().await;
        // A zenoh router that is closing may panic if it hears another close just then.
        self.links.iter().for_each(|link| link.link.set_signal(Signal::Silent));
        for agent in &self.agents {
            agent.stop().await;
        }
    }
}
