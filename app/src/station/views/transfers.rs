//! The Transfers view: progress, time left and controls, beside a plot of the rates.

use eframe::egui::{Color32, Label, ProgressBar, RichText, Role, ScrollArea, Ui};
use egui_plot::{Corner, Legend, Line};
use muster_agent::{Transfer, TransferControl, TransferState};

use super::share_done;
use crate::{
    format,
    station::{command::Command, icons, model::Cx, widgets},
};

/// Rates are averaged over this long.
const SMOOTHING_SECS: f64 = 0.8;
const MOST_PLOTTED: usize = 6;

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    let model = cx.model;
    if model.transfers.is_empty() {
        return widgets::empty(
            ui,
            icons::DOWNLOAD,
            "No transfers yet",
            "Heavy data moves only when you fetch it, from the Query view.",
        );
    }
    ui.columns_const(|[list, plot]| {
        ScrollArea::vertical().id_salt("transfers").auto_shrink(false).show(list, |ui| {
            ui.set_max_width(ui.available_width() - 12.0);
            model.transfers.iter().rev().for_each(|transfer| entry(ui, cx, transfer));
        });
        plot.label(widgets::muted("Rate, Mbit/s").small());
        let plotted = model
            .transfers
            .iter()
            .rev()
            .take(MOST_PLOTTED)
            .filter_map(|t| Some((t, model.transfer_rates.get(&t.id)?.curve(SMOOTHING_SECS, 8e-6))));
        let curves: Vec<_> = plotted.collect();
        let shown = widgets::rate_plot(plot, "transfer rates", 5.0)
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
    cx.model.dataset(&transfer.dataset).map_or(cx.colours.accent, |known| cx.dataset_colour(&known.dataset))
}

fn entry(ui: &mut Ui, cx: &mut Cx<'_>, transfer: &Transfer) {
    let (colours, name, state) = (cx.colours, &transfer.name, &transfer.state);
    ui.spacing_mut().item_spacing.y = 3.0;
    ui.horizontal(|ui| {
        ui.label(widgets::strong(name));
        let from = transfer.sender.as_ref().map(|sender| format!("from {sender} ")).unwrap_or_default();
        ui.label(widgets::muted(if transfer.receiver == cx.model.status.name {
            from
        } else {
            format!("{from}to {}", transfer.receiver)
        }));
        widgets::to_the_right(ui, |ui| {
            let mut offer = |icon, verb, command| {
                if widgets::icon_button(ui, icon, &format!("{verb} {name}")).clicked() {
                    cx.commands.push(command);
                }
            };
            let control = |control| Command::ControlTransfer(transfer.id, control);
            if !state.has_ended() {
                offer(icons::CANCEL, "Cancel", control(TransferControl::Cancel));
            }
            match state {
                TransferState::Paused => offer(icons::PLAY, "Resume", control(TransferControl::Resume)),
                TransferState::Done => drop(widgets::state(ui, icons::CHECK, "Done", colours.good)),
                ended if ended.has_ended() => offer(
                    icons::SYNC,
                    "Retry",
                    Command::Fetch { datasets: vec![transfer.dataset.clone()], region_only: false },
                ),
                _ => offer(icons::PAUSE, "Pause", control(TransferControl::Pause)),
            }
        });
    });
    let share = if *state == TransferState::Done { 1.0 } else { share_done(transfer) };
    let bar = ui.add(ProgressBar::new(share).desired_height(6.0).fill(colour(cx, transfer)));
    widgets::named(bar, Role::ProgressIndicator, &format!("{name}: {:.0}%", 100.0 * share));

    let amount = format!("{} of {}", format::bytes(transfer.done_bytes), format::bytes(transfer.total_bytes));
    let rate = cx.model.transfer_rates.get(&transfer.id).map_or(0.0, |counter| counter.rate(SMOOTHING_SECS));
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
