//! Painting on the map in longitude and latitude.

use eframe::egui::{Color32, Mesh, Painter, Pos2, Rect, Shape, Stroke, TextureHandle, pos2, vec2};
use muster_spatial::{Bounds, LonLat};
use walkers::{Projector, lon_lat};

use super::{
    mercator::{self, TILE_POINTS, TileId},
    shape::RegionShape,
};

pub(crate) struct Canvas<'a> {
    pub(crate) painter: Painter,
    projector: &'a Projector<'a>,
    centre_lon: f64,
    zoom: f64,
}

impl<'a> Canvas<'a> {
    pub(crate) fn new(painter: Painter, projector: &'a Projector<'a>, zoom: f64) -> Self {
        Self { centre_lon: projector.unproject(painter.clip_rect().center().to_vec2()).x(), painter, projector, zoom }
    }

    pub(crate) fn view(&self) -> Rect {
        self.painter.clip_rect()
    }

    pub(crate) fn zoom(&self) -> f64 {
        self.zoom
    }

    /// The tiles in view at the nearest zoom level, from the middle outwards, with where each is on screen.
    pub(crate) fn tiles(&self) -> Vec<(TileId, Rect)> {
        let (view, zoom) = (self.view(), self.zoom.round() as u8);
        let (count, side) = (mercator::tiles_across(zoom), TILE_POINTS * (self.zoom - f64::from(zoom)).exp2());
        let middle = mercator::project(self.place(view.center())).map(|share| share * count);
        let [columns, rows] = [0, 1].map(|axis| {
            let reach = f64::from(view.size()[axis]) / 2.0 / side;
            (middle[axis] - reach).floor() as i64..(middle[axis] + reach).ceil() as i64
        });
        let corner = |x: i64, y: i64| {
            view.center() + vec2(((x as f64 - middle[0]) * side) as f32, ((y as f64 - middle[1]) * side) as f32)
        };
        let numbers = rows.filter(|y| (0..count as i64).contains(y)).flat_map(|y| columns.clone().map(move |x| (x, y)));
        let mut tiles = Vec::from_iter(numbers.map(|(x, y)| {
            (
                TileId { x: x.rem_euclid(count as i64) as u32, y: y as u32, zoom },
                Rect::from_min_max(corner(x, y), corner(x + 1, y + 1)),
            )
        }));
        tiles.sort_by_key(|(_, rect)| rect.center().distance(view.center()) as u32);
        tiles
    }

    /// The ground in view.
    pub(crate) fn bounds(&self) -> Bounds {
        self.bounds_of(self.view())
    }

    pub(crate) fn bounds_of(&self, rect: Rect) -> Bounds {
        let [low, high] = [rect.left_bottom(), rect.right_top()].map(|corner| self.place(corner));
        let all_round = f64::from(rect.width()) >= 255.0 * self.zoom.exp2();
        let [west, east] = if all_round { [-180.0, 180.0] } else { [low.lon, high.lon] };
        [west, low.lat, east, high.lat].into()
    }

    /// Where a place is on screen, taking the short way round from the middle of the view.
    pub(crate) fn at(&self, place: LonLat) -> Pos2 {
        let lon = place.lon - 360.0 * ((place.lon - self.centre_lon) / 360.0).round();
        self.projector.project(lon_lat(lon, place.lat.clamp(-85.0, 85.0))).to_pos2()
    }

    pub(crate) fn place(&self, at: Pos2) -> LonLat {
        let position = self.projector.unproject(at.to_vec2());
        LonLat { lon: (position.x() + 180.0).rem_euclid(360.0) - 180.0, lat: position.y() }
    }

    pub(crate) fn points_per_metre(&self) -> f32 {
        self.projector.scale_pixel_per_meter(self.projector.unproject(self.view().center().to_vec2()))
    }

    pub(crate) fn rect(&self, bounds: Bounds) -> Rect {
        let [south_west, _, north_east, _] = bounds.corners();
        Rect::from_two_pos(self.at(south_west), self.at(north_east))
    }

    pub(crate) fn picture(&self, bounds: Bounds, texture: &TextureHandle) {
        self.painter.image(
            texture.id(),
            self.rect(bounds),
            Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)),
            Color32::WHITE,
        );
    }

    pub(crate) fn fill(&self, shape: &RegionShape, colour: Color32) {
        let mut mesh = Mesh::default();
        for corner in shape.triangles.iter().flatten() {
            mesh.colored_vertex(self.at(*corner), colour);
        }
        mesh.indices.extend(0..mesh.vertices.len() as u32);
        self.painter.add(mesh);
    }

    /// A line with an edge, so that it shows over any ground.
    pub(crate) fn track(&self, places: impl Iterator<Item = LonLat>, stroke: Stroke, edge: Color32) {
        let corners: Vec<_> = places.map(|place| self.at(place)).collect();
        // Leg by leg, since a path that doubles back would grow spikes at its joins.
        for stroke in [Stroke::new(stroke.width + 2.5, edge.gamma_multiply(0.85)), stroke] {
            self.painter.extend(corners.windows(2).map(|leg| Shape::line_segment([leg[0], leg[1]], stroke)));
        }
    }

    pub(crate) fn dashes(&self, corners: &[Pos2], stroke: Stroke) {
        // Zoomed far in, the dashes of one line would number millions.
        if Rect::from_points(corners).size().max_elem() < 8000.0 {
            self.painter.extend(Shape::dashed_line(corners, stroke, 6.0, 4.0));
        } else {
            self.painter.add(Shape::line(corners.to_vec(), stroke));
        }
    }

    pub(crate) fn outline(&self, shape: &RegionShape, stroke: Stroke, dashed: bool) {
        for ring in &shape.rings {
            let mut corners: Vec<_> = ring.iter().map(|corner| self.at(*corner)).collect();
            if dashed {
                self.dashes(&corners, stroke);
            } else {
                corners.pop();
                corners.dedup_by(|a, b| a.distance(*b) < 0.5);
                self.painter.add(Shape::closed_line(corners, stroke));
            }
        }
    }
}

/// To about 10 cm, which keeps the generated SPARQL readable.
pub(crate) fn rounded(place: LonLat) -> LonLat {
    let [lon, lat] = [place.lon, place.lat].map(|degrees| (degrees * 1e6).round() / 1e6);
    LonLat { lon, lat }
}
