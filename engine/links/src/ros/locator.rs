//! Putting a robot's frames on the map, by its satellite fixes or by an origin that the user gives.

use std::ops::RangeInclusive;

use glam::{DAffine3, DQuat, DVec2, DVec3};
use muster_data::sensors::{Position, utm_zone};
use muster_spatial::{Crs, LocalFrame, LonLat, Projector, cloud::Point};

use super::{
    NANOS, Parsed,
    poses::{Poses, Tree, spaced},
    sweep::Sweep,
};

const ELLIPSOID: &str = "WGS 84 ellipsoid";
/// Fixes that stay within this of the first are a receiver's noise.
const NOISE_M: f64 = 15.0;
/// Returns and positions further than this from where the robot began are taken for faults.
const MAX_REACH_M: f64 = 100_000.0;
/// Fixes and odometry that disagree by more than this are worth a warning.
const POOR_FIT_M: f64 = 3.0;
/// A receiver's errors change slowly, so many fixes are worth no more than this many independent ones.
const INDEPENDENT_FIXES: f64 = 10.0;
/// The sensor's pose is looked up this many times during a sweep.
const SWEEP_SLICES: usize = 8;

/// The frame `enu` is metres east and north of the first fix or the origin, and height. `map` is that place's UTM zone.
pub(super) struct Locator<'a> {
    poses: &'a Poses,
    tree: Tree<'a>,
    pub(super) crs: Crs,
    projector: Projector,
    map_from_enu: DAffine3,
    enu_from_world: DAffine3,
    /// The fixes move, and nothing says which way the vehicle faces.
    adrift: bool,
    /// What the user should know before trusting a cloud.
    pub(super) doubt: Option<String>,
}

/// The turn about z and the shift that best take the first of each pair to the second.
struct Fit {
    yaw: f64,
    centres: [DVec3; 2],
    spread_m: f64,
}

impl Fit {
    fn of(pairs: &[[DVec3; 2]]) -> Self {
        let count = pairs.len() as f64;
        let centres = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<DVec3>() / count);
        let offsets = pairs.iter().map(|pair| [0, 1].map(|side| (pair[side] - centres[side]).truncate()));
        let sums: DVec3 = offsets.map(|[a, b]| DVec3::new(a.dot(b), a.perp_dot(b), a.length_squared())).sum();
        Self { yaw: sums.y.atan2(sums.x), centres, spread_m: (sums.z / count).sqrt() }
    }

    fn affine(&self) -> DAffine3 {
        let [from, to] = self.centres;
        DAffine3::from_translation(to) * DAffine3::from_rotation_z(self.yaw) * DAffine3::from_translation(-from)
    }

    /// Over the ground, by which each pair still differs.
    fn misses_m(&self, pairs: &[[DVec3; 2]]) -> Vec<f64> {
        let affine = self.affine();
        pairs.iter().map(|[from, to]| (affine.transform_point3(*from) - *to).truncate().length()).collect()
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl<'a> Locator<'a> {
    /// With an origin, the robot's world frame is metres east, north and up from there, and fixes are not used.
    pub(super) fn new(poses: &'a Poses, origin: Option<(LonLat, f64)>) -> Parsed<Self> {
        let start = origin.map(|(place, _)| place).or(poses.fixes.values().next().map(|(place, _)| *place));
        let start = start.ok_or("it has no satellite fix")?;
        let crs = utm_zone(start).map_err(|error| error.to_string())?;
        let projector = crs.projector().map_err(|error| error.to_string())?;
        let near = |metres| projector.source_from(LocalFrame::at(start).lon_lat_from(metres)).map(DVec2::from);
        let [Some(middle), Some(east), Some(north)] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(near) else {
            return Err("it is too near a pole".into());
        };
        let [east, north, middle] = [east - middle, north - middle, middle].map(|column| column.extend(0.0));
        let (tree, map_from_enu) = (poses.tree(), DAffine3::from_cols(east, north, DVec3::Z, middle));
        let enu_from_world = DAffine3::from_translation(DVec3::Z * origin.map_or(0.0, |(_, height)| height));
        let mut locator =
            Self { poses, tree, crs, projector, map_from_enu, enu_from_world, adrift: false, doubt: None };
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
        let pair = |(time, (place, altitude)): (&i64, &(LonLat, Option<f64>))| {
            let in_world = self.tree.world_from(antenna, *time)?.translation;
            let height = if has_heights { (*altitude)? } else { in_world.z };
            Some([
                in_world,
                enu_from_map.transform_point3(DVec2::from(self.projector.source_from(*place)?).extend(height)),
            ])
        };
        let mut pairs = Vec::from_iter(self.poses.fixes.iter().filter_map(pair));
        if pairs.is_empty() {
            return Err("its fixes and its poses are from different times".into());
        }
        // A fix that jumps away must not pull the rest along.
        let misses = Fit::of(&pairs).misses_m(&pairs);
        let (most, mut misses) = (3.0 * median(misses.clone()), misses.into_iter());
        pairs.retain(|_| misses.next().is_some_and(|miss| miss <= most));
        let mut fit = Fit::of(&pairs);
        let (miss_m, world) = (median(fit.misses_m(&pairs)), self.tree.world);
        let shows_heading = fit.spread_m > (3.0 * miss_m).max(1.0);
        // ROS asks for x to be east, so it is, unless the fixes clearly say otherwise.
        let yaw_error = miss_m / fit.spread_m / INDEPENDENT_FIXES.min(pairs.len() as f64).sqrt();
        if !shows_heading || fit.yaw.abs() < 3.0 * yaw_error {
            fit.yaw = 0.0;
        }
        self.enu_from_world = fit.affine();
        if miss_m > POOR_FIT_M {
            self.doubt =
                Some(format!("its fixes and its poses disagree by about {miss_m:.0} m, so its cloud is no better"));
        } else if !shows_heading {
            self.doubt = Some(format!(
                "its fixes lie too close together to show where north is, so x in {world} is taken as east"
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
    pub(super) fn place(&self, sweep: &Sweep, points: &mut Vec<Point>) -> Parsed<()> {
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
            .ok_or("the robot's pose at its time is not known")?;
        points.extend(sweep.returns.iter().filter_map(|each| {
            let slices = (f64::from(each.secs) - first) / slice_secs.max(f64::MIN_POSITIVE);
            let slice = (slices as usize).min(SWEEP_SLICES - 1);
            let [from, to] = [slice, slice + 1].map(|knot| knots[knot].transform_point3(each.at));
            let at = Some(from.lerp(to, slices - slice as f64)).filter(|at| at.length() < MAX_REACH_M)?;
            let position = self.map_from_enu.transform_point3(at).into();
            Some(Point { position, rgb: each.rgb, intensity: each.intensity, class: 0 })
        }));
        Ok(())
    }
}
