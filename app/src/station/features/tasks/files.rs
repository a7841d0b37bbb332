//! Task files.

use std::path::{Path, PathBuf};

use muster_agent::{Source, Task};
use muster_spatial::{Region, draft};

use super::{board::Board, commands::TaskCommand};
use crate::station::{
    context::{Command, Menu, MenuItem, Message, Opened, SaveRequest, Update, has_extension, menu::ItemId},
    ui::icons,
};

pub(super) const SAVE: ItemId = ItemId("save task");

pub(super) fn menu_items(has_draft: bool) -> Vec<MenuItem> {
    vec![
        MenuItem::new(Menu::Files, 60, icons::SAVE, "Save the task…")
            .id(SAVE)
            .sends_if(has_draft, || SaveRequest::new("Save the task", "task", &["JSON"], SaveDraft::AsTask)),
        MenuItem::new(Menu::Files, 70, icons::EXPORT, "Save the task for DJI or QGroundControl…")
            .sends_if(has_draft, || SaveDraft::AsMissions),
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
    AsMissions,
}

impl Message for SaveDraft {
    type Owner = Board;

    fn apply(self, board: &mut Board, cx: &mut Update<'_>) {
        let task = board.draft.tree.clone();
        match self {
            Self::AsTask(path) => cx.jobs.save(path, move |path| Ok(draft::write(path, task.to_json())?)),
            Self::AsMissions => cx.send(Command::SaveAsMissions(task.into())),
        }
    }
}
