//! SPARQL with highlighting, and an error marked where it is.

use eframe::egui::{FontId, Frame, ScrollArea, Stroke, TextBuffer, TextEdit, TextFormat, Ui, text::LayoutJob};
use muster_agent::syntax::{Token, tokens};

use super::QueryCommand;
use crate::station::{model::Cx, theme::Palette};

/// Longer text, such as a query with a very detailed region, is shown plain.
const MAX_HIGHLIGHTED_BYTES: usize = 64 << 10;

/// `error` is a line and a column, from 1.
pub(in crate::station) fn highlighted(text: &str, colours: &Palette, error: Option<(usize, usize)>) -> LayoutJob {
    let font = FontId::monospace(12.0);
    if text.len() > MAX_HIGHLIGHTED_BYTES {
        return LayoutJob::simple(text.into(), font, colours.text, f32::INFINITY);
    }
    // The parser stops just after what it could not accept, so the mark goes on the last token up to there.
    let marked = error.and_then(|(line, column)| {
        let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let at =
            text[start..].char_indices().nth(column.saturating_sub(1)).map_or(text.len(), |(offset, _)| start + offset);
        tokens(text)
            .map(|(_, range)| range)
            .filter(|range| range.start <= at && !text[range.clone()].trim().is_empty())
            .last()
    });
    let mut job = LayoutJob::default();
    for (token, range) in tokens(text) {
        let colour = match token {
            Token::Word => colours.accent,
            Token::Variable => colours.agents[1],
            Token::PrefixedName | Token::Iri => colours.text,
            Token::Text | Token::Number => colours.agents[5],
            Token::Comment | Token::Other => colours.muted,
        };
        let mut format = TextFormat::simple(font.clone(), colour);
        if marked.as_ref() == Some(&range) {
            (format.color, format.underline) = (colours.bad, Stroke::new(2.0, colours.bad));
        }
        job.append(&text[range], 0.0, format);
    }
    job
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (query, colours) = (&cx.model.query, cx.colours);
    let error = query.outcome.as_ref().and_then(|outcome| outcome.as_ref().err()?.position);
    let mut layouter = |ui: &Ui, text: &dyn TextBuffer, width: f32| {
        let mut job = highlighted(text.as_str(), colours, error);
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
                cx.send(QueryCommand::SetSparql(text).into());
            }
        });
    });
}
