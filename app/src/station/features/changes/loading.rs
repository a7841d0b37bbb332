//! Reading a comparison, and making its picture for the map.

use std::sync::Arc;

use eframe::egui::{Color32, ColorImage, TextureHandle, TextureOptions};
use muster_agent::{Changes, Dataset, Holding};
use muster_spatial::{Bounds, raster::Sheet};
use tokio::task::block_in_place;

use crate::station::{
    context::{Differences, Job, ground},
    ui::{shape::RegionShape, theme},
};

const MOST_SIDE_PIXELS: f64 = 2048.0;
/// The scale ends at the first of these that few differences pass.
const LIMITS_M: [f32; 6] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0];

pub(super) struct Loaded {
    pub(super) dataset: Dataset,
    pub(super) found: Changes,
    /// One for each change.
    pub(super) shapes: Vec<RegionShape>,
    /// `None` while its raster is not here.
    pub(super) differences: Option<Arc<Differences>>,
    pub(super) picture: Option<TextureHandle>,
}

fn sheet(bounds: Bounds, cell_m: f64) -> Sheet {
    let [south_west, south_east, _, north_west] = bounds.corners();
    let between = |from: f64, to: f64, length_m: f64| {
        let count = (1.5 * length_m / cell_m).clamp(2.0, MOST_SIDE_PIXELS) as u32;
        Vec::from_iter((0..count).map(|step| from + (to - from) * (f64::from(step) + 0.5) / f64::from(count)))
    };
    let lons = between(bounds.west, bounds.east_unwrapped(), south_west.distance_m(south_east));
    let lons = lons.into_iter().map(|lon| if lon > 180.0 { lon - 360.0 } else { lon }).collect();
    Sheet { lons, lats: between(bounds.north, bounds.south, south_west.distance_m(north_west)) }
}

async fn differences(job: &Job, dataset: &Dataset, least_m: f32) -> anyhow::Result<Option<Differences>> {
    let Some((bounds, cell_m)) = dataset.bbox.zip(dataset.resolution_m).filter(|_| dataset.held != Holding::None)
    else {
        return Ok(None);
    };
    let sheet = sheet(bounds, cell_m);
    let raster = job.agent.terrain_of(std::slice::from_ref(dataset), &ground::area(&sheet)).await?;
    Ok(Some(block_in_place(|| {
        let metres = Vec::from_iter(
            sheet.heights(&raster).into_iter().map(|height| height.map_or(f32::NAN, |(metres, _)| metres)),
        );
        let beyond = |limit_m: f32| metres.iter().filter(|metres| metres.abs() > limit_m).count();
        let limit_m =
            LIMITS_M.into_iter().find(|limit_m| *limit_m > 3.0 * least_m && 4 * beyond(*limit_m) <= beyond(least_m));
        let limit_m = limit_m.unwrap_or((4.0 * least_m).max(100.0).round());
        Differences { bounds, size: [sheet.lons.len(), sheet.lats.len()], metres, least_m, limit_m }
    })))
}

pub(super) async fn load(job: &Job, dataset: Dataset) -> anyhow::Result<Loaded> {
    let found = block_in_place(|| job.agent.changes(&dataset.id))?;
    let differences = differences(job, &dataset, found.least_m as f32).await?;
    block_in_place(|| {
        let picture = differences.as_ref().map(|differences| {
            let colour = |metres: &f32| {
                if metres.is_nan() {
                    Color32::TRANSPARENT
                } else {
                    differences.colour(*metres).unwrap_or(theme::UNCHANGED_VEIL)
                }
            };
            let image = ColorImage::new(differences.size, differences.metres.iter().map(colour).collect());
            job.egui.load_texture("differences", image, TextureOptions::LINEAR)
        });

        let shapes = found.changes.iter().map(|change| change.outline.clone().into()).collect();
        Ok(Loaded { dataset, found, shapes, differences: differences.map(Arc::new), picture })
    })
}
