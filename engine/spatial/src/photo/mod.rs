//! Photographs: where a JPEG was taken, the ground that it shows, and its pixels.

mod ground;
mod heading;
mod locate;
mod preview;
mod tags;
mod time;

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageReader, Limits};
use serde::{Deserialize, Serialize};

pub use self::{
    ground::{Camera, Cast},
    heading::Heading,
    locate::{Basis, Located},
    preview::preview,
};
use crate::{Bounds, LonLat, Region, capture::Capture};

/// Room for 170 million pixels.
const MAX_DECODED_BYTES: u64 = 512 << 20;
/// Half the side of the square that stands for a camera's position.
const MARK_M: f64 = 0.5;

#[derive(Debug, thiserror::Error)]
pub enum PhotoError {
    #[error("the file is empty")]
    Empty,
    #[error("it is not a JPEG file")]
    NotJpeg,
    #[error("the file is truncated; copy it again")]
    Truncated,
    #[error("its picture cannot be read: {0}")]
    Unreadable(String),
    #[error("it has no GPS position in its EXIF tags; use the camera's own file, since sharing often strips them")]
    NoPosition,
    #[error("its GPS position does not say which hemisphere it is in, so it could be in any of four places")]
    NoHemisphere,
    #[error("its camera marked its GPS position as not valid")]
    NoFix,
}

/// All that a photo's tags tell.
pub struct Tagged {
    pub shot: Shot,
    pub captured: Option<Capture>,
    /// If its height, its angles and its lens are all known.
    pub camera: Option<Camera>,
}

/// Where and how a photo was taken.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shot {
    /// The camera's position.
    pub place: LonLat,
    /// As the camera's GPS gives it.
    pub altitude_m: Option<f64>,
    /// Where the camera faced, clockwise from north. Looking straight down, that is the top of the picture.
    pub heading_deg: Option<f64>,
    /// Level ground at the upright picture's top left corner, and clockwise from there.
    pub footprint: Option<[LonLat; 4]>,
    /// By the camera's clock, as `2016-06-23T16:32:43`.
    pub taken_at: Option<String>,
}

impl Shot {
    /// One from a peer must pass this before it is used.
    pub fn is_sound(&self) -> bool {
        self.footprint.into_iter().flatten().chain([self.place]).all(LonLat::is_on_earth)
            && self.altitude_m.into_iter().chain(self.heading_deg).all(f64::is_finite)
    }

    /// The ground that it shows, if that is known.
    pub fn ground(&self) -> Option<Region> {
        Region::from_outline(&self.footprint?).ok()
    }

    /// The footprint and the camera's position: a search of either finds the photo.
    pub fn region(&self) -> Region {
        self.region_with(self.ground())
    }

    /// The same for other ground than its level footprint.
    pub fn region_with(&self, ground: Option<Region>) -> Region {
        let LonLat { lon, lat } = self.place;
        let mark = Region::from_bounds(Bounds::from([lon, lat, lon, lat]).widened(MARK_M));
        match (ground, mark.unwrap_or_default()) {
            (Some(ground), _) if ground.contains(self.place) => ground,
            (Some(ground), mark) => Region::union([&ground, &mark]),
            (_, mark) => mark,
        }
    }
}

/// A picture, the right way up.
#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    pub width: u32,
    pub height: u32,
    /// Three bytes for each pixel, row by row from the top.
    pub rgb: Vec<u8>,
}

impl Pixels {
    /// Shrinks the picture until no side is longer than `longest_side`.
    pub fn decode(bytes: &[u8], longest_side: u32) -> Result<Self, PhotoError> {
        let decode = || {
            let (mut decoder, mut limits) = (decoder(bytes)?, Limits::default());
            limits.max_alloc = Some(MAX_DECODED_BYTES);
            limits.reserve(decoder.total_bytes())?;
            let (orientation, side) = (decoder.orientation()?, longest_side.max(1));
            let mut picture = DynamicImage::from_decoder(decoder)?;
            if picture.width().max(picture.height()) > side {
                picture = picture.thumbnail(side, side);
            }
            picture.apply_orientation(orientation);
            Ok::<_, image::ImageError>(picture.into_rgb8())
        };
        let picture = crate::guarded(decode).map_err(PhotoError::Unreadable)?;
        Ok(Self { width: picture.width(), height: picture.height(), rgb: picture.into_raw() })
    }
}

fn decoder(bytes: &[u8]) -> image::ImageResult<impl ImageDecoder> {
    ImageReader::new(Cursor::new(bytes)).with_guessed_format()?.into_decoder()
}
