//! One dataset as a source of tiles: a raster's own, or those of a cloud's top.

use std::{collections::HashSet, sync::Arc};

use muster_base::{Error, Result, blocking};
use muster_proto::BlobHash;
use muster_spatial::raster::{Cell, Grid, RasterIndex, Surface, Tile, TileKey, Values};

use super::cache::Key;
use crate::{Dataset, Datasets, Description, datasets::Manifest};

pub(super) struct TileSource {
    /// Names it in the cache.
    key: String,
    patches: Vec<BlobHash>,
    content: Content,
}

enum Content {
    Raster(Arc<RasterIndex>),
    Cloud(Arc<Surface>),
}

/// What there is at one place of a pyramid.
pub(super) enum Found<C> {
    /// The dataset has nothing there.
    Empty,
    /// It has, but the bytes are not here.
    Missing,
    Here(Arc<Tile<C>>),
}

fn key_of(dataset: &Dataset) -> String {
    format!("{} {:?}", dataset.id, dataset.correction())
}

impl TileSource {
    pub(super) fn grid(&self) -> &Grid {
        match &self.content {
            Content::Raster(index) => &index.grid,
            Content::Cloud(surface) => &surface.grid,
        }
    }

    pub(super) fn values(&self) -> Values {
        if let Content::Raster(index) = &self.content { index.values } else { Values::Heights }
    }

    fn new(dataset: &Dataset, manifest: &Manifest) -> Result<Self> {
        let content = match (manifest.raster(), manifest.cloud(), dataset.bbox.zip(dataset.z_range)) {
            (Some(index), ..) => Content::Raster(index.clone()),
            (_, Some(index), Some((bounds, heights))) => {
                Content::Cloud(Surface::new(index.clone(), dataset.footprint.clone(), bounds, heights)?.into())
            }
            _ => return Err(Error::refused(format_args!("{} is neither a raster nor a point cloud", dataset.name))),
        };
        Ok(Self { key: key_of(dataset), patches: manifest.hashes(), content })
    }
}

impl Datasets {
    pub(super) async fn tile_source(&self, dataset: &Dataset) -> Result<Arc<TileSource>> {
        let read = async {
            let description = Description::find(&self.knowledge.index(), &dataset.id)?;
            let manifest = self.manifest_with(&description, dataset.correction()).await?;
            TileSource::new(dataset, &manifest.ok_or_else(|| description.not_held(""))?)
        };
        self.tiles.get(Key::Source(key_of(dataset)), read).await
    }

    pub(super) async fn tile<C: Cell>(&self, source: &TileSource, key: TileKey) -> Result<Found<C>> {
        let needed = match &source.content {
            Content::Raster(index) => Vec::from_iter(index.find(key)),
            Content::Cloud(surface) => surface.nodes_for(key)?,
        };
        if needed.is_empty() {
            return Ok(Found::Empty);
        }
        let held: HashSet<_> =
            self.store.held_blobs(&Vec::from_iter(needed.iter().map(|patch| source.patches[*patch]))).await?;
        let (here, missing): (Vec<_>, Vec<_>) =
            needed.into_iter().partition(|patch| held.contains(&source.patches[*patch]));
        if here.is_empty() {
            return Ok(Found::Missing);
        }
        let cached = Key::Tile(source.key.clone(), key, missing.clone());
        let read = async {
            let mut patches = Vec::new();
            for patch in here {
                patches.push((patch, self.verified_blob(source.patches[patch]).await?));
            }
            let surface = if let Content::Cloud(surface) = &source.content { Some(surface.clone()) } else { None };
            blocking(move || match surface {
                Some(surface) => C::from_heights(surface.tile(key, &patches, &missing)?)
                    .ok_or_else(|| Error::refused("a cloud is no picture")),
                None => Ok(C::decode(&patches[0].1)?),
            })
            .await
        };
        self.tiles.get(cached, read).await.map(Found::Here)
    }
}
