//! Numbers with their units, as people read them.

use muster_agent::TaskState;

pub(crate) fn bytes(count: u64) -> String {
    match count {
        0..1_000 => format!("{count} B"),
        1_000..999_500 => format!("{:.0} kB", count as f64 / 1e3),
        999_500..999_950_000 => format!("{:.1} MB", count as f64 / 1e6),
        _ => format!("{:.2} GB", count as f64 / 1e9),
    }
}

pub(crate) fn count(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A count and its noun, such as "1 point" or "2,000 points".
pub(crate) fn counted(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub(crate) fn area(m2: f64) -> String {
    match m2 {
        ..1e4 => format!("{} m²", count(m2.round() as u64)),
        ..1e6 => format!("{:.1} ha", m2 / 1e4),
        _ => format!("{:.2} km²", m2 / 1e6),
    }
}

#[cfg(feature = "gui")]
pub(crate) fn length(metres: f64) -> String {
    if metres < 1e3 { format!("{metres:.1} m") } else { format!("{:.2} km", metres / 1e3) }
}

/// `2026-01-31T12:00:00.000Z` as `2026-01-31 12:00:00 UTC`.
#[cfg(feature = "gui")]
pub(crate) fn time(rfc3339: &str) -> String {
    rfc3339.get(..19).map_or(rfc3339.into(), |start| format!("{} UTC", start.replace('T', " ")))
}

pub(crate) fn duration(secs: u64) -> String {
    match secs {
        0..90 => format!("{secs} s"),
        90..5400 => format!("{} min", (secs + 30) / 60),
        _ => format!("{:.1} h", secs as f64 / 3600.0),
    }
}

pub(crate) fn task_state(state: TaskState) -> &'static str {
    match state {
        TaskState::Running => "Running",
        TaskState::Paused => "Paused",
        TaskState::OutOfContact => "Out of contact",
        TaskState::Succeeded => "Succeeded",
        TaskState::Failed => "Failed",
        TaskState::Aborted => "Aborted",
        TaskState::Skipped => "Skipped",
        _ => "Waiting",
    }
}

/// The start of a hash.
pub(crate) fn short(hash: &str) -> &str {
    hash.get(..10).unwrap_or(hash)
}
