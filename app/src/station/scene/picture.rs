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
    detail::{self, Plan, STILL_POINTS},
    look::Look,
    renderer::Renderer,
    stock::Stock,
};
use crate::station::{command::Command, model::Cx};

/// Points drawn while the camera moves: at first, and at least.
const FIRST_POINTS: usize = 200_000;
const LEAST_POINTS: usize = 50_000;
/// While the camera moves, the number of points is fitted to frames of this length.
const FRAME_SECS: f32 = 1.0 / 40.0;
/// The full picture waits this long for the camera to rest, or for more patches to come.
const SETTLE: Duration = Duration::from_millis(250);

/// A change in any of these must show at once.
#[derive(PartialEq)]
struct Inputs {
    camera: Camera,
    pixels: [u32; 2],
    look: Look,
    hidden: HashSet<String>,
    background: Color32,
}

#[derive(Default)]
struct Graphics {
    /// Made in the first paint callback, which is where OpenGL can be reached.
    renderer: Option<Result<Renderer, String>>,
    pending: Option<(Plan, Look, [u32; 2], Color32)>,
}

#[derive(Default)]
pub(super) struct Picture {
    inputs: Option<Inputs>,
    /// What was there to draw: the stock, and the count of arrivals on its shelf.
    content: Option<(Arc<Stock>, u64)>,
    /// What is on screen.
    pub(super) plan: Plan,
    /// How many times it has been drawn with all the points that it deserves.
    pub(super) settled: u64,
    /// Whether patches for it are still being decoded.
    pub(super) loading: bool,
    /// Once frames have been timed.
    moving_points: Option<usize>,
    /// Whether the last frame drew the scene for a camera that had moved.
    moved: bool,
    /// Since when there has been more to show.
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
        if std::mem::replace(&mut self.moved, moves) && moves {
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
        cx: &mut Cx<'_>,
        view: Rect,
        stock: &Arc<Stock>,
        camera: Camera,
        look: Look,
    ) {
        let size = (view.size() * ui.pixels_per_point()).round().max(vec2(1.0, 1.0));
        let (pixels, background, hidden) = ([size.x as u32, size.y as u32], cx.colours.map.void, &cx.model.hidden);
        let inputs = Some(Inputs { camera, pixels, look: look.clone(), hidden: hidden.clone(), background });
        let (moving_points, arrivals) = (self.moving_budget(ui, camera), stock.shelf.arrivals());
        let before = self.content.replace((stock.clone(), arrivals));
        let grown = before.as_ref().is_none_or(|(old, count)| !Arc::ptr_eq(old, stock) || *count != arrivals);
        let swapped = before.is_none_or(|(old, _)| !Arc::ptr_eq(&old.shelf, &stock.shelf));
        let budget = if inputs != self.inputs || swapped || grown && self.plan.draws.is_empty() {
            (self.inputs, self.rough_since) = (inputs, Some(Instant::now()));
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
            let shown = stock.clouds.iter().filter(|cloud| !hidden.contains(&cloud.dataset));
            let (plan, wishes) = detail::plan(shown, &stock.shelf, look.clip.as_deref(), (&camera, size), budget);
            self.graphics.lock().pending = Some((plan.clone(), look, pixels, background));
            self.plan = plan;
            if std::mem::replace(&mut self.loading, !wishes.is_empty()) || self.loading {
                cx.send(Command::WantPatches(wishes));
            }
        }
        let graphics = self.graphics.clone();
        let callback = CallbackFn::new(move |info, painter| {
            let Graphics { renderer, pending } = &mut *graphics.lock();
            let start = || Renderer::new(painter.gl()).map_err(|error| error.to_string());
            if let Ok(renderer) = renderer.get_or_insert_with(start) {
                if let Some((plan, look, pixels, background)) = pending.take() {
                    renderer.render(&plan, &look, pixels, background);
                }
                renderer.present(&info);
            }
        });
        ui.painter().add(PaintCallback { rect: view, callback: Arc::new(callback) });
    }

    /// Whether it shows all that it should.
    pub(super) fn is_sharp(&self) -> bool {
        self.rough_since.is_none() && !self.loading
    }
}
