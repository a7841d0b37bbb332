//! The map's projection, in which the world is a square from 0 to 1, eastwards and southwards, cut into tiles.

use std::f64::consts::{PI, TAU};

use muster_spatial::{LonLat, raster::Sheet};
pub(crate) use walkers::TileId;

/// A tile's side at its own zoom level.
pub(crate) const TILE_POINTS: f64 = 256.0;

pub(crate) fn project(place: LonLat) -> [f64; 2] {
    [place.lon / 360.0 + 0.5, 0.5 - place.lat.clamp(-89.0, 89.0).to_radians().tan().asinh() / TAU]
}

pub(crate) fn unproject([x, y]: [f64; 2]) -> LonLat {
    LonLat { lon: (x - 0.5) * 360.0, lat: (PI - y * TAU).sinh().atan().to_degrees() }
}

/// How many tiles a zoom level has along a side.
pub(crate) fn tiles_across(zoom: u8) -> f64 {
    f64::from(zoom).exp2()
}

/// The place that is these shares of the way across and down a tile.
pub(crate) fn place_in(tile: TileId, [across, down]: [f64; 2]) -> LonLat {
    unproject([f64::from(tile.x) + across, f64::from(tile.y) + down].map(|tiles| tiles / tiles_across(tile.zoom)))
}

/// The tile of a lower zoom level that a tile lies in.
pub(crate) fn above(tile: TileId, zoom: u8) -> TileId {
    TileId { x: tile.x >> (tile.zoom - zoom), y: tile.y >> (tile.zoom - zoom), zoom }
}

/// Where a tile starts within the one [`above`] it, and its side, as shares of that one's side.
pub(crate) fn part_of(tile: TileId, zoom: u8) -> ([f64; 2], f64) {
    let parts = 1u32 << (tile.zoom - zoom);
    ([tile.x, tile.y].map(|number| f64::from(number % parts) / f64::from(parts)), 1.0 / f64::from(parts))
}

/// The places of the pixels of a picture of a tile.
pub(crate) fn sheet(tile: TileId, pixels: usize) -> Sheet {
    let diagonal = (0..pixels).map(|pixel| place_in(tile, [(pixel as f64 + 0.5) / pixels as f64; 2]));
    let (lons, lats) = diagonal.map(|place| (place.lon, place.lat)).unzip();
    Sheet { lons, lats }
}
