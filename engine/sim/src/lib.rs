//! The simulated world, drones and radio links, built on the engine's `Agent` and `Vehicle`.
//!
//! Only these are simulated. The agents that they drive are real, each with its own key, store and router.

mod camera;
pub mod case_study;
mod demo;
mod drone;
mod elevation;
mod gps;
mod lidar;
mod radio;
mod sky;
mod slide;
mod terrain;
mod town;
mod wind;
mod world;

pub use demo::{Demo, DemoLink, Setup};
pub use drone::{DEFAULT_TIME_FACTOR, Drone, Model};
pub use radio::{Link, Signal};
pub use world::{BaseMap, Ground, World};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Agent(#[from] muster_agent::Error),
    #[error(transparent)]
    Cloud(#[from] muster_spatial::cloud::CloudError),
    #[error("a simulated radio link could not be opened: {0}")]
    Link(#[from] std::io::Error),
    #[error("the simulated camera failed: {0}")]
    Camera(Box<dyn std::error::Error + Send + Sync>),
    #[error("the case study cannot go on: {0}")]
    CaseStudy(String),
}
