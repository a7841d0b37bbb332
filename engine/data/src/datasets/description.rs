//! A dataset as triples, in the paper's vocabulary.

use std::collections::HashSet;

use muster_base::{Error, Remedy, Result};
use muster_knowledge::rdf::{
    Index, triple,
    vocab::{self, aiics},
};
use muster_proto::{AgentId, history::Triple, transfer::BlobRef};
use muster_spatial::{
    Bounds, Region,
    capture::{Capture, CaptureSource},
};
use oxrdf::{
    Literal, NamedNode, Term,
    vocab::{rdfs, xsd},
};

use crate::{
    DatasetKind,
    matching::{Aligned, corrections},
};

const SIDES: [&str; 4] = ["west", "south", "east", "north"];
const HEIGHTS: [&str; 2] = ["z_min", "z_max"];

/// Descriptions of version 1 have no number. They lack capture times, and their footprints may include ground never seen.
pub(super) const VERSION: u32 = 2;
const MAX_WARNINGS: usize = 40;
const MAX_WARNING_CHARS: usize = 2000;

/// Anyone can describe a dataset with a SPARQL update, so all but its type may be missing.
#[derive(Clone)]
pub struct Description {
    pub(crate) iri: NamedNode,
    pub name: String,
    pub(crate) kind: DatasetKind,
    pub(crate) manifest: Option<BlobRef>,
    pub(crate) bytes: u64,
    pub(crate) points: u64,
    pub(crate) footprint: Region,
    /// The ground that it shows, where that is less than its footprint. A photo is also found where the camera was.
    pub(crate) seen: Option<Region>,
    pub(crate) captured: Option<Capture>,
    pub(crate) warnings: Vec<String>,
    pub(crate) version: u32,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) z_range: Option<[f64; 2]>,
    /// The side of a raster's cells.
    pub(crate) resolution_m: Option<f64>,
    /// The datasets whose terrain its photos have been cast on.
    pub(crate) cast_on: Vec<String>,
    pub(crate) crs: Option<String>,
    pub(crate) height_datum: Option<String>,
    pub(crate) created_by: Option<AgentId>,
    pub(crate) created_at: Option<String>,
    pub(crate) created_from: Vec<NamedNode>,
    pub(crate) includes: Vec<NamedNode>,
    pub(crate) simulated: bool,
    pub(crate) holders: Vec<AgentId>,
}

fn numbers<const N: usize>(index: &Index, iri: &NamedNode, properties: [&str; N]) -> Option<[f64; N]> {
    let numbers = properties.map(|property| index.value(iri, property).unwrap_or(f64::NAN));
    numbers.iter().all(|number| number.is_finite()).then_some(numbers)
}

/// A revoked member's copy is out of reach for good.
fn holders(index: &Index, iri: &NamedNode) -> Vec<AgentId> {
    let claimants = index.subjects(&aiics("has"), iri);
    claimants.iter().filter_map(vocab::agent_id).filter(|agent| !index.roll.is_revoked(*agent)).collect()
}

fn text_of(term: Term) -> Option<String> {
    Some(Literal::try_from(term).ok()?.destruct().0)
}

fn captured(index: &Index, iri: &NamedNode) -> Option<Capture> {
    let source = index.value(iri, "captured_from").and_then(|name: String| CaptureSource::named(&name));
    Some(Capture { time: index.value(iri, "captured")?, source: source.unwrap_or(CaptureSource::Given) })
}

impl Description {
    pub(crate) fn read(index: &Index, iri: NamedNode) -> Option<Self> {
        let types = index.links(iri.as_ref(), &aiics("dataset_type"));
        let footprint =
            index.text(iri.as_ref(), vocab::HAS_GEOMETRY).and_then(|wkt| Region::from_rounded_wkt(&wkt).ok());
        let manifest = index.value(&iri, "manifest").zip(index.value(&iri, "manifest_bytes"));
        Some(Self {
            kind: *DatasetKind::ALL.iter().find(|kind| types.contains(&aiics(kind.term())))?,
            name: index.text(iri.as_ref(), rdfs::LABEL).unwrap_or_else(|| vocab::dataset_id(&iri).to_owned()),
            manifest: manifest.map(|(hash, bytes)| BlobRef { hash, bytes }),
            bytes: index.value(&iri, "bytes").unwrap_or(0),
            points: index.value(&iri, "points").unwrap_or(0),
            bounds: numbers(index, &iri, SIDES).map(Bounds::from).or_else(|| footprint.as_ref()?.bounds()),
            footprint: footprint.unwrap_or_default(),
            seen: index.value(&iri, "seen").map(|wkt: String| Region::from_rounded_wkt(&wkt).unwrap_or_default()),
            captured: captured(index, &iri),
            warnings: index.objects(iri.as_ref(), &aiics("warning")).into_iter().filter_map(text_of).collect(),
            version: index.value(&iri, "description_version").unwrap_or(1),
            z_range: numbers(index, &iri, HEIGHTS),
            resolution_m: numbers(index, &iri, ["resolution_m"]).map(|[metres]| metres),
            cast_on: index.objects(iri.as_ref(), &aiics("cast_on")).into_iter().filter_map(text_of).collect(),
            crs: index.value(&iri, "crs"),
            height_datum: index.value(&iri, "height_datum"),
            created_by: index.links(iri.as_ref(), &aiics("created_by")).iter().find_map(vocab::agent_id),
            created_at: index.value(&iri, "created_at"),
            created_from: index.links(iri.as_ref(), &aiics("created_from")),
            includes: index.links(iri.as_ref(), &aiics("dataset_include")),
            simulated: index.value(&iri, "simulated").unwrap_or(false),
            holders: holders(index, &iri),
            iri,
        })
    }

    pub(crate) fn all(index: &Index) -> Vec<Self> {
        let of_kind = |kind: &DatasetKind| index.subjects(&aiics("dataset_type"), &aiics(kind.term()));
        let iris = std::collections::BTreeSet::from_iter(DatasetKind::ALL.iter().flat_map(of_kind));
        iris.into_iter().filter_map(|iri| Self::read(index, iri)).collect()
    }

    /// Finds a dataset by its id, or by its name where that is unique.
    pub fn find(index: &Index, dataset: &str) -> Result<Self> {
        if let Some(found) = vocab::dataset(dataset).and_then(|iri| Self::read(index, iri)) {
            return Ok(found);
        }
        let named = index.subjects(rdfs::LABEL, &Literal::from(dataset));
        let mut named: Vec<_> = named.into_iter().filter_map(|iri| Self::read(index, iri)).collect();
        if named.len() > 1 {
            let ids = named.iter().map(Self::id).collect::<Vec<_>>().join(", ");
            return Err(Error::refused(format_args!(
                "several datasets are called {dataset}; give one of their ids: {ids}"
            )));
        }
        named
            .pop()
            .ok_or_else(|| Error::refused(format_args!("there is no dataset {dataset}")).with(Remedy::ListDatasets))
    }

    pub fn id(&self) -> &str {
        vocab::dataset_id(&self.iri)
    }

    pub fn is_union(&self) -> bool {
        self.manifest.is_none() && !self.includes.is_empty()
    }

    /// The datasets that hold its bytes: itself, or for a union each member once.
    pub(crate) fn parts(&self, index: &Index) -> Vec<Self> {
        let (mut parts, mut open, mut seen) = (Vec::new(), vec![self.clone()], HashSet::from([self.iri.clone()]));
        while let Some(next) = open.pop() {
            if next.is_union() {
                let members = next.includes.into_iter().rev().filter(|member| seen.insert(member.clone()));
                open.extend(members.filter_map(|member| Self::read(index, member)));
            } else {
                parts.push(next);
            }
        }
        // A member may be a subset of another.
        let whole = parts.clone();
        parts.retain(|part| {
            !whole.iter().any(|other| other.includes.contains(&part.iri) && !part.includes.contains(&other.iri))
        });
        parts
    }

    /// The agents with a whole copy. For a union, those with every member.
    pub fn whole_holders(&self, index: &Index) -> Vec<AgentId> {
        let holders = self.parts(index).into_iter().map(|part| part.holders);
        holders.reduce(|a, b| a.into_iter().filter(|id| b.contains(id)).collect()).unwrap_or_default()
    }

    /// With its ground and its heights where its corrections put them. Only what is stored may be written back.
    pub(crate) fn placed(mut self, index: &Index) -> (Self, Option<Aligned>) {
        let aligned = (self.kind == DatasetKind::PointCloud).then(|| corrections::aligned(index, &self.iri)).flatten();
        if let (Some(Aligned { correction, .. }), Some(bounds), Some(heights)) = (&aligned, self.bounds, self.z_range) {
            let (bounds, z_range) = correction.moved_box(bounds, heights);
            (self.bounds, self.z_range) = (Some(bounds), Some(z_range));
            self.footprint = correction.moved_footprint(&self.footprint, heights);
            if correction.to != correction.from {
                self.height_datum = Some(correction.to.name().into());
            }
        }
        (self, aligned)
    }

    /// The error for data that is needed and not here. `part` stands before the name.
    pub(crate) fn not_held(&self, part: &str) -> Error {
        Error::refused(format_args!("{part}{} is not held here", self.name)).with(Remedy::Fetch(self.name.clone()))
    }

    pub(crate) fn current_holders(&self, index: &Index) -> Vec<AgentId> {
        holders(index, &self.iri)
    }

    /// Those that a dataset has from its start, and keeps.
    pub(super) fn lasting_triples(&self) -> Vec<Triple> {
        let mut properties: Vec<(NamedNode, Term)> = vec![
            (rdfs::LABEL.into(), Literal::from(self.name.as_str()).into()),
            (aiics("dataset_type"), aiics(self.kind.term()).into()),
        ];
        properties.extend(self.created_by.map(|id| (aiics("created_by"), vocab::agent(id).into())));
        properties.extend(self.created_from.iter().map(|source| (aiics("created_from"), source.clone().into())));
        properties.extend(self.includes.iter().map(|member| (aiics("dataset_include"), member.clone().into())));
        let mut add =
            |property, value: Option<Literal>| properties.extend(value.map(|value| (aiics(property), value.into())));
        add("manifest", self.manifest.map(|blob| blob.hash.to_string().into()));
        add("manifest_bytes", self.manifest.map(|blob| blob.bytes.into()));
        add("bytes", Some(self.bytes.into()));
        add("points", Some(self.points.into()));
        add("resolution_m", self.resolution_m.map(Literal::from));
        add("crs", self.crs.clone().map(Literal::from));

        add("created_at", self.created_at.as_ref().map(|time| Literal::new_typed_literal(time, xsd::DATE_TIME)));
        add("simulated", self.simulated.then_some(true.into()));
        properties.iter().map(|(property, value)| triple(&self.iri, property, value)).collect()
    }

    /// The changes that put what has been measured of the data in place of what the index has.
    pub(super) fn measured_changes(&self, index: &Index) -> Vec<(Triple, bool)> {
        let wkt = |region: &Region| Literal::new_typed_literal(region.wkt(), vocab::WKT_LITERAL);
        let time = |capture: Capture| Literal::new_typed_literal(capture.time.to_string(), xsd::DATE_TIME);
        let warning = |text: &String| Literal::from(format!("{text:.MAX_WARNING_CHARS$}"));
        let mut properties = vec![
            (vocab::HAS_GEOMETRY.into(), vec![wkt(&self.footprint)]),
            (aiics("seen"), Vec::from_iter(self.seen.as_ref().map(wkt))),
            (aiics("captured"), Vec::from_iter(self.captured.map(time))),
            (aiics("captured_from"), Vec::from_iter(self.captured.map(|capture| capture.source.as_str().into()))),
            (aiics("height_datum"), vec![self.height_datum.as_deref().unwrap_or("unknown").into()]),
            (aiics("warning"), Vec::from_iter(self.warnings.iter().take(MAX_WARNINGS).map(warning))),
            (aiics("cast_on"), Vec::from_iter(self.cast_on.iter().map(|id| id.as_str().into()))),
            (aiics("description_version"), Vec::from_iter((self.version > 1).then(|| self.version.into()))),
        ];
        let sides = self.bounds.into_iter().flat_map(|bounds| SIDES.into_iter().zip(<[f64; 4]>::from(bounds)));
        let heights = self.z_range.into_iter().flat_map(|range| HEIGHTS.into_iter().zip(range));
        properties.extend(sides.chain(heights).map(|(property, number)| (aiics(property), vec![number.into()])));
        let mut changes = Vec::new();
        for (property, values) in &properties {
            let old = index.objects(self.iri.as_ref(), property);
            changes.extend(old.iter().map(|value| (triple(&self.iri, property, value), false)));
            changes.extend(values.iter().map(|value| (triple(&self.iri, property, value), true)));
        }
        changes
    }
}
