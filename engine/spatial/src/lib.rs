//! Regions, coordinate systems, photos, and point clouds as files and as patches.
//!
//! Three frames occur here. [`LonLat`] is WGS84. A cloud's own coordinates are plain `[f64; 3]`, always beside their
//! [`Crs`]. [`LocalFrame`] gives metres east and north of a place, for drawing and flying.

pub mod cloud;
mod crs;
mod draft;
mod frame;
pub mod photo;
mod region;
pub mod survey;
pub mod text;

#[doc(hidden)]
pub use cloud::guarded;
pub use crs::{Crs, CrsError, Projector};
pub use frame::{Bounds, LocalFrame, LonLat};
pub use region::{Region, RegionError};
