//! Notices, which fade, alarms, which stay until they are dismissed, and the progress of long work.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use eframe::egui::{self, Align2, Area, Color32, Frame, Label, Order, ProgressBar, RichText, Role, ScrollArea, Ui};

use super::chrome::ChromeCommand;
use crate::{
    format,
    station::{
        context::{Cx, Progress, RunningJob, WindowCommand},
        ui::{icons, widgets},
    },
};

const LEAST_LIFETIME: Duration = Duration::from_secs(6);
/// A long notice stays for as long as it takes to read.
const PER_CHARACTER: Duration = Duration::from_millis(100);
const MOST_KEPT: usize = 200;
const MOST_SHOWN: usize = 4;
const WIDTH: f32 = 236.0;
const PROGRESS_EVERY: Duration = Duration::from_millis(200);

pub(super) struct Notice {
    pub(super) text: String,
    /// An alarm stays on screen until it is dismissed.
    pub(super) alarm: bool,
    pub(super) dismissed: bool,
    pub(super) since: Instant,
}

impl Notice {
    pub(super) fn is_showing(&self) -> bool {
        let lifetime = LEAST_LIFETIME.max(PER_CHARACTER * self.text.len().min(300) as u32);
        !self.dismissed && (self.alarm || self.since.elapsed() < lifetime)
    }
}

#[derive(Default)]
pub(super) struct Notices {
    /// Oldest first.
    pub(super) all: VecDeque<Notice>,
    pub(super) jobs: Vec<RunningJob>,
}

impl Notices {
    pub(super) fn add(&mut self, text: String, alarm: bool) {
        self.all.retain(|notice| notice.text != text);
        self.all.push_back(Notice { text, alarm, dismissed: false, since: Instant::now() });
        if self.all.len() > MOST_KEPT {
            self.all.remove(self.all.iter().position(|notice| !notice.is_showing()).unwrap_or(0));
        }
    }

    pub(super) fn dismiss(&mut self, which: impl Fn(&String) -> bool) {
        for notice in &mut self.all {
            notice.dismissed |= which(&notice.text);
        }
    }

    pub(super) fn alarms(&self) -> usize {
        self.all.iter().filter(|notice| notice.alarm && !notice.dismissed).count()
    }

    /// They hang from their upper right corner.
    pub(super) fn show(&self, ctx: &egui::Context, cx: &mut Cx<'_>, corner: egui::Pos2) {
        let mut showing = Vec::from_iter(self.all.iter().filter(|notice| notice.is_showing()));
        // No notice pushes an alarm out of sight.
        showing.sort_by_key(|notice| notice.alarm);
        showing.drain(..showing.len().saturating_sub(MOST_SHOWN));
        showing.reverse();
        if showing.is_empty() && self.jobs.is_empty() {
            return;
        }
        let area = Area::new(egui::Id::unique("notices")).order(Order::Foreground).fade_in(false);
        // Those with no button let the pointer through to the map.
        let area = area.interactable(!self.jobs.is_empty() || showing.iter().any(|notice| notice.alarm));
        area.pivot(Align2::RIGHT_TOP).fixed_pos(corner).show(ctx, |ui| {
            for notice in showing {
                let text = |ui: &mut Ui| {
                    ui.add(Label::new(&notice.text).wrap());
                };
                if card(ui, look(cx, notice), notice.alarm.then_some("Dismiss"), text) {
                    cx.send(WindowCommand::Dismiss(notice.text.clone()));
                }
            }
            for job in &self.jobs {
                let Progress { words, share } = job.progress.lock().clone();
                let progress = |ui: &mut Ui| {
                    ui.add(Label::new(&words).wrap());
                    if let Some(share) = share {
                        let bar = ui.add(ProgressBar::new(share).desired_height(6.0).fill(cx.colours.accent));
                        widgets::named(bar, Role::ProgressIndicator, &format!("{words}: {:.0}%", 100.0 * share));
                    }
                };
                if card(ui, (icons::SYNC, cx.colours.muted), Some("Cancel"), progress) {
                    cx.send(ChromeCommand::Cancel(job.handle.clone()));
                }
                ctx.request_repaint_after(PROGRESS_EVERY);
            }
        });
    }

    /// Every notice and alarm that is kept, newest first.
    pub(super) fn list(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if self.all.is_empty() {
            ui.label(widgets::muted("Nothing has happened that needs telling."));
        }
        ScrollArea::vertical().max_height(360.0).auto_shrink([false, true]).show(ui, |ui| {
            for notice in self.all.iter().rev() {
                let (icon, colour) = look(cx, notice);
                let age = format::duration(notice.since.elapsed().as_secs());
                ui.horizontal_top(|ui| {
                    ui.label(RichText::new(icon).color(colour));
                    ui.add_sized([72.0, 16.0], Label::new(widgets::muted(format!("{age} ago"))));
                    ui.add(Label::new(&notice.text).wrap().selectable(true));
                });
            }
        });
        if self.alarms() > 0 && widgets::button(ui, icons::CHECK, "Dismiss all alarms").clicked() {
            cx.send(ChromeCommand::DismissAll);
        }
    }
}

fn look(cx: &Cx<'_>, notice: &Notice) -> (&'static str, Color32) {
    if notice.alarm { (icons::WARNING, cx.colours.bad) } else { (icons::INFO, cx.colours.accent) }
}

/// Returns whether its button was pressed.
fn card(ui: &mut Ui, (icon, colour): (&str, Color32), button: Option<&str>, body: impl FnOnce(&mut Ui)) -> bool {
    let row = |ui: &mut Ui| {
        ui.label(RichText::new(icon).color(colour));
        ui.vertical(|ui| {
            ui.set_width(if button.is_some() { WIDTH - 37.0 } else { WIDTH });
            body(ui);
        });
        button.is_some_and(|name| widgets::icon_button(ui, icons::CANCEL, name).clicked())
    };
    Frame::popup(ui.style()).stroke((1.0, colour)).inner_margin(10).show(ui, |ui| ui.horizontal_top(row).inner).inner
}
