//! Reading a document's history.

use std::{collections::HashMap, sync::Arc};

use muster_base::{Error, Remedy, Result, blocking, clock};
use muster_proto::{
    DocName,
    history::{Past, Revision, root_hash},
};
use serde::{Deserialize, Serialize};

use crate::{
    Knowledge,
    documents::{doc_name, unknown},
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
        let root = root_hash(&doc).to_string();
        let read = self.call(move |node, _| {
            let document = node.replicas().get(&doc).ok_or_else(|| unknown(&doc))?.document();
            Ok::<_, Error>((Vec::from_iter(document.published(skip).map(|r| r.cloned())), document.local().to_vec()))
        });
        let ((published, local), names) = (read.await??, self.names().await?);
        blocking(move || {
            let mut ids = HashMap::new();
            let mut entry = |revision: Option<Arc<Revision>>, local| {
                let author = revision.as_ref().map(|r| *ids.entry(r.author()).or_insert_with(|| r.author().id()));
                LogEntry {
                    hash: revision.as_ref().map_or_else(|| root.clone(), |r| r.hash().to_string()),
                    parents: revision.iter().flat_map(|r| r.parents()).map(ToString::to_string).collect(),
                    author: author.map(|id| names.of(id)),
                    author_id: author.map(|id| id.to_string()),
                    time: revision.as_ref().and_then(|r| clock::rfc3339(r.unix_ms())),
                    inserted: revision.as_ref().map_or(0, |r| r.delta().inserted().len()),
                    removed: revision.as_ref().map_or(0, |r| r.delta().removed().len()),
                    local,
                }
            };
            Ok(Log {
                published: published.into_iter().map(|revision| entry(revision, false)).collect(),
                local: local.into_iter().map(|revision| entry(Some(revision), true)).collect(),
            })
        })
        .await
    }

    /// A revision's delta against its parent number `parent`, counted from 0.
    pub async fn delta(&self, revision: &str, parent: usize) -> Result<DeltaText> {
        let (doc, past) = self.past(revision).await?;
        blocking(move || {
            let parents = past.revision().map_or(&[][..], |revision| revision.parents());
            if parent >= parents.len().max(1) {
                return Err(Error::refused(format_args!("that revision has only {} parent(s)", parents.len())));
            }
            let delta = past.delta(parent).unwrap_or_default();
            Ok(DeltaText {
                revision: past.revision().map_or_else(|| root_hash(&doc), |revision| revision.hash()).to_string(),
                document: doc.to_string(),
                parent: parents.get(parent).map(ToString::to_string),
                inserted: delta.inserted().len(),
                removed: delta.removed().len(),
                sparql: delta.to_string(),
            })
        })
        .await
    }

    /// Finds a revision, in any document, by its hash or the start of it.
    pub(crate) async fn past(&self, revision: &str) -> Result<(DocName, Past)> {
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
            Vec::from_iter(
                hits.take(2).filter_map(|(document, hash)| Some((document.name().clone(), document.past(hash)?))),
            )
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
