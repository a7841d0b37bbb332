//! Placing one photo, or a spot in it, on the ground.

use muster_base::{Error, Result, blocking};
use muster_spatial::{
    Bounds, LonLat,
    photo::{Cast, Heading, Located, Pixels, Tagged},
};

use super::{
    Datasets, Photo,
    casting::{SPACING_M, TAKE_OFF_REACH_M, height_range},
};
use crate::Area;

/// So many of the nearest photos are tried for a check of the heading.
const MOST_NEIGHBOURS: usize = 3;
const CHECKED_SIDE: u32 = 640;

impl Datasets {
    async fn small_picture(&self, photo: &Photo) -> Option<Pixels> {
        match photo.has_preview {
            true => self.photo_preview(&photo.dataset, &photo.name).await.ok()?,
            false => self.photo_if_held(&photo.dataset, &photo.name, CHECKED_SIDE).await.ok()?,
        }
    }

    async fn check_heading(&self, dataset: &str, name: &str) -> Result<Heading> {
        let mut others = self.photos(dataset).await?;
        let Some(own) = others.iter().find(|photo| photo.name == name).cloned() else { return Ok(Heading::Unchecked) };
        others.retain(|other| (other.held || other.has_preview) && own.shot.can_be_checked_by(&other.shot));
        let distance_m = |other: &Photo| own.shot.place.distance_m(other.shot.place);
        others.sort_by(|a, b| distance_m(a).total_cmp(&distance_m(b)));
        let Some(pixels) = self.small_picture(&own).await else { return Ok(Heading::Unchecked) };
        for other in others.iter().take(MOST_NEIGHBOURS) {
            let Some(theirs) = self.small_picture(other).await else { continue };
            match tokio::task::block_in_place(|| own.shot.check_heading(&pixels, &other.shot, &theirs)) {
                Heading::Unchecked => {}
                known => return Ok(known),
            }
        }
        Ok(Heading::Unchecked)
    }

    /// The ground at a photo's top left corner and clockwise from there, if its bytes are here.
    pub async fn photo_corners(&self, dataset: &str, name: &str) -> Result<Option<[LonLat; 4]>> {
        let camera = self.file(dataset, name).await?.and_then(|bytes| Tagged::read_start(&bytes).ok()?.camera);
        let Some(camera) = camera else { return Ok(None) };
        let camera = camera.facing(self.check_heading(dataset, name).await?);
        let Some(reach) = camera.reach() else { return Ok(camera.footprint()) };
        let terrain = self.terrain(&Area::new(reach, SPACING_M)).await?;
        blocking(move || {
            Ok(if let Cast::OnTerrain { corners, .. } = camera.cast(&terrain) {
                Some(corners)
            } else {
                camera.footprint()
            })
        })
        .await
    }

    /// The ground at a spot of a photo, which is given in shares of its width and height from its top left corner.
    pub async fn locate_in_photo(&self, dataset: &str, name: &str, spot: [f64; 2]) -> Result<Located> {
        let lacking = || Error::refused(format_args!("the photo {name} is not here yet, and its preview has no tags"));
        let Ok(tagged) = Tagged::read_start(&self.file(dataset, name).await?.ok_or_else(lacking)?) else {
            let photo = self.photos(dataset).await?.into_iter().find(|photo| photo.name == name);
            let bounds = photo.and_then(|photo| Bounds::around(photo.shot.footprint?));
            let unplaced = || Error::refused("the photo has neither tags nor a footprint");
            return bounds.map(|bounds| Located::in_footprint(bounds, spot)).ok_or_else(unplaced);
        };
        let camera = tagged.camera.ok_or_else(|| {
            Error::refused("its tags lack the camera's height, angles or lens, so nothing in it can be placed")
        })?;
        let heading = self.check_heading(dataset, name).await?;
        let camera = camera.facing(heading);
        let too_far = || Error::refused("that spot is too near the horizon, or the camera too low, to be placed");
        let reach = camera.reach_of(spot).ok_or_else(too_far)?;
        let around = Bounds::around([tagged.shot.place]).ok_or_else(too_far)?.widened(TAKE_OFF_REACH_M);
        let terrain = self.terrain(&Area::new(reach, SPACING_M)).await?;
        let coarse = self.terrain(&Area::new(around, 10.0 * SPACING_M)).await?;
        blocking(move || {
            let off = |(take_off_m, [low, high]): (f64, [f64; 2])| (take_off_m - high).max(low - take_off_m).max(0.0);
            let doubt_m = camera.take_off_m().zip(height_range(&coarse, around)).map_or(0.0, off);
            Ok(Located { heading, ..camera.locate(spot, &terrain, doubt_m).ok_or_else(too_far)? })
        })
        .await
    }
}
