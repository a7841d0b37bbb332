//! The views in the middle of the window, as tiles that can be moved and resized.

use eframe::egui::{self, Color32, Frame, Rect, Stroke, Ui, Visuals, WidgetText};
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
    /// The one view of the place that is in sight, or `None` for all of them.
    pub(super) place: Option<View>,
    is_place_chosen: bool,
    pub(super) is_drawer_open: bool,
}

impl Layout {
    /// It starts with the map alone, unless the operator has rearranged the views.
    pub(super) fn new(mut views: Vec<View>, saved: Option<Arrangement>) -> Self {
        views.sort_by_key(|view| view.number);
        let tiled = Vec::from_iter(views.iter().copied().filter(|view| view.zone != Zone::Alone));
        let arrangement = saved.and_then(|saved| saved.fitted_to(&tiled)).unwrap_or_else(|| Arrangement::usual(&tiled));
        let is_usual = arrangement.is_usual(&views);
        Self {
            tiles: arrangement.tree(&views),
            place: views.first().copied().filter(|_| is_usual),
            is_place_chosen: false,
            is_drawer_open: !is_usual,
            enlarged: None,
            views,
        }
    }

    pub(super) fn reset(&mut self) {
        (self.tiles, self.enlarged) = (Arrangement::usual(&self.views).tree(&self.views), None);
    }

    pub(super) fn arrangement(&self) -> Option<Arrangement> {
        Arrangement::of(&self.tiles)
    }

    pub(super) fn of_zone(&self, zone: Zone) -> impl DoubleEndedIterator<Item = View> {
        self.views.iter().copied().filter(move |view| view.zone == zone)
    }

    /// The view of [`Zone::Alone`] that is in sight, if any.
    pub(super) fn alone(&self) -> Option<View> {
        self.of_zone(Zone::Alone)
            .find(|view| self.enlarged.as_ref().is_some_and(|it| it.tiles.find_pane(view).is_some()))
    }

    pub(super) fn reveal(&mut self, view: View) {
        self.enlarged.take_if(|enlarged| enlarged.tiles.find_pane(&view).is_none());
        match view.zone {
            Zone::Place => self.place = self.place.filter(|only| *only == view),
            Zone::Drawer => self.is_drawer_open = true,
            Zone::Alone => {
                self.enlarge(Some(view));
                self.is_drawer_open = false;
            }
        }
        self.bring_forward(view);
    }

    pub(super) fn bring_forward(&mut self, view: View) {
        self.tiles.make_active(|_, tile| matches!(tile, Tile::Pane(known) if *known == view));
    }

    pub(super) fn offer(&mut self, view: View) {
        self.place = self.place.filter(|only| self.is_place_chosen || *only == view);
    }

    pub(super) fn choose_place(&mut self, view: Option<View>) {
        (self.place, self.is_place_chosen, self.enlarged) = (view, true, None);
    }

    pub(super) fn set_drawer_open(&mut self, open: bool) {
        (self.is_drawer_open, self.enlarged) = (open, None);
    }

    pub(super) fn enlarge(&mut self, view: Option<View>) {
        self.enlarged = view.map(|view| Tree::new_tabs(egui::Id::unique("enlarged view"), vec![view]));
    }

    /// The drawer's views leave room for the card, where it reaches over them. Returns the command of a tab bar's button, if
    /// one was pressed.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        card: Option<Rect>,
        show_view: &mut dyn FnMut(View, &mut Ui),
    ) -> Option<ChromeCommand> {
        let (colours, mut lone) = (theme::palette(ui.ctx()), Vec::new());
        ui.painter().rect_filled(ui.max_rect(), 0, colours.panel);
        let tiles = &mut self.tiles.tiles;
        for (view, tile) in Vec::from_iter(self.views.iter().filter_map(|view| Some((view, tiles.find_pane(view)?)))) {
            let is_place = view.zone == Zone::Place;
            tiles.set_visible(
                tile,
                if is_place { self.place.is_none_or(|it| it == *view) } else { self.is_drawer_open },
            );
            lone.extend(is_place.then_some(tile));
        }
        let enlarged = self.enlarged.is_some();
        let alone = self.alone().and_then(|view| self.enlarged.as_ref()?.tiles.find_pane(&view));
        let place_tiles = if enlarged { Vec::from_iter(alone) } else { lone };
        let mut drawing = Drawing { show_view, colours, enlarged, place_tiles, card, pressed: None };
        self.enlarged.as_mut().unwrap_or(&mut self.tiles).ui(&mut drawing, ui);
        drawing.pressed
    }
}

struct Drawing<'a> {
    show_view: &'a mut dyn FnMut(View, &mut Ui),
    colours: &'static Palette,
    enlarged: bool,
    /// These have no tab while they are alone in their groups.
    place_tiles: Vec<TileId>,
    card: Option<Rect>,
    pressed: Option<ChromeCommand>,
}

impl Behavior<View> for Drawing<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, view: &mut View) -> UiResponse {
        let room = ui.max_rect();
        if let Some(card) = self.card.filter(|card| view.zone == Zone::Drawer && card.intersects(room)) {
            ui.set_max_width((card.left() - room.left()).max(room.width() / 2.0));
        }
        let margin = if view.zone == Zone::Drawer { 8 } else { 0 };
        Frame::new().inner_margin(margin).show(ui, |ui| guarded(ui, view.title, |ui| (self.show_view)(*view, ui)));
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, view: &View) -> WidgetText {
        format!("{}  {}", view.icon, view.title).into()
    }

    /// A tab may hold several views side by side.
    fn tab_title_for_tile(&mut self, tiles: &Tiles<View>, tile: TileId) -> WidgetText {
        tiles.get_pane(&tile).map_or("Several views".into(), |view| self.tab_title_for_pane(view))
    }

    fn on_tab_button(&mut self, tiles: &mut Tiles<View>, tile: TileId, button: egui::Response) -> egui::Response {
        let title = tiles.get_pane(&tile).map_or("Several views", |view| view.title);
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

    fn is_tab_bar_visible(&self, _: TileId, tabs: &egui_tiles::Tabs) -> bool {
        !matches!(tabs.children[..], [only] if self.place_tiles.contains(&only))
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
