//! The JSON lines between an agent and its vehicle's program, as docs/robots.md gives them.

use std::path::{Path, PathBuf};

use muster_mission::{Camera, Flight, Manoeuvre, Platform, tree::Waypoint};
use muster_proto::{task::Order, wire::Telemetry};
use muster_spatial::{LonLat, cloud::Placement};
use serde::Deserialize;
use serde_json::{Value, json};

const VERSION: u32 = 1;
pub(super) const MAX_LINE_BYTES: usize = 64 << 10;
const MAX_TEXT_CHARS: usize = 256;
const MAX_SENSORS: usize = 32;

/// What a program says. Fields that are not known here are ignored, so that it can say more to a later version.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub(super) enum Report {
    Hello(Hello),
    Position(PositionReport),
    Progress { id: u64, share: f32 },
    File(FileReport),
    Done { id: u64 },
    Failed { id: u64, reason: Option<String> },
}

impl Report {
    pub(super) fn read(line: &[u8]) -> Result<Self, String> {
        if line.len() > MAX_LINE_BYTES {
            return Err(format!("it is longer than {} KiB", MAX_LINE_BYTES >> 10));
        }
        let text = String::from_utf8_lossy(line);
        let value: Value = serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|_| "it is not JSON")?;
        Self::deserialize(value).map_err(|error| shortened(&error.to_string()))
    }
}

/// What a program says may end up in a document, which is kept for good.
pub(super) fn shortened(text: &str) -> String {
    text.chars().take(MAX_TEXT_CHARS).collect()
}

#[derive(Deserialize)]
pub(super) struct Hello {
    version: Option<u32>,
    name: String,
    home: Waypoint,
    max_speed_m_per_s: f64,
    endurance_secs: f64,
    climb_m_per_s: Option<f64>,
    radio_range_m: Option<f64>,
    #[serde(default)]
    sensors: Vec<String>,
    sensor_range_m: Option<f64>,
    camera_fov_degrees: Option<f64>,
    camera_pixels: Option<u32>,
    #[serde(default)]
    simulated: bool,
    time_factor: Option<f64>,
}

impl Hello {
    /// The vehicle, and where it is until it says otherwise: at home, with a battery that allows no flight.
    pub(super) fn check(self) -> Result<(Platform, Telemetry), String> {
        if let Some(version) = self.version.filter(|version| *version != VERSION) {
            return Err(format!("it is of version {version}, and this agent speaks version {VERSION}"));
        }
        let mut platform =
            Platform::new(&shortened(&self.name), self.home.place(), self.max_speed_m_per_s, self.endurance_secs);
        platform.climb_m_per_s = self.climb_m_per_s.unwrap_or(platform.climb_m_per_s);
        platform.radio_range_m = self.radio_range_m.unwrap_or(platform.radio_range_m);
        platform.sensors = self.sensors.iter().take(MAX_SENSORS).map(|sensor| shortened(sensor)).collect();
        platform.sensor_range_m = self.sensor_range_m.unwrap_or(platform.sensor_range_m);
        platform.time_factor = self.time_factor.unwrap_or(platform.time_factor);
        platform.camera = self.camera_fov_degrees.map(|degrees| Camera::seeing(degrees, self.camera_pixels));
        if platform.camera.is_some_and(|camera| !camera.is_sound()) {
            return Err("its camera_fov_degrees must be from 1 to 150, and its camera_pixels more than 0".into());
        }
        let figures = [
            ("max_speed_m_per_s", platform.max_speed_m_per_s),
            ("endurance_secs", platform.endurance_secs),
            ("climb_m_per_s", platform.climb_m_per_s),
            ("radio_range_m", platform.radio_range_m),
            ("time_factor", platform.time_factor),
            ("sensor_range_m", if platform.sensors.is_empty() { 1.0 } else { platform.sensor_range_m }),
        ];
        if let Some((name, _)) = figures.iter().find(|(_, figure)| !(0.01..=1e7).contains(figure)) {
            return Err(format!("its {name} must be a number from 0.01 to 10,000,000"));
        }
        let Waypoint { longitude, latitude, altitude } = self.home;
        let at_home = PositionReport {
            longitude,
            latitude,
            altitude_m: altitude as f32,
            height_m: 0.0,
            heading_degrees: 0.0,
            battery: 0.0,
        };
        Ok((platform, at_home.check(self.simulated).map_err(|_| "its home is not a longitude and a latitude")?))
    }
}

#[derive(Deserialize)]
pub(super) struct PositionReport {
    longitude: f64,
    latitude: f64,
    altitude_m: f32,
    height_m: f32,
    #[serde(default)]
    heading_degrees: f32,
    battery: f32,
}

impl PositionReport {
    pub(super) fn check(self, simulated: bool) -> Result<Telemetry, &'static str> {
        let Self { longitude, latitude, altitude_m, height_m, heading_degrees, battery } = self;
        let height_above_ground_m = height_m.max(0.0);
        Some(Telemetry { longitude, latitude, height_above_ground_m, altitude_m, heading_degrees, battery, simulated })
            .filter(Telemetry::is_plausible)
            .ok_or("its place is not on Earth, or its battery is not from 0 to 1")
    }
}

#[derive(Deserialize)]
pub(super) struct FileReport {
    /// Without one, the file belongs to no action.
    pub(super) id: Option<u64>,
    pub(super) path: PathBuf,
    crs: Option<String>,
    origin: Option<Waypoint>,
}

impl FileReport {
    pub(super) fn placement(&self) -> Result<Placement, String> {
        match (&self.crs, self.origin) {
            (None, None) => Ok(Placement::AsDeclared),
            (Some(crs), None) => crs.parse().map(Placement::Crs).map_err(|error| error.to_string()),
            (None, Some(origin)) if origin.place().is_on_earth() => {
                Ok(Placement::Origin(origin.place(), origin.altitude))
            }
            _ => Err("give either a crs, or an origin that is on Earth".into()),
        }
    }
}

pub(super) fn action(id: u64, flight: &Flight, folder: &Path) -> Value {
    let place = |(place, altitude_m): (&LonLat, &Option<f64>)| {
        let mut fields = json!(Waypoint::at(*place));
        if let Some(altitude_m) = altitude_m {
            fields["altitude_m"] = json!(altitude_m);
        }
        fields
    };
    let mut line = json!({
        "type": "action",
        "action": flight.action_name(),
        "id": id,
        "path": Vec::from_iter(flight.path.iter().zip(&flight.altitudes_m).map(place)),
        "height_m": flight.height_m,
        "speed_m_per_s": flight.speed_m_per_s,
        "folder": folder.to_string_lossy(),
    });
    if let Manoeuvre::Scan(scan) = &flight.manoeuvre {
        line["area"] = scan.area.wkt().into();
        line["swath_m"] = scan.swath_m.into();
        line["sensor"] = json!(scan.sensor);
        line["first_lane"] = scan.first_lane.into();
        line["photo_spacing_m"] = scan.photo_spacing_m.into();
    }
    line
}

pub(super) fn order(id: u64, order: Order) -> Value {
    let word = match order {
        Order::Go => "resume",
        Order::Pause => "pause",
        Order::Abort => "abort",
    };
    json!({ "type": word, "id": id })
}
