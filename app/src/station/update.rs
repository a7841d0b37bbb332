//! How the station's state changes: by the operator's commands, and by news from the backend.

use std::time::Instant;

use eframe::egui::{self, ViewportCommand};
use muster_agent::{Status, Transfer};
use muster_spatial::{Bounds, LonLat, Region};

use super::{
    Station,
    backend::Event,
    command::Command,
    dialogs::Dialog,
    layout::{Layout, Pane},
    marks::AROUND_M,
    model::Selection,
    query::QueryCommand,
    revisions::History,
    settings::SCALES,
};

const TRAIL_PLACES: usize = 2000;
const MOST_UNDONE: usize = 100;

impl Station {
    pub(super) fn apply(&mut self, ctx: &egui::Context, command: Command) {
        let (model, backend) = (&mut self.model, &mut self.backend);
        match command {
            Command::Select(selection) => self.select(selection),
            Command::Reveal(pane) => self.layout.reveal(pane),
            Command::Enlarge(pane) => self.layout.enlarge(pane),
            Command::ResetArrangement => self.layout = Layout::new(&Default::default()),
            Command::Show(dialog) => {
                model.settings.welcomed = true;
                match dialog {
                    Some(dialog) => self.dialogs.push_front(dialog),
                    None => drop(self.dialogs.pop_front()),
                }
            }
            Command::SetTool(tool) => {
                model.tool = tool;
                self.layout.reveal(Pane::Map);
            }
            Command::SetRegion(region) => {
                model.later_regions.clear();
                model.earlier_regions.drain(..model.earlier_regions.len().saturating_sub(MOST_UNDONE));
                let before = self.swap_region(region);
                self.model.earlier_regions.push(before);
            }
            Command::UndoRegion => {
                let undone = model.earlier_regions.pop().map(|region| self.swap_region(region));
                self.model.later_regions.extend(undone);
            }
            Command::RedoRegion => {
                let before = model.later_regions.pop().map(|region| self.swap_region(region));
                self.model.earlier_regions.extend(before);
            }
            Command::Mark(command) => self.apply_mark(command),
            Command::LookBack(past) => {
                backend.look_back(past.clone());
                (model.past, model.tool) = (past, Default::default());
                self.layout.reveal(Pane::Map);
            }
            // These come with every move of a view, and change nothing that the agent knows.
            Command::WantPatches(wishes) => return backend.want_patches(wishes),
            Command::WantFromAbove(outlook) => return backend.want_from_above(outlook),
            Command::Query(command) => self.apply_query(command),
            Command::Fetch { datasets, region_only } => {
                let region = model.region.as_ref().filter(|_| region_only).map(|shape| shape.region.clone());
                datasets.into_iter().for_each(|dataset| backend.fetch(dataset, region.clone()));
                self.layout.reveal(Pane::Transfers);
            }
            Command::ControlTransfer(id, control) => backend.agent().control_transfer(id, control),
            Command::GoTo(bounds) => self.go_to(bounds),
            Command::Seek(place) => {
                model.sought = Some(place);
                Bounds::around([place]).into_iter().for_each(|at| self.go_to(at.widened(AROUND_M)));
            }
            Command::BuildCloud(id) => {
                model
                    .dataset(&id)
                    .into_iter()
                    .for_each(|known| backend.build_cloud(format!("{} cloud", known.dataset.name), id.clone()));
            }
            Command::Free { dataset, even_the_last_copy } => backend.free(dataset, even_the_last_copy),
            Command::SetVisible(id, true) => drop(model.hidden.remove(&id)),
            Command::SetVisible(id, false) => drop(model.hidden.insert(id)),
            Command::Tick(id, true) => drop(model.ticked.insert(id)),
            Command::Tick(id, false) => drop(model.ticked.remove(&id)),
            Command::Derive { name, subset } => {
                let region = model.region.as_ref().filter(|_| subset).map(|shape| shape.region.clone());
                backend.derive(name, std::mem::take(&mut model.ticked).into_iter().collect(), region);
            }
            Command::Task(command) => self.apply_task(command),
            Command::File(command) => self.apply_file(command),
            Command::Snapshot(area, path) => {
                model.posing = true;
                backend.snapshot(area, path);
            }
            Command::WatchHistory { doc, whole_team } => {
                backend.watch_history(doc.clone(), whole_team);
                model.history = History::of(doc, whole_team);
            }
            Command::SetSignal(link, signal) => {
                if let Some(link) = model.demo.as_ref().and_then(|demo| demo.links().get(link)) {
                    link.link.set_signal(signal);
                }
            }
            Command::Restart(change) => {
                // No second change may start before this one is done.
                if std::mem::replace(&mut model.can_restart, false) {
                    let mut launch = self.launch.clone();
                    launch.settings = model.settings.clone();
                    backend.restart(launch, change);
                }
            }
            Command::Warn(text) => self.notify(text, false),
            Command::DismissNotice(which) => model.notices.dismiss(|text| which.as_ref().is_none_or(|it| it == text)),
            Command::CancelJob(id) => {
                model.notices.jobs.iter().filter(|job| job.work.id() == id).for_each(|job| job.work.abort());
            }
            Command::SetNotation(notation) => model.settings.notation = notation,
            Command::SetLayer(layer, true) => drop(model.settings.hidden_layers.remove(&layer)),
            Command::SetLayer(layer, false) => drop(model.settings.hidden_layers.insert(layer)),
            Command::SetTileUrl(url) => {
                model.settings.tile_url = url;
                if !self.launch.online {
                    self.notify("The tile server is kept for later: this station was opened offline.".into(), false);
                }
            }
            Command::RemoveBaseMap(path) => model.settings.base_maps.retain(|kept| *kept != path),
            Command::CloseHint => model.settings.hint_closed = true,
            Command::SetScale(scale) => {
                model.settings.scale = ((10.0 * scale).round() / 10.0).clamp(*SCALES.start(), *SCALES.end());
                self.apply_looks(ctx);
            }
            Command::ToggleTheme => {
                model.settings.sunlight ^= true;
                self.apply_looks(ctx);
            }
            Command::Quit => ctx.send_viewport_cmd(ViewportCommand::Close),
        }
        self.backend.hurry();
    }

    fn select(&mut self, selection: Selection) {
        self.model.sought = None;
        match &selection {
            _ if selection == self.model.selection => return,
            Selection::Revision(hash, parent) => self.backend.load_delta(hash.clone(), *parent),
            Selection::Photo(dataset, name) => self.backend.load_photo(dataset.clone(), name.clone()),
            _ => {}
        }
        (self.model.selection, self.model.delta, self.model.picture) = (selection, None, None);
    }

    /// Returns the region that there was.
    fn swap_region(&mut self, region: Option<Region>) -> Option<Region> {
        let model = &mut self.model;
        let before = std::mem::replace(&mut model.region, region.map(Into::into));
        (model.tasks.region_planned, model.editing_task) = (false, false);
        // While a node of the draft is selected, the region is being drawn for that.
        if !matches!(model.selection, Selection::Node(_)) || model.tasks.shown_nodes().is_some() {
            model.selection = Selection::Nothing;
            // An enlarged map is where the operator wants to go on working.
            self.layout.bring_forward(Pane::Query);
        }
        self.apply_query(QueryCommand::Reset);
        before.map(|shape| shape.region)
    }

    pub(super) fn absorb(&mut self, ctx: &egui::Context, event: Event) {
        let model = &mut self.model;
        match event {
            Event::Polled { statuses, transfers, at } => self.absorb_poll(statuses, transfers, at),
            Event::Datasets(datasets) => {
                self.backend.discard(std::mem::replace(&mut model.datasets, datasets));
                model.tasks.find_gaps(&model.datasets);
                self.panes.map.suggest(model.datasets.bounds.filter(|_| model.focus.is_none()));
                self.run_query(true);
            }
            Event::Answered(outcome, cut_outs) => {
                self.panes.cut_outs.restock(cut_outs);
                self.absorb_answer(outcome);
            }
            Event::Delta(delta) if matches!(&model.selection, Selection::Revision(hash, _) if *hash == delta.revision) =>
            {
                model.delta = Some(delta);
            }
            Event::Delta(_) => {}
            Event::History(news) => model.history.absorb(news),
            Event::Stock(stock) => {
                model.stock = Some(stock);
                self.panes.scene.restock(model.stock.clone());
            }
            Event::FromAbove(picture) => self.panes.map.from_above = picture,
            Event::Marks(marks, datasets_then) => {
                (model.marks, model.datasets_then) = (marks, datasets_then);
                let boxes = model.marks.iter().filter_map(|known| known.bounds());
                self.panes.map.suggest(Bounds::around(boxes.flat_map(|bounds| bounds.corners())));
            }
            Event::Traced { doc, revision } => {
                self.apply(ctx, Command::WatchHistory { doc, whole_team: false });
                self.select(Selection::Revision(revision, 0));
            }
            Event::Photos(photos) => model.photos = photos,
            Event::Photo { dataset, name, picture } => {
                if model.selection == Selection::Photo(dataset, name) {
                    model.picture = Some(picture);
                }
            }
            Event::File(event) => self.absorb_file(ctx, event),
            Event::Import(sources) => self.backend.import(sources, Default::default()),
            Event::Bundle(path) => self.backend.read_bundle(path),
            Event::LastCopy { dataset, names } => self.dialogs.push_back(Dialog::LastCopy { dataset, names }),
            Event::Snapshot(picture, path) => {
                model.posing = false;
                self.backend.save_picture(picture, path);
            }
            Event::Job(job) => model.notices.jobs.push(job),
            Event::Restart(change) => self.apply(ctx, Command::Restart(change)),
            Event::Restarted(mut launch, team) => {
                let mut told = std::mem::take(&mut model.notices.all);
                told.retain(|notice| !notice.text.ends_with('…'));
                launch.settings = model.settings.clone();
                *self = Self::new(ctx, *launch, team);
                told.append(&mut self.model.notices.all);
                self.model.notices.all = told;
                self.backend.save_settings(self.model.settings.clone());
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
            } else if trail.back() != Some(&(place, at.altitude_m)) {
                trail.push_back((place, at.altitude_m));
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

    pub(super) fn go_to(&mut self, bounds: Bounds) {
        self.model.focus = Some((bounds, self.model.focus.map_or(1, |(_, count)| count + 1)));
        self.backend.look_at(bounds.centre());
    }

    pub(super) fn notify(&mut self, text: String, alarm: bool) {
        self.model.notices.add(text, alarm);
    }
}
