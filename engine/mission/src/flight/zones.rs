//! Keep-out zones, which the team shares in the document `team`.
//!
//! Only operators' edits count there, so the zones in force are read from the document's ledger, and not from its head.

use std::{collections::BTreeMap, sync::Arc};

use muster_base::{Error, Remedy, Result};
use muster_knowledge::{
    Records,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};
use muster_proto::{BlobHash, history::Triple, members::Role};
use muster_spatial::{LonLat, Region};
use oxrdf::{
    Literal, NamedNode, NamedNodeRef,
    vocab::{rdf, rdfs},
};
use serde::{Deserialize, Serialize};

use crate::Mission;

/// Ways are planned this far from a zone, which leaves room for GPS error and for rounding corners.
const MARGIN_M: f64 = 10.0;
/// Finding a way round takes time by the cube of the corners' number, so a finer zone is made coarser, and larger.
const MOST_CORNERS: usize = 96;
const MAX_NAME_CHARS: usize = 64;

/// Ground that no aircraft may fly over, at any height.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeepOut {
    pub name: String,
    #[serde(rename = "wkt")]
    pub region: Region,
}

#[derive(Default)]
pub(crate) struct Zones {
    pub(crate) all: Vec<KeepOut>,
    /// All of them as one, with their margins.
    pub(crate) widened: Region,
    /// The names of those whose outline cannot be read. While there is one, nothing takes off.
    unreadable: Vec<String>,
}

impl Zones {
    pub(crate) fn new(all: Vec<KeepOut>) -> Self {
        let widened =
            Vec::from_iter(all.iter().map(|zone| zone.region.clone().coarsened(MOST_CORNERS).widened(MARGIN_M)));
        Self { all, widened: Region::union(&widened), unreadable: Vec::new() }
    }

    /// The first that any of a path lies in.
    pub(crate) fn crossed_by(&self, path: &[LonLat]) -> Option<&KeepOut> {
        self.all.iter().find(|zone| zone.region.is_crossed_by(path))
    }

    /// What is left of a region.
    pub(crate) fn outside(&self, region: &Region) -> Region {
        region.uncovered_by(self.all.iter().map(|zone| &zone.region))
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let fault =
            |name| Err(format!("the outline of the keep-out zone “{name}” cannot be read; remove it or add it again"));
        self.unreadable.first().map_or(Ok(()), fault)
    }

    fn read(written: &[Written]) -> Self {
        let (mut all, mut unreadable) = (Vec::new(), Vec::new());
        for Written { name, wkt, .. } in written {
            match Region::from_wkt(wkt) {
                Ok(region) => all.push(KeepOut { name: name.clone(), region }),
                Err(_) => unreadable.push(name.clone()),
            }
        }
        Self { unreadable, ..Self::new(all) }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Written {
    name: String,
    wkt: String,
    triples: Vec<Triple>,
}

/// By name. Two that were given one name out of contact both hold, and so does one that a revoked operator had lifted.
fn written(Records { roll, team, .. }: &Records) -> Vec<Written> {
    let content = team.content(|edit, _, is_inserted| {
        roll.rights(edit).is_some_and(|rights| rights.role == Role::Operator && (is_inserted || !rights.is_revoked))
    });
    let mut subjects = BTreeMap::<_, Vec<_>>::new();
    for (triple, (subject, rest)) in content.iter().filter_map(|it| Some((it, it.as_str().split_once(' ')?))) {
        subjects.entry(subject).or_default().push((triple, rest));
    }
    let is_zone = format!("{} {}", rdf::TYPE, aiics("KeepOutZone"));
    let read = |(subject, properties): (&str, Vec<(&Triple, &str)>)| {
        properties.iter().find(|(_, rest)| *rest == is_zone)?;
        let text = |predicate: NamedNodeRef<'_>| {
            let start = format!("{predicate} ");
            let values = properties.iter().filter_map(|(_, rest)| rest.strip_prefix(&start)?.parse::<Literal>().ok());
            values.map(|literal| literal.destruct().0).next()
        };
        Some(Written {
            name: text(rdfs::LABEL).unwrap_or_else(|| subject.trim_matches(['<', '>']).to_owned()),
            wkt: text(vocab::HAS_GEOMETRY).unwrap_or_default(),
            triples: properties.iter().map(|(triple, _)| (*triple).clone()).collect(),
        })
    };
    let mut all = Vec::from_iter(subjects.into_iter().filter_map(read));
    all.sort();
    all
}

fn removal(records: &Records, name: &str) -> Vec<(Triple, bool)> {
    let named = written(records).into_iter().filter(|zone| zone.name == name);
    named.flat_map(|zone| zone.triples).map(|triple| (triple, false)).collect()
}

/// The zones as they were last read, and what they were read from.
#[derive(Default)]
pub(crate) struct ZoneCache {
    records: Arc<Records>,
    written: Vec<Written>,
    zones: Arc<Zones>,
}

impl Mission {
    pub(crate) fn zones(&self) -> Arc<Zones> {
        let mut cache = self.zone_cache.lock();
        let records = self.knowledge.records();
        if !Arc::ptr_eq(&cache.records, &records) {
            let written = written(&records);
            let zones = if cache.written == written { cache.zones.clone() } else { Zones::read(&written).into() };
            *cache = ZoneCache { records, written, zones };
        }
        cache.zones.clone()
    }

    pub fn keep_out_zones(&self) -> Result<Vec<KeepOut>> {
        let zones = self.zones();
        zones.check().map(|()| zones.all.clone()).map_err(Error::Refused)
    }

    /// Words for each zone that the document shows and that is not in force, as no operator has set it.
    pub fn void_zones(&self) -> Vec<String> {
        let (index, in_force) = (self.knowledge.index(), written(&self.knowledge.records()));
        let shown = index.subjects(rdf::TYPE, &aiics("KeepOutZone"));
        let names = shown.iter().filter_map(|zone| index.text(zone.as_ref(), rdfs::LABEL));
        let void = names.filter(|name| in_force.iter().all(|zone| zone.name != *name));
        void.map(|name| format!("the keep-out zone “{name}” is not in force, since no operator has set it")).collect()
    }

    /// The zones in force, without any whose outline cannot be read.
    pub fn readable_zones(&self) -> Vec<KeepOut> {
        self.zones().all.clone()
    }

    /// It takes the place of any zone that has its name.
    pub async fn add_keep_out(&self, name: &str, region: &Region) -> Result<()> {
        self.knowledge.require_operator("change keep-out zones")?;
        let (name, wkt) = (name.trim(), region.wkt());
        if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
            return Err(Error::refused(format_args!(
                "a zone's name must be one line of 1 to {MAX_NAME_CHARS} characters"
            )));
        }
        if region.is_empty() {
            return Err(Error::refused("the zone encloses no ground"));
        }
        let id = BlobHash::of(format!("{name}\n{wkt}").as_bytes());
        let iri = NamedNode::new_unchecked(format!("urn:muster:keep-out:{id:.32}"));
        let facts = [
            triple(&iri, rdf::TYPE, &aiics("KeepOutZone")),
            triple(&iri, rdfs::LABEL, &Literal::from(name)),
            triple(&iri, vocab::HAS_GEOMETRY, &Literal::new_typed_literal(wkt, vocab::WKT_LITERAL)),
        ];
        let changes = removal(&self.knowledge.records(), name).into_iter().chain(facts.map(|fact| (fact, true)));
        self.knowledge.write_in_ledger(vocab::team_document(), changes.collect()).await
    }

    pub async fn remove_keep_out(&self, name: &str) -> Result<()> {
        self.knowledge.require_operator("change keep-out zones")?;
        let changes = removal(&self.knowledge.records(), name.trim());
        if changes.is_empty() {
            return Err(Error::refused(format_args!("there is no keep-out zone called {name}")).with(Remedy::ListZones));
        }
        self.knowledge.write_in_ledger(vocab::team_document(), changes.into_iter().collect()).await
    }
}
