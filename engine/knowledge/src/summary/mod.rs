//! Saying in plain words what a revision did.
//!
//! Each layer of the engine describes the subjects that it gives meaning to. What none of them takes is counted.

mod chronicle;
mod plain;
mod reading;
mod team;

use std::{collections::HashMap, sync::Arc};

pub use chronicle::{ChronicleEntry, Moment};
use muster_base::{Error, Result, blocking};
use muster_proto::{
    DocName, RevisionHash,
    history::{Document, Header, Revision, Summary, in_batches},
    members::Roll,
};
use muster_spatial::text::{counted, listed};
pub use reading::{Changed, Reading, quoted};

use crate::{Knowledge, Names, annotations, doc_name, documents::unknown, rdf::Index};

/// A larger revision is not read, and only its triples are counted.
const MOST_READ_BYTES: u32 = 8 << 20;

/// The words of the layers above this one.
pub type Describe = Arc<dyn Fn(&mut Reading<'_>) + Send + Sync>;

/// What memory knows of a revision.
struct Subject {
    summary: Summary,
    /// Those of a merge's parents.
    merged: Vec<Summary>,
    is_root: bool,
    held: Option<Arc<Revision>>,
}

impl Subject {
    fn of(document: &Document, Header { summary, parents }: Header) -> Self {
        let merged = parents.iter().filter(|_| parents.len() > 1).filter_map(|parent| document.header(parent));
        Self {
            merged: merged.map(|parent| parent.summary).collect(),
            is_root: parents.is_empty(),
            held: document.held(&summary.hash).cloned(),
            summary,
        }
    }

    fn bytes_to_read(&self) -> u32 {
        let is_wanted = self.held.is_none() && self.summary.is_edit() && self.summary.bytes <= MOST_READ_BYTES;
        if is_wanted { self.summary.bytes } else { 0 }
    }
}

/// All that words are made from, as it is now.
struct Teller {
    index: Index,
    names: Names,
    roll: Arc<Roll>,
    describe: Describe,
}

impl Teller {
    fn tell(&self, doc: &DocName, subject: &Subject, revision: Option<&Revision>) -> String {
        let name = |summary: &Summary| self.names.of(summary.author.id());
        let deeds = match revision.filter(|_| subject.summary.bytes <= MOST_READ_BYTES) {
            _ if subject.is_root => return format!("{} was empty", quoted(doc.as_str())),
            _ if !subject.merged.is_empty() => {
                let authors = Vec::from_iter(std::collections::BTreeSet::from_iter(subject.merged.iter().map(name)));
                let authors = if authors.len() > 4 { counted(authors.len(), "agent") } else { listed(&authors) };
                let how = if subject.merged.iter().all(Summary::is_edit) { "edited" } else { "edited or merged" };
                format!("merged {} branches of {}, last {how} by {authors}", subject.merged.len(), quoted(doc.as_str()))
            }
            None => plain::counts(doc, [subject.summary.inserted, subject.summary.removed].map(u64::from), "fact", ""),
            Some(revision) => {
                let mut reading = Reading::new(doc, revision, &self.index, &self.names, &self.roll);
                annotations::describe(&mut reading);
                team::describe(&mut reading);
                (self.describe)(&mut reading);
                plain::describe(&mut reading);
                reading.into_words()
            }
        };
        format!("{} {deeds}", name(&subject.summary)).replace(char::is_control, " ")
    }
}

impl Knowledge {
    async fn teller(&self, describe: Describe) -> Result<Arc<Teller>> {
        Ok(Arc::new(Teller { index: self.index(), names: self.names().await?, roll: self.roll(), describe }))
    }

    async fn tell(&self, teller: &Arc<Teller>, doc: &DocName, mut subjects: Vec<Subject>) -> Result<Vec<String>> {
        let sizes = Vec::from_iter(in_batches(&subjects, |subject| subject.bytes_to_read() as usize).map(<[_]>::len));
        let (mut all, mut rest) = (Vec::new(), subjects.drain(..));
        for size in sizes {
            let batch = Vec::from_iter(rest.by_ref().take(size));
            let stored = batch.iter().filter(|subject| subject.bytes_to_read() > 0);
            let read = self.store.read_revisions(doc, &Vec::from_iter(stored.map(|it| it.summary.hash))).await?;
            let (teller, doc) = (teller.clone(), doc.clone());
            let told = blocking(move || {
                let read = HashMap::<_, _>::from_iter(read.iter().map(|revision| (revision.hash(), revision)));
                let tell = |subject: &Subject| {
                    let revision = subject.held.as_ref().or(read.get(&subject.summary.hash).copied());
                    teller.tell(&doc, subject, revision.map(Arc::as_ref))
                };
                Ok(Vec::from_iter(batch.iter().map(tell)))
            });
            all.extend(told.await?);
        }
        Ok(all)
    }

    /// A sentence for each of these revisions of a document that is here, by its hash.
    pub async fn summaries(&self, doc: &str, hashes: &[String], describe: Describe) -> Result<Vec<(String, String)>> {
        let (doc, teller) = (doc_name(doc)?, self.teller(describe).await?);
        let (name, hashes) = (doc.clone(), Vec::<RevisionHash>::from_iter(hashes.iter().flat_map(|it| it.parse())));
        let subjects = self.call(move |node, _| {
            let document = node.replicas().get(&name).ok_or_else(|| unknown(&name))?.document();
            let headers = hashes.iter().filter_map(|hash| document.header(hash));
            Ok::<_, Error>(Vec::from_iter(headers.map(|header| Subject::of(document, header))))
        });
        let subjects = subjects.await??;
        let hashes = Vec::from_iter(subjects.iter().map(|subject| subject.summary.hash.to_string()));
        Ok(hashes.into_iter().zip(self.tell(&teller, &doc, subjects).await?).collect())
    }
}
