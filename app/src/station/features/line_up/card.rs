//! The offer to line scans up, and the preview's figures.

use eframe::egui::{FontId, Label, RichText, Ui};
use muster_agent::{Dataset, Holding};
use muster_spatial::text::listed;

use super::{LineUp, LineUpCommand, Preview};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

pub(super) fn banner(ui: &mut Ui, cx: &mut Cx<'_>, line_up: &LineUp) {
    let offers = Vec::from_iter(line_up.open_offers());
    if offers.is_empty() && (line_up.applied.is_empty() || cx.shared.differences.is_some()) {
        return;
    }
    widgets::banner(ui, "line up", |ui| {
        let words = if offers.is_empty() {
            widgets::state(ui, icons::CHECK, "Lined up", cx.colours.good);
            format!("{} moved, for the whole team.", format::counted(line_up.applied.len(), "scan"))
        } else {
            widgets::state(ui, icons::WARNING, "Scans disagree", cx.colours.warning);
            let farthest = format::gap(offers.iter().map(|offer| offer.farthest_m).fold(0.0, f64::max));
            let others = listed(std::collections::BTreeSet::from_iter(offers.iter().map(|offer| &offer.to_name)));
            let verb = if offers.len() == 1 { "lies" } else { "lie" };
            format!("{} {verb} up to {farthest} from {others}.", listed(offers.iter().map(|offer| &offer.name)))
        };
        widgets::to_the_right(ui, |ui| {
            if widgets::icon_button(ui, icons::CANCEL, "Close this message").clicked() {
                cx.send(LineUpCommand::CloseBanner);
            }
            if offers.is_empty() && widgets::button(ui, icons::UNDO, "Undo the line-up").clicked() {
                cx.send(LineUpCommand::Undo(line_up.applied.clone()));
            }
            if !offers.is_empty() && widgets::primary(ui, icons::LINE_UP, "Line up…").clicked() {
                cx.send(LineUpCommand::PreviewOffers);
            }
            let taken = widgets::cell(
                ui,
                ui.available_rect_before_wrap(),
                &words,
                &FontId::proportional(13.0),
                cx.colours.text,
            );
            widgets::caption(ui, taken, "line up", &words);
        });
    });
}

pub(super) fn buttons(ui: &mut Ui, cx: &mut Cx<'_>, dataset: &Dataset) {
    if dataset.aligned.as_ref().is_some_and(|aligned| aligned.figures.is_some()) {
        if widgets::button(ui, icons::UNDO, "Put it back")
            .on_hover_text("Undo its line-up, for the whole team")
            .clicked()
        {
            cx.send(LineUpCommand::Undo(vec![dataset.id.clone()]));
        }
    } else if dataset.held != Holding::None && widgets::button(ui, icons::LINE_UP, "Line it up…").clicked() {
        cx.send(LineUpCommand::Fit(dataset.id.clone()));
    }
}

pub(super) fn preview(ui: &mut Ui, cx: &mut Cx<'_>, preview: &Preview) {
    ui.heading("Line up");
    ui.horizontal(|ui| {
        for (shows_result, icon, name) in [(false, icons::HISTORY, "As it is"), (true, icons::LINE_UP, "Preview")] {
            if widgets::toggle(ui, icon, name, preview.shows_result == shows_result).clicked() {
                cx.send(LineUpCommand::ShowResult(shows_result));
            }
        }
    });
    ui.label(
        widgets::muted("It moves the scans for the whole team. No point is changed, and it can be undone.").small(),
    );
    ui.horizontal(|ui| {
        let apply = format!("Move {}", format::counted(preview.alignments.len(), "scan"));
        if widgets::primary(ui, icons::CHECK, &apply).clicked() {
            cx.send(LineUpCommand::Apply);
        }
        if widgets::button(ui, icons::CANCEL, "Cancel").clicked() {
            cx.send(Command::Select(Selection::Nothing));
        }
    });
    for alignment in &preview.alignments {
        let figures = &alignment.figures;
        ui.separator();
        ui.add(Label::new(RichText::new(format!("{} with {}", alignment.name, alignment.to_name)).strong()).wrap());
        fact(ui, "Moves", format::moves(figures).join("\n"));
        fact(ui, "Apart", format!("{}, then {}", format::gap(figures.before_m), format::gap(figures.after_m)));
        fact(ui, "Agrees", format!("{:.0}% of {}", 100.0 * figures.fitting_share, format::area(figures.common_m2)));
        fact(ui, "Good to", format::gap(figures.uncertainty_m));
        alignment.warnings.iter().for_each(|warning| widgets::warning(ui, warning));
    }
}
