//! Building footprints, as triples in the public document `buildings`.

use std::path::Path;

use futures_util::future::BoxFuture;
use muster_base::{Error, Result, blocking};
use muster_knowledge::{
    doc_name,
    rdf::{
        triple,
        vocab::{self},
    },
};
use muster_proto::BlobHash;
use muster_spatial::{Features, Region};
use oxrdf::{
    Literal, NamedNode,
    vocab::{rdf, rdfs},
};

use super::{Import, Imported, Importer, has_extension};
use crate::{DataFile, Dataset, DatasetKind, Datasets, Origin};

const DOCUMENT: &str = "buildings";

pub struct BuildingsImporter;

impl Importer for BuildingsImporter {
    fn description(&self) -> String {
        "a GeoJSON file of buildings".into()
    }

    fn takes(&self, path: &Path) -> bool {
        has_extension(path, &["geojson", "json"]) && !path.is_dir()
    }

    /// A `.json` file may be anything.
    fn takes_unasked(&self, path: &Path) -> bool {
        self.takes(path) && !has_extension(path, &["json"])
    }

    fn import<'a>(&self, import: Import<'a>) -> BoxFuture<'a, Result<Imported>> {
        Box::pin(async move {
            let path = import.source.path();
            let bytes = std::fs::read(path).map_err(|cause| Error::file(path, cause))?;
            let added = import.datasets.add_buildings(import.source.name(), bytes, import.origin).await;
            Ok(added.map_err(|error| error.in_file(path))?.into())
        })
    }
}

impl Datasets {
    /// Takes GeoJSON in which each feature with a polygon is a building. The footprints reach the team by themselves;
    /// the text, with all its other properties, becomes a dataset.
    pub async fn add_buildings(&self, name: &str, geojson: Vec<u8>, origin: &Origin) -> Result<Dataset> {
        let read = blocking(move || Ok((Region::features(&geojson).map_err(Error::refused)?, geojson)));
        let (Features { areas: buildings, others }, geojson) = read.await?;
        let mut origin = origin.clone();
        origin.warnings.extend(others.map(|others| format!("kept in the file, but not made buildings: {others}")));
        let corners =
            buildings.iter().filter_map(|(_, footprint)| footprint.bounds()).flat_map(|bounds| bounds.corners());
        let ground = muster_spatial::Bounds::around(corners).and_then(|bounds| Region::from_bounds(bounds).ok());
        let file = DataFile::new("buildings.geojson".into(), geojson, ground.unwrap_or_default());
        let dataset = self.add_files(name, DatasetKind::Buildings, vec![file], &origin).await?;

        let (class, source) = (vocab::building_class(), NamedNode::new_unchecked(&dataset.iri));
        let triples = buildings.into_iter().zip(1..).flat_map(|((label, footprint), number)| {
            // One footprint is one building, whoever imports it and however often.
            let wkt = footprint.wkt();
            let iri = NamedNode::new_unchecked(format!("urn:muster:building:{:.32}", BlobHash::of(wkt.as_bytes())));
            [
                triple(&iri, rdf::TYPE, &class),
                triple(&iri, rdfs::LABEL, &Literal::from(label.unwrap_or(format!("Building {number}")))),
                triple(&iri, vocab::HAS_GEOMETRY, &Literal::new_typed_literal(wkt, vocab::WKT_LITERAL)),
                triple(&iri, &vocab::aiics("created_from"), &source),
            ]
        });
        self.knowledge.edit(doc_name(DOCUMENT)?, triples.map(|triple| (triple, true)).collect()).await?;
        self.measure_new_buildings(&dataset).await.map(|()| dataset)
    }
}
