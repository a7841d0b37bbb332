//! A flight as a MAVLink mission.

use mavlink::dialects::common::{MISSION_ITEM_INT_DATA as Item, MavCmd, MavFrame};
use muster_mission::{Flight, Manoeuvre, Waypoint};
use muster_spatial::{LocalFrame, LonLat};

use super::known::Known;

/// At a flight's end the aircraft waits this long for another, and then comes home by itself.
const WAIT_SECS: f32 = 15.0;
/// Waypoints that are nearer than this are one.
const SAME_M: f64 = 1.0;
/// An aircraft that is this near a way is on it.
const ON_WAY_M: f64 = 12.0;

#[derive(Clone, Copy)]
struct Point {
    place: LonLat,
    /// Above the take-off place.
    height_m: f64,
}

impl Point {
    fn distance_m(self, other: Self) -> f64 {
        self.place.distance_m(other.place).hypot(self.height_m - other.height_m)
    }
}

#[derive(Clone)]
pub(super) struct Mission {
    pub(super) items: Vec<Item>,
    /// The number of the item that is flown first. ArduPilot keeps item 0 for its home.
    pub(super) first: u16,
    /// The item that ends the flight's own path. The way home comes after it.
    pub(super) last: u16,
    /// The item from which it does nothing but come home.
    pub(super) homeward: u16,
    /// Where it flies to, by item.
    points: Vec<(u16, Point)>,
    /// The altitude that heights count from.
    ground_m: f64,
    is_ardupilot: bool,
}

/// The aircraft cannot follow ground that is not known, so there it stays as high as over what is known on either side.
fn points(waypoints: &[Waypoint], ground_m: f64) -> Vec<Point> {
    let point = |(number, waypoint): (usize, &Waypoint)| {
        let unknown = || {
            let before = waypoints[..number].iter().rev().find_map(|it| it.altitude_m);
            let sides = before.into_iter().chain(waypoints[number..].iter().find_map(|it| it.altitude_m));
            sides.map(|altitude_m| altitude_m - ground_m).fold(waypoint.height_m, f64::max)
        };
        let height_m = waypoint.altitude_m.map_or_else(unknown, |altitude_m| altitude_m - ground_m);
        Point { place: waypoint.place, height_m: (height_m * 10.0).ceil() / 10.0 }
    };
    waypoints.iter().enumerate().map(point).collect()
}

fn distance_from_path_m(place: LonLat, path: impl Iterator<Item = LonLat>) -> f64 {
    let frame = LocalFrame::at(place);
    let corners = Vec::from_iter(path.map(|corner| glam::DVec2::from(frame.local_from(corner))));
    let from_leg = |(start, end): (&glam::DVec2, &glam::DVec2)| {
        let share = (-*start).dot(end - start) / (end - start).length_squared().max(1e-9);
        start.lerp(*end, share.clamp(0.0, 1.0)).length()
    };
    corners.iter().zip(corners.iter().skip(1).chain(corners.last())).map(from_leg).fold(f64::INFINITY, f64::min)
}

impl Mission {
    pub(super) fn new(flight: &Flight, known: &Known) -> Result<Self, String> {
        let (plan, fix, is_ardupilot) = (&flight.itinerary, known.fix(), known.beat.is_ardupilot());
        // The aircraft's altitude may have drifted since the plan was made. Of two grounds, the lower keeps it higher.
        let ground_m = (fix.altitude_m - fix.height_m).min(plan.ground_m.unwrap_or(f64::INFINITY));
        let waypoints = [plan.waypoints.as_slice(), &plan.way_home].concat();
        let all = points(&waypoints, ground_m);
        let start = *all.first().ok_or("it was approved without a path")?;
        if all.len() > usize::from(u16::MAX) / 4 {
            return Err("its path has more waypoints than a mission can hold".into());
        }
        let first = u16::from(is_ardupilot);
        let mut mission =
            Self { items: Vec::new(), first, last: 0, homeward: first, points: Vec::new(), ground_m, is_ardupilot };
        if is_ardupilot {
            let home = Point { place: known.home.unwrap_or(fix.place), height_m: ground_m };
            mission.push_at(MavCmd::MAV_CMD_NAV_WAYPOINT, home, 0.0);
            mission.items[0].frame = MavFrame::MAV_FRAME_GLOBAL;
            mission.points.clear();
        }
        if known.is_up() {
            let here = Point { place: fix.place, height_m: fix.height_m.max(start.height_m) };
            mission.push_at(MavCmd::MAV_CMD_NAV_WAYPOINT, here, 0.0);
            // A search that was cut short has left the camera running.
            mission.push_trigger(0.0);
        } else {
            mission.push_at(MavCmd::MAV_CMD_NAV_TAKEOFF, Point { place: fix.place, ..start }, 0.0);
        }
        mission.push_speed(flight.speed_m_per_s);

        let spacing_m = if let Manoeuvre::Scan(scan) = &flight.manoeuvre { Some(scan.photo_spacing_m) } else { None };
        let (own, way_home) = all.split_at(plan.waypoints.len());
        for (number, point) in own.iter().enumerate() {
            mission.fly_to(*point, waypoints[number].altitude_m.is_some());
            if let Some(spacing_m) = spacing_m.filter(|_| plan.first_lane == Some(number)) {
                mission.push_trigger(spacing_m);
            }
        }
        let (last, end) = mission.end();
        mission.last = last;
        if !matches!(flight.manoeuvre, Manoeuvre::Land) {
            if spacing_m.is_some() {
                mission.push_trigger(0.0);
            }
            mission.push_at(MavCmd::MAV_CMD_NAV_WAYPOINT, end, WAIT_SECS);
            mission.homeward = mission.count();
            mission.push_speed(plan.home_speed_m_per_s);
            for (point, waypoint) in way_home.iter().zip(&plan.way_home) {
                mission.fly_to(*point, waypoint.altitude_m.is_some());
            }
        }
        mission.push_at(MavCmd::MAV_CMD_NAV_LAND, Point { height_m: 0.0, ..mission.end().1 }, 0.0);
        Ok(mission)
    }

    pub(super) fn count(&self) -> u16 {
        self.items.len() as u16
    }

    fn end(&self) -> (u16, Point) {
        self.points[self.points.len() - 1]
    }

    pub(super) fn landing_place(&self) -> LonLat {
        self.end().1.place
    }

    fn push(&mut self, command: MavCmd, [param1, param2, param3]: [f32; 3]) -> &mut Item {
        let (seq, frame) = (self.count(), MavFrame::MAV_FRAME_MISSION);
        let current = u8::from(seq == 0);
        self.items.push_mut(Item {
            seq,
            command,
            frame,
            current,
            autocontinue: 1,
            param1,
            param2,
            param3,
            ..Item::DEFAULT
        })
    }

    fn push_at(&mut self, command: MavCmd, point: Point, wait_secs: f32) {
        self.points.push((self.count(), point));
        // The heading is left to the autopilot. To PX4, 0 would mean north.
        let heading = if self.is_ardupilot { 0.0 } else { f32::NAN };
        let item = self.push(command, [wait_secs, 0.0, 0.0]);
        (item.frame, item.param4, item.z) = (MavFrame::MAV_FRAME_GLOBAL_RELATIVE_ALT, heading, point.height_m as f32);
        [item.x, item.y] = [point.place.lat, point.place.lon].map(|degrees| (degrees * 1e7).round() as i32);
    }

    fn push_speed(&mut self, speed_m_per_s: f64) {
        self.push(MavCmd::MAV_CMD_DO_CHANGE_SPEED, [1.0, speed_m_per_s as f32, -1.0]);
    }

    /// A picture each so many metres, and the first at once. 0 stops that.
    fn push_trigger(&mut self, spacing_m: f64) {
        let metres = ((spacing_m * 10.0).floor() / 10.0) as f32;
        self.push(MavCmd::MAV_CMD_DO_SET_CAM_TRIGG_DIST, [metres, 0.0, f32::from(metres > 0.0)]);
    }

    /// A leg that the planner has given no slope is flown level, at the greater of its two heights.
    fn fly_to(&mut self, point: Point, has_slope: bool) {
        let (_, from) = self.end();
        let corner = match point.height_m > from.height_m {
            true => Point { place: from.place, ..point },
            false => Point { place: point.place, ..from },
        };
        for next in (!has_slope).then_some(corner).into_iter().chain([point]) {
            if self.end().1.distance_m(next) >= SAME_M {
                self.push_at(MavCmd::MAV_CMD_NAV_WAYPOINT, next, 0.0);
            }
        }
    }

    /// Whether an autopilot's copy of an item would be flown the same. ArduPilot keeps only the parameters that it uses.
    pub(super) fn is_copy(sent: &Item, read: &Item) -> bool {
        use MavFrame::{MAV_FRAME_GLOBAL_RELATIVE_ALT as RELATIVE, MAV_FRAME_GLOBAL_RELATIVE_ALT_INT as RELATIVE_INT};
        let is_near = |a: f32, b: f32| (a - b).abs() < 0.05;
        // Some keep degrees as floating-point numbers, and round them.
        let is_there = sent.x.abs_diff(read.x) <= 2 && sent.y.abs_diff(read.y) <= 2 && is_near(sent.z, read.z);
        sent.command == read.command
            && match sent.command {
                MavCmd::MAV_CMD_DO_CHANGE_SPEED => is_near(sent.param2, read.param2),
                MavCmd::MAV_CMD_DO_SET_CAM_TRIGG_DIST => is_near(sent.param1, read.param1),
                _ => is_there && matches!(read.frame, RELATIVE | RELATIVE_INT),
            }
    }

    /// From its path, from an item onwards.
    pub(super) fn distance_m(&self, first: u16, place: LonLat) -> f64 {
        distance_from_path_m(place, self.points.iter().filter(|(item, _)| *item >= first).map(|(_, point)| point.place))
    }

    /// The share that is behind it of the way between two items.
    pub(super) fn share_flown(&self, [first, last]: [u16; 2], current: u16, place: LonLat) -> f32 {
        let (mut whole_m, mut flown_m) = (0.0, 0.0);
        for leg in self.points.windows(2).filter(|leg| (first..=last).contains(&leg[1].0)) {
            let [(passed, from), (ahead, to)] = [leg[0], leg[1]];
            let length_m = from.place.distance_m(to.place);
            whole_m += length_m;
            if current > ahead {
                flown_m += length_m;
            } else if current > passed {
                flown_m += (length_m - place.distance_m(to.place)).max(0.0);
            }
        }
        (flown_m / whole_m.max(1.0)) as f32
    }

    /// Whether a flight that lands asks for what an aircraft at this item will do anyway, so that nothing need be uploaded.
    pub(super) fn goes_on_as(&self, flight: &Flight, current: u16) -> bool {
        let from = current.max(self.homeward);
        let (behind, ahead): (Vec<(u16, Point)>, Vec<_>) =
            self.points[..self.points.len() - 1].iter().partition(|it| it.0 < from);
        let mut asked = points(&flight.itinerary.waypoints, self.ground_m);
        asked.dedup_by(|next, kept| kept.distance_m(*next) < SAME_M);
        let Some(before) = asked.len().checked_sub(ahead.len()).filter(|_| current > self.last) else { return false };
        let so_far = || behind.iter().filter(|it| it.0 >= self.last).chain(ahead.first()).map(|it| it.1.place);
        asked[before..].iter().zip(&ahead).all(|(asked, aboard)| asked.distance_m(aboard.1) < 2.0 * SAME_M)
            && asked[..before].iter().all(|point| distance_from_path_m(point.place, so_far()) < ON_WAY_M)
            && asked.last().is_some_and(|end| end.place.distance_m(self.landing_place()) < ON_WAY_M)
    }
}
