//! Dividing the window into bars, lists and views.

use eframe::egui::{self, Align2, CentralPanel, Frame, LayerId, Margin, Order, Panel, ScrollArea, Ui};

use super::{Station, bars, card, menus};
use crate::station::{
    context::{Command, Cx, Envelope, Features, Selection, Slot, View},
    ui::{cover, guard::guarded, lists, press, theme},
};

impl Station {
    /// Returns the width of the lists.
    pub(super) fn draw(&mut self, ui: &mut Ui, queue: &mut Vec<Envelope>) -> f32 {
        let ctx = ui.ctx().clone();
        press::begin_frame(&ctx);
        let colours = theme::palette(&ctx);
        let mut menu = self.chrome.menu_items();
        menu.extend(self.features.iter().flat_map(|feature| feature.menu_items(&self.shared)));
        menu.sort_by_key(|item| (item.menu, item.rank));
        let Self { shared, features, chrome, .. } = self;

        let cx = &mut Cx { shared, colours, menu: &menu, features: Features::all(features), queue };
        if chrome.dialogs.is_empty() {
            menus::shortcuts(&ctx, cx);
        }
        let frame = |x, y| Frame::new().fill(colours.panel).inner_margin(Margin::symmetric(x, y));
        Panel::top("title").frame(frame(8, 6)).show(ui, |ui| bars::title(ui, cx, chrome.notices.alarms()));
        Panel::bottom("position").frame(frame(8, 2)).show(ui, |ui| bars::status(ui, cx));
        let [left, card_width] = chrome.settings.sides;
        let left = Panel::left("team").frame(frame(8, 4)).default_size(left).size_range(176.0..=360.0);
        let left = left.show(ui, |ui| guarded(ui, "The list", |ui| sidebar(ui, cx)));
        Panel::top("place").frame(frame(8, 3)).show(ui, |ui| bars::place(ui, cx, &chrome.layout));
        cx.fill(Slot::AroundViews, ui);
        let strip = |ui: &mut Ui| guarded(ui, "The strip", |ui| bars::strip(ui, cx, &chrome.layout));
        Panel::bottom("strip").frame(frame(8, 3)).show(ui, strip);
        // While the drawer is closed its room is kept, so that the map does not move when a region is drawn.
        if chrome.layout.alone().is_none() && (cx.shared.region.is_some() || !chrome.layout.is_drawer_open) {
            let bar = |ui: &mut Ui| drop(ui.horizontal(|ui| cx.fill(Slot::RegionBar, ui)));
            Panel::bottom("region").frame(frame(8, 3)).show(ui, |ui| guarded(ui, "The region's bar", bar));
        }
        let room = ui.available_rect_before_wrap();
        let has_card = cx.shared.selection != Selection::Nothing;
        cover::set_card_edge(&ctx, has_card.then(|| room.right() - 8.0 - card_width));

        let mut show_view = |view: View, ui: &mut Ui| {
            let Some(index) = features.iter().position(|feature| feature.view() == Some(view)) else { return };
            let (feature, features) = Features::split(features, index);
            feature.show_view(ui, &mut Cx { shared, colours, menu: &menu, features, queue });
        };
        let pressed = CentralPanel::no_frame().show(ui, |ui| chrome.layout.show(ui, chrome.card, &mut show_view)).inner;

        let cx = &mut Cx { shared, colours, menu: &menu, features: Features::all(features), queue };
        if let Some(command) = pressed {
            cx.send(command);
        }
        chrome.card = card::show(&ctx, cx, room, card_width);
        cover::set_card(&ctx, chrome.card);
        let right = chrome.card.map_or(room.right(), |card| card.left());
        chrome.notices.show(&ctx, cx, egui::pos2(right - 8.0, room.top() + card::DROP));
        if let Some(dialog) = chrome.dialogs.front_mut() {
            dialog.show(&ctx, cx, &chrome.notices);
        }
        dropping(&ctx, cx);
        left.response.rect.width()
    }
}

fn sidebar(ui: &mut Ui, cx: &mut Cx<'_>) {
    let rows = (ui.available_height() / (lists::ROW + 2.0)).floor();
    ui.spacing_mut().item_spacing.y = 2.0;
    let spare = egui::Id::unique("spare rows");
    let spare_rows = ui.data(|data| data.get_temp(spare)).unwrap_or(0.0);
    let area = ScrollArea::vertical().auto_shrink(false).show(ui, |ui| cx.fill(Slot::Sidebar { rows, spare_rows }, ui));
    let left_over = (area.inner_rect.height() - area.content_size.y) / (lists::ROW + 2.0);
    ui.data_mut(|data| data.insert_temp(spare, left_over));
    if left_over.floor() != spare_rows.floor() {
        ui.ctx().request_repaint();
    }
}

/// Files that are dragged over the window, and those that are let go.
fn dropping(ctx: &egui::Context, cx: &mut Cx<'_>) {
    if ctx.input(|input| !input.raw.hovered_files.is_empty()) {
        let painter = ctx.layer_painter(LayerId::new(Order::Tooltip, egui::Id::unique("drop")));
        let all = ctx.content_rect();
        painter.rect(all, 0, cx.colours.panel.gamma_multiply(0.8), (3.0, cx.colours.accent), egui::StrokeKind::Inside);
        painter.text(all.center(), Align2::CENTER_CENTER, "Let go to open", theme::strong(22.0), cx.colours.text);
    }
    let dropped = ctx.input(|input| Vec::from_iter(input.raw.dropped_files.iter().map(|file| file.path().to_owned())));
    if !dropped.is_empty() {
        cx.send(Command::OpenFiles(dropped));
    }
}
