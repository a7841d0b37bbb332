//! The views in the middle of the window, as tiles that can be moved and resized.

use eframe::egui::{self, Color32, Frame, Stroke, Ui, Visuals, WidgetText};
use egui_tiles::{Behavior, SimplificationOptions, TabState, Tile, TileId, Tiles, Tree, UiResponse};

use super::{arrangement::Arrangement, chrome::ChromeCommand};
use crate::station::{
    context::{View, Zone},
    ui::{
        guard::guarded,
        icons,
        theme::{self, Palette},
        widgets,
    },
};

pub(super) struct Layout {
    /// In the order of their numbers.
    pub(super) views: Vec<View>,
    tiles: Tree<View>,
    /// One view that has the whole space for now.
    enlarged: Option<Tree<View>>,
}

impl Layout {
    pub(super) fn new(mut views: Vec<View>, saved: Option<Arrangement>) -> Self {
        views.sort_by_key(|view| view.number);
        let arrangement = saved.and_then(|saved| saved.fitted_to(&views)).unwrap_or_else(|| Arrangement::usual(&views));
        Self { tiles: arrangement.tree(&views), views, enlarged: None }
    }

    pub(super) fn arrangement(&self) -> Option<Arrangement> {
        Arrangement::of(&self.tiles)
    }

    pub(super) fn reveal(&mut self, view: View) {
        self.enlarged.take_if(|enlarged| enlarged.tiles.find_pane(&view).is_none());
        self.bring_forward(view);
    }

    pub(super) fn bring_forward(&mut self, view: View) {
        self.tiles.make_active(|_, tile| matches!(tile, Tile::Pane(known) if *known == view));
    }

    pub(super) fn enlarge(&mut self, view: Option<View>) {
        self.enlarged = view.map(|view| Tree::new_tabs(egui::Id::unique("enlarged view"), vec![view]));
    }

    /// Returns the command of a tab bar's button, if one was pressed.
    pub(super) fn show(&mut self, ui: &mut Ui, show_view: &mut dyn FnMut(View, &mut Ui)) -> Option<ChromeCommand> {
        let colours = theme::palette(ui.ctx());
        ui.painter().rect_filled(ui.max_rect(), 0, colours.panel);
        let mut drawing = Drawing { show_view, colours, enlarged: self.enlarged.is_some(), pressed: None };
        self.enlarged.as_mut().unwrap_or(&mut self.tiles).ui(&mut drawing, ui);
        drawing.pressed
    }
}

struct Drawing<'a> {
    show_view: &'a mut dyn FnMut(View, &mut Ui),
    colours: &'static Palette,
    enlarged: bool,
    pressed: Option<ChromeCommand>,
}

impl Behavior<View> for Drawing<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, view: &mut View) -> UiResponse {
        let margin = if view.zone == Zone::Place { 0 } else { 8 };
        Frame::new().inner_margin(margin).show(ui, |ui| guarded(ui, view.title, |ui| (self.show_view)(*view, ui)));
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, view: &View) -> WidgetText {
        format!("{}  {}", view.icon, view.title).into()
    }

    fn on_tab_button(&mut self, tiles: &mut Tiles<View>, tile: TileId, button: egui::Response) -> egui::Response {
        let title = tiles.get_pane(&tile).map_or("Views", |view| view.title);
        widgets::named(button, egui::Role::Button, &format!("{title} tab"))
    }

    fn top_bar_right_ui(&mut self, tiles: &Tiles<View>, ui: &mut Ui, _: TileId, tabs: &egui_tiles::Tabs, _: &mut f32) {
        let Some(&view) = tabs.active.and_then(|tile| tiles.get_pane(&tile)) else { return };
        let (icon, name) = match self.enlarged {
            true => (icons::SHRINK, "Show all views".to_owned()),
            false => (icons::ENLARGE, format!("Enlarge {}", view.title)),
        };
        ui.add_space(4.0);
        ui.visuals_mut().widgets.inactive.weak_bg_fill = Color32::TRANSPARENT;
        if widgets::icon_button(ui, icon, &name).clicked() {
            self.pressed = Some(ChromeCommand::Enlarge((!self.enlarged).then_some(view)));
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
        self.colours.ground
    }

    fn tab_outline_stroke(&self, _: &Visuals, _: &Tiles<View>, _: TileId, _: &TabState) -> Stroke {
        Stroke::NONE
    }

    fn tab_text_color(&self, _: &Visuals, _: &Tiles<View>, _: TileId, tab: &TabState) -> Color32 {
        if tab.active { self.colours.text } else { self.colours.muted }
    }

    fn resize_stroke(&self, _: &egui::Style, state: egui_tiles::ResizeState) -> Stroke {
        Stroke::new(1.0, if state == egui_tiles::ResizeState::Idle { self.colours.line } else { self.colours.accent })
    }
}
