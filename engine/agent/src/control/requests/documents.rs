//! Requests about documents and their history.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Report, Request};
use crate::{Agent, DeltaText, DocumentStatus, Edit, Error, LogEntry, Result};

async fn status_of(agent: &Agent, name: &str) -> Result<DocumentStatus> {
    agent.status().await?.documents.into_iter().find(|document| document.name == name).ok_or(Error::Stopped)
}

#[derive(Serialize, Deserialize)]
pub struct Update {
    pub doc: String,
    pub sparql: String,
}

impl Request for Update {
    type Reply = Edit;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.queries.update(&self.doc, &self.sparql, None).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DocCreate {
    pub name: String,
    pub private: bool,
}

impl Request for DocCreate {
    type Reply = DocumentStatus;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.0.knowledge.create_document(&self.name, self.private).await?;
        status_of(agent, &self.name).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DocSubscribe {
    pub name: String,
    pub subscribed: bool,
}

impl Request for DocSubscribe {
    type Reply = DocumentStatus;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.set_subscribed(&self.name, self.subscribed).await?;
        status_of(agent, &self.name).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DocImport {
    pub name: String,
    pub path: PathBuf,
    pub replace: bool,
}

impl Request for DocImport {
    type Reply = Edit;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.import_document(&self.name, &self.path, self.replace).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DocExport {
    pub name: String,
    pub path: PathBuf,
}

#[derive(Serialize, Deserialize)]
pub struct DocExported {
    pub triples: usize,
}

impl Request for DocExport {
    type Reply = DocExported;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        Ok(DocExported { triples: agent.0.knowledge.export_document(&self.name, &self.path).await? })
    }
}

/// The newest revision comes first.
#[derive(Serialize, Deserialize)]
pub struct DocLog {
    pub name: String,
}

impl Request for DocLog {
    type Reply = Vec<LogEntry>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        let log = agent.log(&self.name, 0).await?;
        Ok(log.published.into_iter().chain(log.local).rev().collect())
    }
}

#[derive(Serialize, Deserialize)]
pub struct Chronicle {
    pub since: Option<jiff::Timestamp>,
}

impl Request for Chronicle {
    type Reply = Vec<crate::ChronicleEntry>;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.chronicle(self.since).await
    }
}

#[derive(Serialize, Deserialize)]
pub struct DocShow {
    pub revision: String,
    pub parent: usize,
}

impl Request for DocShow {
    type Reply = DeltaText;

    async fn run(self, agent: &Agent, _: Report<'_>) -> Result<Self::Reply> {
        agent.delta(&self.revision, self.parent).await
    }
}
