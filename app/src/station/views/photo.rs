//! The selected photo, in the inspector and enlarged.

use eframe::egui::{Image, Key, Label, RichText, Role, Sense, Ui, Vec2, vec2};
use muster_agent::Photo;

use super::inspector::fact;
use crate::station::{
    command::Command,
    dialogs::Dialog,
    icons,
    model::{Cx, Selection},
    widgets,
};

/// Returns whether it was clicked.
fn picture(ui: &mut Ui, cx: &Cx<'_>, photo: &Photo, room: Vec2) -> bool {
    match &cx.model.picture {
        None => drop(ui.add_sized(room.min(vec2(room.x, room.x * 0.75)), eframe::egui::Spinner::new().size(20.0))),
        Some(Err(why)) => drop(ui.add(Label::new(RichText::new(why).color(cx.colours.warning)).wrap())),
        Some(Ok(texture)) => {
            let image = ui.add(Image::new(texture).fit_to_exact_size(room).corner_radius(4).sense(Sense::click()));
            let [width, height] = texture.size();
            return widgets::named(image, Role::Image, &format!("{}, {width} by {height}", photo.name)).clicked();
        }
    }
    false
}

fn steps(ui: &mut Ui, cx: &mut Cx<'_>, photo: &Photo, keys: bool) {
    let album = Vec::from_iter(cx.model.photos.iter().filter(|each| each.dataset == photo.dataset));
    let place = album.iter().position(|each| each.name == photo.name).unwrap_or(0);
    for (icon, name, key, step) in [
        (icons::LEFT, "Previous photo", Key::ArrowLeft, album.len() - 1),
        (icons::RIGHT, "Next photo", Key::ArrowRight, 1),
    ] {
        if widgets::icon_button(ui, icon, name).clicked() || keys && ui.input(|input| input.key_pressed(key)) {
            cx.send(Command::Select(Selection::of_photo(album[(place + step) % album.len()])));
        }
    }
    ui.label(widgets::muted(format!("{} of {}", place + 1, album.len())));
}

pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
    let photo = cx.model.selected_photo()?;
    ui.add(Label::new(RichText::new(&photo.name).heading()).wrap());
    let mut enlarge = picture(ui, cx, photo, Vec2::splat(ui.available_width()));
    ui.horizontal(|ui| {
        steps(ui, cx, photo, false);
        widgets::to_the_right(ui, |ui| {
            enlarge |= widgets::icon_button(ui, icons::ENLARGE, "Enlarge the photo").clicked();
            if widgets::icon_button(ui, icons::FIT, "Go to the photo").clicked() {
                cx.commands.extend(photo.shot.region().bounds().map(|bounds| Command::GoTo(bounds.widened(15.0))));
            }
        });
    });
    cx.commands.extend(enlarge.then_some(Command::Show(Some(Dialog::Photo))));
    let shot = &photo.shot;
    cx.model.dataset(&photo.dataset).into_iter().for_each(|known| fact(ui, "Dataset", &known.dataset.name));
    fact(ui, "Position", cx.model.settings.notation.write(shot.place));
    shot.altitude_m.iter().for_each(|metres| fact(ui, "Altitude", format!("{metres:.0} m")));
    shot.heading_deg.iter().for_each(|degrees| fact(ui, "Facing", format!("{degrees:.0}°")));
    shot.taken_at
        .iter()
        .for_each(|time| fact(ui, "Taken", format!("{}, by the camera's clock", time.replace('T', " "))));
    Some(())
}

pub(in crate::station) fn enlarged(ui: &mut Ui, cx: &mut Cx<'_>) {
    let Some(photo) = cx.model.selected_photo() else { return cx.send(Command::Show(None)) };
    let room = vec2(ui.available_width(), ui.ctx().content_rect().height() - 180.0);
    ui.allocate_ui(room, |ui| ui.centered_and_justified(|ui| picture(ui, cx, photo, room)));
    ui.horizontal(|ui| steps(ui, cx, photo, true));
}
