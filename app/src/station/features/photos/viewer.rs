//! The selected photo, in the inspector and enlarged.

use eframe::egui::{Image, Key, Label, RichText, Role, Sense, Spinner, Ui, Vec2, vec2};
use muster_agent::Photo;

use super::Photos;
use crate::station::{
    context::{Command, Cx, Dialog, Selection, WindowCommand},
    ui::{
        icons,
        widgets::{self, fact},
    },
};

/// Returns whether it was clicked.
fn picture(ui: &mut Ui, cx: &Cx<'_>, photos: &Photos, photo: &Photo, room: Vec2) -> bool {
    match &photos.picture {
        None => {
            ui.add_sized(room.min(vec2(room.x, room.x * 0.75)), Spinner::new().size(20.0));
        }
        Some(Err(why)) => {
            ui.add(Label::new(RichText::new(why).color(cx.colours.warning)).wrap());
        }
        Some(Ok(texture)) => {
            let image = ui.add(Image::new(texture).fit_to_exact_size(room).corner_radius(4).sense(Sense::click()));
            let [width, height] = texture.size();
            return widgets::named(image, Role::Image, &format!("{}, {width} by {height}", photo.name)).clicked();
        }
    }
    false
}

fn steps(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos, photo: &Photo, keys: bool) {
    let album = Vec::from_iter(photos.all.iter().filter(|each| each.dataset == photo.dataset));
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

pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos) -> Option<()> {
    let photo = photos.selected(cx.shared)?;
    ui.add(Label::new(RichText::new(&photo.name).heading()).wrap());
    let mut enlarge = picture(ui, cx, photos, photo, Vec2::splat(ui.available_width()));
    ui.horizontal(|ui| {
        steps(ui, cx, photos, photo, false);
        widgets::to_the_right(ui, |ui| {
            enlarge |= widgets::icon_button(ui, icons::ENLARGE, "Enlarge the photo").clicked();
            if widgets::icon_button(ui, icons::FIT, "Go to the photo").clicked()
                && let Some(bounds) = photo.shot.region().bounds()
            {
                cx.send(Command::GoTo(bounds.widened(15.0)));
            }
        });
    });
    if enlarge {
        cx.send(WindowCommand::OpenDialog(Box::new(Enlarged)));
    }
    let shot = &photo.shot;
    if let Some(known) = cx.shared.dataset(&photo.dataset) {
        fact(ui, "Dataset", &known.dataset.name);
    }
    fact(ui, "Position", cx.shared.preferences.notation.write(shot.place));
    if let Some(metres) = &shot.altitude_m {
        fact(ui, "Altitude", format!("{metres:.0} m"));
    }
    if let Some(degrees) = &shot.heading_deg {
        fact(ui, "Facing", format!("{degrees:.0}°"));
    }
    if let Some(time) = &shot.taken_at {
        fact(ui, "Taken", format!("{}, by the camera's clock", time.replace('T', " ")));
    }
    Some(())
}

struct Enlarged;

impl Dialog for Enlarged {
    fn title(&self, cx: &Cx<'_>) -> String {
        let selected = cx.features.get::<Photos>().and_then(|photos| photos.selected(cx.shared));
        selected.map(|photo| photo.name.clone()).unwrap_or_default()
    }

    fn width(&self) -> f32 {
        1400.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(photos) = cx.features.get::<Photos>() else { return };
        let Some(photo) = photos.selected(cx.shared) else { return cx.send(WindowCommand::CloseDialog) };
        let room = vec2(ui.available_width(), ui.ctx().content_rect().height() - 180.0);
        ui.allocate_ui(room, |ui| ui.centered_and_justified(|ui| picture(ui, cx, photos, photo, room)));
        ui.horizontal(|ui| steps(ui, cx, photos, photo, true));
    }
}
