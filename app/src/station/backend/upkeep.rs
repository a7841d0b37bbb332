//! Freeing space, and bundles.

use std::{
    io::Read,
    path::{Path, PathBuf},
    sync::atomic::Ordering,
};

use muster_agent::{Bundle, Bundled, Error};

use super::{Backend, Event};
use crate::format;

/// By its first words, since a bundle may have any name.
pub(super) fn is_bundle(path: &Path) -> bool {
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

impl Backend {
    pub(in crate::station) fn free(&mut self, dataset: String, even_the_last_copy: bool) {
        let (agent, bells) = (self.agent().clone(), self.bells.clone());
        self.spawn(|post| async move {
            post.send(match agent.drop_datasets(std::slice::from_ref(&dataset), even_the_last_copy).await {
                Err(Error::LastCopy(names)) => Event::LastCopy { dataset, names },
                dropped => Event::Notice(format!("Freed {}", format::bytes(dropped?.freed_bytes))),
            });
            bells.relist.store(true, Ordering::Relaxed);
            Ok(())
        });
    }

    pub(in crate::station) fn write_bundle(&mut self, datasets: Vec<String>, path: PathBuf) {
        let (agent, mut bundle) = (self.agent().clone(), Bundle::default());
        bundle.datasets = datasets;
        self.job("Writing the bundle".into(), |post, _| async move {
            let written = agent.write_bundle(&path, &bundle).await?;
            post.send(Event::Notice(format!("Saved {} in {}", contents(&written), path.display())));
            Ok(())
        });
    }

    pub(in crate::station) fn read_bundle(&mut self, path: PathBuf) {
        let (agent, bells) = (self.agent().clone(), self.bells.clone());
        self.job("Reading the bundle".into(), |post, _| async move {
            let read = agent.read_bundle(&path).await?;
            bells.relist.store(true, Ordering::Relaxed);
            post.send(Event::Notice(format!("The bundle brought {}", contents(&read))));
            anyhow::ensure!(
                read.skipped.is_empty(),
                "Left out, as private on one side only: {}",
                read.skipped.join(", ")
            );
            Ok(())
        });
    }
}
