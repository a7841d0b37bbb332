//! Choosing files. It is the station's own, since a field laptop may have no desktop portal to ask.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use eframe::egui::{Button, Frame, Label, Role, ScrollArea, Ui, vec2};

use super::{
    FileMessage, Files,
    folder::{Folder, FolderEntry},
};
use crate::{
    format,
    station::{
        context::{Command, Cx, Dialog, Envelope, OnPath, SaveRequest, has_extension},
        ui::{
            dialogs::{buttons, explain, typing_in},
            icons, widgets,
        },
    },
};

const ROW: f32 = 24.0;
const ROWS: f32 = 9.0;

pub(super) enum Purpose {
    /// Any number of files, of any kind.
    Open,
    /// One file, for the feature that asked.
    Read {
        title: &'static str,
        icon: &'static str,
        read: OnPath,
    },
    Save(SaveRequest),
}

pub(super) struct Chooser {
    purpose: Purpose,
    typed: String,
    picked: BTreeSet<PathBuf>,
    /// Whether the folder has been read anew for this use.
    listed: bool,
}

/// A name that Windows takes, and so do memory sticks on any system.
fn portable(name: &str) -> String {
    name.replace(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter), "-")
}

impl Dialog for Chooser {
    fn title(&self, _: &Cx<'_>) -> String {
        match &self.purpose {
            Purpose::Open => "Open files".into(),
            Purpose::Read { title, .. } | Purpose::Save(SaveRequest { title, .. }) => (*title).into(),
        }
    }

    fn width(&self) -> f32 {
        600.0
    }

    fn closes_when_files_open(&self) -> bool {
        true
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(Files { folder, .. }) = cx.features.get() else { return };
        if !self.listed {
            self.listed = true;
            self.enter(cx, &folder.path);
        }
        match &self.purpose {
            Purpose::Open => explain(ui, "Ctrl+click picks several. Files can also be dropped on the window."),
            Purpose::Save(SaveRequest { explanation: Some(words), .. }) => explain(ui, &words(cx.shared)),
            _ => {}
        }
        ui.horizontal(|ui| self.path_bar(ui, cx, &folder.path));
        let frame = Frame::new().fill(cx.colours.ground).corner_radius(5).inner_margin(4);
        let double_clicked = frame.show(ui, |ui| self.entries(ui, cx, folder)).inner;

        let usual = match &self.purpose {
            Purpose::Save(request) => portable(&request.name),
            _ => String::new(),
        };
        let hint = if usual.is_empty() { "A file's name, or its whole path" } else { &usual };
        let field = widgets::text_field(ui, "File name", &mut self.typed, hint);
        if field.changed() {
            self.picked.clear();
        }
        let go = typing_in(&field) || double_clicked;
        // Windows puts quotes round a path that is copied.
        let typed = Some(self.typed.trim().trim_matches('"')).filter(|it| !it.is_empty()).unwrap_or(&usual);
        let mut paths = Vec::from_iter(self.picked.iter().map(|name| folder.path.join(name)));
        if paths.is_empty() && !typed.is_empty() {
            // Among the drives there is no folder for a bare name to be in.
            paths.extend(Some(folder.path.join(typed)).filter(|path| path.has_root()));
        }
        if let Some(message) = buttons(ui, |ui| self.buttons(ui, paths, go, &folder.path)) {
            cx.finish_dialog(message);
        }
    }
}

impl Chooser {
    pub(super) fn new(purpose: Purpose) -> Self {
        Self { purpose, typed: String::new(), picked: BTreeSet::new(), listed: false }
    }

    fn enter(&mut self, cx: &mut Cx<'_>, folder: &Path) {
        self.picked.clear();
        cx.send(FileMessage::List(folder.to_owned()));
    }

    fn path_bar(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, folder: &Path) {
        if let Some(parent) = folder.parent()
            && widgets::icon_button(ui, icons::UP, "Up one folder").clicked()
        {
            self.enter(cx, parent);
        }
        if let Some(user) = directories::UserDirs::new()
            && widgets::icon_button(ui, icons::HOUSE, "Home folder").clicked()
        {
            self.enter(cx, user.home_dir());
        }
        if widgets::icon_button(ui, icons::DRIVES, "Drives and cards").clicked() {
            self.picked.clear();
            cx.send(FileMessage::ListDrives);
        }
        ui.add(Label::new(folder.to_string_lossy()).truncate());
    }

    /// Returns whether a file was double-clicked.
    fn entries(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, folder: &Folder) -> bool {
        let mut chosen = false;
        ui.spacing_mut().item_spacing.y = 0.0;
        if let Some(fault) = &folder.fault {
            explain(ui, fault);
        }
        let area = ScrollArea::vertical().id_salt(&folder.path).auto_shrink(false);
        area.max_height(ROWS * ROW).min_scrolled_height(ROWS * ROW).show_rows(
            ui,
            ROW,
            folder.entries.len(),
            |ui, rows| {
                for FolderEntry { name, bytes } in &folder.entries[rows] {
                    let icon = if bytes.is_some() { icons::FILE } else { icons::FOLDER };
                    let words = name.to_string_lossy();
                    let row = Button::selectable(self.picked.contains(name), format!("{icon}  {words}")).truncate();
                    let row = row.shortcut_text(bytes.map(format::bytes).unwrap_or_default() + "  ");
                    let row =
                        widgets::named(ui.add(row.min_size(vec2(ui.available_width(), ROW))), Role::Button, &words);
                    let several = matches!(self.purpose, Purpose::Open) && ui.input(|input| input.modifiers.command);
                    if !row.clicked() {
                        continue;
                    }
                    if several {
                        if !self.picked.remove(name) {
                            self.picked.insert(name.clone());
                        }
                    } else if bytes.is_none() {
                        self.enter(cx, &folder.path.join(name));
                    } else {
                        self.picked = [name.clone()].into();
                        self.typed = words.into();
                        chosen = row.double_clicked();
                    }
                }
            },
        );
        chosen
    }

    /// `go` is whether Enter or a double click stands for the first button.
    fn buttons(&self, ui: &mut Ui, mut paths: Vec<PathBuf>, go: bool, folder: &Path) -> Option<Envelope> {
        let possible = !paths.is_empty();
        let pressed_button = |ui: &mut Ui, icon, name: &str, first: bool| {
            let add =
                |ui: &mut Ui| if first { widgets::primary(ui, icon, name) } else { widgets::button(ui, icon, name) };
            ui.add_enabled_ui(possible, add).inner.clicked() || first && go && possible
        };
        match &self.purpose {
            Purpose::Open if pressed_button(ui, icons::FOLDER, "Open", true) => Some(Command::OpenFiles(paths).into()),
            Purpose::Open => {
                let all =
                    folder.has_root() && widgets::button(ui, icons::CAMERA, "Import this folder's photos").clicked();
                all.then(|| Command::OpenFiles(vec![folder.to_owned()]).into())
            }
            Purpose::Read { icon, read, .. } => {
                let path = paths.pop()?;
                pressed_button(ui, icon, "Open", true).then(|| read(path))
            }
            Purpose::Save(request) => {
                let formats = request.formats;
                let mut path = paths.pop().unwrap_or_default();
                let typed = formats.iter().position(|it| has_extension(&path, it));
                let mut pressed = None;
                for (place, format) in formats.iter().enumerate() {
                    let name = if formats.len() > 1 { format!("Save as {format}") } else { "Save".into() };
                    pressed = pressed
                        .or(pressed_button(ui, icons::SAVE, &name, place == typed.unwrap_or(0)).then_some(format));
                }
                // There a colon would hide what is saved inside another file.
                if let Some(name) = path.file_name().filter(|_| cfg!(windows)) {
                    path.set_file_name(portable(&name.to_string_lossy()));
                }
                if typed.is_some() {
                    path.set_extension("");
                }
                Some(FileMessage::Save(request.clone(), path.with_added_extension(pressed?.to_lowercase())).into())
            }
        }
    }
}
