//! Choosing files. It is the station's own, since a field laptop may have no desktop portal to ask.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use eframe::egui::{Button, Frame, Label, Role, ScrollArea, Ui, vec2};

use super::{buttons, explain, finish, typing_in};
use crate::{
    format,
    station::{
        command::{FileCommand, Output},
        icons,
        model::Cx,
        widgets,
    },
};

const ROW: f32 = 24.0;
const ROWS: f32 = 9.0;

struct Entry {
    name: PathBuf,
    /// `None` for a folder.
    bytes: Option<u64>,
}

/// The folder that the chooser is in. It stays there from one use to the next.
#[derive(Default)]
pub(in crate::station) struct Folder {
    path: PathBuf,
    /// Folders first.
    entries: Vec<Entry>,
    fault: Option<String>,
}

impl Folder {
    /// This may block. An empty path stands for the working folder.
    pub(in crate::station) fn read(path: &Path) -> Self {
        let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
        let listing = std::fs::read_dir(&path);
        let fault = listing.as_ref().err().map(|error| format!("This folder cannot be read: {error}"));
        let names = listing.into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut entries =
            Vec::from_iter(names.filter(|name| !name.as_encoded_bytes().starts_with(b".")).filter_map(|name| {
                let facts = path.join(&name).metadata().ok()?;
                Some(Entry { name: name.into(), bytes: (!facts.is_dir()).then_some(facts.len()) })
            }));
        entries.sort_by_cached_key(|entry| (entry.bytes.is_some(), entry.name.to_string_lossy().to_lowercase()));
        Self { path, entries, fault }
    }
}

pub(super) enum Purpose {
    Open,
    Join,
    Save(Output),
}

pub(in crate::station) struct Chooser {
    purpose: Purpose,
    typed: String,
    picked: BTreeSet<PathBuf>,
    /// Whether the folder has been read anew for this use.
    listed: bool,
}

/// A title, a first name for the file, and its formats. In lower case, a format is its extension.
fn about(output: &Output) -> (&'static str, &str, &'static [&'static str]) {
    match output {
        Output::Clouds => ("Export the clouds", "cloud", &["LAZ", "LAS", "PLY"]),
        Output::Region => ("Export the region", "region", &["GeoJSON", "KML"]),
        Output::Picture => ("Save a picture", "picture", &["PNG", "JPG"]),
        Output::Results => ("Export the results", "results", &["CSV", "GeoJSON"]),
        Output::Task => ("Save the task", "task", &["JSON"]),
        Output::FlightPlan => ("Export for QGroundControl", "flight", &["plan"]),
        Output::Bundle => ("Save a bundle", "team", &["bundle"]),
        Output::Team(name) => ("Save the team file", name, &["team"]),
    }
}

impl Chooser {
    pub(super) fn new(purpose: Purpose) -> Self {
        Self { purpose, typed: String::new(), picked: BTreeSet::new(), listed: false }
    }

    pub(super) fn title(&self) -> &'static str {
        match &self.purpose {
            Purpose::Open => "Open files",
            Purpose::Join => "Choose the team file",
            Purpose::Save(output) => about(output).0,
        }
    }

    fn enter(&mut self, cx: &mut Cx<'_>, folder: &Path) {
        self.picked.clear();
        cx.send(FileCommand::List(folder.to_owned()).into());
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let folder = &cx.model.folder;
        if !std::mem::replace(&mut self.listed, true) {
            self.enter(cx, &folder.path);
        }
        match (&self.purpose, &cx.model.region) {
            (Purpose::Open, _) => explain(ui, "Ctrl+click picks several. Files can also be dropped on the window."),
            (Purpose::Save(Output::Clouds), None) => explain(ui, "All the clouds in the 3D view, merged in one file."),
            (Purpose::Save(Output::Clouds), Some(_)) => {
                explain(ui, "The clouds in the 3D view, merged and cut to the region.")
            }
            (Purpose::Save(Output::Bundle), _) => {
                let size = format::bytes(cx.model.whole_and_shown().map(|dataset| dataset.bytes).sum());
                explain(
                    ui,
                    &format!(
                        "All public documents, and the ticked datasets that are here ({size}). It is not encrypted."
                    ),
                );
            }
            _ => {}
        }
        ui.horizontal(|ui| {
            if let Some(parent) =
                folder.path.parent().filter(|_| widgets::icon_button(ui, icons::UP, "Up one folder").clicked())
            {
                self.enter(cx, parent);
            }
            if let Some(user) =
                directories::UserDirs::new().filter(|_| widgets::icon_button(ui, icons::HOUSE, "Home folder").clicked())
            {
                self.enter(cx, user.home_dir());
            }
            ui.add(Label::new(folder.path.to_string_lossy()).truncate());
        });
        let frame = Frame::new().fill(cx.colours.ground).corner_radius(5).inner_margin(4);
        let chosen = frame.show(ui, |ui| self.entries(ui, cx, folder)).inner;
        let usual = if let Purpose::Save(output) = &self.purpose {
            about(output).1.replace(['/', '\\'], "-")
        } else {
            String::new()
        };
        let hint = if usual.is_empty() { "A file's name, or its whole path" } else { &usual };
        let field = widgets::text_field(ui, "File name", &mut self.typed, hint);
        if field.changed() {
            self.picked.clear();
        }
        let (go, typed) =
            (typing_in(&field) || chosen, Some(self.typed.trim()).filter(|it| !it.is_empty()).unwrap_or(&usual));
        let mut paths = Vec::from_iter(self.picked.iter().map(|name| folder.path.join(name)));
        paths.extend((paths.is_empty() && !typed.is_empty()).then(|| folder.path.join(typed)));
        let command = buttons(ui, |ui| self.verbs(ui, paths, go, &folder.path));
        command.into_iter().for_each(|command| finish(cx, command.into()));
    }

    /// Returns whether a file was double-clicked.
    fn entries(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, folder: &Folder) -> bool {
        let mut chosen = false;
        ui.spacing_mut().item_spacing.y = 0.0;
        folder.fault.iter().for_each(|fault| explain(ui, fault));
        let area = ScrollArea::vertical().id_salt(&folder.path).auto_shrink(false);
        area.max_height(ROWS * ROW).min_scrolled_height(ROWS * ROW).show_rows(
            ui,
            ROW,
            folder.entries.len(),
            |ui, rows| {
                for Entry { name, bytes } in &folder.entries[rows] {
                    let (icon, words) =
                        (if bytes.is_some() { icons::FILE } else { icons::FOLDER }, name.to_string_lossy());
                    let row = Button::selectable(self.picked.contains(name), format!("{icon}  {words}")).truncate();
                    let row = row.shortcut_text(bytes.map(format::bytes).unwrap_or_default() + "  ");
                    let row =
                        widgets::named(ui.add(row.min_size(vec2(ui.available_width(), ROW))), Role::Button, &words);
                    let several = matches!(self.purpose, Purpose::Open) && ui.input(|input| input.modifiers.command);
                    match (row.clicked(), several, bytes) {
                        (false, ..) => {}
                        (_, true, _) if self.picked.remove(name) => {}
                        (_, true, _) => drop(self.picked.insert(name.clone())),
                        (.., None) => self.enter(cx, &folder.path.join(name)),
                        _ => {
                            (self.picked, self.typed, chosen) =
                                ([name.clone()].into(), words.into(), row.double_clicked())
                        }
                    }
                }
            },
        );
        chosen
    }

    /// `go` is whether Enter or a double click stands for the first button.
    fn verbs(&self, ui: &mut Ui, mut paths: Vec<PathBuf>, go: bool, folder: &Path) -> Option<FileCommand> {
        let possible = !paths.is_empty();
        let verb = |ui: &mut Ui, icon, name: &str, first: bool| {
            let add =
                |ui: &mut Ui| if first { widgets::primary(ui, icon, name) } else { widgets::button(ui, icon, name) };
            ui.add_enabled_ui(possible, add).inner.clicked() || first && go && possible
        };
        match &self.purpose {
            Purpose::Open if verb(ui, icons::FOLDER, "Open", true) => Some(FileCommand::Open(paths)),
            Purpose::Open => {
                let all = widgets::button(ui, icons::CAMERA, "Import this folder's photos").clicked();
                all.then(|| FileCommand::Open(vec![folder.to_owned()]))
            }
            Purpose::Join => paths.pop().filter(|_| verb(ui, icons::USERS, "Open", true)).map(FileCommand::ReadTeam),
            Purpose::Save(output) => {
                let (formats, mut path) = (about(output).2, paths.pop().unwrap_or_default());
                let typed =
                    formats.iter().position(|it| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(it)));
                let mut pressed = None;
                for (place, format) in formats.iter().enumerate() {
                    let name = if formats.len() > 1 { format!("Save as {format}") } else { "Save".into() };
                    pressed = pressed.or(verb(ui, icons::SAVE, &name, place == typed.unwrap_or(0)).then_some(format));
                }
                if typed.is_some() {
                    path.set_extension("");
                }
                Some(FileCommand::Save(output.clone(), path.with_added_extension(pressed?.to_lowercase())))
            }
        }
    }
}
