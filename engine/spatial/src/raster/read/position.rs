//! Where a TIFF image lies: by its GeoTIFF tags, or by the files beside it.

use std::path::Path;

use tiff::tags::Tag;

use super::tags::Tags;
use crate::{
    Crs,
    cloud::{CloudError, Placement},
    crs::raster_keys::RasterKeys,
    raster::Grid,
    text,
};

const MAX_WORLD_FILE_BYTES: u64 = 4096;
const MAX_NOTES_BYTES: u64 = 16 << 20;

pub(super) fn keys(tags: &Tags) -> RasterKeys {
    RasterKeys {
        directory: tags.integers(Tag::GeoKeyDirectoryTag).into_iter().map(|number| number as u16).collect(),
        numbers: tags.numbers(Tag::GeoDoubleParamsTag),
        text: tags.text(Tag::GeoAsciiParamsTag).unwrap_or_default().to_owned(),
    }
}

/// The outer corner of the first cell, a step across, and a step down.
type Steps = [[f64; 2]; 3];

fn from_middle([middle, across, down]: Steps) -> Steps {
    [[0, 1].map(|axis| middle[axis] - (across[axis] + down[axis]) / 2.0), across, down]
}

fn tagged(tags: &Tags, keys: &RasterKeys) -> Option<Steps> {
    let [matrix, ties, scale] =
        [Tag::ModelTransformationTag, Tag::ModelTiepointTag, Tag::ModelPixelScaleTag].map(|tag| tags.numbers(tag));
    let steps = match (&matrix[..], &ties[..], &scale[..]) {
        (_, &[column, row, _, x, y, ..], &[width, height, ..]) if width != 0.0 && height != 0.0 => {
            [[x - column * width, y + row * height], [width, 0.0], [0.0, -height]]
        }
        (&[a, b, _, x, d, e, _, y, ..], ..) => [[x, y], [a, d], [b, e]],
        _ => return None,
    };
    Some(if keys.places_middles() { from_middle(steps) } else { steps })
}

fn world_file(path: &Path) -> Result<Option<Steps>, CloudError> {
    let mut names = ["tfw", "TFW", "tifw", "tiffw", "wld"].into_iter().map(|end| path.with_extension(end));
    let Some(name) = names.find(|name| name.is_file()) else { return Ok(None) };
    let text = text::decode_lossy(&text::read_file(&name, MAX_WORLD_FILE_BYTES)?).replace(',', ".");
    match text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().as_deref() {
        Ok(&[a, d, b, e, x, y]) => Ok(Some(from_middle([[x, y], [a, d], [b, e]]))),
        _ => Err(CloudError::Unsuited(format!("its world file, {}, is not six numbers", name.display()))),
    }
}

/// From a `.prj` file, or from the `.aux.xml` file in which GDAL and ArcGIS keep what the tags do not hold.
fn crs_beside(path: &Path) -> Result<Option<Crs>, CloudError> {
    if let Some(crs) = Crs::beside(path)? {
        return Ok(Some(crs));
    }
    let Ok(bytes) = text::read_file(&path.with_added_extension("aux.xml"), MAX_NOTES_BYTES) else { return Ok(None) };
    let notes = text::decode_lossy(&bytes);
    let wkt = notes.split_once("<SRS").and_then(|(_, rest)| rest.split_once('>')?.1.split('<').next());
    Ok(wkt.map(|wkt| Crs::from_wkt(&wkt.replace("&quot;", "\"").replace("&amp;", "&"))).transpose()?)
}

pub(super) fn grid(path: &Path, tags: &Tags, size: [usize; 2], placement: &Placement) -> Result<Grid, CloudError> {
    let keys = keys(tags);
    let steps = match tagged(tags, &keys) {
        Some(steps) => Some(steps),
        None => world_file(path)?,
    };
    let Some([origin, across, down]) = steps else {
        return Err(CloudError::Unsuited(match tags.numbers(Tag::ModelTiepointTag).len() {
            0..=6 => "it has no position: it is a plain TIFF, with no GeoTIFF tags or world file to place it. Export it from the mapping program as a GeoTIFF",
            _ => "it has no position but some control points; warp it to a map projection first",
        }.into()));
    };
    let crs = match placement {
        Placement::Crs(crs) if crs.datum() != crate::Datum::Unknown => crs.clone(),
        Placement::Crs(crs) => keys.with_heights(crs.clone()),
        Placement::Origin(place, _) => Crs::local(*place)?,
        Placement::AsDeclared => match keys.crs()? {
            Some(crs) => crs,
            None => crs_beside(path)?.ok_or(CloudError::Unplaced("it has no coordinate system".into()))?,
        },
    };
    let grid = Grid { crs, origin, across, down, size: size.map(|cells| cells as u32) };
    grid.check()?;
    if matches!(placement, Placement::AsDeclared)
        && !grid.crs.serves(&grid.crs.projector()?, grid.coordinates(grid.middle()))
    {
        let name = grid.crs.name();
        return Err(CloudError::Unplaced(format!(
            "its coordinate system, {name}, would put it far outside the area that the system is for"
        )));
    }
    if grid.placed()?.surrounds_a_pole() {
        return Err(CloudError::Unsuited(
            "it surrounds a pole, where no footprint can be drawn; cut it in parts".into(),
        ));
    }
    Ok(grid)
}
