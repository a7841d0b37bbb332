//! Markers and named regions, which reach the team in the public documents `markers` and `regions`.

mod heard;
mod summary;
mod version;

use std::{collections::BTreeMap, sync::Arc};

pub use heard::HeardMark;
use muster_base::{Error, Result, blocking, clock, random};
use muster_proto::history::Triple;
use muster_spatial::{LonLat, Region};
pub(crate) use summary::describe;
use version::Version;

use crate::{Knowledge, doc_name};

const MAX_NAME_CHARS: usize = 256;
const MAX_NOTE_CHARS: usize = 10_000;
const DOCUMENTS: [&str; 2] = ["markers", "regions"];

/// Triples to insert and to delete, by document.
type Changes = BTreeMap<&'static str, Vec<(Triple, bool)>>;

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

impl Mark {
    fn document(&self) -> &'static str {
        DOCUMENTS[usize::from(matches!(self, Self::Region(_)))]
    }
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

/// Where in a photo a marker was found.
#[derive(Clone, Debug, PartialEq)]
pub struct Find {
    /// Its id.
    pub dataset: String,
    pub photo: String,
    /// In shares of the picture's width and height, from its top left corner.
    pub spot: [f64; 2],
    /// How far off the marker may be. That is forgotten once someone has moved it.
    pub radius_m: Option<f64>,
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
    #[doc(hidden)]
    pub find: Option<Find>,
}

impl Annotation {
    /// With a new id. The team learns of it through `Agent::annotate`.
    pub fn new(name: impl Into<String>, mark: Mark) -> Self {
        let id = random::fresh_uuid();
        Self { id, name: name.into(), note: String::new(), mark, added: Stamp::default(), changed: None, find: None }
    }

    /// The name of the document that holds it.
    #[doc(hidden)]
    pub fn document(&self) -> &'static str {
        self.mark.document()
    }

    /// Cuts its name and its note to what may be stored. Returns whether either was too long.
    #[doc(hidden)]
    pub fn shorten(&mut self) -> bool {
        let cut = |text: &mut String, most| text.char_indices().nth(most).map(|(at, _)| at).map(|at| text.truncate(at));
        cut(&mut self.name, MAX_NAME_CHARS).is_some() | cut(&mut self.note, MAX_NOTE_CHARS).is_some()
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
        let (index, names) = (self.index_at(at).await?, self.names().await?);
        blocking(move || {
            let index = index()?;
            let mut all = Vec::from_iter(Version::winners(&index).map(|version| version.present(&names)));
            all.sort_by(|a, b| (&a.added.at, &a.id).cmp(&(&b.added.at, &b.id)));
            Ok(all)
        })
        .await
    }

    /// Adds a marker or a region, or changes the one with its id. The stamps are filled in here.
    pub async fn annotate(&self, annotation: &Annotation) -> Result<()> {
        self.annotate_all(std::slice::from_ref(annotation)).await
    }

    /// In one revision of each document. Each must have an id of its own.
    pub async fn annotate_all(&self, annotations: &[Annotation]) -> Result<()> {
        annotations.iter().try_for_each(Annotation::check)?;
        self.supersede(annotations, true).await
    }

    /// A change that was made elsewhere meanwhile brings it back, so that no report of a victim is lost unseen.
    pub async fn remove_annotation(&self, annotation: &Annotation) -> Result<()> {
        self.supersede(std::slice::from_ref(annotation), false).await
    }

    async fn supersede(&self, annotations: &[Annotation], replace: bool) -> Result<()> {
        let _turn = self.turn(true).await?;
        let (index, mut changes) = (self.index(), Changes::new());
        let now = (Some(self.id), clock::rfc3339(clock::now().unix_ms));
        for annotation in annotations {
            let old = Version::all_of(&index, &annotation.id)?;
            for version in &old {
                let gone = index.about(&version.iri).into_iter().map(|triple| (triple, false));
                changes.entry(version.mark.document()).or_default().extend(gone);
            }
            if replace {
                let new = Version::after(old.last(), annotation, now.clone())?.triples();
                changes.entry(annotation.document()).or_default().extend(new.into_iter().map(|triple| (triple, true)));
            }
        }
        self.commit_marks(changes).await
    }

    /// The caller must hold the turn.
    async fn commit_marks(&self, changes: Changes) -> Result<()> {
        let edit = |(name, changes): (&str, Vec<_>)| Ok((doc_name(name)?, changes.into_iter().collect()));
        let edits = changes.into_iter().map(edit).collect::<Result<Vec<_>>>()?;
        let Some((first, _)) = edits.first() else { return Ok(()) };
        self.commit(first.clone(), edits).await.map(drop)
    }

    /// The hash of the revision that added an annotation. Unlike the stamps, it is signed by its author.
    pub async fn revision_that_added(&self, annotation: &Annotation) -> Result<Option<String>> {
        let (doc, iri) = (doc_name(annotation.document())?, version::annotation_iri(&annotation.id)?.to_string());
        self.first_insertion(doc, |triple| triple.ends_with(&iri)).await
    }
}
