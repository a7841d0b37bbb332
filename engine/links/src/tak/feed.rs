//! What the team has to tell TAK: its drones, markers, regions and keep-out zones.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use muster_base::{Error, Result};
use muster_knowledge::{Annotation, Knowledge, Mark, Sightings, doc_name};
use muster_mission::{KeepOut, Mission};

use super::{outgoing::CotEvent, uid_of};

pub(super) const PERIOD: Duration = Duration::from_secs(1);
/// An older position is not sent, since a receiver may take its arrival for its time.
const MOST_AGE_MS: u64 = 3000;
/// These keep a marker within one packet as a rule, and a shape within a few. A finer shape is made coarser, and larger.
const MAX_REMARK_CHARS: usize = 500;
const MOST_CORNERS: usize = 200;
const DOCUMENTS: [&str; 3] = ["markers", "regions", "team"];

pub struct Feed {
    pub(super) knowledge: Arc<Knowledge>,
    sightings: Arc<Sightings>,
    mission: Arc<Mission>,
    /// By uid, and the versions of the documents that they were read from.
    marks: BTreeMap<String, CotEvent>,
    versions: Vec<u64>,
    /// Those that have gone, and have yet to be sent as that.
    removals: Vec<CotEvent>,
    has_warned: bool,
}

impl Feed {
    pub fn new(knowledge: Arc<Knowledge>, sightings: Arc<Sightings>, mission: Arc<Mission>) -> Self {
        let (marks, versions, removals) = Default::default();
        Self { knowledge, sightings, mission, marks, versions, removals, has_warned: false }
    }

    /// This agent's vehicle, and those in contact. One whose position stops coming goes stale on the other side.
    async fn drones(&self) -> Result<Vec<CotEvent>> {
        let (names, present) = (self.knowledge.names().await?, self.knowledge.in_contact().await?);
        let sightings = self.sightings.all();
        let event = |id| {
            let sighting = sightings.get(&id)?;
            let age_ms = sighting.age_ms().filter(|age_ms| *age_ms < MOST_AGE_MS)?;
            Some(CotEvent::drone(id, &names.of(id), sighting.telemetry.as_ref()?, age_ms))
        };
        Ok(present.into_iter().chain([self.knowledge.id()]).filter_map(event).collect())
    }

    /// Reads the marks and the zones again if they may have changed, and returns those that have.
    async fn changes(&mut self) -> Result<Vec<CotEvent>> {
        let index = self.knowledge.index();
        let versions = DOCUMENTS.iter().map(|name| Ok(index.version(&doc_name(name)?))).collect::<Result<Vec<_>>>()?;
        if versions == self.versions {
            return Ok(Vec::new());
        }
        let of_mark = |mut annotation: Annotation| {
            annotation.note = annotation.note.chars().take(MAX_REMARK_CHARS).collect();
            if let Mark::Region(region) = &mut annotation.mark {
                *region = (**region).clone().coarsened(MOST_CORNERS).into();
            }
            CotEvent::of_mark(&annotation)
        };
        let of_zone =
            |zone: KeepOut| CotEvent::of_zone(&KeepOut { region: zone.region.coarsened(MOST_CORNERS), ..zone });
        let own = self.knowledge.annotations(None).await?.into_iter().filter(|mark| uid_of(&mark.id).is_none());
        let all = own.flat_map(of_mark).chain(self.mission.readable_zones().into_iter().flat_map(of_zone));
        let all = tokio::task::block_in_place(|| all.map(|event| (event.uid.clone(), event)).collect());
        let mut before = std::mem::replace(&mut self.marks, all);
        let changed = self.marks.values().filter(|event| before.remove(&event.uid).as_ref() != Some(event));
        let changed = changed.cloned().collect();
        self.removals.retain(|removal| !self.marks.contains_key(&removal.uid));
        self.removals.extend(before.into_values().map(CotEvent::removal));
        self.versions = versions;
        Ok(changed)
    }

    /// What is to be sent now. With `all` that includes the marks that have not changed. What cannot be read is left
    /// for the next time.
    pub(super) async fn due(&mut self, all: bool) -> Vec<String> {
        let (drones, changes) = (self.drones().await, self.changes().await);
        let fault = drones.as_ref().err().or(changes.as_ref().err());
        if let Some(error) = fault.filter(|_| !self.has_warned) {
            Error::Store(format!("what TAK is to be told cannot be read, and will be tried again: {error}")).warn();
        }
        self.has_warned = fault.is_some();
        let marks = if all { self.marks.values().cloned().collect() } else { changes.unwrap_or_default() };
        drones.unwrap_or_default().iter().chain(&marks).chain(&self.removals).map(CotEvent::xml).collect()
    }

    /// Until this is called, removals stay due.
    pub(super) fn note_sent(&mut self) {
        self.removals.clear();
    }
}
