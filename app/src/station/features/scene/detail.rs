//! Choosing the patches to draw: those in view whose detail shows most, until the budget is spent.

use std::sync::Arc;

use eframe::egui::Vec2;
use three_d::{InnerSpace, Matrix4, Vector4};

use super::{
    cache::{PatchCache, PatchKey},
    camera::Camera,
    clip::Clip,
    clouds::{PatchInfo, SceneCloud},
    extent::Extent,
    patch::Patch,
};

/// The most points that one picture has. The cache holds more, so that they all fit in it.
pub(super) const STILL_POINTS: usize = 5_000_000;
/// Points closer together than this on screen add nothing.
const FINEST_PIXELS: f64 = 1.1;
/// Gaps wider than this are left open, since larger points would only make a blur.
const WIDEST_PIXELS: f64 = 8.0;
/// Points are drawn this much larger than their spacing, since surfaces slope and samples are uneven.
const OVERLAP: f64 = 1.45;

#[derive(Clone)]
pub(super) struct Draw {
    pub(super) key: PatchKey,
    pub(super) patch: Arc<Patch>,
    /// The part of its points to draw.
    pub(super) share: f64,
    pub(super) clip_from_patch: Matrix4<f32>,
    pub(super) size_at_one_metre: f32,
}

#[derive(Clone, Default)]
pub(super) struct DrawList {
    pub(super) draws: Vec<Draw>,
    pub(super) least_size: f32,
}

/// A patch that should be decoded.
pub(super) type PatchRequest = (Arc<SceneCloud>, PatchKey);

/// Also gives the patches that it would have drawn if they had been in the cache, the most useful first.
pub(super) fn choose<'a>(
    clouds: impl Iterator<Item = &'a Arc<SceneCloud>>,
    cache: &PatchCache,
    clip: Option<&Clip>,
    camera: &Camera,
    pixels: Vec2,
    budget: usize,
) -> (DrawList, Vec<PatchRequest>) {
    let clip_from_frame = camera.clip_from_frame(pixels);
    let eye = camera.eye();
    let focal = Camera::focal_length(pixels.y);
    let seen = |extent: &Extent| clip.is_none_or(|clip| clip.extent.meets(extent)) && in_view(extent, &clip_from_frame);
    // Patches are ranked by how many pixels wide the gaps are that they fill. Those gaps are twice the patch's own
    // spacing, or for a top patch its whole width.
    let gap = |info: &PatchInfo| {
        let Extent { low, high } = info.extent;
        let metres = if info.level == 0 { (high - low).magnitude().max(1.0) } else { 2.0 * info.spacing_m };
        metres * focal / info.extent.distance_from(eye).max(0.1)
    };
    let mut wanted = Vec::new();
    for cloud in clouds.filter(|cloud| seen(&cloud.extent)) {
        let sized = cloud.patches.iter().map(|info| (gap(info), cloud, info));
        wanted.extend(sized.filter(|(gap, _, info)| *gap > FINEST_PIXELS && seen(&info.extent)));
    }
    wanted.sort_by(|a, b| (b.2.level == 0).cmp(&(a.2.level == 0)).then(b.0.total_cmp(&a.0)));

    // Every cloud must show, so top patches are thinned instead of being left out.
    let top_points: usize = wanted.iter().filter(|it| it.2.level == 0).map(|(.., info)| info.points).sum();
    let top_share = (budget as f64 / top_points.clamp(1, STILL_POINTS) as f64).min(1.0);
    let mut draws = Vec::new();
    let mut requests = Vec::new();
    let mut points = 0;
    let mut largest_gap = FINEST_PIXELS;
    for (gap, cloud, info) in wanted {
        let top = info.level == 0;
        points += info.points;
        let affordable = points <= if top { STILL_POINTS } else { budget } || points == info.points;
        let patch = affordable.then(|| cache.get(info.key)).flatten();
        let Some(patch) = patch else {
            largest_gap = largest_gap.max(if top { 0.0 } else { gap.min(WIDEST_PIXELS) });
            if !affordable {
                break;
            }
            requests.push((cloud.clone(), info.key));
            continue;
        };
        let share = if top { top_share } else { 1.0 };
        let clip_from_patch = clip_from_frame * Matrix4::from_translation(patch.anchor);
        let size_at_one_metre = (cloud.spacing_m / share.sqrt() * focal * OVERLAP) as f32;
        if let Some(clip_from_patch) = clip_from_patch.cast() {
            draws.push(Draw { key: info.key, patch, share, clip_from_patch, size_at_one_metre });
        }
    }
    (DrawList { draws, least_size: (largest_gap * OVERLAP) as f32 }, requests)
}

fn in_view(extent: &Extent, clip_from_frame: &Matrix4<f64>) -> bool {
    let clipped = extent.corners().map(|corner| clip_from_frame * corner.extend(1.0));
    let sides: [fn(&Vector4<f64>) -> bool; 5] =
        [|c| c.x < -c.w, |c| c.x > c.w, |c| c.y < -c.w, |c| c.y > c.w, |c| c.w <= 0.0];
    !sides.iter().any(|beyond| clipped.iter().all(beyond))
}
