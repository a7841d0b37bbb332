//! The content rule, rebase, and the hashes that must never change.

use muster_proto::{
    Identity,
    history::{Archive, Delta, Document, Revision, Triple, root_hash},
};

use crate::simulator::{Disk, delta, doc, identity, triple};

pub(crate) fn contents(document: &Document) -> Vec<Triple> {
    document.past(document.head()).unwrap().triples(&Disk::of(document)).unwrap().into_iter().collect()
}

fn send(from: &Document, to: &mut Document) {
    let hashes = Vec::from_iter(from.published(1).map(|header| header.summary.hash));
    Disk::of(from).read(from.name(), &hashes).unwrap().iter().for_each(|revision| to.receive(revision).unwrap());
}

/// Publishes both sides' edits, and gives each the other's graph.
pub(crate) fn exchange(a: &mut Document, b: &mut Document) {
    a.publish();
    b.publish();
    send(a, b);
    send(b, a);
}

/// Two copies of a document that holds these triples.
fn copies(triples: &[&str]) -> (Document, Document, Identity) {
    let ([mut a, mut b], author) = ([(); 2].map(|()| Document::new(doc("notes"))), identity(1));
    a.edit(&author, 0, delta(triples, &[]));
    exchange(&mut a, &mut b);
    b.merge(&author, 0);
    (a, b, author)
}

/// The expected values were computed apart from this code, from the encoding in docs/sync.md.
#[test]
fn hashes_and_ids_match_their_test_vectors() {
    let (author, notes) = (Identity::from_secret([7; 32]), doc("notes"));
    let change: Delta = [(Triple::new("<urn:a> <urn:b> \"ö\""), true), (Triple::new("<urn:a> <urn:b> <urn:c>"), false)]
        .into_iter()
        .collect();
    let revision = Revision::sign(&author, &notes, 1_700_000_000_000, vec![root_hash(&notes)], change);
    assert_eq!(author.id().to_string(), "bdde639d-58b4-83ee-969b-2244e6e93cbf");
    assert_eq!(
        format!("{:.64}", root_hash(&notes)),
        "baafa7fab7025719e6535f8653450bcb143d0b4f47f1703b1cfb4b854c921dbc"
    );
    assert_eq!(format!("{:.64}", revision.hash()), "1e46ee5ad9da1324683243bb39440b51591f175077198c1e75c8769f825f4538");
    assert!(Revision::decode(&notes, &revision.encode()).unwrap().is_genuine());
}

#[test]
fn a_criss_cross_history_has_one_content_whoever_merges() {
    let (mut a, mut b, author) = copies(&["kept", "contested", "doomed"]);
    a.edit(&author, 1, delta(&["from a"], &["contested"]));
    b.edit(&author, 1, delta(&["from b"], &[]));
    exchange(&mut a, &mut b);
    // Both merge the same two heads, so there is no single common ancestor from here on.
    a.merge(&identity(2), 2);
    b.merge(&identity(3), 2);
    assert_ne!(a.head(), b.head());
    a.edit(&author, 3, delta(&["contested"], &["from b"]));
    b.edit(&author, 3, delta(&[], &["from a", "doomed"]));
    exchange(&mut a, &mut b);
    a.merge(&identity(2), 4);
    b.merge(&identity(3), 4);
    assert_eq!(contents(&a), delta(&["kept", "contested"], &[]).inserted());
    assert_eq!(contents(&a), contents(&b));
}

#[test]
fn an_edit_that_changes_nothing_makes_no_revision() {
    let (mut a, _, author) = copies(&["there"]);
    let head = a.head();
    assert_eq!(a.edit(&author, 1, delta(&["there"], &["never there"])), None);
    assert_eq!(a.head(), head);
}

#[test]
fn a_rebase_is_refused_when_it_would_remove_an_insertion_that_its_author_never_saw() {
    let (mut a, mut b, author) = copies(&["t"]);
    a.edit(&author, 1, delta(&[], &["t"]));
    a.edit(&author, 2, delta(&["t"], &[]));
    a.publish();
    let removal = b.edit(&author, 3, delta(&[], &["t"]));
    send(&a, &mut b);
    assert!(!b.rebase(&author, &a.head(), false));
    assert_eq!(Some(b.head()), removal);
    b.merge(&author, 4);
    assert!(b.contains(&triple("t")));
}

#[test]
fn a_squashed_removal_and_insertion_stays_an_insertion() {
    let (mut a, mut b, author) = copies(&["t"]);
    a.edit(&author, 1, delta(&["other"], &[]));
    a.publish();
    b.edit(&author, 2, delta(&[], &["t"]));
    b.edit(&author, 3, delta(&["t"], &[]));
    send(&a, &mut b);
    assert!(b.rebase(&author, &a.head(), true));
    assert_eq!(Vec::from_iter(b.local().iter().map(|revision| revision.delta().clone())), [delta(&["t"], &[])]);

    a.edit(&author, 4, delta(&[], &["t"]));
    exchange(&mut a, &mut b);
    a.merge(&author, 5);
    assert!(a.contains(&triple("t")), "the insertion outlives a removal that never saw it");
}

#[test]
fn a_hash_from_before_a_rebase_still_reads_as_it_did() {
    let (mut a, mut b, author) = copies(&["base"]);
    a.edit(&author, 1, delta(&["theirs"], &[]));
    a.publish();
    let before = b.edit(&author, 2, delta(&["mine"], &[])).unwrap();
    send(&a, &mut b);
    assert!(b.rebase(&author, &a.head(), false));
    assert_eq!(contents(&b), delta(&["base", "theirs", "mine"], &[]).inserted());
    assert_eq!(
        Vec::from_iter(b.past(before).unwrap().triples(&Disk::of(&b)).unwrap()),
        delta(&["base", "mine"], &[]).inserted()
    );
}
