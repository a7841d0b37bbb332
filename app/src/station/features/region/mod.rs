//! The drawn region: setting it with undo, its outline and its details, and its files.

mod bar;
mod corners;
mod outline;

use std::{
    any::TypeId,
    path::{Path, PathBuf},
};

use eframe::egui::{Stroke, Ui};
use muster_spatial::Region;

use crate::{
    format,
    station::{
        context::{
            Change, Command, Cx, Feature, FileReader, Level, MapOverlay, Menu, MenuItem, Message, Opened, Options,
            SaveRequest, SceneOverlay, Selection, Shared, Slot, Update,
            menu::{self, ItemId},
        },
        ui::{
            icons,
            shape::RegionShape,
            widgets::{self, fact},
        },
    },
};

const MOST_UNDONE: usize = 100;
const EXPORT: ItemId = ItemId("export region");

/// What undo and redo bring back, each with the nearest last.
pub(super) struct DrawnRegion {
    undo: Vec<Option<Region>>,
    redo: Vec<Option<Region>>,
}

impl Feature for DrawnRegion {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        cx.shared.last_edited = Some(TypeId::of::<Self>());
        Self { undo: Vec::new(), redo: Vec::new() }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        if let Command::SetRegion(region) = command {
            self.redo.clear();
            self.undo.drain(..self.undo.len().saturating_sub(MOST_UNDONE));
            self.undo.push(replace(region.clone(), cx));
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::RegionBar = slot {
            bar::show(ui, cx);
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        details(ui, cx, cx.shared.region.as_ref().filter(|_| cx.shared.selection == Selection::Region)?);
        Some(())
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let drawn = shared.region.is_some();
        let export = || SaveRequest::new("Export the region", "region", &["GeoJSON", "KML"], RegionCommand::Export);
        let mut items = vec![
            MenuItem::new(Menu::Files, 30, icons::EXPORT, "Export the region…").id(EXPORT).sends_if(drawn, export),
            MenuItem::new(Menu::Map, 30, icons::CANCEL, "Clear the region")
                .id(menu::CLEAR_REGION)
                .sends_if(drawn, || Command::SetRegion(None)),
        ];
        if shared.last_edited == Some(TypeId::of::<Self>()) {
            items.push(MenuItem::undo().sends_if(!self.undo.is_empty(), || RegionCommand::Undo));
            items.push(MenuItem::redo().sends_if(!self.redo.is_empty(), || RegionCommand::Redo));
        }
        items
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(|path, source| source.may_be_region().then(|| read(path)))
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        let Some(region) = &cx.shared.region else { return };
        match level {
            Level::DrawnRegion => outline::on_map(map.canvas, cx.colours, region),
            Level::Handles if map.pointer_is_free => corners::edit(map.ui, map.canvas, cx, region),
            _ => {}
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        if level == Level::DrawnRegion
            && let Some(region) = &cx.shared.region
        {
            scene.outline(region, Stroke::new(2.0, cx.colours.accent));
        }
    }
}

enum RegionCommand {
    Undo,
    Redo,
    /// Goes to a region that has been read from a file, and makes it the drawn one. It comes with warnings.
    Open(Region, Vec<String>),
    Export(PathBuf),
}

impl Message for RegionCommand {
    type Owner = DrawnRegion;

    fn apply(self, drawn: &mut DrawnRegion, cx: &mut Update<'_>) {
        match self {
            Self::Undo => {
                if let Some(earlier) = drawn.undo.pop() {
                    drawn.redo.push(replace(earlier, cx));
                }
            }
            Self::Redo => {
                if let Some(later) = drawn.redo.pop() {
                    drawn.undo.push(replace(later, cx));
                }
            }
            Self::Open(region, warnings) => {
                for warning in warnings {
                    cx.alarm(warning);
                }
                if let Some(bounds) = region.bounds() {
                    cx.send(Command::GoTo(bounds));
                }
                cx.send(Command::SetRegion(Some(region)));
            }
            Self::Export(path) => {
                let region = cx.shared.drawn_region().cloned().unwrap_or_default();
                cx.jobs.save(path, move |path| {
                    let name = path.file_stem().unwrap_or_default().to_string_lossy();
                    Ok(Region::write(path, &[(&name, &region)])?)
                });
            }
        }
    }
}

/// Returns the region that there was.
fn replace(region: Option<Region>, cx: &mut Update<'_>) -> Option<Region> {
    let before = std::mem::replace(&mut cx.shared.region, region.map(RegionShape::from));
    cx.shared.region_name.clear();
    cx.shared.last_edited = Some(TypeId::of::<DrawnRegion>());
    let is_being_read = cx.shared.selection == Selection::Region && cx.shared.region.is_some();
    if !is_being_read && !cx.features.iter().any(|feature| feature.wants_region(cx.shared)) {
        cx.select(Selection::Nothing);
    }
    cx.announce(Change::Region);
    before.map(|shape| shape.region)
}

fn read(path: &Path) -> anyhow::Result<Opened> {
    let (region, warnings) = Region::read(&path.to_string_lossy())?;
    Ok(Opened::Send(RegionCommand::Open(region, warnings).into()))
}

fn details(ui: &mut Ui, cx: &mut Cx<'_>, region: &RegionShape) {
    ui.heading("Region");
    fact(ui, "Area", format::area(region.area_m2));
    cx.fill(Slot::RegionDetails(region), ui);
    menu::button(ui, cx, EXPORT);
    menu::button(ui, cx, menu::EXPORT_CLOUDS);
    let advice = "Drag a corner to move it, or the dot on an edge to add one. A right-click removes a corner.";
    ui.label(widgets::muted(advice).small());
}
