//! The markers and the named regions in the sidebar, newest first.

use eframe::egui::Ui;

use super::{KnownMark, Marks};
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{
            icons,
            lists::{self, Entry},
            pins,
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, marks: &Marks) {
    let (regions, markers): (Vec<_>, Vec<_>) = marks.all.iter().rev().partition(|known| known.shape.is_some());
    let has_regions = !regions.is_empty();
    for (title, listed) in [("Markers", markers), ("Regions", regions)].into_iter().take(1 + usize::from(has_regions)) {
        if lists::heading(ui, title, listed.len(), true) {
            lists::list(ui, title, listed.len(), 3.5, "Place one with Marker.", |ui, rows| {
                for known in &listed[rows] {
                    mark(ui, cx, known);
                }
            });
        }
    }
}

fn mark(ui: &mut Ui, cx: &mut Cx<'_>, known: &KnownMark) {
    let (icon, colour, what) = match (known.marker(), &known.shape) {
        (Some((_, kind, _)), _) => (pins::icon(kind), pins::colour(kind, cx.colours), kind.as_str().to_owned()),
        (_, shape) => (icons::FLAG, cx.colours.text, format::area(shape.as_ref().map_or(0.0, |it| it.area_m2))),
    };
    let detail = known.annotation.added.by.as_ref().map_or(what.clone(), |by| format!("{what} · by {by}"));
    let entry =
        Entry { selected: false, icon, colour, name: &known.annotation.name, detail, detail_colour: cx.colours.muted };
    let response = cx.selectable_row(ui, Selection::Mark(known.annotation.id.clone()), entry);
    if response.double_clicked()
        && let Some(bounds) = known.bounds()
    {
        cx.send(Command::GoTo(bounds));
    }
}
