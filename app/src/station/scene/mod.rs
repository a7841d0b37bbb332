//! The 3D view: every cloud that is here, merged in one local frame.

mod camera;
mod clip;
mod detail;
mod look;
mod measure;
mod overlay;
mod patch;
mod picture;
mod renderer;
mod stock;
mod tools;

use std::{path::PathBuf, sync::Arc};

use camera::Camera;
use clip::Clip;
pub(super) use detail::Wish;
use eframe::egui::{Align2, PointerButton, Pos2, Response, Role, Sense, Ui, vec2};
use look::{Colouring, Look, Scale};
use measure::{Picked, Projection};
use muster_spatial::Bounds;
use overlay::{Overlay, Surface};
pub(super) use patch::Patch;
use picture::Picture;
pub(super) use stock::{Extent, Key, Shelf, Stock, StockedCloud};
use three_d::Vector3;

use super::{command::Command, icons, model::Cx, widgets};
use crate::format;

#[derive(Default)]
pub(super) struct SceneView {
    stock: Option<Arc<Stock>>,
    camera: Camera,
    /// Until the operator moves the camera, it keeps all that arrives in view.
    steered: bool,
    /// A place that the camera was sent to.
    focus: Option<Bounds>,
    focus_count: u64,
    /// Where the pointer was when scrolling began, and the point that was under it.
    zooming: Option<(Pos2, Option<Vector3<f64>>)>,
    colouring: Colouring,
    clipping: bool,
    clip: Option<Arc<Clip>>,
    measuring: bool,
    picked: Vec<Picked>,
    picture: Picture,
    surface: Surface,
    /// Where to save a picture of the view, once it is sharp.
    pub(super) saving: Option<PathBuf>,
}

impl SceneView {
    pub(super) fn restock(&mut self, stock: Option<Arc<Stock>>) {
        // In another frame the camera would look at nothing.
        if stock.as_ref().map(|stock| stock.frame) != self.stock.as_ref().map(|stock| stock.frame) {
            (self.steered, self.picked, self.surface) = Default::default();
        }
        self.stock = stock;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.stock.as_ref().is_none_or(|stock| stock.clouds.is_empty())
    }

    /// Must be called while the window's OpenGL context still lives.
    pub(super) fn release_graphics(&self) {
        self.picture.release_graphics();
    }

    /// `noun` says what each cloud is.
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, noun: &str) {
        let (view, stock) = (ui.available_rect_before_wrap(), self.stock.clone());
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        let clouds = stock.iter().flat_map(|stock| &stock.clouds);
        let shown = Vec::from_iter(clouds.filter(|cloud| !cx.model.hidden.contains(&cloud.dataset)).map(Arc::as_ref));
        let fault = self.picture.fault();
        let Some(stock) = stock.as_ref().filter(|_| !shown.is_empty() && view.is_positive() && fault.is_none()) else {
            cx.commands.extend(self.saving.take().map(|_| Command::Warn("The 3D view shows nothing to save.".into())));
            let next = match self.is_empty() {
                true => "Draw a region on the map, then fetch what it finds.",
                false => "Tick a dataset in the list to see it.",
            };
            return match fault {
                Some(why) => widgets::empty(ui, icons::WARNING, "The 3D view needs OpenGL 3.3", &why),
                None => widgets::empty(ui, icons::CUBE, "No point cloud to show", next),
            };
        };
        let response = widgets::named(ui.allocate_rect(view, Sense::click_and_drag()), Role::Canvas, "3D view");
        self.follow_region(cx, stock.frame);
        self.steer(ui, cx, &response);
        let extent = self.extent(stock, &shown);
        if let Some(extent) = extent.filter(|_| !self.steered) {
            self.camera.fit(extent, view.size());
        }
        let scale = Scale::of(self.colouring, &shown, &stock.shelf);
        self.picture.paint(ui, cx, view, stock, self.camera, Look { scale: scale.clone(), clip: self.clip.clone() });

        let projection = &Projection { clip_from_frame: self.camera.clip_from_frame(view.size()), view };
        let (floor, surface) = (extent.map_or(0.0, |extent| extent.low.z), &mut self.surface);
        Overlay { projection, frame: stock.frame, picture: &self.picture, surface, floor, searches: 0 }.draw(ui, cx);
        self.pick(ui, cx, &response, projection, stock.frame);
        let room = view.shrink(8.0).with_min_y(view.top() + 48.0);
        scale.legend(ui, cx, room, &shown, &self.picture.plan);
        match self.saving.take_if(|_| self.picture.is_sharp()) {
            Some(path) => return cx.send(Command::Snapshot(view, path)),
            // The frame that is saved comes after this one.
            None if cx.model.posing => return,
            None => self.toolbars(ui, cx, view),
        }
        self.summary(ui, cx, &response, &shown, noun);
    }

    fn summary(&self, ui: &Ui, cx: &Cx<'_>, view: &Response, shown: &[&StockedCloud], noun: &str) {
        let summary = format!(
            "{} from {} · facing {:.0}°{}",
            format::counted(shown.iter().map(|cloud| cloud.points).sum::<usize>(), "point"),
            format::counted(shown.len(), noun),
            self.camera.heading_degrees(),
            if self.picture.is_sharp() { "" } else { " · sharpening" },
        );
        let corner = view.rect.left_bottom() + vec2(8.0, -8.0);
        let plate = widgets::tag(ui.painter(), corner, Align2::LEFT_BOTTOM, &summary, cx.colours.muted);
        widgets::caption(ui, plate, "summary", &summary);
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
        let earlier = self.zooming.take();
        if let Some(pointer) = response.hover_pos().filter(|_| zoom != 1.0) {
            let place = earlier.filter(|(at, _)| at.distance(pointer) < 4.0).map_or_else(
                || {
                    let projection = Projection { clip_from_frame: self.camera.clip_from_frame(view.size()), view };
                    Some(self.point_at(&projection, pointer, |_| String::new())?.place)
                },
                |(_, place)| place,
            );
            match place {
                Some(place) => self.camera.zoom_to(zoom.into(), place),
                None => self.camera.zoom(zoom.into(), pointer - view.center(), view.size()),
            }
            self.zooming = Some((pointer, place));
        }
        self.steered |= self.camera != before;
        if let Some((bounds, count)) = cx.model.focus.filter(|(_, count)| *count != self.focus_count) {
            (self.focus, self.focus_count, self.steered) = (Some(bounds), count, false);
        }
    }

    /// The box around the clouds at the focus, or else around all of them.
    fn extent(&self, stock: &Stock, shown: &[&StockedCloud]) -> Option<Extent> {
        let around = |limit: Option<Extent>| {
            let near = shown.iter().filter(|cloud| limit.is_none_or(|limit| limit.meets(&cloud.extent)));
            let mut all = near.map(|cloud| cloud.extent).reduce(Extent::union)?;
            for (limit, axis) in limit.iter().flat_map(|limit| [(limit, 0), (limit, 1)]) {
                (all.low[axis], all.high[axis]) =
                    (all.low[axis].max(limit.low[axis]), all.high[axis].min(limit.high[axis]));
            }
            Some(all)
        };
        let focus = self.focus.map(|bounds| Extent::of(&stock.frame, bounds, [0.0; 2]));
        around(self.clip.as_ref().map(|clip| clip.extent).or(focus)).or_else(|| around(None))
    }
}
