//! What the files of a dataset say together: where they are, what ground they show, and when they were captured.

use jiff::SignedDuration;
use muster_spatial::{
    Region,
    capture::Capture,
    photo::Tagged,
    text::{counted, listed},
};

use super::Description;
use crate::{DatasetKind, sensors};

/// The footprint goes to everyone, so that of a thousand photos must not be a thousand outlines.
const MAX_CORNERS: usize = 1000;
/// A footprint that is smaller than this only marks where the camera was.
const MARK_M2: f64 = 5.0;
const ONE_SEARCH: SignedDuration = SignedDuration::from_hours(48);

#[derive(Default)]
pub(super) struct FileSummary {
    footprints: Vec<Region>,
    seen: Vec<Region>,
    times: Vec<Capture>,
    /// The names of photos that show no known ground, and of those that do and have no time.
    unplaced: Vec<String>,
    undated: Vec<String>,
}

impl FileSummary {
    pub(super) fn add(&mut self, name: &str, footprint: Region, tagged: Option<&Tagged>) {
        let given = (name != sensors::FILE && footprint.area_m2() >= MARK_M2).then(|| footprint.clone());
        match tagged {
            Some(tagged) => self.add_photo(name, footprint, tagged, tagged.shot.ground().or(given)),
            None => {
                self.seen.extend(given);
                self.footprints.push(footprint);
            }
        }
    }

    pub(super) fn add_photo(&mut self, name: &str, footprint: Region, tagged: &Tagged, seen: Option<Region>) {
        match tagged.captured {
            Some(captured) => self.times.push(captured),
            None if seen.is_some() => self.undated.push(name.to_owned()),
            None => {}
        }
        if seen.is_none() {
            self.unplaced.push(name.to_owned());
        }
        self.seen.extend(seen);
        self.footprints.push(footprint);
    }

    pub(super) fn describe(self, mut description: Description) -> Description {
        let exact = Region::union(&self.footprints);
        description.bounds = exact.bounds();
        description.footprint = exact.coarsened(MAX_CORNERS);
        if description.kind == DatasetKind::Images {
            let seen = Region::union(&self.seen).trimmed(MAX_CORNERS);
            description.seen = Some(seen).filter(|seen| *seen != description.footprint);
        }
        if !self.unplaced.is_empty() {
            let (count, names) = (counted(self.unplaced.len(), "photo"), listed(&self.unplaced));
            let why = "the camera's height or angles are missing, or it looks at the horizon";
            description.warnings.push(format!("no ground is covered by {count}, since {why}: {names}"));
        }
        if description.captured.is_some() {
            return description;
        }
        let times = || self.times.iter().map(|capture| capture.time);
        if !self.undated.is_empty() {
            description
                .warnings
                .push(format!("its age is unknown, since these have no usable time: {}", listed(&self.undated)));
        } else if let Some((first, last)) = times().min().zip(times().max()) {
            description.captured = Capture::of_all(self.times.iter().copied().map(Some));
            if last.duration_since(first) > ONE_SEARCH {
                let [first, last] = [first, last].map(|time| time.strftime("%F"));
                description
                    .warnings
                    .push(format!("its photos are from {first} to {last}, and all count as old as the first"));
            }
        }
        description
    }
}
