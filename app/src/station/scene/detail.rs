//! Choosing the patches to draw: those in view whose detail shows most, until the budget is spent.

use std::sync::Arc;

use eframe::egui::Vec2;
use three_d::{InnerSpace, Matrix4, Vector4};

use super::{
    Patch,
    camera::Camera,
    clip::Clip,
    stock::{Extent, Key, Outline, Shelf, StockedCloud},
};

/// The most points that one picture has. The shelf holds more, so that they all fit on it.
pub(super) const STILL_POINTS: usize = 5_000_000;
/// Points closer together than this on screen add nothing.
const FINEST_PIXELS: f64 = 1.1;
/// Gaps wider than this are left open, since larger points would only make a blur.
const WIDEST_PIXELS: f64 = 8.0;
/// Points are drawn this much larger than their spacing, since surfaces slope and samples are uneven.
const OVERLAP: f64 = 1.45;

#[derive(Clone)]
pub(super) struct Draw {
    pub(super) key: Key,
    pub(super) patch: Arc<Patch>,
    /// The part of its points to draw.
    pub(super) share: f64,
    pub(super) clip_from_patch: Matrix4<f32>,
    pub(super) size_at_one_metre: f32,
}

#[derive(Clone, Default)]
pub(super) struct Plan {
    pub(super) draws: Vec<Draw>,
    pub(super) least_size: f32,
}

/// A patch that should be decoded.
pub(in crate::station) type Wish = (Arc<StockedCloud>, Key);

/// Also gives the patches that it would have drawn if they had been on the shelf, the most useful first.
pub(super) fn plan<'a>(
    clouds: impl Iterator<Item = &'a Arc<StockedCloud>>,
    shelf: &Shelf,
    clip: Option<&Clip>,
    (camera, pixels): (&Camera, Vec2),
    budget: usize,
) -> (Plan, Vec<Wish>) {
    let (clip_from_frame, eye, focal) = (camera.clip_from_frame(pixels), camera.eye(), Camera::focal_length(pixels.y));
    let seen = |extent: &Extent| clip.is_none_or(|clip| clip.extent.meets(extent)) && in_view(extent, &clip_from_frame);
    // What a patch is worth is the size of the gaps that it fills: twice its own spacing, or for a top patch all of it.
    let gap = |outline: &Outline| {
        let Extent { low, high } = outline.extent;
        let metres = if outline.level == 0 { (high - low).magnitude().max(1.0) } else { 2.0 * outline.spacing_m };
        metres * focal / outline.extent.distance_from(eye).max(0.1)
    };
    let mut wanted = Vec::new();
    for cloud in clouds.filter(|cloud| seen(&cloud.extent)) {
        let sized = cloud.outlines.iter().map(|outline| (gap(outline), cloud, outline));
        wanted.extend(sized.filter(|(gap, _, outline)| *gap > FINEST_PIXELS && seen(&outline.extent)));
    }
    wanted.sort_by(|a, b| (b.2.level == 0).cmp(&(a.2.level == 0)).then(b.0.total_cmp(&a.0)));

    // Every cloud must show, so top patches are thinned instead of being left out.
    let top_points: usize = wanted.iter().filter(|it| it.2.level == 0).map(|(.., outline)| outline.points).sum();
    let top_share = (budget as f64 / top_points.clamp(1, STILL_POINTS) as f64).min(1.0);
    let (mut draws, mut wishes, mut points, mut largest_gap) = (Vec::new(), Vec::new(), 0, FINEST_PIXELS);
    for (gap, cloud, outline) in wanted {
        let top = outline.level == 0;
        points += outline.points;
        let affordable = points <= if top { STILL_POINTS } else { budget } || points == outline.points;
        let patch = affordable.then(|| shelf.get(outline.key)).flatten();
        let Some(patch) = patch else {
            largest_gap = largest_gap.max(if top { 0.0 } else { gap.min(WIDEST_PIXELS) });
            if !affordable {
                break;
            }
            wishes.push((cloud.clone(), outline.key));
            continue;
        };
        let (share, clip_from_patch) =
            (if top { top_share } else { 1.0 }, clip_from_frame * Matrix4::from_translation(patch.anchor));
        let size_at_one_metre = (cloud.spacing_m / share.sqrt() * focal * OVERLAP) as f32;
        draws.extend(clip_from_patch.cast().map(|clip_from_patch| Draw {
            key: outline.key,
            patch,
            share,
            clip_from_patch,
            size_at_one_metre,
        }));
    }
    (Plan { draws, least_size: (largest_gap * OVERLAP) as f32 }, wishes)
}

fn in_view(extent: &Extent, clip_from_frame: &Matrix4<f64>) -> bool {
    let clipped = extent.corners().map(|corner| clip_from_frame * corner.extend(1.0));
    let sides: [fn(&Vector4<f64>) -> bool; 5] =
        [|c| c.x < -c.w, |c| c.x > c.w, |c| c.y < -c.w, |c| c.y > c.w, |c| c.w <= 0.0];
    !sides.iter().any(|beyond| clipped.iter().all(beyond))
}
