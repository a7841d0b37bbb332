//! The shortest way between two places that keeps off some ground.

use geo::{BooleanOps, Contains, ConvexHull, Coord, MultiPoint, MultiPolygon, Polygon, Rect};

use crate::{
    LocalFrame, LonLat, Region,
    survey::{Airspace, nearest_inside},
};

/// How far beyond the ground that is avoided a way may go round it.
const ROOM_M: f64 = 100.0;
const CIRCLE_CORNERS: u8 = 12;

/// A polygon that contains the circle.
pub fn circle(middle: LonLat, radius_m: f64) -> Region {
    let (frame, angle) = (LocalFrame::at(middle), std::f64::consts::TAU / f64::from(CIRCLE_CORNERS));
    let reach_m = radius_m / (angle / 2.0).cos();
    let corner = |number| (angle * f64::from(number)).sin_cos();
    let corners = (0..CIRCLE_CORNERS).map(corner).map(|(north, east)| Coord { x: east, y: north } * reach_m);
    Region::from_flat(&frame, &Polygon::new(corners.collect(), Vec::new()).into())
}

/// The corners of the least convex outline around some places, anticlockwise.
pub fn hull(places: &[LonLat]) -> Vec<LonLat> {
    let Some(frame) = places.first().copied().map(LocalFrame::at) else { return Vec::new() };
    let hull = MultiPoint::from_iter(places.iter().map(|place| frame.local_from(*place))).convex_hull();
    let corners = Vec::from_iter(hull.exterior().coords().skip(1).map(|at| frame.lon_lat_from((*at).into())));
    if corners.is_empty() { places[..1].to_vec() } else { corners }
}

pub struct Detours<'a> {
    pub avoid: &'a Region,
    /// A convex outline that the way must stay in.
    pub within: Option<&'a [LonLat]>,
}

impl Detours<'_> {
    /// With both ends. An end that is on the avoided ground leaves it by the shortest way. `None` if there is no way.
    pub fn way(&self, from: LonLat, to: LonLat) -> Option<Vec<LonLat>> {
        if !self.avoid.is_crossed_by(&[from, to]) {
            return Some(vec![from, to]);
        }
        let frame = LocalFrame::at(from);
        let local = |place: LonLat| Coord::from(frame.local_from(place));
        let (avoid, ends) = (self.avoid.flat_in(&frame), [from, to].map(local));
        let outline = match self.within {
            Some(corners) => Polygon::new(corners.iter().copied().map(local).collect(), Vec::new()),
            None => {
                let corners = MultiPoint::from_iter(geo::CoordsIter::coords_iter(&avoid).chain(ends));
                let (around, room) = (geo::BoundingRect::bounding_rect(&corners)?, Coord { x: ROOM_M, y: ROOM_M });
                Rect::new(around.min() - room, around.max() + room).to_polygon()
            }
        };
        // An end may lie on the outline itself.
        let free = crate::region::grown(&MultiPolygon::from(outline), 0.3).difference(&avoid);
        let [start, end] = [nearest_inside(&free, ends[0])?, nearest_inside(&free, ends[1])?];
        let part = free.iter().find(|part| part.contains(&start) && part.contains(&end))?;
        let turns = Airspace::new(part).shortest_way(start, end)?;
        let stepped = |own: Coord, end: Coord| (own != end).then_some(own);
        let between = stepped(start, ends[0]).into_iter().chain(turns).chain(stepped(end, ends[1]));
        Some([from].into_iter().chain(between.map(|at| frame.lon_lat_from(at.into()))).chain([to]).collect())
    }
}
