//! The whole product, as its users meet it. Ignored tests need the shared data, root, Xvfb, Python or PostgreSQL; `.ci/run` runs them.
#![allow(clippy::unwrap_used)]

mod admission;
mod alignment;
mod annotations;
mod asking;
mod bad_input;
mod bags;
#[cfg(feature = "gui")]
mod base_maps;
mod bundles;
mod changes;
mod chronicle;
mod cloud_files;
mod clouds;
mod conformance;
mod coordinates;
mod cot;
mod coverage;
mod crashes;
mod dji;
mod documents;
mod e57_files;
mod events;
mod example;
mod faults;
#[cfg(unix)]
mod flight;
mod footprints;
mod geotiff;
mod heights;
#[cfg(target_os = "linux")]
mod hosts;
mod landscapes;
mod large_clouds;
mod las_faults;
mod left_out;
mod limits;
mod mark_files;
mod mavlink;
mod members;
mod misbehaviour;
mod mutations;
#[cfg(target_os = "linux")]
mod networks;
mod old_homes;
#[cfg(feature = "gui")]
mod operator;
mod photo_review;
mod photos;
mod plans;
mod postgres;
#[cfg(unix)]
mod puppet;
mod rasters;
mod real_data;
mod regions;
mod released;
mod remedies;
mod rogue;
mod ros_robot;
mod saved_present;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod screen;
mod sensors;
mod simulated_drones;
#[cfg(feature = "gui")]
mod station;
#[cfg(feature = "gui")]
mod station_aircraft;
#[cfg(feature = "gui")]
mod station_arrangement;
#[cfg(feature = "gui")]
mod station_changes;
#[cfg(feature = "gui")]
mod station_flights;
#[cfg(feature = "gui")]
mod station_ground;
#[cfg(feature = "gui")]
mod station_incident;
mod station_layers;
#[cfg(feature = "gui")]
mod station_place;
#[cfg(feature = "gui")]
mod station_queries;
#[cfg(feature = "gui")]
mod station_shell;
#[cfg(feature = "gui")]
mod station_tasks;
mod support;
mod survey;
mod tak;
mod tasks;
mod team;
mod terrain;
mod upkeep;
#[cfg(feature = "gui")]
mod vector_maps;
#[cfg(unix)]
mod vehicle;
#[cfg(feature = "gui")]
mod walkthroughs;
mod watch;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
