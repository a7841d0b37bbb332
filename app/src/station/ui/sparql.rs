//! SPARQL with highlighting, and an error marked where it is.

use eframe::egui::{FontId, Stroke, TextFormat, text::LayoutJob};
use muster_agent::syntax::{Token, tokens};

use super::theme::Palette;

/// Longer text, such as a query with a very detailed region, is shown plain.
const MAX_HIGHLIGHTED_BYTES: usize = 64 << 10;

/// `error` is a line and a column, from 1.
pub(crate) fn highlighted(text: &str, colours: &Palette, error: Option<(usize, usize)>) -> LayoutJob {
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
            format.color = colours.bad;
            format.underline = Stroke::new(2.0, colours.bad);
        }
        job.append(&text[range], 0.0, format);
    }
    job
}
