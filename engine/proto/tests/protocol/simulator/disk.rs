//! What an agent keeps across a restart: its journals' writes, with revisions as bytes.

use std::{collections::BTreeMap, sync::Arc};

use muster_proto::{
    DocName, RevisionHash,
    history::{Access, Document, Revision, Standing, Write, root_hash},
};

struct Stored {
    access: Access,
    base: RevisionHash,
    revisions: Vec<(RevisionHash, Vec<u8>)>,
    standings: BTreeMap<RevisionHash, Standing>,
}

#[derive(Default)]
pub(super) struct Disk(BTreeMap<DocName, Stored>);

impl Disk {
    pub(super) fn write(&mut self, doc: &DocName, writes: Vec<Write>) {
        for write in writes {
            if let Write::Access(access) = write {
                let new = || Stored { access, base: root_hash(doc), revisions: Vec::new(), standings: BTreeMap::new() };
                self.0.entry(doc.clone()).or_insert_with(new);
            }
            let stored = self.0.get_mut(doc).expect("a document is created before anything is written to it");
            match write {
                Write::Access(access) => stored.access = access,
                Write::Base(base) => stored.base = base,
                Write::Revision(revision, standing) => {
                    assert_eq!(stored.standings.insert(revision.hash(), standing), None, "a revision is written once");
                    stored.revisions.push((revision.hash(), revision.encode()));
                }
                Write::Standing(hash, standing) => {
                    assert_eq!(
                        stored.standings.insert(hash, standing),
                        Some(Standing::Local),
                        "only a local revision changes"
                    );
                }
            }
        }
    }

    pub(super) fn is_published(&self, doc: &DocName, hash: &RevisionHash) -> bool {
        self.0.get(doc).is_some_and(|stored| stored.standings.get(hash) == Some(&Standing::Published))
    }

    pub(super) fn read(&self) -> Vec<(Document, Access)> {
        let restore = |(doc, stored): (&DocName, &Stored)| {
            let revisions = stored
                .revisions
                .iter()
                .map(|(hash, bytes)| (Arc::new(Revision::decode(doc, bytes).unwrap()), stored.standings[hash]));
            let document = Document::restore(doc.clone(), stored.base, revisions);
            assert_eq!(document.lacking(), [], "all that was written can be read back");
            (document, stored.access)
        };
        self.0.iter().map(restore).collect()
    }
}
