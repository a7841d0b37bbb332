//! A running Muster agent: its store, its share of the team's knowledge, and its links to the others.
//!
//! The station, the command line, the simulated drones and robots' own programs all use [`Agent`]. It needs tokio's
//! multi-threaded runtime.
//!
//! ```
//! # tokio::runtime::Runtime::new().unwrap().block_on(async {
//! # let folder = tempfile::tempdir().unwrap();
//! use muster_agent::{Agent, Answer, Config};
//!
//! let agent = Agent::start(Config::new(folder.path())).await?;
//! agent.update("notes", r#"INSERT DATA { <urn:bridge> rdfs:comment "closed" }"#).await?;
//! assert_eq!(agent.query(r#"ASK { ?place rdfs:comment "closed" }"#).await?, Answer::Boolean(true));
//! agent.stop().await;
//! # Ok::<_, muster_agent::Error>(()) }).unwrap();
//! ```

mod agent;
mod annotations;
mod buildings;
mod bundle;
mod calls;
mod capabilities;
mod check;
mod clock;
mod clouds;
mod config;
#[doc(hidden)]
pub mod control;
mod cot;
mod datasets;
mod documents;
mod draft;
mod endpoint;
mod error;
mod geoid;
mod home;
mod net;
mod program;
mod random;
mod rdf;
mod remote;
mod robot;
mod ros;
mod sensors;
mod space;
mod status;
mod store;
mod sync;
mod tasks;
mod team;
mod team_file;
mod transfer;
mod views;
mod watch;

// What a robot's program may rely on.
pub use agent::Agent;
pub use annotations::{Annotation, Mark, MarkerKind, Stamp};
pub use capabilities::Capabilities;
pub use config::Config;
pub use datasets::{DataFile, Dataset, DatasetKind, Holding, Origin};
pub use documents::Edit;
pub use error::{Error, Result};
pub use muster_proto::{
    task::{Order, State as TaskState},
    wire::Telemetry,
};
pub use oxigraph::model::Term;
pub use rdf::{Answer, Ask};
pub use remote::{Reply, Unanswered};
pub use sensors::{CameraFrame, CameraInfo, LidarConfig, LidarFrame, Position, Recording, Transformation};
pub use space::Dropped;
pub use status::{DocumentStatus, Peer, Status};
pub use tasks::{
    Flight, Manoeuvre, NodeStatus, Plan, Platform, Proposal, Scan, Task, TaskControl, TaskStatus, Vehicle,
};
pub use team_file::TeamFile;
pub use transfer::Fetch;

// What only the station and the command line need. Like every item that is hidden from the docs, it may change.
#[doc(hidden)]
pub use self::{
    bundle::{Bundle, Bundled},
    check::{Checked, Damage, DamageKind, Repair},
    clouds::CloudValue,
    datasets::{HeldCloud, Imported, Photo, Source, dataset_query},
    documents::{DeltaText, Log, LogEntry},
    net::Traffic,
    rdf::{AnswerFormat, syntax},
    status::SyncCounters,
    store::{Cell, Table},
    tasks::{Aircraft, tree},
    team_file::Transport,
    transfer::{Transfer, TransferControl, TransferState},
};
