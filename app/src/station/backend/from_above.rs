//! The clouds seen from straight above, as one picture for the part of the map that is in view.

use std::{collections::HashSet, sync::Arc, time::Duration};

use eframe::egui::{Color32, ColorImage, TextureOptions};
use muster_agent::Agent;
use muster_spatial::{Bounds, LonLat};
use tokio::sync::watch;

use super::{
    Event, Post,
    clouds::{self, Stocked},
};
use crate::station::{
    catalogue::Catalogue,
    scene::{Extent, Patch, Stock},
};

const MAX_SIDE_PIXELS: f64 = 2048.0;
const MAX_POINTS: usize = 3_000_000;
/// Between two pictures, so that panning and arriving clouds leave time for other work.
const REST: Duration = Duration::from_millis(300);

/// What the map wants a picture of.
#[derive(Clone, PartialEq)]
pub(in crate::station) struct Outlook {
    pub(in crate::station) bounds: Bounds,
    pub(in crate::station) metres_per_pixel: f64,
    pub(in crate::station) hidden: HashSet<String>,
}

#[derive(Clone, Copy)]
struct Pixel {
    colour: Color32,
    /// A point that falls in the pixel beats one that was only spread over it; then the highest wins.
    rank: (bool, f32),
}

struct Picture {
    extent: Extent,
    metres_per_pixel: [f64; 2],
    size: [usize; 2],
    pixels: Vec<Pixel>,
}

impl Picture {
    fn new(extent: Extent, pixel_m: f64) -> Self {
        let metres = [0, 1].map(|axis| (extent.high[axis] - extent.low[axis]).max(0.01));
        let size = metres.map(|metres| (metres / pixel_m).ceil().clamp(1.0, MAX_SIDE_PIXELS) as usize);
        Self {
            extent,
            metres_per_pixel: [0, 1].map(|axis| metres[axis] / size[axis] as f64),
            size,
            pixels: vec![Pixel { colour: Color32::TRANSPARENT, rank: (false, f32::MIN) }; size[0] * size[1]],
        }
    }

    /// Points are spread over their spacing, so that the picture is whole while only coarse patches are here.
    fn add(&mut self, patch: &Patch, spacing_m: f64) {
        let spread = (spacing_m / self.metres_per_pixel[0] / 2.0).ceil().clamp(0.0, 4.0) as usize;
        for ([east, north, height], [red, green, blue]) in patch.points() {
            let place = [east - self.extent.low.x, self.extent.high.y - north];
            let [x, y] = [0, 1].map(|axis| (place[axis] / self.metres_per_pixel[axis]) as usize);
            if place[0] < 0.0 || place[1] < 0.0 || x >= self.size[0] || y >= self.size[1] {
                continue;
            }
            let around = |at: usize, axis: usize| at.saturating_sub(spread)..(at + spread + 1).min(self.size[axis]);
            for row in around(y, 1) {
                for column in around(x, 0) {
                    let (pixel, rank) =
                        (&mut self.pixels[row * self.size[0] + column], ((column, row) == (x, y), height as f32));
                    if rank > pixel.rank {
                        *pixel = Pixel { colour: Color32::from_rgb(red, green, blue), rank };
                    }
                }
            }
        }
    }
}

async fn picture(agent: &Agent, stock: &Stock, outlook: &Outlook, post: &Post) -> Option<(Bounds, ColorImage)> {
    let shown = stock.clouds.iter().filter(|cloud| !outlook.hidden.contains(&cloud.dataset));
    let bounds = |Extent { low, high }| Bounds::around([low, high].map(|at| stock.frame.lon_lat_from([at.x, at.y])));
    let seen = Vec::from_iter(shown.filter(|cloud| bounds(cloud.extent).is_some_and(|own| own.meets(&outlook.bounds))));
    let mut extent = seen.iter().map(|cloud| cloud.extent).reduce(Extent::union)?;
    // A view of half the world has no place in a flat frame, and needs no cutting.
    if outlook.metres_per_pixel < 500.0 {
        let view = Extent::of(&stock.frame, outlook.bounds, [0.0; 2]);
        (extent.low, extent.high) = (extent.low.zip(view.low, f64::max), extent.high.zip(view.high, f64::min));
    }
    let finest = seen.iter().map(|cloud| cloud.spacing_m).fold(f64::INFINITY, f64::min);
    let pixel_m = outlook.metres_per_pixel.max(1.2 * finest);
    let all = seen.iter().flat_map(|cloud| cloud.outlines.iter().map(move |outline| (cloud, outline)));
    let mut wanted = Vec::from_iter(
        all.filter(|(_, it)| (it.level == 0 || it.spacing_m * 2.0 > pixel_m) && it.extent.meets(&extent)),
    );
    wanted.sort_by_key(|(_, outline)| outline.level);

    let (mut picture, mut points) = (Picture::new(extent, pixel_m), 0);
    for (cloud, outline) in wanted {
        let patch = clouds::patch(agent, stock, cloud, outline.key, post).await?;
        tokio::task::block_in_place(|| picture.add(&patch, outline.spacing_m.min(3.0 * cloud.spacing_m.max(pixel_m))));
        points += outline.points;
        if points > MAX_POINTS {
            break;
        }
    }
    Some((bounds(extent)?, ColorImage::new(picture.size, picture.pixels.iter().map(|pixel| pixel.colour).collect())))
}

/// When the map shows only clouds that are out of the stock's reach, `focus` is moved to them.
pub(super) async fn keep_drawn(
    agent: Agent,
    (mut stock, catalogue): (Stocked, watch::Receiver<Arc<Catalogue>>),
    mut outlook: watch::Receiver<Option<Outlook>>,
    focus: watch::Sender<Option<LonLat>>,
    post: Post,
) -> anyhow::Result<()> {
    loop {
        let moved = tokio::select! {
            changed = outlook.changed() => changed.map(|()| true)?,
            changed = stock.changed() => changed.map(|()| false)?,
        };
        let wanted = outlook.borrow_and_update().clone().zip(stock.borrow_and_update().clone());
        let Some((outlook, stock)) = wanted else { continue };
        let known = catalogue.borrow().clone();
        let in_view = || clouds::here(&known).map(|(_, middle)| middle).filter(|at| outlook.bounds.contains(*at));
        if moved
            && !in_view().any(|middle| clouds::is_near(&stock.frame, middle))
            && let Some(middle) = in_view().next()
        {
            focus.send_replace(Some(middle));
        }
        let drawn = picture(&agent, &stock, &outlook, &post).await;
        let load = |(bounds, image)| (bounds, post.ctx.load_texture("from above", image, TextureOptions::LINEAR));
        post.send(Event::FromAbove(drawn.map(load)));
        tokio::time::sleep(REST).await;
    }
}
