//! Putting a robot's frames on the map, by its satellite fixes or by an origin that the user gives.

use std::ops::RangeInclusive;

use glam::{DAffine3, DQuat, DVec2, DVec3};
use muster_data::sensors::{Position, utm_zone};
use muster_spatial::{Crs, LocalFrame, LonLat, Projector, cloud::Point};

use super::{
    NANOS, Parsed,
    fit::Fit,
    poses::{Poses, Tree, spaced},
    sweep::Sweep,
};

const ELLIPSOID: &str = "WGS 84 ellipsoid";
/// Fixes that stay within this of the first are a receiver's noise.
const NOISE_M: f64 = 15.0;
/// Returns and positions further than this from where the robot began are taken for faults.
pub(super) const MAX_REACH_M: f64 = 100_000.0;
/// Fixes and odometry that disagree by more than this are worth a warning.
const POOR_FIT_M: f64 = 3.0;

/// The sensor's pose is looked up this many times during a sweep.
const SWEEP_SLICES: usize = 8;

/// The frame `enu` is metres east and north of the first fix or the origin, and height. `map` is that place's UTM zone.
pub(super) struct Locator<'a> {
    poses: &'a Poses,
    pub(super) tree: Tree<'a>,
    pub(super) crs: Crs,
    projector: Projector,
    map_from_enu: DAffine3,
    enu_from_world: DAffine3,
    /// The fixes move, and nothing says which way the vehicle faces.
    adrift: bool,
    /// What the user should know before trusting a cloud.
    pub(super) doubts: Vec<String>,
}

/// A frame's z is up, unless its name says north, east and down, or forward, right and down (REP 103).
fn upright_from(frame: &str) -> DAffine3 {
    let is_named = |word| frame.split(['_', '/']).any(|part| part.eq_ignore_ascii_case(word));
    let [x, y, z] = match (is_named("ned"), is_named("frd")) {
        (true, _) => [DVec3::Y, DVec3::X, DVec3::NEG_Z],
        (_, true) => [DVec3::X, DVec3::NEG_Y, DVec3::NEG_Z],
        _ => DVec3::AXES,
    };
    DAffine3::from_cols(x, y, z, DVec3::ZERO)
}

impl<'a> Locator<'a> {
    /// With an origin, the robot's world frame is metres east, north and up from there, and fixes are not used.
    ///
    /// Of several trees of frames, it takes the one that moves `sensor`.
    pub(super) fn new(poses: &'a Poses, origin: Option<(LonLat, f64)>, sensor: Option<&str>) -> Parsed<Self> {
        let start = origin.map(|(place, _)| place).or(poses.fixes.values().next().map(|(place, _)| *place));
        let start = start.ok_or("it has no satellite fix")?;
        let crs = utm_zone(start).map_err(|error| error.to_string())?;
        let projector = crs.projector().map_err(|error| error.to_string())?;
        let near = |metres| projector.source_from(LocalFrame::at(start).lon_lat_from(metres)).map(DVec2::from);
        let [Some(middle), Some(east), Some(north)] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(near) else {
            return Err("it is too near a pole".into());
        };
        let [east, north, middle] = [east - middle, north - middle, middle].map(|column| column.extend(0.0));
        let (tree, map_from_enu) = (poses.tree(sensor), DAffine3::from_cols(east, north, DVec3::Z, middle));
        let enu_from_world =
            DAffine3::from_translation(DVec3::Z * origin.map_or(0.0, |(_, height)| height)) * upright_from(tree.world);
        let mut locator =
            Self { poses, tree, crs, projector, map_from_enu, enu_from_world, adrift: false, doubts: Vec::new() };
        if origin.is_none() {
            locator.adrift = !locator.tree.follows_movement()
                && poses.fixes.values().any(|(place, _)| start.distance_m(*place) > NOISE_M);
            locator.fit_to_fixes()?;
        }
        Ok(locator)
    }

    fn fit_to_fixes(&mut self) -> Parsed<()> {
        let antenna = self.poses.antenna().filter(|frame| self.tree.reaches(frame)).unwrap_or(self.tree.vehicle);
        let has_heights = self.poses.fixes.values().any(|(_, altitude)| altitude.is_some());
        let enu_from_map = self.map_from_enu.inverse();
        let upright_from_world = upright_from(self.tree.world);
        let pair = |(time, (place, altitude)): (&i64, &(LonLat, Option<f64>))| {
            let in_world = (upright_from_world * self.tree.world_from(antenna, *time)?).translation;
            let height = if has_heights { (*altitude)? } else { in_world.z };
            Some([
                in_world,
                enu_from_map.transform_point3(DVec2::from(self.projector.source_from(*place)?).extend(height)),
            ])
        };
        let pairs = Vec::from_iter(self.poses.fixes.iter().filter_map(pair));
        if pairs.is_empty() {
            return Err("its fixes and its poses are from different times, as when their clocks differ".into());
        }
        let (fit, world) = (Fit::of(pairs, has_heights), self.tree.world);
        self.enu_from_world = fit.fixes_from_world * upright_from_world;
        if fit.miss_m > POOR_FIT_M {
            self.doubts.push(format!(
                "its fixes and its poses disagree by about {:.0} m, so its cloud is no better",
                fit.miss_m
            ));
        } else if !fit.shows_heading {
            let x = if upright_from_world.x_axis == DVec3::Y { "north" } else { "east" };
            self.doubts.push(format!(
                "its fixes lie too close together to show where north is, so x in {world} is taken as {x}"
            ));
        }
        if fit.height_miss_m > POOR_FIT_M {
            self.doubts
                .push(format!("the heights of its fixes and its poses disagree by about {:.0} m", fit.height_miss_m));
        }
        if fit.tilt_deg > 0.0 {
            self.doubts.push(format!(
                "its fixes show that the frame {world} is tilted by {:.0}°, so it has been levelled",
                fit.tilt_deg
            ));
        }
        if has_heights {
            self.crs = self.crs.clone().with_height_datum(ELLIPSOID);
        }
        Ok(())
    }

    /// Where the vehicle was. Without odometry that is the latest fix by then.
    pub(super) fn position(&self, timestamp: i64) -> Option<Position> {
        if !self.tree.follows_movement() && (self.adrift || self.poses.fixes.contains_key(&timestamp)) {
            let (_, &(place, altitude)) =
                self.poses.fixes.range(..=timestamp).next_back().or(self.poses.fixes.first_key_value())?;
            return Some(Position {
                timestamp,
                place,
                altitude: altitude.unwrap_or(0.0),
                rotation: DQuat::IDENTITY.into(),
            });
        }
        let pose = self.enu_from_world * self.tree.world_from(self.tree.vehicle, timestamp)?;
        let on_map = self.map_from_enu.transform_point3(pose.translation);
        let place = self
            .projector
            .lon_lat_from(on_map.truncate().into())
            .filter(|_| pose.translation.length() < MAX_REACH_M)?;
        Some(Position { timestamp, place, altitude: on_map.z, rotation: DQuat::from_mat3(&pose.matrix3).into() })
    }

    fn times(&self, span: RangeInclusive<i64>) -> impl DoubleEndedIterator<Item = i64> {
        let fixes = self.poses.fixes.range(span.clone()).map(|(time, _)| *time);
        self.tree.times(span).chain(fixes.filter(|_| !self.tree.follows_movement()))
    }

    pub(super) fn track(&self, span: RangeInclusive<i64>) -> Vec<Position> {
        let mut due = spaced();
        self.times(span).filter(|time| due(*time)).filter_map(|time| self.position(time)).collect()
    }

    pub(super) fn latest(&self) -> Option<Position> {
        self.times(i64::MIN..=i64::MAX).rev().find_map(|time| self.position(time))
    }

    /// Each return is placed by the sensor's pose at its own time, so a sweep is not smeared by the vehicle's speed.
    ///
    /// Returns the number of those that are too far away to be believed.
    pub(super) fn place(&self, sweep: &Sweep, points: &mut Vec<Point>) -> Parsed<usize> {
        let (frame, world) = (&sweep.header.frame, self.tree.world);
        if self.adrift {
            return Err("the robot moves, and neither tf nor odometry says which way it faces".into());
        }
        if self.tree.follows_movement() && !self.tree.reaches(frame) {
            return Err(format!("no transform leads from its frame {frame:?} to {world:?}; record /tf_static too"));
        }
        let secs = sweep.returns.iter().map(|each| f64::from(each.secs));
        let [first, last] = [f64::min, f64::max].map(|pick| secs.clone().reduce(pick).unwrap_or(0.0));
        let slice_secs = (last - first) / SWEEP_SLICES as f64;
        let knot = |slice: usize| {
            let time = sweep.header.time + ((first + slice as f64 * slice_secs) * NANOS as f64) as i64;
            Some(self.enu_from_world * self.tree.world_from(frame, time)?)
        };
        let knots = (0..=SWEEP_SLICES)
            .map(knot)
            .collect::<Option<Vec<_>>>()
            .ok_or("the robot's pose at its time is not known, as when their clocks differ")?;
        let before = points.len();
        points.extend(sweep.returns.iter().filter_map(|each| {
            let slices = (f64::from(each.secs) - first) / slice_secs.max(f64::MIN_POSITIVE);
            let slice = (slices as usize).min(SWEEP_SLICES - 1);
            let [from, to] = [slice, slice + 1].map(|knot| knots[knot].transform_point3(each.at));
            let at = Some(from.lerp(to, slices - slice as f64)).filter(|at| at.length() < MAX_REACH_M)?;
            let position = self.map_from_enu.transform_point3(at).into();
            Some(Point { position, rgb: each.rgb, intensity: each.intensity, class: 0 })
        }));
        Ok(sweep.returns.len() - (points.len() - before))
    }
}
