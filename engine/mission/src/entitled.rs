//! Which of all that has been written of a task counts. docs/members.md has the rules as a table.

use std::sync::Arc;

use muster_proto::{
    AgentId,
    members::{Rights, Role},
    task::{Event, NodeId, Order, Outcome, TaskId},
};

use crate::{
    approved::{Approved, Replanned},
    known::{Entry, KnownTask, read_replan},
    written::{Said, Written},
};

/// Something that has been written, with what its revision counts for.
pub(crate) type Deed = (Arc<Written>, Rights);

impl Approved {
    /// Whether it moves an aircraft, or takes airspace.
    pub(crate) fn flies(&self) -> bool {
        let has_sortie = |node| self.assignment(node).is_some_and(|flight| flight.sortie.is_some());
        self.steps.iter().enumerate().any(|(node, step)| step.task.action.flies() || has_sortie(node))
    }
}

struct Rules<'a> {
    approved: &'a Approved,
    /// A member may steer a task of its own that does not fly.
    owner: Option<AgentId>,
    replans: Vec<Replanned>,
}

impl Rules<'_> {
    fn may_steer(&self, (written, rights): &Deed) -> bool {
        rights.role == Role::Operator || self.owner == Some(written.author)
    }

    fn executes(&self, agent: AgentId, node: NodeId, attempt: u32) -> bool {
        let so_far = || self.replans.iter().filter(|flight| flight.node == node && flight.attempt <= attempt);
        match so_far().map(|flight| flight.attempt).max() {
            Some(last) => so_far().any(|flight| flight.attempt == last && flight.assignment.agent == agent.to_string()),
            None => self.approved.nodes.get(node).is_some_and(|node| node.executor == Some(agent)),
        }
    }

    fn flies(&self, agent: AgentId, sortie: &str) -> bool {
        let first = self.approved.steps.iter().filter_map(|step| step.assignment.as_ref());
        let mut flights = first.chain(self.replans.iter().map(|flight| &flight.assignment));
        flights
            .any(|flight| flight.agent == agent.to_string() && flight.sortie.as_ref().is_some_and(|it| it.id == sortie))
    }

    fn counts(&self, deed: &Deed, entry: &Entry) -> bool {
        let author = deed.0.author;
        match entry {
            _ if deed.1.is_unchecked => true,
            Entry::Replanned(_) => self.may_steer(deed),
            Entry::Landed(sortie) => self.may_steer(deed) || self.flies(author, sortie),
            Entry::Event(event, _) => match *event {
                Event::Ordered { .. } | Event::Retried { .. } | Event::Ended { outcome: Outcome::Replaced, .. } => {
                    self.may_steer(deed)
                }
                Event::Started { node, attempt } | Event::Ended { node, attempt, .. } => {
                    self.executes(author, node, attempt)
                }
            },
        }
    }
}

fn sets_going(entry: &Entry) -> bool {
    match entry {
        Entry::Replanned(_) => true,
        Entry::Landed(_) => false,
        Entry::Event(event, _) => matches!(
            event,
            Event::Ordered { order: Order::Go, .. }
                | Event::Retried { .. }
                | Event::Ended { outcome: Outcome::Replaced, .. }
        ),
    }
}

/// `None` if nobody has approved it who could.
pub(crate) fn known_task(id: TaskId, deeds: Vec<Deed>) -> Option<KnownTask> {
    let approvals = deeds.iter().filter_map(|deed| match &deed.0.said {
        Said::Approval(approval) if deed.1.role == Role::Operator || !approval.approved.flies() => {
            Some((deed, approval))
        }
        _ => None,
    });
    // Bidders learn a task's id before it is approved, so a member could write another under it.
    let ((approver, rights), approval) = approvals.min_by_key(|((written, rights), approval)| {
        (rights.role != Role::Operator, &approval.approved.text, written.author, &approval.created_at)
    })?;
    let approved = &approval.approved;
    let mut entries = Vec::from_iter(deeds.iter().filter_map(|deed| match &deed.0.said {
        Said::Entry(iri, entry) => Some((iri, deed, entry)),
        Said::Approval(_) => None,
    }));
    entries.sort_by_key(|(iri, ..)| *iri);

    let mut rules = Rules { approved, owner: Some(approver.author).filter(|_| !approved.flies()), replans: Vec::new() };
    for (_, deed, entry) in &entries {
        if let Entry::Replanned(json) = entry
            && rules.may_steer(deed)
        {
            rules.replans.extend(read_replan(json, approved));
        }
    }
    let void = entries.extract_if(.., |(_, deed, entry)| !rules.counts(deed, entry)).map(|(iri, ..)| iri.clone());
    let void = void.collect();
    let is_revoked = rights.is_revoked || entries.iter().any(|(_, deed, entry)| deed.1.is_revoked && sets_going(entry));
    let mut entries = Vec::from_iter(entries.into_iter().map(|(.., entry)| entry.clone()));
    let mut known = KnownTask::new(id, approved.clone(), &entries);
    if is_revoked && !known.has_ended {
        entries.push(Event::Ordered { number: u32::MAX, order: Order::Abort }.into());
        known = KnownTask::new(id, approved.clone(), &entries);
    }
    known.created_by = if rights.is_unchecked { approval.created_by } else { Some(approver.author) };
    known.created_at = approval.created_at.clone();
    Some(KnownTask { is_revoked, void, deeds, ..known })
}
