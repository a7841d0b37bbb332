//! Choosing the patches to draw: those in view whose detail shows most, until the budget is spent.

use std::{collections::HashMap, sync::Arc};

use eframe::egui::Vec2;
use three_d::{Matrix4, Vector4};

use super::{
    Patch,
    camera::{Camera, corners},
};

/// Points closer together than this on screen add nothing.
const FINEST_PIXELS: f64 = 1.1;
/// Points are drawn this much larger than their spacing, since surfaces slope and samples are uneven.
const OVERLAP: f64 = 1.45;

pub(super) struct Draw {
    pub(super) number: usize,
    pub(super) patch: Arc<Patch>,
    pub(super) clip_from_patch: Matrix4<f32>,
    pub(super) size_at_one_metre: f32,
}

pub(super) struct Plan {
    pub(super) draws: Vec<Draw>,
    pub(super) least_size: f32,
}

pub(super) fn plan<'a>(
    patches: impl Iterator<Item = (usize, &'a Arc<Patch>)> + Clone,
    camera: &Camera,
    pixels: Vec2,
    budget: usize,
) -> Plan {
    let (clip_from_frame, eye, focal) = (camera.clip_from_frame(pixels), camera.eye(), Camera::focal_length(pixels.y));
    let mut loaded = HashMap::<&str, usize>::new();
    patches.clone().for_each(|(_, patch)| *loaded.entry(&patch.dataset).or_default() += patch.offsets.len());

    // What a patch is worth is the size of the gaps that it fills, which are twice its own spacing.
    let gap = |patch: &Patch| match patch.level {
        0 => f64::INFINITY,
        _ => 2.0 * f64::from(patch.spacing_m) * focal / patch.distance_from(eye).max(0.1),
    };
    let mut wanted: Vec<_> = patches
        .filter(|(_, patch)| in_view(patch, &clip_from_frame))
        .map(|(n, patch)| (gap(patch), n, patch))
        .collect();
    wanted.sort_by(|a, b| b.0.total_cmp(&a.0));

    let (mut draws, mut points, mut largest_gap) = (Vec::new(), 0, FINEST_PIXELS);
    for (gap, number, patch) in wanted.into_iter().take_while(|(gap, ..)| *gap > FINEST_PIXELS) {
        points += patch.offsets.len();
        if points > budget && gap.is_finite() {
            largest_gap = gap.min(8.0);
            break;
        }
        let spacing = (patch.dataset_area_m2 / loaded[patch.dataset.as_str()].max(1) as f64).sqrt();
        let clip_from_patch = clip_from_frame * Matrix4::from_translation(patch.anchor);
        draws.extend(clip_from_patch.cast().map(|clip_from_patch| Draw {
            number,
            patch: patch.clone(),
            clip_from_patch,
            size_at_one_metre: (spacing * focal * OVERLAP) as f32,
        }));
    }
    Plan { draws, least_size: (largest_gap * OVERLAP) as f32 }
}

fn in_view(patch: &Patch, clip_from_frame: &Matrix4<f64>) -> bool {
    let clipped = corners(patch.low, patch.high).map(|corner| clip_from_frame * corner.extend(1.0));
    let sides: [fn(&Vector4<f64>) -> bool; 5] =
        [|c| c.x < -c.w, |c| c.x > c.w, |c| c.y < -c.w, |c| c.y > c.w, |c| c.w <= 0.0];
    !sides.iter().any(|beyond| clipped.iter().all(beyond))
}
