//! How the map's tool, its layers and its base maps change.

use std::path::PathBuf;

use muster_spatial::coordinates::Notation;

use super::{
    MapView, VIEW,
    file_layer::{self, FileLayer, Reason},
    search::{Answer, Place},
    sharing,
    tools::Tool,
};
use crate::station::context::{Layer, Message, Update};

pub(super) enum MapCommand {
    SetTool(Tool),
    SetNotation(Notation),
    ShowLayer(Layer, bool),
    SetTileUrl(Option<String>),
    OpenBaseMap(PathBuf),
    BaseMapOpened(Box<FileLayer>),
    ShareBaseMap(PathBuf),
    RemoveBaseMap(PathBuf),
    /// Looks for a name. If it `is_entered`, the map then goes to the best place.
    Search {
        text: String,
        is_entered: bool,
    },
    Found(Answer),
    CloseSearch,
    GoToPlace(Place),
}

impl Message for MapCommand {
    type Owner = MapView;

    fn apply(self, map: &mut MapView, cx: &mut Update<'_>) {
        match self {
            Self::SetTool(tool) => {
                map.tool = tool;
                cx.reveal(VIEW);
            }
            Self::SetNotation(notation) => cx.shared.preferences.notation = notation,
            Self::ShowLayer(layer, true) => {
                cx.shared.preferences.hidden_layers.remove(layer.id);
            }
            Self::ShowLayer(layer, false) => {
                cx.shared.preferences.hidden_layers.insert(layer.id.to_owned());
            }
            Self::SetTileUrl(url) => map.base.set_tile_url(url, cx),
            Self::OpenBaseMap(path) => {
                cx.jobs.spawn(|job| file_layer::serve(job, path, Reason::Chosen));
            }
            Self::BaseMapOpened(layer) => {
                if layer.reason == Reason::Chosen {
                    let path = &layer.file.path;
                    map.base.remember(path.clone(), cx);
                    map.show_base_map(layer.file.bounds);
                    cx.notify(format!("Added the base map {}", path.file_name().unwrap_or_default().display()));
                }
                map.base.add(*layer);
            }
            Self::ShareBaseMap(path) => sharing::share(path, cx),
            Self::RemoveBaseMap(path) => {
                map.base.remove(&path, cx);
                map.shared_maps.follow(&mut map.base, cx);
            }
            Self::Search { text, is_entered } => {
                map.go_to.ask(text, is_entered, map.middle().unwrap_or_default(), &map.base)
            }
            Self::Found(answer) => map.go_to.take(answer, cx),
            Self::CloseSearch => map.go_to.close(),
            Self::GoToPlace(Place { place, around_m, .. }) => {
                map.go_to.close();
                map.go_to_position(place, around_m, cx);
            }
        }
    }
}
