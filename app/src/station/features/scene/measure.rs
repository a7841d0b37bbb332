//! Picking a point, and measuring between two.

use eframe::egui::{Align2, Pos2, Rect, Ui, vec2};
use three_d::{InnerSpace, Matrix4, SquareMatrix, Vector3, Vector4};

use super::{clip::Clip, colours, ground::Ground, patch::Patch};
use crate::{
    format,
    station::{context::Cx, ui::widgets},
};

/// How far from the pointer a point may be: a near miss is tried only if nothing is right under it.
const REACHES: [f32; 2] = [2.5, 10.0];

pub(super) struct Picked {
    pub(super) place: Vector3<f64>,
    words: String,
    is_above_sea_level: bool,
}

/// Where places in the frame appear in the view.
pub(super) struct Projection {
    pub(super) clip_from_frame: Matrix4<f64>,
    pub(super) view: Rect,
}

impl Projection {
    /// Where a place is on screen, and how far ahead of the camera. `None` behind the camera.
    pub(super) fn of(&self, place: Vector3<f64>) -> Option<(Pos2, f64)> {
        let clip = self.clip_from_frame * place.extend(1.0);
        let offset = vec2((clip.x / clip.w) as f32, -(clip.y / clip.w) as f32) * self.view.size() / 2.0;
        (clip.w > 0.0).then_some((self.view.center() + offset, clip.w))
    }

    /// The part of a line that lies ahead of the camera.
    pub(super) fn segment(&self, from: Vector3<f64>, to: Vector3<f64>) -> Option<[Pos2; 2]> {
        const LEAST_AHEAD_M: f64 = 1.0;
        let [a, b] = [from, to].map(|end| (self.clip_from_frame * end.extend(1.0)).w - LEAST_AHEAD_M);
        let crossing = from + (to - from) * (a / (a - b));
        let from = if a < 0.0 { crossing } else { from };
        let to = if b < 0.0 { crossing } else { to };
        (a >= 0.0 || b >= 0.0).then(|| Some([self.of(from)?.0, self.of(to)?.0]))?
    }

    /// The nearest point under the pointer.
    pub(super) fn pick<'a>(
        &self,
        patches: impl Iterator<Item = &'a Patch>,
        clip: Option<&Clip>,
        pointer: Pos2,
        position: impl Fn([f64; 2]) -> String,
    ) -> Option<Picked> {
        let may_hold = |patch: &&Patch| {
            let seen = patch.extent.corners().map(|corner| Some(self.of(corner)?.0));
            let seen: Option<Vec<_>> = seen.into_iter().collect();
            seen.is_none_or(|seen| Rect::from_points(&seen).expand(REACHES[1]).contains(pointer))
        };
        let hits = patches.filter(may_hold).flat_map(|patch| {
            (0..patch.offsets.len()).filter_map(move |point| {
                let (at, ahead) = self.of(patch.place(point))?;
                let miss = REACHES.iter().position(|reach| at.distance_sq(pointer) <= reach * reach)?;
                clip.is_none_or(|clip| clip.contains(patch.place(point))).then_some((miss, ahead, patch, point))
            })
        });
        let (.., patch, point) = hits.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        let place = patch.place(point);
        let class = colours::class(patch.class(point)).0;
        let is_above_sea_level = patch.is_above_sea_level;
        let datum = format::datum(is_above_sea_level);
        let words = format!("{}\n{class}, at height {:.2} m {datum}", position(place.truncate().into()), place.z);
        Some(Picked { place, words, is_above_sea_level })
    }

    /// The ground under the pointer.
    pub(super) fn pick_ground(
        &self,
        ground: &Ground,
        pointer: Pos2,
        position: impl Fn([f64; 2]) -> String,
    ) -> Option<Picked> {
        let (frame_from_clip, at) =
            (self.clip_from_frame.invert()?, (pointer - self.view.center()) * 2.0 / self.view.size());
        let [near, far] =
            [-1.0, 0.9].map(|depth| frame_from_clip * Vector4::new(at.x.into(), (-at.y).into(), depth, 1.0));
        let place = ground.hit(near.truncate() / near.w, far.truncate() / far.w)?;
        let height = match ground.is_level {
            true => "Its height is not known".into(),
            false => format!("Ground, at about {:.0} m {}", place.z, format::datum(ground.is_above_sea_level)),
        };
        Some(Picked {
            place,
            words: format!("{}\n{height}", position(place.truncate().into())),
            is_above_sea_level: ground.is_above_sea_level,
        })
    }

    /// One point with its position, or two with the distance between them.
    pub(super) fn show(&self, ui: &Ui, cx: &Cx<'_>, picked: &[Picked]) {
        let ends = Vec::from_iter(picked.iter().filter_map(|point| Some(self.of(point.place)?.0)));
        let painter = ui.painter_at(self.view);
        for (width, colour) in [(4.0, cx.colours.panel), (2.0, cx.colours.accent)] {
            painter.line(ends.clone(), (width, colour));
            for end in &ends {
                painter.circle_filled(*end, width / 2.0 + 3.0, colour);
            }
        }
        let (words, at) = match (picked, &ends[..]) {
            ([one], [at]) => (one.words.clone(), *at),
            ([from, to], [a, b]) => {
                let step = to.place - from.place;
                let length = step.magnitude();
                let level = step.truncate().magnitude();
                let rise = step.z.abs();
                let above = Pos2::new((a.x + b.x) / 2.0, a.y.min(b.y));
                let is_mixed = from.is_above_sea_level != to.is_above_sea_level;
                let doubt = if is_mixed { "\nOne end's datum is unknown, so the height may be wrong" } else { "" };
                (format!("{length:.2} m\n{level:.2} m across, {rise:.2} m in height{doubt}"), above)
            }
            _ => return,
        };
        let at = self.view.shrink2(vec2(100.0, 40.0).min(self.view.size() / 2.0)).clamp(at - vec2(0.0, 10.0));
        let plate = widgets::tag(&painter, at, Align2::CENTER_BOTTOM, &words, cx.colours.text);
        widgets::caption(ui, plate, "picked", &words);
    }
}
