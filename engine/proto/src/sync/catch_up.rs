//! Asking for missing revisions, and answering.
//!
//! A request goes to one agent at a time: the master if it is ahead, or else whoever named the missing head, normally
//! its author. When that one does not answer, the next holder is asked.

use std::{collections::BTreeMap, sync::Arc};

use super::{Batch, Message, Part, Stamp, Stamped, subscribers::Subscribers, timing};
use crate::{
    AgentId, DocName, Millis, RevisionHash, Tag,
    history::{Document, Position, Revision},
};

/// Uncompressed bytes in one answer. The requester asks again for more, so little is ever in flight.
const ANSWER_BYTES: usize = 1 << 20;
const MAX_HEADS_NAMED: usize = 64;
pub(super) const MAX_LANDMARKS: usize = 2 * MAX_HEADS_NAMED;

/// A subscriber that has named a revision which is not here.
struct Lead {
    since: Millis,
    failures: u32,
}

struct Pending {
    asked: AgentId,
    deadline: Millis,
    revisions_before: usize,
}

#[derive(Default)]
pub(super) struct CatchUp {
    leads: BTreeMap<AgentId, Lead>,
    pending: Option<Pending>,
    /// Where an answer that was cut short goes on.
    resume: Option<(AgentId, Tag)>,
}

impl CatchUp {
    pub(super) fn is_behind(&self) -> bool {
        !self.leads.is_empty()
    }

    pub(super) fn handle_answer(&mut self, now: Millis, from: AgentId, part: Part, document: &Document) {
        let Some(pending) = self.pending.as_mut().filter(|pending| pending.asked == from) else { return };
        match part {
            Part::News | Part::Own => {}
            Part::Answer => pending.deadline = pending.deadline.max(now + timing::REQUEST_TIMEOUT),
            Part::AnswerEnd(last) => {
                self.resume = last.filter(|tag| document.graph().find_tag(*tag).is_some()).map(|tag| (from, tag));
                // An answer that did not help counts as none, and the request runs into its deadline.
                if self.resume.is_some() || document.published_count() > pending.revisions_before {
                    self.pending = None;
                    self.leads.entry(from).and_modify(|lead| lead.failures = 0);
                }
            }
        }
    }

    /// Returns a request to send, if one is due, and when to look again.
    pub(super) fn step(
        &mut self,
        now: Millis,
        document: &Document,
        subscribers: &Subscribers,
        me: AgentId,
        master: Option<AgentId>,
    ) -> (Option<(AgentId, Message)>, Option<Millis>) {
        let unknown = |tag: &Tag| document.graph().find_tag(*tag).is_none();
        let ahead = subscribers.all.iter().filter(|(_, s)| unknown(&s.head) || s.tips.iter().any(unknown));
        let leads = ahead.map(|(id, _)| (*id, self.leads.remove(id).unwrap_or(Lead { since: now, failures: 0 })));
        self.leads = leads.collect();

        if let Some(pending) = &self.pending {
            match self.leads.get_mut(&pending.asked) {
                Some(_) if now < pending.deadline => return (None, Some(pending.deadline)),
                Some(lead) => lead.failures += 1,
                None => {}
            }
            self.pending = None;
        }

        let due = |id: AgentId, lead: &Lead| {
            let bystanders = master.is_some_and(|master| master != me && master != id);
            lead.since + if bystanders { timing::BYSTANDER_DELAY } else { timing::REQUEST_DELAY }
        };
        let resuming = self.resume.map(|(id, _)| id);
        let chosen = (self.leads.iter().filter(|(id, lead)| due(**id, lead) <= now)).min_by_key(|(id, lead)| {
            (lead.failures, !subscribers.is_contact(**id), Some(**id) != resuming, Some(**id) != master)
        });
        let Some((&asked, lead)) = chosen else {
            return (None, self.leads.iter().map(|(id, lead)| due(*id, lead)).min());
        };
        let deadline = now + (timing::REQUEST_TIMEOUT << lead.failures.min(3));
        self.pending = Some(Pending { asked, deadline, revisions_before: document.published_count() });
        let after = self.resume.take().filter(|(id, _)| *id == asked).map(|(_, tag)| tag);
        let request = Message::Request { doc: document.name().clone(), have: landmarks(document), after };
        (Some((asked, request)), Some(deadline))
    }
}

/// The heads, then revisions ever further back. The other side may know none of the heads, but it will know one of
/// these, and so repeats at most about as much as the two histories differ.
fn landmarks(document: &Document) -> Vec<Tag> {
    let graph = document.graph();
    let count = document.published_count() as Position;
    let older = (1..Position::BITS).map_while(|power| count.checked_sub(1 << power));
    let heads = graph.heads().iter().rev().take(MAX_HEADS_NAMED).copied();
    heads.chain([document.base()]).chain(older).map(|position| graph.entry(position).hash().tag()).collect()
}

/// An answer to a request, whose revisions the driver must read from the store.
#[derive(Debug)]
pub struct Answer {
    pub to: AgentId,
    pub doc: DocName,
    pub revisions: Vec<RevisionHash>,
    head: Tag,
    last: Part,
    stamp: Stamp,
}

impl Answer {
    fn of(document: &Document, to: AgentId, stamp: Stamp, revisions: Vec<RevisionHash>, last: Part) -> Self {
        Self { to, doc: document.name().clone(), revisions, head: published_head(document), last, stamp }
    }

    pub(super) fn to_request(document: &Document, to: AgentId, stamp: Stamp, have: &[Tag], after: Option<Tag>) -> Self {
        let graph = document.graph();
        let held: Vec<_> = have.iter().filter_map(|tag| graph.find_tag(*tag)).collect();
        let sent_up_to = after.and_then(|tag| graph.find_tag(tag)).unwrap_or(0);
        let missing = graph.between(&held, &Vec::from_iter(graph.heads().iter().copied()));
        let mut missing = missing.iter().filter(|&at| at > sent_up_to).map(|at| graph.entry(at).summary).peekable();

        let (mut revisions, mut bytes) = (Vec::new(), 0);
        while let Some(revision) = missing.next_if(|_| bytes < ANSWER_BYTES) {
            bytes += revision.bytes as usize;
            revisions.push(revision.hash);
        }
        let cut_at = missing.peek().and(revisions.last()).map(RevisionHash::tag);
        Self::of(document, to, stamp, revisions, Part::AnswerEnd(cut_at))
    }

    pub(super) fn with_one(document: &Document, to: AgentId, stamp: Stamp, revision: Tag) -> Option<Self> {
        let position = document.graph().find_tag(revision).filter(|position| *position > 0)?;
        Some(Self::of(document, to, stamp, vec![document.graph().entry(position).hash()], Part::Answer))
    }

    /// `read` are its revisions. If the store could not give them all, the requester soon asks another agent.
    pub fn messages(&self, read: &[Arc<Revision>]) -> impl Iterator<Item = Stamped> {
        let last = if read.len() == self.revisions.len() { self.last } else { Part::AnswerEnd(None) };
        let messages = messages(&self.doc, self.head, read, Part::Answer, last);
        messages.into_iter().map(|message| Stamped { stamp: self.stamp, message })
    }
}

fn published_head(document: &Document) -> Tag {
    document.graph().entry(document.base()).hash().tag()
}

pub(super) fn news(document: &Document, revisions: &[Arc<Revision>], part: Part) -> Vec<Message> {
    messages(document.name(), published_head(document), revisions, part, part)
}

/// Packs revisions into one message or more, of which only the last is marked `last`.
fn messages(doc: &DocName, head: Tag, revisions: &[Arc<Revision>], part: Part, last: Part) -> Vec<Message> {
    let mut batches = Vec::from_iter(Batch::pack_in_parts(revisions));
    let end = (batches.pop().unwrap_or_default(), last);
    let message = |(batch, part)| Message::Revisions { doc: doc.clone(), head, batch, part };
    batches.into_iter().map(|batch| (batch, part)).chain([end]).map(message).collect()
}
