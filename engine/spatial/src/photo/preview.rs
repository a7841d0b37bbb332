//! The small picture that travels ahead of a photo.

use image::{RgbImage, imageops};
use jpeg_encoder::{ColorType, Encoder};

use super::Pixels;

/// The longest side is the first of these with which the preview is small enough.
const SIDES: [u32; 6] = [640, 480, 320, 240, 160, 96];
const QUALITY: u8 = 60;
/// So all of a flight's previews, with its manifest, are under 2% of its bytes.
const MOST_SHARE: f64 = 0.015;
/// A JPEG's tables alone take most of this.
const LEAST_BYTES: usize = 1000;

/// A JPEG, the right way up. `None` if the photo is itself small, or cannot be decoded.
pub fn preview(photo: &[u8]) -> Option<Vec<u8>> {
    let most_bytes = Some((photo.len() as f64 * MOST_SHARE) as usize).filter(|bytes| *bytes >= LEAST_BYTES)?;
    let Pixels { width, height, rgb } = Pixels::decode(photo, SIDES[0]).ok()?;
    let (largest, longest) = (RgbImage::from_raw(width, height, rgb)?, width.max(height));
    let encode = |side: u32| {
        let [width, height] = [width, height].map(|own| (own * side.min(longest) / longest).max(1));
        let (picture, mut bytes) = (imageops::thumbnail(&largest, width, height), Vec::new());
        // With optimised tables it would write a scan for each colour, which the decoder misreads.
        let encoder = Encoder::new(&mut bytes, QUALITY);
        encoder.encode(&picture, width as u16, height as u16, ColorType::Rgb).ok().map(|()| bytes)
    };
    SIDES.into_iter().filter_map(encode).find(|bytes| bytes.len() <= most_bytes)
}
