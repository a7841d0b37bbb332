//! Reading and writing the operator's files.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use eframe::egui::{ColorImage, Rect};
use muster_agent::{Agent, Source, Task, TeamFile};
use muster_spatial::{Region, cloud::Placement};

use super::{Backend, Event, Post};
use crate::{
    format,
    station::{
        command::{Change, Output},
        dialogs::Folder,
        files::FileEvent,
        notices::Stage,
        tasks::TaskEvent,
    },
};

impl Post {
    pub(super) fn file(&self, event: FileEvent) {
        self.send(Event::File(event));
    }
}

impl Backend {
    pub(in crate::station) fn list(&mut self, folder: PathBuf) {
        self.spawn(|post| async move {
            post.file(FileEvent::Listed(tokio::task::block_in_place(|| Folder::read(&folder))));
            Ok(())
        });
    }

    pub(in crate::station) fn check(&mut self, output: Output, path: PathBuf) {
        self.spawn(|post| async move {
            let (path, taken) = (std::path::absolute(&path)?, tokio::task::block_in_place(|| path.exists()));
            post.file(FileEvent::Checked(output, path, taken));
            Ok(())
        });
    }

    pub(in crate::station) fn save(&mut self, path: PathBuf, write: impl FnOnce(&Path) -> Result<()> + Send + 'static) {
        self.spawn(|post| async move {
            let saved = tokio::task::block_in_place(|| write(&path));
            saved.with_context(|| format!("{} is not saved", path.file_name().unwrap_or_default().display()))?;
            post.send(Event::Notice(format!("Saved {}", path.display())));
            Ok(())
        });
    }

    pub(in crate::station) fn snapshot(&mut self, area: Rect, path: PathBuf) {
        let post = self.post.clone();
        self.post.ctx.request_screenshot(move |window| {
            let area = area.intersect(post.ctx.content_rect());
            post.send(Event::Snapshot(window.region(&area, Some(post.ctx.pixels_per_point())), path));
        });
    }

    pub(in crate::station) fn save_picture(&mut self, picture: ColorImage, path: PathBuf) {
        let [width, height] = picture.size.map(|side| side as u32);
        let rgb = Vec::from_iter(picture.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]));
        self.save(path, move |path| Ok(image::save_buffer(path, &rgb, width, height, image::ColorType::Rgb8)?));
    }

    pub(in crate::station) fn export_clouds(&mut self, datasets: Vec<String>, region: Option<Region>, path: PathBuf) {
        let agent = self.agent().clone();
        self.job(format!("Writing {}", path.file_name().unwrap_or_default().display()), |post, _| async move {
            ensure!(!datasets.is_empty(), "No cloud that is shown reaches into the region, so nothing is exported");
            let points = agent.export(&datasets, region.as_ref(), None, &path).await?;
            post.send(Event::Notice(format!("Saved {} in {}", format::counted(points, "point"), path.display())));
            Ok(())
        });
    }

    pub(in crate::station) fn read_team(&mut self, path: PathBuf) {
        self.spawn(|post| async move {
            post.file(FileEvent::Team(tokio::task::block_in_place(|| TeamFile::read(&path))?));
            Ok(())
        });
    }

    pub(in crate::station) fn create_team(&mut self, name: String, path: PathBuf) {
        self.spawn(|post| async move {
            let team = TeamFile::new(&name, Default::default())?;
            tokio::task::block_in_place(|| team.save(&path))?;
            post.send(Event::Notice(format!("Give {} to each member, and to nobody else", path.display())));
            post.send(Event::Restart(Change::Network(Some(team), None)));
            Ok(())
        });
    }

    /// Reads regions, tasks, bundles and team files, and imports the rest. With `buildings`, GeoJSON holds their footprints.
    pub(in crate::station) fn open(&mut self, paths: Vec<PathBuf>, buildings: bool) {
        self.spawn(|post| async move {
            let mut imports = Vec::new();
            for source in tokio::task::block_in_place(|| Source::sort(&paths)) {
                match tokio::task::block_in_place(|| read(&source, buildings)) {
                    Some(read) => post.send(read.unwrap_or_else(|error| Event::Failed(error.to_string()))),
                    None => imports.push(source),
                }
            }
            if !imports.is_empty() {
                post.send(Event::Import(imports));
            }
            Ok(())
        });
    }

    /// One bad file does not stop the rest.
    pub(in crate::station) fn import(&mut self, sources: Vec<Source>, placement: Placement) {
        let (agent, turn) = (self.agent().clone(), Arc::clone(&self.importing));
        self.job("Waiting to import".into(), |post, stage| async move {
            // Each import may take some hundreds of megabytes, and uses every core.
            let _turn = turn.lock().await;
            for (source, number) in sources.iter().zip(1..) {
                let count = if sources.len() > 1 { format!(" ({number} of {})", sources.len()) } else { String::new() };
                *stage.lock() = (format!("Importing {}{count}", source.name()), Some(0.0));
                import(&agent, source, placement.clone(), &stage, &post).await;
            }
            Ok(())
        });
    }
}

/// `None` for what must be imported.
fn read(source: &Source, buildings: bool) -> Option<Result<Event>> {
    let (Source::Region(path) | Source::Unknown(path)) = source else { return None };
    let ends_in = |known: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known));
    if super::upkeep::is_bundle(path) {
        return Some(Ok(Event::Bundle(path.clone())));
    }
    if let Ok(team) = TeamFile::read(path) {
        return Some(Ok(Event::File(FileEvent::Team(team))));
    }
    if matches!(source, Source::Unknown(_)) || buildings && ends_in("geojson") {
        return None;
    }
    Some(match Region::from_argument(&path.to_string_lossy()) {
        // GeoJSON names its type, and a task does not.
        Err(_) if ends_in("json") && !std::fs::read_to_string(path).is_ok_and(|text| text.contains("\"type\"")) => {
            let draft = |task: Task| Event::Task(TaskEvent::Drafted { task: task.into(), propose: false });
            Task::read(path).map(draft).map_err(Into::into)
        }
        region => region.map(|region| Event::File(FileEvent::Region(region))).map_err(Into::into),
    })
}

async fn import(agent: &Agent, source: &Source, placement: Placement, stage: &Stage, post: &Post) {
    match agent.import_source(source, placement, |share| stage.lock().1 = Some(share)).await {
        Ok(imported) => {
            imported.skipped.iter().for_each(|error| post.send(Event::Failed(error.to_string())));
            imported.datasets.into_iter().for_each(|dataset| post.file(FileEvent::Imported(dataset.into())));
        }
        Err(error) => match (source, error.why_unplaced()) {
            (Source::Cloud(path) | Source::Unknown(path), Some(why)) => {
                post.file(FileEvent::Unplaced(path.clone(), why))
            }
            _ => post.send(Event::Failed(error.to_string())),
        },
    }
}
