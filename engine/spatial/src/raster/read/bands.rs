//! What a TIFF image's bands mean: colours or heights, and where there is no data.

use std::{
    ops::RangeInclusive,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use tiff::tags::Tag;

use super::{
    chunks::{Image, Number, YCBCR},
    compression::not_read,
    tags::Tags,
};
use crate::{
    cloud::CloudError,
    raster::{Cell, Colour},
    text::counted,
};

const WHITE_IS_ZERO: u64 = 0;
const GREY: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
/// From the deepest sea to above the highest peak.
const HEIGHTS_M: RangeInclusive<f64> = -11_000.0..=9_000.0;
/// What files use for a gap without saying so.
const USUAL_GAPS: [f64; 4] = [-9999.0, -10_000.0, -32_767.0, -32_768.0];

pub(super) struct Bands<'a> {
    image: &'a Image,
    photometric: u64,
    /// 1 or 3. They come first.
    main: usize,
    alpha: Option<usize>,
    /// Up to this alpha, a pixel is a gap. JPEG blurs the edge of one.
    clear: u8,
    no_data: Option<f64>,
    /// All reds, then all greens, then all blues.
    palette: Vec<u64>,
}

impl<'a> Bands<'a> {
    pub(super) fn new(image: &'a Image, tags: &Tags, has_mask: bool) -> Result<Self, CloudError> {
        let photometric = tags.integer(Tag::PhotometricInterpretation).unwrap_or(GREY);
        let extras = tags.integers(Tag::ExtraSamples);
        let first_extra = image.bands.saturating_sub(extras.len());
        let alpha = extras.iter().position(|meaning| matches!(meaning, 1 | 2)).map(|extra| first_extra + extra);
        // Some programs write RGBA and do not say what the fourth band is.
        let alpha = alpha.or((photometric == RGB && image.bands == 4 && extras.is_empty()).then_some(3));
        let alpha = alpha.filter(|band| (1..image.bands).contains(band));
        let main = match photometric {
            RGB | YCBCR if image.bands >= 3 => 3,
            // GDAL calls 16-bit colour grey with extra bands, unless it is told otherwise.
            GREY if alpha.unwrap_or(image.bands) >= 3 => 3,
            WHITE_IS_ZERO | GREY | PALETTE => 1,
            5 => return Err(not_read("a colour model (CMYK)")),
            other => return Err(not_read(&format!("a colour model (number {other})"))),
        };
        let no_data = tags.text(Tag::GdalNodata).and_then(|text| text.trim().replace(',', ".").parse::<f64>().ok());
        let no_data = match (image.number, image.bits) {
            (Number::Float, 32) => no_data.map(|value| f64::from(value as f32)),
            // Black in a shadow is data, where something else tells the gaps.
            _ if main == 3 && (has_mask || alpha.is_some()) => None,
            _ => no_data,
        };
        Ok(Self {
            image,
            photometric,
            main,
            alpha,
            clear: if image.is_jpeg() { 127 } else { 0 },
            no_data,
            palette: tags.integers(Tag::ColorMap),
        })
    }

    /// A single band of bytes is a grey picture, unless something `says_heights`.
    pub(super) fn are_heights(&self, says_heights: bool) -> bool {
        let is_bytes = self.image.bits <= 8 && self.image.number == Number::Unsigned;
        self.main == 1 && self.photometric != PALETTE && (says_heights || !is_bytes)
    }

    pub(super) fn left_out(&self) -> Option<String> {
        let others = self.image.bands - self.main - usize::from(self.alpha.is_some());
        let kept =
            if self.main == 3 { "the first three are read, as red, green and blue" } else { "the first is read" };
        (others > 0).then(|| format!("left out: {}; {kept}", counted(others, "band")))
    }

    fn pixel_bytes(&self) -> usize {
        self.image.bands * self.image.sample_bytes()
    }

    #[inline]
    fn sample(&self, pixel: &[u8], band: usize) -> f64 {
        let size = self.image.sample_bytes();
        match (self.image.number, &pixel[band * size..][..size]) {
            (Number::Unsigned, &[a]) => a.into(),
            (Number::Unsigned, &[a, b]) => u16::from_le_bytes([a, b]).into(),
            (Number::Unsigned, &[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]).into(),
            (Number::Signed, &[a]) => (a as i8).into(),
            (Number::Signed, &[a, b]) => i16::from_le_bytes([a, b]).into(),
            (Number::Signed, &[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]).into(),
            (Number::Float, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            (_, bytes) => bytes.try_into().map_or(f64::NAN, f64::from_le_bytes),
        }
    }

    #[inline]
    fn has_data(&self, pixel: &[u8]) -> bool {
        self.alpha.is_none_or(|band| self.sample(pixel, band) > self.clear.into())
            && self.no_data.is_none_or(|gap| (0..self.main).any(|band| self.sample(pixel, band) != gap))
    }

    /// The value that stands for white. A camera of 10, 12 or 14 bits leaves the upper bits of 16 empty.
    pub(super) fn white(&self) -> Result<f64, CloudError> {
        if self.image.number == Number::Float || self.image.bits > 16 {
            return Err(not_read(&format!("colours in {} bits a band, an encoding", self.image.bits)));
        }
        if self.image.bits <= 8 {
            return Ok(f64::from((1 << self.image.bits) - 1));
        }
        let mut brightest = 0.0;
        for row in 0..self.image.counts()[1] {
            let highest = AtomicU64::new(0);
            self.image.blocks(row..row + 1, |bytes| {
                let pixels = bytes.chunks(self.pixel_bytes()).filter(|pixel| self.has_data(pixel));
                let samples = pixels.flat_map(|pixel| (0..self.main).map(|band| self.sample(pixel, band) as u64));
                highest.fetch_max(samples.max().unwrap_or(0), Relaxed);
                Vec::<()>::new()
            })?;
            brightest = f64::max(brightest, highest.into_inner() as f64);
            if brightest > 16_383.0 {
                break;
            }
        }
        Ok([255.0, 1023.0, 4095.0, 16_383.0].into_iter().find(|white| brightest <= *white).unwrap_or(65_535.0))
    }

    pub(super) fn colours(&self, bytes: &[u8], white: f64) -> Vec<Colour> {
        let is_plain = self.main == 3 && self.image.bits == 8 && self.no_data.is_none();
        match (self.image.bands, self.alpha) {
            (3, None) if is_plain => {
                bytes.as_chunks().0.iter().map(|&[red, green, blue]| [red, green, blue, 255]).collect()
            }
            (4, Some(3)) if is_plain => {
                let colour = |&[red, green, blue, alpha]: &Colour| {
                    if alpha > self.clear { [red, green, blue, 255] } else { Colour::UNKNOWN }
                };
                bytes.as_chunks().0.iter().map(colour).collect()
            }
            _ => bytes.chunks(self.pixel_bytes()).map(|pixel| self.colour(pixel, white)).collect(),
        }
    }

    fn colour(&self, pixel: &[u8], white: f64) -> Colour {
        if !self.has_data(pixel) {
            return Colour::UNKNOWN;
        }
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let value = self.sample(pixel, channel.min(self.main - 1));
            match self.photometric {
                PALETTE => self
                    .palette
                    .get(channel * self.palette.len() / 3 + value as usize)
                    .map_or(0, |wide| (wide >> 8) as u8),
                WHITE_IS_ZERO => (255.5 - 255.0 * value / white) as u8,
                _ => (255.0 * value / white + 0.5) as u8,
            }
        });
        [red, green, blue, 255]
    }

    /// `to_metres` is a scale and an offset.
    pub(super) fn heights(&self, bytes: &[u8], to_metres: [f64; 2], odd: &OddHeights) -> Vec<f32> {
        let (mut gaps, mut too_high) = (0, 0);
        let height = |pixel: &[u8]| {
            let value = self.sample(pixel, 0);
            let metres = value * to_metres[0] + to_metres[1];
            if !self.has_data(pixel) || value.is_nan() {
                return f32::UNKNOWN;
            }
            if HEIGHTS_M.contains(&metres) && !USUAL_GAPS.contains(&value) {
                return metres as f32;
            }
            // The largest numbers of a type stand for gaps too.
            let is_gap = metres < 0.0 || value == 32_767.0 || value >= 65_535.0;
            *if is_gap { &mut gaps } else { &mut too_high } += 1;
            f32::UNKNOWN
        };
        let heights = bytes.chunks(self.pixel_bytes()).map(height).collect();
        odd.gaps.fetch_add(gaps, Relaxed);
        odd.too_high.fetch_add(too_high, Relaxed);
        heights
    }
}

/// Counts the cells whose number is no height on Earth, although the file does not call it a gap.
#[derive(Default)]
pub(super) struct OddHeights {
    pub(super) gaps: AtomicU64,
    pub(super) too_high: AtomicU64,
}
