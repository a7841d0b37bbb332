//! Marks that come from outside the team, and that several agents may hear, again and again and in any order.
//!
//! Each has a record of the newest report of it, which outlasts the mark. So a report that is repeated undoes neither an
//! operator's change nor a removal. Agents that hear the same report write the same triples.

use muster_base::{Result, clock};
use muster_proto::BlobHash;
use oxrdf::{Literal, NamedNode};

use super::{
    Annotation, Changes, DOCUMENTS, Mark, MarkerKind,
    version::{Version, annotation_iri},
};
use crate::{
    Knowledge, doc_name,
    rdf::{Index, triple, vocab::aiics},
};

pub(super) const RECORD: &str = "last_report";
const REMOVED: &str = "removed";

pub struct HeardMark {
    pub id: String,
    /// By its sender's clock.
    pub unix_ms: u64,
    /// `None` if it has been removed.
    pub annotation: Option<Annotation>,
}

/// The time of the newest report, and a digest of what that said.
fn last_report(index: &Index, of: &NamedNode) -> Option<(u64, String)> {
    let read = |term| {
        let text = Literal::try_from(term).ok()?.destruct().0;
        let (time, digest) = text.split_once(' ')?;
        Some((time.parse().ok()?, digest.to_owned()))
    };
    index.objects(of.as_ref(), &aiics(RECORD)).into_iter().filter_map(read).max()
}

/// An agent that was out of contact may have written a version that is older than its removal.
pub(super) fn is_withdrawn(index: &Index, version: &Version) -> bool {
    version.is_from_outside()
        && last_report(index, &version.of).is_some_and(|(time, digest)| digest == REMOVED && time >= version.number)
}

fn digest(annotation: &Annotation) -> String {
    let shape = match &annotation.mark {
        Mark::Marker(kind, place) => format!("{} {} {}", kind.as_str(), place.lon, place.lat),
        Mark::Region(region) => region.wkt(),
    };
    format!("{:.16}", BlobHash::of(format!("{}\0{}\0{shape}", annotation.name, annotation.note).as_bytes()))
}

fn add_changes(index: &Index, heard: &HeardMark, source: &str, changes: &mut Changes) -> Result<()> {
    let (of, old) = (annotation_iri(&heard.id)?, Version::all_of(index, &heard.id)?);
    let (last, said) = (last_report(index, &of), heard.annotation.as_ref().map_or(REMOVED.into(), digest));
    if last.as_ref().is_some_and(|(time, before)| *before == said || (*time, before) > (heard.unix_ms, &said)) {
        return Ok(());
    }
    let newest = old.last();
    let (document, mut added) = match (&heard.annotation, newest) {
        (Some(annotation), _) => {
            annotation.check()?;
            let mut annotation = annotation.clone();
            // The sender cannot know that an operator has found it to be a victim.
            if let (Mark::Marker(kind @ MarkerKind::Note, _), Some(Mark::Marker(before, _))) =
                (&mut annotation.mark, newest.map(|version| &version.mark))
            {
                *kind = *before;
            }
            let at = clock::rfc3339(heard.unix_ms.cast_signed());
            let version = Version::after(newest, &annotation, (None, at))?;
            let iri = annotation_iri(&format!("{}:{}-{said}", heard.id, heard.unix_ms))?;
            (annotation.document(), version.reported(iri, heard.unix_ms, source).triples())
        }
        // What an operator has worked on is the team's to remove.
        (None, Some(version)) if !version.was_changed_here() => (version.mark.document(), Vec::new()),
        (None, _) => return Ok(()),
    };
    added.push(triple(&of, &aiics(RECORD), &Literal::from(format!("{} {said}", heard.unix_ms))));
    let gone = Vec::from_iter(old.iter().map(|version| &version.iri).chain([&of]).flat_map(|iri| index.about(iri)));
    for name in DOCUMENTS {
        if !gone.is_empty() && index.has_document(&doc_name(name)?) {
            changes.entry(name).or_default().extend(gone.iter().map(|triple| (triple.clone(), false)));
        }
    }
    changes.entry(document).or_default().extend(added.into_iter().map(|triple| (triple, true)));
    Ok(())
}

impl Knowledge {
    /// Stores those that are news. Each must have an id of its own. `source` is shown as their author.
    pub async fn take_heard_marks(&self, source: &str, all: &[HeardMark]) -> Result<()> {
        let _turn = self.turn(true).await?;
        let (index, mut changes) = (self.index(), Changes::new());
        for heard in all {
            add_changes(&index, heard, source, &mut changes).unwrap_or_else(|error| error.warn());
        }
        self.commit_marks(changes).await
    }
}
