//! Reading a shot from a JPEG's EXIF tags, and from the XMP that DJI's drones add.

use exif::{Exif, In, Tag, Value};
use image::ImageDecoder;

use super::{PhotoError, Shot, Tagged, decoder, ground::Camera, time};
use crate::{Datum, LonLat};

const START: [u8; 2] = [0xff, 0xd8];
const END: [u8; 2] = [0xff, 0xd9];
const START_OF_SCAN: u8 = 0xda;

/// From this steeply down, a roll turns the picture as a yaw would.
const STRAIGHT_DOWN_DEG: f64 = -75.0;

impl Shot {
    pub fn read(jpeg: &[u8]) -> Result<Self, PhotoError> {
        Tagged::read(jpeg).map(|tagged| tagged.shot)
    }
}

impl Tagged {
    pub fn read(jpeg: &[u8]) -> Result<Self, PhotoError> {
        check_whole(jpeg)?;
        Self::read_start(jpeg)
    }

    /// From as much of a file as holds its tags.
    pub fn read_start(jpeg: &[u8]) -> Result<Self, PhotoError> {
        let head = || {
            let mut decoder = decoder(jpeg)?;
            Ok::<_, image::ImageError>((decoder.dimensions(), decoder.exif_metadata()?, decoder.xmp_metadata()?))
        };
        let ((width, height), exif, xmp) = crate::guarded(head).map_err(PhotoError::Unreadable)?;
        let tags = exif.and_then(Tags::read).ok_or(PhotoError::NoPosition)?;
        let xmp = String::from_utf8_lossy(xmp.as_deref().unwrap_or_default());
        let place = tags.place(&xmp)?;
        let gimbal = Gimbal::read(&xmp);
        let sign = if tags.whole_number(Tag::GPSAltitudeRef) == Some(1) { -1.0 } else { 1.0 };
        let altitude_m = tags.number(Tag::GPSAltitude, 0).map(|metres| sign * metres);
        // EXIF means sea level, but DJI's survey aircraft give the ellipsoid's height. Its small ones say `RtkAlt` without meaning it.
        let is_ellipsoidal = dji(&xmp, "RtkFlag").is_some_and(|flag| flag > 0.0) || xmp.contains("FusionAlt");
        let datum = if is_ellipsoidal { Datum::Ellipsoid } else { Datum::SeaLevel };
        let camera = || {
            let is_turned = tags.whole_number(Tag::Orientation).is_some_and(|turn| (5..=8).contains(&turn));
            let zoom = tags.number(Tag::DigitalZoomRatio, 0).unwrap_or(1.0).max(1.0);
            Some(Camera {
                place,
                altitude: altitude_m.or(dji(&xmp, "AbsoluteAltitude")).map(|metres| (metres, datum)),
                height_m: dji(&xmp, "RelativeAltitude")?,
                yaw_deg: gimbal?.yaw_deg,
                pitch_deg: gimbal?.pitch_deg?,
                roll_deg: gimbal?.roll_deg,
                focal_35_mm: f64::from(tags.whole_number(Tag::FocalLengthIn35mmFilm)?) * zoom,
                pixels: if is_turned { [height, width] } else { [width, height] }.map(f64::from),
            })
        };
        let heading_deg = gimbal
            .map(Gimbal::heading_deg)
            .or(tags.number(Tag::GPSImgDirection, 0))
            .or_else(|| aircraft_heading_deg(&xmp));
        let camera = camera();
        let shot = Shot {
            place,
            altitude_m,
            heading_deg: heading_deg.map(|degrees| degrees.rem_euclid(360.0)),
            footprint: camera.as_ref().and_then(Camera::footprint),
            taken_at: tags.taken_at(),
        };
        Ok(Self { captured: time::captured(&tags, &shot), shot, camera })
    }
}

#[derive(Clone, Copy)]
struct Gimbal {
    yaw_deg: f64,
    pitch_deg: Option<f64>,
    roll_deg: f64,
}

impl Gimbal {
    fn read(xmp: &str) -> Option<Self> {
        let [yaw, pitch, roll] =
            ["GimbalYawDegree", "GimbalPitchDegree", "GimbalRollDegree"].map(|name| dji(xmp, name));
        // An aircraft that does not know its gimbal's angles writes zeros.
        let is_blank = [yaw, pitch, roll].into_iter().all(|angle| angle.unwrap_or(0.0) == 0.0);
        (!is_blank).then_some(Self { yaw_deg: yaw?, pitch_deg: pitch, roll_deg: roll.unwrap_or(0.0) })
    }

    /// Looking down, some aircraft give a roll of 180° and the opposite yaw.
    fn heading_deg(self) -> f64 {
        let looks_down = self.pitch_deg.is_some_and(|pitch| pitch <= STRAIGHT_DOWN_DEG);
        self.yaw_deg + if looks_down { self.roll_deg } else { 0.0 }
    }
}

fn aircraft_heading_deg(xmp: &str) -> Option<f64> {
    let angles = ["FlightYawDegree", "FlightPitchDegree", "FlightRollDegree"].map(|name| dji(xmp, name));
    angles[0].filter(|_| angles.into_iter().flatten().any(|angle| angle != 0.0))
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

/// One of DJI's values, which XMP may hold as an attribute or as an element.
fn dji_text<'a>(xmp: &'a str, name: &str) -> Option<&'a str> {
    let (_, after) = xmp.split_once(&format!("drone-dji:{name}"))?;
    let value = after.trim_start_matches(['=', '"', '\'', '>', ' ']).split(['"', '\'', '<']).next()?;
    Some(value.trim())
}

fn dji(xmp: &str, name: &str) -> Option<f64> {
    dji_text(xmp, name)?.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) struct Tags(Exif);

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

    pub(super) fn number(&self, tag: Tag, at: usize) -> Option<f64> {
        let number = match self.value(tag)? {
            Value::Rational(parts) => parts.get(at)?.to_f64(),
            Value::SRational(parts) => parts.get(at)?.to_f64(),
            _ => return None,
        };
        number.is_finite().then_some(number)
    }

    pub(super) fn text(&self, tag: Tag) -> Option<&[u8]> {
        if let Value::Ascii(texts) = self.value(tag)? { texts.first().map(Vec::as_slice) } else { None }
    }

    fn place(&self, xmp: &str) -> Result<LonLat, PhotoError> {
        // With its sign, if anything gives one. DJI repeats the position in its XMP, in several spellings.
        let degrees = |tag, side, sides: [u8; 2], repeats: &[&str]| {
            let [minutes, seconds] = [1, 2].map(|at| self.number(tag, at).unwrap_or(0.0).abs());
            let whole = self.number(tag, 0)?;
            let side = self.text(side).and_then(|side| side.trim_ascii().first()).map(u8::to_ascii_uppercase);
            let stated = side.filter(|side| sides.contains(side)).map(|side| if side == sides[0] { 1.0 } else { -1.0 });
            let repeated = || repeats.iter().find_map(|name| dji(xmp, name)).filter(|it| *it != 0.0).map(f64::signum);
            let sign = (whole < 0.0).then_some(-1.0).or(stated).or_else(repeated);
            Some((whole.abs() + minutes / 60.0 + seconds / 3600.0, sign))
        };
        let lon = degrees(Tag::GPSLongitude, Tag::GPSLongitudeRef, *b"EW", &["GpsLongitude", "GpsLongtitude"]);
        let lat = degrees(Tag::GPSLatitude, Tag::GPSLatitudeRef, *b"NS", &["GpsLatitude"]);
        let ((lon, east), (lat, north)) = lon.zip(lat).ok_or(PhotoError::NoPosition)?;
        // A camera with no fix writes zeros.
        if !(LonLat { lon, lat }).is_on_earth() || (lon, lat) == (0.0, 0.0) {
            return Err(PhotoError::NoPosition);
        }
        if self.text(Tag::GPSStatus).is_some_and(|status| status.starts_with(b"V"))
            || dji_text(xmp, "GpsStatus") == Some("Invalid")
        {
            return Err(PhotoError::NoFix);
        }
        east.zip(north)
            .map(|(east, north)| LonLat { lon: east * lon, lat: north * lat })
            .ok_or(PhotoError::NoHemisphere)
    }

    fn taken_at(&self) -> Option<String> {
        let time = exif::DateTime::from_ascii(self.text(Tag::DateTimeOriginal)?).ok().filter(|time| time.year > 0)?;
        Some(time.to_string().replace(' ', "T"))
    }
}
