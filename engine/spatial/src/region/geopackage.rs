//! Regions from a GeoPackage (OGC 12-128): the outlines in all its tables of features.

use std::path::Path;

use geo::{Coord, LineString, Polygon};
use rusqlite::Connection;

use super::{
    RegionError,
    read::{MAX_NESTING, unreadable},
    shapes::Shapes,
};
use crate::{Crs, CrsError, text::listed};

pub(super) const SIGNATURE: &[u8] = b"SQLite format 3\0";

/// They must be tables: a view could compute for ever.
const TABLES: &str = "SELECT lower(name) FROM sqlite_master WHERE type = 'table'";
const LAYERS: &str = "SELECT table_name, column_name, srs_id, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) ORDER BY table_name";
const CONTENTS: &str = "SELECT table_name FROM gpkg_contents ORDER BY table_name";

struct Layer {
    table: String,
    column: String,
    /// `None` if it is undefined.
    crs: Option<Result<Crs, CrsError>>,
}

fn invalid(cause: impl std::fmt::Display) -> RegionError {
    unreadable("as a GeoPackage", cause)
}

/// `path` is where the bytes are from. A program that has the file open keeps its latest edits in a log beside it.
pub(super) fn read(bytes: &[u8], path: Option<&Path>) -> Result<Shapes, RegionError> {
    // SQLite writes beside the file that it reads, so it gets a copy.
    let copied = || {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("copy"), bytes)?;
        let log = path.map(|path| format!("{}-wal", path.display())).filter(|log| Path::new(log).is_file());
        log.map(|log| std::fs::copy(log, folder.path().join("copy-wal"))).transpose()?;
        Ok::<_, std::io::Error>(folder)
    };
    let folder =
        copied().map_err(|cause| RegionError::Unreadable(format!("no copy of it can be made to read: {cause}")))?;
    let database = Connection::open(folder.path().join("copy")).map_err(invalid)?;
    database.pragma_update(None, "trusted_schema", false).map_err(invalid)?;
    let tables = names(&database, TABLES).map_err(invalid)?;
    let is_table = |name: &str| tables.contains(&name.to_lowercase());
    if !["gpkg_contents", "gpkg_spatial_ref_sys"].into_iter().all(is_table) {
        return Err(invalid("it is an SQLite file without a GeoPackage's tables"));
    }
    let mut layers = if is_table("gpkg_geometry_columns") { layers(&database).map_err(invalid)? } else { Vec::new() };
    layers.retain(|layer| is_table(&layer.table));
    let mut unread = names(&database, CONTENTS).map_err(invalid)?;
    unread.retain(|name| layers.iter().all(|layer| !layer.table.eq_ignore_ascii_case(name)));

    let (mut shapes, mut unplaced, mut unplaced_names) = (Shapes::default(), Shapes::default(), Vec::new());
    for layer in layers {
        let in_layer =
            |cause: &dyn std::fmt::Display| RegionError::Unreadable(format!("layer {}: {cause}", layer.table));
        let own = shapes_in(&database, &layer).map_err(|cause| in_layer(&cause))?;
        match &layer.crs {
            _ if !own.has_outlines() => shapes.extend(own),
            Some(Ok(crs)) => shapes.extend(own.reprojected(crs).map_err(|cause| in_layer(&cause))?),
            Some(Err(cause)) => return Err(in_layer(cause)),
            None => {
                unplaced.extend(own);
                unplaced_names.push(layer.table);
            }
        }
    }
    if !unplaced_names.is_empty() {
        let names = listed(unplaced_names);
        if shapes.has_outlines() || !unplaced.are_in_degrees() {
            shapes.warnings.push(format!("layers with no coordinate system left out: {names}"));
        } else {
            shapes.extend(unplaced);
            shapes.warnings.push(format!("layers with no coordinate system taken to be in WGS84: {names}"));
        }
    }
    if !unread.is_empty() {
        shapes.warnings.push(format!("layers that are not tables of features left out: {}", listed(unread)));
    }
    Ok(shapes)
}

fn names(database: &Connection, query: &str) -> rusqlite::Result<Vec<String>> {
    database.prepare(query)?.query_map([], |row| row.get(0))?.collect()
}

fn layers(database: &Connection) -> rusqlite::Result<Vec<Layer>> {
    let layer = |row: &rusqlite::Row<'_>| {
        let (id, authority): (i64, Option<String>) = (row.get(2)?, row.get(3)?);
        let (code, definition): (Option<i64>, Option<String>) = (row.get(4)?, row.get(5)?);
        let code = code.filter(|_| authority.is_some_and(|name| name.eq_ignore_ascii_case("EPSG")));
        let coded = code.and_then(|code| Crs::from_epsg(code.try_into().ok()?).ok());
        let definition = definition.unwrap_or_default();
        // GDAL saves a layer that has no system with a local one.
        let is_defined = id > 0 && !definition.starts_with("LOCAL_CS");
        let crs = is_defined.then(|| coded.map_or_else(|| Crs::from_wkt(&definition), Ok));
        Ok(Layer { table: row.get(0)?, column: row.get(1)?, crs })
    };
    database.prepare(LAYERS)?.query_map([], layer)?.collect()
}

fn shapes_in(database: &Connection, layer: &Layer) -> Result<Shapes, RegionError> {
    let [table, column] = [&layer.table, &layer.column].map(|name| name.replace('"', "\"\""));
    let mut statement = database.prepare(&format!(r#"SELECT "{table}"."{column}" FROM "{table}""#)).map_err(invalid)?;
    let mut shapes = Shapes::default();
    for blob in statement.query_map([], |row| row.get::<_, Option<Vec<u8>>>(0)).map_err(invalid)? {
        match blob.map_err(invalid)? {
            Some(blob) => add_blob(&blob, &mut shapes).ok_or_else(|| invalid("a geometry is damaged"))?,
            None => shapes.note("shapeless feature"),
        }
    }
    Ok(shapes)
}

/// A header with a box of one of several sizes, and then well-known binary.
fn add_blob(blob: &[u8], shapes: &mut Shapes) -> Option<()> {
    let [b'G', b'P', _version, flags, ..] = *blob else { return None };
    let box_numbers = *[0, 4, 6, 6, 8].get(usize::from(flags >> 1 & 7))?;
    let mut binary = Binary { bytes: blob.get(8 + 8 * box_numbers..)?, little_endian: true, numbers_per_point: 2 };
    binary.add_geometry(shapes, 0).map(drop)
}

/// The part of some well-known binary that is still to be read.
struct Binary<'a> {
    bytes: &'a [u8],
    little_endian: bool,
    numbers_per_point: u32,
}

impl Binary<'_> {
    /// Least significant first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = self.bytes.split_off(..N)?.try_into().ok()?;
        if !self.little_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn count(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn point(&mut self) -> Option<Coord> {
        let [x, y] = [self.take()?, self.take()?].map(f64::from_le_bytes);
        for _ in 2..self.numbers_per_point {
            self.take::<8>()?;
        }
        Some(Coord { x, y })
    }

    fn line(&mut self) -> Option<LineString> {
        (0..self.count()?).map(|_| self.point().filter(|at| at.x.is_finite() && at.y.is_finite())).collect()
    }

    /// False after a curve, which is not read, and so hides whatever follows it.
    fn add_geometry(&mut self, shapes: &mut Shapes, depth: usize) -> Option<bool> {
        self.little_endian = self.take()? == [1];
        // The thousands say whether points have a height, a measure or both. Older writers use the two highest bits.
        let code = self.count()?;
        let plain = code & 0xffff;
        self.numbers_per_point = 2 + (plain / 1000).min(3).count_ones() + (code >> 30).count_ones();
        match plain % 1000 {
            1 => self.point().map(|_| shapes.note("point"))?,
            2 => shapes.add_line(self.line()?),
            3 => {
                let mut rings = (0..self.count()?).map(|_| self.line()).collect::<Option<Vec<_>>>()?.into_iter();
                shapes.polygons.push(Polygon::new(rings.next().unwrap_or_else(LineString::empty), rings.collect()));
            }
            // Lists of points, lines, polygons, anything, curves and surfaces.
            4..=7 | 11 | 12 if depth < MAX_NESTING => {
                for _ in 0..self.count()? {
                    if !self.add_geometry(shapes, depth + 1)? {
                        return Some(false);
                    }
                }
            }
            _ => {
                shapes.note("curved shape");
                return Some(false);
            }
        }
        Some(true)
    }
}
