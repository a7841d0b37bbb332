//! Choosing files to open or save, handing opened ones to the feature that knows them, and importing the rest.

mod chooser;
mod folder;
mod import;
mod place;
mod replace;

use std::{path::PathBuf, sync::Arc};

use chooser::{Chooser, Purpose};
use eframe::egui::Key;
use folder::Folder;
use muster_agent::{Dataset, DatasetKind, Source, coverage, tree::Sensor};
use muster_spatial::cloud::Placement;

use crate::station::{
    context::{
        Command, Feature, Menu, MenuItem, Message, Options, SaveRequest, Selection, Shared, Update, WindowCommand, menu,
    },
    ui::icons,
};

pub(super) struct Files {
    /// The folder that the chooser is in. It stays there from one use to the next.
    folder: Folder,
    /// Imports take turns, since each may take some hundreds of megabytes, and uses every core.
    import_lock: Arc<tokio::sync::Mutex<()>>,
}

impl Feature for Files {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { folder: Folder::default(), import_lock: Arc::default() }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::OpenFiles(paths) => {
                let readers = cx.features.iter().filter_map(Feature::file_reader).collect();
                cx.jobs.spawn(|job| import::open(job, paths.clone(), readers));
            }
            Command::AskForFile { title, icon, read } => {
                cx.send(choose(Purpose::Read { title, icon, read: read.clone() }))
            }
            Command::AskWhereToSave(request) => cx.send(choose(Purpose::Save(request.clone()))),
            _ => {}
        }
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        let open = MenuItem::new(Menu::Files, 10, icons::FOLDER, "Open files…").id(menu::OPEN_FILES).ctrl(Key::O);
        vec![open.sends(|| choose(Purpose::Open))]
    }
}

fn choose(purpose: Purpose) -> WindowCommand {
    WindowCommand::OpenDialog(Box::new(Chooser::new(purpose)))
}

fn list(cx: &mut Update<'_>, read: impl FnOnce() -> Folder + Send + 'static) {
    cx.jobs.spawn(|job| async move {
        job.send(FileMessage::Listed(tokio::task::block_in_place(read)));
        Ok(())
    });
}

enum FileMessage {
    /// Reads a folder for the chooser.
    List(PathBuf),
    ListDrives,
    Listed(Folder),
    /// Asks first if there is such a file.
    Save(SaveRequest, PathBuf),
    Import(Vec<Source>, Placement),
    Imported(Box<Dataset>),
}

impl Message for FileMessage {
    type Owner = Files;

    fn apply(self, files: &mut Files, cx: &mut Update<'_>) {
        match self {
            Self::List(path) => list(cx, move || Folder::read(&path)),
            Self::ListDrives => list(cx, Folder::drives),
            Self::Listed(folder) => files.folder = folder,
            Self::Save(request, path) => {
                cx.jobs.spawn(|job| replace::save_or_ask(job, request, path));
            }
            Self::Import(sources, placement) => {
                let lock = files.import_lock.clone();
                cx.jobs.spawn_with_progress("Waiting to import".into(), |job, progress| async move {
                    let _turn = lock.lock().await;
                    import::all(&job, &sources, placement, &progress).await;
                    Ok(())
                });
            }
            Self::Imported(dataset) => {
                cx.notify(format!("Imported {}", dataset.name));
                // After a search, what matters is how much of the region its photos have covered.
                let is_searched = |region| cx.shared.sensor == Sensor::Camera && coverage::overlaps(&dataset, region);
                if dataset.kind == DatasetKind::Images && cx.shared.drawn_region().is_some_and(is_searched) {
                    return cx.select(Selection::Nothing);
                }
                cx.select(Selection::Dataset(dataset.id));
                if let Some(bounds) = dataset.bbox {
                    cx.send(Command::GoTo(bounds));
                }
            }
        }
    }
}
