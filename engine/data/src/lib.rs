//! Datasets: bulk sensor data, whose descriptions reach everyone and whose bytes move on request.
//!
//! This crate is internal to the engine; programs use `muster-agent`.

mod bundle;
mod check;
mod cloud_value;
pub mod coverage;
mod datasets;
pub mod import;
mod incident;
mod kind;
pub mod matching;
mod mosaics;
pub mod sensors;
mod summary;
pub mod transfer;

pub use bundle::{Bundle, Bundled};
pub use check::{Checked, Checker, Damage, DamageKind, Repair};
pub use cloud_value::CloudValue;
pub use datasets::{
    DataFile, Dataset, Datasets, Description, Dropped, HeldCloud, Holding, Origin, Photo, dataset_query,
    reviews::{REVIEWS_DOCUMENT, Reviews},
};
pub use incident::Incident;
pub use kind::DatasetKind;
pub use mosaics::{Area, Height};
pub use summary::describe;
