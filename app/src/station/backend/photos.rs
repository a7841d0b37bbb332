//! Listing the photos that are here, and decoding the selected one.

use std::sync::Arc;

use eframe::egui::{ColorImage, TextureOptions};
use muster_agent::{Agent, DatasetKind, Holding};
use tokio::sync::watch;

use super::{Backend, Event, Post};
use crate::station::catalogue::Catalogue;

const LONGEST_SIDE_PIXELS: u32 = 2048;

pub(super) async fn follow(
    agent: Agent,
    mut catalogue: watch::Receiver<Arc<Catalogue>>,
    post: Post,
) -> anyhow::Result<()> {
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
                photos.extend(agent.photos(id).await.unwrap_or_default());
            }
            post.send(Event::Photos(photos));
            listed = here;
        }
    }
}

impl Backend {
    pub(in crate::station) fn load_photo(&mut self, dataset: String, name: String) {
        let agent = self.agent().clone();
        self.photo.take().inspect(|earlier| earlier.abort());
        self.photo = Some(self.spawn(|post| async move {
            let picture = agent.photo_pixels(&dataset, &name, LONGEST_SIDE_PIXELS).await.map(|pixels| {
                let image = ColorImage::from_rgb([pixels.width as usize, pixels.height as usize], &pixels.rgb);
                post.ctx.load_texture(
                    &name,
                    image,
                    TextureOptions::LINEAR.with_mipmap_mode(Some(TextureOptions::LINEAR.minification)),
                )
            });
            post.send(Event::Photo { dataset, name, picture: picture.map_err(|error| error.to_string()) });
            Ok(())
        }));
    }
}
