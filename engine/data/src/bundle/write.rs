//! Writing a bundle.

use std::{collections::BTreeSet, io::Write, path::Path};

use muster_base::{Draft, Error, Result, blocking};
use muster_knowledge::{
    doc_name,
    rdf::vocab::{self},
};
use muster_proto::{
    BlobHash,
    history::{Access, in_batches},
    sync::Batch,
};

use super::{
    Bundle, Bundled,
    frames::{self, Frame},
};
use crate::{Datasets, Description};

impl Datasets {
    /// Writes documents with their whole signed history, and datasets, to one file. It is not encrypted.
    pub async fn write_bundle(&self, path: &Path, bundle: &Bundle) -> Result<Bundled> {
        let datasets = self.bundled_datasets(bundle).await?;
        let mut named = bundle.documents.iter().map(|name| doc_name(name)).collect::<Result<BTreeSet<_>>>()?;
        named.extend((!named.is_empty() && !datasets.is_empty()).then(vocab::datasets_document));
        let mut draft = Draft::beside(path)?;
        let histories = self.knowledge.call(move |node, _| {
            if named.is_empty() {
                let public = node.replicas().iter().filter(|(_, replica)| replica.access() != Access::Private);
                named.extend(public.map(|(doc, _)| doc.clone()));
            }
            let history = |doc| node.publish(&doc).map(|(access, revisions)| (doc, access, revisions));
            named.into_iter().map(history).collect::<Result<Vec<_>, _>>()
        });
        let histories = histories.await?.map_err(Error::refused)?;
        let written = Bundled {
            documents: histories.iter().map(|(doc, ..)| doc.to_string()).collect(),
            revisions: histories.iter().map(|(.., revisions)| revisions.len() as u64).sum(),
            datasets: datasets.iter().map(|(dataset, _)| dataset.name.clone()).collect(),
            ..Bundled::default()
        };

        draft = append(draft, frames::write_heading).await?;
        for (name, access, history) in histories {
            let heading = Frame::Document { name: name.clone(), private: access == Access::Private };
            draft = append(draft, move |file| heading.write(file)).await?;
            for batch in Vec::from_iter(in_batches(&history, |revision| revision.bytes as usize)) {
                let hashes = Vec::from_iter(batch.iter().map(|revision| revision.hash));
                let revisions = self.store.read_revisions(&name, &hashes).await?;
                let write = move |file: &mut Draft| {
                    Batch::pack_in_parts(&revisions).try_for_each(|batch| Frame::Revisions(batch).write(file))
                };
                draft = append(draft, write).await?;
            }
        }
        for (dataset, blobs) in datasets {
            let heading = Frame::Dataset { id: dataset.id().to_owned() };
            draft = append(draft, move |file| heading.write(file)).await?;
            for hash in blobs {
                let blob = Frame::Blob(self.verified_blob(hash).await?);
                draft = append(draft, move |file| blob.write(file)).await?;
            }
        }
        let draft = append(draft, |file| Frame::End.write(file).and_then(|()| file.flush())).await?;
        blocking(move || draft.finish()).await.map(|()| written)
    }

    /// Each with its blobs, the manifest first.
    async fn bundled_datasets(&self, bundle: &Bundle) -> Result<Vec<(Description, Vec<BlobHash>)>> {
        let index = self.knowledge.index();
        let mut chosen = if bundle.all_datasets { Description::all(&index) } else { Vec::new() };
        chosen.retain(|dataset| dataset.manifest.is_some() && dataset.holders.contains(&self.knowledge.id()));
        for dataset in &bundle.datasets {
            chosen.extend(Description::find(&index, dataset)?.parts(&index));
        }
        let (mut seen, mut datasets) = (BTreeSet::new(), Vec::new());
        chosen.retain(|dataset| seen.insert(dataset.iri.clone()));
        for dataset in chosen {
            let whole = self.manifest(&dataset).await?.filter(|_| dataset.holders.contains(&self.knowledge.id()));
            let (manifest, root) = whole.zip(dataset.manifest).ok_or_else(|| dataset.not_held("all of "))?;
            datasets.push((dataset, [vec![root.hash], manifest.hashes()].concat()));
        }
        Ok(datasets)
    }
}

/// One step at a time, so that an interrupted command stops writing and leaves no file.
async fn append(
    mut draft: Draft,
    write: impl FnOnce(&mut Draft) -> std::io::Result<()> + Send + 'static,
) -> Result<Draft> {
    blocking(move || write(&mut draft).map_err(|cause| draft.failed(cause)).map(|()| draft)).await
}
