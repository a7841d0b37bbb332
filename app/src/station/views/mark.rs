//! A marker or a named region in the inspector, and sharing the drawn region.

use eframe::egui::{Id, Role, TextEdit, Ui};
use muster_agent::{Annotation, Mark, MarkerKind, Stamp};
use muster_spatial::LonLat;

use super::inspector::fact;
use crate::{
    format,
    station::{
        command::Command,
        coordinates, icons,
        marks::{self, KnownMark, MarkCommand},
        model::{Cx, Selection, Shape},
        widgets,
    },
};

fn stamp(stamp: &Stamp) -> Option<String> {
    let by = format!("by {}", stamp.by.as_ref()?);
    Some(stamp.at.as_deref().map_or(by.clone(), |at| format!("{by}\n{}", format::time(at).replacen(' ', "\n", 1))))
}

/// Shows the name and the note. Gives the annotation with what was typed, once the operator has left the field.
fn words(ui: &mut Ui, annotation: &Annotation) -> Option<Annotation> {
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
    (typed.name, typed.note) = (if name.trim().is_empty() { stored.0 } else { name.trim().into() }, note);
    (typed != *annotation).then_some(typed)
}

/// Shows a marker's position. Gives another, once one has been typed and entered.
fn position(ui: &mut Ui, cx: &Cx<'_>, marker: &str, place: LonLat) -> Option<Result<LonLat, String>> {
    let (id, written) = (Id::unique(("typed position", marker)), cx.model.settings.notation.write(place));
    let mut typed = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| written.clone());
    let field = widgets::text_field(ui, "Marker's position", &mut typed, "Position");
    if field.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, typed.clone()));
    }
    (widgets::entered(&field) && typed != written).then(|| coordinates::read(&typed))
}

pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>, id: &str) -> Option<()> {
    let known @ KnownMark { annotation, shape } = cx.model.marks.iter().find(|known| known.annotation.id == id)?;
    let save = |changed: Annotation| Command::Mark(MarkCommand::Save(changed.into()));
    let with = |mark| {
        let mut changed = annotation.clone();
        changed.mark = mark;
        save(changed)
    };
    ui.heading(if shape.is_some() { "Shared region" } else { "Marker" });
    ui.add_enabled_ui(cx.model.past.is_none(), |ui| {
        cx.commands.extend(words(ui, annotation).map(save));
        if let Some((_, kind, place)) = known.marker() {
            match position(ui, cx, id, place) {
                Some(Ok(place)) => cx.commands.extend([with(Mark::Marker(kind, place)), Command::Seek(place)]),
                Some(Err(why)) => cx.send(Command::Warn(why)),
                None => {}
            }
        }
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            if let Some((_, own, place)) = known.marker() {
                for &kind in MarkerKind::ALL {
                    let clicked = widgets::toggle(ui, marks::icon(kind), kind.as_str(), kind == own).clicked();
                    cx.commands.extend((clicked && kind != own).then(|| with(Mark::Marker(kind, place))));
                }
            }
            let drawn = cx.model.region.as_ref().map(|drawn| &drawn.region);
            if let Some(own) = shape.as_ref().map(|shape| &shape.region).filter(|own| Some(*own) != drawn) {
                if widgets::primary(ui, icons::SEARCH, "Use this region").clicked() {
                    cx.send(Command::SetRegion(Some(own.clone())));
                }
                if let Some(drawn) =
                    drawn.filter(|_| widgets::hold(ui, icons::POLYGON, "Hold to reshape as drawn", false))
                {
                    cx.send(with(Mark::Region(drawn.clone().into())));
                }
            }
        });
    });
    shape.iter().for_each(|shape| fact(ui, "Area", format::area(shape.area_m2)));
    stamp(&annotation.added).into_iter().for_each(|words| fact(ui, "Added", words));
    annotation.changed.iter().filter_map(stamp).for_each(|words| fact(ui, "Changed", words));
    ui.horizontal_wrapped(|ui| {
        if widgets::button(ui, icons::FIT, "Go to").clicked() {
            cx.commands.extend(known.bounds().map(Command::GoTo));
        }
        if widgets::button(ui, icons::HISTORY, "Show in history").clicked() {
            cx.send(Command::Mark(MarkCommand::Trace(annotation.clone().into())));
        }
        if cx.model.past.is_none() && widgets::hold(ui, icons::TRASH, "Hold to remove", false) {
            cx.send(Command::Mark(MarkCommand::Remove(annotation.clone().into())));
        }
    });
    if shape.is_none() && cx.model.past.is_none() {
        ui.label(widgets::muted("To move it, drag the pin or type a position.").small());
    }
    Some(())
}

pub(super) fn share(ui: &mut Ui, cx: &mut Cx<'_>, drawn: &Shape) {
    let same = |known: &&KnownMark| known.shape.as_ref().is_some_and(|shape| shape.region == drawn.region);
    if let Some(shared) = cx.model.marks.iter().find(same) {
        return fact(ui, "Shared as", &shared.annotation.name);
    }
    let id = Id::unique("region's name");
    let mut name: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let entered = widgets::entered(&widgets::text_field(ui, "Region's name", &mut name, "Name it, to share it"));
    let named = !name.trim().is_empty();
    let clicked =
        ui.add_enabled_ui(named, |ui| widgets::button(ui, icons::SHARE, "Share with the team")).inner.clicked();
    if named && (clicked || entered) {
        let region = Annotation::new(std::mem::take(&mut name).trim(), Mark::Region(drawn.region.clone().into()));
        cx.send(Command::Select(Selection::Mark(region.id.clone())));
        cx.send(Command::Mark(MarkCommand::Save(region.into())));
    }
    ui.data_mut(|data| data.insert_temp(id, name));
}
