//! What the operator should know of a flight before approving it.

use std::sync::Arc;

use muster_spatial::{
    Region,
    flight::{self, BESIDE_M, CLEARANCE_M, ProfilePoint, Way},
};
use serde::{Deserialize, Serialize};

use super::{Course, Planner};
use crate::actions::{Leg, Route};

/// The usual limit in law, above the ground.
const USUAL_LIMIT_M: f64 = 120.0;
const PROFILE_POINTS: usize = 600;
/// A smaller share of the lanes out of the sensor's range is not warned of.
const OUT_OF_RANGE_SHARE: f64 = 0.02;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlightReview {
    /// Which of its drone's flights from take-off to landing it belongs to, counted from 1 in its task.
    pub sortie: usize,
    /// Above the highest thing within 10 m. `None` if no terrain is known.
    pub least_clearance_m: Option<f64>,
    /// Above the ground.
    pub greatest_height_m: f64,
    /// The share of its length that has no terrain.
    pub unknown_share: f64,
    /// Above the take-off place, how high the autopilot's own straight return must be set.
    pub return_height_m: Option<f64>,
    /// For a camera search, the side of a pixel on the ground at its median height.
    pub resolution_m: Option<f64>,
    pub warnings: Vec<String>,
    /// Only a proposal has it.
    #[serde(skip)]
    pub profile: Arc<[ProfilePoint]>,
}

fn height_m(point: &ProfilePoint) -> Option<f64> {
    Some(point.altitude_m? - point.ground_m?)
}

fn clearance_m(point: &ProfilePoint) -> Option<f64> {
    Some(point.altitude_m? - point.highest_m?)
}

/// Of each few points, the one with the least clearance.
fn thinned(profile: &[ProfilePoint]) -> Arc<[ProfilePoint]> {
    let tighter = |a: &&ProfilePoint, b: &&ProfilePoint| {
        clearance_m(a).unwrap_or(f64::MIN).total_cmp(&clearance_m(b).unwrap_or(f64::MIN))
    };
    let runs = profile.chunks(profile.len().div_ceil(PROFILE_POINTS).max(1));
    runs.filter_map(|run| run.iter().min_by(tighter)).copied().collect()
}

fn percent(share: f64) -> f64 {
    (100.0 * share - 1e-9).ceil()
}

impl FlightReview {
    /// Those that follow from its figures.
    pub(super) fn own_warnings(&self) -> Vec<String> {
        let (unknown, height_m) = (percent(self.unknown_share), self.greatest_height_m);
        let mut warnings = Vec::new();
        if unknown > 0.0 {
            warnings.push(format!(
                "{unknown}% of the path has no terrain; there nothing is known of what stands in the way"
            ));
        }
        if height_m > USUAL_LIMIT_M {
            warnings.push(format!(
                "it flies up to {height_m} m above the ground, and the usual limit is {USUAL_LIMIT_M} m"
            ));
        }
        warnings
    }
}

impl Planner<'_> {
    /// `take_off_m` is the altitude of the ground at home, if it is known.
    pub(crate) fn review(&self, leg: &Leg<'_>, course: &Course, take_off_m: Option<f64>) -> FlightReview {
        let (mut profile, mut lanes_start, mut flown_m) = (Vec::new(), 0, 0.0);
        for way in course.flown() {
            lanes_start = profile.len();
            let own = flight::profile(way, &self.around.ground).into_iter();
            profile.extend(own.map(|point| ProfilePoint { along_m: flown_m + point.along_m, ..point }));
            flown_m += way.length_m();
        }
        let unknown = profile.iter().filter(|point| point.highest_m.is_none()).count();
        let asked = course.flown().map(|way| way.height_m);
        let mut review = FlightReview {
            least_clearance_m: profile
                .iter()
                .filter_map(clearance_m)
                .reduce(f64::min)
                .map(|it| (it * 10.0).floor() / 10.0),
            greatest_height_m: profile.iter().filter_map(height_m).chain(asked).fold(0.0, f64::max).round(),
            unknown_share: (1e3 * unknown as f64 / profile.len().max(1) as f64).ceil() / 1e3,
            return_height_m: take_off_m.and_then(|ground_m| self.return_height_m(course, ground_m)),
            profile: thinned(&profile),
            ..FlightReview::default()
        };
        review.warnings = review.own_warnings();
        if unknown < profile.len() {
            review.warnings.extend(self.around.doubts.iter().cloned());
        }
        let (raised_m, asked_m) = (course.ways.transit.height_m, course.height_m);
        if raised_m > asked_m && matches!(leg.route, Route::Through(_)) {
            review
                .warnings
                .push(format!("it flies at {raised_m:.0} m and not {asked_m:.0} m, to pass over another aircraft"));
        }
        if let Route::Scan { area, .. } = leg.route {
            self.review_search(leg, area, &profile[lanes_start..], &mut review);
        }
        review
    }

    fn review_search(&self, leg: &Leg<'_>, area: &Region, lanes: &[ProfilePoint], review: &mut FlightReview) {
        let platform = self.platform;
        let asked_m = platform.height(leg.height_m);
        let mut heights = Vec::from_iter(lanes.iter().map(|point| height_m(point).unwrap_or(asked_m)));
        heights.sort_by(f64::total_cmp);
        if let Some(camera) = platform.camera_for(leg) {
            let resolution_m = camera.resolution_m(heights.get(heights.len() / 2).copied().unwrap_or(asked_m));
            review.resolution_m = resolution_m.map(|metres| (metres * 1e4).round() / 1e4);
            if platform.camera.is_none() {
                review.warnings.push("its camera is not described, so the lanes suit a 24 mm lens".into());
            }
        } else if let Some(spacing_m) = platform.lanes(leg).map(|lanes| lanes.spacing_m()) {
            let too_far =
                heights.iter().filter(|height_m| **height_m > asked_m && platform.swath_m(leg, **height_m) < spacing_m);
            let share = too_far.count() as f64 / heights.len().max(1) as f64;
            if share > OUT_OF_RANGE_SHARE {
                let share = percent(share);
                review
                    .warnings
                    .push(format!("on {share}% of the lanes the ground is too far for the sensor, which leaves gaps"));
            }
        }
        let zones = &self.around.zones.all;
        let reach = if zones.is_empty() { Region::default() } else { area.widened(0.5) };
        for zone in zones.iter().filter(|zone| !reach.intersection(&zone.region).is_empty()) {
            review.warnings.push(format!("the ground in the keep-out zone “{}” is not searched", zone.name));
        }
    }

    /// To clear all that is known between home and any point of the course, and no lower than that is flown over unknown ground.
    fn return_height_m(&self, course: &Course, take_off_m: f64) -> Option<f64> {
        let chart = self.around.chart.as_ref()?;
        let places = course.flown().chain(course.ways_home()).flat_map(Way::places);
        let outline = flight::hull(&Vec::from_iter(places.chain([self.platform.home])));
        let highest = chart.highest_around(&outline, BESIDE_M)?;
        Some((highest + CLEARANCE_M - take_off_m).max(course.height_m).ceil())
    }
}
