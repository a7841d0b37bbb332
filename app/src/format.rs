//! Numbers with their units, as people read them.

use jiff::{Timestamp, tz::TimeZone};
use muster_agent::{
    Autopilot, Figures, FlightReview, Incident, LinkStatus, NodeStatus, Step, TaskState, coverage::Ages,
};
pub(crate) use muster_spatial::text::{count, counted_with_commas as counted};

pub(crate) fn bytes(count: u64) -> String {
    match count {
        0..1_000 => format!("{count} B"),
        1_000..999_500 => format!("{:.0} kB", count as f64 / 1e3),
        999_500..999_950_000 => format!("{:.1} MB", count as f64 / 1e6),
        _ => format!("{:.2} GB", count as f64 / 1e9),
    }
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

/// An RFC 3339 time in this computer's time zone, with its age: `09:14, 12 min ago`.
#[cfg(feature = "gui")]
pub(crate) fn time(rfc3339: &str) -> String {
    match rfc3339.parse::<Timestamp>() {
        Ok(time) if Timestamp::now().duration_since(time).as_secs() < -60 => {
            format!("{}, which has not come yet", local_time(time))
        }
        Ok(time) => format!("{}, {} ago", local_time(time), time_since(time)),
        Err(_) => rfc3339.into(),
    }
}

/// In this computer's time zone, without the date if that is today's.
pub(crate) fn to_the_second(time: Timestamp) -> String {
    format!("{}:{:02}", local_time(time), TimeZone::system().to_datetime(time).second())
}

/// In this computer's time zone.
pub(crate) fn date_and_time(time: Timestamp) -> String {
    TimeZone::system().to_datetime(time).strftime("%F %H:%M").to_string()
}

/// The same, without the date if that is today's.
pub(crate) fn local_time(time: Timestamp) -> String {
    let [then, now] = [time, Timestamp::now()].map(|time| TimeZone::system().to_datetime(time));
    if then.date() == now.date() { then.strftime("%H:%M").to_string() } else { date_and_time(time) }
}

/// Such as `3 days old`.
pub(crate) fn age(time: Timestamp) -> String {
    format!("{} old", time_since(time))
}

fn time_since(time: Timestamp) -> String {
    const DAY_SECS: u64 = 86_400;
    let secs = Timestamp::now().duration_since(time).as_secs().max(0) as u64;
    match secs / DAY_SECS {
        0 if secs < 60 => "under a minute".into(),
        0..2 => duration(secs),
        days @ 2..61 => counted(days, "day"),
        days @ 61..731 => counted(days * 12 / 365, "month"),
        days => counted(days / 365, "year"),
    }
}

pub(crate) fn incident(incident: &Incident) -> String {
    format!("{}, since {}", incident.name, local_time(incident.since))
}

/// Such as `78% covered since 06:10`.
pub(crate) fn covered(percent: u8, since: Option<Timestamp>) -> String {
    format!("{percent}% covered{}", since.map(|time| format!(" since {}", local_time(time))).unwrap_or_default())
}

/// What a figure of coverage leaves unsaid about the age of its data.
pub(crate) fn ages(ages: &Ages, since: Option<Timestamp>) -> Option<String> {
    if since.is_some() {
        let reference = counted(ages.reference, "dataset");
        return (ages.reference > 0).then(|| format!("Not counted: {reference} from before then, or of unknown age."));
    }
    let how_old = match (ages.oldest.map(age), ages.undated) {
        (None, 0) => return None,
        (None, _) => "Its age is unknown".into(),
        (Some(age), 0) => format!("The oldest is {age}"),
        (Some(age), _) => format!("Some is {age}, and some of unknown age"),
    };
    Some(format!("With no incident, data of any age counts. {how_old}."))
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

/// What an aircraft with an autopilot is doing.
pub(crate) fn step(autopilot: &Autopilot) -> &'static str {
    match autopilot.step {
        _ if !autopilot.heard => "Not heard",
        Step::Idle if autopilot.armed => "Armed",
        Step::Idle => "Landed",
        Step::AwaitsDisarming | Step::AwaitsPilot => "Awaits its pilot",
        Step::Uploading => "Uploading",
        Step::Flying => "Flying",
        Step::Holding => "Holding",
        Step::FlyingHome | Step::Returning => "Coming home",
        Step::PilotFlies => "Left to its pilot",
    }
}

pub(crate) fn gps(autopilot: &Autopilot) -> String {
    let satellites = autopilot.satellites.map(|number| format!(", {}", counted(number, "satellite")));
    match autopilot.gps_fix.as_deref() {
        None => "not reported".into(),
        Some("none") => format!("no fix{}", satellites.unwrap_or_default()),
        Some(fix) => format!("{fix}{}", satellites.unwrap_or_default()),
    }
}

/// All of it in a line.
pub(crate) fn autopilot(autopilot: &Autopilot) -> String {
    let Some(age_secs) = autopilot.age_secs else { return "its aircraft has not been heard yet".into() };
    let Autopilot { description, mode, .. } = autopilot;
    let armed = if autopilot.armed { "armed" } else { "disarmed" };
    if !autopilot.heard {
        return format!("{description}, not heard for {}; it was {armed}, in {mode}", duration(age_secs as u64));
    }
    let battery = autopilot.battery.map_or("not reported".into(), |share| format!("{:.0}%", 100.0 * share));
    let step = step(autopilot).to_lowercase();
    format!("{description}, {step}; {armed}, in {mode}; battery {battery}; GPS {}", gps(autopilot))
}

pub(crate) fn link(link: &LinkStatus) -> String {
    let counts = [(link.unused, "of no use to Muster"), (link.dropped, "malformed and dropped")];
    let counts = counts.into_iter().filter(|(number, _)| *number > 0);
    let counts = String::from_iter(counts.map(|(number, what)| format!(", {} {what}", count(number))));
    let fault = link.fault.as_ref().map(|why| format!("{why}; ")).unwrap_or_default();
    format!("{fault}{} received{counts}", count(link.received))
}

/// The start of a hash.
pub(crate) fn short(hash: &str) -> &str {
    hash.get(..10).unwrap_or(hash)
}

/// The side of a raster's cells.
pub(crate) fn resolution(metres: f64) -> String {
    match metres {
        ..0.095 => format!("{:.1} cm", metres * 100.0),
        ..0.995 => format!("{:.0} cm", metres * 100.0),
        ..9.95 => format!("{metres:.1} m"),
        _ => format!("{metres:.0} m"),
    }
}

/// What follows a height.
pub(crate) fn datum(is_above_sea_level: bool) -> &'static str {
    if is_above_sea_level { "above sea level" } else { "(datum unknown)" }
}

/// A raster's columns and rows.
pub(crate) fn cells([columns, rows]: [u32; 2]) -> String {
    format!("{} by {} cells", count(columns.into()), count(rows.into()))
}

/// A position that is as old as this is shown as old.
pub(crate) const STALE_SECS: f64 = 5.0;

pub(crate) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A flight's figures, each as a phrase.
pub(crate) fn flight_facts(flight: &FlightReview) -> Vec<String> {
    let clearance = flight.least_clearance_m.map(|metres| format!("least clearance {} m", metres.floor()));
    let resolution = flight.resolution_m.map(|metres| format!("{:.1} cm a pixel", 100.0 * metres));
    let way_back = flight
        .return_height_m
        .map(|metres| format!("for the known terrain, set the autopilot's return height to {metres} m or more"));
    [clearance, resolution, way_back].into_iter().flatten().collect()
}

/// Each warning once, after the drones that it is for.
pub(crate) fn flight_warnings<'a>(nodes: impl IntoIterator<Item = &'a NodeStatus>) -> Vec<String> {
    let mut warnings = Vec::<(&str, Vec<&str>)>::new();
    for node in nodes {
        let drone = node.agent.as_deref().unwrap_or_default();
        for warning in node.flight.iter().flat_map(|flight| &flight.warnings) {
            match warnings.iter_mut().find(|(known, _)| known == warning) {
                Some((_, drones)) if drones.contains(&drone) => {}
                Some((_, drones)) => drones.push(drone),
                None => warnings.push((warning, vec![drone])),
            }
        }
    }
    warnings.into_iter().map(|(warning, drones)| format!("{}: {warning}", drones.join(", "))).collect()
}

/// A small distance, such as that between two scans.
pub(crate) fn gap(metres: f64) -> String {
    if metres < 0.995 { format!("{:.0} cm", (100.0 * metres).max(1.0)) } else { format!("{metres:.1} m") }
}

/// Such as "2.31 m east", for each axis, and then the turn.
pub(crate) fn moves(figures: &Figures) -> Vec<String> {
    let ways = figures.shift_m.iter().zip([["east", "west"], ["north", "south"], ["up", "down"]]);
    let ways = ways.map(|(metres, words)| format!("{:.2} m {}", metres.abs(), words[usize::from(*metres < 0.0)]));
    ways.chain([format!("a turn of {:.2}°", figures.turn_degrees)]).collect()
}

/// Such as "1,500 m³ lost".
pub(crate) fn volume_change(m3: f64) -> String {
    format!("{} m³ {}", count(m3.abs().round() as u64), if m3 < 0.0 { "lost" } else { "gained" })
}

pub(crate) fn marks_imported(all: usize, added: usize, changed: usize) -> String {
    let others = [(changed, "changed"), (all - added - changed, "the team had already")];
    let others =
        others.into_iter().filter(|(number, _)| *number > 0).map(|(number, what)| format!("; {number} {what}"));
    format!("Added {}{}", counted(added, "mark"), String::from_iter(others))
}
