//! Reading ASTM E57. All the scans of a file make one cloud, each placed by its own pose.

use std::{
    fs::File,
    io::BufReader,
    sync::mpsc::{self, SyncSender},
};

use e57::{CartesianCoordinate, E57Reader, PointCloud, RecordName};

use super::{
    Format, Reading, damaged,
    fields::{Role, Values},
    quantise::{self, Rows},
};
use crate::{
    Crs,
    capture::{Capture, CaptureSource},
    cloud::{CloudError, guarded, pile::PiledCloud, workspace::Step},
    text::counted,
};

pub(super) const FORMAT: Format = Format {
    name: "E57",
    extensions: &["e57"],
    has_signature: Some(|head| head.bytes.starts_with(b"ASTM-E57")),
    read: |file, head, reading| read(file, &head.bytes, reading),
};

const BLOCK_POINTS: usize = 20_000;
/// A point takes a bit at the very least.
const MAX_POINTS_PER_BYTE: u64 = 8;

type Reader = E57Reader<BufReader<File>>;

fn read(file: File, head: &[u8], reading: &Reading<'_>) -> Result<PiledCloud, CloudError> {
    let promised = head.get(16..).and_then(<[u8]>::first_chunk).map_or(u64::MAX, |bytes| u64::from_le_bytes(*bytes));
    if promised > reading.length {
        return Err(CloudError::Truncated(format!("it ends at byte {}, before its header says", reading.length)));
    }
    let mut reader = guarded(|| E57Reader::new(BufReader::new(file))).map_err(damaged)?;
    let scans = reader.pointclouds();
    let points = scans.iter().fold(0, |sum, scan| scan.records.saturating_add(sum));
    if points == 0 {
        return Err(CloudError::NoPoints);
    }
    if points / MAX_POINTS_PER_BYTE > reading.length {
        return Err(damaged("it claims more points than it has room for"));
    }
    let crs = reading.crs(|| declared_crs(reader.coordinate_metadata().unwrap_or_default().trim()))?;
    let file_date = capture(&reader, &scans);
    name_what_is_left_out(&reader, &scans, reading);

    // E57 is in metres by its standard, but a file in a map's system has that system's units.
    let mut cloud = std::thread::scope(|scope| {
        let (sender, blocks) = mpsc::sync_channel(2);
        scope.spawn(move || {
            if let Err(cause) = guarded(|| scans.iter().try_for_each(|scan| send_points(&mut reader, scan, &sender))) {
                sender.send(Err(damaged(cause))).ok();
            }
        });
        let report = |rows| {
            reading.workspace.advance(Step::Read, BLOCK_POINTS, points.max(BLOCK_POINTS as u64));
            Ok(rows)
        };
        quantise::gather(crs, &[], blocks.into_iter(), report, reading)
    })?;
    cloud.file_date = file_date;
    Ok(cloud)
}

/// Stops with no error once nobody takes the blocks.
fn send_points(
    reader: &mut Reader,
    scan: &PointCloud,
    blocks: &SyncSender<Result<Rows, CloudError>>,
) -> e57::Result<()> {
    let mut points = reader.pointcloud_simple(scan)?;
    points.intensity_to_color(false);
    let mut points = points.peekable();
    while points.peek().is_some() {
        let mut rows = Rows::default();
        for point in points.by_ref().take(BLOCK_POINTS) {
            let point = point?;
            let mut values = Values::default();
            values.0[..3].copy_from_slice(&match point.cartesian {
                CartesianCoordinate::Valid { x, y, z } => [x, y, z],
                _ => [f64::NAN; 3],
            });
            if let Some(colour) = point.color {
                for (role, share) in [(Role::Red, colour.red), (Role::Green, colour.green), (Role::Blue, colour.blue)] {
                    values.set(role, share.clamp(0.0, 1.0).into());
                }
            }
            values.set(Role::Intensity, point.intensity.unwrap_or(0.0).clamp(0.0, 1.0).into());
            rows.add(values, &[]);
        }
        if blocks.send(Ok(rows)).is_err() {
            break;
        }
    }
    Ok(())
}

/// The standard asks for WKT, and programs also write a code or a remark.
fn declared_crs(text: &str) -> Result<Option<Crs>, CloudError> {
    if text.contains('[') {
        Ok(Some(Crs::from_wkt(text)?))
    } else if text.to_ascii_uppercase().starts_with("EPSG:") {
        Ok(Some(text.parse()?))
    } else {
        Ok(None)
    }
}

/// When the first scan began, or else when the file was written.
fn capture(reader: &Reader, scans: &[PointCloud]) -> Option<Capture> {
    let written = reader.creation().and_then(|time| Capture::from_gps(time.gps_time));
    let written = written.map(|capture| Capture { source: CaptureSource::FileDate, ..capture });
    let began = |scan: &PointCloud| Capture::from_gps(scan.acquisition_start.as_ref()?.gps_time);
    Capture::of_all(scans.iter().map(|scan| began(scan).or(written)))
}

fn name_what_is_left_out(reader: &Reader, scans: &[PointCloud], reading: &Reading<'_>) {
    let pictures = reader.images().len();
    if pictures > 0 {
        reading.warn(format!("left out: {}", counted(pictures, "picture")));
    }
    let unread = |name: &RecordName| match name {
        RecordName::Unknown { name, .. } => Some(name.clone()),
        RecordName::TimeStamp
        | RecordName::RowIndex
        | RecordName::ColumnIndex
        | RecordName::ReturnIndex
        | RecordName::ReturnCount => Some(format!("{name:?}")),
        _ => None,
    };
    let fields = scans.iter().flat_map(|scan| &scan.prototype).filter_map(|record| unread(&record.name));
    reading.left_out("fields", std::collections::BTreeSet::from_iter(fields));
}
