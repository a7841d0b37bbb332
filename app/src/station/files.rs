//! Opening and saving files: what the operator's commands do, and what comes of them.

use std::path::PathBuf;

use eframe::egui;
use muster_agent::{Dataset, Source, TeamFile};
use muster_spatial::Region;

use super::{
    Station,
    command::{Command, FileCommand, Output},
    dialogs::{Dialog, Folder},
    layout::Pane,
    map::FileLayer,
    model::Selection,
};

pub(super) enum FileEvent {
    Listed(Folder),
    /// With whether there is a file of that name already.
    Checked(Output, PathBuf, bool),
    Imported(Box<Dataset>),
    /// A cloud that needs a position, and why.
    Unplaced(PathBuf, String),
    Region(Region),
    /// With whether the operator has just picked it.
    BaseMap(FileLayer, bool),
    Team(TeamFile),
}

impl Station {
    pub(super) fn apply_file(&mut self, command: FileCommand) {
        match command {
            FileCommand::List(folder) => self.backend.list(folder),
            FileCommand::Open(paths) if paths.is_empty() => {}
            FileCommand::Open(paths) => {
                // Dropping files answers these two.
                self.dialogs.retain(|dialog| !matches!(dialog, Dialog::Welcome | Dialog::Choose(_)));
                self.model.settings.welcomed = true;
                let is_map = |path: &PathBuf| {
                    path.extension()
                        .is_some_and(|own| ["mbtiles", "pmtiles"].iter().any(|it| own.eq_ignore_ascii_case(it)))
                };
                let (maps, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(is_map);
                maps.into_iter().for_each(|path| self.backend.open_base_map(path, true));
                self.backend.open(others, self.model.query.asks_for_buildings());
            }
            FileCommand::Place(path, placement) => self.backend.import(vec![Source::Cloud(path)], placement),
            FileCommand::ReadTeam(path) => self.backend.read_team(path),
            FileCommand::Save(output, path) => self.backend.check(output, path),
            FileCommand::Write(output, path) => self.write(output, path),
        }
    }

    fn write(&mut self, output: Output, path: PathBuf) {
        let (model, backend) = (&self.model, &mut self.backend);
        let region = model.region.as_ref().map(|shape| shape.region.clone());
        match output {
            Output::Clouds => {
                let clouds = model.stock.iter().flat_map(|stock| &stock.clouds).map(|cloud| &cloud.dataset);
                let within = |id: &&String| {
                    let footprint = model.dataset(id).map(|known| &known.footprint.region);
                    region.as_ref().zip(footprint).is_none_or(|(region, own)| !region.intersection(own).is_empty())
                };
                let datasets = clouds.filter(|id| !model.hidden.contains(*id)).filter(within).cloned().collect();
                backend.export_clouds(datasets, region, path);
            }
            Output::Region => backend.save(path, move |path| {
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                Ok(Region::write(path, &[(&name, &region.unwrap_or_default())])?)
            }),
            Output::Picture => {
                self.layout.reveal(Pane::Scene);
                self.panes.scene_in_front(model).saving = Some(path);
            }
            Output::Results => {
                let Some(reply) = model.results().map(|results| results.reply.clone()) else { return };
                backend.save(path, move |path| super::query::export(&reply.answer, path));
            }
            Output::Task => {
                let json = model.tasks.draft.tree.to_json();
                backend.save(path, move |path| Ok(std::fs::write(path, json)?));
            }
            Output::FlightPlan => backend.export_task(model.tasks.draft.tree.clone(), path),
            Output::Bundle => backend.write_bundle(model.whole_and_shown().map(|it| it.id.clone()).collect(), path),
            Output::Team(name) => backend.create_team(name, path),
        }
    }

    pub(super) fn absorb_file(&mut self, ctx: &egui::Context, event: FileEvent) {
        match event {
            FileEvent::Listed(folder) => self.model.folder = folder,
            FileEvent::Checked(output, path, true) if !matches!(output, Output::Team(_)) => {
                self.dialogs.push_back(Dialog::Replace(output, path));
            }
            FileEvent::Checked(output, path, _) => self.write(output, path),
            FileEvent::Imported(dataset) => {
                self.notify(format!("Imported {}", dataset.name), false);
                self.model.selection = Selection::Dataset(dataset.id);
                dataset.bbox.into_iter().for_each(|bounds| self.go_to(bounds));
            }
            FileEvent::Unplaced(path, why) => self.dialogs.push_back(Dialog::place(path, why)),
            FileEvent::Region(region) => {
                region.bounds().into_iter().for_each(|bounds| self.go_to(bounds));
                self.apply(ctx, Command::SetRegion(Some(region)));
            }
            FileEvent::BaseMap(layer, chosen) => {
                let (remembered, path) = (&mut self.model.settings.base_maps, layer.file.path.clone());
                if chosen {
                    remembered.retain(|old| *old != path);
                    remembered.push(path.clone());
                    self.panes.map.show_base_map(layer.file.bounds);
                    self.notify(
                        format!("Added the base map {}", path.file_name().unwrap_or_default().display()),
                        false,
                    );
                }
                self.panes.map.base.add(layer);
            }
            FileEvent::Team(_) if !self.model.can_join() => self.notify("Leave the demo to join a team.".into(), false),
            FileEvent::Team(team) => self.dialogs.push_back(Dialog::Join(team, String::new())),
        }
    }
}
