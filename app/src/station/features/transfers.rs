//! Fetching datasets, and the Transfers view: progress, time left and controls, beside a plot of the rates.

use std::collections::BTreeMap;

use eframe::egui::{Color32, Label, ProgressBar, RichText, Role, ScrollArea, Ui};
use egui_plot::{Corner, Legend, Line};
use muster_agent::{Fetch, Transfer, TransferControl, TransferState};
use muster_spatial::Region;

use crate::{
    format,
    station::{
        context::{
            Change, Command, Cx, Envelope, Feature, Jobs, Message, Options, Slot, TeamSnapshot, Update, View,
            WindowCommand, Zone,
        },
        ui::{
            icons,
            rates::{self, RateCounter},
            widgets, words,
        },
    },
};

/// Rates are averaged over this long.
const SMOOTHING_SECS: f64 = 0.8;
const MOST_PLOTTED: usize = 6;

const VIEW: View = View { id: "transfers", title: "Transfers", icon: icons::DOWNLOAD, number: 5, zone: Zone::Drawer };

/// Bytes done, by the transfer's id.
type Rates = BTreeMap<u64, RateCounter>;

pub(super) struct Transfers {
    rates: Rates,
    /// As they were at the last sample.
    sampled: Vec<Transfer>,
}

impl Feature for Transfers {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { rates: Rates::new(), sampled: Vec::new() }
    }

    fn on_command(&mut self, command: &Command, cx: &mut Update<'_>) {
        if let Command::Fetch { datasets, region_only } = command {
            let region = cx.shared.drawn_region().filter(|_| *region_only);
            for dataset in datasets {
                fetch(cx.jobs, dataset.clone(), region.cloned());
            }
            cx.send(WindowCommand::BringForward(VIEW));
        }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        let TeamSnapshot { transfers, taken_at, .. } = &cx.shared.team;
        // The plot stands still once all is done, so that there is time to read it.
        if change == Change::Team && (active(transfers) > 0 || *transfers != self.sampled) {
            self.rates.retain(|id, _| transfers.iter().any(|transfer| transfer.id == *id));
            for transfer in transfers {
                self.rates.entry(transfer.id).or_default().record(*taken_at, transfer.done_bytes);
            }
            self.sampled.clone_from(transfers);
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        show(ui, cx, &self.rates);
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Slot::TitleBar = slot else { return };
        let count = active(&cx.shared.team.transfers);
        if count > 0 && widgets::button(ui, icons::DOWNLOAD, &format::counted(count, "transfer")).clicked() {
            cx.send(WindowCommand::Reveal(VIEW));
        }
    }
}

/// Pauses, resumes or cancels a transfer, by its id.
struct Control(u64, TransferControl);

impl Message for Control {
    type Owner = Transfers;

    fn apply(self, _: &mut Transfers, cx: &mut Update<'_>) {
        cx.jobs.handle().agent.control_transfer(self.0, self.1);
    }
}

fn active(transfers: &[Transfer]) -> usize {
    transfers.iter().filter(|transfer| !transfer.state.has_ended()).count()
}

fn fetch(jobs: &mut Jobs, dataset: String, region: Option<Region>) {
    let mut fetch = Fetch::default();
    fetch.region = region;
    // Closing the window must not cancel it, or it would not be taken up at the next start.
    let fetching = jobs.runtime.spawn({
        let agent = jobs.handle().agent.clone();
        let dataset = dataset.clone();
        async move { agent.fetch(&dataset, &fetch).await }
    });
    jobs.spawn(|job| async move {
        let fetched = fetching.await?;
        let last = job.agent.transfers().into_iter().rfind(|transfer| transfer.dataset == dataset);
        if last.is_none_or(|transfer| transfer.state != TransferState::Cancelled) {
            fetched?;
        }
        Ok(())
    });
}

fn show(ui: &mut Ui, cx: &mut Cx<'_>, rates: &Rates) {
    let shared = cx.shared;
    if shared.team.transfers.is_empty() {
        return widgets::empty(
            ui,
            icons::DOWNLOAD,
            "No transfers yet",
            "Heavy data moves only when you fetch it. Draw a region, and press Fetch.",
        );
    }
    ui.columns_const(|[list, plot]| {
        ScrollArea::vertical().id_salt("transfers").auto_shrink(false).show(list, |ui| {
            ui.set_max_width(ui.available_width() - 12.0);
            for transfer in shared.team.transfers.iter().rev() {
                entry(ui, cx, rates, transfer);
            }
        });
        plot.label(widgets::muted("Rate").small());
        let plotted = shared
            .team
            .transfers
            .iter()
            .rev()
            .take(MOST_PLOTTED)
            .filter_map(|t| Some((t, rates.get(&t.id)?.curve(SMOOTHING_SECS, 8e-6))));
        let curves: Vec<_> = plotted.collect();
        let shown = rates::plot(plot, "transfer rates", 5.0, "Mbit/s")
            .include_y(1.0)
            .legend(Legend::default().position(Corner::LeftTop))
            .show(plot, |plot| {
                for (transfer, curve) in curves {
                    plot.line(Line::new(&transfer.name, curve).color(colour(cx, transfer)).width(2.0));
                }
            });
        widgets::named(shown.response, Role::Image, "Transfer rate plot");
    });
}

fn colour(cx: &Cx<'_>, transfer: &Transfer) -> Color32 {
    cx.shared.dataset(&transfer.dataset).map_or(cx.colours.accent, |known| cx.dataset_colour(&known.dataset))
}

fn entry(ui: &mut Ui, cx: &mut Cx<'_>, rates: &Rates, transfer: &Transfer) {
    let colours = cx.colours;
    let name = &transfer.name;
    let state = &transfer.state;
    ui.spacing_mut().item_spacing.y = 3.0;
    ui.horizontal(|ui| {
        ui.label(widgets::strong(name));
        let from = transfer.sender.as_ref().map(|sender| format!("from {sender} ")).unwrap_or_default();
        ui.label(widgets::muted(if transfer.receiver == cx.shared.team.status.name {
            from
        } else {
            format!("{from}to {}", transfer.receiver)
        }));
        widgets::to_the_right(ui, |ui| {
            let mut offer = |icon, verb, command: Envelope| {
                if widgets::icon_button(ui, icon, &format!("{verb} {name}")).clicked() {
                    cx.send(command);
                }
            };
            let control = |control| Control(transfer.id, control).into();
            if !state.has_ended() {
                offer(icons::CANCEL, "Cancel", control(TransferControl::Cancel));
            }
            match state {
                TransferState::Paused => offer(icons::PLAY, "Resume", control(TransferControl::Resume)),
                TransferState::Done => {
                    widgets::state(ui, icons::CHECK, "Done", colours.good);
                }
                ended if ended.has_ended() => offer(
                    icons::SYNC,
                    "Retry",
                    Command::Fetch { datasets: vec![transfer.dataset.clone()], region_only: false }.into(),
                ),
                _ => offer(icons::PAUSE, "Pause", control(TransferControl::Pause)),
            }
        });
    });
    let share = if *state == TransferState::Done { 1.0 } else { words::share_done(transfer) };
    let bar = ui.add(ProgressBar::new(share).desired_height(6.0).fill(colour(cx, transfer)));
    widgets::named(bar, Role::ProgressIndicator, &format!("{name}: {:.0}%", 100.0 * share));

    let amount = format!("{} of {}", format::bytes(transfer.done_bytes), format::bytes(transfer.total_bytes));
    let rate = rates.get(&transfer.id).map_or(0.0, |counter| counter.rate(SMOOTHING_SECS));
    let (text, colour) = match state {
        TransferState::Running if rate > 0.0 => {
            let left = format::duration(
                (transfer.total_bytes.saturating_sub(transfer.done_bytes) as f64 / rate).ceil() as u64,
            );
            (format!("{amount} · {:.1} Mbit/s · {left} left", rate * 8e-6), colours.muted)
        }
        TransferState::Waiting(why) => (format!("{amount} · waiting {why}"), colours.warning),
        TransferState::Paused => (format!("{amount} · paused"), colours.warning),
        TransferState::Cancelled => (format!("{amount} · cancelled; what arrived is kept"), colours.muted),
        TransferState::Failed(why) => (format!("Failed: {why}"), colours.bad),
        TransferState::Done => (format!("{}, verified", format::bytes(transfer.done_bytes)), colours.muted),
        _ => (amount, colours.muted),
    };
    ui.add(Label::new(RichText::new(text).small().color(colour)).wrap());
    ui.add_space(8.0);
}
