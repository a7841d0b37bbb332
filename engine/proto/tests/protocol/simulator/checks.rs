//! What must hold while the team runs, and once its network has healed.

use std::collections::BTreeSet;

use muster_proto::{Millis, history::Access, sync::Message};

use super::{Faults, Sim, model::PRIVATE_MARK};

/// Long enough for messages sent under the worst faults to land, and for the longest back-off to run out.
const SETTLING: Millis = 20_000;
const QUIET: Millis = 3_000;

impl Sim {
    /// What is wrong with sending this message, if anything.
    pub(super) fn leak(&self, sender: usize, message: &Message) -> Option<String> {
        let agent = &self.agents[sender];
        let named = match message {
            Message::Status(status) => status.documents.iter().map(|entry| &entry.doc).collect(),
            Message::Revisions { doc, .. }
            | Message::Request { doc, .. }
            | Message::Vote { doc, .. }
            | Message::Again { doc, .. } => vec![doc],
        };
        if let Some(doc) = named.into_iter().find(|doc| agent.private.contains(doc)) {
            return Some(format!("agent {sender} named its private document {doc}"));
        }
        let Message::Revisions { doc, batch, .. } = message else { return None };
        batch.unpack(doc)?.iter().find_map(|revision| {
            if revision.delta().changes().any(|(triple, _)| triple.as_str().contains(PRIVATE_MARK)) {
                return Some(format!("agent {sender} sent a private triple"));
            }
            (!agent.disk.is_published(doc, &revision.hash()))
                .then(|| format!("agent {sender} sent a revision before storing it as published"))
        })
    }

    /// Ends all faults, starts every agent and subscribes it to everything again.
    pub(crate) fn heal(&mut self) {
        self.network.faults = Faults::none(5);
        self.network.set_links(|_, _| true);
        for agent in 0..self.agents.len() {
            if self.agents[agent].node.is_none() {
                self.start(agent);
            }
            self.act(agent, |node, now| {
                let lapsed = node.replicas().iter().filter(|(_, replica)| replica.access() == Access::Unsubscribed);
                for doc in Vec::from_iter(lapsed.map(|(doc, _)| doc.clone())) {
                    node.set_subscribed(now, &doc, true).unwrap();
                }
            });
        }
    }

    /// Lets the team settle, then checks everything.
    pub(crate) fn settle(&mut self) -> Result<(), String> {
        self.run(SETTLING);
        self.check_agreement()?;
        self.check_content()?;
        self.check_quiet(|_| {})?;
        self.violation()
    }

    pub(crate) fn check_agreement(&self) -> Result<(), String> {
        for doc in self.model.public_documents() {
            let sharing = || (0..self.agents.len()).filter(|&agent| !self.agents[agent].private.contains(doc));
            let heads = BTreeSet::from_iter(sharing().map(|agent| self.head(agent, doc.as_str())));
            let masters = BTreeSet::from_iter(sharing().map(|agent| self.master(agent, doc.as_str())));
            if heads.len() != 1 || heads.contains(&None) {
                return Err(format!("{doc} has the heads {heads:?}"));
            }
            if masters.len() != 1 || masters.contains(&None) {
                return Err(format!("{doc} has the masters {masters:?}"));
            }
            if !sharing().all(|agent| self.replica(agent, doc.as_str()).unwrap().is_settled()) {
                return Err(format!("{doc} has revisions outside its head"));
            }
        }
        Ok(())
    }

    /// Every edit is there, and the content is the model's: in the views, and when replayed from the head.
    pub(crate) fn check_content(&self) -> Result<(), String> {
        for (number, agent) in self.agents.iter().enumerate() {
            for (doc, replica) in agent.node.iter().flat_map(|node| node.replicas()) {
                let (key, document) =
                    ((doc.clone(), agent.private.contains(doc).then_some(number)), replica.document());
                let view = agent.view.get(doc).cloned().unwrap_or_default();
                self.model.check(&key, &view).map_err(|wrong| format!("agent {number}'s {doc} is wrong: {wrong}"))?;
                if document.past(document.head()).unwrap().triples(&agent.disk).unwrap() != view
                    || document.triple_count() != view.len()
                {
                    return Err(format!("agent {number}'s {doc} differs from its own history"));
                }
            }
        }
        Ok(())
    }

    /// Nothing but status is sent while `meanwhile` happens and a few seconds pass.
    pub(crate) fn check_quiet(&mut self, meanwhile: impl FnOnce(&mut Self)) -> Result<(), String> {
        let count = |sim: &Self| {
            sim.agents.iter().fold((0, 0), |(all, other), agent| {
                (all + agent.traffic.sent, other + agent.traffic.sent_other_than_status)
            })
        };
        let before = count(self);
        meanwhile(self);
        self.run(QUIET);
        let (all, other) = (count(self).0 - before.0, count(self).1 - before.1);
        if other > 0 || all > (QUIET / 1000 + 1) * self.agents.len() as u64 {
            return Err(format!("the team is not quiet: {all} messages, {other} of them not status"));
        }
        Ok(())
    }
}
