//! The Tasks view: the list of tasks, and beside it a draft, a proposal or a task that has been approved.

use eframe::egui::{Align, Layout, Rect, ScrollArea, Ui, UiBuilder};

use super::{
    board::{Board, Shown},
    commands::TaskCommand,
    editor, progress, rows,
};
use crate::{
    format,
    station::{
        context::Cx,
        ui::{
            icons,
            lists::{self, Entry},
        },
    },
};

const LIST_WIDTH: f32 = 176.0;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board) {
    let all = ui.available_rect_before_wrap();
    let (left, right) = all.split_left_right_at_x(all.left() + LIST_WIDTH);
    let mut part = |name: &str, rect: Rect| {
        let mut part = ui.new_child(UiBuilder::new().id_salt(name).max_rect(rect).layout(Layout::top_down(Align::Min)));
        part.shrink_clip_rect(rect.expand(2.0));
        part
    };
    let mut left_ui = part("list", left);
    let mut right_ui = part("tree", right.with_min_x(right.left() + 16.0));
    list(&mut left_ui, cx, board);
    match (&board.shown, board.shown_task(), &board.proposal) {
        (_, Some(task), _) => progress::task(&mut right_ui, cx, board, task),
        (Shown::Draft, _, Some(proposal)) => progress::proposal(&mut right_ui, cx, board, proposal),
        _ => editor::show(&mut right_ui, cx, board),
    }
    ui.painter().vline(left.right() + 8.0, all.y_range(), (1.0, cx.colours.line));
    ui.advance_cursor_after_rect(all);
}

fn list(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board) {
    let colours = cx.colours;
    ui.spacing_mut().item_spacing.y = 2.0;
    ScrollArea::vertical().auto_shrink(false).show_rows(ui, lists::ROW, board.tasks.len() + 1, |ui, rows| {
        for row in rows {
            let (shown, (icon, colour), name, detail) = match board.tasks.iter().rev().nth(row.wrapping_sub(1)) {
                Some(task) => {
                    let shown = Shown::Task(task.id.clone());
                    (
                        shown,
                        rows::icon_and_colour(task.state, colours),
                        task.label.as_str(),
                        format::task_state(task.state),
                    )
                }
                None => {
                    let detail = match &board.proposal {
                        Some(proposal) if proposal.feasible => "Awaits approval",
                        Some(_) => "Cannot be done as it is",
                        None => "Build a task",
                    };
                    (Shown::Draft, (icons::DRAFT, colours.muted), "Draft", detail)
                }
            };
            let selected = board.shown == shown;
            let entry = Entry { selected, icon, colour, name, detail: detail.into(), detail_colour: colours.muted };
            if lists::row(ui, entry).clicked() {
                cx.send(TaskCommand::Show(shown));
            }
        }
    });
}
