//! Reading GeoTIFF and SRTM files.

mod bands;
mod chunks;
mod compression;
mod geotiff;
mod hgt;
mod position;
mod tags;

use std::path::{Path, PathBuf};

use super::{BuiltRaster, TileSink};
use crate::{
    Datum,
    cloud::{CloudError, Placement, on_own_threads},
};

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    endings.iter().any(|ending| name.ends_with(ending))
}

const TIFF_ENDINGS: &[&str] = &[".tif", ".tiff", ".gtiff", ".geotiff", ".cog", ".btf"];

/// This goes by its name, or by the names in a zip file.
pub fn is_raster_file(path: &Path) -> bool {
    let is_zipped = || has_ending(path, &[".zip"]) && hgt::entries(path).is_ok_and(|(tiles, _)| !tiles.is_empty());
    !path.is_dir()
        && (has_ending(path, TIFF_ENDINGS) || has_ending(path, &[".hgt", ".hgt.gz", ".hgt.zip"]) || is_zipped())
}

/// One raster in a file.
#[derive(Clone)]
pub struct RasterFile {
    path: PathBuf,
    /// In a zip file, its name there.
    entry: Option<String>,
    warnings: Vec<String>,
}

impl RasterFile {
    /// A zip file may hold several.
    pub fn all_in(path: &Path) -> Result<Vec<Self>, CloudError> {
        let whole = Self { path: path.to_owned(), entry: None, warnings: Vec::new() };
        if !has_ending(path, &[".zip"]) {
            return Ok(vec![whole]);
        }
        let (tiles, others) = hgt::entries(path).map_err(|error| error.in_file(path))?;
        if tiles.is_empty() {
            return Err(CloudError::Unsuited("it holds no .hgt file".into()).in_file(path));
        }
        let warnings = Vec::from_iter(
            (!others.is_empty()).then(|| format!("other files left out: {}", crate::text::listed(others))),
        );
        Ok(tiles
            .into_iter()
            .map(|name| Self { entry: Some(name), warnings: warnings.clone(), ..whole.clone() })
            .collect())
    }

    /// Its file's name, without the endings of its format.
    pub fn name(&self) -> String {
        let name = self.entry.as_ref().map_or(self.path.as_path(), Path::new);
        let name = if has_ending(name, &[".gz"]) { name.file_stem().map_or(name, Path::new) } else { name };
        name.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Reads and cuts it, with a row of tiles in memory at a time. `datum` overrides the file's.
    pub fn read(
        &self,
        placement: &Placement,
        datum: Option<Datum>,
        sink: TileSink<'_>,
    ) -> Result<BuiltRaster, CloudError> {
        let built = on_own_threads(|| match has_ending(&self.path, TIFF_ENDINGS) {
            true => geotiff::read(&self.path, placement, datum, sink),
            false => hgt::read(self, placement, datum, sink),
        });
        let mut built = built.map_err(|error| error.in_file(&self.path))?;
        built.warnings.extend_from_slice(&self.warnings);
        Ok(built)
    }
}
