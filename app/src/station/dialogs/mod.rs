//! What the station asks in front of everything else. One dialog shows at a time.

mod chooser;
mod palette;
mod place;
mod question;
mod welcome;

use std::path::PathBuf;

pub(super) use chooser::Folder;
use chooser::{Chooser, Purpose};
use eframe::egui::{self, Align2, Color32, Frame, Id, Label, Modal, Response, Ui, vec2};
use muster_agent::TeamFile;
pub(super) use question::Question;

use super::{
    command::{Change, Command, FileCommand, Output},
    icons,
    model::Cx,
    views, widgets,
};

pub(super) enum Dialog {
    Welcome,
    Palette(palette::Palette),
    Choose(Chooser),
    Replace(Output, PathBuf),
    /// With what has been typed.
    Ask(Question, String),
    /// With an address, which may stay empty.
    Join(TeamFile, String),
    Place(place::Place),
    LastCopy {
        dataset: String,
        names: Vec<String>,
    },
    Notices,
    Photo,
}

impl Dialog {
    pub(super) fn open() -> Self {
        Self::Choose(Chooser::new(Purpose::Open))
    }

    pub(super) fn join() -> Self {
        Self::Choose(Chooser::new(Purpose::Join))
    }

    pub(super) fn save(output: Output) -> Self {
        Self::Choose(Chooser::new(Purpose::Save(output)))
    }

    pub(super) fn palette() -> Self {
        Self::Palette(Default::default())
    }

    pub(super) fn ask(question: Question, answer: Option<String>) -> Self {
        Self::Ask(question, answer.unwrap_or_default())
    }

    pub(super) fn place(path: PathBuf, why: String) -> Self {
        Self::Place(place::Place::new(path, why))
    }

    pub(super) fn show(&mut self, ctx: &egui::Context, cx: &mut Cx<'_>) {
        let (title, width) = match self {
            Self::Welcome => ("Welcome to Muster".into(), 520.0),
            Self::Palette(_) => (String::new(), 440.0),
            Self::Choose(chooser) => (chooser.title().into(), 600.0),
            Self::Replace(..) => ("Replace the file?".into(), 440.0),
            Self::Ask(question, _) => (question.title().into(), 480.0),
            Self::Join(team, _) => (format!("Join “{}”", team.name()), 480.0),
            Self::Place(_) => ("Where is this cloud?".into(), 520.0),
            Self::LastCopy { .. } => ("This is the last copy".into(), 440.0),
            Self::Notices => ("Notices and alarms".into(), 600.0),
            Self::Photo => (cx.model.selected_photo().map(|photo| photo.name.clone()).unwrap_or_default(), 1400.0_f32),
        };
        let id = Id::unique(("dialog", std::mem::discriminant(self)));
        let mut area = Modal::default_area(id).fade_in(false);
        if title.is_empty() {
            area = area.anchor(Align2::CENTER_TOP, vec2(0.0, 80.0));
        }
        let frame =
            Frame::popup(&ctx.global_style()).corner_radius(10).inner_margin(if title.is_empty() { 8 } else { 20 });
        let shown =
            Modal::new(id).area(area).frame(frame).backdrop_color(Color32::from_black_alpha(130)).show(ctx, |ui| {
                ui.set_width(width.min(ctx.content_rect().width() - 96.0));
                ui.spacing_mut().item_spacing.y = 8.0;
                if !title.is_empty() {
                    ui.horizontal(|ui| {
                        ui.heading(widgets::shortened(&title, 48));
                        if widgets::to_the_right(ui, |ui| widgets::icon_button(ui, icons::CANCEL, "Close").clicked()) {
                            ui.close();
                        }
                    });
                }
                self.body(ui, cx);
            });
        if shown.should_close() {
            cx.send(Command::Show(None));
        }
    }

    fn body(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        match self {
            Self::Welcome => welcome::show(ui, cx),
            Self::Palette(palette) => palette.show(ui, cx),
            Self::Choose(chooser) => chooser.show(ui, cx),
            Self::Replace(output, path) => {
                explain(ui, &format!("{} is there already. What it holds will be lost.", path.display()));
                if buttons(ui, |ui| widgets::hold(ui, icons::SAVE, "Hold to replace", true)) {
                    finish(cx, FileCommand::Write(output.clone(), path.clone()).into());
                }
            }
            Self::Ask(question, answer) => question.show(ui, cx, answer),
            Self::Join(team, address) => {
                explain(ui, &format!("Its id is {}. All that this station knows will reach its members.", team.id()));
                explain(
                    ui,
                    "Members find each other by themselves. Where the network blocks that, give the address of one.",
                );
                let field = widgets::text_field(ui, "Address", address, "192.168.1.20:7450, or nothing");
                if buttons(ui, |ui| widgets::primary(ui, icons::USERS, "Join").clicked()) || widgets::entered(&field) {
                    let address = Some(address.trim().to_owned()).filter(|address| !address.is_empty());
                    finish(cx, Command::Restart(Change::Network(Some(team.clone()), address)));
                }
            }
            Self::Place(place) => place.show(ui, cx),
            Self::LastCopy { dataset, names } => {
                let names = names.join(", ");
                explain(
                    ui,
                    &format!("Nobody else is known to have {names}. If it is dropped here, it is lost for good."),
                );
                if buttons(ui, |ui| widgets::hold(ui, icons::TRASH, "Hold to lose it", false)) {
                    finish(cx, Command::Free { dataset: dataset.clone(), even_the_last_copy: true });
                }
            }
            Self::Notices => views::notices::list(ui, cx),
            Self::Photo => views::photo::enlarged(ui, cx),
        }
    }
}

fn explain(ui: &mut Ui, words: &str) {
    ui.add(Label::new(widgets::muted(words)).wrap());
}

/// The row at the bottom, from the right.
fn buttons<R>(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> R) -> R {
    ui.add_space(4.0);
    ui.horizontal(|ui| widgets::to_the_right(ui, add)).inner
}

fn finish(cx: &mut Cx<'_>, command: Command) {
    cx.commands.extend([Command::Show(None), command]);
}

/// Gives a field the keyboard unless something else has it. Returns whether Enter was pressed in it.
fn typing_in(field: &Response) -> bool {
    let entered = widgets::entered(field);
    if !entered && field.ctx.memory(|memory| memory.focused().is_none()) {
        field.request_focus();
    }
    entered
}
