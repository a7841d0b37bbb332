//! The one queue through which state changes. Views and jobs add to it, and the shell delivers it between frames.

use std::{
    any::{Any, TypeId},
    sync::Arc,
};

use super::{Catalogue, Change, Command, TeamSnapshot, Update, WindowCommand};

/// A command or a job's result that only its owner understands.
pub(crate) trait Message: Send + 'static {
    /// The feature that it is delivered to.
    type Owner: Any;

    fn apply(self, owner: &mut Self::Owner, cx: &mut Update<'_>);
}

type Apply = Box<dyn FnOnce(&mut dyn Any, &mut Update<'_>) + Send>;

/// Anything that can be queued.
pub(crate) enum Envelope {
    Command(Command),
    Window(WindowCommand),
    Change(Change),
    Team(Box<TeamSnapshot>),
    Datasets(Arc<Catalogue>),
    /// A [`Message`], with the type of its owner.
    Private {
        owner: TypeId,
        apply: Apply,
    },
}

impl<M: Message> From<M> for Envelope {
    fn from(message: M) -> Self {
        let apply: Apply = Box::new(|owner, cx| {
            if let Some(owner) = owner.downcast_mut() {
                message.apply(owner, cx);
            }
        });
        Self::Private { owner: TypeId::of::<M::Owner>(), apply }
    }
}

impl From<Command> for Envelope {
    fn from(command: Command) -> Self {
        Self::Command(command)
    }
}

impl From<WindowCommand> for Envelope {
    fn from(command: WindowCommand) -> Self {
        Self::Window(command)
    }
}
