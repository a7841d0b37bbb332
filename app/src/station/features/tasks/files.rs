//! Task files, and flight plans for QGroundControl.

use std::path::{Path, PathBuf};

use anyhow::Context;
use muster_agent::{Aircraft, PlanFormat, Source, Task};
use muster_spatial::{Region, draft};

use super::{board::Board, commands::TaskCommand};
use crate::{
    format,
    station::{
        context::{Job, Menu, MenuItem, Message, Opened, SaveRequest, Update, has_extension, menu::ItemId},
        ui::icons,
    },
};

pub(super) const SAVE: ItemId = ItemId("save task");

pub(super) fn menu_items(has_draft: bool) -> Vec<MenuItem> {
    vec![
        MenuItem::new(Menu::Files, 60, icons::SAVE, "Save the task…")
            .id(SAVE)
            .sends_if(has_draft, || SaveRequest::new("Save the task", "task", &["JSON"], SaveDraft::AsTask)),
        MenuItem::new(Menu::Files, 70, icons::EXPORT, "Export the task for QGroundControl…")
            .sends_if(has_draft, || {
                SaveRequest::new("Export for QGroundControl", "flight", &["plan"], SaveDraft::AsFlightPlan)
            }),
    ]
}

/// A JSON file is taken for a task unless it is a region, or names a type as GeoJSON does.
pub(super) fn read(path: &Path, _: &Source) -> Option<anyhow::Result<Opened>> {
    let is_task = has_extension(path, "json")
        && !std::fs::read_to_string(path).is_ok_and(|text| text.contains("\"type\""))
        && Region::from_argument(&path.to_string_lossy()).is_err();
    is_task.then(|| Ok(Opened::Send(TaskCommand::Load(Task::read(path)?.into()).into())))
}

enum SaveDraft {
    AsTask(PathBuf),
    AsFlightPlan(PathBuf),
}

impl Message for SaveDraft {
    type Owner = Board;

    fn apply(self, board: &mut Board, cx: &mut Update<'_>) {
        let task = board.draft.tree.clone();
        match self {
            Self::AsTask(path) => cx.jobs.save(path, move |path| Ok(draft::write(path, task.to_json())?)),
            Self::AsFlightPlan(path) => {
                cx.jobs.spawn(|job| export(job, task, path));
            }
        }
    }
}

async fn export(job: Job, task: Task, path: PathBuf) -> anyhow::Result<()> {
    let unsaved = || format!("{} is not saved", path.file_name().unwrap_or_default().display());
    let plan =
        job.agent.export_task(&task, &Aircraft::default(), PlanFormat::QGroundControl).await.with_context(unsaved)?;
    let mut saved = Vec::new();
    for (file, number) in plan.files.iter().zip(1..) {
        let path = plan.path_of(number, &path);
        tokio::task::block_in_place(|| draft::write(&path, &file.bytes)).with_context(unsaved)?;
        saved.push(path.display().to_string());
    }
    job.notify(format!("Saved {}. Its heights are above the take-off place.", saved.join(", ")));
    let remarks = [format::flight_facts(&plan.review), plan.review.warnings].concat();
    if !remarks.is_empty() {
        let remarks = Vec::from_iter(remarks.iter().map(|remark| format::capitalised(remark)));
        job.alarm(format!("Before flying {}: {}.", path.file_name().unwrap_or_default().display(), remarks.join(". ")));
    }
    Ok(())
}
