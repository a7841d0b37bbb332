//! The Query view: what to look for, the SPARQL that this makes, and the results.

use eframe::egui::{ComboBox, Key, Label, Modifiers, RichText, Role, Ui};
use muster_agent::DatasetKind;

use super::{kind_name, results, sparql_editor};
use crate::{
    format,
    station::{command::Command, icons, model::Cx, widgets},
};

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    ui.spacing_mut().item_spacing.x = 12.0;
    ui.columns_const(|[left, right]| {
        left.spacing_mut().item_spacing.x = 8.0;
        right.spacing_mut().item_spacing.x = 8.0;
        question(left, cx);
        sparql_editor::show(left, cx);
        match &cx.model.query.outcome {
            None => {
                widgets::empty(right, icons::SEARCH, "Nothing asked yet", "Draw a region on the map, or press Run.")
            }
            Some(Err(error)) => {
                widgets::state(right, icons::WARNING, "The query cannot run", cx.colours.bad);
                right.add(Label::new(RichText::new(&error.message)).wrap());
            }
            Some(Ok(found)) => results::show(right, cx, found),
        }
    });
}

fn question(ui: &mut Ui, cx: &mut Cx<'_>) {
    let query = &cx.model.query;
    let shortcut = ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::Enter));
    ui.horizontal(|ui| {
        let mut kind = query.kind;
        let list = ComboBox::from_id_salt("kind").selected_text(kind_name(kind)).show_ui(ui, |ui| {
            DatasetKind::ALL.iter().for_each(|each| drop(ui.selectable_value(&mut kind, *each, kind_name(*each))));
        });
        widgets::named(list.response, Role::ComboBox, "Kind of data");
        if kind != query.kind {
            cx.send(Command::SetKind(kind));
        }
        if let Some(at) = &query.at {
            let back = widgets::toggle(ui, icons::HISTORY, &format!("At {}", format::short(at)), true);
            if back.on_hover_text("Back to the present").clicked() {
                cx.send(Command::QueryAt(None));
            }
        } else if !query.edited {
            let place =
                cx.model.region.as_ref().map(|region| format!("in the region ({})", format::area(region.area_m2)));
            ui.label(widgets::muted(place.unwrap_or("anywhere".into())));
        }
        widgets::to_the_right(ui, |ui| {
            if widgets::button(ui, icons::PLAY, "Run").on_hover_text("Ctrl+Enter").clicked() || shortcut {
                cx.send(Command::RunQuery);
            }
            if query.edited
                && widgets::button(ui, icons::SYNC, "Reset").on_hover_text("Back to the generated query").clicked()
            {
                cx.send(Command::ResetSparql);
            }
            if query.running {
                ui.spinner();
            }
        });
    });
}
