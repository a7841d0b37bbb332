//! The whole product, as its users meet it. Ignored tests need the shared data, Xvfb or Python; `.ci/run` runs them.
#![allow(clippy::unwrap_used)]

mod bad_input;
mod clouds;
mod documents;
#[cfg(feature = "gui")]
mod operator;
mod real_data;
mod regions;
#[cfg(feature = "gui")]
mod station;
#[cfg(feature = "gui")]
mod station_tasks;
mod support;
mod survey;
mod tasks;
mod team;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
