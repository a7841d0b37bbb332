//! The commands that have not been acknowledged, and when to send each again.

use std::collections::BTreeMap;

use super::{Command, CommandId, Message};
use crate::{AgentId, Millis};

/// Quickly at first, for a link that has lost one message, and then slowly, for an aircraft that is out of range.
const QUICK_REPEAT: Millis = 100;
const QUICK_FOR: Millis = 3000;
const SLOW_REPEAT: Millis = 500;
/// No battery lasts longer, so by then there is nothing left to stop.
const STOPS_LAST: Millis = 2 * 3_600_000;
/// An aircraft must not start to move long after the operator asked, and has looked away.
const OTHERS_LAST: Millis = 3000;

struct Pending {
    to: AgentId,
    command: Command,
    began: Millis,
    next: Millis,
}

#[derive(Default)]
pub struct Outbox(BTreeMap<CommandId, Pending>);

impl Outbox {
    pub fn add(&mut self, now: Millis, id: CommandId, to: AgentId, command: Command) {
        self.0.insert(id, Pending { to, command, began: now, next: now });
    }

    /// Returns whether this agent was sent that command, and had yet to answer.
    pub fn acknowledge(&mut self, from: AgentId, id: CommandId) -> bool {
        self.0.get(&id).is_some_and(|pending| pending.to == from) && self.0.remove(&id).is_some()
    }

    /// Returns what to send.
    pub fn poll(&mut self, now: Millis) -> Vec<(AgentId, Message)> {
        self.0.retain(|_, pending| {
            let stops = matches!(pending.command, Command::Recall | Command::Pause | Command::Stop { .. });
            now < pending.began + if stops { STOPS_LAST } else { OTHERS_LAST }
        });
        let mut messages = Vec::new();
        for (id, pending) in self.0.iter_mut().filter(|(_, pending)| pending.next <= now) {
            pending.next = now + if now < pending.began + QUICK_FOR { QUICK_REPEAT } else { SLOW_REPEAT };
            messages.push((pending.to, Message::Command(*id, pending.command)));
        }
        messages
    }

    pub fn next_wake(&self) -> Option<Millis> {
        self.0.values().map(|pending| pending.next).min()
    }
}
