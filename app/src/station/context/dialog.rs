//! What the station asks in front of everything else. One dialog shows at a time.

use std::any::Any;

use eframe::egui::Ui;

use super::{Cx, Envelope};
use crate::station::ui::{
    dialogs::{buttons, explain, typing_in},
    icons, widgets,
};

pub(crate) trait Dialog: Any + Send {
    /// With an empty title it has no heading, and stands near the top of the window.
    fn title(&self, cx: &Cx<'_>) -> String;

    fn width(&self) -> f32 {
        480.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>);

    /// Whether dropping files on the window answers it.
    fn closes_when_files_open(&self) -> bool {
        false
    }
}

/// A dialog that one line of text answers.
pub(crate) struct Question {
    pub(crate) title: &'static str,
    pub(crate) explanation: &'static str,
    pub(crate) field_name: &'static str,
    pub(crate) example: &'static str,
    pub(crate) button: &'static str,
    pub(crate) answer: String,
    /// What an answer leads to, or what is wrong with it.
    pub(crate) outcome: fn(&str) -> Result<Envelope, String>,
}

impl Dialog for Question {
    fn title(&self, _: &Cx<'_>) -> String {
        self.title.into()
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, self.explanation);
        let entered = typing_in(&widgets::text_field(ui, self.field_name, &mut self.answer, self.example));
        let outcome = (self.outcome)(self.answer.trim());
        let clicked = buttons(ui, |ui| {
            let button = ui.add_enabled_ui(outcome.is_ok(), |ui| widgets::primary(ui, icons::CHECK, self.button)).inner;
            if let Err(why) = &outcome {
                ui.label(widgets::muted(why).small());
            }
            button.clicked()
        });
        if let Ok(message) = outcome
            && (clicked || entered)
        {
            cx.finish_dialog(message);
        }
    }
}
