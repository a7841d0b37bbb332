//! A marker or a named region in the card, and sharing the drawn region.

use eframe::egui::{Id, Role, TextEdit, Ui};
use muster_agent::{Annotation, Mark, MarkerKind, Stamp};
use muster_spatial::{LonLat, coordinates};

use super::{KnownMark, Marks, commands::MarkCommand};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection, Slot},
        ui::{
            icons, pins,
            shape::RegionShape,
            widgets::{self, fact},
        },
    },
};

fn stamp(stamp: &Stamp) -> Option<String> {
    let by = format!("by {}", stamp.by.as_ref()?);
    Some(stamp.at.as_deref().map_or(by.clone(), |at| format!("{by}\n{}", format::time(at))))
}

/// Shows the name and the note. Gives the annotation with what was typed, once the operator has left the field.
fn name_and_note(ui: &mut Ui, annotation: &Annotation) -> Option<Annotation> {
    let id = Id::unique(("typed words", &annotation.id));
    let stored = (annotation.name.clone(), annotation.note.clone());
    let (mut name, mut note) = ui.data(|data| data.get_temp(id)).unwrap_or_else(|| stored.clone());
    let name_field = widgets::text_field(ui, "Name", &mut name, "Name");
    let note_field = TextEdit::multiline(&mut note).hint_text("A note for the team").desired_rows(2).margin(5);
    let note_field = widgets::named(ui.add(note_field.desired_width(f32::INFINITY)), Role::TextInput, "Note");
    if name_field.has_focus() || note_field.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, (name, note)));
        return None;
    }
    ui.data_mut(|data| data.remove::<(String, String)>(id));
    let mut typed = annotation.clone();
    typed.name = if name.trim().is_empty() { stored.0 } else { name.trim().into() };
    typed.note = note;
    (typed != *annotation).then_some(typed)
}

/// Shows a marker's position. Gives another, once one has been typed and entered.
fn position(ui: &mut Ui, cx: &Cx<'_>, marker: &str, place: LonLat) -> Option<Result<LonLat, String>> {
    let id = Id::unique(("typed position", marker));
    let written = cx.shared.preferences.notation.write(place);
    let mut typed = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| written.clone());
    let field = widgets::text_field(ui, "Marker's position", &mut typed, "Position");
    if field.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed.clone()));
    }
    (widgets::entered(&field) && typed != written).then(|| coordinates::read(&typed))
}

pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>, marks: &Marks, id: &str) -> Option<()> {
    let known @ KnownMark { annotation, shape } = marks.all.iter().find(|known| known.annotation.id == id)?;
    let save = |changed: Annotation| MarkCommand::Save(changed.into());
    let with = |mark| {
        let mut changed = annotation.clone();
        changed.mark = mark;
        save(changed)
    };
    ui.heading(if shape.is_some() { "Shared region" } else { "Marker" });
    ui.add_enabled_ui(cx.shared.past.is_none(), |ui| {
        if let Some(changed) = name_and_note(ui, annotation) {
            cx.send(save(changed));
        }
        if let Some((_, kind, place)) = known.marker() {
            match position(ui, cx, id, place) {
                Some(Ok(place)) => {
                    cx.send(with(Mark::Marker(kind, place)));
                    cx.send(Command::GoToPosition(place));
                }
                Some(Err(why)) => cx.notify(why),
                None => {}
            }
        }
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            if let Some((_, own, place)) = known.marker() {
                for &kind in MarkerKind::ALL {
                    let clicked = widgets::toggle(ui, pins::icon(kind), kind.as_str(), kind == own).clicked();
                    if clicked && kind != own {
                        cx.send(with(Mark::Marker(kind, place)));
                    }
                }
            }
            let drawn = cx.shared.region.as_ref().map(|drawn| &drawn.region);
            if let Some(own) = shape.as_ref().map(|shape| &shape.region).filter(|own| Some(*own) != drawn) {
                if widgets::primary(ui, icons::SEARCH, "Use this region").clicked() {
                    cx.send(Command::SetRegion(Some(own.clone())));
                    cx.send(MarkCommand::NameRegion(annotation.name.clone()));
                }
                if let Some(drawn) = drawn
                    && widgets::hold(ui, icons::POLYGON, "Hold to reshape as drawn", false)
                {
                    cx.send(with(Mark::Region(drawn.clone().into())));
                }
            }
        });
    });
    if let Some(find) = &annotation.find {
        cx.fill(Slot::FindDetails(find), ui);
    }
    if let Some(shape) = shape {
        fact(ui, "Area", format::area(shape.area_m2));
    }
    if let Some(words) = stamp(&annotation.added) {
        fact(ui, "Added", words);
    }
    if let Some(words) = annotation.changed.as_ref().and_then(stamp) {
        fact(ui, "Changed", words);
    }
    ui.horizontal_wrapped(|ui| {
        if widgets::button(ui, icons::FIT, "Go to").clicked()
            && let Some(bounds) = known.bounds()
        {
            cx.send(Command::GoTo(bounds));
        }
        if widgets::button(ui, icons::HISTORY, "Show in history").clicked() {
            cx.send(MarkCommand::Trace(annotation.clone().into()));
        }
        if cx.shared.past.is_none() && widgets::hold(ui, icons::TRASH, "Hold to remove", false) {
            cx.send(MarkCommand::Remove(annotation.clone().into()));
        }
    });
    if shape.is_none() && cx.shared.past.is_none() {
        ui.label(widgets::muted("To move it, drag the pin or type a position.").small());
    }
    Some(())
}

pub(super) fn share(ui: &mut Ui, cx: &mut Cx<'_>, marks: &Marks, drawn: &RegionShape) {
    let same = |known: &&KnownMark| known.shape.as_ref().is_some_and(|shape| shape.region == drawn.region);
    if let Some(shared) = marks.all.iter().find(same) {
        return fact(ui, "Shared as", &shared.annotation.name);
    }
    let mut name = cx.shared.region_name.clone();
    let entered = widgets::entered(&widgets::text_field(ui, "Region's name", &mut name, "Name it, to share it"));
    let named = !name.trim().is_empty();
    let clicked =
        ui.add_enabled_ui(named, |ui| widgets::button(ui, icons::SHARE, "Share with the team")).inner.clicked();
    if named && (clicked || entered) {
        let region = Annotation::new(name.trim(), Mark::Region(drawn.region.clone().into()));
        cx.send(Command::Select(Selection::Mark(region.id.clone())));
        cx.send(MarkCommand::Save(region.into()));
    }
    if name != cx.shared.region_name {
        cx.send(MarkCommand::NameRegion(name));
    }
}
