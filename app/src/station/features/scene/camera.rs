//! A camera that orbits a place on the ground. East is x, north is y, up is z.

use eframe::egui::Vec2;
use three_d::{InnerSpace, Matrix4, Point3, Vector3, Vector4};

use super::extent::Extent;

/// One over the tangent of half the vertical field of view.
const FOCAL: f64 = 2.6;
/// The clipping planes, as multiples of the distance to the target.
pub(super) const NEAR: f64 = 0.02;
pub(super) const FAR: f64 = 400.0;
const RADIANS_PER_POINT: f64 = 0.006;
/// The nearest and the farthest that zooming goes, in metres.
const DISTANCES: (f64, f64) = (2.0, 200_000.0);
const MAX_PITCH: f64 = 1.57;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Camera {
    target: Vector3<f64>,
    distance: f64,
    /// The compass direction of the view, clockwise from north.
    heading: f64,
    /// How far the view tips down from level.
    pitch: f64,
}

impl Default for Camera {
    fn default() -> Self {
        Self { target: Vector3::new(0.0, 0.0, 0.0), distance: 100.0, heading: 0.35, pitch: 0.66 }
    }
}

impl Camera {
    /// Right, up and forward.
    fn axes(&self) -> [Vector3<f64>; 3] {
        let (east, north) = self.heading.sin_cos();
        let (down, level) = self.pitch.sin_cos();
        let right = Vector3::new(north, -east, 0.0);
        let forward = Vector3::new(east * level, north * level, -down);
        [right, right.cross(forward), forward]
    }

    pub(super) fn eye(&self) -> Vector3<f64> {
        self.target - self.axes()[2] * self.distance
    }

    /// What it orbits, and from how far.
    pub(super) fn target(&self) -> ([f64; 2], f64) {
        (self.target.truncate().into(), self.distance)
    }

    pub(super) fn heading_degrees(&self) -> f64 {
        self.heading.to_degrees().rem_euclid(360.0)
    }

    /// How large one metre looks from one metre away, in a view of this height.
    pub(super) fn focal_length(height: f32) -> f64 {
        FOCAL * f64::from(height) / 2.0
    }

    pub(super) fn clip_from_frame(&self, view: Vec2) -> Matrix4<f64> {
        let [_, up, forward] = self.axes();
        let eye = self.eye();
        let near = NEAR * self.distance;
        let far = FAR * self.distance;
        let projection = Matrix4::from_cols(
            Vector4::unit_x() * FOCAL * f64::from(view.y / view.x),
            Vector4::unit_y() * FOCAL,
            Vector4::new(0.0, 0.0, (far + near) / (near - far), -1.0),
            Vector4::unit_z() * 2.0 * far * near / (near - far),
        );
        projection * Matrix4::look_to_rh(Point3::new(eye.x, eye.y, eye.z), forward, up)
    }

    /// Moves, without turning, so that a box fills the view.
    pub(super) fn fit(&mut self, extent @ Extent { low, high }: Extent, view: Vec2) {
        self.target = Vector3 { z: low.z + (high.z - low.z) / 4.0, ..(low + high) / 2.0 };
        let [right, up, forward] = self.axes();
        let needed = extent.corners().map(|corner| {
            let offset = corner - self.target;
            let off_centre = (offset.dot(right).abs() * f64::from(view.y / view.x)).max(offset.dot(up).abs());
            off_centre * FOCAL - offset.dot(forward)
        });
        self.distance = needed.into_iter().fold(2.0, f64::max);
    }

    /// Orbits this place from now on, from half as far away.
    pub(super) fn go_to(&mut self, place: Vector3<f64>) {
        self.distance = ((place - self.eye()).magnitude() / 2.0).max(1.0);
        self.target = place;
    }

    pub(super) fn look_down(&mut self) {
        self.heading = 0.0;
        self.pitch = MAX_PITCH;
    }

    pub(super) fn orbit(&mut self, drag: Vec2) {
        self.heading += f64::from(drag.x) * RADIANS_PER_POINT;
        self.pitch = (self.pitch + f64::from(drag.y) * RADIANS_PER_POINT).clamp(0.03, MAX_PITCH);
    }

    /// Slides over the ground, which follows the pointer.
    pub(super) fn pan(&mut self, drag: Vec2, view: Vec2) {
        let metres = self.distance / Self::focal_length(view.y);
        let right = self.axes()[0];
        let ahead = Vector3::unit_z().cross(right) / self.pitch.sin().max(0.3);
        self.target += (ahead * f64::from(drag.y) - right * f64::from(drag.x)) * metres;
    }

    /// Zooms along the line to a place, which so stays where it is on screen and is never passed.
    pub(super) fn zoom_to(&mut self, factor: f64, place: Vector3<f64>) {
        let way = place - self.eye();
        let forward = self.axes()[2];
        let ahead = way.dot(forward).max(1e-3);
        self.distance = (ahead / factor).clamp(DISTANCES.0, DISTANCES.1);
        self.target = place - way * (self.distance / ahead) + forward * self.distance;
    }

    /// Zooms towards level ground under the pointer, which is `from_centre` away from the middle of the view.
    pub(super) fn zoom(&mut self, factor: f64, from_centre: Vec2, view: Vec2) {
        let distance = (self.distance / factor).clamp(DISTANCES.0, DISTANCES.1);
        self.pan(from_centre * (distance / self.distance - 1.0) as f32, view);
        self.distance = distance;
    }
}
