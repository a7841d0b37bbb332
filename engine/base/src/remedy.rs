//! What would mend an error. The engine knows which step that is; a user interface knows how its user takes it.

use serde::{Deserialize, Serialize};

use crate::Error;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Remedy {
    ChooseAnotherHome,
    StartAgent,

    AllowUnencrypted,
    JoinTeamOrAllowAnyone,
    ChooseAnotherPort,
    CreateTeam,
    LeaveTeam,
    /// Use the home that holds the team file, or give this one the file.
    GiveTeamFile,
    /// Make a new team, since the old one's file is in the wrong hands.
    ReplaceTeam,

    GiveDatabaseUrl,
    FreeSpace,
    CheckStore,
    RepairStore,
    SaveWhatIsLeft,
    WriteBundle,

    ListAgents,
    ListDatasets,
    ListDocuments,
    ListMembers,
    ListRevisions,
    ListSorties,
    ListTasks,
    ListViews,
    ListZones,

    /// With the dataset's name.
    Fetch(String),
    DropLastCopy,
    ImportDocument,
    PlaceBag,
    PlaceCloud,
    UseAsRegion,
    ImportMarks,
    /// Name the files with which a TAK server is known, and knows its client.
    GiveCertificates,

    GiveTakeOffPlace,
    ChooseDrone,
    /// Name the dataset that a cloud is to be lined up with.
    ChooseTarget,
    ChooseWhomToRelease,
}

/// An error's message and remedy. Unlike the error, it can be copied, and sent to another process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub message: String,
    pub remedy: Option<Remedy>,
}

impl Failure {
    pub fn into_error(self, variant: impl FnOnce(String) -> Error) -> Error {
        let error = variant(self.message);
        match self.remedy {
            Some(remedy) => error.with(remedy),
            None => error,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { message: error.to_string(), remedy: error.remedy() }
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { message, remedy: None }
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}
