//! The share that is done of each running flight, anywhere in the team. It is sent, and not kept in a document.

use std::collections::HashMap;

use muster_base::{Announcer, Event};
use muster_net::Connection;
use muster_proto::{
    AgentId,
    task::{NodeId, Run, TaskId},
    wire::Body,
};
use parking_lot::Mutex;

use crate::{Mission, document::id_text};

const MAX_ENTRIES: usize = 4096;
/// Progress is sent to the team in this many steps.
const STEPS: f32 = 50.0;

pub(crate) struct Progress {
    shares: Mutex<HashMap<(TaskId, NodeId), f32>>,
    connection: Connection,
    announcer: Announcer,
}

impl Progress {
    pub(crate) fn new(connection: Connection, announcer: Announcer) -> Self {
        Self { shares: Mutex::default(), connection, announcer }
    }

    pub(crate) fn of(&self, task: TaskId, node: NodeId) -> Option<f32> {
        self.shares.lock().get(&(task, node)).copied()
    }

    /// For a node that this agent runs.
    pub(crate) fn report(&self, run: Run, share: f32) {
        let share = (share * STEPS).floor() / STEPS;
        if self.of(run.task, run.node) != Some(share) {
            self.record(run.task, run.node, share);
            self.announcer.announce(Event::Task(id_text(run.task)));
            self.connection.send(None, Body::Progress(run.task, run.node, share));
        }
    }

    fn record(&self, task: TaskId, node: NodeId, share: f32) {
        let mut shares = self.shares.lock();
        if shares.len() >= MAX_ENTRIES {
            shares.clear();
        }
        if (0.0..=1.0).contains(&share) {
            shares.insert((task, node), share);
        }
    }
}

impl Mission {
    /// Takes a message from the network.
    pub fn deliver_progress(&self, from: AgentId, task: TaskId, node: NodeId, share: f32) {
        if self.cache.lock().executor(task, node) == Some(from) {
            self.progress.record(task, node, share);
            self.announcer.announce(Event::Task(id_text(task)));
        }
    }
}
