//! A click in a photo, which becomes a marker on the ground.

use eframe::egui::{Area, Id, Label, Order, Rect, RichText, Ui, vec2};
use muster_agent::{Find, MarkerKind};
use muster_spatial::photo::{Basis, Heading, Located};

use super::{Key, Photos, stage};
use crate::station::{
    context::{Command, Cx, Message, Update},
    ui::{canvas::rounded, icons, pins, widgets},
};

pub(super) struct PendingFind {
    photo: Key,
    spot: [f64; 2],
    /// `None` while it is being worked out.
    located: Option<Result<Located, String>>,
}

pub(super) enum FindCommand {
    Pick(Key, [f64; 2]),
    Located(Key, [f64; 2], Result<Located, String>),
    Cancel,
}

impl Message for FindCommand {
    type Owner = Photos;

    fn apply(self, photos: &mut Photos, cx: &mut Update<'_>) {
        match self {
            Self::Pick(photo, spot) => {
                photos.find = Some(PendingFind { photo: photo.clone(), spot, located: None });
                cx.jobs.spawn(|job| async move {
                    let located = job.agent.locate_in_photo(&photo.0, &photo.1, spot).await;
                    job.send(Self::Located(photo, spot, located.map_err(|error| error.to_string())));
                    Ok(())
                });
            }
            Self::Located(photo, spot, located) => {
                if let Some(find) = photos.find.as_mut().filter(|find| find.photo == photo && find.spot == spot) {
                    find.located = Some(located);
                }
            }
            Self::Cancel => photos.find = None,
        }
    }
}

fn doubt(located: &Located) -> String {
    let caveat = match located.basis {
        Basis::Terrain => "",
        Basis::LevelGround => {
            " No terrain is known there, so the ground is taken as level. On a slope it may be further."
        }
        Basis::Footprint => " The photo has no camera's tags, so it is placed by its footprint alone.",
    };
    let heading = match located.heading {
        Heading::Reversed => " The camera's heading was written reversed, as the next photo shows, and is put right.",
        Heading::Unchecked if located.basis != Basis::Footprint => {
            " No other photo confirms the camera's heading. If that is reversed, the find is on the camera's other side."
        }
        _ => "",
    };
    format!("Its place may be off by {:.0} m.{caveat}{heading}", located.radius_m.ceil())
}

fn offer(ui: &mut Ui, cx: &mut Cx<'_>, pending: &PendingFind, located: &Located) {
    ui.label(widgets::strong(cx.shared.preferences.notation.write(located.place)));
    let is_sure = located.basis == Basis::Terrain && located.heading != Heading::Unchecked;
    let colour = if is_sure { cx.colours.muted } else { cx.colours.warning };
    ui.add(Label::new(RichText::new(doubt(located)).small().color(colour)).wrap());
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for &kind in MarkerKind::ALL {
            let button = ui.button(format!("{}  {}", pins::icon(kind), kind.as_str()));
            let name = format!("Mark a {}", kind.as_str().to_lowercase());
            if widgets::named(button, eframe::egui::Role::Button, &name).clicked() {
                let (dataset, photo) = pending.photo.clone();
                // The note goes with the marker into files and to other systems, which have no field for this.
                let note = format!("Seen in {photo}. {}", doubt(located));
                let find = Find { dataset, photo, spot: pending.spot, radius_m: Some(located.radius_m.ceil()) };
                cx.send(Command::MarkFind { kind, place: rounded(located.place), note, find });
                cx.send(FindCommand::Cancel);
            }
        }
    });
}

/// `whole` is where the picture lies, of which `view` is in sight.
pub(super) fn show(ui: &Ui, cx: &mut Cx<'_>, pending: &PendingFind, view: Rect, whole: Rect) {
    let at = stage::on_screen(whole, pending.spot);
    pins::crosshair(&ui.painter_at(view), at);
    let area = Area::new(Id::unique("find")).order(Order::Middle).fade_in(false).constrain_to(view.shrink(8.0));
    area.fixed_pos(at + vec2(20.0, 20.0)).show(ui.ctx(), |ui| {
        widgets::floating(ui.ctx()).inner_margin(8).show(ui, |ui| {
            ui.set_width(272.0);
            ui.horizontal(|ui| {
                ui.label(widgets::muted("Mark a find here"));
                let is_closed =
                    widgets::to_the_right(ui, |ui| widgets::icon_button(ui, icons::CANCEL, "No find")).clicked();
                if is_closed || ui.input(|input| input.key_pressed(eframe::egui::Key::Escape)) {
                    cx.send(FindCommand::Cancel);
                }
            });
            match &pending.located {
                None => drop(ui.spinner()),
                Some(Err(why)) => widgets::warning(ui, why),
                Some(Ok(located)) => offer(ui, cx, pending, located),
            }
        });
    });
}
