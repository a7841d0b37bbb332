//! Scans that lie apart: noticing that, previewing the corrections, applying them, and undoing them.

mod card;
mod watching;

use std::sync::Arc;

use eframe::egui::Ui;
use muster_agent::{Alignment, DatasetKind, Holding};

use crate::{
    format,
    station::{
        context::{Change, Command, Cx, Feature, Menu, MenuItem, Message, Options, Selection, Shared, Slot, Update},
        ui::icons,
    },
};

#[derive(Default)]
pub(super) struct LineUp {
    /// For the scans here that lie apart from older ones.
    offers: Vec<Alignment>,
    /// The ids of those whose offers the operator has closed.
    declined: Vec<String>,
    preview: Option<Preview>,
    /// The ids of those that were just lined up, while that can be undone in one step.
    applied: Vec<String>,
}

struct Preview {
    alignments: Vec<Alignment>,
    /// Whether the scans are drawn lined up, or as they lie.
    shows_result: bool,
    /// Datasets that the operator had hidden, and that show for the preview.
    unhidden: Vec<String>,
}

impl LineUp {
    fn open_offers(&self) -> impl Iterator<Item = &Alignment> {
        self.offers.iter().filter(|offer| !self.declined.contains(&offer.dataset))
    }

    fn begin_preview(&mut self, alignments: Vec<Alignment>, cx: &mut Update<'_>) {
        self.end_preview(cx);
        let involved = alignments.iter().flat_map(|alignment| [&alignment.dataset, &alignment.to]);
        let unhidden = involved.filter_map(|id| cx.shared.hidden.take(id)).collect();
        self.preview = Some(Preview { alignments, shows_result: false, unhidden });
        cx.select(Selection::LineUp);
        cx.send(LineUpCommand::ShowResult(true));
    }

    fn end_preview(&mut self, cx: &mut Update<'_>) {
        if let Some(preview) = self.preview.take() {
            cx.shared.hidden.extend(preview.unhidden);
            cx.send(Command::Preview(None));
        }
    }
}

impl Feature for LineUp {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let catalogue = cx.jobs.watches.datasets.clone();
        cx.jobs.spawn(|job| watching::keep_checked(job, catalogue));
        Self::default()
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Selection && cx.shared.selection != Selection::LineUp {
            self.end_preview(cx);
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        match slot {
            Slot::AroundViews if self.preview.is_none() => card::banner(ui, cx, self),
            Slot::DatasetButtons(dataset) if dataset.kind == DatasetKind::PointCloud && !dataset.is_union => {
                card::buttons(ui, cx, dataset);
            }
            _ => {}
        }
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        self.preview
            .as_ref()
            .filter(|_| cx.shared.selection == Selection::LineUp)
            .map(|preview| card::preview(ui, cx, preview))
    }

    fn menu_items(&self, _: &Shared) -> Vec<MenuItem> {
        let item = MenuItem::new(Menu::Map, 47, icons::LINE_UP, "Line up the scans that disagree…");
        vec![item.sends_if(!self.offers.is_empty(), || LineUpCommand::PreviewOffers)]
    }
}

enum LineUpCommand {
    Offers(Vec<Alignment>),
    PreviewOffers,
    /// Works out a dataset's correction, and previews it.
    Fit(String),
    Preview(Box<Alignment>),
    ShowResult(bool),
    Apply,
    Applied(Vec<String>),
    Undo(Vec<String>),
    CloseBanner,
}

impl Message for LineUpCommand {
    type Owner = LineUp;

    fn apply(self, line_up: &mut LineUp, cx: &mut Update<'_>) {
        match self {
            Self::Offers(offers) => line_up.offers = offers,
            Self::PreviewOffers => {
                line_up.declined.clear();
                line_up.begin_preview(line_up.offers.clone(), cx);
            }
            Self::Fit(id) => fit(id, cx),
            Self::Preview(alignment) => line_up.begin_preview(vec![*alignment], cx),
            Self::ShowResult(shows_result) => {
                let Some(preview) = &mut line_up.preview else { return };
                preview.shows_result = shows_result;
                let moved =
                    preview.alignments.iter().filter(|_| shows_result).filter_map(|it| it.preview.as_deref().cloned());
                cx.send(Command::Preview(Some(Arc::new(moved.collect()))));
            }
            Self::Apply => {
                let Some(alignments) = line_up.preview.as_ref().map(|preview| preview.alignments.clone()) else {
                    return;
                };
                cx.jobs.spawn(|job| async move {
                    for alignment in &alignments {
                        job.agent.apply_alignment(alignment).await?;
                    }
                    job.send(Self::Applied(alignments.into_iter().map(|alignment| alignment.dataset).collect()));
                    Ok(())
                });
            }
            Self::Applied(ids) => {
                line_up.offers.retain(|offer| !ids.contains(&offer.dataset));
                line_up.applied = ids;
                cx.select(Selection::Nothing);
            }
            Self::Undo(ids) => {
                line_up.applied.clear();
                cx.jobs.spawn(|job| async move {
                    for id in &ids {
                        job.agent.undo_alignment(id).await?;
                    }
                    job.notify(format!("Put {} back.", format::counted(ids.len(), "scan")));
                    Ok(())
                });
            }
            Self::CloseBanner if line_up.open_offers().next().is_none() => line_up.applied.clear(),
            Self::CloseBanner => line_up.declined = line_up.offers.iter().map(|offer| offer.dataset.clone()).collect(),
        }
    }
}

/// With no other cloud there, it is fitted to the finest elevation model that is here.
fn fit(id: String, cx: &mut Update<'_>) {
    let Some(own) = cx.shared.dataset(&id).map(|known| &known.dataset) else { return };
    let near = cx.shared.datasets.iter().map(|known| &known.dataset).filter(|other| {
        other.id != id && !other.is_union && other.bbox.zip(own.bbox).is_some_and(|(a, b)| a.meets(&b))
    });
    let models = near.clone().filter(|other| other.kind == DatasetKind::Elevation && other.held != Holding::None);
    let model = models.min_by(|a, b| a.resolution_m.unwrap_or(f64::MAX).total_cmp(&b.resolution_m.unwrap_or(f64::MAX)));
    let to =
        model.filter(|_| near.clone().all(|other| other.kind != DatasetKind::PointCloud)).map(|model| model.id.clone());
    cx.jobs.spawn_with_progress(format!("Lining up {}", own.name), |job, progress| async move {
        let alignment = job.agent.alignment(&id, to.as_deref(), |share| progress.lock().share = Some(share)).await?;
        job.send(LineUpCommand::Preview(alignment.into()));
        Ok(())
    });
}
