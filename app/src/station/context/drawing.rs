//! What a feature is given while it draws.

use eframe::egui::{Color32, Response, Ui};
use muster_agent::Dataset;

use super::{Command, Envelope, Features, MenuItem, Selection, Shared, Slot, WindowCommand};
use crate::station::ui::{
    lists::{self, Entry},
    theme::Palette,
};

pub(crate) struct Cx<'a> {
    pub(crate) shared: &'a Shared,
    pub(crate) colours: &'static Palette,
    pub(crate) menu: &'a [MenuItem],
    pub(crate) features: Features<'a>,
    pub(crate) queue: &'a mut Vec<Envelope>,
}

impl Cx<'_> {
    /// It takes effect once the frame is drawn.
    pub(crate) fn send(&mut self, message: impl Into<Envelope>) {
        self.queue.push(message.into());
    }

    pub(crate) fn notify(&mut self, text: impl Into<String>) {
        self.send(WindowCommand::Notice(text.into()));
    }

    /// Closes the dialog that is showing, and sends what it has led to.
    pub(crate) fn finish_dialog(&mut self, message: impl Into<Envelope>) {
        self.send(WindowCommand::CloseDialog);
        self.send(message);
    }

    /// Lets each feature add its widgets here.
    pub(crate) fn fill(&mut self, slot: Slot<'_>, ui: &mut Ui) {
        for feature in self.features.iter() {
            feature.show_in(slot, ui, self);
        }
    }

    /// A row of a list that stands for something that can be selected.
    pub(crate) fn selectable_row(&mut self, ui: &mut Ui, selection: Selection, entry: Entry<'_>) -> Response {
        let response = lists::row(ui, Entry { selected: self.shared.selection == selection, ..entry });
        if response.clicked() {
            self.send(Command::Select(selection));
        }
        response
    }

    pub(crate) fn agent_colour(&self, id: &str) -> Color32 {
        let number = self.shared.agents.iter().position(|known| known == id);
        number.map_or(self.colours.muted, |number| self.colours.agents[number % self.colours.agents.len()])
    }

    pub(crate) fn name_colour(&self, name: &str) -> Color32 {
        let agent = self.shared.agents.iter().find(|id| self.shared.team.agent_name(id) == name);
        agent.map_or(self.colours.muted, |id| self.agent_colour(id))
    }

    /// The colour of the agent that made a dataset, or grey for reference data.
    pub(crate) fn dataset_colour(&self, dataset: &Dataset) -> Color32 {
        if self.shared.is_reference(dataset) {
            return self.colours.muted;
        }
        self.name_colour(dataset.created_by.as_deref().unwrap_or_default())
    }
}
