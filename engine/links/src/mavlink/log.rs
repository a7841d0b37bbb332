//! A ground station's telemetry log, as a track for each aircraft in it.

use std::{collections::BTreeMap, f64::consts::FRAC_PI_2, path::Path};

use futures_util::future::BoxFuture;
use glam::{DQuat, EulerRot};
use mavlink::dialects::common::MavMessage;
use muster_base::{Error, Result, blocking};
use muster_data::{
    import::{Import, Imported, Importer, has_extension},
    sensors::{Position, Recording},
};
use muster_spatial::{
    capture::Capture,
    text::{self, counted, listed},
};

use super::{
    firmware::Heartbeat,
    frames::{Frame, Packet},
    known::{Fix, has_fix, place_of},
};
use crate::ros::ground_under;

const MAX_BYTES: u64 = 1 << 30;
/// Each packet comes after its time, in microseconds.
const STAMP_BYTES: usize = 8;
/// Bytes that only happen to stand before a packet give a time that is further than this from the others.
const LONGEST_MICROS: u64 = 7 * 24 * 3_600_000_000;
const ATTITUDE_LASTS_MICROS: u64 = 1_000_000;

/// What one system has said. Positions have their times in microseconds.
#[derive(Default)]
struct Heard {
    description: Option<String>,
    estimated: Vec<(u64, Position)>,
    /// Straight from the receiver. They are used if there are no others.
    raw: Vec<(u64, Position)>,
    lacks_fix: bool,
    unfixed: usize,
    /// Roll, pitch and yaw, in radians.
    attitude: Option<(u64, [f64; 3])>,
}

impl Heard {
    fn position(&self, micros: u64, fix: Fix) -> (u64, Position) {
        let attitude = self.attitude.filter(|(at, _)| at.abs_diff(micros) < ATTITUDE_LASTS_MICROS);
        let [roll, pitch, yaw] = attitude.map_or([0.0, 0.0, f64::from(fix.heading_degrees).to_radians()], |it| it.1);
        // From forward, right and down within north, east and down; to forward, left and up within east, north and up.
        let rotation = DQuat::from_euler(EulerRot::ZYX, FRAC_PI_2 - yaw, -pitch, roll).to_array();
        let timestamp = micros.saturating_mul(1000).try_into().unwrap_or(i64::MAX);
        (micros, Position { timestamp, place: fix.place, altitude: fix.altitude_m, rotation })
    }

    fn hear(&mut self, micros: u64, message: MavMessage) {
        match message {
            MavMessage::HEARTBEAT(beat) if Heartbeat::is_from_autopilot(&beat) => {
                self.description.get_or_insert_with(|| Heartbeat(beat).description());
            }
            MavMessage::ATTITUDE(it) => {
                let angles = [it.roll, it.pitch, it.yaw].map(f64::from);
                self.attitude = angles.iter().all(|angle| angle.is_finite()).then_some((micros, angles));
            }
            MavMessage::GLOBAL_POSITION_INT(said) => match Fix::of(&said).filter(|_| !self.lacks_fix) {
                Some(fix) => self.estimated.push(self.position(micros, fix)),
                None => self.unfixed += 1,
            },
            MavMessage::GPS_RAW_INT(gps) => {
                self.lacks_fix = !has_fix(gps.fix_type);
                let fix = |place| Fix { place, altitude_m: f64::from(gps.alt) / 1e3, ..Fix::default() };
                let place = place_of(gps.lat, gps.lon).filter(|_| !self.lacks_fix && self.estimated.is_empty());
                self.raw.extend(place.map(|place| self.position(micros, fix(place))));
            }
            _ => {}
        }
    }

    /// In the order of time, with warnings about what is left out.
    fn into_track(self) -> (Vec<Position>, Vec<String>) {
        let mut all = if self.estimated.is_empty() { self.raw } else { self.estimated };
        all.sort_by_key(|(micros, _)| *micros);
        let (count, middle) = (all.len(), all.get(all.len() / 2).map_or(0, |(micros, _)| *micros));
        all.retain(|(micros, _)| micros.abs_diff(middle) < LONGEST_MICROS);
        let left_out = [(self.unfixed, "with no GPS fix"), (count - all.len(), "whose time is damaged")];
        let left_out = left_out.into_iter().filter(|(count, _)| *count > 0);
        let warnings = left_out.map(|(count, why)| format!("left out: {} {why}", counted(count, "position"))).collect();
        (all.into_iter().map(|(_, position)| position).collect(), warnings)
    }
}

/// By system, and the number of stretches of bytes that are no packet.
fn read(bytes: &[u8]) -> (BTreeMap<u8, Heard>, usize) {
    let (mut systems, mut damaged, mut is_in_step) = (BTreeMap::<u8, Heard>::new(), 0, true);
    let (mut rest, mut last_micros) = (bytes, None::<u64>);
    while let Some((stamp, after)) = rest.split_first_chunk::<STAMP_BYTES>() {
        let micros = u64::from_be_bytes(*stamp);
        let length = match Frame::at_start_of(after) {
            Frame::Known(packet, length) => {
                let Packet { system, message, .. } = *packet;
                systems.entry(system).or_default().hear(micros, message);
                last_micros = Some(micros);
                length
            }
            Frame::Unread(length) => length,
            Frame::Unchecked(length)
                if last_micros.map_or(is_in_step, |last| last.abs_diff(micros) < LONGEST_MICROS) =>
            {
                length
            }
            _ => {
                damaged += usize::from(std::mem::take(&mut is_in_step));
                rest = &rest[1..];
                continue;
            }
        };
        (rest, is_in_step) = (&after[length..], true);
    }
    (systems, damaged + usize::from(is_in_step && !rest.is_empty()))
}

pub struct TelemetryLogImporter;

impl Importer for TelemetryLogImporter {
    fn description(&self) -> String {
        "a MAVLink .tlog".into()
    }

    fn takes(&self, path: &Path) -> bool {
        has_extension(path, &["tlog"]) && !path.is_dir()
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(import_log(import))
    }
}

async fn import_log(import: Import<'_>) -> Result<Imported> {
    let path = import.source.path();
    let own = path.to_owned();
    let (systems, damaged) =
        blocking(move || Ok(read(&text::read_file(&own, MAX_BYTES).map_err(|cause| Error::file(&own, cause))?)))
            .await?;
    if systems.is_empty() {
        return Err(Error::file(path, "it holds no MAVLink packet, so it is no telemetry log"));
    }
    let (mut tracks, mut unplaced) = (Vec::new(), Vec::new());
    for (system, heard) in systems {
        let description = heard.description.clone();
        match heard.into_track() {
            (track, _) if track.is_empty() => unplaced.extend(description.map(|it| format!("system {system} ({it})"))),
            (track, warnings) => tracks.push((system, track, warnings)),
        }
    }
    if tracks.is_empty() {
        let of = if unplaced.is_empty() { String::new() } else { format!(" of {}", listed(&unplaced)) };
        return Err(Error::file(path, format_args!("it holds no position{of} with a GPS fix, so it makes no track")));
    }
    let (mut imported, is_only) = (Imported::default(), tracks.len() == 1);
    for (system, positions, warnings) in tracks {
        let mut origin = import.origin.clone();
        let recorded = Capture::recorded(positions[0].timestamp as f64 / 1e9);
        origin.captured = origin.captured.or(recorded);
        origin.area = Some(tokio::task::block_in_place(|| ground_under(&positions)));
        origin.warnings.extend(warnings);
        let faults = [
            (damaged > 0, format!("left out: {} that cannot be read as packets", counted(damaged, "piece"))),
            (!unplaced.is_empty(), format!("left out, with no position: {}", listed(&unplaced))),
            (recorded.is_none(), "its times are from before 1990 or in the future, so its age is unknown".into()),
        ];
        origin.warnings.extend(faults.into_iter().filter(|(holds, _)| *holds).map(|(_, words)| words));
        let name = if is_only { import.name().to_owned() } else { format!("{} system {system}", import.name()) };
        let mut track = Recording::default();
        track.positions = positions;
        imported.datasets.push(import.datasets.add_recording(&name, track, &origin).await?);
    }
    Ok(imported)
}
