//! The agents' names, and who is in contact.
//!
//! Each agent writes its own name in the public document `team`, so that it is known when the agent is away. Anyone can
//! edit that, so in a team the name on its signed card counts.

use std::collections::{HashMap, HashSet};

use muster_base::{Error, Remedy, Result};
use muster_proto::AgentId;
use oxrdf::vocab::rdfs;

use crate::{
    Knowledge,
    rdf::{Index, vocab},
};

pub fn name_for_unnamed(id: AgentId) -> String {
    format!("agent-{:.4}", id.to_string())
}

/// A name for every agent.
#[derive(PartialEq)]
pub struct Names {
    all: HashMap<AgentId, String>,
    /// Those that are revoked, or not on the roll. They give way to a member with the same name.
    outsiders: HashSet<AgentId>,
}

impl FromIterator<(AgentId, String)> for Names {
    fn from_iter<T: IntoIterator<Item = (AgentId, String)>>(names: T) -> Self {
        Self { all: HashMap::from_iter(names), outsiders: HashSet::new() }
    }
}

impl Names {
    pub fn of(&self, id: AgentId) -> String {
        self.all.get(&id).cloned().unwrap_or_else(|| name_for_unnamed(id))
    }

    pub fn ids(&self) -> impl Iterator<Item = AgentId> {
        self.all.keys().copied()
    }

    /// Gives any of these that has no name the one that follows from its id.
    pub fn including(mut self, ids: impl IntoIterator<Item = AgentId>) -> Self {
        for id in ids {
            self.all.entry(id).or_insert_with(|| name_for_unnamed(id));
        }
        self
    }

    /// Finds an agent by its id, or by its name where that is unique.
    pub fn find(&self, agent: &str) -> Result<AgentId> {
        let mut named: Vec<_> = self.ids().filter(|id| id.to_string() == agent).collect();
        if named.is_empty() {
            named.extend(self.ids().filter(|id| self.of(*id) == agent));
        }
        if named.iter().any(|id| !self.outsiders.contains(id)) {
            named.retain(|id| !self.outsiders.contains(id));
        }
        match named.as_slice() {
            [id] => Ok(*id),
            [] => Err(Error::refused(format_args!("no agent is called {agent}")).with(Remedy::ListAgents)),
            ids => {
                let ids = ids.iter().map(AgentId::to_string).collect::<Vec<_>>().join(", ");
                Err(Error::refused(format_args!("several agents are called {agent}; give one of their ids: {ids}")))
            }
        }
    }
}

fn written_names(index: &Index) -> impl Iterator<Item = (AgentId, String)> {
    let agents = index.subjects(oxrdf::vocab::rdf::TYPE, vocab::aiics("Agent").as_ref());
    agents.into_iter().filter_map(|agent| Some((vocab::agent_id(&agent)?, index.text(agent.as_ref(), rdfs::LABEL)?)))
}

impl Knowledge {
    /// The other agents that hear this one and are heard.
    pub async fn in_contact(&self) -> Result<Vec<AgentId>> {
        self.call(|node, _| node.peers().iter().filter(|(_, peer)| peer.in_contact).map(|(id, _)| *id).collect()).await
    }

    pub async fn names(&self) -> Result<Names> {
        let heard = self.call(|node, _| Vec::from_iter(node.peers().iter().map(|(id, peer)| (*id, peer.name.clone()))));
        Ok(self.names_with(heard.await?))
    }

    /// What an agent calls itself now wins over what it once wrote.
    pub fn names_with(&self, heard: impl IntoIterator<Item = (AgentId, String)>) -> Names {
        let (index, roll) = (self.index(), self.roll());
        let heard = heard.into_iter().filter(|(id, _)| !roll.is_revoked(*id));
        let all: HashMap<_, _> =
            written_names(&index).chain(roll.names()).chain(heard).chain([(self.id, self.name.clone())]).collect();
        let outsiders = all.keys().copied().filter(|id| roll.role(*id).is_none() || roll.is_revoked(*id)).collect();
        Names { all, outsiders }
    }
}
