//! The Query view: what to look for and whom to ask, the SPARQL that this makes, and the results.

mod commands;
mod controls;
mod coverage;
mod editor;
mod export;
mod overlay;
mod prepare;
mod results;
mod table;
mod templates;

use std::time::Instant;

use commands::QueryCommand;
use eframe::egui::{Key, Label, Pos2, RichText, Ui};
use muster_agent::DatasetKind;
use results::{QueryError, Results};

use crate::station::{
    context::{
        Change, Command, Cx, Feature, FileReader, JobSlot, Level, MapOverlay, Menu, MenuItem, Opened, Options,
        SaveRequest, Selection, Shared, Slot, Update, View, WindowCommand, Zone, has_extension,
        menu::{self, ItemId},
    },
    ui::{canvas::Canvas, icons, widgets},
};

const VIEW: View = View { id: "query", title: "Query", icon: icons::SEARCH, number: 3, zone: Zone::Drawer };
const EXPORT: ItemId = ItemId("export results");

#[derive(Clone, PartialEq)]
enum Whom {
    Here,
    Everyone,
    /// By id.
    One(String),
}

pub(super) struct Query {
    /// An index into [`templates::KINDS`].
    kind: usize,
    whom: Whom,
    /// Whether the generated query also finds data from before the incident.
    any_age: bool,
    sparql: String,
    /// Whether the text is the operator's own, and not generated.
    edited: bool,
    /// A revision to read instead of the present.
    at: Option<String>,
    running_since: Option<Instant>,
    job: JobSlot,
    outcome: Option<Result<Results, QueryError>>,
    /// What the operator has written and run, oldest first.
    history: Vec<String>,
}

impl Query {
    fn results(&self) -> Option<&Results> {
        self.outcome.as_ref()?.as_ref().ok()
    }

    /// The kind of dataset that the generated query finds, if it finds datasets.
    fn dataset_kind(&self) -> Option<DatasetKind> {
        templates::dataset_kind(templates::KINDS[self.kind])
    }

    /// Whether it is about buildings, so that a GeoJSON file is taken for their footprints.
    fn asks_for_buildings(&self) -> bool {
        self.sparql.contains("a <building>")
    }
}

impl Feature for Query {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self {
            kind: 0,
            whom: Whom::Here,
            any_age: false,
            sparql: templates::filled(templates::KINDS[0], None, None),
            edited: false,
            at: None,
            running_since: None,
            job: JobSlot::default(),
            outcome: None,
            history: Vec::new(),
        }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        if let Command::QueryAt { doc, revision } = command {
            if doc != "datasets" && !self.edited {
                self.edit(muster_agent::syntax::document_query(doc));
            }
            cx.send(QueryCommand::At(Some(revision.clone())));
        } else if let Command::SearchWith(sensor) = command
            && let Some(kind) =
                templates::KINDS.iter().position(|it| templates::dataset_kind(it) == Some(sensor.kind()))
        {
            cx.send(QueryCommand::SetKind(kind));
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        match change {
            Change::Datasets => {
                // The incident may have changed.
                if !self.edited {
                    self.generate(cx.shared);
                }
                if self.follows_the_data() {
                    self.ask(cx);
                }
            }
            Change::Region => {
                // Otherwise the region was drawn for what is selected.
                if matches!(cx.shared.selection, Selection::Nothing | Selection::Region) {
                    cx.send(WindowCommand::BringForward(VIEW));
                }
                cx.send(QueryCommand::Reset);
            }
            _ => {}
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        show(ui, cx, self);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        coverage::show_in(slot, ui, cx, self);
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Row(index) = cx.shared.selection else { return None };
        table::inspect(ui, cx, self.results()?, index)
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        let export = || SaveRequest::new("Export the results", "results", &["CSV", "GeoJSON"], QueryCommand::Export);
        vec![
            MenuItem::new(Menu::Files, 40, icons::EXPORT, "Export the results…")
                .id(EXPORT)
                .sends_if(self.results().is_some(), export),
            MenuItem::new(Menu::Map, 49, icons::HOUSE, "Collapsed buildings")
                .id(menu::COLLAPSED_BUILDINGS)
                .sends(|| QueryCommand::ShowKind("Collapsed buildings")),
            MenuItem::new(Menu::Map, 50, icons::PLAY, "Run the query").ctrl(Key::Enter).sends(|| QueryCommand::Run),
        ]
    }

    fn file_reader(&self) -> Option<FileReader> {
        let footprints: FileReader = |path, _| has_extension(path, "geojson").then_some(Ok(Opened::Import));
        self.asks_for_buildings().then_some(footprints)
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        let Some(results) = self.results() else { return };
        match level {
            // The places and their pictures would cover the datasets' names.
            Level::Coverage if results.rows.first().is_some_and(|row| row.place.is_some()) => {
                map.labels.clear();
            }
            Level::Areas => {
                overlay::shapes(map.canvas, cx, results);
                overlay::gap(map, cx, results);
            }
            Level::Places => overlay::places(map.canvas, cx, results),
            _ => {}
        }
    }

    fn under_pointer(&self, at: Pos2, canvas: &Canvas<'_>, _: &Shared) -> Option<(Level, Selection)> {
        Some((Level::Places, Selection::Row(overlay::row_at(canvas, self.results()?, at)?)))
    }
}

fn show(ui: &mut Ui, cx: &mut Cx<'_>, query: &Query) {
    ui.horizontal(|ui| controls::show(ui, cx, query));
    ui.spacing_mut().item_spacing.x = 12.0;
    ui.columns_const(|[left, right]| {
        right.spacing_mut().item_spacing.x = 8.0;
        editor::show(left, cx, query);
        match &query.outcome {
            None => {
                widgets::empty(right, icons::SEARCH, "Nothing asked yet", "Draw a region on the map, or press Run.")
            }
            Some(Err(error)) => {
                widgets::state(right, icons::WARNING, "The query has no answer", cx.colours.bad);
                right.add(Label::new(RichText::new(&error.message)).wrap());
            }
            Some(Ok(found)) => table::show(right, cx, query, found),
        }
    });
}
