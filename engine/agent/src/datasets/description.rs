//! A dataset as triples, in the paper's vocabulary.

use std::{str::FromStr, sync::Arc};

use muster_proto::{AgentId, history::Triple, transfer::BlobRef};
use muster_spatial::{Bounds, Region};
use oxigraph::model::{
    Literal, NamedNode, Term,
    vocab::{rdfs, xsd},
};

use super::{Dataset, DatasetKind, Holding};
use crate::{
    Agent, Error, Result,
    rdf::{
        Index, triple,
        vocab::{self, aiics},
    },
};

const SIDES: [&str; 4] = ["west", "south", "east", "north"];
const HEIGHTS: [&str; 2] = ["z_min", "z_max"];

/// Anyone can describe a dataset with a SPARQL update, so all but its type may be missing.
#[derive(Clone)]
pub(crate) struct Description {
    pub(crate) iri: NamedNode,
    pub(crate) name: String,
    pub(crate) kind: DatasetKind,
    pub(crate) manifest: Option<BlobRef>,
    pub(crate) bytes: u64,
    pub(crate) points: u64,
    pub(crate) footprint: Region,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) z_range: Option<[f64; 2]>,
    pub(crate) crs: Option<String>,
    pub(crate) height_datum: Option<String>,
    pub(crate) created_by: Option<AgentId>,
    pub(crate) created_at: Option<String>,
    pub(crate) simulated: bool,
    pub(crate) holders: Vec<AgentId>,
}

fn value<T: FromStr>(index: &Index, iri: &NamedNode, property: &str) -> Option<T> {
    index.text(iri.as_ref(), &aiics(property))?.parse().ok()
}

fn numbers<const N: usize>(index: &Index, iri: &NamedNode, properties: [&str; N]) -> Option<[f64; N]> {
    let numbers = properties.map(|property| value(index, iri, property).unwrap_or(f64::NAN));
    numbers.iter().all(|number| number.is_finite()).then_some(numbers)
}

fn holders(index: &Index, iri: &NamedNode) -> Vec<AgentId> {
    index.subjects(&aiics("has"), iri).iter().filter_map(vocab::agent_id).collect()
}

impl Description {
    pub(crate) fn read(index: &Index, iri: NamedNode) -> Option<Self> {
        let types = index.links(iri.as_ref(), &aiics("dataset_type"));
        let footprint = index.text(iri.as_ref(), vocab::HAS_GEOMETRY).and_then(|wkt| Region::from_wkt(&wkt).ok());
        let manifest = value(index, &iri, "manifest").zip(value(index, &iri, "manifest_bytes"));
        Some(Self {
            kind: *DatasetKind::ALL.iter().find(|kind| types.contains(&aiics(kind.term())))?,
            name: index.text(iri.as_ref(), rdfs::LABEL).unwrap_or_else(|| vocab::dataset_id(&iri).to_owned()),
            manifest: manifest.map(|(hash, bytes)| BlobRef { hash, bytes }),
            bytes: value(index, &iri, "bytes").unwrap_or(0),
            points: value(index, &iri, "points").unwrap_or(0),
            bounds: numbers(index, &iri, SIDES).map(Bounds::from).or_else(|| footprint.as_ref()?.bounds()),
            footprint: footprint.unwrap_or_default(),
            z_range: numbers(index, &iri, HEIGHTS),
            crs: value(index, &iri, "crs"),
            height_datum: value(index, &iri, "height_datum"),
            created_by: index.links(iri.as_ref(), &aiics("created_by")).iter().find_map(vocab::agent_id),
            created_at: value(index, &iri, "created_at"),
            simulated: value(index, &iri, "simulated").unwrap_or(false),
            holders: holders(index, &iri),
            iri,
        })
    }

    /// Finds a dataset by its id, or by its name where that is unique.
    pub(crate) fn find(index: &Index, dataset: &str) -> Result<Self> {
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
            .ok_or_else(|| Error::refused(format_args!("there is no dataset {dataset}; `muster datasets` lists them")))
    }

    pub(crate) fn id(&self) -> &str {
        vocab::dataset_id(&self.iri)
    }

    pub(crate) fn current_holders(&self, index: &Index) -> Vec<AgentId> {
        holders(index, &self.iri)
    }

    pub(super) fn triples(&self) -> Vec<Triple> {
        let mut properties: Vec<(NamedNode, Term)> = vec![
            (rdfs::LABEL.into(), Literal::from(self.name.as_str()).into()),
            (vocab::HAS_GEOMETRY.into(), Literal::new_typed_literal(self.footprint.wkt(), vocab::WKT_LITERAL).into()),
            (aiics("dataset_type"), aiics(self.kind.term()).into()),
        ];
        properties.extend(self.created_by.map(|id| (aiics("created_by"), vocab::agent(id).into())));
        let mut add =
            |property, value: Option<Literal>| properties.extend(value.map(|value| (aiics(property), value.into())));
        add("manifest", self.manifest.map(|blob| blob.hash.to_string().into()));
        add("manifest_bytes", self.manifest.map(|blob| blob.bytes.into()));
        add("bytes", Some(self.bytes.into()));
        add("points", Some(self.points.into()));
        add("crs", self.crs.clone().map(Literal::from));
        add("height_datum", Some(self.height_datum.as_deref().unwrap_or("unknown").into()));
        add("created_at", self.created_at.as_ref().map(|time| Literal::new_typed_literal(time, xsd::DATE_TIME)));
        add("simulated", self.simulated.then_some(true.into()));
        let sides = self.bounds.into_iter().flat_map(|bounds| SIDES.into_iter().zip(<[f64; 4]>::from(bounds)));
        for (property, number) in sides.chain(self.z_range.into_iter().flat_map(|range| HEIGHTS.into_iter().zip(range)))
        {
            add(property, Some(number.into()));
        }
        properties.iter().map(|(property, value)| triple(&self.iri, property, value)).collect()
    }
}

impl Agent {
    /// The claim that this agent holds every patch, verified.
    pub(crate) fn has(&self, dataset: &Description) -> Triple {
        triple(&vocab::agent(self.0.id), &aiics("has"), &dataset.iri)
    }

    /// Adds what only this agent knows: names, and how much is here.
    pub(crate) async fn present(&self, descriptions: Vec<Description>) -> Result<Vec<Dataset>> {
        let names = self.names().await?;
        let manifests: Vec<_> = descriptions.iter().filter_map(|d| Some(d.manifest?.hash)).collect();
        let begun = self.0.store.held(&manifests).await?;
        let present = |description: Description| {
            let mut holders: Vec<_> = description.holders.iter().map(|id| names.of(*id)).collect();
            holders.sort();
            Dataset {
                id: description.id().to_owned(),
                held: match description.manifest.is_some_and(|blob| begun.contains(&blob.hash)) {
                    true if description.holders.contains(&self.0.id) => Holding::Whole,
                    true => Holding::Part,
                    false => Holding::None,
                },
                iri: description.iri.into_string(),
                name: description.name,
                kind: description.kind,
                points: description.points,
                bytes: description.bytes,
                bbox: description.bounds,
                z_range: description.z_range,
                holders,
                crs: description.crs,
                height_datum: description.height_datum.unwrap_or_else(|| "unknown".into()),
                created_by: description.created_by.map(|id| names.of(id)),
                created_at: description.created_at,
                simulated: description.simulated,
                footprint: Arc::new(description.footprint),
            }
        };
        Ok(descriptions.into_iter().map(present).collect())
    }

    /// One dataset, by its id, or by its name where that is unique.
    pub async fn dataset(&self, dataset: &str) -> Result<Dataset> {
        let description = Description::find(&self.0.sync.index(), dataset)?;
        self.present(vec![description]).await?.pop().ok_or(Error::Stopped)
    }
}
