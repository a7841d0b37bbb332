//! The real time, in the form that the state machines take.

use std::{sync::LazyLock, time::Duration};

use muster_proto::{Millis, Now};
use tokio::time::Instant;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

pub fn now() -> Now {
    Now { ms: START.elapsed().as_millis() as Millis, unix_ms: jiff::Timestamp::now().as_millisecond() }
}

pub fn instant(ms: Millis) -> Instant {
    *START + Duration::from_millis(ms)
}

/// RFC 3339, in UTC. `None` for a time that no calendar has.
pub fn rfc3339(unix_ms: i64) -> Option<String> {
    jiff::Timestamp::from_millisecond(unix_ms).ok().map(|time| format!("{time:.3}"))
}
