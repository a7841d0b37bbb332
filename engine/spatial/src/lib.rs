//! Regions, coordinate systems, photos, rasters, and point clouds as files and as patches.
//!
//! Three frames occur here. [`LonLat`] is WGS84. A cloud's own coordinates are plain `[f64; 3]`, always beside their
//! [`Crs`]. [`LocalFrame`] gives metres east and north of a place, for drawing and flying.

#[doc(hidden)]
pub mod base_map;
#[doc(hidden)]
pub mod capture;
pub mod cloud;
#[doc(hidden)]
pub mod coordinates;
mod crs;
#[doc(hidden)]
pub mod draft;
#[doc(hidden)]
pub mod flight;
mod frame;
#[doc(hidden)]
pub mod geoid;
#[doc(hidden)]
pub mod matching;
#[doc(hidden)]
pub mod photo;
#[doc(hidden)]
pub mod raster;
mod region;
#[doc(hidden)]
pub mod survey;
#[doc(hidden)]
pub mod text;

pub use crs::{Crs, CrsError};
pub use frame::{Bounds, LocalFrame, LonLat};
pub use region::{Region, RegionError};

#[doc(hidden)]
pub use self::{
    cloud::guarded,
    crs::{Datum, Projector},
    region::{Features, named},
};
