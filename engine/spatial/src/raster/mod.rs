//! Orthophotos and elevation models. A raster keeps its own grid, and is cut into a pyramid of tiles.
//!
//! The faults of its files are those of a cloud's, so the errors here are [`CloudError`](crate::cloud::CloudError)s.

mod cell;
mod codec;
mod footprint;
mod grid;
mod index;
mod mosaic;
mod pyramid;
mod read;
mod sheet;
mod surface;
mod target;
mod write;

pub use cell::{Cell, Colour, Tile};
pub(crate) use footprint::borders;
pub use grid::{Grid, Placed, TILE, TileKey};
pub use index::{RasterIndex, Values};
pub use mosaic::{Layer, Mosaic, Sample, Sampler, Terrain};
pub use pyramid::{BuiltRaster, TileSink, build_heights};
pub use read::{RasterFile, is_raster_file};
pub use sheet::{ContourLabel, Contours, Sheet};
pub use surface::Surface;
pub use target::Target;
