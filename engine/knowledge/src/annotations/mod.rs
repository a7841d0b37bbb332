//! Markers and named regions, which reach the team in the public documents `markers` and `regions`.

mod version;

use std::sync::Arc;

use muster_base::{Error, Result, blocking, clock, random};
use muster_proto::history::Triple;
use muster_spatial::{LonLat, Region};
use version::Version;

use crate::{Knowledge, doc_name};

const MAX_NAME_CHARS: usize = 256;
const MAX_NOTE_CHARS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MarkerKind {
    Victim,
    Hazard,
    Note,
}

impl MarkerKind {
    pub const ALL: &[Self] = &[Self::Victim, Self::Hazard, Self::Note];

    /// Also the name of its class under `aiics:`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Victim => "Victim",
            Self::Hazard => "Hazard",
            Self::Note => "Note",
        }
    }
}

/// What an annotation points out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mark {
    Marker(MarkerKind, LonLat),
    Region(Arc<Region>),
}

/// Who did something, and when.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stamp {
    /// The agent's name.
    pub by: Option<String>,
    /// RFC 3339, by that agent's clock.
    pub at: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Annotation {
    pub id: String,
    pub name: String,
    pub note: String,
    pub mark: Mark,
    pub added: Stamp,
    /// The latest change, if there has been one.
    pub changed: Option<Stamp>,
}

impl Annotation {
    /// With a new id. The team learns of it through `Agent::annotate`.
    pub fn new(name: impl Into<String>, mark: Mark) -> Self {
        let id = random::fresh_uuid();
        Self { id, name: name.into(), note: String::new(), mark, added: Stamp::default(), changed: None }
    }

    /// The name of the document that holds it.
    #[doc(hidden)]
    pub fn document(&self) -> &'static str {
        if matches!(self.mark, Mark::Region(_)) { "regions" } else { "markers" }
    }

    fn check(&self) -> Result<()> {
        let fault = match &self.mark {
            _ if self.name.trim().is_empty() || self.name.chars().count() > MAX_NAME_CHARS => {
                format!("a name must have 1 to {MAX_NAME_CHARS} characters")
            }
            _ if self.note.chars().count() > MAX_NOTE_CHARS => format!("a note may have {MAX_NOTE_CHARS} characters"),
            Mark::Marker(_, place) if !place.is_on_earth() => "a marker needs a longitude and a latitude".into(),
            Mark::Region(region) if region.is_empty() => "the region encloses no ground".into(),
            _ => return Ok(()),
        };
        Err(Error::refused(fault))
    }
}

impl Knowledge {
    /// The team's markers and named regions, oldest first. With a revision, its document is read as it was then.
    pub async fn annotations(&self, at: Option<&str>) -> Result<Vec<Annotation>> {
        let past = if let Some(revision) = at { Some(self.past(revision).await?) } else { None };
        let (mut index, names) = (self.index(), self.names().await?);
        blocking(move || {
            if let Some((doc, past)) = past {
                index.rewind(&doc, &past);
            }
            let mut all = Vec::from_iter(Version::winners(&index).map(|version| version.present(&names)));
            all.sort_by(|a, b| (&a.added.at, &a.id).cmp(&(&b.added.at, &b.id)));
            Ok(all)
        })
        .await
    }

    /// Adds a marker or a region, or changes the one with its id. The stamps are filled in here.
    pub async fn annotate(&self, annotation: &Annotation) -> Result<()> {
        annotation.check()?;
        self.supersede(annotation, true).await
    }

    /// A change that was made elsewhere meanwhile brings it back, so that no report of a victim is lost unseen.
    pub async fn remove_annotation(&self, annotation: &Annotation) -> Result<()> {
        self.supersede(annotation, false).await
    }

    async fn supersede(&self, annotation: &Annotation, replace: bool) -> Result<()> {
        let (doc, _turn) = (doc_name(annotation.document())?, self.turn(true).await?);
        let index = self.index();
        let old = Version::all_of(&index, &annotation.id)?;
        let now = (Some(self.id), clock::rfc3339(clock::now().unix_ms));
        let new = if replace { Version::after(old.last(), annotation, now)?.triples() } else { Vec::new() };
        let gone = old.iter().flat_map(|version| index.about(&version.iri)).map(|triple| (triple, false));
        let delta = gone.chain(new.into_iter().map(|triple| (triple, true))).collect();
        self.commit(doc.clone(), vec![(doc, delta)]).await.map(drop)
    }

    /// The hash of the revision that added an annotation. Unlike the stamps, it is signed by its author.
    pub async fn revision_that_added(&self, annotation: &Annotation) -> Result<Option<String>> {
        let (doc, iri) = (doc_name(annotation.document())?, version::annotation_iri(&annotation.id)?.to_string());
        let revisions = self.call(move |node, _| {
            let document = node.replicas().get(&doc)?.document();
            Some(Vec::from_iter(document.published(0).flatten().chain(document.local()).cloned()))
        });
        let names_it = |triple: &Triple| triple.as_str().ends_with(&iri);
        let mut revisions = revisions.await?.into_iter().flatten();
        Ok(revisions.find(|each| each.delta().inserted().iter().any(names_it)).map(|first| first.hash().to_string()))
    }
}
