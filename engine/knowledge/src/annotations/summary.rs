//! Words for changes to markers and named regions.

use std::collections::BTreeMap;

use oxrdf::{NamedNodeRef, vocab::rdfs};

use super::{MarkerKind, heard::RECORD};
use crate::{
    Reading, quoted,
    rdf::{
        Properties,
        vocab::{self, aiics},
    },
};

fn kind(version: &Properties<'_>) -> Option<&'static str> {
    MarkerKind::ALL.iter().map(|kind| kind.as_str()).find(|kind| version.is_a(&aiics(kind)))
}

/// Such as "victim marker".
fn full_noun(version: &Properties<'_>) -> String {
    kind(version).map_or("region".into(), |kind| format!("{} marker", kind.to_lowercase()))
}

fn name(version: &Properties<'_>) -> String {
    version.text(rdfs::LABEL).unwrap_or_default()
}

fn describe_change(reading: &mut Reading<'_>, old: &Properties<'_>, new: &Properties<'_>, tail: &str) {
    let differs = |predicate: NamedNodeRef<'_>| old.text(predicate) != new.text(predicate);
    let (noun, moved) = if kind(new).is_some() { ("marker", "moved") } else { ("region", "redrew") };
    let changes = [
        (differs(rdfs::LABEL), "renamed", name(old), format!(" to {}", quoted(&name(new)))),
        (kind(old) != kind(new), "turned", name(new), format!(" into a {}", full_noun(new))),
        (differs(vocab::HAS_GEOMETRY), moved, name(new), String::new()),
        (differs(rdfs::COMMENT), "changed the note on", name(new), String::new()),
    ];
    if changes.iter().all(|(applies, ..)| !applies) {
        reading.say_of("saved", noun, &name(new), &format!(" unchanged{tail}"));
    }
    for (_, verb, name, rest) in changes.into_iter().filter(|(applies, ..)| *applies) {
        reading.say_of(verb, noun, &name, &(rest + tail));
    }
}

pub(crate) fn describe(reading: &mut Reading<'_>) {
    let versions = reading.take(|changed| changed.touches("version_of"));
    let reports = reading.take(|changed| changed.touches_only(RECORD));
    // The newest version that each annotation loses, and the newest that it gains.
    let mut annotations = BTreeMap::<_, [Option<&Properties<'_>>; 2]>::new();
    let number = |version: &Properties<'_>| version.value::<u64>("version");
    for (side, version) in versions.iter().flat_map(|changed| [(0, &changed.removed), (1, &changed.added)]) {
        let Some(of) = version.links("version_of").next() else { continue };
        let newest = &mut annotations.entry(of).or_default()[side];
        *newest = newest.filter(|newest| number(newest) > number(version)).or(Some(version));
    }
    for (of, sides) in &annotations {
        let is_reported = reports.iter().any(|report| report.node() == *of);
        let source = sides.iter().flatten().find_map(|version| version.value::<String>("source"));
        let tail = source.filter(|_| is_reported).map(|source| format!(", as {source} reported")).unwrap_or_default();
        match sides {
            [Some(old), Some(new)] => describe_change(reading, old, new, &tail),
            [None, Some(new)] => {
                let photo = new.value("photo").map(|photo: String| format!(", seen in {}", quoted(&photo)));
                reading.say_of("added", &full_noun(new), &name(new), &photo.unwrap_or(tail));
            }
            [Some(old), None] => reading.say_of("removed", &full_noun(old), &name(old), &tail),
            [None, None] => {}
        }
    }
    if annotations.is_empty() && !reports.is_empty() {
        reading.say("noted a report from outside the team");
    }
}
