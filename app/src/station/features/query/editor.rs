//! The field in which the query is edited.

use eframe::egui::{Frame, ScrollArea, TextBuffer, TextEdit, Ui};

use super::{Query, commands::QueryCommand};
use crate::station::{context::Cx, ui::sparql};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    let colours = cx.colours;
    let error = query.outcome.as_ref().and_then(|outcome| outcome.as_ref().err()?.position);
    let mut layouter = |ui: &Ui, text: &dyn TextBuffer, width: f32| {
        let mut job = sparql::highlighted(text.as_str(), colours, error);
        job.wrap.max_width = width;
        ui.painter().layout_job(job)
    };
    Frame::new().fill(colours.ground).corner_radius(5).inner_margin(6).show(ui, |ui| {
        ScrollArea::vertical().id_salt("sparql").auto_shrink(false).show(ui, |ui| {
            let mut text = query.sparql.clone();
            let editor = TextEdit::multiline(&mut text).code_editor().frame(Frame::NONE).min_size(ui.available_size());
            let response = ui.add(editor.desired_width(f32::INFINITY).layouter(&mut layouter));
            ui.ctx().accesskit_node_builder(response.id, |node| node.set_label("SPARQL"));
            if response.changed() {
                cx.send(QueryCommand::SetSparql(text));
            }
        });
    });
}
