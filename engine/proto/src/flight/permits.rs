//! Which flights may start. None of this is stored, so nothing that is read from a disk or a document starts a flight.
//!
//! Each bid carries a fresh ticket for one task, which that task repeats once it is approved. A ticket is used once.

use std::collections::{BTreeMap, BTreeSet};

use super::Hold;
use crate::{
    Millis,
    task::{Run, TaskId},
};

/// After it fell due, by this agent's own steady clock.
const LAPSE: Millis = 30 * 60_000;
const MOST_TICKETS: usize = 256;

pub type Ticket = u64;

/// The flights that a task has given this aircraft on one bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Approval {
    pub task: TaskId,
    pub ticket: Ticket,
}

#[derive(Clone, Copy)]
enum Standing {
    /// While none of its flights has been looked at, with the time of the bid.
    Permitted {
        bid: Option<Millis>,
    },
    Held(Hold),
    Recalled,
}

#[derive(Clone, Copy)]
struct Unused {
    /// `None` if the asker did not say.
    task: Option<TaskId>,
    given: Millis,
    has_landed_since: bool,
}

#[derive(Default)]
pub(super) struct Permits {
    /// Those that no task has shown yet.
    tickets: BTreeMap<Ticket, Unused>,
    approvals: BTreeMap<Approval, Standing>,
    due_since: BTreeMap<Run, Millis>,
}

impl Permits {
    pub(super) fn give_out(&mut self, now: Millis, ticket: Ticket, task: Option<TaskId>) {
        if self.tickets.len() >= MOST_TICKETS {
            let oldest = self.tickets.values().map(|unused| unused.given).min();
            self.tickets.retain(|_, unused| Some(unused.given) != oldest);
        }
        self.tickets.insert(ticket, Unused { task, given: now, has_landed_since: false });
    }

    /// `open` is every approval that has flights left, oldest first.
    pub(super) fn set_open(&mut self, open: &[Approval]) {
        for approval in open {
            self.approvals.entry(*approval).or_insert_with(|| {
                let is_for_it = |_: &Ticket, unused: &mut Unused| unused.task.is_none_or(|task| task == approval.task);
                match self.tickets.extract_if(approval.ticket..=approval.ticket, is_for_it).next() {
                    Some((_, Unused { has_landed_since: true, .. })) => Standing::Held(Hold::HasLanded),
                    Some((_, Unused { given, .. })) => Standing::Permitted { bid: Some(given) },
                    None => Standing::Held(Hold::NotBidFor),
                }
            });
        }
        // One that comes back, as when its events are deleted, is then not bid for.
        self.approvals.retain(|approval, _| open.contains(approval));
        let tasks = BTreeSet::from_iter(open.iter().map(|approval| approval.task));
        self.due_since.retain(|run, _| tasks.contains(&run.task));
    }

    /// Ends the first look at new approvals. A flight that was not due in it counts its time from when it is.
    pub(super) fn end_look(&mut self) {
        for standing in self.approvals.values_mut() {
            if let Standing::Permitted { bid } = standing {
                *bid = None;
            }
        }
    }

    /// For a flight that is due.
    pub(super) fn hold(&mut self, now: Millis, run: Run, approval: Approval, is_scheduled: bool) -> Option<Hold> {
        match self.approvals.get(&approval) {
            Some(Standing::Permitted { bid }) => {
                // The approval may have been long on its way, and no clock tells how long. It was given after the bid.
                let since = self.due_since.entry(run).or_insert(bid.filter(|_| !is_scheduled).unwrap_or(now));
                (now > *since + LAPSE).then_some(Hold::Lapsed)
            }
            Some(Standing::Held(hold)) => Some(*hold),
            Some(Standing::Recalled) | None => Some(Hold::NotBidFor),
        }
    }

    pub(super) fn is_recalled(&self, approval: Approval) -> bool {
        matches!(self.approvals.get(&approval), Some(Standing::Recalled))
    }

    pub(super) fn release(&mut self, task: TaskId) {
        for (_, standing) in self.approvals.iter_mut().filter(|(approval, _)| approval.task == task) {
            if !matches!(standing, Standing::Recalled) {
                *standing = Standing::Permitted { bid: None };
            }
        }
        self.due_since.retain(|run, _| run.task != task);
    }

    pub(super) fn recall(&mut self) {
        self.tickets.clear();
        self.approvals.values_mut().for_each(|standing| *standing = Standing::Recalled);
    }

    pub(super) fn hold_after_landing(&mut self) {
        self.tickets.values_mut().for_each(|unused| unused.has_landed_since = true);
        for standing in self.approvals.values_mut().filter(|standing| matches!(standing, Standing::Permitted { .. })) {
            *standing = Standing::Held(Hold::HasLanded);
        }
    }
}
