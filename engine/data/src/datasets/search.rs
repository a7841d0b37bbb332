//! Finding datasets, by the same SPARQL in the station and on the command line.

use std::collections::HashSet;

use jiff::Timestamp;
use muster_base::{Result, blocking};
use muster_knowledge::sparql::QueryOptions;
use muster_spatial::Region;
use oxrdf::Term;

use super::{Dataset, Description};
use crate::{DatasetKind, Datasets, matching::corrections};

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
        // The query goes by stored footprints, and a correction may have moved a cloud into the region.
        let index = self.knowledge.index();
        let others =
            corrections::ever_corrected(&index).into_iter().filter(|iri| found.iter().all(|it| it.iri != iri.as_str()));
        let is_near = |dataset: &Description| {
            let moved = corrections::aligned(&index, &dataset.iri).zip(dataset.bounds.zip(dataset.z_range));
            moved.is_some_and(|(aligned, (bounds, heights))| {
                region.touches(&aligned.correction.moved_box(bounds, heights).0)
            })
        };
        let others =
            others.filter_map(|iri| Description::read(&index, iri)).filter(|it| is_wanted(it.kind) && is_near(it));
        let others = Vec::from_iter(others);
        if !others.is_empty() {
            found.extend(
                self.present(others).await?.into_iter().filter(|it| !region.intersection(&it.footprint).is_empty()),
            );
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
