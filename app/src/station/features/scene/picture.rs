//! When the scene is drawn again, and with how many points.

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use eframe::{
    egui::{Color32, PaintCallback, Rect, Ui, vec2},
    egui_glow::CallbackFn,
};
use parking_lot::Mutex;

use super::{
    camera::Camera,
    clouds::CloudSet,
    colours::PointStyle,
    detail::{self, DrawList, PatchRequest, STILL_POINTS},
    ground::Ground,
    renderer::{Drawing, Renderer},
};
use crate::station::context::Cx;

/// Points drawn while the camera moves: at first, and at least.
const FIRST_POINTS: usize = 200_000;
const LEAST_POINTS: usize = 50_000;
/// While the camera moves, the number of points is fitted to frames of this length.
const FRAME_SECS: f32 = 1.0 / 40.0;
/// The full picture waits this long for the camera to rest, or for more patches to come.
const SETTLE: Duration = Duration::from_millis(250);

/// When any of these changes, the scene is drawn again at once.
#[derive(PartialEq)]
struct Inputs {
    camera: Camera,
    pixels: [u32; 2],
    style: PointStyle,
    hidden: HashSet<String>,
    background: Color32,
}

#[derive(Default)]
struct Graphics {
    /// Made in the first paint callback, which is where OpenGL can be reached.
    renderer: Option<Result<Renderer, String>>,
    pending: Option<Drawing>,
}

#[derive(Default)]
pub(super) struct Picture {
    inputs: Option<Inputs>,
    /// What was there to draw: the clouds, and the count of arrivals in their cache.
    content: Option<(Arc<CloudSet>, u64)>,
    /// What lies around the clouds, and what of that was last drawn.
    pub(super) ground: Option<Arc<Ground>>,
    drawn_ground: Option<Arc<Ground>>,
    /// What is on screen.
    pub(super) draw_list: DrawList,
    /// How many times it has been drawn in full detail.
    pub(super) settled: u64,
    /// Whether patches for it are still being decoded.
    loading: bool,
    /// A new list of the patches to decode, until it is handed to the job that does so.
    pub(super) requests: Option<Vec<PatchRequest>>,
    /// How many points to draw while the camera moves. `None` until frames have been timed.
    moving_points: Option<usize>,
    /// Whether the last frame drew the scene for a camera that had moved.
    moved: bool,
    /// Since when the picture has been coarser than it could be. `None` while it is in full detail.
    rough_since: Option<Instant>,
    graphics: Arc<Mutex<Graphics>>,
}

impl Picture {
    /// Why nothing can be drawn.
    pub(super) fn fault(&self) -> Option<String> {
        self.graphics.lock().renderer.as_ref()?.as_ref().err().cloned()
    }

    pub(super) fn release_graphics(&self) {
        self.graphics.lock().renderer = None;
    }

    fn moving_budget(&mut self, ui: &Ui, camera: Camera) -> usize {
        let moves = self.inputs.as_ref().is_some_and(|drawn| drawn.camera != camera);
        let mut points = self.moving_points.unwrap_or(FIRST_POINTS);
        let moved_before = std::mem::replace(&mut self.moved, moves);
        if moved_before && moves {
            let factor = (FRAME_SECS / ui.input(|input| input.unstable_dt)).clamp(0.8, 1.1);
            points = ((points as f32 * factor) as usize).clamp(LEAST_POINTS, STILL_POINTS);
            self.moving_points = Some(points);
        }
        if moves {
            // A frame that waited for the pointer would be timed as a slow one.
            ui.ctx().request_repaint();
        }
        points
    }

    pub(super) fn paint(
        &mut self,
        ui: &Ui,
        cx: &Cx<'_>,
        view: Rect,
        set: &Arc<CloudSet>,
        camera: Camera,
        style: PointStyle,
    ) {
        let size = (view.size() * ui.pixels_per_point()).round().max(vec2(1.0, 1.0));
        let pixels = [size.x as u32, size.y as u32];
        let background = cx.colours.map.void;
        let hidden = &cx.shared.hidden;
        let inputs = Some(Inputs { camera, pixels, style: style.clone(), hidden: hidden.clone(), background });
        let moving_points = self.moving_budget(ui, camera);
        let arrivals = set.cache.arrivals();
        let before = self.content.replace((set.clone(), arrivals));
        let grown = before.as_ref().is_none_or(|(old, count)| !Arc::ptr_eq(old, set) || *count != arrivals);
        let swapped = before.is_none_or(|(old, _)| !Arc::ptr_eq(&old.cache, &set.cache));
        let ground = self.ground.clone().filter(|ground| ground.frame == set.frame && style.clip.is_none());
        let drawn_ground = std::mem::replace(&mut self.drawn_ground, ground.clone());
        let grown = grown || drawn_ground.as_ref().map(Arc::as_ptr) != ground.as_ref().map(Arc::as_ptr);
        let budget = if inputs != self.inputs || swapped || grown && self.draw_list.draws.is_empty() {
            self.inputs = inputs;
            self.rough_since = Some(Instant::now());
            Some(moving_points)
        } else {
            self.rough_since = self.rough_since.or(grown.then(Instant::now));
            let holding = ui.input(|input| input.pointer.any_down());
            let due = self.rough_since.take_if(|since| since.elapsed() >= SETTLE && !holding);
            self.settled += u64::from(due.is_some());
            due.map(|_| STILL_POINTS)
        };
        if self.rough_since.is_some() {
            ui.ctx().request_repaint_after(SETTLE);
        }
        if let Some(budget) = budget {
            let shown = set.clouds.iter().filter(|cloud| !hidden.contains(&cloud.dataset));
            let (draw_list, requests) = detail::choose(shown, &set.cache, style.clip.as_deref(), &camera, size, budget);
            self.graphics.lock().pending = Some(Drawing {
                draw_list: draw_list.clone(),
                style,
                ground,
                clip_from_frame: camera.clip_from_frame(size),
                size: pixels,
                background,
            });
            self.draw_list = draw_list;
            let was_loading = self.loading;
            self.loading = !requests.is_empty();
            // An empty list stops the decoding of what is no longer wanted.
            if self.loading || was_loading {
                self.requests = Some(requests);
            }
        }
        let graphics = self.graphics.clone();
        let callback = CallbackFn::new(move |info, painter| {
            let Graphics { renderer, pending } = &mut *graphics.lock();
            let start = || Renderer::new(painter.gl()).map_err(|error| error.to_string());
            if let Ok(renderer) = renderer.get_or_insert_with(start) {
                if let Some(drawing) = pending.take() {
                    renderer.render(&drawing);
                }
                renderer.present(&info);
            }
        });
        ui.painter().add(PaintCallback { rect: view, callback: Arc::new(callback) });
    }

    /// The ground that is on screen.
    pub(super) fn shown_ground(&self) -> Option<&Ground> {
        self.drawn_ground.as_deref()
    }

    /// Whether it shows all that it should.
    pub(super) fn is_sharp(&self) -> bool {
        self.rough_since.is_none() && !self.loading
    }
}
