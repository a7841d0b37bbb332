//! The views in the middle of the window, as tiles that can be moved and resized.

use eframe::egui::{self, Color32, Frame, Stroke, Ui, Visuals, WidgetText};
use egui_tiles::{Behavior, SimplificationOptions, TabState, Tile, TileId, Tiles, Tree, UiResponse};
use muster_sim::Demo;
use serde::{Deserialize, Serialize};

use super::{
    Launch,
    arrangement::Arrangement,
    command::Command,
    guard::guarded,
    icons,
    map::MapView,
    model::{Cx, Model},
    query::{self, QueryCommand},
    revisions,
    scene::SceneView,
    tasks, views,
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Pane {
    Map,
    Scene,
    Query,
    Tasks,
    Transfers,
    Revisions,
    Provenance,
    Network,
}

impl Pane {
    pub(super) const ALL: [Self; 8] = [
        Self::Map,
        Self::Scene,
        Self::Query,
        Self::Tasks,
        Self::Transfers,
        Self::Revisions,
        Self::Provenance,
        Self::Network,
    ];

    pub(super) fn icon_and_title(self) -> (&'static str, &'static str) {
        match self {
            Self::Map => (icons::MAP, "Map"),
            Self::Scene => (icons::CUBE, "3D"),
            Self::Query => (icons::SEARCH, "Query"),
            Self::Tasks => (icons::TASKS, "Tasks"),
            Self::Provenance => (icons::LINEAGE, "Provenance"),
            Self::Transfers => (icons::DOWNLOAD, "Transfers"),
            Self::Revisions => (icons::GRAPH, "Revisions"),
            Self::Network => (icons::NETWORK, "Network"),
        }
    }
}

/// The views that have state of their own.
pub(super) struct Panes {
    pub(super) map: MapView,
    pub(super) scene: SceneView,
    /// The clouds in the query's results.
    pub(super) cut_outs: SceneView,
}

impl Panes {
    pub(super) fn new(launch: &Launch, demo: Option<&Demo>) -> Self {
        Self { map: MapView::new(launch, demo), scene: SceneView::default(), cut_outs: SceneView::default() }
    }

    /// The results' clouds if they have any and the operator wants them, or else all that is here.
    pub(super) fn scene_in_front(&mut self, model: &Model) -> &mut SceneView {
        if model.query.cut_out && !self.cut_outs.is_empty() { &mut self.cut_outs } else { &mut self.scene }
    }

    fn show_3d(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let (view, on, any) = (ui.available_rect_before_wrap(), cx.model.query.cut_out, !self.cut_outs.is_empty());
        self.scene_in_front(cx.model).show(ui, cx, if on && any { "result" } else { "dataset" });
        if !any || cx.model.posing {
            return;
        }
        super::widgets::toolbar(ui, view, egui::Align2::RIGHT_BOTTOM, |ui| {
            if super::widgets::toggle(ui, icons::SEARCH, "Results only", on).clicked() {
                cx.send(QueryCommand::SetCutOut(!on).into());
            }
        });
    }
}

pub(super) struct Layout {
    tiles: Tree<Pane>,
    /// One view that has the whole space for now.
    enlarged: Option<Tree<Pane>>,
}

impl Layout {
    pub(super) fn new(arrangement: &Arrangement) -> Self {
        Self { tiles: arrangement.tree(), enlarged: None }
    }

    pub(super) fn arrangement(&self) -> Arrangement {
        Arrangement::of(&self.tiles)
    }

    pub(super) fn reveal(&mut self, pane: Pane) {
        self.enlarged.take_if(|enlarged| enlarged.tiles.find_pane(&pane).is_none());
        self.bring_forward(pane);
    }

    /// Among its tabs. A view that is enlarged stays so.
    pub(super) fn bring_forward(&mut self, pane: Pane) {
        self.tiles.make_active(|_, tile| matches!(tile, Tile::Pane(known) if *known == pane));
    }

    pub(super) fn enlarge(&mut self, pane: Option<Pane>) {
        self.enlarged = pane.map(|pane| Tree::new_tabs(egui::Id::unique("enlarged view"), vec![pane]));
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, panes: &mut Panes) {
        ui.painter().rect_filled(ui.max_rect(), 0, cx.colours.panel);
        let mut drawing = Drawing { cx, panes, enlarged: self.enlarged.is_some() };
        self.enlarged.as_mut().unwrap_or(&mut self.tiles).ui(&mut drawing, ui);
    }
}

struct Drawing<'a, 'b> {
    cx: &'a mut Cx<'b>,
    panes: &'a mut Panes,
    enlarged: bool,
}

impl Behavior<Pane> for Drawing<'_, '_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, pane: &mut Pane) -> UiResponse {
        let margin = if matches!(pane, Pane::Map | Pane::Scene) { 0 } else { 8 };
        let title = pane.icon_and_title().1;
        let view = |ui: &mut Ui| match pane {
            Pane::Map => self.panes.map.show(ui, self.cx),
            Pane::Scene => self.panes.show_3d(ui, self.cx),
            Pane::Query => query::show(ui, self.cx),
            Pane::Tasks => tasks::show(ui, self.cx),
            Pane::Provenance => views::provenance::show(ui, self.cx),
            Pane::Transfers => views::transfers::show(ui, self.cx),
            Pane::Revisions => revisions::show(ui, self.cx),
            Pane::Network => views::network::show(ui, self.cx),
        };
        Frame::new().inner_margin(margin).show(ui, |ui| guarded(ui, title, view));
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, pane: &Pane) -> WidgetText {
        let (icon, title) = pane.icon_and_title();
        format!("{icon}  {title}").into()
    }

    fn on_tab_button(&mut self, tiles: &mut Tiles<Pane>, tile: TileId, button: egui::Response) -> egui::Response {
        let title = tiles.get_pane(&tile).map_or("Views", |pane| pane.icon_and_title().1);
        super::widgets::named(button, egui::Role::Button, &format!("{title} tab"))
    }

    fn top_bar_right_ui(&mut self, tiles: &Tiles<Pane>, ui: &mut Ui, _: TileId, tabs: &egui_tiles::Tabs, _: &mut f32) {
        let Some(&pane) = tabs.active.and_then(|tile| tiles.get_pane(&tile)) else { return };
        let (icon, name) = match self.enlarged {
            true => (icons::SHRINK, "Show all views".to_owned()),
            false => (icons::ENLARGE, format!("Enlarge {}", pane.icon_and_title().1)),
        };
        ui.add_space(4.0);
        ui.visuals_mut().widgets.inactive.weak_bg_fill = Color32::TRANSPARENT;
        if super::widgets::icon_button(ui, icon, &name).clicked() {
            self.cx.send(Command::Enlarge((!self.enlarged).then_some(pane)));
        }
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SimplificationOptions { all_panes_must_have_tabs: true, ..Default::default() }
    }

    fn tab_bar_height(&self, _: &egui::Style) -> f32 {
        30.0
    }

    fn tab_title_spacing(&self, _: &Visuals) -> f32 {
        12.0
    }

    fn tab_bar_color(&self, _: &Visuals) -> Color32 {
        self.cx.colours.ground
    }

    fn tab_outline_stroke(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, _: &TabState) -> Stroke {
        Stroke::NONE
    }

    fn tab_text_color(&self, _: &Visuals, _: &Tiles<Pane>, _: TileId, tab: &TabState) -> Color32 {
        if tab.active { self.cx.colours.text } else { self.cx.colours.muted }
    }

    fn resize_stroke(&self, _: &egui::Style, state: egui_tiles::ResizeState) -> Stroke {
        Stroke::new(
            1.0,
            if state == egui_tiles::ResizeState::Idle { self.cx.colours.line } else { self.cx.colours.accent },
        )
    }
}
