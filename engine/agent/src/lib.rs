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
mod aircraft;
mod api;
mod config;
#[doc(hidden)]
pub mod control;
mod importers;
mod links;
mod membership;
mod messages;
mod status;
mod vehicle;

// What a robot's program may rely on.
pub use agent::Agent;
pub use config::Config;
pub use muster_base::{Error, Event, Events, Result};
pub use muster_data::{
    DataFile, Dataset, DatasetKind, Dropped, Holding, Origin,
    sensors::{CameraFrame, CameraInfo, LidarConfig, LidarFrame, Position, Recording, Transformation},
    transfer::Fetch,
};
pub use muster_knowledge::{Annotation, Capabilities, Edit, Mark, MarkerKind, Stamp, sparql::Answer};
pub use muster_mission::{
    Flight, Manoeuvre, NodeStatus, Plan, Platform, Proposal, Scan, Task, TaskControl, TaskStatus,
};
pub use muster_net::TeamFile;
pub use muster_proto::{
    task::{Order, State as TaskState},
    wire::Telemetry,
};
pub use muster_query::{Ask, Reply, Unanswered};
pub use oxrdf::Term;
pub use status::{DocumentStatus, Peer, Status};
pub use vehicle::Vehicle;
// What only the station and the command line need. Like every item that is hidden from the docs, it may change.
#[doc(hidden)]
pub use {
    aircraft::AircraftLink,
    api::Member,
    importers::sort_sources,
    membership::leave_team,
    muster_base::{Draft, Failure, Remedy, clock::read_time},
    muster_data::{
        Area, Bundle, Bundled, Checked, CloudValue, Damage, DamageKind, Height, HeldCloud, Incident, Photo,
        REVIEWS_DOCUMENT, Repair, Reviews, coverage, dataset_query,
        import::{Imported, Source},
        matching::{Aligned, Alignment, Change, Changes, Compared, Figures},
        transfer::{Transfer, TransferControl, TransferState},
    },
    muster_knowledge::{
        ChronicleEntry, DeltaText, Find, Log, LogEntry, Moment,
        sparql::{AnswerFormat, syntax},
    },
    muster_links::{
        LinkStatus,
        marks::{Exchanged, ListedMark, MarkFile},
        mavlink::{Address as AircraftAddress, Profile as AircraftProfile},
        plans::{Aircraft, ExportedPlan, Firmware, PlanFormat, known_aircraft},
        tak::Server as TakServer,
    },
    muster_mission::{
        Camera, FlightReview, KeepOut, PlannedSortie, Reason, Recalled, SORTIES_DOCUMENT, SavedSortie, actions, tree,
    },
    muster_net::{OtherVersion, Traffic, Transport, is_panic_of_closed_router},
    muster_proto::{
        flight::{Activity, Autopilot, Cause, Condition, Hold, Step},
        members::Role,
        wire::GroundTeam,
    },
    muster_query::ViewSummary,
    muster_store::{Cell, Table},
    status::SyncCounters,
};
