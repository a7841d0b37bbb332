//! Dividing the window into bars, side panels and views.

use eframe::egui::{self, Align2, CentralPanel, Frame, LayerId, Margin, Order, Panel, ScrollArea, Ui};

use super::{Station, bars, menus};
use crate::station::{
    context::{Command, Cx, Envelope, Features, Slot, View},
    ui::{guard::guarded, lists, theme, widgets},
};

impl Station {
    /// Returns the widths of the two side panels.
    pub(super) fn draw(&mut self, ui: &mut Ui, queue: &mut Vec<Envelope>) -> [f32; 2] {
        let ctx = ui.ctx().clone();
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
        let [left, right] = chrome.settings.sides;
        let left = Panel::left("team").frame(frame(8, 4)).default_size(left).size_range(176.0..=360.0);
        let left = left.show(ui, |ui| guarded(ui, "The list", |ui| sidebar(ui, cx)));
        let right = Panel::right("inspector").frame(frame(12, 4)).default_size(right).size_range(200.0..=640.0);
        let right = right.show(ui, |ui| guarded(ui, "The inspector", |ui| inspector(ui, cx)));
        cx.fill(Slot::AroundViews, ui);

        let mut show_view = |view: View, ui: &mut Ui| {
            let Some(index) = features.iter().position(|feature| feature.view() == Some(view)) else { return };
            let (feature, features) = Features::split(features, index);
            feature.show_view(ui, &mut Cx { shared, colours, menu: &menu, features, queue });
        };
        let pressed = CentralPanel::no_frame().show(ui, |ui| chrome.layout.show(ui, &mut show_view)).inner;

        let cx = &mut Cx { shared, colours, menu: &menu, features: Features::all(features), queue };
        if let Some(command) = pressed {
            cx.send(command);
        }
        chrome.notices.show(&ctx, cx);
        if let Some(dialog) = chrome.dialogs.front_mut() {
            dialog.show(&ctx, cx, &chrome.notices);
        }
        dropping(&ctx, cx);
        [left.response.rect.width(), right.response.rect.width()]
    }
}

fn sidebar(ui: &mut Ui, cx: &mut Cx<'_>) {
    let rows = (ui.available_height() / (lists::ROW + 2.0)).floor();
    ui.spacing_mut().item_spacing.y = 2.0;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| cx.fill(Slot::Sidebar { rows }, ui));
}

fn inspector(ui: &mut Ui, cx: &mut Cx<'_>) {
    widgets::section(ui, "Inspector");
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        if !cx.features.iter().any(|feature| feature.inspect(ui, cx).is_some()) {
            cx.fill(Slot::NothingSelected, ui);
        }
    });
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
