//! A base map from a file, of pictures or of shapes.

use std::{path::PathBuf, sync::Arc};

use anyhow::Context;
use eframe::egui::ColorImage;

use super::{commands::MapCommand, tile_file::TileFile, vector::VectorFile};
use crate::station::{
    context::{Job, MapTile, TileLayer},
    ui::{mercator::TileId, theme::Look},
};

const MAX_TILE_SIDE: u32 = 2048;

/// Why a base map is being opened.
#[derive(Clone, PartialEq)]
pub(super) enum Reason {
    Chosen,
    Remembered,
    /// It is the dataset with this id.
    Shared(String),
}

pub(super) struct FileLayer {
    pub(super) file: Arc<TileFile>,

    /// Pictures have no style.
    pub(super) tiles: TileLayer<Option<Look>>,
    pub(super) reason: Reason,
}

/// Of PNG, JPEG or WebP bytes.
pub(super) fn picture_tile(bytes: Vec<u8>) -> anyhow::Result<MapTile> {
    let mut reader = image::ImageReader::new(std::io::Cursor::new(bytes)).with_guessed_format()?;
    let mut limits = image::Limits::default();
    limits.max_image_width = Some(MAX_TILE_SIDE);
    limits.max_image_height = Some(MAX_TILE_SIDE);
    reader.limits(limits);
    let picture = tokio::task::block_in_place(|| muster_spatial::guarded(|| reader.decode()))
        .map_err(anyhow::Error::msg)?
        .into_rgba8();
    let picture = ColorImage::from_rgba_unmultiplied([picture.width() as usize, picture.height() as usize], &picture);
    Ok(MapTile { picture: Some(picture), names: Vec::new(), is_opaque: true })
}

async fn tile(
    file: Arc<TileFile>,
    vector: Option<Arc<VectorFile>>,
    id: TileId,
    look: Option<Look>,
) -> anyhow::Result<MapTile> {
    let tile = match vector.zip(look) {
        Some((vector, look)) => vector.tile(id, look).await,
        None => file.bytes(id).await.and_then(|bytes| bytes.map_or(Ok(MapTile::default()), picture_tile)),
    };
    tile.with_context(|| format!("Part of {} is damaged", file.path.display()))
}

/// Opens a base map, and then makes the tiles that its layer asks for.
pub(super) async fn serve(job: Job, path: PathBuf, reason: Reason) -> anyhow::Result<()> {
    let file = Arc::new(TileFile::open(&path).await?);
    let vector = file.is_vector.then(|| Arc::new(VectorFile::new(file.clone())));
    let zooms = vector.as_ref().map_or(file.zooms[0]..=file.zooms[1], |vector| vector.zooms());
    let make = {
        let (file, vector) = (file.clone(), vector.clone());
        move |id, look| tile(file.clone(), vector.clone(), id, look)
    };
    let (tiles, work) = TileLayer::new(&job, zooms, vector.is_none(), make);
    job.send(MapCommand::BaseMapOpened(Box::new(FileLayer { file, tiles, reason })));
    work.await
}
