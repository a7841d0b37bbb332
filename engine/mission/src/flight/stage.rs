//! The pieces in which a flight is given to a vehicle.
//!
//! A vehicle that follows the ground by itself takes one height for each action. So where a flight passes over another
//! aircraft, that part is an action of its own.

use muster_spatial::{
    LonLat,
    flight::{PathPoint, Way},
};

/// Within this distance of a way's start, an aircraft need not be told to go there.
pub(super) const AT_START_M: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Go,
    /// It climbs where it is, by its height alone.
    TakeOff,
    /// With the number of the point at which the lanes start.
    Scan(usize),
    Land,
}

#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) purpose: Purpose,
    /// With altitudes as the vehicle counts them.
    pub(crate) way: Way,
    pub(crate) speed_m_per_s: f64,
}

impl Stage {
    /// Joins ways of one height. The last stage has the purpose, and a scan's number counts in the last way.
    pub(super) fn all_of(ways: &[Way], purpose: Purpose, speed_m_per_s: f64, from: LonLat, offset_m: f64) -> Vec<Self> {
        let mut stages = Vec::<Self>::new();
        for (number, way) in ways.iter().enumerate() {
            if stages.last().is_none_or(|last| last.way.height_m != way.height_m) {
                let way = Way { points: Vec::new(), height_m: way.height_m };
                stages.push(Self { purpose: Purpose::Go, way, speed_m_per_s });
            }
            let (is_first, is_last) = (stages.len() == 1, number + 1 == ways.len());
            let Some(stage) = stages.last_mut() else { continue };
            stage.purpose = if is_last { purpose } else { Purpose::Go };
            for (place, point) in way.points.iter().enumerate() {
                let point = PathPoint { altitude_m: point.altitude_m.map(|metres| metres + offset_m), ..*point };
                let points = &mut stage.way.points;
                let is_only_the_start = is_first
                    && (number, place) == (0, 0)
                    && point.altitude_m.is_none()
                    && from.distance_m(point.place) < AT_START_M
                    && (way.points.len() > 1 || !is_last && ways[1].height_m == way.height_m)
                    && !(is_last && purpose == Purpose::Scan(0));
                if !is_only_the_start && points.last().is_none_or(|last| !last.is_same(&point)) {
                    points.push(point);
                }
                if is_last && purpose == Purpose::Scan(place) {
                    stage.purpose = Purpose::Scan(points.len() - 1);
                }
            }
        }
        stages
    }
}
