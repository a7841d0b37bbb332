//! Choosing a document's master: the paper's HandleStatus and HandleElection.
//!
//! Each agent counts the votes for itself. If loss makes them disagree, the statuses soon show no master or several,
//! and they vote again. Nothing is at risk meanwhile, since content does not depend on who merges.

use std::collections::{BTreeMap, VecDeque};

use super::{Vote, subscribers::Subscribers, timing};
use crate::{AgentId, Millis};

/// How many finished rounds are remembered, so that their late votes start nothing.
const REMEMBERED_ROUNDS: usize = 16;
/// An election that is still tied after this many rounds is given up, and called again.
const MAX_ROUNDS: u32 = 32;

struct Round {
    election: u64,
    number: u32,
    votes: BTreeMap<AgentId, AgentId>,
    deadline: Millis,
}

impl Round {
    /// The candidates with the most votes.
    fn leaders(&self) -> Vec<AgentId> {
        let mut tally = BTreeMap::<AgentId, usize>::new();
        self.votes.values().for_each(|candidate| *tally.entry(*candidate).or_default() += 1);
        let most = tally.values().copied().max();
        tally.into_iter().filter(|(_, votes)| Some(*votes) == most).map(|(candidate, _)| candidate).collect()
    }
}

pub(super) struct Election {
    me: AgentId,
    /// Whether this agent tells the others that it is master.
    claiming: bool,
    /// The one claimant, when there is exactly one and no vote is under way.
    master: Option<AgentId>,
    last_choice: Option<AgentId>,
    round: Option<Round>,
    finished: VecDeque<(u64, u32)>,
    unsettled_since: Option<Millis>,
    listen_until: Millis,
    rng: fastrand::Rng,
    pub(super) outbox: Vec<Vote>,
    pub(super) held: u64,
}

impl Election {
    pub(super) fn new(me: AgentId, listen_until: Millis, rng: fastrand::Rng) -> Self {
        Self {
            me,
            claiming: false,
            master: None,
            last_choice: None,
            round: None,
            finished: VecDeque::new(),
            unsettled_since: None,
            listen_until,
            rng,
            outbox: Vec::new(),
            held: 0,
        }
    }

    pub(super) fn master(&self) -> Option<AgentId> {
        self.master
    }

    /// What the status says.
    pub(super) fn announced_master(&self) -> Option<AgentId> {
        if self.claiming { Some(self.me) } else { self.master }
    }

    pub(super) fn is_running(&self) -> bool {
        self.round.is_some()
    }

    pub(super) fn handle_vote(&mut self, now: Millis, from: AgentId, vote: Vote, subscribers: &Subscribers) {
        let over = self.finished.iter().any(|&(election, round)| election == vote.election && round >= vote.round);
        if over || vote.round > MAX_ROUNDS || !subscribers.all.contains_key(&from) {
            return;
        }
        // Of two elections at once, the one with the higher number goes on.
        if self.round.as_ref().is_none_or(|round| (vote.election, vote.round) > (round.election, round.number)) {
            let candidate = if vote.round == 0 {
                self.first_choice(subscribers)
            } else {
                let tied = self.round.as_ref().filter(|round| round.election == vote.election).map(Round::leaders);
                tied.and_then(|tied| self.rng.choice(tied)).unwrap_or(vote.candidate)
            };
            self.cast(now, Vote { candidate, ..vote });
        }
        if let Some(round) = &mut self.round
            && (round.election, round.number) == (vote.election, vote.round)
        {
            round.votes.insert(from, vote.candidate);
        }
    }

    /// Counts votes, works out who is master, and calls an election if need be. Returns when to look again.
    pub(super) fn step(&mut self, now: Millis, subscribers: &mut Subscribers) -> Option<Millis> {
        self.count(now, subscribers);
        self.master = None;
        if let Some(round) = &self.round {
            return Some(round.deadline);
        }
        let Some((lowest, _)) = subscribers.contacts().next() else {
            self.unsettled_since = None;
            if now < self.listen_until {
                return Some(self.listen_until);
            }
            (self.claiming, self.master, self.last_choice) = (true, Some(self.me), None);
            return None;
        };
        let others = subscribers.contacts().filter(|(id, subscriber)| subscriber.master == Some(*id));
        let claimants: Vec<_> = others.map(|(id, _)| id).chain(self.claiming.then_some(self.me)).collect();
        if let [master] = claimants[..] {
            (self.master, self.last_choice, self.unsettled_since) = (Some(master), Some(master), None);
            return None;
        }
        let delay = if self.me < lowest { timing::ELECTION_DELAY } else { timing::ELECTION_FALLBACK };
        let due = *self.unsettled_since.get_or_insert(now) + delay;
        if now < due {
            return Some(due);
        }
        let vote = Vote { election: self.rng.u64(..), round: 0, candidate: self.first_choice(subscribers) };
        self.cast(now, vote);
        Some(now + timing::ROUND)
    }

    /// The last choice if it is still there, or else the agent that has been connected the longest.
    fn first_choice(&self, subscribers: &Subscribers) -> AgentId {
        let longest = || subscribers.contacts().min_by_key(|(id, subscriber)| (subscriber.first_heard, *id));
        (self.last_choice.filter(|&id| id == self.me || subscribers.is_contact(id)))
            .or_else(|| longest().map(|(id, _)| id))
            .unwrap_or(self.me)
    }

    fn cast(&mut self, now: Millis, vote: Vote) {
        self.close_round();
        self.last_choice = Some(vote.candidate);
        self.round = Some(Round {
            election: vote.election,
            number: vote.round,
            votes: BTreeMap::from([(self.me, vote.candidate)]),
            deadline: now + timing::ROUND,
        });
        self.outbox.push(vote);
    }

    fn close_round(&mut self) {
        if let Some(round) = self.round.take() {
            self.finished.push_front((round.election, round.number));
            self.finished.truncate(REMEMBERED_ROUNDS);
        }
        self.unsettled_since = None;
    }

    fn count(&mut self, now: Millis, subscribers: &mut Subscribers) {
        let Some(round) = &self.round else { return };
        if now < round.deadline && subscribers.contacts().any(|(id, _)| !round.votes.contains_key(&id)) {
            return;
        }
        let (election, next, leaders) = (round.election, round.number + 1, round.leaders());
        self.close_round();
        if let [winner] = leaders[..] {
            self.held += 1;
            (self.claiming, self.last_choice) = (winner == self.me, Some(winner));
            // Take it that the others counted the same. Their next statuses will say if not.
            subscribers.all.values_mut().for_each(|subscriber| subscriber.master = Some(winner));
        } else if let Some(candidate) = self.rng.choice(leaders).filter(|_| next <= MAX_ROUNDS) {
            self.cast(now, Vote { election, round: next, candidate });
        }
    }
}
