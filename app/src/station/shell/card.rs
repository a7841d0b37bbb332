//! The card, which floats over the views with the selection's details.

use eframe::egui::{self, Area, Id, Order, Rect, ScrollArea, UiBuilder, pos2, vec2};

use crate::station::{
    context::{Command, Cx, Selection},
    ui::{guard::guarded, icons, widgets},
};

const MARGIN: f32 = 12.0;
/// It leaves the views' toolbars in sight.
pub(super) const DROP: f32 = 48.0;

/// Returns where it is. With nothing to show, it takes no room.
pub(super) fn show(ctx: &egui::Context, cx: &mut Cx<'_>, room: Rect, width: f32) -> Option<Rect> {
    if cx.shared.selection == Selection::Nothing {
        return None;
    }
    let (width, corner) = (width.min(room.width() - 16.0), pos2(room.right() - 8.0, room.top() + DROP));
    let area = Area::new(Id::unique("card")).order(Order::Middle).fade_in(false).constrain(false);
    let shown = area.fixed_pos(corner - vec2(width, 0.0)).show(ctx, |ui| {
        ui.set_max_size(vec2(width, (room.height() - DROP - 8.0).max(64.0)));
        let mut frame = widgets::floating(ctx).inner_margin(MARGIN).begin(ui);
        let mut has_details = false;
        guarded(&mut frame.content_ui, "The card", |ui| {
            let selection = std::mem::discriminant(&cx.shared.selection);
            ScrollArea::vertical().id_salt(selection).auto_shrink([false, true]).show(ui, |ui| {
                has_details = cx.features.iter().any(|feature| feature.inspect(ui, cx).is_some());
            });
        });
        let rect = has_details.then(|| frame.end(ui).rect)?;
        // On the corner, where it covers none of the details.
        let button = Rect::from_center_size(rect.right_top() + vec2(-8.0, 4.0), vec2(24.0, 24.0));
        let mut ui = ui.new_child(UiBuilder::new().max_rect(button));
        ui.spacing_mut().button_padding = vec2(5.0, 2.0);
        let looks = &mut ui.visuals_mut().widgets;
        for look in [&mut looks.inactive, &mut looks.hovered, &mut looks.active] {
            (look.corner_radius, look.bg_stroke) = (12.into(), (1.0, cx.colours.line).into());
        }
        if widgets::icon_button(&mut ui, icons::CANCEL, "Put the card away").clicked() {
            cx.send(Command::Select(Selection::Nothing));
        }
        Some(rect)
    });
    shown.inner
}
