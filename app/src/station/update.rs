//! How the station's state changes: by the operator's commands, and by news from the backend.

use std::time::Instant;

use eframe::egui::{self, Theme};
use muster_agent::{Status, Transfer};
use muster_spatial::{Bounds, LonLat};

use super::{
    Station,
    backend::Event,
    command::Command,
    layout::Pane,
    model::{Notice, Selection},
    query::QueryCommand,
    revisions::History,
    views::provenance::Lineage,
};

const TRAIL_PLACES: usize = 2000;

impl Station {
    pub(super) fn apply(&mut self, ctx: &egui::Context, command: Command) {
        let (model, backend) = (&mut self.model, &mut self.backend);
        match command {
            Command::Select(selection) => {
                if let Selection::Revision(hash, parent) = &selection {
                    backend.load_delta(hash.clone(), *parent);
                }
                (model.selection, model.delta) = (selection, None);
            }
            Command::Reveal(pane) => self.layout.reveal(pane),
            Command::Enlarge(pane) => self.layout.enlarge(pane),
            Command::SetRegion(region) => {
                (model.region, model.tasks.region_planned) = (region.map(Into::into), false);
                // While a node of the draft is selected, the region is being drawn for that.
                if !matches!(model.selection, Selection::Node(_)) || model.tasks.shown_nodes().is_some() {
                    model.selection = Selection::Nothing;
                    self.layout.reveal(Pane::Query);
                }
                self.apply_query(QueryCommand::Reset);
            }
            Command::Query(command) => self.apply_query(command),
            Command::Fetch { datasets, region_only } => {
                let region = model.region.as_ref().filter(|_| region_only).map(|shape| shape.region.clone());
                datasets.into_iter().for_each(|dataset| backend.fetch(dataset, region.clone()));
                self.layout.reveal(Pane::Transfers);
            }
            Command::ControlTransfer(id, control) => backend.agent().control_transfer(id, control),
            Command::GoTo(bounds) => self.go_to(bounds),
            Command::BuildCloud(id) => {
                model
                    .dataset(&id)
                    .into_iter()
                    .for_each(|known| backend.build_cloud(format!("{} cloud", known.dataset.name), id.clone()));
            }
            Command::SetVisible(id, true) => drop(model.hidden.remove(&id)),
            Command::SetVisible(id, false) => drop(model.hidden.insert(id)),
            Command::Tick(id, true) => drop(model.ticked.insert(id)),
            Command::Tick(id, false) => drop(model.ticked.remove(&id)),
            Command::Derive { name, subset } => {
                let region = model.region.as_ref().filter(|_| subset).map(|shape| shape.region.clone());
                backend.derive(name, std::mem::take(&mut model.ticked).into_iter().collect(), region);
            }
            Command::Task(command) => self.apply_task(command),
            Command::Open(files) => backend.open(files, model.query.asks_for_buildings()),
            Command::WatchHistory { doc, whole_team } => {
                backend.watch_history(doc.clone(), whole_team);
                model.history = History::of(doc, whole_team);
            }
            Command::SetSignal(link, signal) => {
                if let Some(link) = model.demo.as_ref().and_then(|demo| demo.links().get(link)) {
                    link.link.set_signal(signal);
                }
            }
            Command::SetNotation(notation) => model.notation = notation,
            Command::Warn(text) => self.notify(text, false),
            Command::DismissNotice(number) => drop(model.notices.drain(number..model.notices.len().min(number + 1))),
            Command::ToggleTheme => ctx.set_theme(if ctx.theme() == Theme::Dark { Theme::Light } else { Theme::Dark }),
        }
        self.backend.hurry();
    }

    pub(super) fn absorb(&mut self, ctx: &egui::Context, event: Event) {
        let model = &mut self.model;
        match event {
            Event::Polled { statuses, transfers, at } => self.absorb_poll(statuses, transfers, at),
            Event::Datasets(datasets) => {
                (model.lineage, model.datasets) = (Lineage::of(&datasets), datasets);
                model.tasks.find_gaps(&model.datasets);
                if model.focus.is_none() {
                    let boxes = model.datasets.iter().filter_map(|known| known.dataset.bbox);
                    self.panes.map.suggest(Bounds::around(boxes.flat_map(|bounds| bounds.corners())));
                }
                self.run_query(true);
            }
            Event::Answered(outcome, cut_outs) => {
                self.panes.cut_outs.replace(cut_outs);
                self.absorb_answer(outcome);
            }
            Event::Delta(delta) if matches!(&model.selection, Selection::Revision(hash, _) if *hash == delta.revision) =>
            {
                model.delta = Some(delta);
            }
            Event::Delta(_) => {}
            Event::History(news) => model.history.absorb(news),
            Event::Patch(patch) => self.panes.scene.add(patch),
            Event::FromAbove { dataset, bounds, image } => self.panes.map.set_picture(ctx, dataset, bounds, image),
            Event::Imported(dataset) => {
                self.notify(format!("Imported {}", dataset.name), false);
                self.model.selection = Selection::Dataset(dataset.id);
                dataset.bbox.into_iter().for_each(|bounds| self.go_to(bounds));
            }
            Event::Region(region) => {
                region.bounds().into_iter().for_each(|bounds| self.go_to(bounds));
                self.apply(ctx, Command::SetRegion(Some(region)));
            }
            Event::Drawn(region) => self.apply(ctx, Command::SetRegion(Some(region))),
            Event::Task(event) => self.absorb_task(event),
            Event::Notice(text) => self.notify(text, false),
            Event::Failed(text) => self.notify(text, true),
        }
    }

    fn absorb_poll(&mut self, mut statuses: Vec<Status>, transfers: Vec<Transfer>, at: Instant) {
        let model = &mut self.model;
        model.history.note_masters(&statuses);
        (model.status, model.drone_statuses) = (statuses.remove(0), statuses);
        for peer in model.status.peers.iter().chain(&model.status.absent) {
            if !model.agents.contains(&peer.id) {
                model.agents.push(peer.id.clone());
            }
        }
        for (peer, at) in model.status.peers.iter().filter_map(|peer| Some((peer, peer.telemetry?))) {
            let (trail, place) =
                (model.trails.entry(peer.id.clone()).or_default(), LonLat { lon: at.longitude, lat: at.latitude });
            if at.height_above_ground_m == 0.0 {
                trail.clear();
            } else if trail.back() != Some(&place) {
                trail.push_back(place);
                trail.drain(..trail.len().saturating_sub(TRAIL_PLACES));
            }
        }
        for kind in &model.status.traffic {
            let [messages, bytes] = model.traffic.entry(kind.kind.clone()).or_default();
            messages.record(at, kind.sent_messages + kind.received_messages);
            bytes.record(at, kind.sent_bytes + kind.received_bytes);
        }
        // The plot stands still once all is done, so that there is time to read it.
        let active = |transfers: &[Transfer]| transfers.iter().any(|transfer| !transfer.state.has_ended());
        if active(&transfers) || transfers != model.transfers {
            model.transfer_rates.retain(|id, _| transfers.iter().any(|transfer| transfer.id == *id));
            transfers.iter().for_each(|transfer| {
                model.transfer_rates.entry(transfer.id).or_default().record(at, transfer.done_bytes)
            });
        }
        model.transfers = transfers;
    }

    fn go_to(&mut self, bounds: Bounds) {
        self.model.focus = Some((bounds, self.model.focus.map_or(1, |(_, count)| count + 1)));
        self.backend.look_at(bounds.centre());
    }

    pub(super) fn notify(&mut self, text: String, alarm: bool) {
        self.model.notices.retain(|notice| notice.text != text);
        self.model.notices.push(Notice { text, alarm, since: Instant::now() });
    }
}
