//! What features share: the state that more than one of them reads, the commands that pass between them, and the means
//! to run a job.

mod catalogue;
mod command;
mod dialog;
mod differences;
mod drawing;
mod feature;
mod files;
pub(crate) mod ground;
mod jobs;
mod listener;
pub(crate) mod menu;
mod message;
mod overlay;
mod preferences;
mod profile;
mod selection;
mod shared;
mod team;
mod tiles;
mod update;

pub(crate) use catalogue::{Catalogue, KnownDataset};
pub(crate) use command::{Change, Command, WindowCommand};
pub(crate) use dialog::{Dialog, Question};
pub(crate) use differences::Differences;
pub(crate) use drawing::Cx;
pub(crate) use feature::{Feature, Features, Slot, View, Zone};
pub(crate) use files::{FileReader, OnPath, Opened, SaveRequest, has_extension};
pub(crate) use ground::{HeldGround, ShownGround};
pub(crate) use jobs::{Job, JobSlot, Jobs, Progress, RunningJob};
pub(crate) use listener::TeamEvents;
pub(crate) use menu::{Menu, MenuItem};
pub(crate) use message::{Envelope, Message};
pub(crate) use overlay::{DRONES_LAYER, Layer, Level, MapOverlay, PlaceRequest, SceneOverlay};
pub(crate) use preferences::Preferences;
pub(crate) use profile::Profiler;
pub(crate) use selection::Selection;
pub(crate) use shared::{AROUND_M, Covered, Heads, Options, Past, Shared};
pub use team::Team;
pub(crate) use team::{TeamChange, TeamSnapshot, position};
pub(crate) use tiles::{MapTile, TileLayer, TileStore, Wanted};
pub(crate) use update::Update;
