//! Everything that can go wrong, in words for the person who asked. They name no command or flag: see [`Remedy`].

use std::path::{Path, PathBuf};

use crate::Remedy;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{}: {why}", path.display())]
    UnplacedBag { path: PathBuf, why: String },
    #[error("an agent is already running on {}", .0.display())]
    HomeInUse(PathBuf),
    #[error("{0}")]
    Store(String),
    #[error("{0}")]
    Network(String),
    #[error("no agent is running on {}", .0.display())]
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
    #[error("this is the last copy of {} that is known", .0.join(", "))]
    LastCopy(Vec<String>),
    #[error(transparent)]
    Cloud(#[from] muster_spatial::cloud::CloudError),
    #[error("the agent has stopped")]
    Stopped,
    /// Another error, with what would mend it. The documented API returns that error by itself.
    #[doc(hidden)]
    #[error("{0}")]
    WithRemedy(Box<Error>, Remedy),
}

#[doc(hidden)]
impl Error {
    /// Why a cloud has no position, if that is the fault. Importing it with another placement may then succeed.
    pub fn why_unplaced(&self) -> Option<String> {
        match self.inner() {
            Self::Cloud(error) => error.why_unplaced(),
            Self::UnplacedBag { why, .. } => Some(why.clone()),
            _ => None,
        }
    }

    pub fn with(self, remedy: Remedy) -> Self {
        Self::WithRemedy(Box::new(self.without_remedy()), remedy)
    }

    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::WithRemedy(_, remedy) => Some(remedy.clone()),
            Self::HomeInUse(_) => Some(Remedy::ChooseAnotherHome),
            Self::NotRunning(_) => Some(Remedy::StartAgent),
            Self::LastCopy(_) => Some(Remedy::DropLastCopy),
            Self::UnplacedBag { .. } => Some(Remedy::PlaceBag),
            Self::Cloud(error) => error.why_unplaced().map(|_| Remedy::PlaceCloud),
            _ => None,
        }
    }

    /// The error to match on, whether or not it has been given a remedy.
    pub fn inner(&self) -> &Self {
        if let Self::WithRemedy(error, _) = self { error } else { self }
    }

    pub fn without_remedy(self) -> Self {
        if let Self::WithRemedy(error, _) = self { *error } else { self }
    }

    /// Makes another error of this one's message, and keeps the remedy.
    pub fn reworded(self, reword: impl FnOnce(String) -> Self) -> Self {
        crate::Failure::from(self).into_error(reword)
    }

    pub fn in_file(self, path: &Path) -> Self {
        self.reworded(|cause| Self::file(path, cause))
    }

    /// For an error that there is no caller to return to. The log is given the error itself, and so its remedy.
    pub fn warn(&self) {
        tracing::warn!(error = self as &dyn std::error::Error);
    }

    /// The same, when the agent itself is in trouble.
    pub fn log(&self) {
        tracing::error!(error = self as &dyn std::error::Error);
    }

    pub fn refused(why: impl ToString) -> Self {
        Self::Refused(why.to_string())
    }

    /// Whether it is that of a sound file with no points in it.
    pub fn is_empty_cloud(&self) -> bool {
        matches!(self.inner(), Self::Cloud(error) if error.has_no_points())
    }

    pub fn out_of_time(limit: std::time::Duration) -> Self {
        Self::Limit(format!("the query was stopped at its time limit of {} s; ask for less", limit.as_secs_f32()))
    }

    pub fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        match error.as_database_error().and_then(|error| error.code()).as_deref() {
            // SQLite's codes for a full disk and for no room for its log's index, and PostgreSQL's.
            Some("13" | "4874" | "53100") => Self::Store("the store's disk is full".into()).with(Remedy::FreeSpace),
            // A quota or a limit on file size shows as a failed write.
            Some("778") => {
                Self::Store("the store cannot be written: its disk is full or failing".into()).with(Remedy::FreeSpace)
            }
            Some("11" | "26") => Self::Store(format!("the store is damaged: {error}")).with(Remedy::CheckStore),
            _ => Self::Store(format!("the store failed: {error}")),
        }
    }
}
