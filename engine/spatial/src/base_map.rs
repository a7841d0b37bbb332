//! What an MBTiles or a PMTiles file says of the ground that it covers. The station reads their tiles.

use std::{io::Read, path::Path};

use rusqlite::{Connection, OpenFlags};

use crate::Bounds;

pub const EXTENSIONS: &[&str] = &["mbtiles", "pmtiles"];
const PMTILES_HEADER_BYTES: u64 = 127;
const WORLD: [f64; 4] = [-180.0, -85.0, 180.0, 85.0];

/// The whole world, if the file does not say. An error tells why it is no base map.
pub fn bounds(path: &Path) -> Result<Bounds, String> {
    let mut header = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(PMTILES_HEADER_BYTES).read_to_end(&mut header).and(path.metadata()));
    let length = read.map_err(|cause| crate::cloud::CloudError::from(cause).to_string())?.len();
    let sides = if header.starts_with(b"SQLite format 3\0") {
        mbtiles(path).map_err(|cause| format!("its tiles cannot be read: {cause}"))?
    } else if header.starts_with(b"PMTiles\x03") {
        Some(pmtiles(&header, length).ok_or("the file is truncated; copy it again")?)
    } else {
        return Err("it is neither an MBTiles nor a PMTiles file".into());
    };
    let is_sound = |it: &Bounds| {
        it.south < it.north && it.west != it.east && it.corners().iter().all(|corner| corner.is_on_earth())
    };
    Ok(sides.map(Bounds::from).filter(is_sound).unwrap_or(WORLD.into()))
}

fn mbtiles(path: &Path) -> rusqlite::Result<Option<[f64; 4]>> {
    let file = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    file.query_row("SELECT length(tile_data) FROM tiles LIMIT 1", [], |_| Ok(()))?;
    let text: String =
        file.query_row("SELECT value FROM metadata WHERE name = 'bounds'", [], |row| row.get(0)).unwrap_or_default();
    Ok(Vec::from_iter(text.split(',').filter_map(|side| side.trim().parse().ok())).try_into().ok())
}

fn pmtiles(header: &[u8], length: u64) -> Option<[f64; 4]> {
    let [offset, bytes] = [56, 64].map(|at| Some(u64::from_le_bytes(*header.get(at..)?.first_chunk()?)));
    let sides = header
        .get(102..118)
        .filter(|_| offset.zip(bytes).is_some_and(|(offset, bytes)| offset.saturating_add(bytes) <= length))?;
    Vec::from_iter(sides.as_chunks().0.iter().map(|side| f64::from(i32::from_le_bytes(*side)) / 1e7)).try_into().ok()
}
