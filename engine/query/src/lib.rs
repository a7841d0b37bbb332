//! SPARQL beyond the documents: views of SQL tables, point clouds as values, queries to other agents, and the endpoint.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod clouds;
mod endpoint;
mod queries;
mod remote;
mod views;

pub use endpoint::Endpoint;
pub use queries::{Ask, Queries};
pub use remote::{Question, Reply, Unanswered};
pub use views::{ViewSummary, Views};
