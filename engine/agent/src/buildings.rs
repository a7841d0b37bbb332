//! Building footprints, as triples in the public document `buildings`.

use std::path::Path;

use muster_proto::BlobHash;
use muster_spatial::Region;
use oxigraph::model::{
    Literal, NamedNode,
    vocab::{rdf, rdfs},
};

use crate::{
    Agent, DataFile, Dataset, DatasetKind, Error, Origin, Result,
    documents::doc_name,
    error::blocking,
    rdf::{triple, vocab},
};

const DOCUMENT: &str = "buildings";

impl Agent {
    /// Reads a GeoJSON file in which each feature with a polygon is a building. The footprints reach the team by
    /// themselves; the file, with all its other properties, becomes a dataset named after its stem.
    #[doc(hidden)]
    pub async fn import_buildings(&self, path: &Path) -> Result<Dataset> {
        let bytes = std::fs::read(path).map_err(|cause| Error::file(path, cause))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        self.add_buildings(&name, bytes, &Origin::default()).await.map_err(|cause| Error::file(path, cause))
    }

    /// [`Self::import_buildings`], for GeoJSON in memory.
    #[doc(hidden)]
    pub async fn add_buildings(&self, name: &str, geojson: Vec<u8>, origin: &Origin) -> Result<Dataset> {
        let read = blocking(move || Ok((Region::features(&geojson).map_err(Error::refused)?, geojson)));
        let (buildings, geojson) = read.await?;
        let corners =
            buildings.iter().filter_map(|(_, footprint)| footprint.bounds()).flat_map(|bounds| bounds.corners());
        let ground = muster_spatial::Bounds::around(corners).and_then(|bounds| Region::from_bounds(bounds).ok());
        let file = DataFile::new("buildings.geojson".into(), geojson, ground.unwrap_or_default());
        let dataset = self.add_files(name, DatasetKind::Buildings, vec![file], origin).await?;
        // The class is the one that the paper's query writes as `<building>`.
        let (class, source) =
            (NamedNode::new_unchecked(format!("{}building", vocab::GRAPHS)), NamedNode::new_unchecked(&dataset.iri));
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
        self.edit(doc_name(DOCUMENT)?, triples.map(|triple| (triple, true)).collect()).await?;
        Ok(dataset)
    }
}
