//! Finding sensors whose clocks differ from that of the poses, by comparing stamps with the times of receipt.
//!
//! A lidar may keep TAI or GPS time, or count from power-on. Its sweeps would then get the poses of another moment.

use std::collections::BTreeMap;

use muster_spatial::capture::Capture;

use super::{NANOS, Warnings, messages::Message};

/// Within a run of messages, the time from stamp to receipt varies by no more than this.
const JITTER: i64 = NANOS / 2;
/// A run says something of a clock once it is this long. In a converted bag, the times of receipt may mean nothing.
const STEADY_MESSAGES: u64 = 3;
const STEADY_SPAN: i64 = NANOS;
/// No message takes longer than this to arrive, so a stamp that is older is from another clock.
const MAX_DELAY: i64 = 5 * NANOS;
/// A difference that is larger than this is worth a word.
const NOTABLE: i64 = NANOS;
/// The seconds between UTC, GPS time and TAI.
const KNOWN_OFFSETS: [i64; 6] = [-37, -19, -18, 18, 19, 37];
const MAX_SOURCES: usize = 4096;
const MAX_RUNS: usize = 256;

#[derive(Clone, Copy)]
struct Run {
    /// The times of receipt of its first and last messages.
    received: [i64; 2],
    /// The least and the greatest time from stamp to receipt.
    lags: [i64; 2],
    messages: u64,
}

impl Run {
    fn is_steady(&self) -> bool {
        self.messages >= STEADY_MESSAGES && self.received[1] - self.received[0] >= STEADY_SPAN
    }

    fn lag(&self) -> i64 {
        self.lags[0]
    }

    /// Negative if there is a gap between them.
    fn overlap(&self, [start, end]: [i64; 2]) -> i64 {
        self.received[1].min(end) - self.received[0].max(start)
    }
}

#[derive(Default)]
struct Source {
    gives_poses: bool,
    runs: Vec<Run>,
}

impl Source {
    fn steady(&self) -> impl Iterator<Item = &Run> + Clone {
        self.runs.iter().filter(|run| run.is_steady())
    }
}

/// A source is a topic, or one frame of `tf`, since many programs publish there.
#[derive(Default)]
pub(super) struct Clocks {
    sources: BTreeMap<String, Source>,
    first_lag: Option<i64>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Shift {
    pub(super) nanos: i64,
    /// Whether it leads to the time of receipt, and not to the time of measuring.
    pub(super) by_receipt: bool,
}

/// How to bring each source's stamps to the clock of the poses.
#[derive(Default)]
pub(super) struct Corrections {
    /// Only of sources that need any.
    shifts: BTreeMap<String, Vec<(Run, Shift)>>,
    pub(super) moves_poses: bool,
    /// From the clock of the poses to that of the recorder.
    lag: i64,
}

/// Keeps sums of times from overflowing.
fn bounded(received: i64) -> i64 {
    received.clamp(0, i64::MAX / 2)
}

impl Clocks {
    pub(super) fn note(&mut self, message: &mut Message, received: i64) {
        let (gives_poses, received) =
            (matches!(message, Message::Tf(_) | Message::Odometry(_) | Message::Fix(_)), bounded(received));
        message.each_stamp(|name, stamp| {
            let lag = received - *stamp;
            self.first_lag.get_or_insert(lag);
            if self.sources.len() == MAX_SOURCES && !self.sources.contains_key(&name) {
                return;
            }
            let runs = &mut self.sources.entry(name).or_insert_with(|| Source { gives_poses, runs: Vec::new() }).runs;
            match runs.last_mut().filter(|run| run.lags[1].max(lag).abs_diff(run.lags[0].min(lag)) <= JITTER as u64) {
                Some(run) => {
                    run.received = [run.received[0].min(received), run.received[1].max(received)];
                    run.lags = [run.lags[0].min(lag), run.lags[1].max(lag)];
                    run.messages += 1;
                }
                None => {
                    runs.pop_if(|run| !run.is_steady());
                    runs.drain(..runs.len().saturating_sub(MAX_RUNS));
                    runs.push(Run { received: [received; 2], lags: [lag; 2], messages: 1 });
                }
            }
        });
    }

    pub(super) fn corrections(&self, warnings: &mut Warnings) -> Corrections {
        let mut corrections = Corrections { lag: self.first_lag.unwrap_or(0), ..Corrections::default() };
        let messages = |source: &Source| source.steady().map(|run| run.messages).sum::<u64>();
        let poses =
            self.sources.iter().filter(|(_, source)| source.gives_poses).max_by_key(|(_, source)| messages(source));
        let Some((poses_name, poses)) = poses else { return corrections };
        corrections.lag = poses.steady().next().map_or(corrections.lag, Run::lag);
        for (name, source) in &self.sources {
            let mut shifts = Vec::new();
            for run in source.steady() {
                let beside = poses.steady().max_by_key(|other| other.overlap(run.received));
                let Some(beside) = beside.filter(|other| other.overlap(run.received) > 0) else { continue };
                let behind = run.lag().saturating_sub(beside.lag());
                // A message cannot arrive before it is stamped.
                let is_wrong = behind.saturating_abs() > MAX_DELAY || (behind < -NOTABLE && run.lag() < -JITTER);
                let shift = if is_wrong { shift_of(behind) } else { Shift::default() };
                let amount = span(if is_wrong { shift.nanos } else { behind });
                if is_wrong {
                    let side = if behind > 0 { "behind" } else { "ahead of" };
                    warnings.add_once(format!(
                        "the clock of {name} is {amount} {side} that of {poses_name}, and is corrected from the times of receipt"
                    ));
                } else if behind > NOTABLE && !source.gives_poses {
                    warnings.add_once(format!("messages on {name} arrive {amount} after their stamps; if its clock is slow, they are misplaced"));
                }
                shifts.push((*run, shift));
            }
            if shifts.iter().any(|(_, shift)| *shift != Shift::default()) {
                corrections.moves_poses |= source.gives_poses;
                corrections.shifts.insert(name.clone(), shifts);
            }
        }
        corrections
    }
}

fn shift_of(behind: i64) -> Shift {
    let known = KNOWN_OFFSETS.map(|secs| secs * NANOS).into_iter().find(|known| known.abs_diff(behind) < JITTER as u64);
    Shift { nanos: known.unwrap_or(behind), by_receipt: known.is_none() }
}

fn span(nanos: i64) -> String {
    match nanos.unsigned_abs() as f64 / NANOS as f64 {
        secs @ ..600.0 => format!("{secs:.0} s"),
        secs @ ..172_800.0 => format!("{:.1} h", secs / 3600.0),
        secs @ ..63_000_000.0 => format!("{:.0} days", secs / 86_400.0),
        secs => format!("{:.0} years", secs / 31_557_600.0),
    }
}

impl Corrections {
    pub(super) fn apply(&self, message: &mut Message, received: i64) {
        if self.shifts.is_empty() {
            return;
        }
        // A sweep is stamped at its start, and sent at its end.
        let (duration, received) = (message.duration(), bounded(received));
        message.each_stamp(|name, stamp| {
            let distance =
                |run: &Run| (run.lag().abs_diff(received - *stamp) > MAX_DELAY as u64, -run.overlap([received; 2]));
            let nearest = self.shifts.get(&name).and_then(|shifts| shifts.iter().min_by_key(|(run, _)| distance(run)));
            if let Some((_, shift)) = nearest.filter(|(run, _)| !distance(run).0) {
                let corrected =
                    stamp.saturating_add(shift.nanos).saturating_sub(if shift.by_receipt { duration } else { 0 });
                *stamp = corrected.clamp(i64::from(i32::MIN) * NANOS, i64::from(u32::MAX) * NANOS);
            }
        });
    }

    /// When something was measured. If the robot's clock was never set, the recorder's may tell.
    pub(super) fn capture(&self, stamp: i64) -> Option<Capture> {
        [stamp, stamp.saturating_add(self.lag)]
            .into_iter()
            .find_map(|nanos| Capture::recorded(nanos as f64 / NANOS as f64))
    }
}
