//! Saving the clouds to a file, and saving a picture of the 3D view.

use std::{path::PathBuf, sync::Arc};

use eframe::egui::{ColorImage, Key, Rect};

use super::{Scene, VIEW, clouds::SceneCloud};
use crate::station::{
    context::{
        Menu, MenuItem, Message, SaveRequest, Update,
        menu::{self, ItemId},
    },
    ui::icons,
};

pub(super) const SAVE_PICTURE: ItemId = ItemId("save picture");

pub(super) fn menu_items(has_clouds: bool, has_ground: bool) -> Vec<MenuItem> {
    let clouds = || SaveRequest {
        explanation: Some(|shared| match shared.region {
            Some(_) => "The clouds in the 3D view, merged and cut to the region. TIF is their top surface.".into(),
            None => "All the clouds in the 3D view, merged in one file. TIF is their top surface.".into(),
        }),
        ..SaveRequest::new("Export the clouds", "cloud", &["LAZ", "LAS", "PLY", "TIF"], Export::Clouds)
    };
    let picture = || SaveRequest::new("Save a picture", "picture", &["PNG", "JPG"], Export::Picture);
    vec![
        MenuItem::new(Menu::Files, 20, icons::EXPORT, "Export the clouds…")
            .id(menu::EXPORT_CLOUDS)
            .ctrl(Key::E)
            .sends_if(has_clouds, clouds),
        MenuItem::new(Menu::Files, 50, icons::CAMERA, "Save a picture of the 3D view…")
            .id(SAVE_PICTURE)
            .sends_if(has_clouds || has_ground, picture),
    ]
}

pub(super) enum Export {
    Clouds(PathBuf),
    /// Saves a picture once the view is sharp.
    Picture(PathBuf),
    /// The view is sharp, and lies in this part of the window.
    Capture(Rect, PathBuf),
    Captured(ColorImage, PathBuf),
}

impl Message for Export {
    type Owner = Scene;

    fn apply(self, scene: &mut Scene, cx: &mut Update<'_>) {
        match self {
            Self::Clouds(path) => clouds(scene.all.clouds(), path, cx),
            Self::Picture(path) => {
                cx.reveal(VIEW);
                scene.viewer().saving = Some(path);
            }
            Self::Capture(area, path) => {
                scene.capturing = true;
                let job = cx.jobs.handle().clone();
                cx.jobs.handle().egui.request_screenshot(move |window| {
                    let area = area.intersect(job.egui.content_rect());
                    job.send(Self::Captured(window.region(&area, Some(job.egui.pixels_per_point())), path));
                });
            }
            Self::Captured(picture, path) => {
                scene.capturing = false;
                cx.jobs.save(path, move |path| {
                    let [width, height] = picture.size.map(|side| side as u32);
                    let rgb = Vec::from_iter(picture.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]));
                    Ok(image::save_buffer(path, &rgb, width, height, image::ColorType::Rgb8)?)
                });
            }
        }
    }
}

/// Exports those that are shown and reach into the region.
fn clouds(clouds: &[Arc<SceneCloud>], path: PathBuf, cx: &mut Update<'_>) {
    let region = cx.shared.drawn_region().cloned();
    let within = |id: &&String| {
        let footprint = cx.shared.dataset(id).map(|known| &known.footprint.region);
        region.as_ref().zip(footprint).is_none_or(|(region, own)| !region.intersection(own).is_empty())
    };
    let shown = clouds.iter().map(|cloud| &cloud.dataset).filter(|id| !cx.shared.hidden.contains(*id));
    let datasets = Vec::from_iter(shown.filter(within).cloned());
    if datasets.is_empty() {
        return cx.alarm("No cloud that is shown reaches into the region, so nothing is exported".into());
    }
    cx.jobs.export(datasets, region, path);
}
