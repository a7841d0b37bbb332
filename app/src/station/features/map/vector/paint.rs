//! Drawing shapes into a tile's picture, in the theme's colours.

use anyhow::{Context, Result};
use eframe::egui::{Color32, ColorImage};
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::{Class, Figure};
use crate::station::ui::{
    mercator::TILE_POINTS,
    theme::{Look, MapPalette},
};

/// A road whose middle is this far outside a tile, in points, may still reach into it.
const MARGIN_POINTS: f64 = 24.0;

pub(in crate::station::features::map) struct Painting {
    pixmap: Pixmap,
    colours: &'static MapPalette,
    zoom: f32,
    /// The part of the figures' square that the tile shows.
    corner: [f64; 2],
    side: f64,
}

fn paint(colour: Color32) -> Paint<'static> {
    let (mut paint, [red, green, blue, alpha]) = (Paint::default(), colour.to_srgba_unmultiplied());
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

impl Class {
    fn colour(self, colours: &MapPalette) -> Color32 {
        match self {
            Self::Land => colours.open,
            Self::BuiltUp => colours.built_up,
            Self::Grass => colours.grass,
            Self::Bare => colours.bare,
            Self::Trees => colours.trees,
            Self::Water | Self::Stream | Self::River => colours.water,
            Self::Paved => colours.road.lerp_to_gamma(colours.open, 0.6),
            Self::Building => colours.roofs,
            Self::Unknown | Self::Rail | Self::Cliff => colours.building,
            Self::Tunnel => colours.building.gamma_multiply(0.5),
            Self::Path => colours.path,
            Self::Lane | Self::Street => colours.road,
            Self::MainRoad | Self::Motorway => colours.main_road,
            Self::Border => colours.border,
        }
    }

    /// In points. Roads grow with the zoom, though more slowly than the ground.
    fn width(self, zoom: f32) -> f32 {
        let growing =
            |at_zoom_16: f32, least: f32| (at_zoom_16 * (0.62 * (zoom - 16.0)).exp2()).clamp(least, 8.0 * at_zoom_16);
        match self {
            Self::Motorway => growing(6.0, 1.0),
            Self::MainRoad => growing(5.0, 0.8),
            Self::Street => growing(3.2, 0.5),
            Self::River => growing(4.0, 1.0),
            Self::Lane | Self::Stream => growing(1.7, 0.5),
            Self::Path | Self::Tunnel | Self::Rail => growing(0.8, 0.5).min(1.8),
            _ => 0.8,
        }
    }

    /// The lengths of a dash and of a gap, in points.
    fn dashes(self) -> Option<[f32; 2]> {
        match self {
            Self::Path => Some([3.0, 2.0]),
            Self::Tunnel => Some([4.0, 4.0]),
            Self::Rail => Some([9.0, 3.0]),
            _ => None,
        }
    }
}

impl Painting {
    pub(in crate::station::features::map) fn new(look: Look, zoom: u8, corner: [f64; 2], side: f64) -> Result<Self> {
        let pixmap = Pixmap::new(look.tile_pixels as u32, look.tile_pixels as u32).context("a tile has no size")?;
        Ok(Self { pixmap, colours: look.colours(), zoom: zoom.into(), corner, side })
    }

    pub(in crate::station::features::map) fn fill_all(&mut self, class: Class) {
        let [red, green, blue, _] = class.colour(self.colours).to_array();
        self.pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, 255));
    }

    /// `None` for a figure that is out of sight.
    fn path(&self, figure: &Figure) -> Option<Path> {
        let in_tile = |at: [f32; 2]| [0, 1].map(|axis| (f64::from(at[axis]) - self.corner[axis]) / self.side);
        let ([low, high], margin) = (figure.extent.map(in_tile), MARGIN_POINTS / TILE_POINTS);
        if (0..2).any(|axis| high[axis] < -margin || low[axis] > 1.0 + margin) {
            return None;
        }
        let (mut path, pixels) = (PathBuilder::new(), f64::from(self.pixmap.width()));
        for part in &figure.parts {
            for (number, at) in part.iter().enumerate() {
                let [x, y] = in_tile(*at).map(|share| (share * pixels) as f32);
                if number == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
            }
        }
        path.finish()
    }

    fn stroke(&mut self, path: &Path, colour: Color32, width: f32, dashes: Option<[f32; 2]>) {
        let scale = self.pixmap.width() as f32 / TILE_POINTS as f32;
        let stroke = Stroke {
            width: width * scale,
            line_cap: if dashes.is_some() { LineCap::Butt } else { LineCap::Round },
            line_join: LineJoin::Round,
            dash: dashes.and_then(|lengths| StrokeDash::new(lengths.map(|points| points * scale).into(), 0.0)),
            ..Stroke::default()
        };
        self.pixmap.stroke_path(path, &paint(colour), &stroke, Transform::identity(), None);
    }

    /// They must be in the order of their classes.
    pub(in crate::station::features::map) fn draw(&mut self, figures: &[Figure]) {
        let seen = Vec::from_iter(figures.iter().filter_map(|figure| Some((figure, self.path(figure)?))));
        let is_road = |figure: &Figure| (Class::Lane..=Class::Motorway).contains(&figure.class);
        let first_road = seen.iter().position(|(figure, _)| is_road(figure));
        for (number, (figure, path)) in seen.iter().enumerate() {
            // All edges come before all roads, so that junctions stay open.
            if Some(number) == first_road && self.zoom >= 14.0 {
                for (road, path) in seen.iter().filter(|(figure, _)| is_road(figure)) {
                    self.stroke(path, self.colours.road_edge, road.class.width(self.zoom) + 1.2, None);
                }
            }
            let colour = figure.class.colour(self.colours);
            if figure.is_area && !matches!(figure.class, Class::Unknown | Class::Border) {
                self.pixmap.fill_path(path, &paint(colour), FillRule::EvenOdd, Transform::identity(), None);
                if figure.class == Class::Building && self.zoom >= 17.0 {
                    self.stroke(path, self.colours.road_edge, 0.6, None);
                }
            } else {
                self.stroke(path, colour, figure.class.width(self.zoom), figure.class.dashes());
            }
        }
    }

    pub(in crate::station::features::map) fn finish(self) -> ColorImage {
        ColorImage::from_rgba_premultiplied([self.pixmap.width() as usize; 2], self.pixmap.data())
    }
}
