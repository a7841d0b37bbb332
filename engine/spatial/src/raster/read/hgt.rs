//! SRTM's tiles: a square of big-endian 16-bit heights over one degree, which only the file's name places.

use std::{fs::File, io::Read, path::Path};

use super::{RasterFile, has_ending};
use crate::{
    Crs, Datum,
    cloud::{CloudError, Placement},
    raster::{BuiltRaster, Grid, TileSink, build_heights},
};

/// Columns and rows: posts at 3 and at 1 seconds of arc, and at 1 by 2 as in the far north.
const SIZES: [[u32; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];
const MAX_BYTES: u64 = 2 * 3601 * 3601;
const VOID: i16 = i16::MIN;

fn damaged(cause: impl ToString) -> CloudError {
    CloudError::Damaged(cause.to_string())
}

/// The names of the tiles in a zip file, and of its other files.
pub(super) fn entries(path: &Path) -> Result<(Vec<String>, Vec<String>), CloudError> {
    let mut archive = zip::ZipArchive::new(File::open(path)?).map_err(damaged)?;
    let mut names = Vec::new();
    for number in 0..archive.len() {
        names.push(archive.by_index_raw(number).map_err(damaged)?.name().map_err(damaged)?.into_owned());
    }
    names.retain(|name| !name.ends_with('/') && !name.starts_with("__MACOSX/"));
    Ok(names.into_iter().partition(|name| has_ending(Path::new(name), &[".hgt"])))
}

/// The longitude and the latitude of the south-west post, from a name such as `N46E007`.
fn corner(name: &str) -> Option<[f64; 2]> {
    let degrees = |text: &[u8], [positive, negative]: [u8; 2]| {
        let sign = [(positive, 1.0), (negative, -1.0)].into_iter().find(|(letter, _)| *letter == text[0])?.1;
        let digits = text[1..].iter().map(|digit| digit.is_ascii_digit().then(|| f64::from(digit - b'0')));
        Some(sign * digits.into_iter().try_fold(0.0, |number, digit| Some(10.0 * number + digit?))?)
    };
    let upper = name.to_ascii_uppercase();
    let mut found = upper
        .as_bytes()
        .windows(7)
        .filter_map(|text| Some([degrees(&text[3..], *b"EW")?, degrees(&text[..3], *b"NS")?]));
    found.find(|[lon, lat]| (-180.0..180.0).contains(lon) && (-90.0..90.0).contains(lat))
}

fn contents(file: &RasterFile) -> Result<Vec<u8>, CloudError> {
    let (mut opened, mut bytes) = (File::open(&file.path)?, Vec::new());
    let mut read = |source: &mut dyn Read| source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(damaged);
    match &file.entry {
        Some(name) => read(&mut zip::ZipArchive::new(opened).map_err(damaged)?.by_name(name).map_err(damaged)?)?,
        None if has_ending(&file.path, &[".gz"]) => read(&mut flate2::read::GzDecoder::new(opened))?,
        None => read(&mut opened)?,
    };
    Ok(bytes)
}

pub(super) fn read(
    file: &RasterFile,
    placement: &Placement,
    datum: Option<Datum>,
    sink: TileSink<'_>,
) -> Result<BuiltRaster, CloudError> {
    let bytes = contents(file)?;
    if bytes.is_empty() {
        return Err(CloudError::EmptyFile);
    }
    let Some([west, south]) = corner(&file.name()) else {
        return Err(CloudError::Unsuited(
            "only its name places an SRTM tile, and this one says no position; give it back a name such as N46E007.hgt"
                .into(),
        ));
    };
    let Some(size) = SIZES.into_iter().find(|[columns, rows]| bytes.len() == 2 * (columns * rows) as usize) else {
        return Err(CloudError::Truncated(
            "an SRTM tile has 1201 by 1201 or 3601 by 3601 heights of two bytes, and this is of another size".into(),
        ));
    };
    let cell = size.map(|posts| 1.0 / f64::from(posts - 1));
    let crs: Crs = "EPSG:4326+5773".parse()?;
    let grid = Grid::upright(
        datum.map_or(crs.clone(), |datum| crs.with_datum(datum)),
        [west - cell[0] / 2.0, south + 1.0 + cell[1] / 2.0],
        cell,
        size,
    );
    let posts = bytes.as_chunks().0;
    let height = |[column, row]: [u32; 2]| {
        Some(i16::from_be_bytes(posts[(row * size[0] + column) as usize])).filter(|it| *it != VOID).map(f32::from)
    };
    let mut built = build_heights(grid, &height, sink)?;
    if built.z_range_m.is_some_and(|[low, high]| low < -12_000.0 || high > 9_500.0) {
        return Err(CloudError::Unsuited(
            "its numbers are no heights on Earth; an SRTM tile has them big-endian".into(),
        ));
    }
    if !matches!(placement, Placement::AsDeclared) {
        built
            .warnings
            .push("an SRTM tile is placed by its name, so the system or the origin that was given is not used".into());
    }
    Ok(built)
}
