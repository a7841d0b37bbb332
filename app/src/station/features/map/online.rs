//! Map tiles from a server. Those in the cache show at once, and the server is asked beside that.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::Result;
use futures_util::{StreamExt, stream::FuturesUnordered};
use http_cache_reqwest::{CACacheManager, Cache, CacheManager, CacheMode, HttpCache, HttpCacheOptions};
use reqwest::{StatusCode, Url};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware};
use tokio::{sync::watch, time::Instant};

use super::{commands::MapCommand, file_layer::picture_tile};
use crate::station::{
    context::{Jobs, MapTile, Menu, MenuItem, Question, TileLayer, TileStore, Wanted, WindowCommand, menu::ItemId},
    ui::{icons, mercator::TileId},
};

const OPEN_STREET_MAP: &str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const MAX_ZOOM: u8 = 19;
const DOWNLOADS_AT_ONCE: usize = 4;
const TIMEOUT: Duration = Duration::from_secs(20);
/// After a failure the wait doubles, from the first of these to the second.
const RETRY_WAITS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(30)];
const MOST_REMEMBERED: usize = 4096;

pub(crate) fn check_tile_url(url: &str) -> Result<String, String> {
    let web = url.starts_with("http://") || url.starts_with("https://");
    match web && ["{z}", "{x}", "{y}"].iter().all(|part| url.contains(part)) {
        true => Ok(url.to_owned()),
        false => Err("A tile URL starts with http:// or https://, and has {z}, {x} and {y} in it".into()),
    }
}

#[derive(Clone)]
struct Server {
    template: String,
    cache: PathBuf,
}

impl Server {
    fn url(&self, TileId { x, y, zoom }: TileId) -> Result<Url> {
        Ok(self
            .template
            .replace("{z}", &zoom.to_string())
            .replace("{x}", &x.to_string())
            .replace("{y}", &y.to_string())
            .parse()?)
    }

    fn manager(&self) -> CACacheManager {
        CACacheManager { path: self.cache.clone(), remove_opts: Default::default() }
    }

    /// However old it is. One that cannot be read is downloaded again, so that is no error.
    async fn cached(self, id: TileId) -> Result<MapTile> {
        let found = self.manager().get(&format!("GET:{}", self.url(id)?)).await.ok().flatten();
        Ok(found
            .filter(|(response, _)| response.status == 200)
            .and_then(|(response, _)| picture_tile(response.body).ok())
            .unwrap_or_default())
    }

    fn client(&self) -> Result<ClientWithMiddleware> {
        // This fails only when a provider is installed already.
        #[expect(deprecated, reason = "zenoh brings ring, and one provider is enough")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let client = reqwest::Client::builder()
            .user_agent(concat!("Muster/", env!("CARGO_PKG_VERSION")))
            .timeout(TIMEOUT)
            .build()?;
        let cache =
            HttpCache { mode: CacheMode::Default, manager: self.manager(), options: HttpCacheOptions::default() };
        Ok(ClientBuilder::new(client).with(Cache(cache)).build())
    }

    /// From the cache if it is still fresh there.
    async fn download(&self, client: &ClientWithMiddleware, id: TileId) -> Result<MapTile> {
        let response = client.get(self.url(id)?).send().await?;
        if matches!(response.status(), StatusCode::NOT_FOUND | StatusCode::NO_CONTENT) {
            return Ok(MapTile::default());
        }
        let tile = picture_tile(response.error_for_status()?.bytes().await?.into());
        if tile.is_err() {
            // A hotspot's login page must not stay in the tile's place.
            self.manager().delete(&format!("GET:{}", self.url(id)?)).await.ok();
        }
        tile
    }

    /// Asks for each tile in view once, and again if that fails.
    async fn keep_downloading(self, store: TileStore, mut wanted: watch::Receiver<Option<Wanted<()>>>) -> Result<()> {
        let client = tokio::task::block_in_place(|| self.client())?;
        let mut running = FuturesUnordered::new();
        // For each tile that has been asked for: when it is due again, if ever, and how long it waited last.
        let mut asked = HashMap::<TileId, (Option<Instant>, Duration)>::new();
        loop {
            let in_view = wanted.borrow_and_update().as_ref().map(|wanted| wanted.tiles.clone()).unwrap_or_default();
            if asked.len() > MOST_REMEMBERED {
                asked.retain(|id, _| in_view.contains(id));
            }
            for &id in &in_view {
                let (due, _) = asked.entry(id).or_insert((Some(Instant::now()), Duration::ZERO));
                if running.len() < DOWNLOADS_AT_ONCE && due.take_if(|due| *due <= Instant::now()).is_some() {
                    let download = self.download(&client, id);
                    running.push(async move { (id, download.await) });
                }
            }
            let next_due =
                in_view.iter().filter_map(|id| asked.get(id)?.0).min().filter(|_| running.len() < DOWNLOADS_AT_ONCE);
            tokio::select! {
                changed = wanted.changed() => changed?,
                () = tokio::time::sleep_until(next_due.unwrap_or_else(Instant::now)), if next_due.is_some() => {}
                Some((id, outcome)) = running.next() => match outcome {
                    Ok(tile) => store.put(id, tile, 0, in_view.len()),
                    Err(_) => {
                        let (due, wait) = asked.entry(id).or_default();
                        *wait = (*wait * 2).clamp(RETRY_WAITS[0], RETRY_WAITS[1]);
                        *due = Some(Instant::now() + *wait);
                    }
                },
            }
        }
    }
}

pub(super) struct Online {
    pub(super) tiles: TileLayer<()>,
    pub(super) url: Option<String>,
}

impl Online {
    /// Unless it may `download`, it only reads the cache.
    pub(super) fn start(jobs: &mut Jobs, cache: &Path, url: Option<String>, download: bool) -> Self {
        let server =
            Server { template: url.clone().unwrap_or_else(|| OPEN_STREET_MAP.into()), cache: cache.to_owned() };
        let reader = server.clone();
        let (tiles, reading) =
            TileLayer::new(jobs.handle(), 0..=MAX_ZOOM, true, move |id, ()| reader.clone().cached(id));
        jobs.spawn(|_| reading);
        if download {
            jobs.spawn(|_| server.keep_downloading(tiles.store.clone(), tiles.subscribe()));
        }
        Self { tiles, url }
    }

    pub(super) fn credit(&self) -> String {
        let host = self.url.as_ref().and_then(|url| url.split('/').nth(2)?.rsplit('@').next());
        host.map_or("© OpenStreetMap contributors".into(), |host| format!("Tiles from {host}"))
    }
}

pub(super) const SET_SERVER: ItemId = ItemId("set tile server");

pub(super) fn menu_item(url: Option<String>) -> MenuItem {
    MenuItem::new(Menu::Map, 60, icons::GLOBE, "Set the tile server…").id(SET_SERVER).sends(move || {
        WindowCommand::OpenDialog(Box::new(Question {
            title: "Tile server",
            explanation: "The map downloads its tiles from here, and keeps those that you have looked at. \
                          Leave it empty for OpenStreetMap.",
            field_name: "Tile URL",
            example: "https://tiles.example.org/{z}/{x}/{y}.png",
            button: "Use it",
            answer: url.clone().unwrap_or_default(),
            outcome: |answer| {
                let url = if answer.is_empty() { None } else { Some(check_tile_url(answer)?) };
                Ok(MapCommand::SetTileUrl(url).into())
            },
        }))
    })
}
