//! The dialogs that are open, and the frame around the one that shows.

use std::any::{Any, TypeId};

use eframe::egui::{self, Align2, Frame, Id, Modal, Ui, vec2};

use super::notices::Notices;
use crate::station::{
    context::{Cx, Dialog, WindowCommand},
    ui::{icons, widgets},
};

pub(super) enum OpenDialog {
    /// It is no [`Dialog`], since the notices that it lists are the shell's own state.
    NoticeList,
    Other(Box<dyn Dialog>),
}

impl OpenDialog {
    pub(super) fn closes_when_files_open(&self) -> bool {
        matches!(self, Self::Other(dialog) if dialog.closes_when_files_open())
    }

    pub(super) fn show(&mut self, ctx: &egui::Context, cx: &mut Cx<'_>, notices: &Notices) {
        let closed = match self {
            Self::NoticeList => {
                modal(ctx, TypeId::of::<Notices>(), "Notices and alarms", 600.0, |ui| notices.list(ui, cx))
            }
            Self::Other(dialog) => {
                let kind = (dialog.as_ref() as &dyn Any).type_id();
                modal(ctx, kind, &dialog.title(cx), dialog.width(), |ui| dialog.show(ui, cx))
            }
        };
        if closed {
            cx.send(WindowCommand::CloseDialog);
        }
    }
}

/// Returns whether the operator has closed it.
fn modal(ctx: &egui::Context, kind: TypeId, title: &str, width: f32, body: impl FnOnce(&mut Ui)) -> bool {
    let id = Id::unique(("dialog", kind));
    let mut area = Modal::default_area(id).fade_in(false);
    if title.is_empty() {
        area = area.anchor(Align2::CENTER_TOP, vec2(0.0, 80.0));
    }
    let frame = Frame::popup(&ctx.global_style()).corner_radius(10).inner_margin(if title.is_empty() { 8 } else { 20 });
    let shown =
        Modal::new(id).area(area).frame(frame).backdrop_color(crate::station::ui::theme::BACKDROP).show(ctx, |ui| {
            ui.set_width(width.min(ctx.content_rect().width() - 96.0));
            ui.spacing_mut().item_spacing.y = 8.0;
            if !title.is_empty() {
                ui.horizontal(|ui| {
                    ui.heading(widgets::shortened(title, 48));
                    if widgets::to_the_right(ui, |ui| widgets::icon_button(ui, icons::CANCEL, "Close").clicked()) {
                        ui.close();
                    }
                });
            }
            body(ui);
        });
    shown.should_close()
}
