//! An annotation as triples.
//!
//! Each change writes a whole new version under an IRI of its own, and deletes the versions that its author had.
//! Concurrent changes then leave several whole versions, never a mixture, and every agent picks the same one.

use std::collections::HashMap;

use muster_base::{Error, Result, random};
use muster_proto::{AgentId, history::Triple};
use muster_spatial::{LonLat, Region};
use oxrdf::{
    Literal, NamedNode, Term,
    vocab::{rdf, rdfs, xsd},
};

use super::{Annotation, Find, Mark, MarkerKind, Stamp, heard::is_withdrawn};
use crate::{
    Names,
    rdf::{
        Index, triple,
        vocab::{self, aiics},
    },
};

const ANNOTATIONS: &str = "urn:muster:annotation:";

type Authorship = (Option<AgentId>, Option<String>);

pub(super) struct Version {
    pub(super) iri: NamedNode,
    /// What it is a version of.
    pub(super) of: NamedNode,
    /// From 1. The highest wins, since clocks cannot be trusted. A report from outside has only its time to go by.
    pub(super) number: u64,
    name: String,
    note: String,
    pub(super) mark: Mark,
    added: Authorship,
    changed: Authorship,
    /// Where it has come from, if that is not an agent.
    source: Option<String>,
    find: Option<Find>,
}

fn read_find(index: &Index, iri: &NamedNode) -> Option<Find> {
    let dataset = index.links(iri.as_ref(), &aiics("seen_in")).pop()?;
    let share = |property| index.value(iri, property).filter(|share| (0.0..=1.0).contains(share));
    Some(Find {
        dataset: vocab::dataset_id(&dataset).to_owned(),
        photo: index.value(iri, "photo")?,
        spot: [share("photo_x")?, share("photo_y")?],
        radius_m: index.value(iri, "uncertainty_m").filter(|metres| (0.0..1e5).contains(metres)),
    })
}

pub(super) fn annotation_iri(id: &str) -> Result<NamedNode> {
    NamedNode::new(format!("{ANNOTATIONS}{id}")).map_err(|_| Error::refused(format_args!("{id:?} is not an id")))
}

fn place_of(mark: &Mark) -> Option<LonLat> {
    if let Mark::Marker(_, place) = mark { Some(*place) } else { None }
}

impl Version {
    /// `None` for triples, written by hand, that make no annotation.
    fn read(index: &Index, iri: NamedNode) -> Option<Self> {
        let (classes, wkt) = (index.links(iri.as_ref(), rdf::TYPE), index.text(iri.as_ref(), vocab::HAS_GEOMETRY)?);
        let mark = match MarkerKind::ALL.iter().find(|kind| classes.contains(&aiics(kind.as_str()))) {
            Some(kind) => Mark::Marker(*kind, LonLat::from_wkt(&wkt)?),
            None => Mark::Region(Region::from_wkt(&wkt).ok()?.into()),
        };
        let links = |property: &str| index.links(iri.as_ref(), &aiics(property));
        let authorship = |by, at| (links(by).iter().find_map(vocab::agent_id), index.value(&iri, at));
        Some(Self {
            of: links("version_of").into_iter().find(|of| of.as_str().starts_with(ANNOTATIONS))?,
            number: index.value(&iri, "version")?,
            name: index.text(iri.as_ref(), rdfs::LABEL)?,
            note: index.text(iri.as_ref(), rdfs::COMMENT).unwrap_or_default(),
            added: authorship("created_by", "created_at"),
            changed: authorship("changed_by", "changed_at"),
            source: index.value(&iri, "source"),
            find: read_find(index, &iri),
            mark,
            iri,
        })
    }

    /// The winner comes last.
    fn ranked(index: &Index, iris: impl IntoIterator<Item = NamedNode>) -> Vec<Self> {
        let mut versions = Vec::from_iter(iris.into_iter().filter_map(|iri| Self::read(index, iri)));
        versions.sort_by(|a, b| (a.number, &a.changed.1, &a.iri).cmp(&(b.number, &b.changed.1, &b.iri)));
        versions
    }

    pub(super) fn all_of(index: &Index, id: &str) -> Result<Vec<Self>> {
        Ok(Self::ranked(index, index.subjects(&aiics("version_of"), &annotation_iri(id)?)))
    }

    pub(super) fn winners(index: &Index) -> impl Iterator<Item = Self> {
        let iris = ["Marker", "Region"].into_iter().flat_map(|class| index.subjects(rdf::TYPE, &aiics(class)));
        let by_annotation = Self::ranked(index, iris).into_iter().map(|version| (version.of.clone(), version));
        HashMap::<_, _>::from_iter(by_annotation).into_values().filter(|version| !is_withdrawn(index, version))
    }

    pub(super) fn after(before: Option<&Self>, annotation: &Annotation, now: Authorship) -> Result<Self> {
        let is_moved = before.is_some_and(|before| place_of(&before.mark) != place_of(&annotation.mark));
        let find = annotation.find.as_ref().or(before.and_then(|before| before.find.as_ref()));
        Ok(Self {
            find: find.map(|find| Find { radius_m: find.radius_m.filter(|_| !is_moved), ..find.clone() }),
            iri: annotation_iri(&format!("{}:{:016x}", annotation.id, random::number()))?,
            of: annotation_iri(&annotation.id)?,
            number: before.map_or(1, |before| before.number.saturating_add(1)),
            name: annotation.name.trim().to_owned(),
            note: annotation.note.clone(),
            mark: annotation.mark.clone(),
            changed: before.map(|_| now.clone()).unwrap_or_default(),
            added: before.map_or(now, |before| before.added.clone()),
            source: before.and_then(|before| before.source.clone()),
        })
    }

    pub(super) fn reported(self, iri: NamedNode, unix_ms: u64, source: &str) -> Self {
        Self { iri, number: unix_ms, source: Some(source.into()), ..self }
    }

    pub(super) fn is_from_outside(&self) -> bool {
        self.source.is_some() && !self.was_changed_here()
    }

    pub(super) fn was_changed_here(&self) -> bool {
        self.changed.0.is_some()
    }

    pub(super) fn triples(&self) -> Vec<Triple> {
        let (classes, wkt) = match &self.mark {
            Mark::Marker(kind, place) => (vec!["Marker", kind.as_str()], format!("POINT({} {})", place.lon, place.lat)),
            Mark::Region(region) => (vec!["Region"], region.wkt()),
        };
        let mut properties: Vec<(NamedNode, Term)> = vec![
            (aiics("version_of"), self.of.clone().into()),
            (aiics("version"), Literal::from(self.number).into()),
            (rdfs::LABEL.into(), Literal::from(self.name.as_str()).into()),
            (vocab::HAS_GEOMETRY.into(), Literal::new_typed_literal(wkt, vocab::WKT_LITERAL).into()),
        ];
        properties.extend(classes.into_iter().map(|class| (rdf::TYPE.into(), aiics(class).into())));
        properties.extend((!self.note.is_empty()).then(|| (rdfs::COMMENT.into(), Literal::from(&*self.note).into())));
        properties.extend(self.source.as_deref().map(|source| (aiics("source"), Literal::from(source).into())));
        if let Some(Find { dataset, photo, spot: [x, y], radius_m }) = &self.find {
            properties.extend(vocab::dataset(dataset).map(|dataset| (aiics("seen_in"), dataset.into())));
            properties.push((aiics("photo"), Literal::from(photo.as_str()).into()));
            let numbers = [("photo_x", Some(*x)), ("photo_y", Some(*y)), ("uncertainty_m", *radius_m)];
            properties
                .extend(numbers.into_iter().filter_map(|(name, it)| Some((aiics(name), Literal::from(it?).into()))));
        }
        for (verb, (by, at)) in [("created", &self.added), ("changed", &self.changed)] {
            let at = at.as_ref().map(|time| Literal::new_typed_literal(time, xsd::DATE_TIME));
            properties.extend(by.map(|id| (aiics(&format!("{verb}_by")), vocab::agent(id).into())));
            properties.extend(at.map(|time| (aiics(&format!("{verb}_at")), time.into())));
        }
        properties.iter().map(|(property, value)| triple(&self.iri, property, value)).collect()
    }

    pub(super) fn present(self, names: &Names) -> Annotation {
        let stamp = |(by, at): Authorship| Stamp { by: by.map(|id| names.of(id)).or(self.source.clone()), at };
        let has_changed = self.number > 1 && (self.source.is_none() || self.changed != (None, None));
        Annotation {
            id: self.of.as_str()[ANNOTATIONS.len()..].to_owned(),
            name: self.name,
            note: self.note,
            mark: self.mark,
            find: self.find,
            added: stamp(self.added),
            changed: has_changed.then(|| stamp(self.changed)),
        }
    }
}
