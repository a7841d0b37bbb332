//! The team's history, live: in the strip, and in the Revisions view.

mod details;
mod elections;
mod graph;
mod lanes;
mod loading;
mod paint;
mod strip;
mod summaries;
mod timeline;
mod view;

use std::{io::Write, path::PathBuf, sync::Arc};

use anyhow::Context;
use eframe::egui::Ui;
use elections::Elections;
pub use lanes::{Edge, Lanes};
use loading::Laid;
use muster_agent::{DeltaText, Draft, Status};
use muster_sim::Demo;
use summaries::Summaries;
use timeline::Revision;
use tokio::sync::{mpsc, watch};

use crate::{
    spreadsheet,
    station::{
        context::{
            Change, Command, Cx, Feature, JobSlot, Menu, MenuItem, Message, Options, Past, SaveRequest, Selection,
            Shared, Slot, TeamSnapshot, Update, View, Zone, menu::ItemId,
        },
        ui::icons,
    },
};

const VIEW: View = View { id: "revisions", title: "Revisions", icon: icons::GRAPH, number: 6, zone: Zone::Drawer };
const SAVE: ItemId = ItemId("save the log");
/// The documents that the map draws by itself. Others reach it through a query.
const MAPPED_DOCUMENTS: [&str; 3] = ["markers", "regions", "datasets"];
/// The documents that names and rights come from.
const NAMING_DOCUMENTS: [&str; 3] = ["team", "tasks", "datasets"];

#[derive(Clone, Default, PartialEq)]
struct Filter {
    doc: Option<String>,
    /// By id.
    author: Option<String>,
}

impl Filter {
    fn admits(&self, revision: &Revision) -> bool {
        self.author.is_none() || self.author == revision.entry.author_id
    }
}

pub(super) struct Revisions {
    laid: Laid,
    filter: watch::Sender<Filter>,
    /// Whether the copies of all the demo's agents are joined.
    whole_team: bool,
    following: JobSlot,
    summaries: Summaries,
    to_summarise: mpsc::UnboundedSender<Arc<Revision>>,
    elections: Elections,
    /// The rows in `laid.all` of the selected revision, and of the one at which the map is shown.
    selected_row: Option<usize>,
    past_row: Option<usize>,
    /// Whether the view has yet to bring the selected revision into sight.
    seeks_selection: bool,
    /// The selected revision's, once it is read.
    delta: Option<DeltaText>,
}

impl Revisions {
    fn follow(&mut self, cx: &mut Update<'_>) {
        let agents = cx.jobs.team.agents();
        let agents = if self.whole_team { agents } else { &agents[..1] }.to_vec();
        self.following.replace(cx.jobs.spawn(|job| loading::follow(job, agents, self.filter.subscribe())));
    }

    fn filter(&self) -> Filter {
        self.filter.borrow().clone()
    }

    fn statuses<'a>(&self, team: &'a TeamSnapshot) -> impl Iterator<Item = &'a Status> + use<'a> {
        team.statuses().take(if self.whole_team { usize::MAX } else { 1 })
    }

    /// Its time and its summary.
    fn line(&self, revision: &Arc<Revision>, cx: &mut Cx<'_>) -> String {
        format!("{}  {}", revision.when(), self.summaries.of(revision, cx)).trim_start().into()
    }

    fn find_rows(&mut self, shared: &Shared) {
        let selected = if let Selection::Revision(hash, _) = &shared.selection { Some(hash) } else { None };
        self.selected_row = selected.and_then(|hash| self.laid.all.find(hash));
        self.past_row = shared.past.as_ref().and_then(|past| self.laid.all.find(&past.revision));
    }

    fn past(&self, hash: &str) -> Option<Past> {
        let (timeline, row) = (&self.laid.all, self.laid.all.find(hash)?);
        let heads = |doc| timeline.heads_at(doc, row).into_iter().map(move |hash| (doc, hash));
        Some(Past {
            revision: hash.to_owned(),
            time: timeline.rows[row].revision.time(),
            heads: MAPPED_DOCUMENTS.into_iter().flat_map(heads).collect(),
        })
    }
}

impl Feature for Revisions {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let (in_demo, team) = (cx.shared.demo.is_some(), cx.jobs.team.clone());
        let (to_summarise, wanted) = mpsc::unbounded_channel();
        cx.jobs.spawn(|job| summaries::keep_reading(job, team, wanted));
        cx.shared.document = if in_demo { Demo::WEATHER } else { "datasets" }.into();
        let mut revisions = Self {
            laid: Laid::default(),
            filter: watch::Sender::default(),
            whole_team: in_demo,
            following: JobSlot::default(),
            summaries: Summaries::default(),
            to_summarise,
            elections: Elections::default(),
            selected_row: None,
            past_row: None,
            seeks_selection: false,
            delta: None,
        };
        revisions.follow(cx);
        revisions
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        match command {
            Command::ShowRevision { doc, revision } => {
                cx.send(RevisionMessage::Filter(Filter { doc: Some(doc.clone()), author: None }));
                cx.reveal(VIEW);
                cx.send(Command::Select(Selection::Revision(revision.clone(), 0)));
            }
            Command::LookBack(_) => self.find_rows(cx.shared),
            _ => {}
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        match change {
            Change::Team => self.elections.note(&Vec::from_iter(self.statuses(&cx.shared.team))),
            Change::Selection => {
                (self.delta, self.seeks_selection) = (None, true);
                self.find_rows(cx.shared);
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
        let sought = self.selected_row.filter(|_| std::mem::take(&mut self.seeks_selection));
        let wanted = sought.and_then(|row| self.laid.shown.find(&self.laid.all.rows[row].revision.entry.hash));
        view::show(ui, cx, self, wanted);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        if let Slot::Strip = slot {
            strip::show(ui, cx, self);
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::Revision(_, parent) = cx.shared.selection else { return None };
        details::show(ui, cx, self, self.selected_row?, parent);
        Some(())
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        let save = || SaveRequest {
            explanation: Some(|_| "Every revision that this station holds, whatever the filters show.".into()),
            ..SaveRequest::new("Save the log", "log", &["CSV"], RevisionMessage::Save)
        };
        vec![MenuItem::new(Menu::Files, 45, icons::EXPORT, "Save the log…").id(SAVE).sends(save)]
    }
}

enum RevisionMessage {
    Filter(Filter),
    WholeTeam(bool),
    /// Shows the map as it was just after the revision with this hash, or with `None` as it is.
    LookBack(Option<String>),
    Save(PathBuf),
    Laid(Laid),
    Delta(DeltaText),
}

impl Message for RevisionMessage {
    type Owner = Revisions;

    fn apply(self, revisions: &mut Revisions, cx: &mut Update<'_>) {
        match self {
            Self::Filter(filter) => {
                if let Some(doc) = &filter.doc {
                    cx.shared.document.clone_from(doc);
                }
                revisions.filter.send_replace(filter);
            }
            Self::WholeTeam(whole_team) => {
                (revisions.whole_team, revisions.elections) = (whole_team, Elections::default());
                revisions.follow(cx);
            }
            Self::LookBack(hash) => cx.send(Command::LookBack(hash.and_then(|hash| revisions.past(&hash)))),
            Self::Save(path) => drop(cx.jobs.spawn(|job| async move {
                let text = spreadsheet::log(&job.agent.chronicle(None).await.context("The log is not saved")?);
                let write = || {
                    let mut draft = Draft::beside(&path)?;
                    // Without the byte order mark, Excel misreads all but ASCII.
                    write!(draft, "\u{feff}{text}").map_err(|cause| draft.failed(cause))?;
                    draft.finish()
                };
                tokio::task::block_in_place(write).context("The log is not saved")?;
                job.notify(format!("Saved {}", path.display()));
                Ok(())
            })),
            Self::Laid(laid) => {
                let sizes = |laid: &Laid| NAMING_DOCUMENTS.map(|doc| laid.all.graph(doc).map(|graph| graph.rows.len()));
                if sizes(&laid) != sizes(&revisions.laid) {
                    revisions.summaries.refresh();
                }
                revisions.seeks_selection |= laid.shown.graphs.len() != revisions.laid.shown.graphs.len();
                cx.jobs.discard(std::mem::replace(&mut revisions.laid, laid));
                revisions.find_rows(cx.shared);
            }
            Self::Delta(delta) => {
                if matches!(&cx.shared.selection, Selection::Revision(hash, _) if *hash == delta.revision) {
                    revisions.delta = Some(delta);
                }
            }
        }
    }
}
