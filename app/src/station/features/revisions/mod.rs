//! The Revisions view: one document's graph, live.

mod details;
mod graph;
mod history;
mod lanes;
mod loading;

use eframe::egui::{ComboBox, Role, Ui};
use history::{History, LogBatch};
pub use lanes::{Edge, Lanes};
use muster_agent::DeltaText;
use muster_sim::Demo;

use crate::{
    format,
    station::{
        context::{Change, Command, Cx, Feature, JobSlot, Message, Options, Selection, Update, View, Zone},
        ui::{icons, widgets},
    },
};

const VIEW: View = View { id: "revisions", title: "Revisions", icon: icons::GRAPH, number: 6, zone: Zone::Drawer };

pub(super) struct Revisions {
    history: History,
    following: JobSlot,
    /// The selected revision's, once it is read.
    delta: Option<DeltaText>,
}

impl Revisions {
    /// Shows a document's revisions: this agent's copy, or in the demo every agent's.
    fn watch(&mut self, doc: String, whole_team: bool, cx: &mut Update<'_>) {
        let agents = cx.jobs.team.agents();
        let agents = if whole_team { agents } else { &agents[..1] }.to_vec();
        self.following.replace(cx.jobs.spawn(|job| loading::follow_log(job, agents, doc.clone(), whole_team)));
        cx.shared.document.clone_from(&doc);
        self.history = History::of(doc, whole_team);
    }
}

impl Feature for Revisions {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let mut revisions = Self { history: History::default(), following: JobSlot::default(), delta: None };
        let in_demo = cx.shared.demo.is_some();
        revisions.watch(if in_demo { Demo::WEATHER } else { "datasets" }.into(), in_demo, cx);
        revisions
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        if let Command::ShowRevision { doc, revision } = command {
            self.watch(doc.clone(), false, cx);
            cx.reveal(VIEW);
            cx.send(Command::Select(Selection::Revision(revision.clone(), 0)));
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        match change {
            Change::Team => self.history.note_masters(&cx.shared.team),
            Change::Selection => {
                self.delta = None;
                if let Selection::Revision(hash, parent) = &cx.shared.selection {
                    let team = cx.jobs.team.clone();
                    cx.jobs.spawn(|job| loading::read_delta(job, team, hash.clone(), *parent));
                }
            }
            _ => {}
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        show(ui, cx, &self.history);
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Revision(hash, parent) = &cx.shared.selection else { return None };
        details::show(ui, cx, self, self.history.entry(hash)?, *parent);
        Some(())
    }
}

enum RevisionMessage {
    Watch { doc: String, whole_team: bool },
    Logged(LogBatch),
    Delta(DeltaText),
}

impl Message for RevisionMessage {
    type Owner = Revisions;

    fn apply(self, revisions: &mut Revisions, cx: &mut Update<'_>) {
        match self {
            Self::Watch { doc, whole_team } => revisions.watch(doc, whole_team, cx),
            Self::Logged(batch) => revisions.history.add(batch),
            Self::Delta(delta) => {
                if matches!(&cx.shared.selection, Selection::Revision(hash, _) if *hash == delta.revision) {
                    revisions.delta = Some(delta);
                }
            }
        }
    }
}

fn show(ui: &mut Ui, cx: &mut Cx<'_>, history: &History) {
    let shared = cx.shared;
    ui.horizontal(|ui| {
        let mut doc = history.doc.as_str();
        let mut whole_team = history.whole_team;
        let list = ComboBox::from_id_salt("document").selected_text(doc).show_ui(ui, |ui| {
            for known in &shared.team.status.documents {
                ui.selectable_value(&mut doc, &known.name, &known.name);
            }
        });
        widgets::named(list.response, Role::ComboBox, "Document");
        if let Some(status) = shared.team.status.documents.iter().find(|known| known.name == history.doc) {
            match &status.master {
                _ if status.private => ui.label("Private"),
                _ if !status.subscribed => ui.label("Unsubscribed"),
                Some(master) => widgets::state(ui, icons::CROWN, &format!("{master} is master"), cx.colours.text),
                None => widgets::state(ui, icons::SYNC, "Electing a master", cx.colours.warning),
            };
            let counts = [(history.published.len() + history.local.len(), "revision"), (status.triples, "triple")];
            ui.label(widgets::muted(counts.map(|(count, noun)| format::counted(count, noun)).join(" · ")));
        }
        if shared.demo.is_some() {
            widgets::to_the_right(ui, |ui| {
                let why = "Only the demo can look into the drones. A real station sees a branch when it arrives.";
                ui.checkbox(&mut whole_team, "Include the drones' copies").on_hover_text(why);
            });
        }
        if (doc, whole_team) != (&history.doc, history.whole_team) {
            cx.send(RevisionMessage::Watch { doc: doc.to_owned(), whole_team });
        }
    });
    if history.published.is_empty() {
        return widgets::empty(
            ui,
            icons::GRAPH,
            "No revisions yet",
            "They appear here as the team edits this document.",
        );
    }
    graph::show(ui, cx, history);
}
