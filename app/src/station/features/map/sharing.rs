//! Base maps that are datasets. One that is here whole is written out in the home, since its readers need a file.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use muster_agent::{DatasetKind, Holding, sort_sources};
use muster_spatial::cloud::Placement;

use super::{
    base::BaseLayers,
    file_layer::{self, Reason},
};
use crate::station::context::{Job, Shared, Update};

pub(super) struct SharedMaps {
    folder: PathBuf,
    /// The ids of those that have been opened. `None` until the datasets are known.
    opened: Option<HashSet<String>>,
}

/// Whether the team has a base map with this file's name.
pub(super) fn is_shared(path: &Path, shared: &Shared) -> bool {
    shared.datasets.iter().any(|known| {
        known.dataset.kind == DatasetKind::BaseMap && path.file_stem().is_some_and(|stem| *stem == *known.dataset.name)
    })
}

pub(super) fn share(path: PathBuf, cx: &mut Update<'_>) {
    let words = format!("Sharing {}", path.file_name().unwrap_or_default().display());
    cx.jobs.spawn_with_progress(words, |job, progress| async move {
        for source in tokio::task::block_in_place(|| sort_sources(&[path])) {
            job.agent.import_source(&source, Placement::default(), |share| progress.lock().share = Some(share)).await?;
            job.notify(format!("The team can now fetch {} from Datasets", source.name()));
        }
        Ok(())
    });
}

impl SharedMaps {
    pub(super) fn new(home: &Path) -> Self {
        Self { folder: home.join("maps"), opened: None }
    }

    /// Opens those that have come, and removes those that have been dropped.
    pub(super) fn follow(&mut self, base: &mut BaseLayers, cx: &mut Update<'_>) {
        let is_own_file = |name: &str, by: &Option<String>| {
            by.as_ref() == Some(&cx.shared.team.status.name)
                && base.paths.iter().any(|path| path.file_stem().is_some_and(|stem| stem == name))
        };
        let maps = cx.shared.datasets.iter().map(|known| &known.dataset).filter(|it| {
            // The id becomes a folder's name, and may come from a peer.
            let is_plain = it.id.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-');
            it.kind == DatasetKind::BaseMap
                && it.held == Holding::Whole
                && !it.is_union
                && is_plain
                && !is_own_file(&it.name, &it.created_by)
        });
        let here = HashSet::from_iter(maps.map(|dataset| dataset.id.clone()));
        let before = self.opened.replace(here.clone());
        if before.as_ref() == Some(&here) {
            return;
        }
        base.files.retain(|layer| !matches!(&layer.reason, Reason::Shared(id) if !here.contains(id)));
        for id in here.difference(&before.unwrap_or_default()) {
            cx.jobs.spawn(|job| serve(job, id.clone(), self.folder.join(id)));
        }
        let folder = self.folder.clone();
        cx.jobs.runtime.spawn_blocking(move || {
            let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
            for entry in entries.filter(|entry| !here.contains(&*entry.file_name().to_string_lossy())) {
                std::fs::remove_dir_all(entry.path()).ok();
            }
        });
    }
}

async fn serve(job: Job, dataset: String, folder: PathBuf) -> Result<()> {
    let written = || {
        let mut entries = std::fs::read_dir(&folder).ok()?.flatten();
        entries.find(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")).map(|entry| entry.path())
    };
    if written().is_none() {
        job.agent.export_files(&dataset, &folder).await?;
    }
    file_layer::serve(job, written().context("A shared base map has no file")?, Reason::Shared(dataset)).await
}
