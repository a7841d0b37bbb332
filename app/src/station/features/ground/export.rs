//! Saving a raster as a GeoTIFF.

use std::path::PathBuf;

use eframe::egui::Ui;
use muster_agent::{Dataset, Holding};

use super::Ground;
use crate::station::{
    context::{Cx, Message, SaveRequest, Update},
    ui::{icons, widgets},
};

pub(super) fn button(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset) {
    if dataset.kind.is_raster()
        && dataset.held != Holding::None
        && widgets::button(ui, icons::EXPORT, "Export").clicked()
    {
        let id = dataset.id.clone();
        cx.send(SaveRequest {
            explanation: Some(|shared| {
                format!(
                    "A GeoTIFF of {}.",
                    if shared.region.is_some() { "its part in the region" } else { "all of it" }
                )
            }),
            ..SaveRequest::new("Export the raster", &dataset.name, &["TIF"], move |path| Export {
                dataset: id.clone(),
                path,
            })
        });
    }
}

struct Export {
    dataset: String,
    path: PathBuf,
}

impl Message for Export {
    type Owner = Ground;

    fn apply(self, _: &mut Ground, cx: &mut Update<'_>) {
        let region = cx.shared.drawn_region().cloned();
        cx.jobs.export(vec![self.dataset], region, self.path);
    }
}
