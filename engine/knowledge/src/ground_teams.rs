//! Where people on the ground last said that they were. Like telemetry, this is kept in no document.

use std::collections::BTreeMap;

use muster_base::{Announcer, Event, clock};
use muster_proto::{Millis, wire::GroundTeam};
use parking_lot::Mutex;

/// One that nobody has spoken of for this long is forgotten.
const MEMORY: Millis = 12 * 3_600_000;
const MOST_KNOWN: usize = 1024;

pub struct GroundTeams {
    announcer: Announcer,
    /// By id, each with the moment at which it had that age.
    known: Mutex<BTreeMap<String, (GroundTeam, Millis)>>,
}

fn aged(team: &GroundTeam, since: Millis, now: Millis) -> GroundTeam {
    GroundTeam { age_secs: (10.0 * team.age_secs + (now - since) as f64 / 100.0).floor() / 10.0, ..team.clone() }
}

impl GroundTeams {
    pub fn new(announcer: Announcer) -> Self {
        Self { announcer, known: Mutex::default() }
    }

    /// The newest position of each wins, whoever passes it on.
    pub fn record(&self, teams: impl IntoIterator<Item = GroundTeam>) {
        let mut known = self.known.lock();
        let now = clock::now().ms;
        known.retain(|_, (_, since)| now < *since + MEMORY);
        for team in teams.into_iter().filter(GroundTeam::is_plausible) {
            let is_news = match known.get(&team.id) {
                Some((before, since)) => team.age_secs <= aged(before, *since, now).age_secs,
                None => known.len() < MOST_KNOWN,
            };
            if is_news {
                known.insert(team.id.clone(), (team, now));
                self.announcer.announce(Event::Telemetry);
            }
        }
    }

    /// By name.
    pub fn all(&self) -> Vec<GroundTeam> {
        let known = self.known.lock();
        let now = clock::now().ms;
        let mut all = Vec::from_iter(known.values().map(|(team, since)| aged(team, *since, now)));
        all.sort_by(|a, b| a.name.cmp(&b.name));
        all
    }
}
