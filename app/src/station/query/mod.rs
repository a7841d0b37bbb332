//! The Query view: what to look for and whom to ask, the SPARQL that this makes, and the results.

pub(super) mod editor;
mod export;
mod prepare;
mod results;
mod state;
mod templates;
mod update;

use eframe::egui::{ComboBox, Label, Popup, RichText, Role, Ui};
pub(super) use export::export;
pub(super) use prepare::{Job, cut_outs, run};
pub(super) use results::inspect;
pub(super) use state::{Query, QueryError, Results, Whom};
pub(super) use update::QueryCommand;

use super::{
    actions::{self, Action},
    icons,
    model::Cx,
    widgets,
};
use crate::format;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    ui.horizontal(|ui| question(ui, cx));
    ui.spacing_mut().item_spacing.x = 12.0;
    ui.columns_const(|[left, right]| {
        right.spacing_mut().item_spacing.x = 8.0;
        editor::show(left, cx);
        match &cx.model.query.outcome {
            None => {
                widgets::empty(right, icons::SEARCH, "Nothing asked yet", "Draw a region on the map, or press Run.")
            }
            Some(Err(error)) => {
                widgets::state(right, icons::WARNING, "The query has no answer", cx.colours.bad);
                right.add(Label::new(RichText::new(&error.message)).wrap());
            }
            Some(Ok(found)) => results::show(right, cx, found),
        }
    });
}

fn question(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (query, status) = (&cx.model.query, &cx.model.status);
    let mut kind = query.kind;
    let title = |kind: usize| templates::title(templates::KINDS[kind]);
    let list = ComboBox::from_id_salt("kind")
        .selected_text(if query.edited { "Own query" } else { title(kind) })
        .show_ui(ui, |ui| {
            (0..templates::KINDS.len()).any(|each| ui.selectable_value(&mut kind, each, title(each)).clicked())
        });
    widgets::named(list.response, Role::ComboBox, "Kind of data");
    cx.commands.extend((list.inner == Some(true)).then(|| QueryCommand::SetKind(kind).into()));
    if let Some(at) = &query.at {
        let back = widgets::toggle(ui, icons::HISTORY, &format!("At {}", format::short(at)), true);
        cx.commands.extend(back.on_hover_text("Back to the present").clicked().then(|| QueryCommand::At(None).into()));
    } else {
        let place =
            cx.model.region.as_ref().map(|region| format!("in the region ({}), ask", format::area(region.area_m2)));
        ui.label(widgets::muted(if query.edited { "ask".into() } else { place.unwrap_or("anywhere, ask".into()) }));
        let (mut whom, others) = (query.whom.clone(), status.peers.iter().chain(&status.absent));
        let words = |whom: &Whom| match whom {
            Whom::Here => "This station",
            Whom::Everyone => "Everyone",
            Whom::One(id) => cx.model.agent_name(id),
        };
        let list = ComboBox::from_id_salt("whom").selected_text(words(&whom)).show_ui(ui, |ui| {
            for each in [Whom::Here, Whom::Everyone].into_iter().chain(others.map(|peer| Whom::One(peer.id.clone()))) {
                ui.selectable_value(&mut whom, each.clone(), words(&each));
            }
        });
        widgets::named(list.response, Role::ComboBox, "Whom to ask");
        cx.commands.extend((whom != query.whom).then(|| QueryCommand::SetWhom(whom).into()));
    }
    widgets::to_the_right(ui, |ui| {
        let slow = query.running.is_some_and(|since| since.elapsed().as_millis() > 300);
        if slow {
            cx.commands
                .extend(widgets::button(ui, icons::STOP, "Cancel").clicked().then(|| QueryCommand::Cancel.into()));
        } else if widgets::button(ui, icons::PLAY, "Run").on_hover_text("Ctrl+Enter").clicked() {
            cx.send(QueryCommand::Run.into());
        }
        menus(ui, cx);
        if query.edited
            && widgets::button(ui, icons::SYNC, "Reset").on_hover_text("Back to the generated query").clicked()
        {
            cx.send(QueryCommand::Reset.into());
        }
        if query.running.is_some() {
            ui.spinner();
        }
    });
}

fn menus(ui: &mut Ui, cx: &mut Cx<'_>) {
    let query = &cx.model.query;
    actions::icon_button(ui, cx, Action::ExportResults);
    let history = ui
        .add_enabled_ui(!query.history.is_empty(), |ui| widgets::icon_button(ui, icons::HISTORY, "Earlier queries"))
        .inner;
    Popup::menu(&history).show(|ui| {
        for sparql in query.history.iter().rev() {
            let line: String = Vec::from_iter(sparql.split_whitespace().take(40)).join(" ").chars().take(80).collect();
            cx.commands.extend(ui.button(line).clicked().then(|| QueryCommand::Recall(sparql.clone()).into()));
        }
    });
    Popup::menu(&widgets::button(ui, icons::QUESTION, "Examples")).show(|ui| {
        for example in templates::EXAMPLES {
            if ui.button(templates::title(example)).clicked() {
                let region = cx.model.region.as_ref().map(|shape| &shape.region);
                cx.send(QueryCommand::Recall(templates::filled(example, region)).into());
            }
        }
    });
}
