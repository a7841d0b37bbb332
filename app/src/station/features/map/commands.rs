//! How the map's tool, its layers and its base maps change.

use std::path::PathBuf;

use muster_spatial::coordinates::Notation;

use super::{
    MapView, VIEW,
    file_layer::{self, FileLayer},
    tools::Tool,
};
use crate::station::context::{Layer, Message, Update};

pub(super) enum MapCommand {
    SetTool(Tool),
    SetNotation(Notation),
    ShowLayer(Layer, bool),
    SetTileUrl(Option<String>),
    OpenBaseMap(PathBuf),
    /// `chosen` is whether the operator has just picked it, as against its being remembered.
    BaseMapOpened {
        layer: FileLayer,
        chosen: bool,
    },
    RemoveBaseMap(PathBuf),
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
                cx.jobs.spawn(|job| file_layer::serve(job, path, true));
            }
            Self::BaseMapOpened { layer, chosen } => {
                if chosen {
                    let path = &layer.file.path;
                    map.base.remember(path.clone(), cx);
                    map.show_base_map(layer.file.bounds);
                    cx.notify(format!("Added the base map {}", path.file_name().unwrap_or_default().display()));
                }
                map.base.add(layer);
            }
            Self::RemoveBaseMap(path) => map.base.remove(&path, cx),
        }
    }
}
