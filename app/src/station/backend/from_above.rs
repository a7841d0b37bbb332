//! A cloud seen from straight above, as a picture for the map.

use eframe::egui::{Color32, ColorImage};
use muster_spatial::{Bounds, LocalFrame};

use crate::station::scene::Patch;

const MAX_SIDE_PIXELS: f64 = 768.0;

#[derive(Clone, Copy)]
struct Pixel {
    colour: Color32,
    /// A point that falls in the pixel beats one that was only spread over it; then the highest wins.
    rank: (bool, f32),
}

pub(super) struct Picture {
    bounds: Bounds,
    north_west: [f64; 2],
    metres_per_pixel: [f64; 2],
    size: [usize; 2],
    pixels: Vec<Pixel>,
}

impl Picture {
    pub(super) fn new(frame: &LocalFrame, bounds: Bounds, points: u64) -> Self {
        let [south_west, _, north_east, _] = bounds.corners().map(|corner| frame.local_from(corner));
        let extent = [0, 1].map(|axis| (north_east[axis] - south_west[axis]).max(0.01));
        let pixel = (extent[0].max(extent[1]) / MAX_SIDE_PIXELS)
            .max((2.0 * extent[0] * extent[1] / points.max(1) as f64).sqrt());
        let size = extent.map(|metres| (metres / pixel).ceil().max(1.0) as usize);
        Self {
            bounds,
            north_west: [south_west[0], north_east[1]],
            metres_per_pixel: [0, 1].map(|axis| extent[axis] / size[axis] as f64),
            size,
            pixels: vec![Pixel { colour: Color32::TRANSPARENT, rank: (false, f32::MIN) }; size[0] * size[1]],
        }
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub(super) fn add(&mut self, patch: &Patch) {
        // A coarse patch's points are spread out, so that the picture is whole from the start.
        let spread = (f64::from(patch.spacing_m) / self.metres_per_pixel[0] / 2.0).ceil().clamp(0.0, 4.0) as usize;
        for ([east, north, height], [red, green, blue]) in patch.points() {
            let place = [east - self.north_west[0], self.north_west[1] - north];
            let [x, y] =
                [0, 1].map(|axis| ((place[axis] / self.metres_per_pixel[axis]) as usize).min(self.size[axis] - 1));
            let around = |at: usize, axis: usize| at.saturating_sub(spread)..=(at + spread).min(self.size[axis] - 1);
            for (column, row) in around(y, 1).flat_map(|row| around(x, 0).map(move |column| (column, row))) {
                let (pixel, rank) =
                    (&mut self.pixels[row * self.size[0] + column], ((column, row) == (x, y), height as f32));
                if rank > pixel.rank {
                    *pixel = Pixel { colour: Color32::from_rgb(red, green, blue), rank };
                }
            }
        }
    }

    pub(super) fn image(&self) -> ColorImage {
        ColorImage::new(self.size, self.pixels.iter().map(|pixel| pixel.colour).collect())
    }
}
