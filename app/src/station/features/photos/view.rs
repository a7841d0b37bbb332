//! The Photos view: a flight's pictures, one at a time.

use std::time::Duration;

use eframe::egui::{self, Align2, ComboBox, Frame, Margin, Panel, Rect, Role, Sense, Ui, vec2};
use muster_agent::Photo;

use super::{
    Album, PhotoCommand, Photos,
    finds::{self, FindCommand},
    is_album, key_of,
    pictures::{Quality, SIDE},
    stage,
};
use crate::{
    format,
    station::{
        context::{Cx, Slot},
        ui::{icons, widgets},
    },
};

/// A picture has been looked at once it has been on screen for this long. Its preview does not count.
const LOOK_SECS: f64 = 1.0;

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, photos: &mut Photos) {
    let frame = Frame::new().inner_margin(Margin::symmetric(8, 4));
    if photos.current.is_none()
        && let Some(album) = photos.albums.first()
    {
        cx.send(PhotoCommand::Open(album.dataset.clone()));
    }
    Panel::top("photo controls").frame(frame).show(ui, |ui| ui.horizontal(|ui| controls(ui, cx, photos)));
    let Some((album, number)) = photos.shown() else {
        let is_any = cx.shared.datasets.iter().any(|known| is_album(&known.dataset));
        let is_coming = photos.current.as_ref().is_some_and(|(id, _)| cx.shared.team.transfer_of(id).is_some());
        let (why, next) = match is_any {
            _ if is_coming => ("The list of photos is on its way", "Small previews follow it."),
            true => ("No photos on show", "Choose a flight above. Its previews are fetched first."),
            false => ("No photos yet", "Drop a folder of photos on the window, or cover a region with photos."),
        };
        return widgets::empty(ui, icons::CAMERA, why, next);
    };
    let photo = album.photos[number].clone();
    if photos.current.as_ref().is_some_and(|(_, name)| name.is_none()) {
        cx.send(PhotoCommand::Step(key_of(&photo)));
    }
    Panel::bottom("photo progress").frame(frame).show(ui, |ui| progress(ui, cx, photos, album, number));
    picture(ui, cx, photos, &photo);
}

fn controls(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos) {
    let (shared, current) = (cx.shared, photos.current.as_ref().map(|(dataset, _)| dataset));
    let name = current.and_then(|id| shared.dataset(id)).map_or("Choose a flight", |known| &known.dataset.name);
    let list = ComboBox::from_id_salt("album").selected_text(widgets::shortened(name, 28)).show_ui(ui, |ui| {
        for dataset in shared.datasets.iter().map(|known| &known.dataset).filter(|dataset| is_album(dataset)) {
            if ui.selectable_label(Some(&dataset.id) == current, &dataset.name).clicked() {
                cx.send(PhotoCommand::Open(dataset.id.clone()));
            }
        }
    });
    widgets::named(list.response, Role::ComboBox, "Flight");
    let Some((album, number)) = photos.shown() else { return };
    let has_keys = !ui.ctx().egui_wants_keyboard_input() && ui.memory(|memory| memory.top_modal_layer().is_none());
    for (icon, name, key, to) in [
        (icons::LEFT, "Previous photo", egui::Key::ArrowLeft, number.checked_sub(1)),
        (icons::RIGHT, "Next photo", egui::Key::ArrowRight, Some(number + 1)),
    ] {
        let to = to.and_then(|number| album.photos.get(number));
        let button = ui.add_enabled_ui(to.is_some(), |ui| widgets::icon_button(ui, icon, name)).inner;
        if let Some(to) = to.filter(|_| button.clicked() || has_keys && ui.input(|input| input.key_pressed(key))) {
            cx.send(PhotoCommand::Step(key_of(to)));
        }
    }
    let photo = &album.photos[number];
    ui.label(widgets::strong(format!("{} of {}", number + 1, album.photos.len())));
    ui.label(widgets::shortened(&photo.name, 32));
    match photos.reviews.get(&key_of(photo)) {
        Some(by) => widgets::state(ui, icons::CHECK, &format!("Looked at by {}", by.join(", ")), cx.colours.good),
        None => widgets::state(ui, icons::PENDING, "Not looked at yet", cx.colours.muted),
    };
    widgets::to_the_right(ui, |ui| {
        let mut others = album.photos[number + 1..].iter().chain(&album.photos[..number]);
        if let Some(unseen) = others.find(|photo| !photos.reviews.contains_key(&key_of(photo)))
            && widgets::button(ui, icons::FAST, "Next unseen").clicked()
        {
            cx.send(PhotoCommand::Step(key_of(unseen)));
        }
    });
}

/// A cell for each photo, which is full once it has been looked at.
fn progress(ui: &mut Ui, cx: &mut Cx<'_>, photos: &Photos, album: &Album, number: usize) {
    let (count, colours) = (album.photos.len(), cx.colours);
    let is_seen = Vec::from_iter(album.photos.iter().map(|photo| photos.reviews.contains_key(&key_of(photo))));
    let counts = [is_seen.iter().filter(|it| **it).count(), album.photos.iter().filter(|it| it.held).count()];
    let [seen, here, all] = [counts[0], counts[1], count].map(|number| format::count(number as u64));
    ui.horizontal(|ui| {
        ui.label(widgets::muted(format!("{seen} of {all} looked at · {here} here in full")).small());
        let (bar, response) = ui.allocate_exact_size(vec2(ui.available_width(), 16.0), Sense::click_and_drag());
        let width = (bar.width() / count as f32).min(32.0);
        let cell = |number: usize| {
            let rect = Rect::from_min_size(bar.min + vec2(number as f32 * width, 0.0), vec2(width, bar.height()));
            rect.shrink2(vec2(if width > 4.0 { 1.0 } else { 0.0 }, 0.0))
        };
        for (number, (photo, is_seen)) in album.photos.iter().zip(is_seen).enumerate() {
            let (height, colour) = match (photo.held, photo.has_preview) {
                _ if is_seen => (16.0, colours.good),
                (true, _) => (10.0, colours.muted),
                (_, true) => (5.0, colours.muted),
                _ => (2.0, colours.line),
            };
            ui.painter().rect_filled(cell(number).with_min_y(bar.bottom() - height), 0, colour);
        }
        ui.painter().rect_stroke(cell(number).expand(1.0), 1, (1.5, colours.accent), egui::StrokeKind::Outside);
        let response = widgets::named(response, Role::Slider, "All photos of the flight");
        let picked = response.interact_pointer_pos().map(|at| (((at.x - bar.left()) / width) as usize).min(count - 1));
        if let Some(picked) = picked.filter(|picked| *picked != number) {
            cx.send(PhotoCommand::Step(key_of(&album.photos[picked])));
        }
    });
}

fn picture(ui: &mut Ui, cx: &mut Cx<'_>, photos: &mut Photos, photo: &Photo) {
    let (key, view) = (key_of(photo), ui.available_rect_before_wrap());
    let Photos { pictures, stage, find, fetch_fault, .. } = photos;
    ui.painter().rect_filled(view, 0, cx.colours.ground);
    let fault = pictures.get(&key, Quality::Fitted).and_then(|it| it.as_ref().err()).or(fetch_fault.as_ref());
    let Some((quality, picture)) = pictures.best(&key) else {
        return match fault {
            Some(why) => widgets::empty(ui, icons::WARNING, "This photo cannot be shown", why),
            None if photo.held => drop(ui.put(view, egui::Spinner::new().size(24.0))),
            None => widgets::empty(ui, icons::DOWNLOAD, "This photo is not here yet", "It is fetched next."),
        };
    };
    let response = ui.allocate_rect(view, Sense::click_and_drag());
    let (whole, painter) = (stage.steer(&response, picture.size), ui.painter_at(view));
    let is_enlarged = whole.width() * ui.pixels_per_point() > picture.size.x && picture.size.max_elem() >= SIDE as f32;
    if is_enlarged && !stage.wants_all_pixels {
        cx.send(PhotoCommand::WantAllPixels);
    }
    let sharp = pictures.get(&key, Quality::AllPixels).and_then(|it| it.as_ref().ok()).filter(|_| is_enlarged);
    let shown = sharp.unwrap_or(picture);
    stage::paint(&painter, shown, whole);
    let name = format!("Photo: {}, {} by {}", photo.name, shown.size.x, shown.size.y);
    let response = widgets::named(response, Role::Image, &name);
    let mut over = ui.new_child(egui::UiBuilder::new().id_salt("over").max_rect(view));
    over.set_clip_rect(view);
    cx.fill(Slot::OverPhoto { photo, whole }, &mut over);

    let (words, colour) = match (quality, fault) {
        (Quality::Preview, Some(why)) => (format!("Only its preview is here. {why}"), cx.colours.warning),
        (Quality::Preview, None) if photo.held => ("Preview · opening the picture".into(), cx.colours.warning),
        (Quality::Preview, None) => ("Preview · the picture is fetched next".into(), cx.colours.warning),
        _ if is_enlarged && sharp.is_none() => ("Sharpening".into(), cx.colours.warning),
        _ => ("Arrow keys step, the wheel zooms, and a click marks a find".into(), cx.colours.muted),
    };
    let plate = widgets::tag(&painter, view.left_bottom() + vec2(8.0, -8.0), Align2::LEFT_BOTTOM, &words, colour);
    widgets::caption(ui, plate, "state", &words);
    widgets::toolbar(ui, view, Align2::RIGHT_TOP, |ui| {
        for (icon, name, factor) in
            [(icons::FIT, "Fit the photo", 0.0), (icons::PLUS, "Zoom in", 2.0), (icons::MINUS, "Zoom out", 0.5)]
        {
            if widgets::icon_button(ui, icon, name).clicked() {
                stage.zoom_by(factor);
            }
        }
    });

    if quality > Quality::Preview {
        let now = ui.input(|input| input.time);
        match now - *stage.shown_since.get_or_insert(now) {
            LOOK_SECS.. => {
                stage.shown_since = Some(f64::INFINITY);
                cx.send(PhotoCommand::LookedAt(key.clone()));
            }
            secs @ 0.0.. => ui.ctx().request_repaint_after(Duration::from_secs_f64(LOOK_SECS - secs)),
            _ => {}
        }
    }
    if let Some(at) = response.interact_pointer_pos().filter(|at| response.clicked() && whole.contains(*at)) {
        let spot = (at - whole.min) / whole.size();
        cx.send(FindCommand::Pick(key, [spot.x, spot.y].map(f64::from)));
    }
    if let Some(pending) = find {
        finds::show(ui, cx, pending, view, whole);
    }
}
