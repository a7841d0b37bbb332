//! The terrain and the orthophotos, put together from what this agent holds.

mod cache;
mod export;
mod obstacles;
mod source;

use std::{cmp::Reverse, collections::BTreeSet, sync::Arc};

pub(crate) use cache::Cache;
use jiff::Timestamp;
use muster_base::{Error, Remedy, Result, blocking};
use muster_spatial::{
    Bounds, Datum, LonLat, Region,
    raster::{Cell, Layer, Mosaic, Surface, Terrain, Tile, TileKey},
};
use serde::{Deserialize, Serialize};
use source::{Found, TileSource};

use crate::{Dataset, DatasetKind, Datasets, Holding};

/// Data with cells up to this size is all fine enough, so among it the newest comes first.
const FINE_M: f64 = 2.0;
/// A mosaic's tiles are all in memory, at 1 MiB each.
const MAX_TILES: usize = 1024;
/// A picture is made of no more datasets than this.
const MOST_DRAWN: usize = 48;
/// A path is loaded in boxes of about this size.
const PATH_BOX_M: f64 = 100.0;

/// What a mosaic is to know.
#[derive(Clone, Debug)]
pub struct Area {
    boxes: Vec<Bounds>,
    spacing_m: f64,
    is_for_drawing: bool,
}

impl Area {
    /// For samples about `spacing_m` apart, which read no finer cells than that. With 0 they read the finest.
    pub fn new(bounds: Bounds, spacing_m: f64) -> Self {
        Self { boxes: vec![bounds], spacing_m, is_for_drawing: false }
    }

    /// Around some places, each of which is near the one before.
    pub fn along(places: &[LonLat], spacing_m: f64) -> Self {
        let (mut boxes, mut rest) = (Vec::new(), places);
        let reach_degrees = PATH_BOX_M.max(32.0 * spacing_m) / 111_000.0;
        while let Some(first) = rest.first() {
            let is_far =
                |place: &LonLat| (place.lon - first.lon).abs().max((place.lat - first.lat).abs()) > reach_degrees;
            let near;
            (near, rest) = rest.split_at(rest.iter().position(is_far).unwrap_or(rest.len()));
            boxes.extend(Bounds::around(near.iter().copied()));
        }
        Self { boxes, spacing_m, is_for_drawing: false }
    }

    /// Coarse tiles stand in for fine ones that are not here. That suits a picture, and no figure that someone relies on.
    pub fn for_drawing(self) -> Self {
        Self { is_for_drawing: true, ..self }
    }
}

/// How high the top of things is at a place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Height {
    pub height_m: f64,
    /// If not, its dataset names no datum, and the height is as that has it.
    pub above_sea_level: bool,
    /// The side of the cell that it was read from.
    pub resolution_m: f64,
    pub dataset: Dataset,
}

fn cell_m(dataset: &Dataset) -> f64 {
    dataset.resolution_m.unwrap_or_else(|| Surface::cell_m(dataset.points, dataset.area_m2))
}

/// The least is the best: the finest to a factor of two, then the newest, and then the finest.
pub(crate) fn rank(dataset: &Dataset) -> (i32, Reverse<Option<Timestamp>>, u64) {
    let cell_m = cell_m(dataset);
    ((cell_m / FINE_M).max(1.0).log2().round() as i32, Reverse(dataset.captured), (cell_m * 1e3) as u64)
}

/// Those that have bytes here, the best first.
fn ranked(datasets: &[Dataset]) -> Vec<&Dataset> {
    let mut here = Vec::from_iter(datasets.iter().filter(|dataset| dataset.held != Holding::None && !dataset.is_union));
    // A file that is imported again with its datum is a second dataset, which must win.
    here.sort_by_key(|&dataset| (rank(dataset), Datum::named(&dataset.height_datum) == Datum::Unknown, &dataset.id));
    here
}

impl Datasets {
    async fn terrain_datasets(&self, area: &Area) -> Result<Vec<Dataset>> {
        let around = Bounds::around(area.boxes.iter().flat_map(Bounds::corners));
        match around.and_then(|bounds| Region::from_bounds(bounds.widened(1.0)).ok()) {
            Some(region) => self.search_kinds(&region, DatasetKind::is_terrain).await,
            None => Ok(Vec::new()),
        }
    }

    /// From all the elevation models and clouds that are here.
    pub async fn terrain(&self, area: &Area) -> Result<Terrain> {
        self.mosaic(&self.terrain_datasets(area).await?, area).await
    }

    /// It fails where the height is not known, and then names any dataset that would tell it.
    pub async fn height(&self, place: LonLat) -> Result<Height> {
        let area = Area::along(&[place], 0.0);
        let datasets = self.terrain_datasets(&area).await?;
        for dataset in ranked(&datasets) {
            let terrain: Terrain = self.mosaic(std::slice::from_ref(dataset), &area).await?;
            if let Some(sample) = terrain.sampler().at(place) {
                return Ok(Height {
                    height_m: (f64::from(sample.value) * 1e3).round() / 1e3,
                    above_sea_level: sample.layer.datum != Datum::Unknown,
                    resolution_m: (sample.layer.cell_m * 1e3).round() / 1e3,
                    dataset: dataset.clone(),
                });
            }
        }
        let unknown = format!("the height at longitude {}, latitude {} is not known", place.lon, place.lat);
        let elsewhere =
            datasets.iter().filter(|it| it.held != Holding::Whole && !it.is_union && !it.holders.is_empty());
        Err(match elsewhere.min_by_key(|dataset| rank(dataset)) {
            Some(Dataset { name, .. }) => {
                Error::refused(format_args!("{unknown}: that part of {name} is not held here"))
                    .with(Remedy::Fetch(name.clone()))
            }
            None => Error::refused(format_args!("{unknown}: no elevation model or point cloud has data there")),
        })
    }

    /// Of some orthophotos, or of some elevation models and clouds.
    pub async fn mosaic<C: Cell>(&self, datasets: &[Dataset], area: &Area) -> Result<Mosaic<C>> {
        let mut near = ranked(datasets);
        near.retain(|dataset| {
            let reach = dataset.bbox.map(|bounds| bounds.widened(2.0 * cell_m(dataset).max(area.spacing_m)));
            reach.is_some_and(|reach| area.boxes.iter().any(|bounds| reach.meets(bounds)))
        });
        if area.is_for_drawing {
            near.retain(|dataset| dataset.area_m2 > (4.0 * area.spacing_m).powi(2));
            // The coarsest are the widest, and must not be crowded out by many small scans.
            if near.len() > MOST_DRAWN {
                near.drain(MOST_DRAWN / 2..near.len() - MOST_DRAWN / 2);
            }
        }
        let (mut layers, mut room) = (Vec::new(), MAX_TILES);
        for dataset in near {
            let layer = self.layer(dataset, area, &mut room).await;
            layers.push(
                layer.map_err(|error| {
                    error.reworded(|cause| Error::refused(format_args!("{}: {cause}", dataset.name)))
                })?,
            );
        }
        Ok(Mosaic::new(layers, area.spacing_m))
    }

    /// `room` counts down the tiles that may still be loaded.
    async fn layer<C: Cell>(&self, dataset: &Dataset, area: &Area, room: &mut usize) -> Result<Layer<C>> {
        let source = self.tile_source(dataset).await?;
        if source.values() != C::VALUES {
            return Err(Error::refused("it is not of the kind that its description says"));
        }
        let (grid, placed) = (source.grid(), source.grid().placed()?);
        let level = ((area.spacing_m / placed.cell_m()).log2() as u8).min(grid.top_level());
        let keys =
            BTreeSet::from_iter(area.boxes.iter().flat_map(|bounds| placed.tiles_in(level, *bounds)).take(1 << 20));
        *room = room.checked_sub(keys.len()).ok_or_else(|| Error::refused("too much of it is asked for at once"))?;
        let mut layer = Layer::new(&dataset.id, &dataset.name, grid.clone(), level);
        for key in keys {
            let tile = match self.tile(&source, key).await? {
                Found::Here(tile) => Some(tile),
                Found::Missing if area.is_for_drawing => self.stand_in(&source, key).await?,
                Found::Missing | Found::Empty => None,
            };
            if let Some(tile) = tile {
                layer.insert(key, tile);
            }
        }
        Ok(layer)
    }

    /// The nearest tile above that is here, enlarged.
    async fn stand_in<C: Cell>(&self, source: &TileSource, wanted: TileKey) -> Result<Option<Arc<Tile<C>>>> {
        let mut key = wanted;
        while key.level < source.grid().top_level() {
            key = key.parent();
            if let Found::Here(tile) = self.tile::<C>(source, key).await? {
                return blocking(move || Ok(Some(tile.enlarged(wanted, key.level - wanted.level).into()))).await;
            }
        }
        Ok(None)
    }
}
