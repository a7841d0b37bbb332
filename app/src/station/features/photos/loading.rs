//! Listing the photos that are here, and decoding the selected one.

use std::sync::Arc;

use eframe::egui::{ColorImage, TextureHandle, TextureOptions};
use muster_agent::{DatasetKind, Holding, Photo};
use muster_spatial::LonLat;
use tokio::sync::watch;

use super::Photos;
use crate::station::context::{Catalogue, Job, Message, Selection, Update};

const LONGEST_SIDE_PIXELS: u32 = 2048;

enum Loaded {
    List(Vec<Photo>),
    /// Where a photo's corners are on the terrain.
    Cast {
        dataset: String,
        name: String,
        corners: [LonLat; 4],
    },
    Picture {
        of: Selection,
        picture: Result<TextureHandle, String>,
    },
}

impl Message for Loaded {
    type Owner = Photos;

    fn apply(self, photos: &mut Photos, cx: &mut Update<'_>) {
        match self {
            Self::List(all) => photos.all = all,
            Self::Picture { of, picture } if of == cx.shared.selection => photos.picture = Some(picture),
            Self::Picture { .. } => {}
            Self::Cast { dataset, name, corners } => {
                if let Some(photo) = photos.all.iter_mut().find(|photo| photo.name == name && photo.dataset == dataset)
                {
                    photo.shot.footprint = Some(corners);
                }
            }
        }
    }
}

pub(super) async fn keep_listed(job: Job, mut catalogue: watch::Receiver<Arc<Catalogue>>) -> anyhow::Result<()> {
    let mut listed = Vec::new();
    loop {
        catalogue.changed().await?;
        let known = catalogue.borrow_and_update().clone();
        let albums =
            known.iter().map(|known| &known.dataset).filter(|it| it.kind == DatasetKind::Images && !it.is_union);
        let here = Vec::from_iter(albums.filter(|it| it.held != Holding::None).map(|it| (it.id.clone(), it.held)));
        if here != listed || here.iter().any(|(_, held)| *held == Holding::Part) {
            let mut photos = Vec::new();
            for (id, _) in &here {
                // One that has just been dropped has none.
                photos.extend(job.agent.photos(id).await.unwrap_or_default());
            }
            job.send(Loaded::List(photos));
            listed = here;
        }
    }
}

pub(super) async fn decode(job: Job, dataset: String, name: String) -> anyhow::Result<()> {
    if let Ok(Some(corners)) = job.agent.photo_corners(&dataset, &name).await {
        job.send(Loaded::Cast { dataset: dataset.clone(), name: name.clone(), corners });
    }
    let picture = job.agent.photo_pixels(&dataset, &name, LONGEST_SIDE_PIXELS).await.map(|pixels| {
        let image = ColorImage::from_rgb([pixels.width as usize, pixels.height as usize], &pixels.rgb);
        let smooth = TextureOptions::LINEAR.with_mipmap_mode(Some(TextureOptions::LINEAR.minification));
        job.egui.load_texture(&name, image, smooth)
    });
    let picture = picture.map_err(|error| error.to_string());
    job.send(Loaded::Picture { of: Selection::Photo(dataset, name), picture });
    Ok(())
}
