//! Proposing a task to the team as it is now, and approving the proposal.

use std::time::Duration;

use futures_util::future::BoxFuture;
use muster_base::{Error, Result};
use muster_data::Description;
use muster_knowledge::Names;
use muster_net::Topic;
use muster_proto::{AgentId, task::Reply};

use crate::{
    Mission, NodeStatus, Question, Task,
    approved::Approved,
    delegation::{Allocation, Copies, Team, delegate},
};

/// How long a task waits for the agents that it needs, which may have started a moment ago.
const CONTACT_PATIENCE: Duration = Duration::from_secs(3);

/// Who would do what.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proposal {
    /// The tree, with its goals expanded and its large scans divided.
    pub tree: Task,
    /// Each parent before its children. A node that nobody can do is failed, with every agent's reason.
    pub nodes: Vec<NodeStatus>,
    /// Whether every node has an agent.
    pub feasible: bool,
    approved: Approved,
}

impl Mission {
    /// Expands a task's goals and asks the team who would do what. Nobody is bound by the answers.
    pub async fn propose(&self, task: &Task) -> Result<Proposal> {
        self.connection.network()?;
        task.check().map_err(Error::Refused)?;
        let tree = self.expanded(task.clone()).await?;
        self.await_contact(&tree).await?;
        let (tree, done) = self.arrange(tree, Allocation::default()).await?;
        // Every agent will read the tree from this text, so what is shown and approved is read from it too.
        let approved = Approved::decode(&Approved::encode(&tree, &done.assignments)).map_err(Error::Refused)?;
        let nodes = approved.preview(&self.knowledge.names().await?, &done.refusals);
        Ok(Proposal { feasible: done.refusals.is_empty(), tree, nodes, approved })
    }

    /// Sets a proposal going, and returns the task's id. Each call starts a new task.
    pub async fn approve(&self, proposal: &Proposal) -> Result<String> {
        self.connection.network()?;
        if let Some(node) = proposal.nodes.iter().find(|node| node.refused) {
            let reason = node.reason.as_deref().unwrap_or_default();
            return Err(Error::refused(format_args!("nobody can do {}: {reason}", node.label)));
        }
        self.record_task(&proposal.approved).await
    }

    async fn await_contact(&self, tree: &Task) -> Result<()> {
        let deadline = tokio::time::Instant::now() + CONTACT_PATIENCE;
        while tokio::time::Instant::now() < deadline {
            let (names, present) = (self.knowledge.names().await?, self.knowledge.in_contact().await?);
            let flyer = self.pilot.is_some() || present.iter().any(|id| self.has_vehicle(*id));
            let served = |(_, node): &(usize, &Task)| match &node.common.execunit {
                Some(name) => names.find(name).is_ok_and(|id| id == self.knowledge.id() || present.contains(&id)),
                None => flyer || !node.action.flies(),
            };
            if tree.walk().iter().all(served) {
                break;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Ok(())
    }

    /// Delegates a tree: this agent's own, or a subtree that another has passed on.
    pub(crate) async fn arrange(&self, tree: Task, done: Allocation) -> Result<(Task, Allocation)> {
        let present = self.knowledge.in_contact().await?.into_iter().chain([self.knowledge.id()]).collect();
        let team = LiveTeam { mission: self, names: self.knowledge.names().await?, present };
        Ok(delegate(&team, tree, done).await)
    }

    fn has_vehicle(&self, agent: AgentId) -> bool {
        if agent == self.knowledge.id() {
            self.pilot.is_some()
        } else {
            self.knowledge.capabilities(agent).platform.is_some()
        }
    }
}

/// The team over the network.
struct LiveTeam<'a> {
    mission: &'a Mission,
    names: Names,
    present: Vec<AgentId>,
}

impl Team for LiveTeam<'_> {
    fn me(&self) -> AgentId {
        self.mission.knowledge.id()
    }

    fn names(&self) -> &Names {
        &self.names
    }

    fn present(&self) -> &[AgentId] {
        &self.present
    }

    fn has_vehicle(&self, agent: AgentId) -> bool {
        self.mission.has_vehicle(agent)
    }

    fn copies(&self, dataset: &str) -> Result<Copies, String> {
        let index = self.mission.knowledge.index();
        let found = Description::find(&index, dataset).map_err(|error| error.to_string())?;
        Ok(Copies { holders: found.whole_holders(&index), is_union: found.is_union() })
    }

    fn ask(&self, agent: AgentId, question: Question) -> BoxFuture<'_, Vec<Reply>> {
        Box::pin(async move { self.mission.calls.call(&[agent], Topic::Task(question), 0.0).await })
    }

    fn rank_senders<'a>(&'a self, holders: &'a [AgentId], dataset: &'a str) -> BoxFuture<'a, Vec<Reply>> {
        Box::pin(self.mission.transfers.rank_senders(holders, dataset))
    }
}
