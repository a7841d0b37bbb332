//! Going to a typed position or name.

use eframe::egui::{Align2, Area, Button, Frame, Id, Key, Order, Rect, Role, TextEdit, Ui, vec2};
use muster_spatial::{LonLat, coordinates};
use tokio::sync::watch;

use super::{
    base::BaseLayers,
    commands::MapCommand,
    search::{self, Answer, Place, Question},
};
use crate::station::{
    context::{Command, Cx, Update},
    ui::widgets,
};

const LEAST_LETTERS: usize = 2;

pub(super) struct GoTo {
    questions: watch::Sender<Question>,
    /// `None` while no list is shown.
    answer: Option<Answer>,
    /// Whether to go to the best place once the search has ended.
    is_entered: bool,
}

impl GoTo {
    pub(super) fn start(cx: &mut Update<'_>) -> Self {
        let (questions, asked) = watch::channel(Question::default());
        cx.jobs.spawn(|job| search::keep_answering(job, asked));
        Self { questions, answer: None, is_entered: false }
    }

    pub(super) fn ask(&mut self, text: String, is_entered: bool, near: LonLat, base: &BaseLayers) {
        let files = base.files.iter().filter(|layer| layer.file.is_vector).map(|layer| layer.file.clone()).collect();
        self.questions.send_replace(Question { text, near, files });
        self.answer.get_or_insert_default().is_complete = false;
        self.is_entered = is_entered;
    }

    pub(super) fn close(&mut self) {
        (self.answer, self.is_entered) = (None, false);
    }

    pub(super) fn take(&mut self, answer: Answer, cx: &mut Update<'_>) {
        if self.answer.is_none() || answer.text != self.questions.borrow().text {
            return;
        }
        if !(self.is_entered && answer.is_complete) {
            self.answer = Some(answer);
            return;
        }
        self.close();
        match answer.places.into_iter().next() {
            Some(place) => cx.send(MapCommand::GoToPlace(place)),
            None => cx.notify(format!(
                "No name in the map is like that. {}",
                coordinates::read(&answer.text).err().unwrap_or_default()
            )),
        }
    }

    pub(super) fn show(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let id = Id::unique("typed position");
        let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
        let field = TextEdit::singleline(&mut typed).hint_text("Go to a name or position").desired_width(184.0);
        let field = widgets::named(ui.add(field), Role::TextInput, "Go to a position");
        let is_entered = widgets::entered(&field) && !typed.trim().is_empty();
        if is_entered || field.changed() {
            let is_name = typed.chars().filter(|letter| letter.is_alphabetic()).count() >= LEAST_LETTERS;
            match coordinates::read(&typed) {
                Err(_) if is_name => cx.send(MapCommand::Search { text: typed.clone(), is_entered }),
                read => {
                    cx.send(MapCommand::CloseSearch);
                    match read {
                        Ok(place) if is_entered => cx.send(Command::GoToPosition(place)),
                        Err(why) if is_entered => cx.notify(why),
                        _ => {}
                    }
                }
            }
        }
        ui.data_mut(|data| data.insert_temp(id, typed));
        if let Some(answer) = &self.answer {
            self.list(ui, cx, answer, field.rect);
        }
    }

    fn list(&self, ui: &Ui, cx: &mut Cx<'_>, answer: &Answer, field: Rect) {
        let near = self.questions.borrow().near;
        let area = Area::new(Id::unique("found places")).order(Order::Foreground).pivot(Align2::LEFT_BOTTOM);
        let list = area.fixed_pos(field.left_top() - vec2(0.0, 6.0)).show(ui.ctx(), |ui| {
            Frame::popup(ui.style()).show(ui, |ui| {
                ui.set_width(380.0);
                for found @ Place { name, detail, place, .. } in &answer.places {
                    let detail = format!("{}, {}", widgets::shortened(detail, 20), distance(near.distance_m(*place)));
                    let row = Button::new(widgets::shortened(name, 32))
                        .right_text(widgets::muted(&detail).small())
                        .frame_when_inactive(false);
                    if widgets::named(
                        ui.add(row.min_size(vec2(380.0, 24.0))),
                        Role::Button,
                        &format!("{name}: {detail}"),
                    )
                    .clicked()
                    {
                        cx.send(MapCommand::GoToPlace(found.clone()));
                    }
                }
                match (answer.is_complete, answer.places.is_empty()) {
                    (false, _) => drop(ui.label(widgets::muted("Searching…").small())),
                    (true, true) => drop(ui.label(
                        widgets::muted("No such name. Streets are found only in a vector map, near the view.").small(),
                    )),
                    (true, false) => {}
                }
            });
        });
        let is_outside = |at| !list.response.rect.contains(at) && !field.contains(at);
        if ui.input(|input| {
            input.key_pressed(Key::Escape)
                || !self.is_entered
                    && input.pointer.any_pressed()
                    && input.pointer.interact_pos().is_some_and(is_outside)
        }) {
            cx.send(MapCommand::CloseSearch);
        }
    }
}

/// Distances are worked out over flat ground, which says little across a continent.
fn distance(metres: f64) -> String {
    match metres {
        ..950.0 => format!("{:.0} m", (metres / 10.0).round() * 10.0),
        ..9950.0 => format!("{:.1} km", metres / 1e3),
        ..500_000.0 => format!("{:.0} km", metres / 1e3),
        _ => "far off".into(),
    }
}
