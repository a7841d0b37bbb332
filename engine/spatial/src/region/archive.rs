//! Regions from a zip file: a KMZ, a TAK data package, zipped shapefiles, or other region files.

use std::io::{Cursor, Read};

use super::{
    Region, RegionError,
    read::{self, MAX_FILE_BYTES, unreadable},
    shapefile,
    shapes::Shapes,
};
use crate::{Crs, text};

/// Archives within archives.
pub(super) const MAX_DEPTH: usize = 4;
/// These go with a shapefile, and hold no shapes.
const COMPANIONS: [&str; 8] = ["shx", "dbf", "cpg", "qpj", "qmd", "qix", "sbn", "sbx"];

/// How much has been unpacked, over all the archives in a file.
#[derive(Default)]
pub(super) struct Room {
    used_bytes: u64,
    depth: usize,
}

pub(super) struct Member {
    pub(super) name: String,
    /// These two are in lower case.
    stem: String,
    extension: String,
    pub(super) bytes: Vec<u8>,
}

/// The files that have one of these extensions, and the names of the rest.
pub(super) fn unpack(
    bytes: &[u8],
    extensions: &[&str],
    room: &mut Room,
) -> Result<(Vec<Member>, Vec<String>), RegionError> {
    let broken = |cause: &dyn std::fmt::Display| unreadable("as a zip or KMZ file", cause);
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|cause| broken(&cause))?;
    let (mut members, mut others) = (Vec::new(), Vec::new());
    for index in 0..archive.len() {
        let raw_name = archive.by_index_raw(index).map_err(|cause| broken(&cause))?.name_raw().to_vec();
        let name = text::from_windows_or_utf8(&raw_name).into_owned();
        let lower = name.to_lowercase();
        let (stem, extension) = lower.rsplit_once('.').unwrap_or((&lower, ""));
        // A folder has no name of its own here, and macOS adds a hidden twin of each file.
        let is_hidden = name.rsplit(['/', '\\']).next().is_some_and(|own| own.is_empty() || own.starts_with('.'));
        if is_hidden || COMPANIONS.contains(&extension) || lower.ends_with("manifest/manifest.xml") {
            continue;
        }
        if !extensions.contains(&extension) {
            others.push(name);
            continue;
        }
        let (file, mut bytes) = (archive.by_index(index).map_err(|cause| broken(&cause))?, Vec::new());
        room.used_bytes +=
            file.take(MAX_FILE_BYTES - room.used_bytes).read_to_end(&mut bytes).map_err(|cause| broken(&cause))? as u64;
        if room.used_bytes == MAX_FILE_BYTES {
            return Err(read::too_large());
        }
        members.push(Member { stem: stem.to_owned(), extension: extension.to_owned(), name, bytes });
    }
    members.sort_by(|a, b| a.stem.cmp(&b.stem));
    Ok((members, others))
}

pub(super) fn read(bytes: &[u8], room: &mut Room) -> Result<Shapes, RegionError> {
    if room.depth == MAX_DEPTH {
        return Err(RegionError::Unreadable(format!("its archives are nested more than {MAX_DEPTH} deep")));
    }
    let (members, mut others) = unpack(bytes, &[Region::EXTENSIONS, &["prj"]].concat(), room)?;
    let mut shapes = None::<Shapes>;
    let depth = room.depth;
    for Member { name, stem, extension, bytes } in members.iter().filter(|member| member.extension != "prj") {
        let prj = || members.iter().find(|other| other.stem == *stem && other.extension == "prj");
        room.depth = depth + 1;
        let own = match extension.as_str() {
            "shp" => {
                shapefile::read(bytes, || prj().map(|prj| Crs::from_wkt(&text::decode_lossy(&prj.bytes))).transpose())
            }
            _ => read::from_bytes(bytes, extension, room),
        };
        match own {
            Ok(own) => shapes.get_or_insert_default().extend(own),
            // Such a file may be anything.
            Err(cause) if ["json", "zip"].contains(&extension.as_str()) && room.used_bytes < MAX_FILE_BYTES => {
                others.push(format!("{name} ({cause})"));
            }
            Err(cause) => return Err(RegionError::Unreadable(format!("{stem}.{extension}: {cause}"))),
        }
    }
    let others = text::listed(others);
    let only = if others.is_empty() { String::new() } else { format!(", only {others}") };
    let mut shapes = shapes.ok_or_else(|| {
        RegionError::Unreadable(format!("the archive holds no .kml, .shp or other region file{only}"))
    })?;
    shapes.warnings.extend((!others.is_empty()).then(|| format!("files of the archive left out: {others}")));
    Ok(shapes)
}
