//! Finding a command by typing part of its name.

use eframe::egui::{Key, Modifiers, ScrollArea, Ui};

use super::chrome::PALETTE;
use crate::station::{
    context::{Cx, Dialog, MenuItem, WindowCommand},
    ui::{dialogs::typing_in, widgets},
};

#[derive(Default)]
pub(super) struct CommandPalette {
    typed: String,
    /// An index into the matches.
    highlighted: usize,
}

impl Dialog for CommandPalette {
    fn title(&self, _: &Cx<'_>) -> String {
        String::new()
    }

    fn width(&self) -> f32 {
        440.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let [up, down] =
            [Key::ArrowUp, Key::ArrowDown].map(|key| ui.input_mut(|it| it.consume_key(Modifiers::NONE, key)));
        let field = widgets::text_field(ui, "Command", &mut self.typed, "Type a command");
        let entered = typing_in(&field);
        let typed = self.typed.to_lowercase();
        let matches = |item: &&MenuItem| {
            let label = item.label.to_lowercase();
            item.id != Some(PALETTE) && typed.split_whitespace().all(|word| label.contains(word))
        };
        let mut found = Vec::from_iter(cx.menu.iter().filter(matches));
        found.sort_by_key(|item| !item.is_enabled());
        if found.is_empty() {
            ui.label(widgets::muted("No command has those words."));
            return;
        }
        let step = usize::from(down) + usize::from(up) * (found.len() - 1);
        self.highlighted = if field.changed() { 0 } else { (self.highlighted + step) % found.len() };
        ui.spacing_mut().item_spacing.y = 2.0;
        ScrollArea::vertical().max_height(350.0).min_scrolled_height(350.0).show(ui, |ui| {
            for (place, item) in found.into_iter().enumerate() {
                let row = item.row(ui, place == self.highlighted);
                if place == self.highlighted && (up || down || field.changed()) {
                    row.scroll_to_me(None);
                }
                if item.is_enabled() && (row.clicked() || entered && place == self.highlighted) {
                    cx.send(WindowCommand::CloseDialog);
                    item.run(cx);
                }
            }
        });
    }
}
