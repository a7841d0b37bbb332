//! One set of clouds, with the camera that looks at it.

use std::{path::PathBuf, sync::Arc};

use eframe::egui::{Align2, PointerButton, Pos2, Response, Role, Sense, Ui, vec2};
use muster_spatial::Bounds;
use three_d::Vector3;

use super::{
    camera::Camera,
    clip::Clip,
    clouds::{CloudSet, SceneCloud},
    colours::{ColourScale, Colouring, PointStyle},
    export::Export,
    extent::Extent,
    measure::{Picked, Projection},
    overlay::{Overlay, Surface},
    picture::Picture,
};
use crate::{
    format,
    station::{
        context::Cx,
        ui::{icons, widgets},
    },
};

#[derive(Default)]
pub(super) struct Viewer {
    set: Option<Arc<CloudSet>>,
    pub(super) camera: Camera,
    /// Until the operator moves the camera, it keeps all that arrives in view.
    pub(super) steered: bool,
    /// A place that the camera was sent to.
    pub(super) focus: Option<Bounds>,

    /// Where the pointer was when scrolling began, and the point that was under it.
    zooming: Option<(Pos2, Option<Vector3<f64>>)>,
    pub(super) colouring: Colouring,
    pub(super) clipping: bool,
    pub(super) clip: Option<Arc<Clip>>,
    pub(super) measuring: bool,
    pub(super) picked: Vec<Picked>,
    pub(super) picture: Picture,
    surface: Surface,
    /// Where to save a picture of the view, once it is sharp.
    pub(super) saving: Option<PathBuf>,
}

impl Viewer {
    pub(super) fn set_clouds(&mut self, set: Option<Arc<CloudSet>>) {
        // In another frame the camera would look at nothing.
        if set.as_ref().map(|set| set.frame) != self.set.as_ref().map(|set| set.frame) {
            self.steered = false;
            self.picked.clear();
            self.surface = Surface::default();
        }
        self.set = set;
    }

    pub(super) fn clouds(&self) -> &[Arc<SceneCloud>] {
        self.set.as_ref().map_or(&[], |set| &set.clouds)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.clouds().is_empty()
    }

    pub(super) fn go_to(&mut self, bounds: Bounds) {
        self.focus = Some(bounds);
        self.steered = false;
    }

    /// Must be called while the window's OpenGL context still lives.
    pub(super) fn release_graphics(&self) {
        self.picture.release_graphics();
    }

    /// `noun` says what each cloud is. While `capturing`, the controls are left out.
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, noun: &str, capturing: bool) {
        let view = ui.available_rect_before_wrap();
        let set = self.set.clone();
        ui.painter().rect_filled(view, 0, cx.colours.map.void);
        let clouds = set.iter().flat_map(|set| &set.clouds);
        let shown = Vec::from_iter(clouds.filter(|cloud| !cx.shared.hidden.contains(&cloud.dataset)).map(Arc::as_ref));
        let fault = self.picture.fault();
        let Some(set) = set.as_ref().filter(|_| !shown.is_empty() && view.is_positive() && fault.is_none()) else {
            if self.saving.take().is_some() {
                cx.notify("The 3D view shows nothing to save.");
            }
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
        self.follow_region(cx, set.frame);
        self.steer(ui, &response);
        let extent = self.extent(set, &shown);
        if !self.steered
            && let Some(extent) = extent
        {
            self.camera.fit(extent, view.size());
        }
        let scale = ColourScale::of(self.colouring, &shown, &set.cache);
        self.picture.paint(
            ui,
            cx,
            view,
            set,
            self.camera,
            PointStyle { scale: scale.clone(), clip: self.clip.clone() },
        );

        let projection = &Projection { clip_from_frame: self.camera.clip_from_frame(view.size()), view };
        let floor = extent.map_or(0.0, |extent| extent.low.z);
        let surface = &mut self.surface;
        Overlay {
            painter: ui.painter_at(view),
            projection,
            frame: set.frame,
            picture: &self.picture,
            surface,
            floor,
            searches: 0,
        }
        .draw(cx);
        self.pick(ui, cx, &response, projection, set.frame);
        let room = view.shrink(8.0).with_min_y(view.top() + 48.0);
        scale.legend(ui, cx, room, &shown, &self.picture.draw_list);
        match self.saving.take_if(|_| self.picture.is_sharp()) {
            Some(path) => return cx.send(Export::Capture(view, path)),
            // The frame that is saved comes after this one.
            None if capturing => return,
            None => self.toolbars(ui, cx, view),
        }
        self.summary(ui, cx, &response, &shown, noun);
    }

    fn summary(&self, ui: &Ui, cx: &Cx<'_>, view: &Response, shown: &[&SceneCloud], noun: &str) {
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
        let plate = datum_warning(cx, shown).map_or(plate, |words| {
            let at = plate.left_top() - vec2(0.0, 4.0);
            let plate = widgets::tag(
                ui.painter(),
                at,
                Align2::LEFT_BOTTOM,
                &format!("{} {words}", icons::WARNING),
                cx.colours.warning,
            );
            widgets::caption(ui, plate, "datum", &words);
            plate
        });
        let hint = match (self.measuring, self.picked.len()) {
            (true, 0) => "Click the first point",
            (true, 1) => "Click the second point",
            (false, 0) if !self.steered => "Drag to orbit, right-drag to pan, scroll to zoom",
            _ => return,
        };
        widgets::tag(ui.painter(), plate.left_top() - vec2(0.0, 4.0), Align2::LEFT_BOTTOM, hint, cx.colours.muted);
    }

    fn steer(&mut self, ui: &Ui, response: &Response) {
        let before = self.camera;
        let view = response.rect;
        if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            self.camera.orbit(response.drag_delta());
        } else if response.dragged() {
            self.camera.pan(response.drag_delta(), view.size());
        }
        let zoom = ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 240.0).exp());
        let earlier = self.zooming.take();
        if zoom != 1.0
            && let Some(pointer) = response.hover_pos()
        {
            let place = match earlier {
                Some((at, place)) if at.distance(pointer) < 4.0 => place,
                _ => {
                    let projection = Projection { clip_from_frame: self.camera.clip_from_frame(view.size()), view };
                    self.point_at(&projection, pointer, |_| String::new()).map(|point| point.place)
                }
            };
            match place {
                Some(place) => self.camera.zoom_to(zoom.into(), place),
                None => self.camera.zoom(zoom.into(), pointer - view.center(), view.size()),
            }
            self.zooming = Some((pointer, place));
        }
        self.steered |= self.camera != before;
    }

    /// The box around the clouds at the focus, or else around all of them.
    fn extent(&self, set: &CloudSet, shown: &[&SceneCloud]) -> Option<Extent> {
        let around = |limit: Option<Extent>| {
            let near = shown.iter().filter(|cloud| limit.is_none_or(|limit| limit.meets(&cloud.extent)));
            let mut all = near.map(|cloud| cloud.extent).reduce(Extent::union)?;
            for (limit, axis) in limit.iter().flat_map(|limit| [(limit, 0), (limit, 1)]) {
                all.low[axis] = all.low[axis].max(limit.low[axis]);
                all.high[axis] = all.high[axis].min(limit.high[axis]);
            }
            Some(all)
        };
        let focus = self.focus.map(|bounds| Extent::of(&set.frame, bounds, [0.0; 2]));
        around(self.clip.as_ref().map(|clip| clip.extent).or(focus)).or_else(|| around(None))
    }
}

/// For clouds whose heights cannot be compared with those of the other clouds, or of real drones.
fn datum_warning(cx: &Cx<'_>, shown: &[&SceneCloud]) -> Option<String> {
    let unknown = Vec::from_iter(shown.iter().filter(|cloud| !cloud.is_above_sea_level));
    let has_drones = cx.shared.team.members().any(|peer| peer.telemetry.is_some_and(|now| !now.simulated));
    let name = match unknown[..] {
        [] => return None,
        _ if unknown.len() == shown.len() && !has_drones => return None,
        [only] => cx
            .shared
            .dataset(&only.dataset)
            .map_or("one result".into(), |known| widgets::shortened(&known.dataset.name, 20)),
        _ => format::counted(unknown.len(), "cloud"),
    };
    Some(format!("Unknown datum: {name} may not align in height"))
}
