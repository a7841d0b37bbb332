//! One document's part in the protocol: when to publish, rebase and merge.

use std::{collections::HashSet, sync::Arc};

use super::{
    Batch, Config, Counters, DocStatus, Message, Part,
    catch_up::{self, CatchUp},
    election::Election,
    orphans::Orphans,
    subscribers::{MAX_TIPS, Subscribers},
    timing,
};
use crate::{
    AgentId, Identity, Millis, Now, RevisionHash, Tag,
    history::{Access, Document, Position, Revision},
};

/// Larger news is only announced. Those who want it ask, and get it at the pace of their own link.
const MAX_NEWS_BYTES: usize = 512 << 10;
/// An agent that is catching up merges by itself when this much waits in memory, as it would for a long history.
const MAX_UNMERGED_BYTES: usize = 4 << 20;

/// What a replica needs from its node for one step.
pub(super) struct Context<'a> {
    pub(super) now: Now,
    pub(super) me: AgentId,
    pub(super) identity: &'a Identity,
    pub(super) config: &'a Config,
    /// Whether heads must stay where they are.
    pub(super) pinned: bool,
    pub(super) counters: &'a mut Counters,
    pub(super) outbox: &'a mut Vec<(Option<AgentId>, Message)>,
}

pub struct Replica {
    pub(super) document: Document,
    pub(super) access: Access,
    pub(super) subscribers: Subscribers,
    pub(super) election: Election,
    catch_up: CatchUp,
    orphans: Orphans,
    /// Revisions whose stored copy is damaged, and which the team has been asked for.
    pub(super) damaged: HashSet<RevisionHash>,
    holding_since: Option<Millis>,
    gathering_since: Option<Millis>,
    /// When `step` is next due.
    pub(super) wake: Option<Millis>,
}

impl Replica {
    pub(super) fn new(document: Document, access: Access, election: Election) -> Self {
        Self {
            document,
            access,
            subscribers: Subscribers::default(),
            election,
            catch_up: CatchUp::default(),
            orphans: Orphans::default(),
            damaged: HashSet::new(),
            holding_since: None,
            gathering_since: None,
            wake: Some(0),
        }
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn access(&self) -> Access {
        self.access
    }

    pub fn master(&self) -> Option<AgentId> {
        self.election.master()
    }

    pub fn is_electing(&self) -> bool {
        self.election.is_running()
    }

    /// Each subscriber in contact and its head, if that revision is here.
    pub fn peer_heads(&self) -> impl Iterator<Item = (AgentId, Option<RevisionHash>)> {
        let graph = self.document.graph();
        (self.subscribers.contacts()).map(|(id, peer)| (id, graph.find_tag(peer.head).map(|at| graph.entry(at).hash())))
    }

    /// Whether there is a master, and this agent and all its contacts are at the graph's only head.
    pub fn is_settled(&self) -> bool {
        let head = self.document.head();
        self.master().is_some()
            && self.document.graph().heads().len() == 1
            && self.document.graph().heads().contains(&self.document.base())
            && self.document.local().is_empty()
            && self.subscribers.contacts().all(|(_, peer)| peer.head == head.tag())
    }

    pub(super) fn status(&self) -> DocStatus {
        let (graph, base) = (self.document.graph(), self.document.base());
        let tag = |position: &Position| -> Tag { graph.entry(*position).hash().tag() };
        DocStatus {
            doc: self.document.name().clone(),
            head: tag(&base),
            tips: graph.heads().iter().filter(|&&head| head != base).take(MAX_TIPS).map(tag).collect(),
            master: self.election.announced_master(),
        }
    }

    /// Takes in the genuine revisions of a batch. Returns how many it dropped.
    pub(super) fn handle_revisions(&mut self, now: Millis, from: AgentId, batch: &Batch, part: Part) -> u64 {
        let Some(revisions) = batch.unpack(self.document.name()) else { return 1 };
        let mut rejected = 0;
        for revision in revisions {
            let hash = revision.hash();
            if self.damaged.contains(&hash) && revision.is_genuine() {
                self.damaged.remove(&hash);
                self.document.write_again(Arc::new(revision));
                continue;
            }
            if self.document.graph().find_tag(hash.tag()).is_some() || self.orphans.contains(&hash) {
                continue;
            }
            if revision.is_genuine() && (part != Part::Own || revision.author().id() == from) {
                if let Some(sender) = self.subscribers.all.get_mut(&from).filter(|_| part == Part::Own) {
                    sender.head = hash.tag();
                }
                self.take_in(revision);
            } else {
                rejected += 1;
            }
        }
        self.catch_up.handle_answer(now, from, part, &self.document);
        rejected
    }

    pub(super) fn take_in(&mut self, genuine: Revision) {
        self.orphans.place(&mut self.document, Arc::new(genuine));
    }

    pub(super) fn step(&mut self, cx: &mut Context<'_>) {
        self.wake = None;
        match self.access {
            Access::Subscribed => {}
            Access::Unsubscribed => return,
            Access::Private => return drop(self.document.publish()),
        }
        let due = self.election.step(cx.now.ms, &mut self.subscribers);
        self.wake_at(due);
        cx.counters.elections += std::mem::take(&mut self.election.held);
        let doc = self.document.name();
        cx.outbox.extend(self.election.outbox.drain(..).map(|vote| (None, Message::Vote { doc: doc.clone(), vote })));

        let master = self.master();
        let (request, due) = self.catch_up.step(cx.now.ms, &self.document, &self.subscribers, cx.me, master);
        self.wake_at(due);
        cx.outbox.extend(request.map(|(to, request)| (Some(to), request)));

        if cx.pinned {
            return;
        }
        let (base, leading) = (self.document.base(), master == Some(cx.me));
        let mut news = if leading { self.lead(cx) } else { self.follow(cx) };
        if self.catch_up.is_behind() && self.document.unmerged_bytes() > MAX_UNMERGED_BYTES {
            news.extend(self.document.merge(cx.identity, cx.now.unix_ms));
        }
        if !news.is_empty() || (leading && self.document.base() != base) {
            if news.iter().map(|revision| revision.bytes()).sum::<usize>() > MAX_NEWS_BYTES {
                news.clear();
            }
            // Others move their heads on a master's word, so that must be signed.
            let is_own = !leading && !news.is_empty() && news.iter().all(|it| it.author() == cx.identity.public_key());
            let part = if is_own { Part::Own } else { Part::News };
            cx.outbox.extend(catch_up::news(&self.document, &news, part).into_iter().map(|message| (None, message)));
        }
    }

    /// The master publishes its edits at once, and merges when it has gathered the heads.
    fn lead(&mut self, cx: &mut Context<'_>) -> Vec<Arc<Revision>> {
        let mut news = self.document.publish();
        self.holding_since = None;
        if self.document.graph().heads().len() > 1 {
            let gathered = *self.gathering_since.get_or_insert(cx.now.ms) + timing::GATHER;
            let regrouped = self.subscribers.last_arrival.map_or(0, |arrival| {
                let agreed = self.subscribers.contacts().all(|(_, peer)| peer.master == Some(cx.me));
                arrival + if agreed && !self.catch_up.is_behind() { timing::REGROUP_MIN } else { timing::REGROUP_MAX }
            });
            // A link that flaps keeps announcing arrivals, and must not put the merge off for ever.
            let due = regrouped.clamp(gathered, gathered + timing::REGROUP_MAX);
            if cx.now.ms < due {
                self.wake_at(Some(due));
                return news;
            }
        }
        self.gathering_since = None;
        let merges = self.document.merge(cx.identity, cx.now.unix_ms);
        cx.counters.merges += merges.len() as u64;
        news.extend(merges);
        news
    }

    /// Everyone else follows the master's head, and keeps edits local until they can stand on it.
    fn follow(&mut self, cx: &mut Context<'_>) -> Vec<Arc<Revision>> {
        self.gathering_since = None;
        let (graph, base) = (self.document.graph(), self.document.base());
        let masters_head = self.master().and_then(|master| graph.find_tag(self.subscribers.all.get(&master)?.head));
        let in_step = match masters_head {
            Some(head) if graph.is_ancestor(head, base) => true,
            Some(head) if graph.is_ancestor(base, head) => {
                let (onto, has_local) = (graph.entry(head).hash(), !self.document.local().is_empty());
                // If the rebase is refused, the edits go out as they are and the master merges them.
                let rebased = self.document.rebase(cx.identity, &onto, cx.config.squash);
                cx.counters.rebases += u64::from(rebased && has_local);
                true
            }
            _ => false,
        };
        if !in_step && !self.document.local().is_empty() {
            let due = *self.holding_since.get_or_insert(cx.now.ms) + timing::HOLD;
            if cx.now.ms < due {
                self.wake_at(Some(due));
                return Vec::new();
            }
        }
        self.holding_since = None;
        self.document.publish()
    }

    fn wake_at(&mut self, due: Option<Millis>) {
        self.wake = self.wake.into_iter().chain(due).min();
    }
}
