//! How features draw on the map and in the 3D view.

use eframe::egui::{Color32, Painter, Pos2, Stroke, Ui};
use muster_spatial::{LocalFrame, LonLat};
use three_d::Vector3;

use super::Envelope;
use crate::station::ui::{canvas::Canvas, names::Names, shape::RegionShape, theme};

/// An outline is cut into about this many steps, so that it follows the ground between its corners.
const STEPS: f64 = 96.0;
/// A region with more corners lies on the terrain alone, and not on the points.
const MOST_DRAPED_CORNERS: usize = 100;

/// What lies over what, from the bottom up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Imagery,
    /// The ground that there is data for. The map's grid lies over this.
    Coverage,
    Areas,
    DrawnRegion,
    Paths,
    Places,
    /// What reshapes the drawn region.
    Handles,
    Markers,
    Vehicles,
}

impl Level {
    pub(crate) const ALL: [Self; 9] = [
        Self::Imagery,
        Self::Coverage,
        Self::Areas,
        Self::DrawnRegion,
        Self::Paths,
        Self::Places,
        Self::Handles,
        Self::Markers,
        Self::Vehicles,
    ];
}

/// Something on the map that the operator can hide.
#[derive(Clone, Copy)]
pub(crate) struct Layer {
    /// Names it in `station.json`, so it must never change.
    pub(crate) id: &'static str,
    pub(crate) title: &'static str,
    /// Orders the list of layers, which has the topmost first.
    pub(crate) level: Level,
}

/// It hides both the drones and their tasks' paths.
pub(crate) const DRONES_LAYER: Layer = Layer { id: "drones", title: "Drones and paths", level: Level::Vehicles };

pub(crate) struct MapLabel {
    pub(crate) place: LonLat,
    pub(crate) text: String,
    pub(crate) colour: Color32,
}

pub(crate) struct MapOverlay<'a> {
    pub(crate) ui: &'a Ui,
    pub(crate) canvas: &'a Canvas<'a>,
    /// Whether things on the map may take clicks and drags, which they may not while a tool is in use.
    pub(crate) pointer_is_free: bool,
    /// Of two that collide, the later one is drawn.
    pub(crate) labels: Vec<MapLabel>,
    /// They give way to everything else.
    pub(crate) names: Names,
}

impl MapOverlay<'_> {
    /// Labels a shape, unless it has no place for a label.
    pub(crate) fn label(&mut self, shape: &RegionShape, text: String, colour: Color32) {
        if let Some(place) = shape.label_at {
            self.labels.push(MapLabel { place, text, colour });
        }
    }
}

/// A feature's claim on the next click on the map.
#[derive(Clone, Copy)]
pub(crate) struct PlaceRequest {
    pub(crate) prompt: &'static str,
    /// Is given the place, or `None` if the operator has pressed Esc.
    pub(crate) answer: fn(Option<LonLat>) -> Envelope,
}

/// Drawing over the clouds. Positions are in metres east, north and up.
pub(crate) trait SceneOverlay {
    fn painter(&self) -> &Painter;

    fn at_height(&self, place: LonLat, height_m: f64) -> Vector3<f64>;

    /// On the terrain, or where that is unknown, level with the lowest point in view.
    fn on_ground(&self, place: LonLat) -> Vector3<f64>;

    /// On the points at a place, or else on the ground. This costs a search, so it suits only a few hundred places.
    fn on_surface(&mut self, place: LonLat) -> Vector3<f64>;

    /// `None` behind the camera.
    fn on_screen(&self, position: Vector3<f64>) -> Option<Pos2>;

    fn line(&self, positions: &[Vector3<f64>], stroke: Stroke);

    /// On the ground.
    fn outline(&mut self, region: &RegionShape, stroke: Stroke) {
        let on_points = region.rings.iter().map(Vec::len).sum::<usize>() <= MOST_DRAPED_CORNERS;
        let legs = || region.rings.iter().flat_map(|ring| ring.windows(2));
        let step_m = legs().map(|leg| leg[0].distance_m(leg[1])).sum::<f64>() / STEPS;
        for ring in &region.rings {
            let along = |leg: &[LonLat]| {
                let (frame, steps) = (LocalFrame::at(leg[0]), (leg[0].distance_m(leg[1]) / step_m).ceil().max(1.0));
                let way = frame.local_from(leg[1]);
                (0..steps as u32)
                    .map(move |step| frame.lon_lat_from(way.map(|metres| metres * f64::from(step) / steps)))
            };
            let places = ring.windows(2).flat_map(along).chain(ring.last().copied());
            let corners =
                Vec::from_iter(places.map(|at| if on_points { self.on_surface(at) } else { self.on_ground(at) }));
            self.track(&corners, stroke);
        }
    }

    /// A line with an edge, so that it shows over any ground.
    fn track(&self, positions: &[Vector3<f64>], stroke: Stroke) {
        let edge = theme::palette(self.painter().ctx()).panel.gamma_multiply(0.7);
        self.line(positions, Stroke::new(stroke.width + 2.0, edge));
        self.line(positions, stroke);
    }
}
