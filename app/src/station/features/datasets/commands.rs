//! What the operator can do with a dataset.

use std::collections::HashSet;

use anyhow::Context;
use eframe::egui::Ui;
use jiff::Timestamp;
use muster_agent::{Ask, Error, Term, read_time};
use muster_spatial::capture;

use super::Datasets;
use crate::{
    format,
    station::{
        context::{Cx, Dialog, Heads, Job, Message, Question, Selection, Update, WindowCommand},
        ui::{
            dialogs::{buttons, explain},
            icons, widgets,
        },
    },
};

/// Datasets are named by id.
pub(super) enum DatasetCommand {
    SetVisible(String, bool),
    /// Makes a point cloud of a dataset of lidar frames.
    BuildCloud(String),
    /// Says when the selected dataset was captured.
    SetCaptured(Timestamp),
    /// Removes a dataset's bytes from this station.
    Free {
        dataset: String,
        even_the_last_copy: bool,
    },
}

impl Message for DatasetCommand {
    type Owner = Datasets;

    fn apply(self, _: &mut Datasets, cx: &mut Update<'_>) {
        match self {
            Self::SetVisible(id, true) => {
                cx.shared.hidden.remove(&id);
            }
            Self::SetVisible(id, false) => {
                cx.shared.hidden.insert(id);
            }
            Self::BuildCloud(id) => {
                let Some(recording) = cx.shared.dataset(&id) else { return };
                let name = format!("{} cloud", recording.dataset.name);
                cx.jobs.spawn_with_progress(format!("Making {name}"), |job, _| async move {
                    job.notify(format!("Saved {}", job.agent.cloud_from_lidar(&name, &id).await?.name));
                    Ok(())
                });
            }
            Self::SetCaptured(time) => {
                let Selection::Dataset(id) = cx.shared.selection.clone() else { return };
                cx.jobs.spawn(|job| async move { Ok(job.agent.set_captured(&id, time).await?) });
            }
            Self::Free { dataset, even_the_last_copy } => {
                cx.jobs.spawn(|job| free(job, dataset, even_the_last_copy));
            }
        }
    }
}

pub(super) fn ask_when_captured() -> WindowCommand {
    WindowCommand::OpenDialog(Box::new(Question {
        title: "When was it captured?",
        explanation: "It counts as searched only if this is after the incident's start. Give the time of its oldest part.",
        field_name: "Time of capture",
        example: "06:10, 2026-06-15 06:10, or 3h ago",
        button: "Tell the team",
        answer: String::new(),
        outcome: |typed| match read_time(typed) {
            Ok(time) if time > capture::now() => Err("That time has not come yet".into()),
            Ok(time) => Ok(DatasetCommand::SetCaptured(time).into()),
            Err(_) => Err("Give a time, a date, or a span ago".into()),
        },
    }))
}

async fn free(job: Job, dataset: String, even_the_last_copy: bool) -> anyhow::Result<()> {
    match job.agent.drop_datasets(std::slice::from_ref(&dataset), even_the_last_copy).await {
        Err(Error::LastCopy(names)) => job.send(WindowCommand::QueueDialog(Box::new(LastCopy { dataset, names }))),
        dropped => job.notify(format!("Freed {}", format::bytes(dropped?.freed_bytes))),
    }
    Ok(())
}

struct LastCopy {
    dataset: String,
    /// What nobody else has: the dataset, or some of its members.
    names: Vec<String>,
}

impl Dialog for LastCopy {
    fn title(&self, _: &Cx<'_>) -> String {
        "This is the last copy".into()
    }

    fn width(&self) -> f32 {
        440.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let names = self.names.join(", ");
        explain(ui, &format!("Nobody else is known to have {names}. If it is dropped here, it is lost for good."));
        if buttons(ui, |ui| widgets::hold(ui, icons::TRASH, "Hold to lose it", false)) {
            cx.finish_dialog(DatasetCommand::Free { dataset: self.dataset.clone(), even_the_last_copy: true });
        }
    }
}

/// The datasets that the document `datasets` had at any of some revisions.
struct ListedAt {
    heads: Heads,
    iris: HashSet<String>,
}

impl Message for ListedAt {
    type Owner = Datasets;

    fn apply(self, datasets: &mut Datasets, cx: &mut Update<'_>) {
        if datasets.heads == Some(self.heads) {
            cx.shared.datasets_then = Some(self.iris);
        }
    }
}

pub(super) async fn list_at(job: Job, heads: Heads) -> anyhow::Result<()> {
    let (mut ask, mut iris) = (Ask::default(), HashSet::new());
    for (_, revision) in &heads {
        ask.at = Some(revision.clone());
        let reply = job.agent.ask(&muster_agent::dataset_query(None, None, None), &ask).await;
        let (_, rows) = reply.context("The datasets of that time cannot be read")?.answer.into_table();
        let iri = |term| if let Some(Term::NamedNode(iri)) = term { Some(iri.into_string()) } else { None };
        iris.extend(rows.into_iter().flatten().filter_map(iri));
    }
    job.send(ListedAt { heads, iris });
    Ok(())
}
