//! The other agents' names and telemetry.
//!
//! Each agent writes its own name in the public document `team`, so that it is known when the agent is away.

use std::collections::HashMap;

use muster_proto::{
    AgentId, Millis,
    wire::{Body, Telemetry},
};
use oxigraph::model::{Literal, vocab::rdfs};
use parking_lot::Mutex;

use crate::{
    Agent, Error, Result, clock,
    rdf::{Index, triple, vocab},
};

const MAX_NAME_CHARS: usize = 64;
const MAX_SIGHTINGS: usize = 4096;

/// What is remembered of an agent after contact is lost.
#[derive(Clone, Default)]
pub(crate) struct Sighting {
    pub(crate) last_heard: Millis,
    pub(crate) telemetry: Option<Telemetry>,
}

#[derive(Default)]
pub(crate) struct Team(Mutex<HashMap<AgentId, Sighting>>);

impl Team {
    pub(crate) fn record(&self, from: AgentId, telemetry: Telemetry) {
        let mut sightings = self.0.lock();
        if telemetry.is_plausible() && (sightings.len() < MAX_SIGHTINGS || sightings.contains_key(&from)) {
            sightings.insert(from, Sighting { last_heard: clock::now().ms, telemetry: Some(telemetry) });
        }
    }

    /// Notes when these agents were last heard, and returns all that is known.
    pub(crate) fn sightings(&self, heard: impl Iterator<Item = (AgentId, Millis)>) -> HashMap<AgentId, Sighting> {
        let mut sightings = self.0.lock();
        for (id, when) in heard {
            let sighting = sightings.entry(id).or_default();
            sighting.last_heard = sighting.last_heard.max(when);
        }
        sightings.clone()
    }
}

/// Whether this can be the name of `what`, and if not, why.
pub(crate) fn is_name(name: &str, what: &str) -> Result<(), String> {
    let fits = (1..=MAX_NAME_CHARS).contains(&name.chars().count());
    (fits && name.trim() == name && !name.contains(char::is_control)).then_some(()).ok_or_else(|| {
        format!("{name:?} cannot name {what}: use 1 to {MAX_NAME_CHARS} characters, with no outer spaces")
    })
}

pub(crate) fn name_for_unnamed(id: AgentId) -> String {
    format!("agent-{:.4}", id.to_string())
}

/// A name for every agent.
pub(crate) struct Names(HashMap<AgentId, String>);

impl Names {
    pub(crate) fn of(&self, id: AgentId) -> String {
        self.0.get(&id).cloned().unwrap_or_else(|| name_for_unnamed(id))
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = AgentId> {
        self.0.keys().copied()
    }

    /// Finds an agent by its id, or by its name where that is unique.
    pub(crate) fn find(&self, agent: &str) -> Result<AgentId> {
        let named: Vec<_> = self.ids().filter(|id| self.of(*id) == agent || id.to_string() == agent).collect();
        match named.as_slice() {
            [id] => Ok(*id),
            [] => Err(Error::refused(format_args!("no agent is called {agent}; `muster status` lists the team"))),
            ids => {
                let ids = ids.iter().map(AgentId::to_string).collect::<Vec<_>>().join(", ");
                Err(Error::refused(format_args!("several agents are called {agent}; give one of their ids: {ids}")))
            }
        }
    }
}

fn written_names(index: &Index) -> impl Iterator<Item = (AgentId, String)> {
    let agents = index.subjects(oxigraph::model::vocab::rdf::TYPE, vocab::aiics("Agent").as_ref());
    agents.into_iter().filter_map(|agent| Some((vocab::agent_id(&agent)?, index.text(agent.as_ref(), rdfs::LABEL)?)))
}

impl Agent {
    /// Writes this agent's name and capabilities in the document `team`, unless they are there already.
    pub(crate) async fn introduce(&self) -> Result<()> {
        let me = vocab::agent(self.0.id);
        let old = self.0.sync.index().objects(me.as_ref(), rdfs::LABEL);
        let gone = old.iter().map(|name| (triple(&me, rdfs::LABEL, name), false));
        let new = [
            triple(&me, oxigraph::model::vocab::rdf::TYPE, &vocab::aiics("Agent")),
            triple(&me, rdfs::LABEL, &Literal::from(self.name())),
        ];
        let changes = gone.chain(new.map(|triple| (triple, true))).chain(self.capability_changes());
        self.edit(vocab::team_document(), changes.collect()).await.map(drop)
    }

    /// The other agents that hear this one and are heard.
    pub(crate) async fn in_contact(&self) -> Result<Vec<AgentId>> {
        self.0
            .sync
            .call(|node, _| node.peers().iter().filter(|(_, peer)| peer.in_contact).map(|(id, _)| *id).collect())
            .await
    }

    pub(crate) async fn names(&self) -> Result<Names> {
        let heard =
            self.0.sync.call(|node, _| Vec::from_iter(node.peers().iter().map(|(id, peer)| (*id, peer.name.clone()))));
        Ok(self.names_with(heard.await?))
    }

    /// What an agent calls itself now wins over what it once wrote.
    pub(crate) fn names_with(&self, heard: impl IntoIterator<Item = (AgentId, String)>) -> Names {
        Names(written_names(&self.0.sync.index()).chain(heard).chain([(self.0.id, self.0.name.clone())]).collect())
    }

    /// Tells the team where this vehicle is. An agent with a [`Vehicle`](crate::Vehicle) does so by itself.
    pub fn report(&self, telemetry: Telemetry) {
        self.0.team.record(self.0.id, telemetry);
        if let Some(network) = &self.0.network {
            network.send(None, Body::Telemetry(telemetry));
        }
    }
}
