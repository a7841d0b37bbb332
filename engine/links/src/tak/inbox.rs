//! Passing on to the team what has come from TAK.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use muster_base::{Announcer, Error};
use muster_knowledge::{GroundTeams, HeardMark, Knowledge};
use muster_net::Connection;
use muster_proto::wire::{Body, GroundTeam};
use muster_spatial::capture::is_in_future;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};

use super::{
    incoming::{Event, Said},
    mesh,
};
use crate::Health;

/// What comes within this time makes one revision.
const PERIOD: Duration = Duration::from_millis(250);
const AFTER_FAILURE: Duration = Duration::from_secs(3);
/// Ground teams that have not moved are passed on again this often, for whoever has joined.
const REPEAT: Duration = Duration::from_secs(5);
/// In one run. More are dropped, so that a stranger's radio cannot fill every member's disk.
const MOST_MARKS: usize = 20_000;
const MOST_NODES: u32 = 50_000;

#[derive(Default)]
struct Waiting {
    marks: BTreeMap<String, HeardMark>,
    /// The time of the newest event, by the mark's id. One that only repeats a mark is not stored.
    newest: HashMap<String, u64>,
    /// The ids of the ground teams that have spoken.
    moved: Vec<String>,
}

pub struct Inbox {
    knowledge: Arc<Knowledge>,
    ground_teams: Arc<GroundTeams>,
    /// Only these are passed on. A position that went back and forth between agents would lose some age each time.
    heard_here: GroundTeams,
    connection: Connection,
    waiting: Mutex<Waiting>,
}

fn read(bytes: &[u8]) -> Result<Option<Event>, String> {
    let xml = match bytes.strip_prefix(&mesh::HEADER) {
        Some(rest) => mesh::as_xml(rest)?,
        None => Some(String::from_utf8_lossy(bytes).into_owned()),
    };
    let Some(xml) = xml else { return Ok(None) };
    let options = roxmltree::ParsingOptions { nodes_limit: MOST_NODES, ..Default::default() };
    let xml = xml.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    let document = roxmltree::Document::parse_with_options(xml, options).map_err(|error| error.to_string())?;
    Event::read(document.root_element()).map(Some)
}

impl Inbox {
    pub fn new(knowledge: Arc<Knowledge>, ground_teams: Arc<GroundTeams>, connection: Connection) -> Arc<Self> {
        let heard_here = GroundTeams::new(Announcer::default());
        Arc::new(Self { knowledge, ground_teams, heard_here, connection, waiting: Mutex::default() })
    }

    /// Takes one event. Returns whether it answers a ping.
    pub(super) fn take(&self, bytes: &[u8], health: &Health) -> bool {
        let event = match tokio::task::block_in_place(|| read(bytes)) {
            Ok(event) => event,
            Err(why) => {
                tracing::debug!("TAK: an event is dropped: {why}");
                health.count(0, 1);
                return false;
            }
        };
        health.count(1, 0);
        let Some(Event { uid, time, said }) = event.filter(|event| event.own_id().is_none()) else { return false };
        // A clock that is far ahead must not outrank all later news.
        let time = if is_in_future(time) { Timestamp::now() } else { time };
        let unix_ms = time.as_millisecond().max(2).cast_unsigned();
        let heard = match said {
            Said::Mark(mut annotation) => {
                annotation.shorten();
                HeardMark { id: annotation.id.clone(), unix_ms, annotation: Some(*annotation) }
            }
            Said::Removal(id) => HeardMark { id, unix_ms, annotation: None },
            Said::Position(mut name, place) => {
                name.truncate(name.floor_char_boundary(GroundTeam::MAX_TEXT_BYTES));
                let age_secs = Timestamp::now().duration_since(time).as_secs_f64().max(0.0);
                let team = GroundTeam { id: uid.clone(), name, longitude: place.lon, latitude: place.lat, age_secs };
                self.ground_teams.record([team.clone()]);
                self.heard_here.record([team]);
                self.waiting.lock().moved.push(uid);
                return false;
            }
            Said::Pong => return true,
            Said::Other(_) => {
                health.count_unused();
                return false;
            }
        };
        let mut waiting = self.waiting.lock();
        match waiting.newest.get(&heard.id) {
            Some(newest) if *newest > unix_ms => {}
            None if waiting.newest.len() >= MOST_MARKS => {
                health.note_trouble(format_args!("{MOST_MARKS} marks have come, and no more are taken"))
            }
            _ => {
                waiting.newest.insert(heard.id.clone(), unix_ms);
                waiting.marks.insert(heard.id.clone(), heard);
            }
        }
        false
    }

    pub async fn run(self: Arc<Self>) {
        tokio::join!(self.store_marks(), self.pass_on_positions());
    }

    /// Those that cannot be stored now wait until they can.
    async fn store_marks(&self) {
        let mut has_warned = false;
        loop {
            sleep(PERIOD).await;
            let marks = Vec::from_iter(std::mem::take(&mut self.waiting.lock().marks).into_values());
            if marks.is_empty() {
                continue;
            }
            let Err(error) = self.knowledge.take_heard_marks("TAK", &marks).await else {
                has_warned = false;
                continue;
            };
            if !std::mem::replace(&mut has_warned, true) {
                error.reworded(|why| Error::Store(format!("marks from TAK wait to be stored: {why}"))).warn();
            }
            for heard in marks {
                self.waiting.lock().marks.entry(heard.id.clone()).or_insert(heard);
            }
            sleep(AFTER_FAILURE).await;
        }
    }

    async fn pass_on_positions(&self) {
        let mut repeated = Instant::now();
        loop {
            sleep(PERIOD).await;
            let (moved, mut teams) = (std::mem::take(&mut self.waiting.lock().moved), self.heard_here.all());
            if repeated.elapsed() < REPEAT {
                teams.retain(|team| moved.contains(&team.id));
            } else {
                repeated = Instant::now();
            }
            for some in teams.chunks(GroundTeam::MOST_IN_A_MESSAGE) {
                self.connection.send(None, Body::GroundTeams(some.to_vec()));
            }
        }
    }
}
