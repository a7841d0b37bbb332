//! The Provenance view: which dataset was made from which, by whom, and who holds it.

mod cards;
mod lineage;

use std::collections::BTreeSet;

use eframe::egui::Ui;
use lineage::Lineage;

use crate::station::{
    context::{Cx, Feature, Message, Options, Update, View, Zone},
    ui::icons,
};

const VIEW: View = View { id: "provenance", title: "Provenance", icon: icons::LINEAGE, number: 7, zone: Zone::Drawer };

pub(super) struct Provenance {
    lineage: Lineage,
    /// The ids of the datasets to make a new one of.
    ticked: BTreeSet<String>,
}

impl Feature for Provenance {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let mut datasets = cx.jobs.watches.datasets.clone();
        cx.jobs.spawn(|job| async move {
            loop {
                datasets.changed().await?;
                let latest = datasets.borrow_and_update().clone();
                job.send(ProvenanceMessage::LaidOut(tokio::task::block_in_place(|| Lineage::of(latest))));
            }
        });
        Self { lineage: Lineage::default(), ticked: BTreeSet::new() }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        cards::show(ui, cx, &self.ticked, &self.lineage);
    }
}

enum ProvenanceMessage {
    LaidOut(Lineage),
    Tick(String, bool),
    /// Saves the ticked datasets as a new one: whole, or their part in the region.
    Derive {
        name: String,
        subset: bool,
    },
}

impl Message for ProvenanceMessage {
    type Owner = Provenance;

    fn apply(self, provenance: &mut Provenance, cx: &mut Update<'_>) {
        match self {
            Self::LaidOut(lineage) => cx.jobs.discard(std::mem::replace(&mut provenance.lineage, lineage)),
            Self::Tick(id, true) => {
                provenance.ticked.insert(id);
            }
            Self::Tick(id, false) => {
                provenance.ticked.remove(&id);
            }
            Self::Derive { name, subset } => {
                let region = cx.shared.drawn_region().filter(|_| subset).cloned();
                let datasets = Vec::from_iter(std::mem::take(&mut provenance.ticked));
                cx.jobs.spawn_with_progress(format!("Making {name}"), |job, _| async move {
                    job.notify(format!("Saved {}", job.agent.derive(&name, &datasets, region.as_ref()).await?.name));
                    Ok(())
                });
            }
        }
    }
}
