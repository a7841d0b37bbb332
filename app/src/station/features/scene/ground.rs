//! The ground around the camera's target, as a mesh with a picture on it. Both are finest in the middle.

use std::sync::Arc;

use anyhow::{Context, Result};
use eframe::egui::Color32;
use muster_agent::{Dataset, DatasetKind};
use muster_spatial::{LocalFrame, LonLat, Region, raster::Sheet};
use three_d::{InnerSpace, Vector3};
use tokio::{sync::watch, task::block_in_place};

use super::{SceneMessage, extent::Extent};
use crate::station::{
    context::{Job, ShownGround, ground},
    ui::theme::Look,
};

/// Along each side.
pub(super) const CORNERS: usize = 129;
const PICTURE_PIXELS: usize = 1024;
/// For ground with only its shading on it.
const PLAIN_PIXELS: usize = 640;
/// Steps in the middle, as a share of what even steps would be.
const FINEST_STEP: f64 = 0.35;
/// The mesh reaches this many times as far as the camera is from its target.
const REACH: f64 = 2.5;

/// The outer share of the picture that fades into the background.
const RIM: f32 = 0.08;
const REST: std::time::Duration = std::time::Duration::from_millis(200);

/// What the view wants.
#[derive(Clone)]
pub(super) struct GroundRequest {
    pub(super) frame: LocalFrame,
    pub(super) middle: [f64; 2],
    pub(super) distance_m: f64,
    /// How far from the middle there is any ground.
    pub(super) data_reach_m: f64,
    pub(super) shown: ShownGround,
    /// The footprints of the clouds that are shown, which the ground must not hide.
    pub(super) holes: Vec<Arc<Region>>,
    pub(super) look: Look,
}

impl GroundRequest {
    /// Whether a mesh made for this one is still good for another.
    pub(super) fn serves(&self, other: &Self) -> bool {
        let moved_m = (self.middle[0] - other.middle[0]).hypot(self.middle[1] - other.middle[1]);
        (self.frame, &self.shown, self.look) == (other.frame, &other.shown, other.look)
            && self.holes == other.holes
            && (0.7..1.4).contains(&(other.distance_m / self.distance_m))
            && moved_m < 0.4 * self.distance_m
    }

    /// Metres from the middle, for so many spots from one edge to the other.
    fn offsets(&self, count: usize) -> Vec<f64> {
        let reach_m = (REACH * self.distance_m).min(self.data_reach_m * (1.0 + 6.0 * f64::from(RIM)));
        let shares = (0..count).map(|number| 2.0 * number as f64 / (count - 1) as f64 - 1.0);
        shares.map(|share| reach_m * (FINEST_STEP * share + (1.0 - FINEST_STEP) * share.powi(3))).collect()
    }

    fn sheet(&self, count: usize) -> Sheet {
        let place = |offset: f64| self.frame.lon_lat_from([self.middle[0] + offset, self.middle[1] - offset]);
        let (lons, lats) =
            self.offsets(count).into_iter().map(place).map(|place| (place.lon, place.lat.clamp(-90.0, 90.0))).unzip();
        Sheet { lons, lats }
    }
}

pub(super) struct Ground {
    pub(super) frame: LocalFrame,
    pub(super) middle: [f64; 2],
    /// From the middle to each column's corners eastwards, and to each row's southwards.
    pub(super) offsets: Vec<f64>,
    /// Row by row.
    pub(super) heights: Vec<Option<f32>>,
    pub(super) picture: Vec<[u8; 4]>,
    pub(super) is_above_sea_level: bool,
    /// Whether no height is known, so that an orthophoto lies level at 0.
    pub(super) is_level: bool,
}

impl Ground {
    /// `None` if there is nothing to draw.
    async fn make(job: &Job, request: &GroundRequest) -> Result<Option<Self>> {
        let (shown, corners) = (&request.shown, request.sheet(CORNERS));
        let has_pictures = [&shown.held.orthophotos, &shown.held.reference_orthophotos]
            .iter()
            .any(|it| !shown.on(&corners, it).is_empty());
        let sheet = request.sheet(if has_pictures { PICTURE_PIXELS } else { PLAIN_PIXELS });
        let mut models = shown.on(&corners, &shown.held.relief);
        models.retain(|dataset| dataset.kind == DatasetKind::Elevation);
        if models.is_empty() && has_pictures {
            // With its points hidden, a cloud still tells the ground to drape a picture on.
            let is_hidden_cloud = |dataset: &&Dataset| dataset.kind == DatasetKind::PointCloud && !shown.shows(dataset);
            models.extend(shown.held.relief.iter().filter(is_hidden_cloud).cloned());
        }
        let terrain = job.agent.terrain_of(&models, &ground::area(&sheet)).await?;
        let is_level = terrain.layers().is_empty();
        if is_level && !(has_pictures && request.holes.is_empty()) {
            return Ok(None);
        }
        let photo = shown.picture(&job.agent, &sheet).await?;
        Ok(Some(block_in_place(|| {
            let heights = corners.heights(&terrain);
            let level = request.look.colours().ground;
            let pixel = |(number, light): (usize, Option<f32>)| match (photo.as_ref().map(|photo| photo[number]), light)
            {
                (Some(colour), _) if colour.is_opaque() => colour.to_array(),
                (_, Some(light)) => [0, 1, 2, 3].map(|channel| {
                    if channel < 3 { (f32::from(level[channel]) * (1.0 + 0.7 * light)) as u8 } else { 255 }
                }),
                _ => [0; 4],
            };
            let mut picture = Vec::from_iter(sheet.lights(&terrain).into_iter().enumerate().map(pixel));
            fade_rim(&mut picture, sheet.lons.len(), request.look.colours().void);
            for hole in &request.holes {
                cut_out(&mut picture, &sheet, hole);
            }
            Self {
                frame: request.frame,
                middle: request.middle,
                offsets: request.offsets(CORNERS),
                is_above_sea_level: !is_level && heights.iter().flatten().all(|(_, is_known)| *is_known),
                heights: heights
                    .into_iter()
                    .map(|height| height.map(|(metres, _)| metres).or(is_level.then_some(0.0)))
                    .collect(),
                picture,
                is_level,
            }
        })))
    }

    /// At a position in the frame.
    pub(super) fn height_at(&self, [east, north]: [f64; 2]) -> Option<f64> {
        let between = |offset: f64| {
            let before = self.offsets.partition_point(|own| *own <= offset).checked_sub(1)?;
            Some((before, (offset - self.offsets[before]) / (self.offsets.get(before + 1)? - self.offsets[before])))
        };
        let ((column, across), (row, down)) = (between(east - self.middle[0])?, between(self.middle[1] - north)?);
        let corner = |dx: usize, dy: usize| self.heights[(row + dy) * CORNERS + column + dx].map(f64::from);
        let along = |dy| Some(corner(0, dy)? * (1.0 - across) + corner(1, dy)? * across);
        Some(along(0)? * (1.0 - down) + along(1)? * down)
    }

    /// A box with the ground's own heights in it, if any are known.
    pub(super) fn fitted(&self, Extent { low, high }: Extent) -> Option<Extent> {
        let spots = (0..81).map(|number| {
            [0, 1].map(|axis| low[axis] + (high[axis] - low[axis]) * f64::from([number % 9, number / 9][axis]) / 8.0)
        });
        let heights = Vec::from_iter(spots.filter_map(|at| self.height_at(at)));
        let [bottom, top] = [f64::min, f64::max].map(|pick| heights.iter().copied().reduce(pick));
        Some(Extent { low: Vector3 { z: bottom?, ..low }, high: Vector3 { z: top?, ..high } })
    }

    /// Where a ray first goes into the ground.
    pub(super) fn hit(&self, from: Vector3<f64>, towards: Vector3<f64>) -> Option<Vector3<f64>> {
        const STEPS: u32 = 4000;
        let (middle, way) = (Vector3::new(self.middle[0], self.middle[1], from.z), (towards - from).normalize());
        let lowest = self.heights.iter().flatten().copied().reduce(f32::min)?;
        let length = ((middle - from).magnitude() + 1.5 * *self.offsets.last()?).hypot(from.z - f64::from(lowest));
        let step = way * length / f64::from(STEPS);
        let clearance = |at: Vector3<f64>| Some(at.z - self.height_at([at.x, at.y])?);
        (0..STEPS).map(|steps| from + step * f64::from(steps)).find_map(|at| {
            let (before, after) = (clearance(at)?, clearance(at + step)?);
            (before > 0.0 && after <= 0.0).then(|| at + step * before / (before - after))
        })
    }
}

fn fade_rim(picture: &mut [[u8; 4]], side: usize, background: Color32) {
    let inside =
        Vec::from_iter((0..side).map(|number| (number.min(side - 1 - number) as f32 / side as f32 / RIM).min(1.0)));
    for (number, pixel) in picture.iter_mut().enumerate() {
        let share = inside[number % side] * inside[number / side];
        if share < 1.0 && pixel[3] > 0 {
            *pixel = background.lerp_to_gamma(Color32::from_rgb(pixel[0], pixel[1], pixel[2]), share).to_array();
        }
    }
}

fn cut_out(picture: &mut [[u8; 4]], sheet: &Sheet, hole: &Region) {
    let Some(bounds) = hole.bounds() else { return };
    let inside = hole.tester();
    let columns = Vec::from_iter(
        sheet.lons.iter().enumerate().filter(|(_, lon)| bounds.contains(LonLat { lon: **lon, lat: bounds.south })),
    );
    for (row, &lat) in sheet.lats.iter().enumerate().filter(|(_, lat)| (bounds.south..bounds.north).contains(lat)) {
        for (column, _) in columns.iter().filter(|(_, lon)| inside(LonLat { lon: **lon, lat })) {
            picture[row * sheet.lons.len() + column] = [0; 4];
        }
    }
}

pub(super) async fn keep_made(job: Job, mut requests: watch::Receiver<Option<GroundRequest>>) -> Result<()> {
    let mut warned = false;
    loop {
        requests.changed().await?;
        let request = requests.borrow_and_update().clone();
        let made = match request {
            Some(request) => Ground::make(&job, &request).await.context("The ground cannot be drawn in 3D"),
            None => Ok(None),
        };
        if let Some(error) = made.as_ref().err().filter(|_| !std::mem::replace(&mut warned, true)) {
            job.alarm(crate::hints::for_station(error));
        }
        job.send(SceneMessage::Ground(made.ok().flatten().map(Arc::new)));
        tokio::time::sleep(REST).await;
    }
}
