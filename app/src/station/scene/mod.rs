//! The 3D view: every cloud that is here, merged in one local frame.

mod camera;
mod detail;
mod patch;
mod renderer;

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use camera::Camera;
use eframe::{
    egui::{Align2, Color32, PaintCallback, PointerButton, Rect, Response, Role, Sense, Ui, vec2},
    egui_glow::CallbackFn,
};
use muster_spatial::Bounds;
use parking_lot::Mutex;
pub(super) use patch::Patch;
use renderer::Renderer;
use three_d::Vector3;

use super::{icons, model::Cx, widgets};
use crate::format;

/// Points drawn while the camera moves or patches arrive, and once all is still.
const MOVING_POINTS: usize = 450_000;
const STILL_POINTS: usize = 5_000_000;
const SETTLE: Duration = Duration::from_millis(250);

/// All that the picture depends on.
#[derive(PartialEq)]
struct Inputs {
    camera: Camera,
    pixels: [u32; 2],
    patches: usize,
    hidden: HashSet<String>,
    background: Color32,
}

#[derive(Default)]
struct Graphics {
    /// Made in the first paint callback, which is where OpenGL can be reached.
    renderer: Option<Result<Renderer, String>>,
    pending: Option<(detail::Plan, [u32; 2], Color32)>,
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
    drawn: Option<Inputs>,
    /// When the picture was drawn with fewer points than it deserves.
    rough_since: Option<Instant>,
    graphics: Arc<Mutex<Graphics>>,
}

impl SceneView {
    pub(super) fn add(&mut self, patch: Patch) {
        if self.patches.first().is_some_and(|first| first.frame != patch.frame) {
            self.first_patch += std::mem::take(&mut self.patches).len();
        }
        self.patches.push(Arc::new(patch));
    }

    pub(super) fn replace(&mut self, patches: Vec<Patch>) {
        // The frame of other patches need not be the same, and the camera would then look at nothing.
        self.steered &= patches.first().map(|patch| patch.frame) == self.patches.first().map(|patch| patch.frame);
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
        self.steer(ui, cx, &response);
        self.paint(ui, cx, view);

        widgets::toolbar(ui, view, Align2::RIGHT_TOP, |ui| {
            if widgets::icon_button(ui, icons::FIT, "Fit all clouds").clicked() {
                (self.steered, self.focus) =
                    (false, self.focus.map(|(_, count)| ([-180.0, -90.0, 180.0, 90.0].into(), count)));
            }
            if widgets::icon_button(ui, icons::TOP, "View from above").clicked() {
                self.camera.look_down();
            }
        });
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
        if !self.steered {
            let hint = "Drag to orbit, right-drag to pan, scroll to zoom";
            widgets::tag(ui.painter(), view.left_top() + vec2(8.0, 13.0), Align2::LEFT_TOP, hint, cx.colours.muted);
        }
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
        around(self.focus.map(|(bounds, _)| bounds)).or_else(|| around(None))
    }

    fn paint(&mut self, ui: &Ui, cx: &Cx<'_>, view: Rect) {
        let size = (view.size() * ui.pixels_per_point()).round().max(vec2(1.0, 1.0));
        let (pixels, background) = ([size.x as u32, size.y as u32], cx.colours.map.void);
        let patches = self.first_patch + self.patches.len();
        let inputs = Some(Inputs { camera: self.camera, pixels, patches, hidden: cx.model.hidden.clone(), background });
        let budget = if inputs != self.drawn {
            (self.drawn, self.rough_since) = (inputs, Some(Instant::now()));
            Some(MOVING_POINTS)
        } else {
            let holding = ui.input(|input| input.pointer.any_down());
            self.rough_since.take_if(|since| since.elapsed() >= SETTLE && !holding).map(|_| STILL_POINTS)
        };
        if self.rough_since.is_some() {
            ui.ctx().request_repaint_after(SETTLE);
        }
        if let Some(budget) = budget {
            let mut graphics = self.graphics.lock();
            graphics.pending = Some((detail::plan(self.shown(cx), &self.camera, size, budget), pixels, background));
            graphics.first_patch = self.first_patch;
        }
        let graphics = self.graphics.clone();
        let callback = CallbackFn::new(move |info, painter| {
            let Graphics { renderer, pending, first_patch } = &mut *graphics.lock();
            if let Ok(renderer) =
                renderer.get_or_insert_with(|| Renderer::new(painter.gl()).map_err(|error| error.to_string()))
            {
                if let Some((plan, pixels, background)) = pending.take() {
                    renderer.forget_before(*first_patch);
                    renderer.render(&plan, pixels, background);
                }
                renderer.present(&info);
            }
        });
        ui.painter().add(PaintCallback { rect: view, callback: Arc::new(callback) });
    }
}
