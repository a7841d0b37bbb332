//! The clouds seen from straight above, as one picture for the part of the map that is in view.

use std::{collections::HashSet, sync::Arc, time::Duration};

use eframe::egui::{Color32, ColorImage, TextureHandle, TextureOptions};
use muster_spatial::{Bounds, LonLat};
use tokio::sync::watch;

use super::{
    SceneMessage,
    clouds::{CloudSet, SceneCloud},
    extent::Extent,
    loading::{self, LoadedClouds},
    patch::Patch,
};
use crate::station::{
    context::{Catalogue, Job, Jobs, Shared},
    ui::canvas::Canvas,
};

const MAX_SIDE_PIXELS: f64 = 2048.0;
const MAX_POINTS: usize = 3_000_000;
/// Between two pictures, so that panning and arriving clouds leave time for other work.
const REST: Duration = Duration::from_millis(300);

pub(super) struct FromAbove {
    pub(super) picture: Option<(Bounds, TextureHandle)>,
    wanted: watch::Sender<Option<PictureRequest>>,
}

/// What the map wants a picture of.
#[derive(Clone, PartialEq)]
struct PictureRequest {
    bounds: Bounds,
    metres_per_pixel: f64,
    hidden: HashSet<String>,
    /// These are drawn in grey, under the others.
    reference: HashSet<String>,
}

impl FromAbove {
    pub(super) fn start(jobs: &mut Jobs, loaded: LoadedClouds, focus: watch::Sender<Option<LonLat>>) -> Self {
        let (wanted, requests) = watch::channel(None);
        let catalogue = jobs.watches.datasets.clone();
        jobs.spawn(|job| keep_drawn(job, loaded, catalogue, requests, focus));
        Self { picture: None, wanted }
    }

    /// Asks for a new picture once the last one no longer fills the view, or is of the wrong scale.
    pub(super) fn draw(&self, canvas: &Canvas<'_>, shared: &Shared, clouds: &[Arc<SceneCloud>]) {
        if let Some((bounds, texture)) = &self.picture {
            canvas.picture(*bounds, texture);
        }
        let request = PictureRequest {
            bounds: canvas.bounds_of(canvas.view().expand2(canvas.view().size() / 5.0)),
            metres_per_pixel: 1.0 / f64::from(canvas.points_per_metre()),
            hidden: off_the_map(shared, clouds),
            reference: reference(shared, clouds),
        };
        let serves = |old: &PictureRequest| {
            (0.6..1.3).contains(&(old.metres_per_pixel / request.metres_per_pixel))
                && canvas.bounds().corners().iter().all(|corner| old.bounds.contains(*corner))
                && (&old.hidden, &old.reference) == (&request.hidden, &request.reference)
        };
        let served = self.wanted.borrow().as_ref().is_some_and(|old| *old == request || serves(old));
        if !served {
            self.wanted.send_replace(Some(request));
        }
    }
}

/// The datasets that the map leaves out: the hidden ones, and clouds that are newer than the time that it shows.
fn off_the_map(shared: &Shared, clouds: &[Arc<SceneCloud>]) -> HashSet<String> {
    let mut hidden = shared.hidden.clone();
    if shared.datasets_then.is_some() {
        let is_newer = |id: &&String| shared.dataset(id).is_some_and(|known| !shared.is_on_map(&known.dataset));
        hidden.extend(clouds.iter().map(|cloud| &cloud.dataset).filter(is_newer).cloned());
    }
    hidden
}

fn reference(shared: &Shared, clouds: &[Arc<SceneCloud>]) -> HashSet<String> {
    let is_reference = |id: &&String| shared.dataset(id).is_some_and(|known| shared.is_reference(&known.dataset));
    clouds.iter().map(|cloud| &cloud.dataset).filter(is_reference).cloned().collect()
}

#[derive(Clone, Copy)]
struct Pixel {
    colour: Color32,
    /// Today's data beats reference. Then a point that falls in the pixel beats one that was only spread over it, and then
    /// the highest wins.
    rank: (bool, bool, f32),
}

struct Raster {
    extent: Extent,
    metres_per_pixel: [f64; 2],
    size: [usize; 2],
    pixels: Vec<Pixel>,
}

impl Raster {
    fn new(extent: Extent, pixel_m: f64) -> Self {
        let metres = [0, 1].map(|axis| (extent.high[axis] - extent.low[axis]).max(0.01));
        let size = metres.map(|metres| (metres / pixel_m).ceil().clamp(1.0, MAX_SIDE_PIXELS) as usize);
        Self {
            extent,
            metres_per_pixel: [0, 1].map(|axis| metres[axis] / size[axis] as f64),
            size,
            pixels: vec![Pixel { colour: Color32::TRANSPARENT, rank: (false, false, f32::MIN) }; size[0] * size[1]],
        }
    }

    /// Points are spread over their spacing, so that the picture is whole while only coarse patches are here.
    fn add(&mut self, patch: &Patch, spacing_m: f64, is_reference: bool) {
        let spread = (spacing_m / self.metres_per_pixel[0] / 2.0).ceil().clamp(0.0, 4.0) as usize;
        for ([east, north, height], [red, green, blue]) in patch.points() {
            let place = [east - self.extent.low.x, self.extent.high.y - north];
            let [x, y] = [0, 1].map(|axis| (place[axis] / self.metres_per_pixel[axis]) as usize);
            if place[0] < 0.0 || place[1] < 0.0 || x >= self.size[0] || y >= self.size[1] {
                continue;
            }
            let colour = Color32::from_rgb(red, green, blue);
            let colour = if is_reference { faded(colour) } else { colour };
            let around = |at: usize, axis: usize| at.saturating_sub(spread)..(at + spread + 1).min(self.size[axis]);
            for row in around(y, 1) {
                for column in around(x, 0) {
                    let pixel = &mut self.pixels[row * self.size[0] + column];
                    let rank = (!is_reference, (column, row) == (x, y), height as f32);
                    if rank > pixel.rank {
                        *pixel = Pixel { colour, rank };
                    }
                }
            }
        }
    }
}

/// Grey, with the map showing through.
fn faded(colour: Color32) -> Color32 {
    Color32::from_gray((255.0 * colour.intensity()) as u8).gamma_multiply(0.55)
}

async fn render(job: &Job, set: &CloudSet, request: &PictureRequest) -> Option<(Bounds, ColorImage)> {
    let shown = set.clouds.iter().filter(|cloud| !request.hidden.contains(&cloud.dataset));
    let bounds = |Extent { low, high }| Bounds::around([low, high].map(|at| set.frame.lon_lat_from([at.x, at.y])));
    let seen = Vec::from_iter(shown.filter(|cloud| bounds(cloud.extent).is_some_and(|own| own.meets(&request.bounds))));
    let mut extent = seen.iter().map(|cloud| cloud.extent).reduce(Extent::union)?;
    // A view of half the world has no place in a flat frame, and needs no cutting.
    if request.metres_per_pixel < 500.0 {
        let view = Extent::of(&set.frame, request.bounds, [0.0; 2]);
        extent.low = extent.low.zip(view.low, f64::max);
        extent.high = extent.high.zip(view.high, f64::min);
    }
    let finest = seen.iter().map(|cloud| cloud.spacing_m).fold(f64::INFINITY, f64::min);
    let pixel_m = request.metres_per_pixel.max(1.2 * finest);
    let all = seen.iter().flat_map(|cloud| cloud.patches.iter().map(move |info| (cloud, info)));
    let mut wanted = Vec::from_iter(
        all.filter(|(_, it)| (it.level == 0 || it.spacing_m * 2.0 > pixel_m) && it.extent.meets(&extent)),
    );
    wanted.sort_by_key(|(_, info)| info.level);

    let mut raster = Raster::new(extent, pixel_m);
    let mut points = 0;
    for (cloud, info) in wanted {
        let patch = loading::patch(job, set, cloud, info.key).await?;
        let spacing_m = info.spacing_m.min(3.0 * cloud.spacing_m.max(pixel_m));
        tokio::task::block_in_place(|| raster.add(&patch, spacing_m, request.reference.contains(&cloud.dataset)));
        points += info.points;
        if points > MAX_POINTS {
            break;
        }
    }
    Some((bounds(extent)?, ColorImage::new(raster.size, raster.pixels.iter().map(|pixel| pixel.colour).collect())))
}

/// When the map shows only clouds that are too far from the loaded ones, `focus` is moved to them.
async fn keep_drawn(
    job: Job,
    mut loaded: LoadedClouds,
    catalogue: watch::Receiver<Arc<Catalogue>>,
    mut requests: watch::Receiver<Option<PictureRequest>>,
    focus: watch::Sender<Option<LonLat>>,
) -> anyhow::Result<()> {
    loop {
        let moved = tokio::select! {
            changed = requests.changed() => changed.map(|()| true)?,
            changed = loaded.changed() => changed.map(|()| false)?,
        };
        let wanted = requests.borrow_and_update().clone().zip(loaded.borrow_and_update().clone());
        let Some((request, set)) = wanted else { continue };
        let known = catalogue.borrow().clone();
        let in_view = || loading::here(&known).map(|(_, middle)| middle).filter(|at| request.bounds.contains(*at));
        if moved
            && !in_view().any(|middle| loading::is_near(&set.frame, middle))
            && let Some(middle) = in_view().next()
        {
            focus.send_replace(Some(middle));
        }
        let drawn = render(&job, &set, &request).await;
        let load = |(bounds, image)| (bounds, job.egui.load_texture("from above", image, TextureOptions::LINEAR));
        job.send(SceneMessage::DrawnFromAbove(drawn.map(load)));
        tokio::time::sleep(REST).await;
    }
}
