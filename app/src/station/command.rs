//! Everything that the operator can ask for. Views queue these, and never change the station's state themselves.

use std::path::PathBuf;

use eframe::egui::Rect;
use muster_agent::{TeamFile, TransferControl};
use muster_sim::Signal;
use muster_spatial::{Bounds, LonLat, Region, cloud::Placement};

use super::{
    backend::Outlook,
    coordinates::Notation,
    dialogs::Dialog,
    layout::Pane,
    map::Tool,
    marks::MarkCommand,
    model::{Layer, Past, Selection},
    query::QueryCommand,
    scene::Wish,
    tasks::TaskCommand,
};

pub(super) enum Command {
    Select(Selection),
    Reveal(Pane),
    /// Gives one view the whole space, or with `None` brings the others back.
    Enlarge(Option<Pane>),
    ResetArrangement,
    /// Opens a dialog, or with `None` closes it.
    Show(Option<Dialog>),
    SetTool(Tool),
    SetRegion(Option<Region>),
    UndoRegion,
    RedoRegion,
    Mark(MarkCommand),
    /// Shows the map as it was, or with `None` as it is.
    LookBack(Option<Past>),
    Query(QueryCommand),
    Task(TaskCommand),
    Fetch {
        datasets: Vec<String>,
        region_only: bool,
    },
    ControlTransfer(u64, TransferControl),
    /// Brings a place into view on the map and in 3D.
    GoTo(Bounds),
    /// Goes to a typed position, and marks it.
    Seek(LonLat),
    WantPatches(Vec<Wish>),
    WantFromAbove(Outlook),
    /// Makes a point cloud of a dataset of lidar frames.
    BuildCloud(String),
    /// Removes a dataset's bytes from this station.
    Free {
        dataset: String,
        even_the_last_copy: bool,
    },
    SetVisible(String, bool),
    Tick(String, bool),
    /// Saves the ticked datasets as a new one: whole, or their part in the region.
    Derive {
        name: String,
        subset: bool,
    },
    File(FileCommand),
    /// Saves this part of the window as a picture.
    Snapshot(Rect, PathBuf),
    /// Shows a document's revisions: this agent's copy, or in the demo every agent's.
    WatchHistory {
        doc: String,
        whole_team: bool,
    },
    /// Sets one of the demo's links, by its number.
    SetSignal(usize, Signal),
    /// Starts the agent again, or another in its place.
    Restart(Change),
    Warn(String),
    /// By its text, or with `None` all of them.
    DismissNotice(Option<String>),
    CancelJob(tokio::task::Id),
    SetNotation(Notation),
    SetLayer(Layer, bool),
    SetScale(f32),
    SetTileUrl(Option<String>),
    RemoveBaseMap(PathBuf),
    CloseHint,
    ToggleTheme,
    Quit,
}

pub(super) enum FileCommand {
    /// Reads a folder for the file chooser.
    List(PathBuf),
    Open(Vec<PathBuf>),
    /// Imports a cloud that did not say where it is.
    Place(PathBuf, Placement),
    /// Reads a team file, and offers to join.
    ReadTeam(PathBuf),
    /// Asks first if there is such a file.
    Save(Output, PathBuf),
    Write(Output, PathBuf),
}

/// What can be saved to a file.
#[derive(Clone, PartialEq)]
pub(super) enum Output {
    Clouds,
    Region,
    Picture,
    Results,
    Task,
    /// The draft's flights, for QGroundControl.
    FlightPlan,
    Bundle,
    /// A new team's file, by the team's name.
    Team(String),
}

pub(super) enum Change {
    Demo,
    LeaveDemo,
    /// With a team to join, an address to connect to, or both.
    Network(Option<TeamFile>, Option<String>),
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

impl From<FileCommand> for Command {
    fn from(command: FileCommand) -> Self {
        Self::File(command)
    }
}
