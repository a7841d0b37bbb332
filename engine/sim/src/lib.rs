//! The simulated world, drones and radio links, built on the engine's public API.
//!
//! Only these are simulated. The agents that they drive are real, each with its own key, store and router.

mod demo;
mod drone;
mod radio;
mod town;
mod world;

pub use demo::{Demo, DemoLink};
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
}
