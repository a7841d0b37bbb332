//! A photo in a card: its own, or that of a marker that was found in it.

use eframe::egui::{Label, Rect, RichText, Role, Sense, Ui, vec2};
use muster_agent::Find;

use super::{Key, PhotoCommand, Photos, key_of, pictures::Quality, stage};
use crate::station::{
    context::{Command, Cx, Selection},
    ui::{
        icons, pins,
        widgets::{self, fact},
    },
};

/// A click on it opens the Photos view.
fn picture(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos, key: &Key, spot: Option<[f64; 2]>) {
    if let Some(Err(why)) = photos.pictures.get(key, Quality::Fitted) {
        return widgets::warning(ui, why);
    }
    let Some((_, picture)) = photos.pictures.best(key) else {
        if photos.photo(&key.0, &key.1).is_some_and(|photo| photo.held) {
            ui.spinner();
        }
        return;
    };
    let room = vec2(1.0, if spot.is_some() { 0.5 } else { 0.75 }) * ui.available_width();
    let (view, response) = ui.allocate_exact_size(room, Sense::click());
    let (fitted, painter) = (picture.size * (room / picture.size).min_elem(), ui.painter_at(view));
    let whole = match spot {
        Some([x, y]) => Rect::from_min_size(view.center() - 6.0 * fitted * vec2(x as f32, y as f32), 6.0 * fitted),
        None => Rect::from_center_size(view.center(), fitted),
    };
    stage::paint(&painter, picture, whole);
    spot.into_iter().for_each(|spot| pins::crosshair(&painter, stage::on_screen(whole, spot)));
    if widgets::named(response, Role::Image, &format!("{}, {} by {}", key.1, picture.size.x, picture.size.y)).clicked()
    {
        cx.send(PhotoCommand::Review(key.clone(), spot));
    }
}

pub(super) fn find(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos, find: &Find) {
    let key = (find.dataset.clone(), find.photo.clone());
    if photos.in_card.as_ref() != Some(&key) {
        cx.send(PhotoCommand::ShowInCard(Some(key.clone())));
    }
    picture(ui, cx, photos, &key, Some(find.spot));
    if cx.shared.dataset(&find.dataset).is_some() && widgets::button(ui, icons::CAMERA, "See it in the photo").clicked()
    {
        cx.send(PhotoCommand::Review(key, Some(find.spot)));
    }
}

pub(super) fn photo(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos) -> Option<()> {
    let photo = photos.selected(cx.shared)?;
    let (album, key) = (photos.album(&photo.dataset)?, key_of(photo));
    let (number, count) = (album.number_of(&photo.name)?, album.photos.len());
    ui.add(Label::new(RichText::new(&photo.name).heading()).wrap());
    picture(ui, cx, photos, &key, None);
    ui.horizontal(|ui| {
        for (icon, name, step) in [(icons::LEFT, "Previous photo", count - 1), (icons::RIGHT, "Next photo", 1)] {
            if widgets::icon_button(ui, icon, name).clicked() {
                cx.send(Command::Select(Selection::of_photo(&album.photos[(number + step) % count])));
            }
        }
        ui.label(widgets::muted(format!("{} of {count}", number + 1)));
        widgets::to_the_right(ui, |ui| {
            if widgets::icon_button(ui, icons::ENLARGE, "Enlarge the photo").clicked() {
                cx.send(PhotoCommand::Review(key.clone(), None));
            }
            if widgets::icon_button(ui, icons::FIT, "Go to the photo").clicked()
                && let Some(bounds) = photo.shot.region().bounds()
            {
                cx.send(Command::GoTo(bounds.widened(15.0)));
            }
        });
    });
    fact(ui, "Looked at", photos.reviews.get(&key).map_or("Not yet".into(), |by| format!("By {}", by.join(", "))));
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
