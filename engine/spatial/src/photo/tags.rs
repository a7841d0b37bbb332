//! Reading a shot from a JPEG's EXIF tags, and from the XMP that DJI's drones add.

use exif::{Exif, In, Tag, Value};
use image::ImageDecoder;

use super::{PhotoError, Shot, decoder, ground::Camera};
use crate::LonLat;

const START: [u8; 2] = [0xff, 0xd8];
const END: [u8; 2] = [0xff, 0xd9];
const START_OF_SCAN: u8 = 0xda;

impl Shot {
    pub fn read(jpeg: &[u8]) -> Result<Self, PhotoError> {
        check_whole(jpeg)?;
        let head = || {
            let mut decoder = decoder(jpeg)?;
            Ok::<_, image::ImageError>((decoder.dimensions(), decoder.exif_metadata()?, decoder.xmp_metadata()?))
        };
        let ((width, height), exif, xmp) = crate::guarded(head).map_err(PhotoError::Unreadable)?;
        let tags = exif.and_then(Tags::read).ok_or(PhotoError::NoPosition)?;
        let place = tags.place().ok_or(PhotoError::NoPosition)?;
        let xmp = String::from_utf8_lossy(xmp.as_deref().unwrap_or_default());
        let yaw_deg = dji(&xmp, "GimbalYawDegree");
        let camera = || {
            let is_turned = tags.whole_number(Tag::Orientation).is_some_and(|turn| (5..=8).contains(&turn));
            let zoom = tags.number(Tag::DigitalZoomRatio, 0).unwrap_or(1.0).max(1.0);
            Some(Camera {
                height_m: dji(&xmp, "RelativeAltitude")?,
                yaw_deg: yaw_deg?,
                pitch_deg: dji(&xmp, "GimbalPitchDegree")?,
                roll_deg: dji(&xmp, "GimbalRollDegree").unwrap_or(0.0),
                focal_35_mm: f64::from(tags.whole_number(Tag::FocalLengthIn35mmFilm)?) * zoom,
                pixels: if is_turned { [height, width] } else { [width, height] }.map(f64::from),
            })
        };
        let sign = if tags.whole_number(Tag::GPSAltitudeRef) == Some(1) { -1.0 } else { 1.0 };
        Ok(Self {
            place,
            altitude_m: tags.number(Tag::GPSAltitude, 0).map(|metres| sign * metres),
            heading_deg: yaw_deg.or(tags.number(Tag::GPSImgDirection, 0)).map(|degrees| degrees.rem_euclid(360.0)),
            footprint: camera().and_then(|camera| camera.footprint(place)),
            taken_at: tags.taken_at(),
        })
    }
}

/// The decoder paints what is missing grey, so a cut is looked for here. The segments hold thumbnails, with ends of their own.
fn check_whole(jpeg: &[u8]) -> Result<(), PhotoError> {
    let mut rest =
        jpeg.strip_prefix(&START).ok_or(if jpeg.is_empty() { PhotoError::Empty } else { PhotoError::NotJpeg })?;
    while let [0xff, marker, high, low, ..] = *rest
        && marker != START_OF_SCAN
    {
        let length = if marker == 0xff { 1 } else { 2 + usize::from(u16::from_be_bytes([high, low])) };
        rest = rest.get(length..).unwrap_or_default();
    }
    rest.windows(2).rev().any(|pair| pair == END).then_some(()).ok_or(PhotoError::Truncated)
}

/// One of DJI's numbers, which XMP may hold as an attribute or as an element.
fn dji(xmp: &str, name: &str) -> Option<f64> {
    let (_, after) = xmp.split_once(&format!("drone-dji:{name}"))?;
    let value = after.trim_start_matches(['=', '"', '\'', '>', ' ']).split(['"', '\'', '<']).next()?;
    value.trim().parse().ok().filter(|value: &f64| value.is_finite())
}

struct Tags(Exif);

impl Tags {
    /// A damaged maker's note does not hide the position.
    fn read(bytes: Vec<u8>) -> Option<Self> {
        let read = || exif::Reader::new().continue_on_error(true).read_raw(bytes);
        crate::guarded(|| read().or_else(|error| error.distill_partial_result(drop))).ok().map(Self)
    }

    fn value(&self, tag: Tag) -> Option<&Value> {
        self.0.get_field(tag, In::PRIMARY).map(|field| &field.value)
    }

    fn whole_number(&self, tag: Tag) -> Option<u32> {
        self.value(tag)?.get_uint(0)
    }

    fn number(&self, tag: Tag, at: usize) -> Option<f64> {
        let number = match self.value(tag)? {
            Value::Rational(parts) => parts.get(at)?.to_f64(),
            Value::SRational(parts) => parts.get(at)?.to_f64(),
            _ => return None,
        };
        number.is_finite().then_some(number)
    }

    fn text(&self, tag: Tag) -> Option<&[u8]> {
        if let Value::Ascii(texts) = self.value(tag)? { texts.first().map(Vec::as_slice) } else { None }
    }

    fn place(&self) -> Option<LonLat> {
        let degrees = |tag, side, negative: &[u8]| {
            let [minutes, seconds] = [1, 2].map(|at| self.number(tag, at).unwrap_or(0.0).abs());
            let whole = self.number(tag, 0)?;
            let is_negative =
                whole < 0.0 || self.text(side).is_some_and(|side| side.to_ascii_uppercase().starts_with(negative));
            Some((whole.abs() + minutes / 60.0 + seconds / 3600.0) * if is_negative { -1.0 } else { 1.0 })
        };
        let lon = degrees(Tag::GPSLongitude, Tag::GPSLongitudeRef, b"W")?;
        let lat = degrees(Tag::GPSLatitude, Tag::GPSLatitudeRef, b"S")?;
        // A camera with no fix writes zeros.
        Some(LonLat { lon, lat }).filter(|place| place.is_on_earth() && *place != LonLat::default())
    }

    fn taken_at(&self) -> Option<String> {
        let time = exif::DateTime::from_ascii(self.text(Tag::DateTimeOriginal)?).ok().filter(|time| time.year > 0)?;
        Some(time.to_string().replace(' ', "T"))
    }
}
