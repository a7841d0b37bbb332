//! Map tiles from a server, with a cache on disk.

use std::path::PathBuf;

use eframe::egui;
use walkers::{
    HeaderValue, HttpOptions, HttpTiles, TileId,
    sources::{Attribution, TileSource},
};

use super::{commands::MapCommand, file_layer::NO_ATTRIBUTION};
use crate::station::{
    context::{Menu, MenuItem, Question, WindowCommand, menu::ItemId},
    ui::icons,
};

const OPEN_STREET_MAP: &str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";

struct Template(String);

impl TileSource for Template {
    fn tile_url(&self, TileId { x, y, zoom }: TileId) -> String {
        self.0.replace("{z}", &zoom.to_string()).replace("{x}", &x.to_string()).replace("{y}", &y.to_string())
    }

    fn attribution(&self) -> Attribution {
        NO_ATTRIBUTION
    }
}

pub(crate) fn check_tile_url(url: &str) -> Result<String, String> {
    let web = url.starts_with("http://") || url.starts_with("https://");
    match web && ["{z}", "{x}", "{y}"].iter().all(|part| url.contains(part)) {
        true => Ok(url.to_owned()),
        false => Err("A tile URL starts with http:// or https://, and has {z}, {x} and {y} in it".into()),
    }
}

pub(super) struct Online {
    pub(super) tiles: HttpTiles,
    pub(super) url: Option<String>,
}

impl Online {
    pub(super) fn new(ctx: &egui::Context, cache: PathBuf, url: Option<String>) -> Self {
        // This fails only when a provider is installed already.
        #[expect(deprecated, reason = "zenoh brings ring, and one provider is enough")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let user_agent = Some(HeaderValue::from_static(concat!("Muster/", env!("CARGO_PKG_VERSION"))));
        let options = HttpOptions { cache: Some(cache), user_agent, ..Default::default() };
        let source = Template(url.clone().unwrap_or_else(|| OPEN_STREET_MAP.into()));
        Self { tiles: HttpTiles::with_options(source, options, ctx.clone()), url }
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
            explanation: "The map downloads its tiles from here, and keeps them for when there is no internet. \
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
