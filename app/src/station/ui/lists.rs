//! Lists of two-line rows, under headings that fold.

use std::ops::Range;

use eframe::egui::{Align2, Color32, FontId, Id, Label, Response, Role, ScrollArea, Sense, Ui, vec2};

use super::{icons, theme, widgets};
use crate::format;

pub(crate) const ROW: f32 = 40.0;

pub(crate) struct Entry<'a> {
    pub(crate) selected: bool,
    pub(crate) icon: &'a str,
    pub(crate) colour: Color32,
    pub(crate) name: &'a str,
    pub(crate) detail: String,
    pub(crate) detail_colour: Color32,
}

pub(crate) fn row(ui: &mut Ui, entry: Entry<'_>) -> Response {
    let colours = theme::palette(ui.ctx());
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::click());
    if entry.selected || response.hovered() {
        ui.painter().rect_filled(rect, 5, if entry.selected { colours.selected } else { colours.raised });
    }
    let icon_at = rect.left_center() + vec2(16.0, 0.0);
    ui.painter().text(icon_at, Align2::CENTER_CENTER, entry.icon, FontId::proportional(18.0), entry.colour);
    let (top, bottom) = rect.shrink2(vec2(0.0, 3.0)).with_min_x(rect.left() + 30.0).split_top_bottom_at_fraction(0.5);
    widgets::cell(ui, top.with_max_x(top.right() - 20.0), entry.name, &theme::strong(13.0), colours.text);
    widgets::cell(ui, bottom, &entry.detail, &theme::small(), entry.detail_colour);
    widgets::named(response, Role::Button, &format!("{}: {}", entry.name, entry.detail))
}

/// A title that folds its list away. Returns whether the list is open.
pub(crate) fn heading(ui: &mut Ui, title: &str, count: usize, open_at_first: bool) -> bool {
    let colours = theme::palette(ui.ctx());
    let id = Id::unique(("sidebar", title));
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 28.0), Sense::click());
    let clicked = response.clicked();
    let open = ui.data_mut(|data| {
        let open = data.get_temp_mut_or(id, open_at_first);
        *open ^= clicked;
        *open
    });
    let colour = if response.hovered() { colours.text } else { colours.muted };
    let words = format!("{} {title}", if open { icons::OPENED } else { icons::RIGHT });
    ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, words, theme::strong(12.0), colour);
    if count > 0 {
        let at = rect.right_center() - vec2(8.0, 0.0);
        ui.painter().text(at, Align2::RIGHT_CENTER, format::count(count as u64), theme::small(), colour);
    }
    widgets::named(response, Role::Button, &format!("{title} list"));
    open
}

/// Shows `count` rows, no more than `most` of them at once, or the text `empty` if there are none.
pub(crate) fn list(
    ui: &mut Ui,
    title: &str,
    count: usize,
    most: f32,
    empty: &str,
    rows: impl FnOnce(&mut Ui, Range<usize>),
) {
    if count == 0 {
        ui.add(Label::new(widgets::muted(empty).small()).wrap());
        return;
    }
    let area = ScrollArea::vertical().id_salt(title).max_height(most * (ROW + 2.0));
    area.min_scrolled_height((count as f32).min(most) * (ROW + 2.0)).show_rows(ui, ROW, count, rows);
}
