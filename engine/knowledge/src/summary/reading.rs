//! One edit while it is being put into words.

use std::collections::BTreeMap;

use muster_proto::{AgentId, DocName, history::Revision, members::Roll};
use muster_spatial::text::{counted, listed, shortened};
use oxrdf::{NamedNode, NamedNodeRef, vocab::rdfs};

use crate::{
    Names,
    rdf::{Index, Properties, vocab},
};

const MOST_NAME_CHARS: usize = 64;
/// More things than this that had the same done to them are counted, and not named.
const MOST_NAMED: usize = 3;
const MOST_PHRASES: usize = 6;

pub fn quoted(name: &str) -> String {
    format!("“{}”", shortened(name, MOST_NAME_CHARS))
}

/// What an edit does to one subject.
#[derive(Default)]
pub struct Changed<'a> {
    pub iri: &'a str,
    pub added: Properties<'a>,
    pub removed: Properties<'a>,
}

impl Changed<'_> {
    pub fn node(&self) -> NamedNodeRef<'_> {
        NamedNodeRef::new_unchecked(self.iri)
    }

    pub fn is_a(&self, class: &NamedNode) -> bool {
        self.added.is_a(class) || self.removed.is_a(class)
    }

    pub fn touches(&self, property: &str) -> bool {
        self.added.has(property) || self.removed.has(property)
    }

    /// Whether all its triples have this property under `aiics:`.
    pub fn touches_only(&self, property: &str) -> bool {
        let predicate = vocab::aiics(property);
        self.added.0.iter().chain(&self.removed.0).all(|(own, _)| *own == predicate.as_str())
    }

    pub fn label(&self) -> Option<String> {
        self.added.text(rdfs::LABEL).or_else(|| self.removed.text(rdfs::LABEL))
    }
}

/// Such as "moved", "marker", the markers' names, and nothing to follow.
struct Phrase {
    verb: String,
    noun: String,
    names: Vec<String>,
    tail: String,
}

impl Phrase {
    fn words(&self) -> String {
        let Self { verb, noun, names, tail } = self;
        match names.len() {
            0 => verb.clone(),
            1 => format!("{verb} the {noun} {}{tail}", names[0]),
            2..=MOST_NAMED => format!("{verb} the {noun}s {}{tail}", listed(names)),
            many => format!("{verb} {}{tail}", counted(many, noun)),
        }
    }
}

pub struct Reading<'a> {
    pub doc: &'a DocName,
    pub revision: &'a Revision,
    /// The present, which names what the revision only refers to.
    pub index: &'a Index,
    pub names: &'a Names,
    pub roll: &'a Roll,
    untold: Vec<Changed<'a>>,
    phrases: Vec<Phrase>,
    /// The number of each phrase that names things, by its verb, noun and tail.
    numbers: BTreeMap<[String; 3], usize>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(
        doc: &'a DocName,
        revision: &'a Revision,
        index: &'a Index,
        names: &'a Names,
        roll: &'a Roll,
    ) -> Self {
        let mut removed = Properties::of(revision.delta().removed());
        let added = Properties::of(revision.delta().inserted()).into_iter();
        let mut untold = Vec::from_iter(added.map(|(iri, added)| Changed {
            iri,
            added,
            removed: removed.remove(iri).unwrap_or_default(),
        }));
        untold.extend(removed.into_iter().map(|(iri, removed)| Changed { iri, removed, ..Changed::default() }));
        Self { doc, revision, index, names, roll, untold, phrases: Vec::new(), numbers: BTreeMap::new() }
    }

    pub fn author(&self) -> AgentId {
        self.revision.author().id()
    }

    /// Whoever takes a subject answers for it in the summary.
    pub fn take(&mut self, is_meant: impl Fn(&Changed<'a>) -> bool) -> Vec<Changed<'a>> {
        self.untold.extract_if(.., |changed| is_meant(changed)).collect()
    }

    pub fn has_said_something(&self) -> bool {
        !self.phrases.is_empty()
    }

    /// It follows the author's name.
    pub fn say(&mut self, phrase: impl Into<String>) {
        self.phrases.push(Phrase { verb: phrase.into(), noun: String::new(), names: Vec::new(), tail: String::new() });
    }

    /// Things that have all but their names in common share a phrase.
    pub fn say_of(&mut self, verb: &str, noun: &str, name: &str, tail: &str) {
        let key = [verb, noun, tail].map(String::from);
        let number = *self.numbers.entry(key.clone()).or_insert(self.phrases.len());
        if number == self.phrases.len() {
            let [verb, noun, tail] = key;
            self.phrases.push(Phrase { verb, noun, names: Vec::new(), tail });
        }
        self.phrases[number].names.push(quoted(name));
    }

    /// Its label, or else the end of its IRI.
    pub fn name_of(&self, iri: NamedNodeRef<'_>) -> String {
        let agent = vocab::agent_id(&iri.into_owned()).map(|id| self.names.of(id));
        let end = || iri.as_str().rsplit(['#', '/', ':']).find(|part| !part.is_empty()).unwrap_or_default().to_owned();
        agent.or_else(|| self.index.text(iri, rdfs::LABEL)).unwrap_or_else(end)
    }

    /// As the revision has it, or else as it is now.
    pub fn name(&self, changed: &Changed<'_>) -> String {
        changed.label().unwrap_or_else(|| self.name_of(changed.node()))
    }

    pub(super) fn into_words(self) -> String {
        let mut words = Vec::from_iter(self.phrases.iter().take(MOST_PHRASES).map(Phrase::words));
        let more = self.phrases.len() - words.len();
        words.extend((more > 0).then(|| format!("made {}", counted(more, "more change"))));
        if words.is_empty() { "changed nothing".into() } else { words.join("; ") }
    }
}
