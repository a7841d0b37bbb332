//! Keeping the lists of photos and of their reviews up to date, and fetching the photo on show.

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use muster_agent::{Holding, REVIEWS_DOCUMENT, Reviews};
use muster_spatial::LonLat;
use tokio::sync::{mpsc, watch};

use super::{Album, Key, Photos, is_album};
use crate::station::context::{Catalogue, Job, Message, TeamEvents, Update};

/// How often an album is listed while it arrives.
const LIST_EVERY: Duration = Duration::from_millis(500);
/// Photos that are looked at within this time of the last report share the next, so that they do not flood the history.
const REPORT_EVERY: Duration = Duration::from_secs(5);

enum Loaded {
    List(Vec<Album>),
    /// Where a photo's corners are on the terrain.
    Cast(Key, [LonLat; 4]),
    Reviews(Reviews),
    NotFetched(Key, String),
}

impl Message for Loaded {
    type Owner = Photos;

    fn apply(self, photos: &mut Photos, cx: &mut Update<'_>) {
        match self {
            Self::List(albums) => {
                cx.jobs.discard(std::mem::replace(&mut photos.albums, albums));
                photos.look_ahead();
            }
            Self::Cast((dataset, name), corners) => {
                if let Some(album) = photos.albums.iter_mut().find(|album| album.dataset == dataset)
                    && let Some(number) = album.number_of(&name)
                {
                    album.photos[number].shot.footprint = Some(corners);
                }
            }
            Self::Reviews(reviews) => photos.reviews = reviews.into(),
            Self::NotFetched((dataset, name), why) if photos.current == Some((dataset.clone(), Some(name.clone()))) => {
                photos.fetch_fault = Some(why);
            }
            Self::NotFetched(..) => {}
        }
    }
}

pub(super) async fn keep_listed(
    job: Job,
    mut catalogue: watch::Receiver<Arc<Catalogue>>,
    mut transferring: watch::Receiver<()>,
) -> anyhow::Result<()> {
    let mut listed = Vec::new();
    loop {
        let known = catalogue.borrow_and_update().clone();
        let albums = known.iter().map(|known| &known.dataset).filter(|dataset| is_album(dataset));
        let here = Vec::from_iter(albums.filter(|it| it.held != Holding::None).map(|it| (it.id.clone(), it.held)));
        let is_arriving = here.iter().any(|(_, held)| *held == Holding::Part);
        if here != listed || is_arriving {
            let mut albums = Vec::new();
            for (id, _) in &here {
                // One that has just been dropped has none.
                albums.push(Album::new(id.clone(), job.agent.photos(id).await.unwrap_or_default()));
            }
            job.send(Loaded::List(albums));
            listed = here;
        }
        let progress = async {
            tokio::time::sleep(LIST_EVERY).await;
            transferring.changed().await
        };
        tokio::select! {
            changed = catalogue.changed() => changed?,
            changed = progress, if is_arriving => changed?,
        }
    }
}

pub(super) async fn cast(job: Job, (dataset, name): Key) -> anyhow::Result<()> {
    if let Ok(Some(corners)) = job.agent.photo_corners(&dataset, &name).await {
        job.send(Loaded::Cast((dataset, name), corners));
    }
    Ok(())
}

pub(super) async fn fetch(job: Job, key: Key, after: Duration) -> anyhow::Result<()> {
    tokio::time::sleep(after).await;
    if let Err(error) = job.agent.fetch_photo(&key.0, &key.1).await {
        job.send(Loaded::NotFetched(key, crate::hints::for_station(&error.into())));
    }
    Ok(())
}

pub(super) async fn keep_reviews_read(job: Job) -> anyhow::Result<()> {
    let mut events = TeamEvents::of(std::slice::from_ref(&job.agent));
    loop {
        job.send(Loaded::Reviews(job.agent.reviews().await?));
        events.change_to(&[REVIEWS_DOCUMENT, "team"]).await;
    }
}

pub(super) async fn keep_reviews_written(job: Job, mut looked_at: mpsc::UnboundedReceiver<Key>) -> anyhow::Result<()> {
    let mut photos = Vec::new();
    while looked_at.recv_many(&mut photos, usize::MAX).await > 0 {
        let noted = job.agent.note_looked_at(&std::mem::take(&mut photos)).await;
        if let Err(error) = noted.context("The team is not told which photos have been looked at") {
            job.alarm(crate::hints::for_station(&error));
        }
        tokio::time::sleep(REPORT_EVERY).await;
    }
    Ok(())
}
