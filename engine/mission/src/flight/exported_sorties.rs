//! Sorties that have been saved for an aircraft that runs no agent. The team shares them in the document `regions`, so that
//! nobody else is sent over the same ground.

use jiff::{SignedDuration, Timestamp};
use muster_base::{Error, Remedy, Result, blocking};
use muster_data::{Dataset, DatasetKind};
use muster_knowledge::{
    Names, doc_name,
    rdf::{
        Index, triple,
        vocab::{self, aiics},
    },
};
use muster_proto::history::Triple;
use muster_spatial::{LonLat, Region, capture};
use oxrdf::{
    Literal, NamedNode, Term,
    vocab::{rdf, rdfs, xsd},
};
use serde::{Deserialize, Serialize};

use crate::Mission;

pub const SORTIES_DOCUMENT: &str = "regions";
pub(crate) const IRIS: &str = "urn:muster:sortie:";
/// After this long, nobody counts on a sortie any more.
const LAPSE: SignedDuration = SignedDuration::from_hours(24);
/// A camera's clock may be in any time zone. Photos from further before a sortie than this are not that sortie's.
const CAMERA_CLOCK_SLACK: SignedDuration = SignedDuration::from_hours(24);
/// A sortie is over once later photos cover this share of it, or lie in it by this share, as when it was cut short. Its
/// neighbour's photos reach only its edge.
const FLOWN_SHARE: f64 = 0.5;

/// A mission file that has been saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedSortie {
    /// The file's.
    pub name: String,
    pub aircraft: String,
    /// The ground that it searches.
    #[serde(rename = "wkt")]
    pub area: Region,
    pub take_off: LonLat,
    pub minutes: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedSortie {
    pub id: String,
    #[serde(flatten)]
    pub saved: SavedSortie,
    /// The agent's name.
    pub planned_by: String,
    pub planned_at: Timestamp,
}

impl PlannedSortie {
    fn read(index: &Index, iri: &NamedNode, names: &Names) -> Option<Self> {
        let saved = SavedSortie {
            name: index.text(iri.as_ref(), rdfs::LABEL)?,
            aircraft: index.value(iri, "aircraft")?,
            area: Region::from_rounded_wkt(&index.text(iri.as_ref(), vocab::HAS_GEOMETRY)?).ok()?,
            take_off: LonLat::from_wkt(&index.value::<String>(iri, "take_off")?)?,
            minutes: index.value(iri, "minutes").filter(|minutes: &f64| minutes.is_finite())?,
        };
        let by = index.links(iri.as_ref(), &aiics("created_by")).iter().find_map(vocab::agent_id)?;
        let id = iri.as_str().strip_prefix(IRIS)?.to_owned();
        Some(Self { id, saved, planned_by: names.of(by), planned_at: index.value(iri, "created_at")? })
    }

    fn is_flown(&self, photos: &[Dataset]) -> bool {
        let created = |dataset: &Dataset| dataset.created_at.as_ref().and_then(|at| at.parse().ok());
        let is_older = |dataset: &Dataset| {
            dataset.captured.is_some_and(|captured| self.planned_at.duration_since(captured) > CAMERA_CLOCK_SLACK)
        };
        let later = photos.iter().filter(|dataset| created(dataset) >= Some(self.planned_at) && !is_older(dataset));
        let (area, seen) = (&self.saved.area, later.map(|dataset| &*dataset.seen));
        seen.clone().any(|seen| seen.intersection(area).area_m2() > FLOWN_SHARE * seen.area_m2())
            || area.uncovered_by(seen).area_m2() <= (1.0 - FLOWN_SHARE) * area.area_m2()
    }

    /// For a plan that it overlaps.
    pub fn warning(&self) -> String {
        format!(
            "the sortie “{}”, which {} has planned, covers some of the same ground",
            self.saved.name, self.planned_by
        )
    }

    /// Whether it has more than an edge in common with a region.
    pub fn overlaps(&self, region: &Region) -> bool {
        !self.saved.area.intersection(region).without_slivers().is_empty()
    }
}

fn written(index: &Index) -> Vec<NamedNode> {
    index.subjects(rdf::TYPE, &aiics("PlannedSortie"))
}

fn removal<'a>(index: &Index, iris: impl IntoIterator<Item = &'a NamedNode>) -> Vec<(Triple, bool)> {
    iris.into_iter().flat_map(|iri| index.about(iri)).map(|triple| (triple, false)).collect()
}

impl Mission {
    /// Those that have neither been flown nor lapsed, oldest first.
    pub async fn planned_sorties(&self) -> Result<Vec<PlannedSortie>> {
        let index = self.knowledge.index();
        let iris = written(&index);
        if iris.is_empty() {
            return Ok(Vec::new());
        }
        let names = self.knowledge.names().await?;
        let mut photos = self.datasets.search(None, None, None).await?;
        photos.retain(|dataset| dataset.kind.counts_as(DatasetKind::Images) && !dataset.is_union);
        blocking(move || {
            let mut all = Vec::from_iter(iris.iter().filter_map(|iri| PlannedSortie::read(&index, iri, &names)));
            all.retain(|sortie| capture::now().duration_since(sortie.planned_at) < LAPSE && !sortie.is_flown(&photos));
            all.sort_by(|a, b| (a.planned_at, &a.saved.name).cmp(&(b.planned_at, &b.saved.name)));
            Ok(all)
        })
        .await
    }

    /// Tells the team of saved files. They take the place of those that this agent has saved for the same `task`, which is
    /// any text that tells one plan from another, or under the same name for the same ground. Returns the other planned sorties that they overlap.
    pub async fn announce_sorties(&self, task: &str, saved: &[SavedSortie]) -> Result<Vec<PlannedSortie>> {
        let (me, index) = (self.knowledge.id(), self.knowledge.index());
        let plan = format!("{:.12}", muster_proto::BlobHash::of(format!("{me} {task}").as_bytes()));
        let mut overwritten = self.planned_sorties().await?;
        overwritten.retain(|old| {
            let is_replaced_by = |new: &SavedSortie| new.name == old.saved.name && old.overlaps(&new.area);
            old.planned_by == self.knowledge.name() && saved.iter().any(is_replaced_by)
        });
        let is_earlier = |iri: &NamedNode| {
            iri.as_str().contains(&plan) || overwritten.iter().any(|old| iri.as_str().ends_with(&old.id))
        };
        let earlier = Vec::from_iter(written(&index).into_iter().filter(is_earlier));
        let mut changes = removal(&index, &earlier);
        let now = Literal::new_typed_literal(capture::now().to_string(), xsd::DATE_TIME);
        let wkt = |text: String| Term::from(Literal::new_typed_literal(text, vocab::WKT_LITERAL));
        for (sortie, number) in saved.iter().zip(1..) {
            let iri = NamedNode::new_unchecked(format!("{IRIS}{plan}-{number}"));
            let properties: [(NamedNode, Term); 8] = [
                (rdf::TYPE.into(), aiics("PlannedSortie").into()),
                (rdfs::LABEL.into(), Literal::from(sortie.name.as_str()).into()),
                (vocab::HAS_GEOMETRY.into(), wkt(sortie.area.wkt())),
                (aiics("aircraft"), Literal::from(sortie.aircraft.as_str()).into()),
                (aiics("take_off"), wkt(format!("POINT({} {})", sortie.take_off.lon, sortie.take_off.lat))),
                (aiics("minutes"), Literal::from(sortie.minutes).into()),
                (aiics("created_by"), vocab::agent(me).into()),
                (aiics("created_at"), now.clone().into()),
            ];
            changes.extend(properties.iter().map(|(property, value)| (triple(&iri, property, value), true)));
        }
        if !changes.is_empty() {
            self.knowledge.edit(doc_name(SORTIES_DOCUMENT)?, changes.into_iter().collect()).await?;
        }
        let mut others = self.planned_sorties().await?;
        others.retain(|other| !other.id.starts_with(&plan) && saved.iter().any(|own| other.overlaps(&own.area)));
        Ok(others)
    }

    /// By its id, or by its name where that is unique.
    pub async fn cancel_sortie(&self, sortie: &str) -> Result<()> {
        let mut found = self.planned_sorties().await?;
        found.retain(|planned| planned.id == sortie || planned.saved.name == sortie);
        let [only] = found.as_slice() else {
            let how_many = if found.is_empty() { "no planned sortie is" } else { "several sorties are" };
            return Err(Error::refused(format_args!("{how_many} called {sortie}")).with(Remedy::ListSorties));
        };
        let changes = removal(&self.knowledge.index(), [&NamedNode::new_unchecked(format!("{IRIS}{}", only.id))]);
        self.knowledge.edit(doc_name(SORTIES_DOCUMENT)?, changes.into_iter().collect()).await.map(drop)
    }
}
