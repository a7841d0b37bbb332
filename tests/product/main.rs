//! The whole product, as its users meet it. Ignored tests need the shared data, Xvfb or Python; `.ci/run` runs them.
#![allow(clippy::unwrap_used)]

mod bad_input;
mod clouds;
mod documents;
mod real_data;
mod regions;
#[cfg(feature = "gui")]
mod station;
mod support;
mod team;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
