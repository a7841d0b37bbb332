//! Reading a cloud from a file. The format goes by the content, and each has a file here.

mod columns;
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
};

use stream::Stream;

use super::{Cloud, CloudError, Placement, Workspace, pile::PiledCloud, place};
use crate::{Crs, text};

/// Enough of a file to tell its format, and how a text is laid out.
const HEAD_BYTES: u64 = 256 << 10;
/// For a file that is none of them.
const ANY_FORMAT: &str = "LAS, LAZ, PLY, PCD, XYZ or CSV";

impl Cloud {
    pub fn read(path: &Path, placement: &Placement) -> Result<Self, CloudError> {
        let workspace = Workspace::in_memory();
        let whole = workspace.run(|| {
            let PiledCloud { schema, pile, .. } = read(path, placement, &workspace)?;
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

pub(super) fn read(path: &Path, placement: &Placement, workspace: &Workspace) -> Result<PiledCloud, CloudError> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
    file.rewind()?;
    let reading = Reading { path, length: file.metadata()?.len(), placement, workspace };
    let head = text::decode_lossy(&bytes);
    let stream = |file| Stream::new(file, &bytes, &reading);

    let cloud = if head.trim().is_empty() {
        return Err(CloudError::EmptyFile);
    } else if b"LASF".starts_with(&bytes[..bytes.len().min(4)]) {
        las::read(file, &reading)?
    } else if ply::starts(&head) {
        ply::read(stream(file), &reading)?
    } else if pcd::starts(&head) {
        pcd::read(stream(file), &reading)?
    } else {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("las" | "laz") => return Err(CloudError::NotA("LAS or LAZ")),
            Some("ply") => return Err(CloudError::NotA("PLY")),
            Some("pcd") => return Err(CloudError::NotA("PCD")),
            _ if is_binary(&head) => return Err(CloudError::NotA(ANY_FORMAT)),
            _ => xyz::read(stream(file), &head, reading.length <= HEAD_BYTES, &reading)?,
        }
    };
    if matches!(placement, Placement::AsDeclared) {
        place::check_declared(&cloud.schema, cloud.extent)?;
    }
    Ok(cloud)
}
