//! Where the photos that are here were taken, and the selected one laid on the ground.

use std::collections::HashSet;

use eframe::egui::{Color32, Mesh, Pos2, Shape, Stroke, Vec2, epaint::Vertex, pos2};
use muster_agent::Photo;

use super::{Photos, key_of};
use crate::station::{
    context::{Cx, Shared},
    ui::canvas::Canvas,
};

/// Dots are no closer than this, and a click this near one is on it.
const DOT_POINTS: f32 = 8.0;

fn shown<'a>(canvas: &Canvas<'_>, shared: &Shared, photos: &'a Photos) -> Vec<(&'a Photo, Pos2)> {
    let view = canvas.bounds();
    let albums =
        photos.albums.iter().filter(|it| shared.dataset(&it.dataset).is_some_and(|it| shared.is_on_map(&it.dataset)));
    let seen = albums.flat_map(|album| &album.photos).filter(move |photo| view.contains(photo.shot.place));
    seen.map(|photo| (photo, canvas.at(photo.shot.place))).collect()
}

pub(super) fn draw(canvas: &Canvas<'_>, cx: &Cx<'_>, photos: &Photos) {
    let selected = photos.selected(cx.shared);
    let colours = cx.colours;
    let mut taken = HashSet::new();
    if let Some(corners) = selected.and_then(|photo| photo.shot.footprint).map(|it| it.map(|corner| canvas.at(corner)))
    {
        if let Some((_, texture)) = selected.and_then(|photo| photos.pictures.best(&key_of(photo))?.1.tiles.first()) {
            let mut mesh = Mesh::with_texture(texture.id());
            let uvs = [pos2(0.0, 0.0), pos2(1.0, 0.0), pos2(1.0, 1.0), pos2(0.0, 1.0)];
            mesh.vertices.extend(corners.into_iter().zip(uvs).map(|(pos, uv)| Vertex {
                pos,
                uv,
                color: Color32::WHITE,
            }));
            mesh.indices.extend([0, 1, 2, 0, 2, 3]);
            canvas.painter.add(mesh);
        }
        canvas.painter.add(Shape::closed_line(corners.into(), Stroke::new(1.5, colours.accent)));
    }
    for (photo, at) in shown(canvas, cx.shared, photos) {
        let chosen = selected.is_some_and(|own| std::ptr::eq(own, photo));
        if taken.insert([at.x, at.y].map(|side| (side / DOT_POINTS) as i32)) || chosen {
            let (radius, colour) = match chosen {
                true => (5.5, colours.accent),
                false if photos.reviews.contains_key(&key_of(photo)) => (2.5, colours.good),
                false => (3.5, colours.text),
            };
            if let Some(degrees) = photo.shot.heading_deg {
                let ahead = Vec2::angled((degrees as f32 - 90.0).to_radians()) * (radius + 5.0);
                canvas.painter.line_segment([at, at + ahead], (1.5, colour));
            }
            canvas.painter.circle(at, radius, colour, (1.0, colours.panel));
        }
    }
}

pub(super) fn nearest<'a>(canvas: &Canvas<'_>, shared: &Shared, photos: &'a Photos, click: Pos2) -> Option<&'a Photo> {
    let near = shown(canvas, shared, photos)
        .into_iter()
        .map(|(photo, at)| (at.distance(click), photo))
        .filter(|(miss, _)| *miss < DOT_POINTS);
    near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, photo)| photo)
}
