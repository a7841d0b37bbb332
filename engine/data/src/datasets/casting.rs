//! Casting photos' footprints on the terrain. The manifest keeps level ones, so that a dataset's id does not depend on what
//! else its maker held. The description has the cast ones, and is cast again when better terrain comes.

use muster_base::{Result, blocking};
use muster_knowledge::rdf::vocab::{self, aiics};
use muster_spatial::{
    Bounds, LonLat, Region,
    photo::{Camera, Cast, Tagged},
    raster::Terrain,
    text::{counted, listed},
};

use super::{Dataset, Datasets, Description, Holding, file_summary::FileSummary, files::StoredFile};
use crate::{Area, DatasetKind, mosaics::rank};

pub(super) const SPACING_M: f64 = 2.0;
/// The place of take-off is looked for this far around the photos.
pub(super) const TAKE_OFF_REACH_M: f64 = 300.0;
/// A camera's altitude is doubted if it puts the place of take-off this far from any known height.
const DOUBT_M: f64 = 15.0;
/// Starts the warnings that each cast writes anew.
const WARNING: &str = "on the terrain, ";

impl Datasets {
    /// Casts the photos that are held here on terrain that has come since. It is quick when nothing has.
    pub(super) async fn cast_held_photos(&self) {
        let index = self.knowledge.index();
        let held = index.links(vocab::agent(self.knowledge.id()).as_ref(), &aiics("has"));
        if std::mem::replace(&mut *self.held_at_last_cast.lock(), held.clone()) == held {
            return;
        }
        let albums = index.subjects(&aiics("dataset_type"), &aiics(DatasetKind::Images.term()));
        for album in
            albums.into_iter().filter(|iri| held.contains(iri)).filter_map(|iri| Description::read(&index, iri))
        {
            let name = album.name.clone();
            if let Err(error) = self.cast_photos(album).await {
                tracing::warn!("the photos of {name} could not be cast on the terrain: {error}");
            }
        }
    }

    pub(crate) async fn with_photos_cast(&self, album: Dataset) -> Result<Dataset> {
        self.cast_photos(Description::find(&self.knowledge.index(), &album.id)?).await?;
        self.dataset(&album.id).await
    }

    /// The datasets here that are terrain under some photos, if casting on them would be a gain.
    async fn better_terrain(&self, album: &Description) -> Result<Option<Vec<Dataset>>> {
        let Some(around) = album.bounds.and_then(|bounds| Region::from_bounds(bounds.widened(TAKE_OFF_REACH_M)).ok())
        else {
            return Ok(None);
        };
        let (here, elsewhere): (Vec<_>, Vec<_>) = self
            .search_kinds(&around, DatasetKind::is_terrain)
            .await?
            .into_iter()
            .filter(|it| !it.is_union)
            .partition(|it| it.held == Holding::Whole);
        let is_used = |dataset: &&Dataset| album.cast_on.contains(&dataset.id);
        let best_new = here.iter().filter(|dataset| !is_used(dataset)).map(rank).min();
        // Another agent may have cast them on finer terrain than this one has.
        let best_lacking = elsewhere.iter().filter(is_used).map(rank).min();
        Ok(best_new.is_some_and(|new| best_lacking.is_none_or(|lacking| new <= lacking)).then_some(here))
    }

    async fn cast_photos(&self, album: Description) -> Result<()> {
        if album.simulated || album.manifest.is_none() {
            return Ok(());
        }
        let Some(sources) = self.better_terrain(&album).await? else { return Ok(()) };
        let (mut summary, mut underground, mut take_offs_m) = (FileSummary::default(), Vec::new(), Vec::new());
        for file in self.stored_files(album.id(), None).await? {
            let Some(tagged) = self.tags_of(&file).await? else {
                summary.add(&file.name, file.footprint.intersection(&album.footprint), None);
                continue;
            };
            let mut ground = tagged.shot.ground();
            if let Some((camera, reach)) = tagged.camera.as_ref().zip(tagged.camera.as_ref().and_then(Camera::reach)) {
                let terrain = self.mosaic(&sources, &Area::new(reach, SPACING_M)).await?;
                match tokio::task::block_in_place(|| camera.cast(&terrain)) {
                    Cast::OnTerrain { ground: cast, take_off_m, .. } => {
                        ground = Some(cast);
                        take_offs_m.push(take_off_m);
                    }
                    Cast::Underground => underground.push(file.name.clone()),
                    Cast::Unknown => {}
                }
            }
            summary.add_photo(&file.name, tagged.shot.region_with(ground.clone()), &tagged, ground);
        }
        // Reading the photos takes a while, in which someone may have set their time.
        let mut album = Description::find(&self.knowledge.index(), album.id())?;
        album.cast_on.extend(sources.iter().map(|source| source.id.clone()));
        album.warnings.retain(|warning| !warning.starts_with(WARNING));
        if !underground.is_empty() {
            let (count, names) = (counted(underground.len(), "photo"), listed(&underground));
            album.warnings.push(format!(
                "{WARNING}the camera's altitude is underground for {count}, so the ground is taken as level: {names}"
            ));
        }
        if let Some((take_off_m, bounds)) = take_offs_m.into_iter().reduce(f64::max).zip(album.bounds) {
            let bounds = bounds.widened(TAKE_OFF_REACH_M);
            let terrain = self.mosaic(&sources, &Area::new(bounds, 10.0 * SPACING_M)).await?;
            album.warnings.extend(tokio::task::block_in_place(|| doubt(take_off_m, &terrain, bounds)));
        }
        let album = blocking(move || Ok(summary.describe(album))).await?;
        self.replace_measures(&album).await
    }

    /// Most photos have all their tags in their first patch.
    async fn tags_of(&self, file: &StoredFile) -> Result<Option<Tagged>> {
        let Some(first) = file.patches.first() else { return Ok(None) };
        match Tagged::read_start(&self.verified_blob(first.hash).await?) {
            Err(_) if file.patches.len() > 1 => Ok(Tagged::read_start(&self.read_file(file.clone()).await?.bytes).ok()),
            read => Ok(read.ok()),
        }
    }
}

/// The lowest and the highest known ground in a box.
pub(super) fn height_range(terrain: &Terrain, bounds: Bounds) -> Option<[f64; 2]> {
    const STEPS: u32 = 64;
    let between = |low: f64, high: f64, step: u32| low + (high - low) * f64::from(step) / f64::from(STEPS - 1);
    let place = |number: u32| LonLat {
        lon: between(bounds.west, bounds.east, number % STEPS),
        lat: between(bounds.south, bounds.north, number / STEPS),
    };
    let heights = terrain.heights(&Vec::from_iter((0..STEPS * STEPS).map(place)));
    let known = heights.into_iter().flatten().map(|sample| [f64::from(sample.value); 2]);
    known.reduce(|range, one| [range[0].min(one[0]), range[1].max(one[1])])
}

/// GPS altitudes can be tens of metres off, and one that is too high makes a footprint too large.
fn doubt(take_off_m: f64, terrain: &Terrain, bounds: Bounds) -> Option<String> {
    let above_m = take_off_m - height_range(terrain, bounds)?[1];
    (above_m > DOUBT_M).then(|| {
        format!("{WARNING}the camera's altitude puts its take-off {above_m:.0} m above all known ground near it; if that is wrong, the photos cover less than is shown")
    })
}
