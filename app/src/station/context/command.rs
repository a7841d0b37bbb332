//! What one feature may ask of another, or of the window. A feature's own commands are a [`Message`] in its module.

use std::{path::PathBuf, sync::Arc};

use muster_agent::{Dataset, Find, MarkerKind, Task, tree::Sensor};
use muster_spatial::{Bounds, LonLat, Region, cloud::Cloud};

use super::{Dialog, OnPath, Past, RunningJob, SaveRequest, Selection, TeamChange, View};

/// Every feature hears these, and acts on those that concern it.
pub(crate) enum Command {
    Select(Selection),
    SetRegion(Option<Region>),
    /// Brings a place into view on the map and in 3D.
    GoTo(Bounds),
    /// Goes to a typed position, and marks it.
    GoToPosition(LonLat),
    /// Shows the map as it was, or with `None` as it is.
    LookBack(Option<Past>),
    /// Runs the query on a document as it was at a revision.
    QueryAt {
        doc: String,
        revision: String,
    },
    ShowRevision {
        doc: String,
        revision: String,
    },
    Fetch {
        datasets: Vec<String>,
        region_only: bool,
    },
    /// Plans a task that gets data for a region, and fetches nothing outside it.
    PlanCover(Region),
    /// Plans a task that searches a region again, however well it is covered.
    PlanScan(Region),
    /// Has the region's coverage counted by what this sensor gives.
    SearchWith(Sensor),
    /// Offers a task's flights as files for a pilot.
    SaveAsMissions(Box<Task>),
    /// Shows a task that has just been approved, by its id.
    FollowTask(String),
    PlaceMarker(MarkerKind, LonLat),
    /// Places a marker for what has been found in a photo, and leaves the selection as it is.
    MarkFind {
        kind: MarkerKind,
        place: LonLat,
        note: String,
        find: Find,
    },
    /// Places a marker with this name, and leaves the selection as it is.
    MarkPlace(String, LonLat),
    /// Draws these clouds as they would lie once lined up, and the others as they do. With `None` the preview is over.
    Preview(Option<Arc<Vec<Dataset>>>),
    /// Offers the 3D view the clouds in a query's results: for each row that has any, its index and their parts.
    ShowCutOuts(Arc<Vec<(usize, Vec<Cloud>)>>),
    OpenFiles(Vec<PathBuf>),
    /// Asks the operator for one file to read.
    AskForFile {
        title: &'static str,
        icon: &'static str,
        read: OnPath,
    },
    AskWhereToSave(SaveRequest),
}

/// The shell carries these out.
pub(crate) enum WindowCommand {
    /// Brings a view into sight, even if another is enlarged or the drawer is closed.
    Reveal(View),
    /// Puts a view in front of the other tabs in its group, and opens nothing.
    BringForward(View),
    /// Shows a view of the place beside the other, unless the operator has chosen between them.
    Offer(View),
    /// Opens a dialog in front of any other.
    OpenDialog(Box<dyn Dialog>),
    /// Opens a dialog once the others are closed.
    QueueDialog(Box<dyn Dialog>),
    CloseDialog,
    /// A notice fades by itself.
    Notice(String),
    /// An alarm stays until it is dismissed.
    Alarm(String),
    /// Dismisses the notice or the alarm with this text.
    Dismiss(String),
    ShowProgress(RunningJob),
    Restart(TeamChange),
}

/// Which part of [`Shared`] has just changed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Change {
    Team,
    Datasets,
    Selection,
    Region,
}
