//! What a feature is given between frames, when state may change.

use std::sync::Arc;

use serde::{Serialize, de::DeserializeOwned};

use super::{
    Catalogue, Change, Command, Envelope, Features, Jobs, Selection, Shared, TeamSnapshot, View, WindowCommand,
};

pub(crate) struct Update<'a> {
    pub(crate) shared: &'a mut Shared,
    pub(crate) jobs: &'a mut Jobs,
    pub(crate) features: Features<'a>,
    pub(crate) queue: &'a mut Vec<Envelope>,
}

impl Update<'_> {
    /// It is delivered straight after the message that is being applied.
    pub(crate) fn send(&mut self, message: impl Into<Envelope>) {
        self.queue.push(message.into());
    }

    pub(crate) fn announce(&mut self, change: Change) {
        self.send(Envelope::Change(change));
    }

    pub(crate) fn notify(&mut self, text: impl Into<String>) {
        self.send(WindowCommand::Notice(text.into()));
    }

    pub(crate) fn alarm(&mut self, text: String) {
        self.send(WindowCommand::Alarm(text));
    }

    pub(crate) fn reveal(&mut self, view: View) {
        self.send(WindowCommand::Reveal(view));
    }

    pub(crate) fn select(&mut self, selection: Selection) {
        if selection != self.shared.selection {
            self.shared.selection = selection;
            self.announce(Change::Selection);
        }
    }

    /// Does what a command asks of the shared state. The features hear it afterwards.
    pub(crate) fn apply(&mut self, command: &Command) {
        match command {
            Command::Select(selection) => self.select(selection.clone()),
            Command::LookBack(past) => self.shared.past.clone_from(past),
            _ => {}
        }
    }

    pub(crate) fn set_team(&mut self, team: TeamSnapshot) {
        for peer in team.members() {
            if !self.shared.agents.contains(&peer.id) {
                self.shared.agents.push(peer.id.clone());
            }
        }
        self.shared.team = team;
        self.announce(Change::Team);
    }

    pub(crate) fn set_datasets(&mut self, datasets: Arc<Catalogue>) {
        self.jobs.discard(std::mem::replace(&mut self.shared.datasets, datasets));
        self.announce(Change::Datasets);
    }

    /// Reads one of the feature's own settings.
    pub(crate) fn setting<T: DeserializeOwned + Default>(&mut self, key: &str) -> T {
        let Some(value) = self.shared.preferences.by_key.get(key) else { return T::default() };
        serde_json::from_value(value.clone()).unwrap_or_else(|error| {
            self.alarm(format!("The station's setting “{key}” is damaged ({error}), so it is not used"));
            T::default()
        })
    }

    pub(crate) fn set_setting(&mut self, key: &str, value: &impl Serialize) {
        match serde_json::to_value(value) {
            Ok(value) => {
                self.shared.preferences.by_key.insert(key.to_owned(), value);
            }
            Err(error) => self.alarm(format!("The station's setting “{key}” is not saved: {error}")),
        }
    }
}
