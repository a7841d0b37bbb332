//! Taking a command post's markers and sectors from a file, and writing the team's for it.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use muster_agent::{MarkFile, Source};
use muster_spatial::Bounds;

use super::{KnownMark, Marks};
use crate::{
    format,
    station::{
        context::{Command, Job, Menu, MenuItem, Message, Opened, SaveRequest, Update, has_extension},
        ui::icons,
    },
};

enum FileCommand {
    Read(PathBuf),
    Import(MarkFile),
    Export(PathBuf),
}

impl Message for FileCommand {
    type Owner = Marks;

    fn apply(self, _: &mut Marks, cx: &mut Update<'_>) {
        cx.jobs.spawn(|job| async move {
            match self {
                Self::Read(path) => import(&job, tokio::task::block_in_place(|| MarkFile::read(&path))?).await,
                Self::Import(file) => import(&job, file).await,
                Self::Export(path) => {
                    let exported = job.agent.export_marks(&path).await?;
                    job.notify(format!(
                        "Saved {} in {}",
                        format::counted(exported.marks.len(), "mark"),
                        path.display()
                    ));
                    exported.warnings.into_iter().for_each(|warning| job.alarm(warning));
                    Ok(())
                }
            }
        });
    }
}

async fn import(job: &Job, file: MarkFile) -> anyhow::Result<()> {
    let imported = job.agent.import_marks(file).await?;
    job.notify(format::marks_imported(imported.marks.len(), imported.added, imported.changed));
    imported.warnings.into_iter().for_each(|warning| job.alarm(warning));
    let boxes = imported.marks.into_iter().filter_map(|mark| KnownMark::from(mark).bounds());
    if let Some(bounds) = tokio::task::block_in_place(|| Bounds::around(boxes.flat_map(|bounds| bounds.corners()))) {
        job.send(Command::GoTo(bounds));
    }
    Ok(())
}

/// A file of one area, or of areas with no names, is left to become the drawn region.
pub(super) fn read(path: &Path, source: &Source) -> Option<anyhow::Result<Opened>> {
    let is_only_for_marks = has_extension(path, "cot");
    match (source.may_be_region() || is_only_for_marks || has_extension(path, "xml")).then(|| MarkFile::read(path))? {
        Ok(file) if file.is_of_sectors() || !source.may_be_region() => {
            Some(Ok(Opened::Send(FileCommand::Import(file).into())))
        }
        Err(error) if is_only_for_marks => Some(Err(error.into())),
        _ => None,
    }
}

pub(super) fn menu_items(has_marks: bool) -> Vec<MenuItem> {
    let import = || {
        let read = Arc::new(|path| FileCommand::Read(path).into());
        Command::AskForFile { title: "Choose a file of markers and sectors", icon: icons::FLAG, read }
    };
    let export = || SaveRequest {
        explanation: Some(|_| "GeoJSON is for CalTopo, and ZIP is a data package for TAK.".into()),
        ..SaveRequest::new("Export the marks", "marks", &["GeoJSON", "KML", "GPX", "ZIP"], FileCommand::Export)
    };
    vec![
        MenuItem::new(Menu::Files, 33, icons::FLAG, "Import marks…").sends(import),
        MenuItem::new(Menu::Files, 36, icons::EXPORT, "Export the marks…").sends_if(has_marks, export),
    ]
}
