//! When a photo was taken. A camera's clock is in local time, and often does not say in which zone.

use exif::Tag;
use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime},
    tz::{Offset, TimeZone},
};

use super::{Shot, tags::Tags};
use crate::capture::{self, Capture, CaptureSource};

/// No country's clocks are further than this from the sun.
const MOST_FROM_SOLAR_SECS: i32 = 3 * 3600 + 1800;

pub(super) fn captured(tags: &Tags, shot: &Shot) -> Option<Capture> {
    let recorded = |time| Capture::believable(time, CaptureSource::Recorded);
    let clock = shot.taken_at.as_deref();
    let with_zone = || {
        let zone = str::from_utf8(tags.text(Tag::OffsetTimeOriginal)?).ok()?;
        recorded(format!("{}{}", clock?, zone.trim()).parse().ok()?)
    };
    let by_guess = || guessed(clock?.parse().ok()?, shot.place.lon);
    by_gps(tags).and_then(recorded).or_else(with_zone).or_else(by_guess)
}

fn by_gps(tags: &Tags) -> Option<Timestamp> {
    let date: Date = str::from_utf8(tags.text(Tag::GPSDateStamp)?).ok()?.trim().replace(':', "-").parse().ok()?;
    let [hours, minutes, seconds] = [0, 1, 2].map(|at| tags.number(Tag::GPSTimeStamp, at));
    let secs = Some(3600.0 * hours? + 60.0 * minutes? + seconds?).filter(|secs| (0.0..86_401.0).contains(secs))?;
    TimeZone::UTC.to_timestamp(date.into()).ok()?.checked_add(SignedDuration::from_millis((secs * 1e3) as i64)).ok()
}

/// In this computer's time zone if that could be the place's, and otherwise in the zone of its longitude.
fn guessed(clock: DateTime, lon: f64) -> Option<Capture> {
    let solar = Offset::from_seconds((lon / 15.0).round() as i32 * 3600).ok()?;
    let system = TimeZone::system();
    let here = system.to_timestamp(clock).ok().map(|time| system.to_offset(time));
    let zone = here.filter(|here| (here.seconds() - solar.seconds()).abs() <= MOST_FROM_SOLAR_SECS).unwrap_or(solar);
    let capture = Capture::believable(zone.to_timestamp(clock).ok()?, CaptureSource::CameraClock)?;
    // It cannot have been taken later than now.
    Some(Capture { time: capture.time.min(capture::now()), ..capture })
}
