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

pub use agent::Agent;
pub use annotations::{Annotation, Mark, MarkerKind, Stamp};
pub use bundle::{Bundle, Bundled};
pub use capabilities::Capabilities;
pub use check::{Checked, Damage, DamageKind, Repair};
pub use clouds::CloudValue;
pub use config::Config;
pub use datasets::{
    DataFile, Dataset, DatasetKind, HeldCloud, Holding, Imported, Origin, Photo, Source, dataset_query,
};
pub use documents::{DeltaText, Edit, Log, LogEntry};
pub use error::{Error, Result};
pub use muster_proto::{
    task::{Order, State as TaskState},
    wire::Telemetry,
};
pub use net::Traffic;
pub use oxigraph::model::Term;
#[doc(hidden)]
pub use rdf::syntax;
pub use rdf::{Answer, AnswerFormat, Ask};
pub use remote::{Reply, Unanswered};
pub use sensors::{CameraFrame, CameraInfo, LidarConfig, LidarFrame, Position, Recording, Transformation};
pub use space::Dropped;
pub use status::{DocumentStatus, Peer, Status, SyncCounters};
pub use store::{Cell, Table};
#[doc(hidden)]
pub use tasks::tree;
pub use tasks::{
    Aircraft, Flight, Manoeuvre, NodeStatus, Plan, Platform, Proposal, Scan, Task, TaskControl, TaskStatus, Vehicle,
};
pub use team_file::{TeamFile, Transport};
pub use transfer::{Fetch, Transfer, TransferControl, TransferState};
