//! The team's keep-out zones: making one of the drawn region, showing them, and lifting one.

use eframe::egui::{Label, RichText, Stroke, Ui};
use muster_agent::KeepOut;
use muster_spatial::{Bounds, Region};

use crate::{
    format,
    station::{
        context::{
            Command, Cx, Feature, Job, Level, MapOverlay, Menu, MenuItem, Message, Options, SceneOverlay, Selection,
            Shared, Slot, TeamEvents, Update,
            menu::{self, ItemId},
        },
        ui::{
            icons,
            lists::{self, Entry},
            shape::RegionShape,
            widgets::{self, fact},
        },
    },
};

const ADD: ItemId = ItemId("add keep-out zone");

/// They are not a layer, since nobody should plan with them hidden.
pub(super) struct Zones(Vec<Zone>);

struct Zone {
    name: String,
    shape: RegionShape,
}

impl From<KeepOut> for Zone {
    fn from(KeepOut { name, region }: KeepOut) -> Self {
        Self { name, shape: region.into() }
    }
}

impl Feature for Zones {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        cx.jobs.spawn(keep_listed);
        Self(Vec::new())
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::Sidebar { .. } if !self.0.is_empty() => self.list(ui, cx),
            Slot::RegionDetails(_) => menu::button(ui, cx, ADD),
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Zone(name) = &cx.shared.selection else { return None };
        let zone = self.0.iter().find(|zone| zone.name == *name)?;
        ui.add(Label::new(RichText::new(&zone.name).heading()).wrap());
        fact(ui, "Rule", "No drone of the team flies over it, at any height");
        fact(ui, "Area", format::area(zone.shape.area_m2));
        let id = ui.scope_id().with(("zone's name", name));
        let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
        let entered = widgets::entered(&widgets::text_field(ui, "Zone's new name", &mut typed, "Type to rename it"));
        if entered && !typed.trim().is_empty() && typed.trim() != name {
            cx.send(ZoneCommand::Rename(name.clone(), std::mem::take(&mut typed).trim().to_owned()));
        }
        ui.data_mut(|data| data.insert_temp(id, typed));
        if widgets::hold(ui, icons::TRASH, "Hold to lift it", false) {
            cx.send(ZoneCommand::Remove(name.clone()));
        }
        Some(())
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let add = MenuItem::new(Menu::Map, 45, icons::KEEP_OUT, "Keep drones out of here").id(ADD);
        vec![add.sends_if(shared.region.is_some(), || ZoneCommand::AddDrawn)]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        for zone in self.0.iter().filter(|_| level == Level::Areas) {
            let is_selected = matches!(&cx.shared.selection, Selection::Zone(name) if *name == zone.name);
            map.canvas.fill(&zone.shape, cx.colours.bad.gamma_multiply(0.18));
            map.canvas.outline(&zone.shape, Stroke::new(if is_selected { 3.5 } else { 2.0 }, cx.colours.bad), true);
            map.label(&zone.shape, format!("{} {}", icons::KEEP_OUT, zone.name), cx.colours.bad);
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        for zone in self.0.iter().filter(|_| level == Level::Areas) {
            scene.outline(&zone.shape, Stroke::new(2.0, cx.colours.bad));
        }
    }

    fn bounds(&self, _: &Shared) -> Option<Bounds> {
        Bounds::around(self.0.iter().filter_map(|zone| zone.shape.region.bounds()).flat_map(|bounds| bounds.corners()))
    }
}

impl Zones {
    fn list(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if !lists::heading(ui, "Keep out", self.0.len(), true) {
            return;
        }
        lists::list(ui, "zones", self.0.len(), 2.5, "", |ui, rows| {
            for Zone { name, shape } in &self.0[rows] {
                let (colour, detail, detail_colour) = (cx.colours.bad, format::area(shape.area_m2), cx.colours.muted);
                let entry = Entry { selected: false, icon: icons::KEEP_OUT, colour, name, detail, detail_colour };
                if cx.selectable_row(ui, Selection::Zone(name.clone()), entry).double_clicked()
                    && let Some(bounds) = shape.region.bounds()
                {
                    cx.send(Command::GoTo(bounds));
                }
            }
        });
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|zone| zone.name == name)
    }
}

enum ZoneCommand {
    AddDrawn,
    Rename(String, String),
    Remove(String),
    Listed(Vec<Zone>),
}

impl Message for ZoneCommand {
    type Owner = Zones;

    fn apply(self, zones: &mut Zones, cx: &mut Update<'_>) {
        match self {
            Self::AddDrawn => {
                let Some(region) = cx.shared.drawn_region().cloned() else { return };
                let typed = cx.shared.region_name.trim().to_owned();
                let stem = if typed.is_empty() { "Keep out" } else { &typed };
                let numbered = (1..).map(|number| format!("{stem} {number}"));
                let name =
                    std::iter::once(typed.clone()).chain(numbered).find(|name| !name.is_empty() && !zones.has(name));
                cx.jobs.spawn(|job| async move {
                    let name = name.unwrap_or_default();
                    job.agent.add_keep_out(&name, &region).await?;
                    job.send(Command::SetRegion(None));
                    job.send(Command::Select(Selection::Zone(name)));
                    Ok(())
                });
            }
            Self::Rename(_, new) if zones.has(&new) => cx.notify(format!("There is a zone called “{new}” already.")),
            Self::Rename(old, new) => {
                let region =
                    Region::union(zones.0.iter().filter(|zone| zone.name == old).map(|zone| &zone.shape.region));
                // The new one comes first, so that the ground is never open.
                cx.jobs.spawn(|job| async move {
                    job.agent.add_keep_out(&new, &region).await?;
                    job.send(Command::Select(Selection::Zone(new)));
                    Ok(job.agent.remove_keep_out(&old).await?)
                });
            }
            Self::Remove(name) => drop(cx.jobs.spawn(|job| async move { Ok(job.agent.remove_keep_out(&name).await?) })),
            Self::Listed(all) => zones.0 = all,
        }
    }
}

async fn keep_listed(job: Job) -> anyhow::Result<()> {
    let mut events = TeamEvents::of(std::slice::from_ref(&job.agent));
    loop {
        let read = || job.agent.keep_out_zones().map(|all| all.into_iter().map(Zone::from).collect());
        match tokio::task::block_in_place(read) {
            Ok(all) => job.send(ZoneCommand::Listed(all)),
            Err(error) => job.alarm(format!("No drone takes off, since {error}.")),
        }
        events.change_to(&["team"]).await;
    }
}
