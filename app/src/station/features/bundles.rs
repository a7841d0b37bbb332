//! Bundles: files that carry documents and datasets to a station that no radio reaches.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use muster_agent::{Bundle, Bundled, Dataset, Holding};

use crate::{
    format,
    station::{
        context::{Feature, FileReader, Job, Menu, MenuItem, Message, Opened, Options, SaveRequest, Shared, Update},
        ui::icons,
    },
};

pub(super) struct Bundles;

impl Feature for Bundles {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        vec![MenuItem::new(Menu::Files, 80, icons::SAVE, "Save a bundle…").sends(|| SaveRequest {
            explanation: Some(explanation),
            ..SaveRequest::new("Save a bundle", "team", &["bundle"], BundleCommand::Write)
        })]
    }

    fn file_reader(&self) -> Option<FileReader> {
        Some(|path, _| is_bundle(path).then(|| Ok(Opened::Send(BundleCommand::Read(path.to_owned()).into()))))
    }
}

enum BundleCommand {
    Write(PathBuf),
    Read(PathBuf),
}

impl Message for BundleCommand {
    type Owner = Bundles;

    fn apply(self, _: &mut Bundles, cx: &mut Update<'_>) {
        match self {
            Self::Write(path) => {
                let mut bundle = Bundle::default();
                bundle.datasets = whole_and_shown(cx.shared).map(|dataset| dataset.id.clone()).collect();
                cx.jobs.spawn_with_progress("Writing the bundle".into(), |job, _| write(job, bundle, path));
            }
            Self::Read(path) => cx.jobs.spawn_with_progress("Reading the bundle".into(), |job, _| read(job, path)),
        }
    }
}

async fn write(job: Job, bundle: Bundle, path: PathBuf) -> anyhow::Result<()> {
    let written = job.agent.write_bundle(&path, &bundle).await?;
    job.notify(format!("Saved {} in {}", contents(&written), path.display()));
    Ok(())
}

async fn read(job: Job, path: PathBuf) -> anyhow::Result<()> {
    let read = job.agent.read_bundle(&path).await?;
    job.notify(format!("The bundle brought {}", contents(&read)));
    read.warnings().iter().for_each(|warning| job.alarm(crate::format::capitalised(warning)));
    Ok(())
}

fn whole_and_shown(shared: &Shared) -> impl Iterator<Item = &Dataset> {
    let all = shared.datasets.iter().map(|known| &known.dataset);
    all.filter(|dataset| dataset.held == Holding::Whole && !dataset.is_union && !shared.hidden.contains(&dataset.id))
}

fn explanation(shared: &Shared) -> String {
    let size = format::bytes(whole_and_shown(shared).map(|dataset| dataset.bytes).sum());
    format!("All public documents, and the ticked datasets that are here ({size}). It is not encrypted.")
}

/// By its first words, since a bundle may have any name.
fn is_bundle(path: &Path) -> bool {
    let mut start = [0; 14];
    std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *b"muster bundle "
}

fn contents(bundled: &Bundled) -> String {
    format!(
        "{} and {}",
        format::counted(bundled.revisions, "revision"),
        format::counted(bundled.datasets.len(), "dataset")
    )
}
