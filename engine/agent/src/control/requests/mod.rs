//! What the command line can ask of an agent. Each request is a type, with a type for its reply.
//!
//! Paths must be absolute, since the agent may run in another folder.

mod coverage;
mod datasets;
mod documents;
mod flight;
mod marks;
mod matching;
mod queries;
mod tasks;
mod team;
mod upkeep;

pub use coverage::*;
pub use datasets::*;
pub use documents::*;
pub use flight::*;
pub use marks::*;
pub use matching::*;
pub use queries::*;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
pub use tasks::*;
pub use team::*;
pub use upkeep::*;

use crate::{Agent, Error, Result};

/// Takes the share of the work that is done, from 0 to 1.
pub type Report<'a> = &'a mut (dyn FnMut(f32) + Send);

pub trait Request: Listed + Serialize + Send {
    type Reply: Serialize + DeserializeOwned + Send + 'static;

    fn run(self, agent: &Agent, report: Report<'_>) -> impl Future<Output = Result<Self::Reply>> + Send;
}

/// Implemented by the list below, so that no request can be left out of it.
pub trait Listed {
    const NAME: &str;
}

macro_rules! requests {
    ($($request:ident,)*) => {
        $(impl Listed for $request { const NAME: &str = stringify!($request); })*

        /// A request as it arrives, under its name.
        #[derive(Deserialize)]
        pub(super) enum AnyRequest {
            $($request(Box<$request>),)*
        }

        impl AnyRequest {
            pub(super) async fn run(self, agent: &Agent, report: Report<'_>) -> Result<Value> {
                let reply = match self {
                    $(Self::$request(request) => serde_json::to_value(request.run(agent, report).await?),)*
                };
                reply.map_err(Error::refused)
            }
        }
    };
}

requests! {
    Import, Datasets, FetchDatasets, Export, Derive, CloudFromLidar, ChangeIncident, GetCoverage, GetHeight,
    Align, Compare,
    Update, DocCreate, DocSubscribe, DocImport, DocExport, DocLog, DocShow, Chronicle,
    Query, Sql, ViewList, ViewAdd, ViewRemove,
    TaskPlan, TaskStart, TaskExport, TaskList, TaskShow, TaskAwaitResults, TaskSteer,
    Recall, DeclareLanded, ChangeZones, Sorties, Marks,
    Members, GetStatus, Check, DropDatasets, BundleWrite, BundleRead,
}
