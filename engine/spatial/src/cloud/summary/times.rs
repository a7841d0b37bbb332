//! When a cloud was captured, by its points' GPS times.

use std::collections::BTreeMap;

use crate::{
    capture::Capture,
    cloud::{
        Schema,
        schema::{STANDARD_TIME_OFFSET_SECS, WEEK_SECS},
    },
};

const DAY_SECS: f64 = 86_400.0;
/// No kind of time that is in use is further from zero.
const MAX_SECS: f64 = 4e9;
/// Many files call their standard times seconds of the week. From this value on, they can be nothing else.
const SURELY_STANDARD_SECS: f64 = 1e7;
/// The times of a smaller share of the points than this are taken for faults.
const LEAST_SHARE: f64 = 0.005;

#[derive(Default)]
pub(super) struct Times {
    points: u64,
    /// For each day since time zero, its points and its first time.
    days: BTreeMap<i32, (u64, f64)>,
}

impl Times {
    pub(super) fn of(schema: &Schema, records: &[u8]) -> Self {
        let records = records.chunks_exact(schema.record_bytes());
        let mut times = Self { points: records.len() as u64, days: BTreeMap::new() };
        // Seconds of the week do not say which week.
        let has_date = |secs: &f64| secs.abs() < MAX_SECS && !(0.0..=WEEK_SECS).contains(secs);
        let dated = Vec::from_iter(records.filter_map(|record| schema.gps_time(record)).filter(has_date));
        let day = |secs: f64| (secs / DAY_SECS) as i32;
        for run in dated.chunk_by(|a, b| day(*a) == day(*b)) {
            times.add(day(run[0]), run.len() as u64, run.iter().copied().fold(f64::MAX, f64::min));
        }
        times
    }

    fn add(&mut self, day: i32, points: u64, first: f64) {
        let (own_points, own_first) = self.days.entry(day).or_insert((0, first));
        *own_points += points;
        *own_first = own_first.min(first);
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.points += other.points;
        for (day, (points, first)) in other.days {
            self.add(day, points, first);
        }
    }

    /// The time of the oldest points, and what the user should know about it.
    pub(super) fn capture(&self, schema: &Schema, file_date: Option<Capture>) -> (Option<Capture>, Vec<String>) {
        let read = |secs: f64| {
            // Some writers leave out the offset of standard time, and some count from 1970.
            let standard = Capture::from_gps(secs + STANDARD_TIME_OFFSET_SECS);
            let found = standard.or_else(|| Capture::from_gps(secs)).or_else(|| Capture::recorded(secs));
            found.filter(|_| schema.standard_time || secs >= SURELY_STANDARD_SECS)
        };
        let matters = |points: u64| points as f64 >= LEAST_SHARE * self.points as f64;
        let mut days = Vec::from_iter(self.days.values().filter_map(|(points, first)| Some((read(*first)?, *points))));
        days.sort_by_key(|(capture, _)| capture.time);
        let mut so_far = 0;
        let oldest = days.iter().find(|(_, points)| {
            so_far += points;
            matters(so_far)
        });
        let Some(&(oldest, _)) = oldest else { return (file_date, Vec::new()) };
        let undated = self.points - days.iter().map(|(_, points)| points).sum::<u64>();
        if matters(undated) {
            let warning = format!("{undated} of its points have no usable GPS time, so their age is not certain");
            return (Capture::of_all([Some(oldest), file_date]), vec![warning]);
        }
        (Some(oldest), Vec::new())
    }
}
