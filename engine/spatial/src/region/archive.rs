//! Regions from a zip file: a KMZ, zipped shapefiles, or other region files.

use std::{
    collections::BTreeMap,
    io::{Cursor, Read},
};

use super::{
    RegionError,
    read::{self, MAX_FILE_BYTES, Shapes, unreadable},
    shapefile,
};
use crate::{Crs, text};

const TEXTS: [&str; 5] = ["kml", "geojson", "gpx", "wkt", "plan"];

/// The files that matter, by stem and extension in lower case.
fn unpack(bytes: &[u8]) -> Result<BTreeMap<(String, String), Vec<u8>>, RegionError> {
    let broken = |cause: &dyn std::fmt::Display| unreadable("as a zip or KMZ file", cause);
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| broken(&cause))?;
    let (mut files, mut room) = (BTreeMap::new(), MAX_FILE_BYTES);
    for index in 0..archive.len() {
        let name = archive.by_index_raw(index).map_err(|cause| broken(&cause))?.name_raw().to_ascii_lowercase();
        let name = text::from_windows_or_utf8(&name).into_owned();
        // macOS adds a hidden twin of each file.
        let is_hidden = name.rsplit(['/', '\\']).next().is_some_and(|own| own.starts_with("._"));
        let matters = |(_, end): &(&str, &str)| !is_hidden && (TEXTS.contains(end) || ["shp", "prj"].contains(end));
        let Some((stem, extension)) = name.rsplit_once('.').filter(matters) else { continue };
        let (file, mut unpacked) = (archive.by_index(index).map_err(|cause| broken(&cause))?, Vec::new());
        room -= file.take(room).read_to_end(&mut unpacked).map_err(|cause| broken(&cause))? as u64;
        if room == 0 {
            return Err(read::too_large());
        }
        files.insert((stem.to_owned(), extension.to_owned()), unpacked);
    }
    Ok(files)
}

pub(super) fn read(bytes: &[u8]) -> Result<Shapes, RegionError> {
    let (files, mut shapes) = (unpack(bytes)?, None::<Shapes>);
    for ((stem, extension), bytes) in files.iter().filter(|((_, extension), _)| extension != "prj") {
        let prj = files.get(&(stem.clone(), "prj".to_owned()));
        let own = match extension.as_str() {
            "shp" => shapefile::read(bytes, || prj.map(|prj| Crs::from_wkt(&text::decode_lossy(prj))).transpose()),
            _ => read::read_text(bytes),
        };
        let own = own.map_err(|cause| RegionError::Unreadable(format!("{stem}.{extension}: {cause}")))?;
        shapes.get_or_insert_default().extend(own);
    }
    shapes.ok_or_else(|| RegionError::Unreadable("the archive holds no .kml, .shp or other region file".into()))
}
