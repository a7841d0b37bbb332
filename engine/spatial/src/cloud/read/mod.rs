//! Reading a cloud from a file. Each format has a file here, and is named in [`FORMATS`].

mod columns;
mod e57;
mod fields;
mod las;
mod number;
mod pcd;
mod ply;
mod quantise;
mod stream;
mod xyz;

use std::{
    fs::File,
    io::{Read, Seek},
    path::Path,
    sync::{LazyLock, Mutex, PoisonError},
};

use super::{Cloud, CloudError, Placement, Workspace, on_own_threads, pile::PiledCloud, place};
use crate::{Crs, Datum, text};

/// Enough of a file to tell its format, and how a text is laid out.
const HEAD_BYTES: u64 = 256 << 10;
const FORMATS: [Format; 5] = [las::FORMAT, e57::FORMAT, ply::FORMAT, pcd::FORMAT, xyz::FORMAT];

struct Format {
    /// As people know it, with the alternatives joined by ` or `.
    name: &'static str,
    extensions: &'static [&'static str],
    /// Whether a file starts as this format does. Plain text has no signature.
    has_signature: Option<fn(&Head) -> bool>,
    read: fn(File, &Head, &Reading<'_>) -> Result<PiledCloud, CloudError>,
}

/// The start of a file.
struct Head {
    bytes: Vec<u8>,
    text: String,
}

/// Such as `LAS, LAZ or PLY`.
pub fn format_names() -> &'static str {
    static NAMES: LazyLock<String> = LazyLock::new(|| {
        let mut names = Vec::from_iter(FORMATS.iter().flat_map(|format| format.name.split(" or ")));
        let last = names.pop().unwrap_or_default();
        format!("{} or {last}", names.join(", "))
    });
    &NAMES
}

pub fn format_extensions() -> Vec<&'static str> {
    FORMATS.iter().flat_map(|format| format.extensions).copied().collect()
}

impl Cloud {
    pub fn read(path: &Path, placement: &Placement) -> Result<Self, CloudError> {
        let workspace = Workspace::in_memory();
        let whole = on_own_threads(|| {
            let PiledCloud { schema, pile, .. } = read(path, placement, None, &workspace)?;
            Ok(Self { records: pile.into_records(&schema)?, schema })
        });
        whole.map_err(|error| error.in_file(path))
    }
}

/// What a format's reader needs beside the bytes.
struct Reading<'a> {
    path: &'a Path,
    length: u64,
    placement: &'a Placement,
    workspace: &'a Workspace,
    warnings: Mutex<Vec<String>>,
}

impl Reading<'_> {
    /// The system that the user gives, or else the file's own, or else that of a `.prj` file beside it.
    fn crs(&self, declared: impl FnOnce() -> Result<Option<Crs>, CloudError>) -> Result<Crs, CloudError> {
        match self.placement {
            Placement::Crs(crs) => Ok(crs.clone()),
            Placement::Origin(place, _) => Ok(Crs::local(*place)?),
            Placement::AsDeclared => match declared()? {
                Some(crs) => Ok(crs),
                None => Crs::beside(self.path)?.ok_or(CloudError::Unplaced("it has no coordinate system".into())),
            },
        }
    }

    /// Tells the user of something that was passed over or assumed.
    fn warn(&self, warning: String) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    /// The same for things that have names.
    fn left_out(&self, what: &str, names: impl IntoIterator<Item = impl ToString>) {
        let names = text::listed(names);
        if !names.is_empty() {
            self.warn(format!("{what} left out: {names}"));
        }
    }

    fn origin_height(&self) -> f64 {
        if let Placement::Origin(_, height) = self.placement { *height } else { 0.0 }
    }
}

fn is_binary(head: &str) -> bool {
    head.chars().filter(|c| c.is_control() && !c.is_whitespace()).count() > 1 + head.len() / 50
}

fn damaged(cause: impl ToString) -> CloudError {
    CloudError::Damaged(cause.to_string())
}

/// The content decides. The name only serves to say what a file should have been.
fn format_of(path: &Path, head: &Head) -> Result<Format, CloudError> {
    if head.text.trim().is_empty() {
        return Err(CloudError::EmptyFile);
    }
    if let Some(signed) = FORMATS.into_iter().find(|format| format.has_signature.is_some_and(|test| test(head))) {
        return Ok(signed);
    }
    let extension = path.extension().unwrap_or_default();
    let is_named = |format: &Format| format.extensions.iter().any(|known| extension.eq_ignore_ascii_case(known));
    match FORMATS.into_iter().find(is_named) {
        Some(named) if named.has_signature.is_some() => Err(CloudError::NotA(named.name)),
        _ if is_binary(&head.text) => Err(CloudError::NotA(format_names())),
        _ => Ok(xyz::FORMAT),
    }
}

pub(super) fn read(
    path: &Path,
    placement: &Placement,
    datum: Option<Datum>,
    workspace: &Workspace,
) -> Result<PiledCloud, CloudError> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
    file.rewind()?;
    let reading = Reading { path, length: file.metadata()?.len(), placement, workspace, warnings: Mutex::default() };
    let head = Head { text: text::decode_lossy(&bytes), bytes };
    let mut cloud = (format_of(path, &head)?.read)(file, &head, &reading)?;
    cloud.warnings = reading.warnings.into_inner().unwrap_or_else(PoisonError::into_inner);
    if matches!(placement, Placement::AsDeclared)
        && let Err(doubt) = place::check_declared(&cloud.schema, cloud.extent)
    {
        // The system may be right, and only some strays out of place.
        let without_strays = cloud.summary.measure(&cloud.schema, None).map_err(|_| doubt)?.extent;
        place::check_declared(&cloud.schema, without_strays)?;
    }
    if let Some(datum) = datum.filter(|datum| *datum != cloud.schema.crs.datum()) {
        cloud.schema.crs = cloud.schema.crs.with_datum(datum);
        cloud.schema.vlrs.retain(|vlr| !vlr.is_crs());
    }
    Ok(cloud)
}
