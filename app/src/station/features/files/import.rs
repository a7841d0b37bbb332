//! Sorting the files that the operator has opened, and importing those that no feature reads by itself.

use std::path::PathBuf;

use muster_agent::{Source, sort_sources};
use muster_spatial::{base_map, cloud::Placement};
use parking_lot::Mutex;

use super::{FileMessage, place::PlaceCloud};
use crate::station::context::{FileReader, Job, Opened, Progress, WindowCommand, has_extension};

pub(super) async fn open(job: Job, paths: Vec<PathBuf>, readers: Vec<FileReader>) -> anyhow::Result<()> {
    let mut imports = Vec::new();
    for source in tokio::task::block_in_place(|| sort_sources(&paths)) {
        match tokio::task::block_in_place(|| read(&source, &readers)) {
            Ok(Opened::Send(message)) => job.send(message),
            Ok(Opened::Import) => imports.push(source),
            Err(error) => job.notify(error.to_string()),
        }
    }
    if !imports.is_empty() {
        job.send(FileMessage::Import(imports, Placement::default()));
    }
    Ok(())
}

fn read(source: &Source, readers: &[FileReader]) -> anyhow::Result<Opened> {
    let is_base_map = base_map::EXTENSIONS.iter().any(|extension| has_extension(source.path(), extension));
    if source.importer().is_some() && !source.may_be_region() && !is_base_map {
        return Ok(Opened::Import);
    }
    readers.iter().find_map(|reader| reader(source.path(), source)).unwrap_or(Ok(Opened::Import))
}

/// One bad file does not stop the rest.
pub(super) async fn all(job: &Job, sources: &[Source], placement: Placement, progress: &Mutex<Progress>) {
    for (source, number) in sources.iter().zip(1..) {
        let count = if sources.len() > 1 { format!(" ({number} of {})", sources.len()) } else { String::new() };
        *progress.lock() = Progress { words: format!("Importing {}{count}", source.name()), share: Some(0.0) };
        match job.agent.import_source(source, placement.clone(), |share| progress.lock().share = Some(share)).await {
            Ok(imported) => {
                for error in &imported.skipped {
                    job.notify(error.to_string());
                }
                for warning in imported.warnings {
                    job.notify(warning);
                }
                for dataset in imported.datasets {
                    job.send(FileMessage::Imported(dataset.into()));
                }
            }
            Err(error) => match error.why_unplaced() {
                Some(why) => {
                    job.send(WindowCommand::QueueDialog(Box::new(PlaceCloud::new(source.clone(), why))));
                }
                None => job.notify(crate::hints::for_station(&error.into())),
            },
        }
    }
}
