//! Working on a region in metres: trimming slivers, dividing it, and the ground beside a path.

use geo::{
    Area, BooleanOps, BoundingRect, Buffer, Coord, CoordsIter, Intersects, LineString, MapCoords, MultiPolygon, Rect,
    Simplify,
    algorithm::buffer::{BufferStyle, LineJoin},
    unary_union,
};

use super::{Region, coord, place};
use crate::{LocalFrame, LonLat};

/// Ground narrower than this, between two footprints or along an edge, is rounding and not a gap.
const SLIVER_M: f64 = 1.0;

impl Region {
    /// The region in metres around its middle. Straight edges stay straight, and parts that were cut at the
    /// antimeridian are joined again.
    pub(crate) fn flat(&self) -> Option<(LocalFrame, MultiPolygon)> {
        let bounds = self.bounds()?;
        let frame = LocalFrame::at(bounds.centre());
        let flat = self.0.map_coords(|at| frame.local_from(place(at)).into());
        let joined = || unary_union(&flat.map_coords(|at| Coord { x: (at.x * 1e3).round() / 1e3, y: at.y }));
        Some((frame, if bounds.east < bounds.west { joined() } else { flat }))
    }

    /// The region in a frame that lies near it.
    pub(crate) fn flat_in(&self, frame: &LocalFrame) -> MultiPolygon {
        self.0.map_coords(|at| frame.local_from(place(at)).into())
    }

    /// Whether any of a path, which may be a single place, lies in the region.
    #[doc(hidden)]
    pub fn is_crossed_by(&self, path: &[LonLat]) -> bool {
        let Some(frame) = path.first().copied().filter(|_| !self.is_empty()).map(LocalFrame::at) else { return false };
        let line = LineString::from_iter(path.iter().chain(path.last()).map(|at| frame.local_from(*at)));
        self.flat_in(&frame).iter().any(|polygon| polygon.intersects(&line))
    }

    pub(crate) fn from_flat(frame: &LocalFrame, flat: &MultiPolygon) -> Self {
        Self::from_sound_polygons(flat.map_coords(|at| coord(frame.lon_lat_from(at.into()))))
    }

    /// The ground within `reach_m` of a path.
    pub fn along(path: &[LonLat], reach_m: f64) -> Self {
        let Some(frame) = path.first().copied().map(LocalFrame::at) else { return Self::default() };
        let path: Vec<_> = path.iter().map(|place| frame.local_from(*place).into()).collect();
        Self::from_flat(&frame, &beside(&path, reach_m))
    }

    pub fn union<'a>(regions: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::united(regions.into_iter().flat_map(|region| region.0.0.clone()).collect())
    }

    /// What is left of the region once these footprints are taken from it, without slivers.
    pub fn uncovered_by<'a>(&self, footprints: impl IntoIterator<Item = &'a Self>) -> Self {
        let near = footprints.into_iter().filter(|other| other.bounds().is_some_and(|bounds| self.touches(&bounds)));
        let left = near.fold(self.clone(), |left, footprint| left.minus(footprint));
        if left == *self { left } else { left.without_slivers() }
    }

    #[doc(hidden)]
    pub fn without_slivers(&self) -> Self {
        let Some((frame, flat)) = self.flat() else { return Self::default() };
        let grown =
            |flat: &MultiPolygon, by| flat.buffer_with_style(BufferStyle::new(by).line_join(LineJoin::Miter(0.2)));
        // It grows back a little more than it shrank, so that the edges which stay are exactly the region's own.
        Self::from_flat(&frame, &grown(&grown(&flat, -SLIVER_M / 2.0), SLIVER_M * 0.6).intersection(&flat))
    }

    /// A region that contains this one and has at most so many corners. It grows no more than it must.
    #[doc(hidden)]
    pub fn coarsened(self, most_corners: usize) -> Self {
        let Some((frame, flat)) = self.flat().filter(|_| self.0.coords_count() > most_corners) else { return self };
        // Simplifying moves an edge by less than growing did.
        let margins = (0..16).map(|doublings| f64::from(1 << doublings));
        let mut coarser = margins.map(|by| unary_union(&grown(&flat, by).simplify(0.9 * by)));
        coarser.find(|it| it.coords_count() <= most_corners).map_or(self, |it| Self::from_flat(&frame, &it))
    }

    /// A region within this one that has at most so many corners. It shrinks no more than it must.
    #[doc(hidden)]
    pub fn trimmed(self, most_corners: usize) -> Self {
        let Some((frame, flat)) = self.flat().filter(|_| self.0.coords_count() > most_corners) else { return self };
        Self::from_flat(&frame, &within_corners(flat, most_corners))
    }

    /// With each corner moved a little.
    pub(crate) fn mapped(&self, moved: impl Fn(LonLat) -> LonLat) -> Self {
        let Some((frame, flat)) = self.flat() else { return Self::default() };
        Self::from_flat(&frame, &flat.map_coords(|at| frame.local_from(moved(frame.lon_lat_from(at.into()))).into()))
    }

    /// With a margin all round.
    #[doc(hidden)]
    pub fn widened(&self, metres: f64) -> Self {
        self.flat().map(|(frame, flat)| Self::from_flat(&frame, &grown(&flat, metres))).unwrap_or_default()
    }

    /// Cuts the region across its longer side, into a strip for each share. A share is a place and a weight: areas are
    /// in proportion to the weights, and the strips lie in the same order as the places.
    #[doc(hidden)]
    pub fn divide(&self, shares: &[(LonLat, f64)]) -> Vec<Self> {
        let mut strips = vec![Self::default(); shares.len()];
        let Some((frame, flat)) = self.flat() else { return strips };
        let Some(rect) = flat.bounding_rect() else { return strips };
        let axis = usize::from(rect.height() > rect.width());
        let [low, high] = [(rect.min(), -1.0), (rect.max(), 1.0)].map(|(at, margin)| [at.x + margin, at.y + margin]);
        let strip = |from: f64, to: f64| {
            let (mut low, mut high) = (low, high);
            (low[axis], high[axis]) = (from, to);
            flat.intersection(&Rect::new(low, high).to_polygon())
        };
        let mut order: Vec<_> = (0..shares.len()).collect();
        order.sort_by(|&a, &b| frame.local_from(shares[a].0)[axis].total_cmp(&frame.local_from(shares[b].0)[axis]));
        let area_per_weight = flat.unsigned_area() / shares.iter().map(|(_, weight)| weight).sum::<f64>();
        let mut start = low[axis];
        for &share in &order {
            let (mut short, mut end) = (start, high[axis]);
            for _ in (0..24).filter(|_| order.last() != Some(&share)) {
                let middle = (short + end) / 2.0;
                let enough = strip(start, middle).unsigned_area() >= shares[share].1 * area_per_weight;
                (short, end) = if enough { (short, middle) } else { (middle, end) };
            }
            (strips[share], start) = (Self::from_flat(&frame, &strip(start, end)), end);
        }
        strips
    }
}

/// The ground within `reach` of a path, which may be a single place.
pub(crate) fn beside(path: &[Coord], reach: f64) -> MultiPolygon {
    // Leg by leg, since buffering a line that doubles back on itself loses its tip.
    let legs = path.windows(2).filter(|leg| (leg[1] - leg[0]).x.hypot((leg[1] - leg[0]).y) > 0.01);
    let legs = legs.map(|leg| LineString::new(leg.to_vec()).buffer(reach));
    let parts: Vec<_> = legs.chain(path.first().map(|start| geo::Point(*start).buffer(reach))).flatten().collect();
    unary_union(&parts)
}

/// With a margin, or with a negative one shrunk. Corners stay sharp.
pub(crate) fn grown(polygons: &MultiPolygon, by: f64) -> MultiPolygon {
    if by == 0.0 || polygons.0.is_empty() {
        return polygons.clone();
    }
    polygons.buffer_with_style(BufferStyle::new(by).line_join(LineJoin::Miter(0.5)))
}

/// Polygons in metres, shrunk until they have at most so many corners. Holes grow, and never close.
pub(crate) fn within_corners(polygons: MultiPolygon, most_corners: usize) -> MultiPolygon {
    let mut inner = polygons.clone();
    let mut by = 0.125;
    while inner.coords_count() > most_corners {
        // Simplifying moves an edge by less than shrinking did.
        inner = unary_union(&grown(&polygons, -by).simplify(0.9 * by));
        by *= 2.0;
    }
    inner
}
