//! How a feature asks for a file, and how it recognises its own among those that are opened.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use muster_agent::Source;

use super::{Command, Envelope, Message, Shared};

/// Makes the message that acts on the path that the operator has chosen.
pub(crate) type OnPath = Arc<dyn Fn(PathBuf) -> Envelope + Send + Sync>;

#[derive(Clone)]
pub(crate) struct SaveRequest {
    pub(crate) title: &'static str,
    /// Stands for the file's name until one is typed.
    pub(crate) name: String,
    /// In lower case, a format is its extension.
    pub(crate) formats: &'static [&'static str],
    /// Says what will be saved.
    pub(crate) explanation: Option<fn(&Shared) -> String>,
    /// Whether to offer to replace a file that exists. If not, `write` must refuse such a file by itself.
    pub(crate) may_replace: bool,
    pub(crate) write: OnPath,
}

impl SaveRequest {
    pub(crate) fn new<M: Message>(
        title: &'static str,
        name: &str,
        formats: &'static [&'static str],
        write: impl Fn(PathBuf) -> M + Send + Sync + 'static,
    ) -> Self {
        let write = Arc::new(move |path| write(path).into());
        Self { title, name: name.into(), formats, explanation: None, may_replace: true, write }
    }
}

impl From<SaveRequest> for Envelope {
    fn from(request: SaveRequest) -> Self {
        Command::AskWhereToSave(request).into()
    }
}

/// Gives `None` for a file that is not the feature's. It runs in the background, and may block.
///
/// It is offered only files that are no cloud, photo or recording: those named like regions or base maps, and unknown ones.
pub(crate) type FileReader = fn(&Path, &Source) -> Option<anyhow::Result<Opened>>;

/// What becomes of a file that a feature has recognised.
pub(crate) enum Opened {
    Send(Envelope),
    /// The agent imports it, as it does any file that no feature recognises.
    Import,
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
