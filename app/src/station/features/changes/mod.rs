//! What has changed: comparing a region with the reference, and showing a comparison on the map, in 3D and as a list.

mod comparing;
mod list;
mod loading;

use std::sync::Arc;

use eframe::egui::{Color32, Pos2, Stroke, Ui};
use loading::Loaded;
use muster_agent::{Dataset, DatasetKind};

use crate::{
    format,
    station::{
        context::{
            Change, Cx, Feature, JobSlot, Level, MapOverlay, Menu, MenuItem, Message, Options, SceneOverlay, Selection,
            Shared, Slot, Update, View, Zone,
            menu::{self, ItemId},
        },
        ui::{canvas::Canvas, icons, theme, widgets},
    },
};

const VIEW: View = View { id: "changes", title: "Changes", icon: icons::CHANGE, number: 9, zone: Zone::Drawer };
const COMPARE: ItemId = ItemId("what changed");

#[derive(Clone, Copy, Default, PartialEq)]
enum Side {
    Before,
    After,
    /// The scans from after, in the colours of the differences.
    #[default]
    Difference,
}

#[derive(Default)]
pub(super) struct Comparisons {
    /// The one on show, as it was when it was last loaded.
    wanted: Option<Dataset>,
    shown: Option<Arc<Loaded>>,
    side: Side,
    loading: JobSlot,
}

impl Comparisons {
    fn selected(&self, shared: &Shared) -> Option<usize> {
        let Selection::Change(number) = shared.selection else { return None };
        Some(number).filter(|number| self.shown.as_ref().is_some_and(|shown| *number < shown.shapes.len()))
    }

    fn load(&mut self, dataset: Dataset, cx: &mut Update<'_>) {
        self.wanted = Some(dataset.clone());
        self.loading.replace(cx.jobs.spawn(|job| async move {
            job.send(ChangeCommand::Loaded(loading::load(&job, dataset).await?.into()));
            Ok(())
        }));
    }

    /// Shows one side's datasets, and hides the other's clouds.
    fn turn_to(&mut self, side: Side, shared: &mut Shared) {
        self.side = side;
        shared.differences =
            self.shown.as_ref().filter(|_| side == Side::Difference).and_then(|shown| shown.differences.clone());
        let Some([before, after]) = self.shown.as_ref().map(|shown| &shown.found.sides) else { return };
        let (seen, unseen) = if side == Side::Before { (before, after) } else { (after, before) };
        let is_cloud =
            |id: &&String| shared.dataset(id).is_some_and(|known| known.dataset.kind == DatasetKind::PointCloud);
        let unseen = Vec::from_iter(unseen.iter().filter(is_cloud).cloned());
        shared.hidden.retain(|id| !seen.contains(id));
        shared.hidden.extend(unseen);
    }
}

impl Feature for Comparisons {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self::default()
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        // More of it may have arrived, or a scan may have been moved.
        let now =
            self.wanted.as_ref().filter(|_| change == Change::Datasets).and_then(|old| cx.shared.dataset(&old.id));
        let is_bare = self.shown.as_ref().is_some_and(|shown| shown.found.sides[0].is_empty());
        if let Some(now) = now.map(|known| &known.dataset).filter(|now| is_bare || Some(*now) != self.wanted.as_ref()) {
            self.load(now.clone(), cx);
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        list::show(ui, cx, self);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::RegionLaterSteps if comparing::is_next_step(cx.shared) => menu::button(ui, cx, COMPARE),
            Slot::RegionDetails(_) if !comparing::is_next_step(cx.shared) => menu::button(ui, cx, COMPARE),
            Slot::DatasetButtons(dataset) if dataset.kind == DatasetKind::Change && !dataset.is_union => {
                list::button(ui, cx, dataset)
            }
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        list::details(ui, cx, self.shown.as_ref()?, self.selected(cx.shared)?);
        Some(())
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let item = MenuItem::new(Menu::Map, 48, icons::CHANGE, "What changed?").id(COMPARE);
        vec![item.sends_if(shared.region.is_some(), || ChangeCommand::CompareDrawn)]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        let Some(shown) = &self.shown else { return };
        let (canvas, selected) = (map.canvas, self.selected(cx.shared));
        match (level, cx.shared.differences.as_ref().zip(shown.picture.as_ref())) {
            (Level::Coverage, Some((differences, picture))) => canvas.picture(differences.bounds, picture),
            (Level::Vehicles, Some((differences, _))) if differences.bounds.meets(&canvas.bounds()) => {
                let room = canvas.view().shrink(8.0).with_min_y(canvas.view().top() + 48.0);
                widgets::legend(map.ui, room, &differences.legend(theme::UNCHANGED_VEIL, Color32::TRANSPARENT));
            }
            (Level::Areas, _) => {
                let view = canvas.bounds();
                for (number, (shape, change)) in shown.shapes.iter().zip(&shown.found.changes).enumerate() {
                    if selected == Some(number) {
                        canvas.outline(shape, Stroke::new(3.0, cx.colours.text), false);
                        map.label(shape, format::volume_change(change.volume_m3), cx.colours.text);
                    } else if shape.region.bounds().is_some_and(|bounds| bounds.meets(&view)) {
                        canvas.outline(shape, Stroke::new(1.2, colour_of(change.volume_m3)), false);
                    }
                }
            }
            _ => {}
        }
    }

    fn draw_in_3d(&self, level: Level, scene: &mut dyn SceneOverlay, cx: &Cx<'_>) {
        if let Some((shown, number)) =
            self.shown.as_ref().zip(self.selected(cx.shared)).filter(|_| level == Level::Areas)
        {
            scene.outline(&shown.shapes[number], Stroke::new(2.0, cx.colours.text));
        }
    }

    fn under_pointer(&self, at: Pos2, canvas: &Canvas<'_>, _: &Shared) -> Option<(Level, Selection)> {
        let number = self.shown.as_ref()?.shapes.iter().position(|shape| shape.region.contains(canvas.place(at)))?;
        Some((Level::Areas, Selection::Change(number)))
    }
}

fn colour_of(volume_m3: f64) -> Color32 {
    theme::CHANGES[if volume_m3 < 0.0 { 0 } else { 3 }]
}

enum ChangeCommand {
    CompareDrawn,
    Show(Box<Dataset>),
    Loaded(Arc<Loaded>),
    Turn(Side),
    Close,
}

impl Message for ChangeCommand {
    type Owner = Comparisons;

    fn apply(self, comparisons: &mut Comparisons, cx: &mut Update<'_>) {
        match self {
            Self::CompareDrawn => comparing::start(cx),
            Self::Show(dataset) => {
                Self::Close.apply(comparisons, cx);
                comparisons.side = Side::Difference;
                comparisons.load(*dataset, cx);
                cx.reveal(VIEW);
            }
            Self::Loaded(loaded)
                if comparisons.wanted.as_ref().is_some_and(|wanted| wanted.id == loaded.dataset.id) =>
            {
                comparisons.shown = Some(loaded);
                comparisons.turn_to(comparisons.side, cx.shared);
            }
            Self::Loaded(_) => {}
            Self::Turn(side) => comparisons.turn_to(side, cx.shared),
            Self::Close => {
                comparisons.turn_to(Side::After, cx.shared);
                comparisons.loading.cancel();
                (comparisons.wanted, comparisons.shown) = (None, None);
                if matches!(cx.shared.selection, Selection::Change(_)) {
                    cx.select(Selection::Nothing);
                }
            }
        }
    }
}
