//! The real time, in the form that the state machines take.

use std::{sync::LazyLock, time::Duration};

use jiff::{Span, Timestamp, ZonedDateTime, civil, tz::TimeZone};
use muster_proto::{Millis, Now};
use tokio::time::Instant;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

pub fn now() -> Now {
    Now { ms: START.elapsed().as_millis() as Millis, unix_ms: Timestamp::now().as_millisecond() }
}

pub fn instant(ms: Millis) -> Instant {
    *START + Duration::from_millis(ms)
}

/// RFC 3339, in UTC. `None` for a time that no calendar has.
pub fn rfc3339(unix_ms: i64) -> Option<String> {
    Timestamp::from_millisecond(unix_ms).ok().map(|time| format!("{time:.3}"))
}

/// Reads RFC 3339, a span ago such as `6h`, or in this computer's time zone a date, a date and time, or a time of day.
pub fn read_time(text: &str) -> Result<Timestamp, String> {
    read_time_at(text.trim(), muster_spatial::capture::now(), &TimeZone::system()).ok_or_else(|| {
        format!("{text:?} is not a time; write it as 2026-06-15T06:10:00Z, as 2026-06-15, as 06:10, or as a span ago such as 6h")
    })
}

fn read_time_at(text: &str, now: Timestamp, zone: &TimeZone) -> Option<Timestamp> {
    let ago = || {
        let span: Span = text.strip_suffix("ago").unwrap_or(text).trim().parse().ok()?;
        ZonedDateTime::new(now, zone.clone()).checked_sub(span.abs()).ok().map(|then| then.timestamp())
    };
    // The last time that the clock showed this.
    let time_of_day = || {
        let (hours, minutes) = text.split_once(':')?;
        let time: civil::Time = format!("{hours:0>2}:{minutes}").parse().ok()?;
        let today = zone.to_datetime(now).date();
        let on = |date: civil::Date| zone.to_timestamp(civil::DateTime::from_parts(date, time)).ok();
        on(today).filter(|then| *then <= now).or_else(|| on(today.yesterday().ok()?))
    };
    let local = || zone.to_timestamp(text.parse().ok()?).ok();
    let time =
        if text == "now" { Some(now) } else { text.parse().ok().or_else(local).or_else(time_of_day).or_else(ago) };
    // SPARQL must be able to write it.
    time.filter(|time| TimeZone::UTC.to_datetime(*time).year() > 0)
}
