//! A rigid move of a scan, and what it does to places and to stored heights.

use glam::{DQuat, DVec3};
use serde::{Deserialize, Serialize};

use crate::{Bounds, Datum, LocalFrame, LonLat, Region, geoid::Geoid};

/// A peer's word for a longer move is not taken.
const LONGEST_SHIFT_M: f64 = 20_000.0;
const GREATEST_TURN_DEGREES: f64 = 45.0;

/// A turn about a pivot, and then a shift. Its heights are above sea level, or as stored where the datum is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    pub pivot: LonLat,
    pub pivot_height_m: f64,
    /// East, north and up.
    pub shift_m: [f64; 3],
    /// The axis of the turn, east, north and up, with the angle as its length.
    pub axis_degrees: [f64; 3],
}

impl Motion {
    pub(super) fn new(pivot: LonLat, pivot_height_m: f64, rotation: DQuat, shift: DVec3) -> Self {
        // The same turn has two quaternions, and one of them goes the long way round.
        let short = if rotation.w < 0.0 { -rotation } else { rotation };
        let sin = short.xyz().length();
        let axis = short.xyz().normalize_or_zero() * 2.0 * sin.atan2(short.w);
        Self { pivot, pivot_height_m, shift_m: shift.into(), axis_degrees: axis.to_array().map(f64::to_degrees) }
    }

    fn rotation(&self) -> DQuat {
        DQuat::from_scaled_axis(self.axis_degrees.map(f64::to_radians).into())
    }

    /// One from a document must pass this before it is used.
    pub fn is_sound(&self) -> bool {
        self.pivot.is_on_earth()
            && self.pivot_height_m.abs() < LONGEST_SHIFT_M
            && DVec3::from(self.shift_m).length() < LONGEST_SHIFT_M
            && self.turn_degrees() < GREATEST_TURN_DEGREES
    }

    pub fn turn_degrees(&self) -> f64 {
        DVec3::from(self.axis_degrees).length()
    }

    /// How far a place goes: east, north and up.
    fn shift_at(&self, place: LonLat, height_m: f64) -> DVec3 {
        let [east, north] = LocalFrame::at(self.pivot).local_from(place);
        let from_pivot = DVec3::new(east, north, height_m - self.pivot_height_m);
        self.rotation() * from_pivot - from_pivot + DVec3::from(self.shift_m)
    }

    pub fn moved(&self, place: LonLat, height_m: f64) -> (LonLat, f64) {
        let (frame, shift) = (LocalFrame::at(self.pivot), self.shift_at(place, height_m));
        let [east, north] = frame.local_from(place);
        (frame.lon_lat_from([east + shift.x, north + shift.y]), height_m + shift.z)
    }

    /// This, and then another. It keeps this one's pivot.
    pub fn then(&self, next: &Self) -> Self {
        let (place, height_m) = self.moved(self.pivot, self.pivot_height_m);
        let (place, height_m) = next.moved(place, height_m);
        let [east, north] = LocalFrame::at(self.pivot).local_from(place);
        let shift = DVec3::new(east, north, height_m - self.pivot_height_m);
        Self::new(self.pivot, self.pivot_height_m, next.rotation() * self.rotation(), shift)
    }

    pub fn inverse(&self) -> Self {
        let (pivot, height_m) = self.moved(self.pivot, self.pivot_height_m);
        let [east, north] = LocalFrame::at(pivot).local_from(self.pivot);
        Self::new(pivot, height_m, self.rotation().inverse(), DVec3::new(east, north, -self.shift_m[2]))
    }

    /// The farthest that any corner of a box goes, at the pivot's height.
    pub fn farthest_m(&self, bounds: Bounds) -> f64 {
        bounds
            .corners()
            .into_iter()
            .map(|corner| self.shift_at(corner, self.pivot_height_m).length())
            .fold(0.0, f64::max)
    }
}

/// A motion as it acts on one dataset, whose heights are in a datum of their own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correction {
    pub motion: Motion,
    /// Of the stored heights, and of the moved ones.
    pub from: Datum,
    pub to: Datum,
}

impl Correction {
    /// Heights that are fitted to others have a datum if those do, and otherwise lose their own.
    pub fn new(motion: Motion, own: Datum, fitted_to: Datum) -> Self {
        let to = match (own, fitted_to) {
            (_, Datum::Unknown) => Datum::Unknown,
            (Datum::Unknown, _) => Datum::SeaLevel,
            _ => own,
        };
        Self { motion, from: own, to }
    }

    pub fn moved(&self, place: LonLat, stored_m: f64) -> (LonLat, f64) {
        let sea_level =
            |datum, place| if datum == Datum::Ellipsoid { Geoid::default().above_ellipsoid_m(place) } else { 0.0 };
        let (moved, height_m) = self.motion.moved(place, stored_m - sea_level(self.from, place));
        (moved, height_m + sea_level(self.to, moved))
    }

    /// A box and a range of heights around all that was within these.
    pub fn moved_box(&self, bounds: Bounds, z_range_m: [f64; 2]) -> (Bounds, [f64; 2]) {
        /// Only strays make a box wider than this, and it is no tighter for being moved.
        const WIDEST_DEGREES: f64 = 2.0;
        let is_wide = (bounds.east_unwrapped() - bounds.west).max(bounds.north - bounds.south) > WIDEST_DEGREES;
        let corners = if is_wide { [self.motion.pivot; 4] } else { bounds.corners() };
        let moved = Vec::from_iter(corners.iter().flat_map(|corner| z_range_m.map(|z| self.moved(*corner, z))));
        let around = Bounds::around(moved.iter().map(|(place, _)| *place));
        let around = around.filter(|around| !is_wide && around.corners().iter().all(|corner| corner.is_on_earth()));
        (around.unwrap_or(bounds), [f64::min, f64::max].map(|pick| moved.iter().map(|(_, z)| *z).fold(f64::NAN, pick)))
    }

    /// A tilt moves high and low ground differently, so the footprint loses the rim that is then in doubt.
    pub fn moved_footprint(&self, footprint: &Region, [low, high]: [f64; 2]) -> Region {
        let moved = footprint.mapped(|place| self.moved(place, (low + high) / 2.0).0);
        let [east, north, _] = self.motion.axis_degrees;
        let doubt_m = east.hypot(north).to_radians() * (high - low) / 2.0;
        if doubt_m > 0.25 { moved.widened(-doubt_m) } else { moved }
    }

    /// Where ground that now lies in a region is stored.
    pub fn stored_region(&self, region: &Region) -> Region {
        let back = self.motion.inverse();
        region.mapped(|place| back.moved(place, back.pivot_height_m).0)
    }
}
