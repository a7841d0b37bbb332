//! Keep-out zones, which the team shares in the document `team`.

use std::sync::Arc;

use muster_base::{Error, Remedy, Result};
use muster_knowledge::rdf::{
    Index, triple,
    vocab::{self, aiics},
};
use muster_proto::{BlobHash, history::Triple};
use muster_spatial::{LonLat, Region};
use oxrdf::{
    Literal, NamedNode,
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
    iri: NamedNode,
}

/// By name. Two that were given one name out of contact both hold.
fn written(index: &Index) -> Vec<Written> {
    let read = |iri: NamedNode| Written {
        name: index.text(iri.as_ref(), rdfs::LABEL).unwrap_or_else(|| iri.as_str().to_owned()),
        wkt: index.text(iri.as_ref(), vocab::HAS_GEOMETRY).unwrap_or_default(),
        iri,
    };
    let mut all = Vec::from_iter(index.subjects(rdf::TYPE, &aiics("KeepOutZone")).into_iter().map(read));
    all.sort();
    all
}

fn removal(index: &Index, name: &str) -> Vec<(Triple, bool)> {
    let named = written(index).into_iter().filter(|zone| zone.name == name);
    named.flat_map(|zone| index.about(&zone.iri)).map(|triple| (triple, false)).collect()
}

/// The zones as they were last read, and the text that they were read from.
#[derive(Default)]
pub(crate) struct ZoneCache(Vec<Written>, Arc<Zones>);

impl Mission {
    pub(crate) fn zones(&self) -> Arc<Zones> {
        let (written, mut cache) = (written(&self.knowledge.index()), self.zone_cache.lock());
        if cache.0 != written {
            let zones = Zones::read(&written).into();
            *cache = ZoneCache(written, zones);
        }
        cache.1.clone()
    }

    pub fn keep_out_zones(&self) -> Result<Vec<KeepOut>> {
        let zones = self.zones();
        zones.check().map(|()| zones.all.clone()).map_err(Error::Refused)
    }

    /// The same, without any whose outline cannot be read.
    pub fn readable_zones(&self) -> Vec<KeepOut> {
        self.zones().all.clone()
    }

    /// It takes the place of any zone that has its name.
    pub async fn add_keep_out(&self, name: &str, region: &Region) -> Result<()> {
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
        let changes = removal(&self.knowledge.index(), name).into_iter().chain(facts.map(|fact| (fact, true)));
        self.knowledge.edit(vocab::team_document(), changes.collect()).await.map(drop)
    }

    pub async fn remove_keep_out(&self, name: &str) -> Result<()> {
        let changes = removal(&self.knowledge.index(), name.trim());
        if changes.is_empty() {
            return Err(Error::refused(format_args!("there is no keep-out zone called {name}")).with(Remedy::ListZones));
        }
        self.knowledge.edit(vocab::team_document(), changes.into_iter().collect()).await.map(drop)
    }
}
