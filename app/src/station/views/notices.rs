//! Notices, which fade, and alarms, which stay until they are dismissed.

use std::time::Duration;

use eframe::egui::{self, Align2, Area, Frame, Label, Order, RichText, vec2};

use crate::station::{command::Command, icons, model::Cx, widgets};

pub(in crate::station) const LIFETIME: Duration = Duration::from_secs(6);
const MOST_SHOWN: usize = 4;
/// With its frame, a notice is no wider than the inspector, so that it covers no control of the views.
const WIDTH: f32 = 196.0;

pub(in crate::station) fn show(ctx: &egui::Context, cx: &mut Cx<'_>) {
    if cx.model.notices.is_empty() {
        return;
    }
    Area::new(egui::Id::unique("notices"))
        .order(Order::Foreground)
        .anchor(Align2::RIGHT_BOTTOM, vec2(-8.0, -32.0))
        .show(ctx, |ui| {
            for (number, notice) in cx.model.notices.iter().enumerate().rev().take(MOST_SHOWN).rev() {
                let (icon, colour) =
                    if notice.alarm { (icons::WARNING, cx.colours.bad) } else { (icons::INFO, cx.colours.accent) };
                Frame::popup(ui.style()).stroke((1.0, colour)).inner_margin(10).show(ui, |ui| {
                    ui.horizontal_top(|ui| {
                        ui.label(RichText::new(icon).color(colour));
                        ui.vertical(|ui| {
                            ui.set_width(if notice.alarm { WIDTH - 37.0 } else { WIDTH });
                            ui.add(Label::new(&notice.text).wrap());
                        });
                        if notice.alarm && widgets::icon_button(ui, icons::CANCEL, "Dismiss").clicked() {
                            cx.send(Command::DismissNotice(number));
                        }
                    });
                });
            }
        });
}
