//! The ROS 2 messages that Muster understands. Each is read only as far as it is needed.

use glam::{DQuat, DVec3};
use muster_data::sensors::CameraInfo;
use muster_spatial::LonLat;

use super::{
    MAX_MESSAGE_BYTES, NANOS, Parsed,
    cdr::Cdr,
    picture::Picture,
    poses::{Fix, MAX_FRAMES, Pose, Transform},
    sweep::{LaserScan, Sweep},
};

/// No frame is further than this from its parent, not even from the middle of the Earth.
const MAX_OFFSET_M: f64 = 1e8;
const MAX_ALTITUDE_M: f64 = 1e5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    PointCloud2,
    LaserScan,
    Image,
    CompressedImage,
    CameraInfo,
    NavSatFix,
    Odometry,
    Tf,
    BatteryState,
}

impl Kind {
    /// With each one's package and name.
    pub(super) const ALL: [(Self, &str, &str); 9] = [
        (Self::PointCloud2, "sensor_msgs", "PointCloud2"),
        (Self::LaserScan, "sensor_msgs", "LaserScan"),
        (Self::Image, "sensor_msgs", "Image"),
        (Self::CompressedImage, "sensor_msgs", "CompressedImage"),
        (Self::CameraInfo, "sensor_msgs", "CameraInfo"),
        (Self::NavSatFix, "sensor_msgs", "NavSatFix"),
        (Self::Odometry, "nav_msgs", "Odometry"),
        (Self::Tf, "tf2_msgs", "TFMessage"),
        (Self::BatteryState, "sensor_msgs", "BatteryState"),
    ];

    /// From a name such as `sensor_msgs/msg/Image`.
    pub(super) fn of(type_name: &str) -> Option<Self> {
        let named = (type_name.split('/').next()?, type_name.rsplit('/').next()?);
        Self::ALL.into_iter().find(|(_, package, name)| (*package, *name) == named).map(|(kind, ..)| kind)
    }

    /// Whether it says where the robot is, rather than what it sees.
    pub(super) fn locates(self) -> bool {
        matches!(self, Self::NavSatFix | Self::Odometry | Self::Tf)
    }

    /// Whether it is placed by its stamp.
    pub(super) fn is_seen(self) -> bool {
        matches!(self, Self::PointCloud2 | Self::LaserScan | Self::Image | Self::CompressedImage)
    }
}

/// A message as it was sent or stored.
pub(super) struct Encoded<'a> {
    pub(super) topic: &'a str,
    pub(super) kind: Kind,
    /// When it was received, which stands in for a stamp of zero.
    pub(super) received: i64,
    pub(super) payload: &'a [u8],
}

pub(super) struct Header {
    /// Without its first slash.
    pub(super) topic: String,
    /// Nanoseconds since 1970.
    pub(super) time: i64,
    pub(super) frame: String,
}

pub(super) enum Message {
    Sweep(Sweep),
    LaserScan(LaserScan),
    Picture(Picture),
    CameraInfo(CameraInfo),
    /// `None` when the receiver has no fix.
    Fix(Option<Fix>),
    Odometry(Transform),
    Tf(Vec<Transform>),
    /// From 0 to 1, if the robot knows.
    Battery(Option<f32>),
    /// Of a sweep or a picture whose data has not been read.
    Stamp(Header),
}

impl Message {
    /// Gives each stamp with the name of its source. Those of `tf_static` mean nothing, and are left out.
    pub(super) fn each_stamp(&mut self, mut visit: impl FnMut(String, &mut i64)) {
        match self {
            Self::Sweep(Sweep { header, .. })
            | Self::Fix(Some(Fix { header, .. }))
            | Self::Odometry(Transform { header, .. }) => {
                visit(format!("/{}", header.topic), &mut header.time);
            }
            Self::LaserScan(scan) => visit(format!("/{}", scan.frame.sensor), &mut scan.frame.timestamp),
            Self::Picture(picture) => visit(format!("/{}", picture.topic), &mut picture.frame.timestamp),
            Self::Stamp(header) => visit(format!("/{}", header.topic), &mut header.time),
            Self::Tf(transforms) => {
                for Transform { header, child, .. } in transforms.iter_mut().filter(|it| !it.header.is_static()) {
                    visit(format!("/{} ({child})", header.topic), &mut header.time);
                }
            }
            Self::CameraInfo(_) | Self::Fix(None) | Self::Battery(_) => {}
        }
    }

    /// From its stamp to its last return.
    pub(super) fn duration(&self) -> i64 {
        let last = |sweep: &Sweep| sweep.returns.iter().map(|each| each.secs).fold(0.0, f32::max);
        let secs = match self {
            Self::Sweep(sweep) => last(sweep),
            Self::LaserScan(scan) => last(&scan.sweep()),
            _ => 0.0,
        };
        (f64::from(secs) * NANOS as f64) as i64
    }
}

impl Header {
    pub(super) fn is_static(&self) -> bool {
        self.topic.ends_with("tf_static")
    }
}

/// Older nodes put a slash before a frame's name.
fn frame_name(cdr: &mut Cdr) -> Parsed<String> {
    Ok(cdr.text()?.trim_start_matches('/').to_owned())
}

impl Encoded<'_> {
    pub(super) fn decode(&self) -> Parsed<Message> {
        self.read().map_err(|why| format!("a message on /{} was left out: {why}", self.topic.trim_start_matches('/')))
    }

    /// Only as far as its stamp.
    pub(super) fn peek(&self) -> Option<Message> {
        self.header(&mut Cdr::new(self.payload).ok()?).ok().map(Message::Stamp)
    }

    fn read(&self) -> Parsed<Message> {
        if self.payload.len() > MAX_MESSAGE_BYTES {
            return Err(format!("it is larger than {} MiB", MAX_MESSAGE_BYTES >> 20));
        }
        let cdr = &mut Cdr::new(self.payload)?;
        Ok(match self.kind {
            Kind::PointCloud2 => Message::Sweep(Sweep::read(self.header(cdr)?, cdr)?),
            Kind::LaserScan => Message::LaserScan(LaserScan::read(self.header(cdr)?, cdr)?),
            Kind::Image => Message::Picture(Picture::read_raw(self.header(cdr)?, cdr)?),
            Kind::CompressedImage => Message::Picture(Picture::read_compressed(self.header(cdr)?, cdr)?),
            Kind::CameraInfo => Message::CameraInfo(camera_info(self.header(cdr)?, cdr)?),
            Kind::NavSatFix => Message::Fix(fix(self.header(cdr)?, cdr)?),
            Kind::Odometry => Message::Odometry(self.transform(cdr)?),
            Kind::Tf => Message::Tf(cdr.list(MAX_FRAMES, |cdr| self.transform(cdr))?),
            Kind::BatteryState => Message::Battery(self.header(cdr).and_then(|_| battery(cdr))?),
        })
    }

    fn header(&self, cdr: &mut Cdr) -> Parsed<Header> {
        let stamp = i64::from(cdr.u32()?.cast_signed()) * NANOS + i64::from(cdr.u32()?);
        let time = if stamp == 0 { self.received.clamp(0, i64::from(u32::MAX) * NANOS) } else { stamp };
        Ok(Header { topic: self.topic.trim_start_matches('/').to_owned(), time, frame: frame_name(cdr)? })
    }

    /// A `TransformStamped`, or the start of an `Odometry`, which is laid out alike.
    fn transform(&self, cdr: &mut Cdr) -> Parsed<Transform> {
        let (header, child) = (self.header(cdr)?, frame_name(cdr)?);
        let (translation, rotation) = (DVec3::from(cdr.array(Cdr::f64)?), DQuat::from_array(cdr.array(Cdr::f64)?));
        if !(translation.length() < MAX_OFFSET_M && rotation.length_squared().is_normal()) {
            return Err("its position or rotation is not a usable number".into());
        }
        Ok(Transform { header, child, pose: Pose { translation, rotation: rotation.normalize() } })
    }
}

fn fix(header: Header, cdr: &mut Cdr) -> Parsed<Option<Fix>> {
    let (status, _service, [lat, lon, altitude]) = (cdr.u8()?.cast_signed(), cdr.u16()?, cdr.array(Cdr::f64)?);
    let (place, altitude) = (LonLat { lon, lat }, Some(altitude).filter(|metres| metres.abs() < MAX_ALTITUDE_M));
    // Some receivers claim a fix at 0, 0 while they search.
    Ok((status >= 0 && place.is_on_earth() && place != LonLat::default()).then_some(Fix { header, place, altitude }))
}

fn battery(cdr: &mut Cdr) -> Parsed<Option<f32>> {
    let [_voltage, _temperature, _current, charge, capacity, _design_capacity, percentage] = cdr.array(Cdr::f32)?;
    // The field is meant to go up to 1, but its name misleads.
    Ok([percentage, percentage / 100.0, charge / capacity].into_iter().find(|share| (0.0..=1.0).contains(share)))
}

fn camera_info(header: Header, cdr: &mut Cdr) -> Parsed<CameraInfo> {
    let ([height, width], distortion_model, d) = (cdr.array(Cdr::u32)?, cdr.text()?, cdr.list(64, Cdr::f64)?);
    let d = std::array::from_fn(|place| d.get(place).copied().unwrap_or(0.0));
    Ok(CameraInfo { sensor: header.frame, width, height, distortion_model, d, k: cdr.array(Cdr::f64)? })
}
