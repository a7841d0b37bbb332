//! What a file holds: the outlines that make a region, and a count of all that is left out of it.

use std::collections::BTreeMap;

use geo::{BooleanOps, Coord, Euclidean, Geometry, Length, Line, LineString, MapCoords, MultiPolygon, Polygon};

use super::{Region, RegionError, coord, outline};
use crate::{
    Crs, LonLat,
    text::{counted, listed},
};

/// A line is closed if it ends within this share of its length from its start.
const CLOSING_GAP: f64 = 0.001;

#[derive(Default)]
pub(super) struct Shapes {
    pub(super) polygons: Vec<Polygon>,
    /// Lines that end where they start, which is how many tools save a sector.
    pub(super) closed_lines: Vec<Polygon>,
    /// Ground that is left out, whichever polygon has it.
    pub(super) excluded: Vec<Polygon>,
    /// They are counted among the others too.
    pub(super) points: Vec<Coord>,
    /// By kind, such as `point`.
    pub(super) others: BTreeMap<&'static str, usize>,
    pub(super) warnings: Vec<String>,
}

impl Shapes {
    pub(super) fn add(&mut self, geometry: Geometry) {
        match geometry {
            Geometry::Polygon(polygon) => self.polygons.push(polygon),
            Geometry::MultiPolygon(polygons) => self.polygons.extend(polygons),
            Geometry::Rect(rect) => self.polygons.push(rect.to_polygon()),
            Geometry::Triangle(triangle) => self.polygons.push(triangle.to_polygon()),
            Geometry::GeometryCollection(parts) => parts.into_iter().for_each(|part| self.add(part)),
            Geometry::Point(_) | Geometry::MultiPoint(_) => self.note("point"),
            Geometry::Line(_) => self.note("line"),
            Geometry::LineString(line) => self.add_line(line),
            Geometry::MultiLineString(lines) => lines.into_iter().for_each(|line| self.add_line(line)),
        }
    }

    pub(super) fn add_line(&mut self, mut line: LineString) {
        match line.0[..] {
            [first, _, _, .., last]
                if Euclidean.length(&Line::new(first, last)) <= CLOSING_GAP * Euclidean.length(&line) =>
            {
                // An end that overshoots would cross the start.
                line.0.pop();
                self.closed_lines.push(Polygon::new(line, Vec::new()));
            }
            _ => self.note("line"),
        }
    }

    pub(super) fn add_points(&mut self, points: LineString) {
        self.points.extend(points);
        self.note("point");
    }

    pub(super) fn note(&mut self, kind: &'static str) {
        *self.others.entry(kind).or_default() += 1;
    }

    pub(super) fn has_outlines(&self) -> bool {
        !self.polygons.is_empty() || !self.closed_lines.is_empty()
    }

    pub(super) fn outlines(&self) -> impl Iterator<Item = &Polygon> {
        self.polygons.iter().chain(&self.closed_lines)
    }

    pub(super) fn are_in_degrees(&self) -> bool {
        self.outlines().flat_map(|polygon| &polygon.exterior().0).all(|at| at.x.abs() <= 360.0 && at.y.abs() <= 90.0)
    }

    pub(super) fn extend(&mut self, other: Self) {
        self.polygons.extend(other.polygons);
        self.closed_lines.extend(other.closed_lines);
        self.excluded.extend(other.excluded);
        self.points.extend(other.points);
        self.warnings.extend(other.warnings);
        for (kind, count) in other.others {
            *self.others.entry(kind).or_default() += count;
        }
    }

    /// For text in which a line is only a line, such as a literal in a document.
    pub(super) fn without_closed_lines(mut self) -> Self {
        for _ in std::mem::take(&mut self.closed_lines) {
            self.note("line");
        }
        self
    }

    /// Replaces outlines that cross themselves by the ground within their loops. Returns where they crossed.
    pub(super) fn untangle(&mut self) -> Vec<LonLat> {
        let mut crossings = Vec::new();
        for polygon in std::mem::take(&mut self.polygons) {
            if let Err(RegionError::Crossing(place)) = outline::checked(polygon.clone()) {
                crossings.push(place);
                self.polygons.extend(outline::unwrapped(polygon).union(&MultiPolygon::empty()));
            } else {
                self.polygons.push(polygon);
            }
        }
        crossings
    }

    /// One faulty outline among sound ones, as map data often has, does not spoil the file.
    pub(super) fn forgiving(mut self) -> Self {
        if self.polygons.len() > 1 && self.polygons.iter().any(|polygon| outline::checked(polygon.clone()).is_ok()) {
            let places = listed(self.untangle().iter().map(|at| format!("({:.6}, {:.6})", at.lon, at.lat)));
            if !places.is_empty() {
                self.warnings.push(format!(
                    "an outline crosses itself at {places}; the ground within each of its loops is taken"
                ));
            }
        }
        self
    }

    /// In WGS84, from coordinates in `crs`.
    pub(super) fn reprojected(mut self, crs: &Crs) -> Result<Self, RegionError> {
        let projector = crs.projector().map_err(|cause| RegionError::Unreadable(cause.to_string()))?;
        if projector.is_wgs84() {
            return Ok(self);
        }
        for polygon in self.polygons.iter_mut().chain(&mut self.closed_lines) {
            let moved = polygon.try_map_coords(|at| projector.lon_lat_from(at.into()).map(coord).ok_or(at));
            *polygon = moved.map_err(|at| {
                RegionError::Unreadable(format!("({}, {}) is nowhere on Earth in {}", at.x, at.y, crs.name()))
            })?;
        }
        for point in &mut self.points {
            *point = projector.lon_lat_from((*point).into()).map_or(Coord { x: f64::NAN, y: f64::NAN }, coord);
        }
        Ok(self)
    }

    /// Such as `2 lines and 1 point`.
    pub(super) fn others(&self) -> Option<String> {
        (!self.others.is_empty()).then(|| listed(self.others.iter().map(|(kind, count)| counted(*count, kind))))
    }

    /// A walk there and back is closed too, and is no outline.
    pub(super) fn take_closed_lines_as_polygons(&mut self) {
        for line in std::mem::take(&mut self.closed_lines) {
            match outline::checked(line.clone()) {
                Ok(parts) if !parts.is_empty() => self.polygons.push(line),
                Err(RegionError::Crossing(_)) => self.note("self-crossing line"),
                _ => self.note("line"),
            }
        }
    }

    /// The region, and warnings that name what is no part of it.
    pub(super) fn into_region(mut self) -> Result<(Region, Vec<String>), RegionError> {
        self.take_closed_lines_as_polygons();
        if self.polygons.is_empty() && (!self.others.is_empty() || !self.warnings.is_empty()) {
            let others = self.others().or((!self.warnings.is_empty()).then(|| "other things".to_owned()));
            return Err(RegionError::NoPolygon(Vec::from_iter(others.into_iter().chain(self.warnings)).join("; ")));
        }
        for _ in 0..self.polygons.iter().filter(|polygon| geo::Area::unsigned_area(*polygon) == 0.0).count() {
            self.note("empty polygon");
        }
        self.warnings.extend(
            self.others().map(|others| format!("left out, since only closed outlines enclose ground: {others}")),
        );
        let mut region = Region::from_polygons(self.polygons)?;
        if !self.excluded.is_empty() {
            region = region.minus(&Region::from_polygons(self.excluded)?);
        }
        if region.is_empty() { Err(RegionError::Empty) } else { Ok((region, self.warnings)) }
    }
}
