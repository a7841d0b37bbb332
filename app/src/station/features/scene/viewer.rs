//! One set of clouds, with the camera that looks at it.

use std::{path::PathBuf, sync::Arc};

use eframe::egui::{Align2, PointerButton, Pos2, Response, Role, Sense, Ui, vec2};
use muster_agent::DatasetKind;
use muster_spatial::{Bounds, LocalFrame, LonLat};
use three_d::Vector3;

use super::{
    camera::Camera,
    clip::Clip,
    clouds::{CloudSet, SceneCloud},
    colours::{ColourScale, Colouring, PointStyle},
    export::Export,
    extent::Extent,
    ground::{Ground, GroundRequest},
    loading,
    measure::{Picked, Projection},
    overlay::{Overlay, Surface},
    picture::Picture,
};
use crate::{
    format,
    station::{
        context::{Cx, ShownGround},
        ui::{cover, icons, theme::Look, widgets},
    },
};

#[derive(Default)]
pub(super) struct Viewer {
    set: Option<Arc<CloudSet>>,
    /// Whether the ground is drawn around the clouds.
    has_ground: bool,
    pub(super) camera: Camera,
    /// Until the operator moves the camera, it keeps all that arrives in view.
    pub(super) steered: bool,
    /// Whether the last click anywhere was in this view. A card that it brings must not narrow the view under the pointer.
    was_clicked: bool,
    /// The share of the view's width that the card leaves to the clouds.
    share_in_sight: Option<f32>,
    /// A place that the camera was sent to.
    pub(super) focus: Option<Bounds>,

    /// Where the pointer was when scrolling began, and the point that was under it.
    zooming: Option<(Pos2, Option<Vector3<f64>>)>,
    pub(super) colouring: Colouring,
    /// Whether a comparison was on show in the last frame.
    has_differences: bool,
    pub(super) clipping: bool,
    pub(super) clip: Option<Arc<Clip>>,
    pub(super) measuring: bool,
    pub(super) picked: Vec<Picked>,
    pub(super) picture: Picture,
    surface: Surface,
    /// What the ground around the clouds should be made for.
    pub(super) wanted_ground: Option<GroundRequest>,
    /// Where to save a picture of the view, once it is sharp.
    pub(super) saving: Option<PathBuf>,
}

impl Viewer {
    pub(super) fn with_ground() -> Self {
        Self { has_ground: true, ..Self::default() }
    }

    /// The ends of the ruler, once both are picked.
    pub(super) fn measured(&self) -> Vec<LonLat> {
        let ends = self.picked.iter().filter(|_| self.measuring);
        ends.filter_map(|end| Some(self.set.as_ref()?.frame.lon_lat_from(end.place.truncate().into()))).collect()
    }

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
        let rasters = set.as_ref().filter(|_| self.has_ground).map_or(Vec::new(), |set| raster_extents(cx, &set.frame));
        self.wanted_ground = None;
        let has_something = !shown.is_empty() || !rasters.is_empty();
        let Some(set) = set.as_ref().filter(|_| has_something && view.is_positive() && fault.is_none()) else {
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
        let extent = self.extent(set, &shown, &rasters, cx.shared.datasets.bounds);
        if !self.steered
            && let Some(extent) = extent
        {
            let least = self.share_in_sight.filter(|_| self.was_clicked).unwrap_or(0.0);
            let share = *self.share_in_sight.insert(cover::share_in_sight(ui.ctx(), view).max(least));
            let in_sight = view.split_left_right_at_fraction(share).0;
            self.camera.fit(extent, in_sight.size());
            self.camera.pan(in_sight.center() - view.center(), view.size());
        }
        if !rasters.is_empty() {
            let (middle, distance_m) = self.camera.target();
            let holes = shown
                .iter()
                .filter_map(|cloud| Some(cx.shared.dataset(&cloud.dataset)?.dataset.footprint.clone()))
                .collect();
            let (shown, look) = (ShownGround::of(cx.shared), Look::of(ui.ctx()));
            let corners = rasters.iter().flat_map(|extent| [extent.low, extent.high]);
            let data_reach_m =
                corners.map(|at| (at.x - middle[0]).abs().max((at.y - middle[1]).abs())).fold(1.0, f64::max);
            self.wanted_ground =
                Some(GroundRequest { frame: set.frame, middle, distance_m, data_reach_m, shown, holes, look });
        }
        let differences = cx.shared.differences.as_ref();
        if std::mem::replace(&mut self.has_differences, differences.is_some()) != differences.is_some() {
            self.colouring = if differences.is_some() { Colouring::Change } else { Colouring::True };
        }
        let scale = ColourScale::of(self.colouring, &shown, set, differences);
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
        if !shown.is_empty() {
            scale.legend(ui, cx, room, &shown, &self.picture.draw_list);
        }
        match self.saving.take_if(|_| self.picture.is_sharp()) {
            Some(path) => return cx.send(Export::Capture(view, path)),
            // The frame that is saved comes after this one.
            None if capturing => return,
            None => self.toolbars(ui, cx, view),
        }
        self.summary(ui, cx, &response, &shown, noun);
    }

    fn summary(&self, ui: &Ui, cx: &Cx<'_>, view: &Response, shown: &[&SceneCloud], noun: &str) {
        let ground = self.picture.shown_ground();
        let points = format::counted(shown.iter().map(|cloud| cloud.points).sum::<usize>(), "point");
        let what = match ground {
            _ if !shown.is_empty() => format!("{points} from {}", format::counted(shown.len(), noun)),
            Some(ground) if ground.is_level => "Drawn level: no heights are known here".into(),
            _ => "The terrain, with no point cloud".into(),
        };
        let summary = format!(
            "{what} · facing {:.0}°{}",
            self.camera.heading_degrees(),
            if self.picture.is_sharp() { "" } else { " · sharpening" },
        );
        let corner = view.rect.left_bottom() + vec2(8.0, -8.0);
        let plate = widgets::tag(ui.painter(), corner, Align2::LEFT_BOTTOM, &summary, cx.colours.muted);
        widgets::caption(ui, plate, "summary", &summary);
        let plate = datum_warning(cx, shown, ground).map_or(plate, |words| {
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
        if ui.input(|input| input.pointer.any_click()) {
            self.was_clicked = response.clicked();
        }
    }

    /// The box around the clouds at the focus, or else around the ground there. Failing both, around all clouds, or
    /// the ground where the team has `data`.
    fn extent(
        &self,
        set: &CloudSet,
        shown: &[&SceneCloud],
        rasters: &[Extent],
        data: Option<Bounds>,
    ) -> Option<Extent> {
        let clouds = Vec::from_iter(shown.iter().map(|cloud| cloud.extent));
        let around = |extents: &[Extent], limit: Option<Extent>| {
            let near = extents.iter().filter(|extent| limit.is_none_or(|limit| limit.meets(extent)));
            let mut all = near.copied().reduce(Extent::union)?;
            for (limit, axis) in limit.iter().flat_map(|limit| [(limit, 0), (limit, 1)]) {
                all.low[axis] = all.low[axis].max(limit.low[axis]);
                all.high[axis] = all.high[axis].min(limit.high[axis]);
            }
            Some(all)
        };
        let on_ground = |limit| {
            let extent = around(rasters, limit)?;
            Some(self.picture.shown_ground().and_then(|ground| ground.fitted(extent)).unwrap_or(extent))
        };
        let flat = |bounds| Extent::of(&set.frame, bounds, [0.0; 2]);
        let focus = self.focus.map(flat);
        let limit = self.clip.as_ref().map(|clip| clip.extent).or(focus);
        around(&clouds, limit)
            .or_else(|| on_ground(Some(limit?)))
            .or_else(|| around(&clouds, None))
            .or_else(|| on_ground(data.map(flat)))
            .or_else(|| on_ground(None))
    }
}

/// For clouds whose heights cannot be compared with those of the other clouds, or of real drones.
fn datum_warning(cx: &Cx<'_>, shown: &[&SceneCloud], ground: Option<&Ground>) -> Option<String> {
    let unknown = Vec::from_iter(shown.iter().filter(|cloud| !cloud.is_above_sea_level));
    let has_drones = cx.shared.team.members().any(|peer| peer.telemetry.is_some_and(|now| !now.simulated));
    let name = match unknown[..] {
        [] if ground.is_some_and(|it| !it.is_above_sea_level) && !shown.is_empty() => "the terrain".into(),
        [] => return None,
        _ if unknown.len() == shown.len() && !has_drones && ground.is_none() => return None,
        [only] => cx
            .shared
            .dataset(&only.dataset)
            .map_or("one result".into(), |known| widgets::shortened(&known.dataset.name, 20)),
        _ => format::counted(unknown.len(), "cloud"),
    };
    Some(format!("Unknown datum: {name} may not align in height"))
}

/// The boxes around the orthophotos and elevation models that are shown, as far as they lie near a frame's middle.
fn raster_extents(cx: &Cx<'_>, frame: &LocalFrame) -> Vec<Extent> {
    let near = Bounds::around([frame.origin()]).map(|bounds| bounds.widened(loading::REACH_M));
    let rasters = cx.shared.ground.all().filter(|it| it.kind != DatasetKind::PointCloud && cx.shared.is_on_map(it));
    rasters.filter_map(|it| Some(Extent::of(frame, it.bbox?.common(&near?)?, it.z_range.unwrap_or_default()))).collect()
}
