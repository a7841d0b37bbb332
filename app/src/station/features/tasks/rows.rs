//! One node of a tree as a row, and the look of each kind and state.

use eframe::egui::{Color32, FontId, Rect, Response, Role, Sense, Ui, vec2};
use muster_agent::TaskState;

use crate::station::{
    context::{Command, Cx, Selection},
    ui::{icons, theme::Palette, widgets},
};

pub(super) const ROW: f32 = 23.0;
pub(super) const INDENT: f32 = 18.0;
/// The widths of the cells on the right: who, how long, and the state or the battery.
const CELLS: [f32; 3] = [112.0, 56.0, 132.0];

pub(super) fn icon(name: &str) -> &'static str {
    match name {
        "seq" => icons::SEQUENCE,
        "conc" => icons::CONCURRENT,
        "test-if" => icons::QUESTION,
        "take-off" => icons::TAKE_OFF,
        "move-to" => icons::PIN,
        "search-area" => icons::PATH,
        "land" => icons::LAND,
        "send" => icons::UPLOAD,
        "receive" | "fetch" => icons::DOWNLOAD,
        "cover-region" => icons::TARGET,
        _ => icons::PENDING,
    }
}

pub(super) fn icon_and_colour(state: TaskState, colours: &Palette) -> (&'static str, Color32) {
    match state {
        TaskState::Running => (icons::PLAY, colours.accent),
        TaskState::Paused => (icons::PAUSE, colours.warning),
        TaskState::OutOfContact => (icons::NO_SIGNAL, colours.warning),
        TaskState::Succeeded => (icons::CHECK, colours.good),
        TaskState::Failed => (icons::FAILED, colours.bad),
        TaskState::Aborted => (icons::STOP, colours.warning),
        TaskState::Skipped => (icons::SKIPPED, colours.muted),
        _ => (icons::PENDING, colours.muted),
    }
}

pub(super) struct NodeRow<'a> {
    pub(super) uuid: &'a str,
    pub(super) depth: usize,
    pub(super) icon: &'a str,
    pub(super) label: &'a str,
    pub(super) colour: Color32,
    /// Follows the label, as far as there is room.
    pub(super) aside: String,
    pub(super) cells: [(String, Color32); 3],
}

/// A click selects the node.
pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, row: &NodeRow<'_>, sense: Sense) -> Response {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
    let response = ui.interact(rect, ui.scope_id().with(row.uuid), sense);
    let selection = Selection::Node(row.uuid.to_owned());
    if ui.is_rect_visible(rect) {
        if cx.shared.selection == selection || response.hovered() {
            ui.painter().rect_filled(
                rect,
                4,
                if cx.shared.selection == selection { cx.colours.selected } else { cx.colours.raised },
            );
        }
        for level in 0..row.depth {
            ui.painter().vline(rect.left() + 11.0 + INDENT * level as f32, rect.y_range(), (1.0, cx.colours.line));
        }
        let font = FontId::proportional(13.0);
        let mut left = rect.right() - CELLS.iter().sum::<f32>();
        let words = Rect::from_x_y_ranges(rect.left() + INDENT * row.depth as f32..=left, rect.y_range());
        let label = widgets::cell(ui, words, &format!("{}  {}", row.icon, row.label), &font, row.colour);
        widgets::cell(ui, words.with_min_x(label.right() + 4.0), &row.aside, &font, cx.colours.muted);
        for ((text, colour), width) in row.cells.iter().zip(CELLS) {
            widgets::cell(ui, Rect::from_x_y_ranges(left..=left + width, rect.y_range()), text, &font, *colour);
            left += width;
        }
    }
    if response.clicked() {
        cx.send(Command::Select(selection));
    }
    let plain = |text: &str| text.trim_start_matches(|c: char| !c.is_alphanumeric()).to_owned();
    let texts = [&row.aside].into_iter().chain(row.cells.iter().map(|cell| &cell.0)).filter(|text| !text.is_empty());
    let name = texts.fold(format!("Node: {}", row.label), |name, text| format!("{name}, {}", plain(text)));
    widgets::named(response, Role::Button, &name)
}
