//! GeoTIFF, and COG, whose overviews are made anew.

use std::{ops::Range, path::Path};

use jiff::{Timestamp, civil::Date, tz::TimeZone};
use rayon::prelude::*;
use tiff::tags::Tag;

use super::{
    bands::{Bands, OddHeights},
    chunks::{Block, Image, Window},
    position,
    tags::Tags,
};
use crate::{
    Datum,
    capture::{Capture, CaptureSource},
    cloud::{CloudError, Placement},
    crs::{FOOT_M, US_FOOT_M},
    raster::{BuiltRaster, Cell, Grid, TILE, Tile, TileSink, pyramid},
    text::counted,
};

const SIDE: usize = TILE as usize;
/// With more of its cells above the highest peak, a band holds something other than heights.
const MOST_TOO_HIGH: f64 = 0.01;

/// The image, with what tells its gaps.
struct Pixels<'a> {
    image: &'a Image,
    mask: Option<Image>,
}

pub(super) fn read(
    path: &Path,
    placement: &Placement,
    datum: Option<Datum>,
    sink: TileSink<'_>,
) -> Result<BuiltRaster, CloudError> {
    let all = Tags::all_in(path)?;
    let tags = &all[0];
    let image = Image::new(path, tags)?;
    let grid = position::grid(path, tags, image.size, placement)?;
    let pixels = Pixels { mask: mask(path, &all, &image)?, image: &image };
    let bands = Bands::new(&image, tags, pixels.mask.is_some())?;
    let says_heights =
        datum.is_some() || grid.crs.datum() != Datum::Unknown || tags.band_note("unittype").and_then(unit_m).is_some();
    let mut built = if bands.are_heights(says_heights) {
        let origin_m = if let Placement::Origin(_, height) = placement { *height } else { 0.0 };
        let crs = datum.map_or(grid.crs.clone(), |datum| grid.crs.clone().with_datum(datum));
        read_heights(Grid { crs, ..grid }, &pixels, &bands, tags, origin_m, sink)?
    } else {
        let white = bands.white()?;
        let mut built = pixels.build(grid, |bytes| bands.colours(bytes, white), sink)?;
        if white > 255.0 {
            built.warnings.push(format!("its colours of {} bits are kept as 8", (white + 1.0).log2()));
        }
        built
    };
    built.warnings.extend(bands.left_out());
    let pages = all[1..].iter().filter(|other| !other.is_overview() && !other.is_mask()).count();
    if pages > 0 {
        built.warnings.push(format!("left out: {} after the first", counted(pages, "page")));
    }
    built.captured = tags
        .text(Tag::DateTime)
        .and_then(file_time)
        .and_then(|time| Capture::believable(time, CaptureSource::FileDate));
    Ok(built)
}

/// The mask in the file, or else that in a `.msk` file beside it.
fn mask(path: &Path, all: &[Tags], image: &Image) -> Result<Option<Image>, CloudError> {
    let beside = path.with_added_extension("msk");
    let mask = match all.iter().find(|tags| tags.is_mask() && !tags.is_overview()) {
        Some(tags) => Image::new(path, tags)?,
        None if beside.is_file() => Tags::all_in(&beside)
            .and_then(|all| Image::new(&beside, &all[0]))
            .map_err(|error| error.in_file(&beside))?,
        None => return Ok(None),
    };
    if mask.size != image.size || mask.bands != 1 || mask.bits > 8 {
        return Err(CloudError::Damaged("its mask does not fit it".into()));
    }
    Ok(Some(mask))
}

/// A time with no zone counts from the start of its day, so that it errs towards older.
fn file_time(text: &str) -> Option<Timestamp> {
    let zoned = Timestamp::strptime("%Y:%m:%d %H:%M:%S%:z", text.trim()).ok();
    zoned.or_else(|| {
        TimeZone::UTC.to_timestamp(Date::strptime("%Y:%m:%d", text.get(..10)?.replace('-', ":")).ok()?.into()).ok()
    })
}

fn unit_m(name: &str) -> Option<f64> {
    match name.to_lowercase().replace(['_', '-'], " ").as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "dm" | "decimetre" | "decimeter" => Some(0.1),
        "cm" | "centimetre" | "centimeter" => Some(0.01),
        "mm" | "millimetre" | "millimeter" => Some(0.001),
        "ft" | "foot" | "feet" | "international foot" => Some(FOOT_M),
        "us survey foot" | "us survey feet" | "ftus" | "us ft" | "foot us" => Some(US_FOOT_M),
        _ => None,
    }
}

fn read_heights(
    grid: Grid,
    pixels: &Pixels<'_>,
    bands: &Bands<'_>,
    tags: &Tags,
    origin_m: f64,
    sink: TileSink<'_>,
) -> Result<BuiltRaster, CloudError> {
    let no_heights =
        |why: String| CloudError::Unsuited(format!("its one band is neither heights nor a picture of 8 bits: {why}"));
    let named = tags.band_note("unittype").filter(|name| !name.is_empty() && *name != "unknown");
    let named = named.map(|name| unit_m(name).ok_or_else(|| no_heights(format!("its unit is {name}")))).transpose()?;
    let is_stated = named.is_some() || grid.crs.datum() != Datum::Unknown || position::keys(tags).has_unit_of_heights();
    let unit = named.unwrap_or(grid.crs.metres_per_z_unit());
    let note = |role, usual| tags.band_note(role).and_then(|text| text.parse().ok()).unwrap_or(usual);
    let to_metres = [note("scale", 1.0) * unit, note("offset", 0.0) * unit + origin_m];
    let (odd, cells) = (OddHeights::default(), f64::from(grid.size[0]) * f64::from(grid.size[1]));
    let built = pixels.build(
        Grid { crs: grid.crs.clone().with_z_unit(1.0), ..grid },
        |bytes| bands.heights(bytes, to_metres, &odd),
        sink,
    );
    let [gaps, too_high] = [odd.gaps, odd.too_high].map(|count| count.into_inner());
    if too_high as f64 > MOST_TOO_HIGH * cells {
        return Err(no_heights("its numbers are higher than any mountain".into()));
    }
    let mut built = built?;
    if gaps + too_high > 0 {
        built
            .warnings
            .push(format!("taken as gaps: {} whose number is no height on Earth", counted(gaps + too_high, "cell")));
    }
    if !is_stated && unit != 1.0 {
        built.warnings.push("it names no unit for its heights, so they are taken to be in feet, like its map".into());
    }
    if !is_stated && built.z_range_m.is_some_and(|[low, high]| -1.0 <= low && low < high && high <= 1.0) {
        built.warnings.push(
            "its numbers are taken as heights, but all lie between -1 and 1, as those of a vegetation index do".into(),
        );
    }
    Ok(built)
}

impl Pixels<'_> {
    fn build<C: Cell>(
        &self,
        grid: Grid,
        convert: impl Fn(&[u8]) -> Vec<C> + Sync,
        sink: TileSink<'_>,
    ) -> Result<BuiltRaster, CloudError> {
        let mut window = Window::new(self.image);
        let mut mask = self.mask.as_ref().map(Window::new);
        let next_row = |row: u32| {
            let rows = row as usize * SIDE..((row as usize + 1) * SIDE).min(self.image.size[1]);
            window.move_to(&rows, &convert)?;
            if let Some(mask) = &mut mask {
                mask.move_to(&rows, <[u8]>::to_vec)?;
            }
            let tile = |column: usize| {
                let columns = column * SIDE..(column + 1) * SIDE;
                let mut cells = gathered(&window.blocks, &columns, &rows, C::UNKNOWN)?;
                if let Some(mask) = &mask {
                    let shown = gathered(&mask.blocks, &columns, &rows, 0)?;
                    for (cell, _) in cells.iter_mut().zip(shown).filter(|(_, shown)| *shown == 0) {
                        *cell = C::UNKNOWN;
                    }
                }
                Some(Tile { cells }).filter(|tile| !tile.is_empty())
            };
            Ok((0..self.image.size[0].div_ceil(SIDE)).into_par_iter().map(tile).collect())
        };
        pyramid::build(grid, next_row, sink)
    }
}

/// A tile's cells, from the blocks that reach into it. `None` if none does.
fn gathered<T: Copy>(blocks: &[Block<T>], columns: &Range<usize>, rows: &Range<usize>, gap: T) -> Option<Vec<T>> {
    let common = |a: &Range<usize>, b: &Range<usize>| a.start.max(b.start)..a.end.min(b.end);
    let mut cells = None;
    for block in blocks {
        let across = common(&block.columns, columns);
        for row in common(&block.rows, rows).filter(|_| !across.is_empty()) {
            let start = (row - rows.start) * SIDE + across.start - columns.start;
            cells.get_or_insert_with(|| vec![gap; SIDE * SIDE])[start..][..across.len()]
                .copy_from_slice(block.part(row, &across));
        }
    }
    cells
}
