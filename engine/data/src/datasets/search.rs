//! Finding datasets, by the same SPARQL in the station and on the command line.

use std::collections::HashSet;

use jiff::Timestamp;
use muster_base::{Result, blocking};
use muster_knowledge::sparql::QueryOptions;
use muster_spatial::Region;
use oxrdf::Term;

use super::{Dataset, Description};
use crate::{DatasetKind, Datasets};

const TEMPLATE: &str = include_str!("../../../../assets/queries/datasets.rq");

/// The SPARQL that finds datasets of a kind, or of any, whose footprint meets a region, or lies anywhere, and that were
/// captured since a time, or at any.
pub fn dataset_query(region: Option<&Region>, kind: Option<DatasetKind>, since: Option<Timestamp>) -> String {
    let is_needed = |line: &&str| {
        (region.is_some() || !line.contains("{{region}}")) && (since.is_some() || !line.contains("{{since}}"))
    };
    let lines = TEMPLATE.split_inclusive('\n').filter(is_needed);
    // Only Muster's own vocabulary, and WKT and a time that it wrote from numbers, go into the text.
    (lines.collect::<String>())
        .replace("{{type}}", &kind.map_or("?type".into(), |kind| format!("aiics:{}", kind.term())))
        .replace("{{region}}", &format!("\n    \"{}\"^^geo:wktLiteral", region.map(Region::wkt).unwrap_or_default()))
        .replace(
            ". FILTER (?captured >= {{since}})",
            &format!(".\n  FILTER (?captured >= \"{}\"^^xsd:dateTime)", since.unwrap_or_default()),
        )
        .replace(", \n", ",\n")
}

impl Datasets {
    /// Those of some kinds whose footprint meets a region.
    pub(crate) async fn search_kinds(
        &self,
        region: &Region,
        is_wanted: impl Fn(DatasetKind) -> bool,
    ) -> Result<Vec<Dataset>> {
        let mut found = Vec::new();
        for kind in Vec::from_iter(DatasetKind::ALL.iter().copied().filter(|kind| is_wanted(*kind))) {
            found.extend(self.search(Some(region), Some(kind), None).await?);
        }
        Ok(found)
    }

    /// The datasets that [`dataset_query`] finds.
    pub async fn search(
        &self,
        region: Option<&Region>,
        kind: Option<DatasetKind>,
        since: Option<Timestamp>,
    ) -> Result<Vec<Dataset>> {
        let (_, rows) =
            self.knowledge.query(&dataset_query(region, kind, since), QueryOptions::default()).await?.into_table();
        let index = self.knowledge.index();
        let descriptions = blocking(move || {
            let mut seen = HashSet::new();
            let found = rows.into_iter().filter_map(|row| match row.into_iter().next() {
                Some(Some(Term::NamedNode(iri))) if seen.insert(iri.clone()) => Description::read(&index, iri),
                _ => None,
            });
            Ok(found.collect())
        });
        self.present(descriptions.await?).await
    }
}
