//! Creating, editing, importing and exporting documents.

use std::{io::Write, path::Path};

use muster_base::{Draft, Error, Remedy, Result, blocking};
use muster_proto::{
    DocName,
    history::{Access, Delta},
};
use serde::{Deserialize, Serialize};

use crate::{
    Knowledge,
    rdf::{files, vocab},
};

/// The result of an edit, which is on disk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Edit {
    /// The document's head after the edit. If a rebase copies that revision, this hash still resolves here.
    pub revision: String,
    /// False when the edit changed nothing, and so made no revision.
    pub changed: bool,
}

pub fn doc_name(name: &str) -> Result<DocName> {
    name.parse().map_err(Error::refused)
}

pub(crate) fn unknown(doc: &DocName) -> Error {
    Error::refused(format_args!("there is no document named {doc}")).with(Remedy::ListDocuments)
}

impl Knowledge {
    pub async fn edit(&self, doc: DocName, delta: Delta) -> Result<Edit> {
        let _turn = self.turn(false).await?;
        self.commit(doc.clone(), vec![(doc, delta)]).await
    }

    /// Makes the edits, and reports on the one to `target`. The caller must hold the turn.
    pub(crate) async fn commit(&self, target: DocName, edits: Vec<(DocName, Delta)>) -> Result<Edit> {
        let edit = self.call(move |node, now| {
            let changed = node.edit(now, edits).map_err(Error::refused)?.iter().any(Option::is_some);
            let head = node.replicas().get(&target).ok_or_else(|| unknown(&target))?.document().head();
            Ok(Edit { revision: head.to_string(), changed })
        });
        edit.await?
    }

    /// Makes an empty document. A private one never leaves this agent.
    pub async fn create_document(&self, name: &str, private: bool) -> Result<()> {
        let doc = doc_name(name)?;
        if private && vocab::is_built_in(&doc) {
            return Err(Error::refused(format_args!("the team shares the document {doc}; choose another name")));
        }
        let create = self.call(move |node, _| match node.replicas().get(&doc).map(|replica| replica.access()) {
            // A public document is its name, so it makes no difference who created it first.
            Some(Access::Subscribed) if !private => Ok(()),
            _ => node.create(&doc, if private { Access::Private } else { Access::Subscribed }),
        });
        create.await?.map_err(Error::refused)
    }

    /// Starts or stops exchanging a public document. What is here stays; edits made meanwhile go out on subscribing.
    pub async fn set_subscribed(&self, name: &str, subscribed: bool) -> Result<()> {
        let doc = doc_name(name)?;
        self.call(move |node, now| node.set_subscribed(now, &doc, subscribed)).await?.map_err(Error::refused)
    }

    /// Adds the triples of an RDF file to a document, as one revision. With `replace`, the others are removed.
    pub async fn import_document(&self, name: &str, path: &Path, replace: bool) -> Result<Edit> {
        let (doc, path) = (doc_name(name)?, path.to_owned());
        let triples = blocking({
            let doc = doc.clone();
            move || files::read(&path, &doc)
        });
        let triples = triples.await?;
        let _turn = self.turn(replace).await?;
        let (index, target) = (self.index(), doc.clone());
        let delta = blocking(move || {
            let removals = if replace { index.clearing(&target) } else { Vec::new() };
            Ok(removals.into_iter().chain(triples.into_iter().map(|triple| (triple, true))).collect())
        });
        self.commit(doc.clone(), vec![(doc, delta.await?)]).await
    }

    /// Writes a document's head in the format that the extension names. Returns the number of triples.
    pub async fn export_document(&self, name: &str, path: &Path) -> Result<usize> {
        let (doc, path, index) = (doc_name(name)?, path.to_owned(), self.index());
        if !index.has_document(&doc) {
            return Err(unknown(&doc));
        }
        blocking(move || {
            let (format, mut count) = (files::format_of(&path)?, 0);
            // The text is complete before the file is touched: RDF/XML cannot hold every predicate.
            let text = files::write(index.triples(&doc).inspect(|_| count += 1), format, Vec::new());
            let (text, mut draft) = (text.map_err(|cause| Error::file(&path, cause))?, Draft::beside(&path)?);
            draft.write_all(&text).map_err(|cause| draft.failed(cause))?;
            draft.finish().map(|()| count)
        })
        .await
    }
}
