//! The parts that dialogs are made of.

use eframe::egui::{Label, Response, Ui};

use super::widgets;

pub(crate) fn explain(ui: &mut Ui, words: &str) {
    ui.add(Label::new(widgets::muted(words)).wrap());
}

/// The row at the bottom, from the right.
pub(crate) fn buttons<R>(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> R) -> R {
    ui.add_space(4.0);
    ui.horizontal(|ui| widgets::to_the_right(ui, add)).inner
}

/// Gives a field the keyboard unless something else has it. Returns whether Enter was pressed in it.
pub(crate) fn typing_in(field: &Response) -> bool {
    let entered = widgets::entered(field);
    if !entered && field.ctx.memory(|memory| memory.focused().is_none()) {
        field.request_focus();
    }
    entered
}
