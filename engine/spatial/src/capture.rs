//! When data was captured, and how that is known.

use jiff::{SignedDuration, Timestamp};

/// 6 January 1980, in seconds since 1970.
const GPS_EPOCH_SECS: f64 = 315_964_800.0;
/// When GPS time fell a further second ahead of UTC, from the 13th such second on. In seconds since 1970.
const LEAP_SECONDS: [f64; 6] =
    [915_148_800.0, 1_136_073_600.0, 1_230_768_000.0, 1_341_100_800.0, 1_435_708_800.0, 1_483_228_800.0];
/// 1990. A clock that shows less was never set.
const EARLIEST_SECS: i64 = 631_152_000;
/// Time zones, and this computer's own clock, can put a true time this far ahead.
const MOST_AHEAD: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capture {
    /// Of the oldest part of the data.
    pub time: Timestamp,
    pub source: CaptureSource,
}

/// From the most trusted to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CaptureSource {
    Given,
    /// A drone of the team was scanning then.
    Scan,
    /// GPS times, a bag's stamps, or a camera's clock with its time zone.
    Recorded,
    /// A camera's clock, whose time zone is a guess.
    CameraClock,
    /// The day on which the file was written, which may be long after.
    FileDate,
}

impl CaptureSource {
    pub const ALL: [Self; 5] = [Self::Given, Self::Scan, Self::Recorded, Self::CameraClock, Self::FileDate];

    /// The name in descriptions and in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Given => "given",
            Self::Scan => "scan",
            Self::Recorded => "recorded",
            Self::CameraClock => "camera_clock",
            Self::FileDate => "file_date",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|source| source.as_str() == name)
    }

    /// Whether the data itself cannot tell it.
    pub fn is_external(self) -> bool {
        self <= Self::Scan
    }

    pub fn is_guess(self) -> bool {
        self >= Self::CameraClock
    }
}

impl Capture {
    pub fn scanned_now() -> Self {
        Self { time: now(), source: CaptureSource::Scan }
    }

    /// `None` for a time that only a wrong clock would give.
    pub fn believable(time: Timestamp, source: CaptureSource) -> Option<Self> {
        (time.as_second() >= EARLIEST_SECS && !is_in_future(time)).then_some(Self { time, source })
    }

    /// From seconds since 1970.
    pub fn recorded(unix_secs: f64) -> Option<Self> {
        Self::believable(Timestamp::from_millisecond((unix_secs * 1e3) as i64).ok()?, CaptureSource::Recorded)
    }

    /// From seconds since the start of GPS time.
    pub(crate) fn from_gps(secs: f64) -> Option<Self> {
        let unix_secs = secs + GPS_EPOCH_SECS;
        Self::recorded(unix_secs - 12.0 - LEAP_SECONDS.iter().filter(|leap| **leap <= unix_secs).count() as f64)
    }

    /// Of several things together: the oldest time, known no better than the worst. `None` if any has none.
    pub fn of_all(parts: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        let both = |a: Option<Self>, b: Option<Self>| {
            a.zip(b).map(|(a, b)| Self { time: a.time.min(b.time), source: a.source.max(b.source) })
        };
        parts.into_iter().reduce(both).flatten()
    }
}

/// To the millisecond, as times are stored.
pub fn now() -> Timestamp {
    Timestamp::from_millisecond(Timestamp::now().as_millisecond()).unwrap_or_default()
}

pub fn is_in_future(time: Timestamp) -> bool {
    time.duration_since(Timestamp::now()) > MOST_AHEAD
}
