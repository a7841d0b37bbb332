//! Everything that the operator can ask for. Views queue these, and never change the station's state themselves.

use std::path::PathBuf;

use muster_agent::TransferControl;
use muster_sim::Signal;
use muster_spatial::{Bounds, Region};

use super::{coordinates::Notation, layout::Pane, model::Selection, query::QueryCommand, tasks::TaskCommand};

pub(super) enum Command {
    Select(Selection),
    Reveal(Pane),
    /// Gives one view the whole space, or with `None` brings the others back.
    Enlarge(Option<Pane>),
    SetRegion(Option<Region>),
    Query(QueryCommand),
    Fetch {
        datasets: Vec<String>,
        region_only: bool,
    },
    ControlTransfer(u64, TransferControl),
    /// Brings a place into view on the map and in 3D.
    GoTo(Bounds),
    /// Makes a point cloud of a dataset of lidar frames.
    BuildCloud(String),
    SetVisible(String, bool),
    Tick(String, bool),
    /// Saves the ticked datasets as a new one: whole, or their part in the region.
    Derive {
        name: String,
        subset: bool,
    },
    Task(TaskCommand),
    Open(Vec<PathBuf>),
    /// Shows a document's revisions: this agent's copy, or in the demo every agent's.
    WatchHistory {
        doc: String,
        whole_team: bool,
    },
    /// Sets one of the demo's links, by its number.
    SetSignal(usize, Signal),
    Warn(String),
    DismissNotice(usize),
    SetNotation(Notation),
    ToggleTheme,
}

impl From<TaskCommand> for Command {
    fn from(command: TaskCommand) -> Self {
        Self::Task(command)
    }
}

impl From<QueryCommand> for Command {
    fn from(command: QueryCommand) -> Self {
        Self::Query(command)
    }
}
