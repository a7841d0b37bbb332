//! Reading a document's history.

use std::collections::HashMap;

use muster_base::{Error, Remedy, Result, blocking, clock};
use muster_proto::{
    DocName,
    history::{Header, Past, in_batches},
};
use muster_store::StoreArchive;
use serde::{Deserialize, Serialize};

use crate::{
    Knowledge,
    documents::{doc_name, unknown},
    rdf::Index,
};

const MIN_HASH_DIGITS: usize = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LogEntry {
    pub hash: String,
    /// One for an edit, several for a merge, and none for the null root.
    pub parents: Vec<String>,
    /// The author's name. The root has none.
    pub author: Option<String>,
    pub author_id: Option<String>,
    /// RFC 3339, by the author's clock, which may be wrong.
    pub time: Option<String>,
    pub inserted: usize,
    pub removed: usize,
    /// Not published yet.
    pub local: bool,
}

/// Revisions with parents before their children.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Log {
    /// This list only ever grows at its end.
    pub published: Vec<LogEntry>,
    pub local: Vec<LogEntry>,
}

/// What a revision changes against one of its parents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeltaText {
    pub document: String,
    pub revision: String,
    pub parent: Option<String>,
    pub inserted: usize,
    pub removed: usize,
    /// `DELETE DATA` and `INSERT DATA`.
    pub sparql: String,
}

impl Knowledge {
    /// A document's revisions, leaving out the first `skip` published ones.
    pub async fn log(&self, doc: &str, skip: usize) -> Result<Log> {
        let doc = doc_name(doc)?;
        let read = self.call(move |node, _| {
            let document = node.replicas().get(&doc).ok_or_else(|| unknown(&doc))?.document();
            let local = Vec::from_iter(document.local().iter().map(|revision| revision.header()));
            Ok::<_, Error>((Vec::from_iter(document.published(skip)), local))
        });
        let ((published, local), names) = (read.await??, self.names().await?);
        blocking(move || {
            let mut ids = HashMap::new();
            let mut entry = |Header { summary, parents }, local| {
                let signed = Some(summary).filter(|_| !parents.is_empty());
                let author = signed.map(|it| *ids.entry(it.author).or_insert_with(|| it.author.id()));
                LogEntry {
                    hash: summary.hash.to_string(),
                    parents: parents.iter().map(ToString::to_string).collect(),
                    author: author.map(|id| names.of(id)),
                    author_id: author.map(|id| id.to_string()),
                    time: signed.and_then(|it| clock::rfc3339(it.unix_ms)),
                    inserted: summary.inserted as usize,
                    removed: summary.removed as usize,
                    local,
                }
            };
            Ok(Log {
                published: published.into_iter().map(|revision| entry(revision, false)).collect(),
                local: local.into_iter().map(|revision| entry(revision, true)).collect(),
            })
        })
        .await
    }

    /// A revision's delta against its parent number `parent`, counted from 0.
    pub async fn delta(&self, revision: &str, parent: usize) -> Result<DeltaText> {
        let (past, archive) = (self.past(revision).await?, self.store.archive());
        blocking(move || {
            let Header { summary, parents } = past.header();
            if parent >= parents.len().max(1) {
                return Err(Error::refused(format_args!("that revision has only {} parent(s)", parents.len())));
            }
            let delta = past.delta(&archive, parent).map_err(StoreArchive::failed)?.unwrap_or_default();
            Ok(DeltaText {
                revision: summary.hash.to_string(),
                document: past.doc().to_string(),
                parent: parents.get(parent).map(ToString::to_string),
                inserted: delta.inserted().len(),
                removed: delta.removed().len(),
                sparql: delta.to_string(),
            })
        })
        .await
    }

    /// The index, with one document as it was at a revision if one is named. That takes a while, and a thread that may block.
    pub(crate) async fn index_at(&self, revision: Option<&str>) -> Result<impl FnOnce() -> Result<Index> + use<>> {
        let past = if let Some(revision) = revision { Some(self.past(revision).await?) } else { None };
        let (mut index, archive) = (self.index(), self.store.archive());
        Ok(move || {
            if let Some(past) = past {
                index.rewind(past.doc(), past.triples(&archive).map_err(StoreArchive::failed)?);
            }
            Ok(index)
        })
    }

    /// The first edit of a document that inserts a triple which `is_meant`.
    pub(crate) async fn first_insertion(
        &self,
        doc: DocName,
        is_meant: impl Fn(&str) -> bool,
    ) -> Result<Option<String>> {
        let name = doc.clone();
        let edits = self.call(move |node, _| {
            let document = node.replicas().get(&name)?.document();
            let all = document.published(1).chain(document.local().iter().map(|revision| revision.header()));
            Some(Vec::from_iter(all.map(|header| header.summary).filter(|summary| summary.inserted > 0)))
        });
        let edits = edits.await?.unwrap_or_default();
        for batch in Vec::from_iter(in_batches(&edits, |edit| edit.bytes as usize)) {
            let read = self.store.read_revisions(&doc, &Vec::from_iter(batch.iter().map(|edit| edit.hash))).await?;
            if let Some(first) = read.iter().find(|it| it.delta().inserted().iter().any(|it| is_meant(it.as_str()))) {
                return Ok(Some(first.hash().to_string()));
            }
        }
        Ok(None)
    }

    /// Finds a revision, in any document, by its hash or the start of it.
    async fn past(&self, revision: &str) -> Result<Past> {
        let digits: Option<Vec<u32>> = revision.trim().chars().map(|c| c.to_digit(16)).collect();
        let digits = digits.filter(|digits| (MIN_HASH_DIGITS..=128).contains(&digits.len())).ok_or_else(|| {
            Error::refused(format_args!(
                "{revision:?} is not a revision: give {MIN_HASH_DIGITS} or more digits of its hash"
            ))
        })?;
        let found = self.call(move |node, _| {
            let fits = |hash: &[u8; 64]| {
                hash.iter().flat_map(|byte| [byte >> 4, byte & 15]).zip(&digits).all(|(a, b)| u32::from(a) == *b)
            };
            let documents = node.replicas().values().map(|replica| replica.document());
            let hits = documents
                .flat_map(|document| document.hashes().filter(|hash| fits(&hash.0)).map(move |hash| (document, hash)));
            Vec::from_iter(hits.take(2).filter_map(|(document, hash)| document.past(hash)))
        });
        let mut found = found.await?;
        match (found.pop(), found.is_empty()) {
            (Some(only), true) => Ok(only),
            (Some(_), false) => {
                Err(Error::refused(format_args!("several revisions start with {revision}; give more digits")))
            }
            (None, _) => {
                Err(Error::refused(format_args!("there is no revision {revision} here")).with(Remedy::ListRevisions))
            }
        }
    }
}
