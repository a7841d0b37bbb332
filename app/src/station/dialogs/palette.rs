//! Finding a command by typing part of its name.

use eframe::egui::{Key, Modifiers, ScrollArea, Ui};

use super::{finish, typing_in};
use crate::station::{
    actions::{self, Action},
    model::Cx,
    widgets,
};

#[derive(Default)]
pub(in crate::station) struct Palette {
    typed: String,
    /// A place among the matches.
    lit: usize,
}

impl Palette {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let [up, down] =
            [Key::ArrowUp, Key::ArrowDown].map(|key| ui.input_mut(|it| it.consume_key(Modifiers::NONE, key)));
        let field = widgets::text_field(ui, "Command", &mut self.typed, "Type a command");
        let (entered, typed, model) = (typing_in(&field), self.typed.to_lowercase(), cx.model);
        let matches = |action: &Action| {
            let label = action.icon_and_label(model).1.to_lowercase();
            *action != Action::Palette && typed.split_whitespace().all(|word| label.contains(word))
        };
        let mut found = Vec::from_iter(actions::all().filter(matches));
        found.sort_by_key(|action| action.command(model).is_none());
        if found.is_empty() {
            return drop(ui.label(widgets::muted("No command has those words.")));
        }
        let step = usize::from(down) + usize::from(up) * (found.len() - 1);
        self.lit = if field.changed() { 0 } else { (self.lit + step) % found.len() };
        ui.spacing_mut().item_spacing.y = 2.0;
        ScrollArea::vertical().max_height(350.0).min_scrolled_height(350.0).show(ui, |ui| {
            for (place, action) in found.into_iter().enumerate() {
                let row = actions::row(ui, model, action, place == self.lit);
                if place == self.lit && (up || down || field.changed()) {
                    row.scroll_to_me(None);
                }
                if let Some(command) = action.command(model).filter(|_| row.clicked() || entered && place == self.lit) {
                    finish(cx, command);
                }
            }
        });
    }
}
