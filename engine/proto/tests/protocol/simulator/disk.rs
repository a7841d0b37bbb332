//! What an agent keeps across a restart: its journals' writes, with revisions as bytes, and a saved state.

use std::{collections::BTreeMap, sync::Arc};

use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Archive, Change, Document, Restoring, Revision, Standing, Unreadable, Write, root_hash},
};

use super::View;

struct Stored {
    access: Access,
    base: RevisionHash,
    order: Vec<RevisionHash>,
    revisions: BTreeMap<RevisionHash, (Vec<u8>, Standing)>,
    /// The document and its view, and how many revisions had been written by then.
    saved: Option<(Vec<Vec<u8>>, View, usize)>,
}

#[derive(Default)]
pub(crate) struct Disk(BTreeMap<DocName, Stored>);

pub(super) fn apply(view: &mut View, changes: impl IntoIterator<Item = Change>) {
    for (triple, present) in changes {
        let _ = if present { view.insert(triple) } else { view.remove(&triple) };
    }
}

impl Disk {
    /// For a document whose journal is never taken.
    pub(crate) fn of(document: &Document) -> Self {
        let mut disk = Self::default();
        disk.write(document.name(), [vec![Write::Access(Access::Private)], document.journal().writes.clone()].concat());
        disk
    }

    pub(super) fn write(&mut self, doc: &DocName, writes: Vec<Write>) {
        for write in writes {
            if let Write::Access(access) = write {
                let (order, revisions) = Default::default();
                self.0.entry(doc.clone()).or_insert(Stored {
                    access,
                    base: root_hash(doc),
                    order,
                    revisions,
                    saved: None,
                });
            }
            let stored = self.0.get_mut(doc).expect("a document is created before anything is written to it");
            match write {
                Write::Access(access) => stored.access = access,
                Write::Base(base) => stored.base = base,
                Write::Revision(revision, standing) => {
                    let before = stored.revisions.insert(revision.hash(), (revision.encode(), standing));
                    assert_eq!(before, None, "a revision is written once");
                    stored.order.push(revision.hash());
                }
                Write::Standing(hash, standing) => {
                    let before = std::mem::replace(&mut stored.revisions.get_mut(&hash).unwrap().1, standing);
                    assert_eq!(before, Standing::Local, "only a local revision changes");
                }
            }
        }
    }

    pub(super) fn save(&mut self, document: &Document, view: View) {
        let stored = self.0.get_mut(document.name()).unwrap();
        stored.saved = Some((document.save().unwrap().parts().map(Vec::from).collect(), view, stored.order.len()));
    }

    pub(super) fn is_published(&self, doc: &DocName, hash: &RevisionHash) -> bool {
        self.0.get(doc).and_then(|stored| stored.revisions.get(hash)).is_some_and(|it| it.1 == Standing::Published)
    }

    pub(super) fn restore(&self) -> (Vec<(Document, Access)>, BTreeMap<DocName, View>) {
        let restore = |(doc, stored): (&DocName, &Stored)| {
            let (mut restoring, mut view, covered) = match &stored.saved {
                Some((parts, view, covered)) => {
                    let mut parts = parts.iter().cloned();
                    (Restoring::from_saved(|| parts.next()).unwrap(), view.clone(), *covered)
                }
                None => (Restoring::new(doc.clone()), View::new(), 0),
            };
            let hashes = [restoring.once_local(), &stored.order[covered..]].concat();
            for revision in self.read(doc, &hashes).unwrap() {
                restoring.add(revision.clone(), stored.revisions[&revision.hash()].1);
            }
            let document = restoring.finish(stored.base, self, |changes| apply(&mut view, changes.drain(..))).unwrap();
            assert_eq!(document.lacking(), [], "all that was written can be read back");
            ((document, stored.access), (doc.clone(), view))
        };
        self.0.iter().map(restore).unzip()
    }
}

impl Archive for Disk {
    fn read(&self, doc: &DocName, hashes: &[RevisionHash]) -> Result<Vec<Arc<Revision>>, Unreadable> {
        Ok(hashes.iter().map(|hash| Arc::new(Revision::decode(doc, &self.0[doc].revisions[hash].0).unwrap())).collect())
    }
}
