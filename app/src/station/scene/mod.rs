//! The 3D view: every cloud that is here, merged in one local frame.

mod camera;
mod clip;
mod detail;
mod look;
mod measure;
mod patch;
mod renderer;
mod tools;

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use camera::Camera;
use clip::Clip;
use eframe::{
    egui::{Align2, Color32, PaintCallback, PointerButton, Rect, Response, Role, Sense, Ui, vec2},
    egui_glow::CallbackFn,
};
use look::{Colouring, Scale};
use measure::Picked;
use muster_spatial::Bounds;
use parking_lot::Mutex;
pub(super) use patch::Patch;
use renderer::Renderer;
use three_d::Vector3;

use super::{icons, model::Cx, widgets};
use crate::format;

/// Points drawn while the camera moves or patches arrive: at first, and at least. Then, once all is still.
const FIRST_POINTS: usize = 450_000;
const LEAST_POINTS: usize = 150_000;
const STILL_POINTS: usize = 5_000_000;
/// While the camera moves, the number of points is fitted to frames of this length.
const FRAME_SECS: f32 = 1.0 / 25.0;
const SETTLE: Duration = Duration::from_millis(250);

/// How points are coloured, and which are left out.
#[derive(Clone)]
struct Look {
    scale: Scale,
    clip: Option<Arc<Clip>>,
}

impl PartialEq for Look {
    fn eq(&self, other: &Self) -> bool {
        self.scale == other.scale && self.clip.as_ref().map(Arc::as_ptr) == other.clip.as_ref().map(Arc::as_ptr)
    }
}

/// All that the picture depends on.
#[derive(PartialEq)]
struct Inputs {
    camera: Camera,
    pixels: [u32; 2],
    patches: usize,
    look: Look,
    hidden: HashSet<String>,
    background: Color32,
}

#[derive(Default)]
struct Graphics {
    /// Made in the first paint callback, which is where OpenGL can be reached.
    renderer: Option<Result<Renderer, String>>,
    pending: Option<(detail::Plan, Look, [u32; 2], Color32)>,
    first_patch: usize,
}

#[derive(Default)]
pub(super) struct SceneView {
    patches: Vec<Arc<Patch>>,
    /// The number of the first patch. Numbers are never used twice, since they name buffers.
    first_patch: usize,
    camera: Camera,
    /// Until the operator moves the camera, it keeps all that arrives in view.
    steered: bool,
    /// A place that the camera was sent to, and the count of such sendings.
    focus: Option<(Bounds, u64)>,
    colouring: Colouring,
    clipping: bool,
    clip: Option<Arc<Clip>>,
    measuring: bool,
    picked: Vec<Picked>,
    drawn: Option<Inputs>,
    /// Once frames have been timed.
    moving_points: Option<usize>,
    /// Whether the last frame drew the scene for a camera that had moved.
    moved: bool,
    /// When the picture was drawn with fewer points than it deserves.
    rough_since: Option<Instant>,
    graphics: Arc<Mutex<Graphics>>,
}

impl SceneView {
    pub(super) fn add(&mut self, patch: Patch) {
        if self.patches.first().is_some_and(|first| first.frame != patch.frame) {
            self.first_patch += std::mem::take(&mut self.patches).len();
            self.picked.clear();
        }
        self.patches.push(Arc::new(patch));
    }

    pub(super) fn replace(&mut self, patches: Vec<Patch>) {
        // In another frame the camera would look at nothing.
        if patches.first().map(|patch| patch.frame) != self.patches.first().map(|patch| patch.frame) {
            (self.steered, self.picked) = (false, Vec::new());
        }
        self.first_patch += std::mem::replace(&mut self.patches, patches.into_iter().map(Arc::new).collect()).len();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.patches.is_empty()
    }

    /// Must be called while the window's OpenGL context still lives.
    pub(super) fn release_graphics(&self) {
        self.graphics.lock().renderer = None;
    }

    fn shown<'a>(&'a self, cx: &'a Cx<'_>) -> impl Iterator<Item = (usize, &'a Arc<Patch>)> + Clone {
        let hidden = &cx.model.hidden;
        (self.first_patch..).zip(&self.patches).filter(move |(_, patch)| !hidden.contains(&patch.dataset))
    }

    /// `noun` says what each cloud is.
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, noun: &str) {
        let view = ui.available_rect_before_wrap();
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        if let Some(Err(why)) = &self.graphics.lock().renderer {
            return widgets::empty(ui, icons::WARNING, "The 3D view needs OpenGL 3.3", why);
        }
        let points: usize = self.shown(cx).map(|(_, patch)| patch.offsets.len()).sum();
        if points == 0 || !view.is_positive() {
            let next = if self.patches.is_empty() {
                "Draw a region on the map, then fetch what it finds."
            } else {
                "Tick a dataset in the list to see it."
            };
            return widgets::empty(ui, icons::CUBE, "No point cloud to show", next);
        }
        let response = widgets::named(ui.allocate_rect(view, Sense::click_and_drag()), Role::Canvas, "3D view");
        self.follow_region(cx);
        self.steer(ui, cx, &response);
        let scale = Scale::of(self.colouring, self.shown(cx).map(|(_, patch)| &**patch));
        self.paint(ui, cx, view, Look { scale: scale.clone(), clip: self.clip.clone() });
        self.pick(ui, cx, &response);
        let room = view.shrink(8.0).with_min_y(view.top() + 48.0);
        scale.legend(ui, cx, room, self.shown(cx).map(|(_, patch)| &**patch));
        self.toolbars(ui, cx, view);

        let clouds = HashSet::<&String>::from_iter(self.shown(cx).map(|(_, patch)| &patch.dataset)).len();
        let summary = format!(
            "{} from {} · facing {:.0}°",
            format::counted(points, "point"),
            format::counted(clouds, noun),
            self.camera.heading_degrees()
        );
        let plate = widgets::tag(
            ui.painter(),
            view.left_bottom() + vec2(8.0, -8.0),
            Align2::LEFT_BOTTOM,
            &summary,
            cx.colours.muted,
        );
        widgets::named(ui.interact(plate, ui.scope_id().with("summary"), Sense::hover()), Role::Label, &summary);
        let hint = match (self.measuring, self.picked.len()) {
            (true, 0) => "Click the first point",
            (true, 1) => "Click the second point",
            (false, 0) if !self.steered => "Drag to orbit, right-drag to pan, scroll to zoom",
            _ => return,
        };
        widgets::tag(ui.painter(), plate.left_top() - vec2(0.0, 4.0), Align2::LEFT_BOTTOM, hint, cx.colours.muted);
    }

    fn steer(&mut self, ui: &Ui, cx: &Cx<'_>, response: &Response) {
        let (before, view) = (self.camera, response.rect);
        if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            self.camera.orbit(response.drag_delta());
        } else if response.dragged() {
            self.camera.pan(response.drag_delta(), view.size());
        }
        let zoom = ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 240.0).exp());
        if let Some(pointer) = response.hover_pos().filter(|_| zoom != 1.0) {
            self.camera.zoom(zoom.into(), pointer - view.center(), view.size());
        }
        self.steered |= self.camera != before;
        if cx.model.focus.map(|(_, count)| count) != self.focus.map(|(_, count)| count) {
            (self.focus, self.steered) = (cx.model.focus, false);
        }
        if let Some((low, high)) = self.extent(cx).filter(|_| !self.steered) {
            self.camera.fit(low, high, view.size());
        }
    }

    /// The box around the clouds at the focus, or else around all of them.
    fn extent(&self, cx: &Cx<'_>) -> Option<(Vector3<f64>, Vector3<f64>)> {
        let around = |focus: Option<Bounds>| {
            let inside = |patch: &Patch| {
                let middle = patch.frame.lon_lat_from(((patch.low + patch.high) / 2.0).truncate().into());
                focus.is_none_or(|bounds| bounds.contains(middle))
            };
            let boxes = self.shown(cx).filter(|(_, patch)| inside(patch)).map(|(_, patch)| (patch.low, patch.high));
            boxes.reduce(|a, b| (a.0.zip(b.0, f64::min), a.1.zip(b.1, f64::max)))
        };
        let (mut low, mut high) = around(self.focus.map(|(bounds, _)| bounds)).or_else(|| around(None))?;
        for (clip, axis) in self.clip.iter().flat_map(|clip| [(clip, 0), (clip, 1)]) {
            (low[axis], high[axis]) = (low[axis].max(clip.low[axis]), high[axis].min(clip.high[axis]));
        }
        Some((low, high))
    }

    fn paint(&mut self, ui: &Ui, cx: &Cx<'_>, view: Rect, look: Look) {
        let size = (view.size() * ui.pixels_per_point()).round().max(vec2(1.0, 1.0));
        let (pixels, background) = ([size.x as u32, size.y as u32], cx.colours.map.void);
        let patches = self.first_patch + self.patches.len();
        let hidden = cx.model.hidden.clone();
        let inputs = Some(Inputs { camera: self.camera, pixels, patches, look: look.clone(), hidden, background });
        let moves = self.drawn.as_ref().is_some_and(|drawn| drawn.camera != self.camera);
        let mut moving_points = self.moving_points.unwrap_or(FIRST_POINTS);
        if std::mem::replace(&mut self.moved, moves) && moves {
            let factor = (FRAME_SECS / ui.input(|input| input.unstable_dt)).clamp(0.8, 1.1);
            moving_points = ((moving_points as f32 * factor) as usize).clamp(LEAST_POINTS, STILL_POINTS);
            self.moving_points = Some(moving_points);
        }
        if moves {
            // A frame that waited for the pointer would be timed as a slow one.
            ui.ctx().request_repaint();
        }
        let budget = if inputs != self.drawn {
            (self.drawn, self.rough_since) = (inputs, Some(Instant::now()));
            Some(moving_points)
        } else {
            let holding = ui.input(|input| input.pointer.any_down());
            self.rough_since.take_if(|since| since.elapsed() >= SETTLE && !holding).map(|_| STILL_POINTS)
        };
        if self.rough_since.is_some() {
            ui.ctx().request_repaint_after(SETTLE);
        }
        if let Some(budget) = budget {
            let mut graphics = self.graphics.lock();
            let within = self.shown(cx).filter(|(_, patch)| look.clip.as_ref().is_none_or(|clip| clip.meets(patch)));
            let plan = detail::plan(within, &self.camera, size, budget);
            graphics.pending = Some((plan, look, pixels, background));
            graphics.first_patch = self.first_patch;
        }
        let graphics = self.graphics.clone();
        let callback = CallbackFn::new(move |info, painter| {
            let Graphics { renderer, pending, first_patch } = &mut *graphics.lock();
            if let Ok(renderer) =
                renderer.get_or_insert_with(|| Renderer::new(painter.gl()).map_err(|error| error.to_string()))
            {
                if let Some((plan, look, pixels, background)) = pending.take() {
                    renderer.forget_before(*first_patch);
                    renderer.render(&plan, &look, pixels, background);
                }
                renderer.present(&info);
            }
        });
        ui.painter().add(PaintCallback { rect: view, callback: Arc::new(callback) });
    }
}
