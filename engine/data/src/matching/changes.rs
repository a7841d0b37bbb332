//! What comparisons have found, as facts in the document `changes`. They reach the team without the raster.

use muster_base::Result;
use muster_knowledge::{
    doc_name,
    rdf::{
        Index, triple,
        vocab::{self, aiics},
    },
};
use muster_proto::{BlobHash, history::Triple};
use muster_spatial::{Region, matching};
use oxrdf::{Literal, NamedNode, vocab::rdf};
use serde::{Deserialize, Serialize};

use super::corrections;
use crate::{Dataset, Datasets, Description};

pub(super) const DOCUMENT: &str = "changes";
const SIDES: [&str; 2] = ["before", "after"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    #[serde(rename = "wkt")]
    pub outline: Region,
    pub area_m2: f64,
    /// A loss is negative.
    pub volume_m3: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    /// The ids of the datasets from before, and from after.
    pub sides: [Vec<String>; 2],
    /// The largest volume first.
    pub changes: Vec<Change>,
    /// A smaller difference in height is no change.
    pub least_m: f64,
    /// Whether the two sides looked unaligned, or one has been moved since. The changes may then be false.
    pub is_in_doubt: bool,
}

fn sides(index: &Index, comparison: &NamedNode) -> [Vec<NamedNode>; 2] {
    SIDES.map(|side| index.links(comparison.as_ref(), &aiics(side)))
}

/// It changes whenever one of the datasets is moved.
pub(super) fn placing(index: &Index, datasets: impl IntoIterator<Item = NamedNode>) -> String {
    let placed = |iri: NamedNode| {
        let Some(aligned) = corrections::aligned(index, &iri) else { return String::new() };
        // To the centimetre, since machines may differ in the last bits.
        format!("{iri} {:.2?} {:.3?}", aligned.correction.motion.shift_m, aligned.correction.motion.axis_degrees)
    };
    let each = std::collections::BTreeSet::from_iter(datasets.into_iter().map(placed).filter(|text| !text.is_empty()));
    format!("{:.16}", BlobHash::of(String::from_iter(each).as_bytes()))
}

/// Whether one of a comparison's datasets has been moved since it was made.
pub(crate) fn is_outdated(index: &Index, comparison: &NamedNode) -> bool {
    index
        .value::<String>(comparison, "placing")
        .is_some_and(|then| then != placing(index, sides(index, comparison).into_iter().flatten()))
}

pub(super) fn is_in_doubt(index: &Index, comparison: &NamedNode) -> bool {
    index.value(comparison, "unaligned") == Some(true) || is_outdated(index, comparison)
}

impl Datasets {
    /// `placing` is from before the datasets were read.
    pub(super) async fn record_changes(
        &self,
        comparison: &Dataset,
        sides: [&[Dataset]; 2],
        found: &matching::Comparison,
        (placing, is_unaligned): (String, bool),
    ) -> Result<()> {
        let (iri, index) = (NamedNode::new_unchecked(&comparison.iri), self.knowledge.index());
        let mut facts = vec![triple(&iri, &aiics("placing"), &Literal::from(placing))];
        facts.push(triple(&iri, &aiics("least_change_m"), &Literal::from(found.least_m)));
        facts.extend(is_unaligned.then(|| triple(&iri, &aiics("unaligned"), &Literal::from(true))));
        for (side, datasets) in SIDES.into_iter().zip(sides) {
            facts.extend(
                datasets.iter().map(|dataset| triple(&iri, &aiics(side), &NamedNode::new_unchecked(&dataset.iri))),
            );
        }
        for (change, number) in found.changes.iter().zip(1..) {
            let own = NamedNode::new_unchecked(format!("urn:muster:change:{}:{number}", comparison.id));
            let tenths = |number: f64| Literal::from((number * 10.0).round() / 10.0);
            facts.extend([
                triple(&own, rdf::TYPE, &aiics("Change")),
                triple(&own, &aiics("found_in"), &iri),
                triple(
                    &own,
                    vocab::HAS_GEOMETRY,
                    &Literal::new_typed_literal(change.outline.wkt(), vocab::WKT_LITERAL),
                ),
                triple(&own, &aiics("area_m2"), &tenths(change.area_m2)),
                triple(&own, &aiics("volume_m3"), &tenths(change.volume_m3)),
            ]);
        }
        // The same comparison may have been made before, with other corrections that came to the same.
        let earlier = ["placing", "unaligned"].map(aiics).into_iter().flat_map(|property| {
            Vec::<Triple>::from_iter(
                index.objects(iri.as_ref(), &property).iter().map(|value| triple(&iri, &property, value)),
            )
        });
        let changes = earlier.map(|fact| (fact, false)).chain(facts.into_iter().map(|fact| (fact, true))).collect();
        self.knowledge.edit(doc_name(DOCUMENT)?, changes).await.map(drop)
    }

    /// What a comparison found. Its raster need not be here.
    pub fn changes(&self, comparison: &str) -> Result<Changes> {
        let index = self.knowledge.index();
        let iri = Description::find(&index, comparison)?.iri;
        let read = |change: &NamedNode| {
            let number = |property| index.value(change, property).filter(|number: &f64| number.is_finite());
            let outline = Region::from_rounded_wkt(&index.text(change.as_ref(), vocab::HAS_GEOMETRY)?).ok()?;
            Some(Change { outline, area_m2: number("area_m2")?, volume_m3: number("volume_m3")? })
        };
        let mut changes = Vec::from_iter(index.subjects(&aiics("found_in"), &iri).iter().filter_map(read));
        changes.sort_by(|a, b| b.volume_m3.abs().total_cmp(&a.volume_m3.abs()));
        let ids = |side: Vec<NamedNode>| side.iter().map(|iri| vocab::dataset_id(iri).to_owned()).collect();
        Ok(Changes {
            sides: sides(&index, &iri).map(ids),
            changes,
            least_m: index.value(&iri, "least_change_m").filter(|metres| (0.0..1e4).contains(metres)).unwrap_or(0.0),
            is_in_doubt: is_in_doubt(&index, &iri),
        })
    }
}
