//! Planning, delegating and steering tasks for the operator.

use std::{path::PathBuf, sync::Arc};

use anyhow::Context;
use muster_agent::{Aircraft, Plan, Proposal, Task, TaskControl};
use muster_sim::{
    Demo,
    case_study::{self, Beat},
};
use muster_spatial::Region;

use super::{Backend, Event, Post};
use crate::station::tasks::TaskEvent;

impl Post {
    pub(super) fn task(&self, event: TaskEvent) {
        self.send(Event::Task(event));
    }
}

impl Backend {
    pub(in crate::station) fn plan(&mut self, region: Region, plan: Plan) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            post.task(TaskEvent::Drafted { task: agent.plan(&region, &plan).await?.into(), propose: true });
            Ok(())
        });
    }

    pub(in crate::station) fn stop_proposing(&mut self) {
        self.proposing.take().inspect(|earlier| earlier.abort());
    }

    pub(in crate::station) fn propose(&mut self, task: Task) {
        let agent = self.agent().clone();
        self.stop_proposing();
        self.proposing = Some(self.spawn(|post| async move {
            post.task(TaskEvent::Proposed(agent.propose(&task).await.map(Arc::new).map_err(|error| error.to_string())));
            Ok(())
        }));
    }

    /// `replaces` is a failed node that the new task stands in for.
    pub(in crate::station) fn approve(&mut self, proposal: Arc<Proposal>, replaces: Option<(String, usize)>) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            let id = agent.approve(&proposal).await?;
            post.task(TaskEvent::Listed(agent.tasks().await?));
            post.task(TaskEvent::Approved(id));
            if let Some((task, node)) = replaces {
                agent.control_task(&task, TaskControl::Replace(node)).await?;
            }
            Ok(())
        });
    }

    pub(in crate::station) fn export_task(&mut self, task: Task, path: PathBuf) {
        let agent = self.agent().clone();
        self.spawn(|post| async move {
            let unsaved = || format!("{} is not saved", path.file_name().unwrap_or_default().display());
            let plan = agent.export_task(&task, &Aircraft::default()).await.with_context(unsaved)?;
            tokio::task::block_in_place(|| std::fs::write(&path, plan)).with_context(unsaved)?;
            post.send(Event::Notice(format!("Saved {}. Its heights are above the take-off place.", path.display())));
            Ok(())
        });
    }

    pub(in crate::station) fn control_task(&mut self, task: String, control: TaskControl) {
        let agent = self.agent().clone();
        self.spawn(|_| async move { Ok(agent.control_task(&task, control).await?) });
    }
}

pub(super) async fn play_case_study(demo: Arc<Demo>, post: Post) -> anyhow::Result<()> {
    let tell = |beat| match beat {
        Beat::Region(region) => post.send(Event::Drawn(region)),
        Beat::Task(id) => post.task(TaskEvent::Approved(id)),
        Beat::Words(words) => post.send(Event::Notice(words)),
    };
    case_study::play(&demo, tell).await?;
    let advice = "To close the gap, press Scan instead; or restore the links in Network, then press Retry.";
    post.send(Event::Notice(format!("The case study is over. {advice}")));
    Ok(())
}
