//! Corrections as facts in the document `datasets`, and where they put each dataset.
//!
//! A correction takes one dataset's stored points onto another's stored points. So when that one is corrected in turn, both
//! move. A correction is named by its content, so two that were made out of contact never mix, and the later one counts.

use std::collections::HashMap;

use muster_base::{Error, Result, clock};
use muster_knowledge::rdf::{
    Index, triple,
    vocab::{self, aiics},
};
use muster_proto::BlobHash;
use muster_spatial::{
    Datum,
    matching::{Correction, Loose, Motion},
};
use oxrdf::{
    Literal, NamedNode, Term,
    vocab::{rdf, xsd},
};
use serde::{Deserialize, Serialize};

use crate::{Datasets, Description};

/// What one correction did, and how well.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Figures {
    /// How far the middle of the dataset's points went: east, north and up.
    pub shift_m: [f64; 3],
    pub turn_degrees: f64,
    /// The root mean square of the distances between the two, on the ground that fits afterwards.
    pub before_m: f64,
    pub after_m: f64,
    /// Of where the farthest corner is put.
    pub uncertainty_m: f64,
    /// The ground that both have, and the share of it that fits.
    pub common_m2: f64,
    pub fitting_share: f64,
    /// What the ground could not tell, and was left as it was.
    pub left_alone: Vec<String>,
}

/// How a dataset has been lined up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aligned {
    /// The id of the dataset that it moves with.
    pub to: String,
    /// `None` for a subset, which only follows its source.
    pub figures: Option<Figures>,
    /// All that moves it, with the corrections of those that it was fitted to.
    pub correction: Correction,
}

pub(super) fn loose_words(loose: &Loose) -> String {
    const DIRECTIONS: [&str; 4] =
        ["north to south", "north-east to south-west", "east to west", "south-east to north-west"];
    match loose {
        Loose::Along(degrees) => format!("its position from {}", DIRECTIONS[(degrees / 45.0).round() as usize % 4]),
        Loose::Sideways => "its position sideways".into(),
        Loose::Heading => "its heading".into(),
    }
}

/// What ties one dataset to another.
struct Link {
    to: NamedNode,
    /// `None` ties a subset to its source.
    record: Option<(Record, Motion)>,
}

/// Of several, the greatest counts.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Record {
    created_at: Option<jiff::Timestamp>,
    iri: NamedNode,
}

fn records(index: &Index, dataset: &NamedNode) -> impl Iterator<Item = Record> {
    let record = |iri| Record { created_at: index.value(&iri, "created_at"), iri };
    index.subjects(&aiics("corrects"), dataset).into_iter().map(record)
}

fn link(index: &Index, dataset: &NamedNode) -> Option<Link> {
    let own = || {
        let record = records(index, dataset).max()?;
        let motion: Motion = serde_json::from_str(&index.value::<String>(&record.iri, "motion")?).ok()?;
        let to = index.links(record.iri.as_ref(), &aiics("fits")).pop()?;
        motion.is_sound().then_some(Link { to, record: Some((record, motion)) })
    };
    let source = || {
        let including = index.subjects(&aiics("dataset_include"), dataset);
        let source =
            including.into_iter().find(|iri| index.links(dataset.as_ref(), &aiics("created_from")).contains(iri))?;
        Some(Link { to: source, record: None })
    };
    own().or_else(source)
}

/// From a dataset to the one that stays where it is. Corrections that were made out of contact can form a loop, in which the
/// latest is left out.
fn chain(index: &Index, dataset: &NamedNode) -> Vec<Link> {
    let (mut links, mut seen) = (Vec::<Link>::new(), HashMap::from([(dataset.clone(), 0)]));
    while let Some(next) = link(index, links.last().map_or(dataset, |link| &link.to)) {
        let start = seen.insert(next.to.clone(), links.len() + 1);
        links.push(next);
        if let Some(start) = start {
            let made = |number: &usize| links[*number].record.as_ref().map(|(record, _)| record.clone());
            links.truncate((start..links.len()).max_by_key(made).unwrap_or(start));
            break;
        }
    }
    links
}

/// Whether a dataset is another, or moves with it.
pub(super) fn follows(index: &Index, dataset: &NamedNode, other: &NamedNode) -> bool {
    dataset == other || chain(index, dataset).iter().any(|link| link.to == *other)
}

/// The dataset at the end of its chain, which may be itself.
pub(crate) fn anchor(index: &Index, dataset: &NamedNode) -> NamedNode {
    chain(index, dataset).pop().map_or_else(|| dataset.clone(), |link| link.to)
}

fn own_datum(index: &Index, dataset: &NamedNode) -> Datum {
    index.value(dataset, "height_datum").map_or(Datum::Unknown, |name: String| Datum::named(&name))
}

/// `None` for a dataset that lies where it is stored.
pub(crate) fn aligned(index: &Index, dataset: &NamedNode) -> Option<Aligned> {
    let links = chain(index, dataset);
    let motions = links.iter().filter_map(|link| Some(link.record.as_ref()?.1));
    let motion = motions.reduce(|so_far, next| so_far.then(&next)).filter(Motion::is_sound)?;
    let figures = |(record, _): &(Record, Motion)| {
        index
            .value(&record.iri, "figures")
            .and_then(|text: String| serde_json::from_str(&text).ok())
            .unwrap_or_default()
    };
    Some(Aligned {
        to: vocab::dataset_id(&links.first()?.to).to_owned(),
        figures: links.first()?.record.as_ref().map(figures),
        correction: Correction::new(motion, own_datum(index, dataset), own_datum(index, &links.last()?.to)),
    })
}

/// The datasets that a correction may have moved, now or before it was undone.
pub(crate) fn ever_corrected(index: &Index) -> Vec<NamedNode> {
    let records = index.subjects(rdf::TYPE, &aiics("Correction"));
    let mut found = Vec::from_iter(records.iter().flat_map(|record| index.links(record.as_ref(), &aiics("corrects"))));
    let mut next = 0;
    while let Some(source) = found.get(next) {
        let subsets = index.links(source.as_ref(), &aiics("dataset_include"));
        let subsets = Vec::from_iter(subsets.into_iter().filter(|subset| !found.contains(subset)));
        found.extend(subsets);
        next += 1;
    }
    found
}

impl Datasets {
    /// It takes the place of the dataset's other corrections. With no `fit` it undoes them.
    pub(super) async fn record_correction(
        &self,
        dataset: &NamedNode,
        fit: Option<(&NamedNode, Motion, &Figures)>,
    ) -> Result<()> {
        let mut facts: Vec<(NamedNode, Term)> = vec![
            (rdf::TYPE.into(), aiics("Correction").into()),
            (aiics("corrects"), dataset.clone().into()),
            (aiics("created_by"), vocab::agent(self.knowledge.id()).into()),
        ];
        let now = clock::rfc3339(clock::now().unix_ms);
        facts.extend(now.map(|now| (aiics("created_at"), Literal::new_typed_literal(now, xsd::DATE_TIME).into())));
        if let Some((to, motion, figures)) = fit {
            let text = |json: serde_json::Result<String>| {
                json.map(|text| Term::from(Literal::from(text))).map_err(Error::refused)
            };
            facts.push((aiics("fits"), to.clone().into()));
            facts.push((aiics("motion"), text(serde_json::to_string(&motion))?));
            facts.push((aiics("figures"), text(serde_json::to_string(figures))?));
        }
        let content = String::from_iter(facts.iter().map(|(property, value)| format!("{property} {value}\n")));
        let iri = NamedNode::new_unchecked(format!("urn:muster:correction:{:.32}", BlobHash::of(content.as_bytes())));
        let index = self.knowledge.index();
        // One that a loop has kept out of force must not come into force because this one changes.
        let is_left_out = |other: &NamedNode| {
            let target = link(&index, other).filter(|link| link.record.is_some() && chain(&index, other).is_empty());
            other != dataset && target.is_some_and(|link| follows(&index, &link.to, dataset))
        };
        let others = ever_corrected(&index).into_iter().filter(is_left_out);
        let old = others.chain([dataset.clone()]).flat_map(|dataset| Vec::from_iter(records(&index, &dataset)));
        let old = old.flat_map(|record| index.about(&record.iri)).map(|triple| (triple, false));
        let changes = old.chain(facts.iter().map(|(property, value)| (triple(&iri, property, value), true))).collect();
        self.knowledge.edit(vocab::datasets_document(), changes).await?;
        self.follow_corrections().await;
        Ok(())
    }

    /// It differs after any correction or undo, even if that leaves all as it was before.
    pub fn corrections_version(&self) -> BlobHash {
        let mut records = self.knowledge.index().subjects(rdf::TYPE, &aiics("Correction"));
        records.sort();
        BlobHash::of(String::from_iter(records.iter().map(NamedNode::as_str)).as_bytes())
    }

    /// Moves the boxes in the table `PointCloud` to where corrections have put their clouds. It is quick if none has moved.
    pub async fn follow_corrections(&self) {
        let (mut tabulated, index) = (self.tabulated_corrections.lock().await, self.knowledge.index());
        for iri in ever_corrected(&index) {
            let correction = aligned(&index, &iri).map(|aligned| aligned.correction);
            if tabulated.get(&iri) != Some(&correction)
                && let Some(dataset) = Description::read(&index, iri.clone())
            {
                match self.move_rows(&dataset).await {
                    Ok(()) => tabulated.extend([(iri, correction)]),
                    Err(error) => {
                        tracing::warn!("queries may miss the edges of {}, which has been moved: {error}", dataset.name)
                    }
                }
            }
        }
    }
}
