//! Making the map's tiles of the ground.

use anyhow::{Context, Result};
use eframe::egui::{Color32, ColorImage, vec2};
use muster_agent::Agent;
use muster_spatial::raster::{Sheet, Terrain};
use tokio::task::block_in_place;

use crate::station::{
    context::{MapTile, ShownGround, ground},
    ui::{
        mercator::{self, TileId},
        names::{MapName, NameKind},
        theme::Look,
    },
};

/// Shading is soft, and needs fewer pixels than lines do.
const SHADING_PIXELS: usize = 192;
/// On a slope of one in four, contour lines are at least this many times four points apart.
const CONTOUR_POINTS: f64 = 2.0;

#[derive(Clone, PartialEq)]
pub(super) struct Style {
    pub(super) ground: ShownGround,
    pub(super) look: Look,
}

fn picture(sheet: &Sheet, pixels: Vec<Color32>) -> Option<ColorImage> {
    Some(ColorImage::new([sheet.lons.len(), sheet.lats.len()], pixels))
}

async fn terrain(agent: &Agent, sheet: &Sheet, style: &Style) -> Result<Option<Terrain>> {
    let terrain = agent.terrain_of(&style.ground.on(sheet, &style.ground.held.relief), &ground::area(sheet)).await;
    Ok(Some(terrain.context("The terrain cannot be drawn")?).filter(|terrain| !terrain.layers().is_empty()))
}

pub(super) async fn orthophotos(agent: Agent, id: TileId, style: Style) -> Result<MapTile> {
    let sheet = mercator::sheet(id, style.look.tile_pixels);
    let pixels = style.ground.picture(&agent, &sheet).await.context("An orthophoto cannot be drawn")?;
    Ok(MapTile { picture: pixels.and_then(|pixels| picture(&sheet, pixels)), ..MapTile::default() })
}

pub(super) async fn shading(agent: Agent, id: TileId, style: Style) -> Result<MapTile> {
    let (sheet, colours) = (mercator::sheet(id, SHADING_PIXELS), style.look.colours());
    let Some(terrain) = terrain(&agent, &sheet, &style).await? else { return Ok(MapTile::default()) };
    let shade = |light: Option<f32>| match light.unwrap_or(0.0) {
        light @ 0.0.. => colours.sunlight.gamma_multiply((1.7 * light).min(1.0)),
        light => colours.shadow.gamma_multiply(-light),
    };
    let pixels = block_in_place(|| sheet.lights(&terrain).into_iter().map(shade).collect());
    Ok(MapTile { picture: picture(&sheet, pixels), ..MapTile::default() })
}

pub(super) async fn contours(agent: Agent, id: TileId, style: Style) -> Result<MapTile> {
    let (sheet, colour) = (mercator::sheet(id, style.look.tile_pixels), style.look.colours().contour);
    let Some(terrain) = terrain(&agent, &sheet, &style).await? else { return Ok(MapTile::default()) };
    // By the zoom level alone, so that lines go on from tile to tile. This is a point's length at 45 degrees of latitude.
    let point_m = 28_300_000.0 / mercator::tiles_across(id.zoom) / mercator::TILE_POINTS;
    let contours = block_in_place(|| sheet.contours(&terrain, CONTOUR_POINTS * point_m));
    let shades: [Color32; 256] = std::array::from_fn(|strength| colour.gamma_multiply_u8(strength as u8));
    let name = contours.label.map(|label| MapName {
        text: format!("{:.0} m", label.height_m + 0.0),
        place: label.place,
        kind: NameKind::Contour,
        rank: 0,
        along: Some(vec2(label.along[0] as f32, -label.along[1] as f32)),
    });
    let pixels = contours.strengths.into_iter().map(|strength| shades[usize::from(strength)]).collect();
    Ok(MapTile { picture: picture(&sheet, pixels), names: Vec::from_iter(name), is_opaque: false })
}
