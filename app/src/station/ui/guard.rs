//! Keeping a fault in one view from taking the station down.

use std::panic::{AssertUnwindSafe, catch_unwind};

use eframe::egui::{Id, Ui};

use super::{icons, widgets};

/// Draws a view. If that panics, a message stands in for the view until the operator tries again.
pub fn guarded(ui: &mut Ui, name: &str, view: impl FnOnce(&mut Ui)) {
    let id = Id::unique(("broken view", name));
    let Some(cause) = ui.data(|data| data.get_temp::<String>(id)) else {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| view(ui))) {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            ui.data_mut(|data| data.insert_temp(id, cause.unwrap_or("an internal error").to_owned()));
            ui.ctx().request_repaint();
        }
        return;
    };
    let next = format!("The rest of the station goes on, and no data is lost. The cause: {cause}");
    widgets::empty(ui, icons::WARNING, &format!("{name} has stopped"), &next);
    if ui.vertical_centered(|ui| widgets::button(ui, icons::SYNC, "Try again")).inner.clicked() {
        ui.data_mut(|data| data.remove::<String>(id));
    }
}
