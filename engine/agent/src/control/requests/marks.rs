//! Requests about markers and named regions.

use std::path::PathBuf;

use muster_base::blocking;
use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, Exchanged, ListedMark, MarkFile, Result};

#[derive(Serialize, Deserialize)]
pub enum Marks {
    List,
    Import(PathBuf),
    Export(PathBuf),
}

/// Those that were listed, read or written.
#[derive(Serialize, Deserialize)]
pub struct MarksReply {
    pub marks: Vec<ListedMark>,
    pub added: usize,
    pub changed: usize,
    pub warnings: Vec<String>,
}

impl Request for Marks {
    type Reply = MarksReply;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let Exchanged { marks, added, changed, warnings } = match self {
            Self::List => Exchanged { marks: agent.0.knowledge.annotations(None).await?, ..Exchanged::default() },
            Self::Import(path) => agent.import_marks(blocking(move || MarkFile::read(&path)).await?).await?,
            Self::Export(path) => agent.export_marks(&path).await?,
        };
        Ok(MarksReply { marks: marks.iter().map(ListedMark::from).collect(), added, changed, warnings })
    }
}
