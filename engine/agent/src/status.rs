//! The agent's view of the team and of its documents, at one moment.

use std::collections::BTreeMap;

use muster_knowledge::{Sighting, signal_bars};
use muster_proto::{AgentId, flight::Condition, history::Access, sync::Replica};
use serde::{Deserialize, Serialize};

use crate::{
    Agent, Autopilot, Capabilities, Error, GroundTeam, LinkStatus, Member, OtherVersion, Result, Role, Telemetry,
    Traffic,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    pub name: String,
    pub id: String,
    /// The name of the team whose file it has.
    pub team: Option<String>,
    pub team_id: Option<String>,
    pub addresses: Vec<String>,
    /// The URL at which SPARQL is served, if it is.
    pub sparql_endpoint: Option<String>,
    /// The agents in contact now.
    pub peers: Vec<Peer>,
    /// The other agents that are known.
    pub absent: Vec<Peer>,
    pub documents: Vec<DocumentStatus>,
    #[doc(hidden)]
    pub sync: SyncCounters,
    #[doc(hidden)]
    pub traffic: Vec<Traffic>,
    /// That of this agent's own aircraft.
    #[doc(hidden)]
    #[serde(default)]
    pub autopilot: Option<Autopilot>,
    #[doc(hidden)]
    #[serde(default)]
    pub ground_teams: Vec<GroundTeam>,
    /// To aircraft, and from TAK.
    #[doc(hidden)]
    #[serde(default)]
    pub links: Vec<LinkStatus>,
    /// In a team.
    #[doc(hidden)]
    #[serde(default)]
    pub role: Option<Role>,
    #[doc(hidden)]
    #[serde(default)]
    pub revoked: bool,
    #[doc(hidden)]
    #[serde(default)]
    pub members: Vec<Member>,
    #[doc(hidden)]
    #[serde(default)]
    pub other_versions: Vec<OtherVersion>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peer {
    pub name: String,
    pub id: String,
    /// Whole seconds since it was last heard, if it has been since this agent started.
    pub silent_secs: Option<u64>,
    /// From 1 to 3, by how steadily it has been heard in the last ten seconds; 0 if it is not heard.
    pub signal: u8,
    /// The ids of the agents that it hears, directly or through others.
    #[doc(hidden)]
    pub hears: Vec<String>,
    /// The public documents to which it subscribes.
    pub documents: Vec<String>,
    pub telemetry: Option<Telemetry>,
    /// Since its vehicle measured that, to a tenth of a second.
    #[serde(default)]
    pub telemetry_age_secs: Option<f64>,
    /// What its aircraft was last doing.
    #[doc(hidden)]
    #[serde(skip)]
    pub condition: Option<Condition>,
    #[doc(hidden)]
    #[serde(default)]
    pub autopilot: Option<Autopilot>,
    pub capabilities: Capabilities,
    /// In a team, once its card has come.
    #[doc(hidden)]
    #[serde(default)]
    pub role: Option<Role>,
    #[doc(hidden)]
    #[serde(default)]
    pub revoked: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DocumentStatus {
    pub name: String,
    pub head: String,
    /// The master's name.
    pub master: Option<String>,
    /// The length of the log, which starts with the null root.
    pub revisions: usize,
    pub triples: usize,
    pub private: bool,
    pub subscribed: bool,
    /// Revisions that have not been published yet.
    pub local: usize,
    #[doc(hidden)]
    pub electing: bool,
    /// Whether there is a master, and every subscriber in contact is at this head.
    pub in_sync: bool,
    /// The head of each subscriber in contact, by id. `None` while that revision has not arrived.
    #[doc(hidden)]
    pub peer_heads: BTreeMap<String, Option<String>>,
}

/// Totals since the agent started.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SyncCounters {
    /// Revisions dropped for a wrong hash or signature.
    pub rejected: u64,
    pub merges: u64,
    pub rebases: u64,
    pub elections: u64,
}

/// Names are filled in afterwards, away from the state machine's thread.
fn document_status(replica: &Replica) -> (DocumentStatus, Option<AgentId>) {
    let document = replica.document();
    let peer_heads = replica.peer_heads().map(|(id, head)| (id.to_string(), head.map(|head| head.to_string())));
    let status = DocumentStatus {
        name: document.name().to_string(),
        head: document.head().to_string(),
        master: None,
        revisions: document.published_count() + document.local().len(),
        triples: document.triple_count(),
        private: replica.access() == Access::Private,
        subscribed: replica.access() == Access::Subscribed,
        local: document.local().len(),
        electing: replica.is_electing(),
        in_sync: replica.is_settled(),
        peer_heads: peer_heads.collect(),
    };
    (status, replica.master())
}

impl Agent {
    pub async fn status(&self) -> Result<Status> {
        let knowledge = &self.0.knowledge;
        let read = knowledge.call(|node, now| {
            (now, node.peers().clone(), Vec::from_iter(node.replicas().values().map(document_status)), node.counters())
        });
        let (now, heard, documents, counters) = read.await.map_err(Error::without_remedy)?;
        let names = knowledge.names_with(heard.iter().map(|(id, peer)| (*id, peer.name.clone())));
        for (id, peer) in &heard {
            self.0.sightings.note_heard(*id, peer.last_heard);
        }
        let (sightings, roll) = (self.0.sightings.all(), knowledge.roll());

        let mut everyone: Vec<_> = names.ids().collect();
        everyone.sort_by_cached_key(|id| (names.of(*id), *id));
        let describe = |id: &AgentId| {
            let (peer, sighting) = (heard.get(id), sightings.get(id));
            let hears = everyone.iter().filter(|other| peer.is_some_and(|peer| peer.hears(**other)));
            Peer {
                name: names.of(*id),
                id: id.to_string(),
                silent_secs: sighting.map(|sighting| now.ms.saturating_sub(sighting.last_heard) / 1000),
                signal: peer.map_or(0, |peer| signal_bars(peer, now.ms)),
                hears: hears.map(AgentId::to_string).collect(),
                documents: peer.into_iter().flat_map(|peer| &peer.documents).map(ToString::to_string).collect(),
                telemetry: sighting.and_then(|sighting| sighting.telemetry),
                telemetry_age_secs: sighting.and_then(Sighting::age_ms).map(|age_ms| (age_ms / 100) as f64 / 10.0),
                condition: sighting.and_then(|sighting| sighting.condition.clone()),
                autopilot: sighting.and_then(Sighting::autopilot),
                capabilities: knowledge.capabilities(*id),
                role: roll.role(*id),
                revoked: roll.is_revoked(*id),
            }
        };
        let in_contact = |id: &&AgentId| heard.get(id).is_some_and(|peer| peer.in_contact) && !roll.is_revoked(**id);
        let (peers, absent): (Vec<_>, Vec<_>) =
            everyone.iter().filter(|id| **id != knowledge.id()).partition(in_contact);
        // With no agent running there is no team, and so no master.
        let master = |id: Option<AgentId>| id.filter(|_| self.0.connection.is_online()).map(|id| names.of(id));
        Ok(Status {
            name: self.name().to_owned(),
            id: self.id(),
            team: self.team().map(|team| team.name().to_owned()),
            team_id: self.team().map(|team| team.id().to_owned()),
            addresses: self.addresses(),
            sparql_endpoint: self.0.sparql_address.get().map(|address| format!("http://{address}/sparql")),
            peers: peers.into_iter().map(describe).collect(),
            absent: absent.into_iter().map(describe).collect(),
            documents: documents
                .into_iter()
                .map(|(status, id)| DocumentStatus { master: master(id), ..status })
                .collect(),
            sync: SyncCounters {
                rejected: counters.rejected,
                merges: counters.merges,
                rebases: counters.rebases,
                elections: counters.elections,
            },
            autopilot: self.0.sightings.autopilot(knowledge.id()),
            ground_teams: self.0.ground_teams.all(),
            links: self.0.link_healths.lock().iter().map(|health| health.status()).collect(),
            role: roll.credentials().map(|own| own.certificate.role),
            revoked: roll.own_role().is_none(),
            members: self.roll(),
            other_versions: self.0.connection.network().map(|network| network.other_versions()).unwrap_or_default(),
            traffic: self.0.connection.network().map(|network| network.traffic()).unwrap_or_default(),
        })
    }
}
