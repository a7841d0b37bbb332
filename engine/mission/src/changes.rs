//! Announcing which tasks have changed, so that a listener reads only those again.

use std::{collections::HashMap, sync::Arc, time::Duration};

use muster_base::{Event, Events, Result, clock};
use muster_knowledge::{Names, rdf::vocab};
use muster_proto::{AgentId, task::TaskId};

use crate::{Mission, document::id_text, known::KnownTask};

/// The wall clock may be set while a start is waited for.
const LONGEST_SLEEP: Duration = Duration::from_secs(5);

/// All that the tasks' statuses follow from, but for their progress.
struct Snapshot {
    tasks: HashMap<TaskId, Arc<KnownTask>>,
    in_contact: Vec<AgentId>,
    names: Names,
    /// The earliest `not_before` that is still to come.
    next_start_ms: Option<i64>,
}

impl Snapshot {
    fn changed_since(&self, before: &Self) -> Vec<TaskId> {
        let everything = (&self.in_contact, &self.names, self.next_start_ms)
            != (&before.in_contact, &before.names, before.next_start_ms);
        let same = |id: &TaskId| self.tasks.get(id).map(Arc::as_ptr) == before.tasks.get(id).map(Arc::as_ptr);
        let ids = self.tasks.keys().chain(before.tasks.keys());
        let mut changed = Vec::from_iter(ids.filter(|id| everything || !same(id)).copied());
        if !changed.is_empty() {
            // A node that waits says which other task has its vehicle.
            changed.extend(self.tasks.values().filter(|known| !known.has_ended).map(|known| known.task.id));
        }
        changed
    }
}

impl Mission {
    /// Runs for as long as the agent does.
    pub async fn announce_changes(&self) {
        let mut events = self.announcer.listen();
        let names = Names::from_iter([]);
        let mut before = Snapshot { tasks: HashMap::new(), in_contact: Vec::new(), names, next_start_ms: None };
        loop {
            if let Ok(now) = self.snapshot().await {
                for task in now.changed_since(&before) {
                    self.announcer.announce(Event::Task(id_text(task)));
                }
                before = now;
            }
            tokio::select! {
                news = news_for_tasks(&mut events) => if news.is_none() { return },
                () = sleep_towards(before.next_start_ms) => {}
            }
        }
    }

    async fn snapshot(&self) -> Result<Snapshot> {
        let now_ms = clock::now().unix_ms;
        let tasks = self.known_tasks();
        let starts = tasks.iter().flat_map(|known| &known.task.nodes).filter_map(|node| node.not_before_ms);
        let next_start_ms = starts.filter(|start| *start > now_ms).min();
        Ok(Snapshot {
            tasks: tasks.iter().map(|known| (known.task.id, known.clone())).collect(),
            in_contact: self.knowledge.in_contact().await?,
            names: self.knowledge.names().await?,
            next_start_ms,
        })
    }
}

/// `None` once the agent has stopped.
async fn news_for_tasks(events: &mut Events) -> Option<()> {
    let [tasks, team] = [vocab::tasks_document(), vocab::team_document()].map(|doc| Event::Document(doc.to_string()));
    let news = [tasks, team, Event::Team];
    while !events.next().await?.iter().any(|event| news.contains(event)) {}
    Some(())
}

async fn sleep_towards(unix_ms: Option<i64>) {
    let Some(unix_ms) = unix_ms else { return std::future::pending().await };
    let wait = Duration::from_millis(unix_ms.saturating_sub(clock::now().unix_ms).max(1) as u64);
    tokio::time::sleep(wait.min(LONGEST_SLEEP)).await;
}
