//! Everything that can go wrong, in words for the person who asked.

use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

pub(crate) const FREE_SPACE: &str = "free some space, as with `muster drop DATASET`";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{}: {why}; say where its world frame starts with --origin LON,LAT,ALT", path.display())]
    UnplacedBag { path: PathBuf, why: String },
    #[error("an agent is already running on {}; stop it, or choose another --home", .0.display())]
    HomeInUse(PathBuf),
    #[error("{0}")]
    Store(String),
    #[error("{0}")]
    Network(String),
    #[error("no agent is running on {}; start one with `muster agent`, or open the station", .0.display())]
    NotRunning(PathBuf),
    #[error("SPARQL syntax error at line {line}, column {column}: {cause}")]
    Syntax { line: usize, column: usize, cause: String },
    /// The request names something that is not there, or asks for what cannot be done.
    #[error("{0}")]
    Refused(String),
    /// A query took too long, or gave too much.
    #[error("{0}")]
    Limit(String),
    #[error("cannot fetch {dataset}: {cause}")]
    Transfer { dataset: String, cause: String },
    /// With the names of the datasets.
    #[error("this is the last copy of {} that is known; to lose it for good, pass --force", .0.join(", "))]
    LastCopy(Vec<String>),
    #[error(transparent)]
    Cloud(#[from] muster_spatial::cloud::CloudError),
    #[error("the agent has stopped")]
    Stopped,
}

impl Error {
    /// Why a cloud has no position, if that is the fault. Importing it with another placement may then succeed.
    #[doc(hidden)]
    pub fn why_unplaced(&self) -> Option<String> {
        match self {
            Self::Cloud(error) => error.why_unplaced(),
            Self::UnplacedBag { why, .. } => Some(why.clone()),
            _ => None,
        }
    }

    pub(crate) fn refused(why: impl ToString) -> Self {
        Self::Refused(why.to_string())
    }

    pub(crate) fn out_of_time(limit: std::time::Duration) -> Self {
        Self::Limit(format!("the query was stopped at its time limit of {} s; ask for less", limit.as_secs_f32()))
    }

    pub(crate) fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(match error.as_database_error().and_then(|error| error.code()).as_deref() {
            // SQLite's codes for a full disk and for no room for its log's index, and PostgreSQL's.
            Some("13" | "4874" | "53100") => format!("the store's disk is full; {FREE_SPACE}"),
            // A quota or a limit on file size shows as a failed write.
            Some("778") => format!("the store cannot be written: its disk is full or failing; {FREE_SPACE}"),
            Some("11" | "26") => format!("the store is damaged: {error}; `muster check` says more"),
            _ => format!("the store failed: {error}"),
        })
    }
}

/// Awaits `work`. `None` if it panics, which has then been reported on standard error.
pub(crate) async fn contained<T>(work: impl Future<Output = T>) -> Option<T> {
    futures_util::FutureExt::catch_unwind(std::panic::AssertUnwindSafe(work)).await.ok()
}

/// Runs slow work off the async threads. A panic in it fails that request alone.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::refused(format_args!("internal error: {error}")))?
}
