//! Letting the features draw over the clouds.

use std::collections::HashMap;

use eframe::egui::{Painter, Pos2, Shape, Stroke};
use muster_spatial::{LocalFrame, LonLat};
use three_d::Vector3;

use super::{extent::Extent, measure::Projection, picture::Picture};
use crate::station::context::{Cx, Level, SceneOverlay};

/// Each search goes through the points near a place, so a frame makes only a few.
const SEARCHES_PER_FRAME: usize = 6;
/// The surface is looked for this far around a place.
const REACH_M: f64 = 4.0;

/// With more heights than this known, they are forgotten and found anew.
const MOST_HEIGHTS: usize = 2400;

/// The height of the surface at some places, as the points on screen have it.
#[derive(Default)]
pub(super) struct Surface {
    /// The key is a longitude and a latitude, as bits. Beside each height is [`Picture::settled`] as it was when the
    /// height was found, since a sharper picture may give a better one.
    heights: HashMap<[u64; 2], (Option<f64>, u64)>,
}

pub(super) struct Overlay<'a> {
    pub(super) painter: Painter,
    pub(super) projection: &'a Projection,
    pub(super) frame: LocalFrame,
    pub(super) picture: &'a Picture,
    pub(super) surface: &'a mut Surface,
    /// The height for places that have neither points nor terrain.
    pub(super) floor: f64,
    /// How many have been made in this frame.
    pub(super) searches: usize,
}

impl Overlay<'_> {
    pub(super) fn draw(mut self, cx: &Cx<'_>) {
        if self.surface.heights.len() > MOST_HEIGHTS {
            self.surface.heights.clear();
        }
        for level in Level::ALL {
            for feature in cx.features.iter() {
                feature.draw_in_3d(level, &mut self, cx);
            }
        }
        if self.searches > 0 {
            self.painter.ctx().request_repaint();
        }
    }
}

impl SceneOverlay for Overlay<'_> {
    fn painter(&self) -> &Painter {
        &self.painter
    }

    fn at_height(&self, place: LonLat, height: f64) -> Vector3<f64> {
        let [east, north] = self.frame.local_from(place);
        Vector3::new(east, north, height)
    }

    fn on_ground(&self, place: LonLat) -> Vector3<f64> {
        let height = self.picture.shown_ground().and_then(|ground| ground.height_at(self.frame.local_from(place)));
        self.at_height(place, height.unwrap_or(self.floor))
    }

    fn on_surface(&mut self, place: LonLat) -> Vector3<f64> {
        let key = [place.lon, place.lat].map(f64::to_bits);
        let now = self.picture.settled;
        let at = self.at_height(place, 0.0);
        let known = self.surface.heights.get(&key).copied();
        if known.is_none_or(|(_, then)| then != now) && self.searches < SEARCHES_PER_FRAME && self.picture.is_sharp() {
            self.searches += 1;
            let reach = Vector3::new(REACH_M, REACH_M, 0.0);
            let around = Extent { low: at - reach, high: at + reach };
            let near = self.picture.draw_list.draws.iter().filter(|draw| draw.patch.extent.meets(&around));
            let points = near.flat_map(|draw| draw.patch.points());
            let misses = points.map(|([east, north, up], _)| ((east - at.x).abs().max((north - at.y).abs()), up));
            let nearest = misses.filter(|(miss, _)| *miss < REACH_M).min_by(|a, b| a.0.total_cmp(&b.0));
            self.surface.heights.insert(key, (nearest.map(|(_, up)| up).or(known.and_then(|(up, _)| up)), now));
        }
        known.and_then(|(up, _)| up).map_or_else(|| self.on_ground(place), |z| Vector3 { z, ..at })
    }

    fn on_screen(&self, position: Vector3<f64>) -> Option<Pos2> {
        self.projection.of(position).map(|(at, _)| at)
    }

    fn line(&self, places: &[Vector3<f64>], stroke: Stroke) {
        let legs = places.windows(2).filter_map(|leg| self.projection.segment(leg[0], leg[1]));
        self.painter.extend(legs.map(|ends| Shape::line_segment(ends, stroke)));
    }
}
