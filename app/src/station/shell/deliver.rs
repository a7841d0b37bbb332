//! Taking each queued message to whoever it is for.

use std::any::{Any, TypeId};

use super::{Station, chrome::Chrome, dialogs::OpenDialog};
use crate::station::context::{Envelope, Feature, Features, Update, WindowCommand};

impl Station {
    pub(super) fn deliver_all(&mut self, queue: Vec<Envelope>) {
        for message in queue {
            self.deliver(message);
        }
    }

    /// What the message leads to is delivered too, before any later message.
    pub(super) fn deliver(&mut self, message: Envelope) {
        let mut follow_ups = Vec::new();
        let mut cx = Update {
            shared: &mut self.shared,
            jobs: &mut self.jobs,
            features: Features::all(&self.features),
            queue: &mut follow_ups,
        };
        match message {
            Envelope::Team(team) => cx.set_team(*team),
            Envelope::Datasets(datasets) => cx.set_datasets(datasets),
            Envelope::Window(command) => self.apply(command),
            Envelope::Command(command) => {
                cx.apply(&command);
                self.chrome.on_command(&command);
                for index in 0..self.features.len() {
                    self.update(index, &mut follow_ups, |feature, cx| feature.on_command(&command, cx));
                }
            }
            Envelope::Change(change) => {
                for index in 0..self.features.len() {
                    self.update(index, &mut follow_ups, |feature, cx| feature.on_change(change, cx));
                }
            }
            Envelope::Private { owner, apply } if owner == TypeId::of::<Chrome>() => apply(&mut self.chrome, &mut cx),
            Envelope::Private { owner, apply } => {
                let index = self.features.iter().position(|feature| (feature.as_ref() as &dyn Any).type_id() == owner);
                debug_assert!(index.is_some(), "a message's owner is not in the list of features");
                if let Some(index) = index {
                    self.update(index, &mut follow_ups, |feature, cx| apply(feature, cx));
                }
            }
        }
        self.deliver_all(follow_ups);
    }

    fn update(
        &mut self,
        index: usize,
        queue: &mut Vec<Envelope>,
        change: impl FnOnce(&mut dyn Feature, &mut Update<'_>),
    ) {
        let (feature, features) = Features::split(&mut self.features, index);
        change(feature, &mut Update { shared: &mut self.shared, jobs: &mut self.jobs, features, queue });
    }

    fn apply(&mut self, command: WindowCommand) {
        let Chrome { layout, dialogs, notices, settings, .. } = &mut self.chrome;
        match command {
            WindowCommand::Reveal(view) => layout.reveal(view),
            WindowCommand::BringForward(view) => layout.bring_forward(view),
            WindowCommand::Offer(view) => layout.offer(view),
            WindowCommand::OpenDialog(dialog) => {
                settings.welcomed = true;
                dialogs.push_front(OpenDialog::Other(dialog));
            }
            WindowCommand::QueueDialog(dialog) => dialogs.push_back(OpenDialog::Other(dialog)),
            WindowCommand::CloseDialog => {
                settings.welcomed = true;
                dialogs.pop_front();
            }
            WindowCommand::Notice(text) => notices.add(text, false),
            WindowCommand::Alarm(text) => notices.add(text, true),
            WindowCommand::Dismiss(text) => notices.dismiss(|each| *each == text),
            WindowCommand::ShowProgress(job) => notices.jobs.push(job),
            WindowCommand::Restart(change) => self.begin_restart(change),
        }
    }
}
