//! Events as Muster writes them.

use muster_base::clock;
use muster_knowledge::{Annotation, Mark, MarkerKind};
use muster_mission::KeepOut;
use muster_proto::{AgentId, BlobHash, wire::Telemetry};
use muster_spatial::{LonLat, Region, geoid, text::xml_escaped};

use super::{OWN_UIDS, uid_of};

const BRIEFLY_SECS: i64 = 20;
const A_DAY_SECS: i64 = 24 * 3600;
/// It has that meaning only in a `point`.
const UNKNOWN: f64 = 9_999_999.0;
/// Comes between a region's uid and the number of one of its further polygons.
pub(super) const PART: &str = ".part";

const RED: u32 = 0xff_0000;
const YELLOW: u32 = 0xff_ff00;
const WHITE: u32 = 0xff_ffff;
const ORANGE: u32 = 0xff_8000;

#[derive(Clone, PartialEq)]
pub(crate) struct CotEvent {
    pub(crate) uid: String,
    kind: &'static str,
    how: &'static str,
    place: LonLat,
    above_ellipsoid_m: f64,
    stale_secs: i64,
    /// Since it was true.
    age_ms: u64,
    /// XML.
    detail: String,
}

fn argb(alpha: u32, colour: u32) -> i32 {
    (alpha << 24 | colour).cast_signed()
}

fn labels(name: &str, remarks: &str) -> String {
    format!(r#"<contact callsign="{}"/><remarks>{}</remarks>"#, xml_escaped(name), xml_escaped(remarks.trim_end()))
}

impl CotEvent {
    fn new(uid: String, kind: &'static str, place: LonLat, stale_secs: i64, detail: String) -> Self {
        Self { uid, kind, how: "h-e", place, above_ellipsoid_m: UNKNOWN, stale_secs, age_ms: 0, detail }
    }

    pub(super) fn drone(id: AgentId, name: &str, at: &Telemetry, age_ms: u64) -> Self {
        let place = LonLat { lon: at.longitude, lat: at.latitude };
        let detail = format!(
            r#"<contact callsign="{}"/><track course="{:.1}"/><status battery="{:.0}"/>"#,
            xml_escaped(name),
            at.heading_degrees.rem_euclid(360.0),
            100.0 * at.battery
        );
        Self {
            how: if at.simulated { "m-s" } else { "m-g" },
            above_ellipsoid_m: f64::from(at.altitude_m) + geoid::above_ellipsoid_m(place),
            age_ms,
            ..Self::new(format!("{OWN_UIDS}{id}"), "a-f-A-M-H-Q", place, BRIEFLY_SECS, detail)
        }
    }

    /// A server sends what it has stored only to a client that has said who it is. As with ATAK, 0, 0 stands for nowhere.
    pub(super) fn greeting(id: AgentId, name: &str) -> Self {
        let detail = format!(
            r#"<takv platform="Muster" version="{}" device="" os=""/><contact callsign="{}"/><__group name="Cyan" role="HQ"/>"#,
            env!("CARGO_PKG_VERSION"),
            xml_escaped(name)
        );
        Self::new(format!("{OWN_UIDS}agent-{id}"), "a-f-G-U-C", LonLat::default(), BRIEFLY_SECS, detail)
    }

    pub(super) fn ping(id: AgentId) -> Self {
        Self::new(format!("{OWN_UIDS}agent-{id}-ping"), "t-x-c-t", LonLat::default(), BRIEFLY_SECS, String::new())
    }

    /// TAK's shapes have one outline and no holes, so each polygon is an event.
    fn shapes(uid: &str, region: &Region, colour: u32, labels: &str) -> Vec<Self> {
        let shape = |(rings, number): (Vec<Vec<LonLat>>, usize)| {
            let corners = rings[0].iter().map(|at| format!(r#"<link point="{:.8},{:.8}"/>"#, at.lat, at.lon));
            let detail = format!(
                r#"{}<strokeColor value="{}"/><strokeWeight value="3.0"/><fillColor value="{}"/>{labels}<labels_on value="true"/>"#,
                String::from_iter(corners),
                argb(0xff, colour),
                argb(0x40, colour),
            );
            let uid = if number == 1 { uid.to_owned() } else { format!("{uid}{PART}{number}") };
            let middle = muster_spatial::Bounds::around(rings[0].iter().copied()).map(|bounds| bounds.centre());
            Self::new(uid, "u-d-f", middle.unwrap_or_default(), A_DAY_SECS, detail)
        };
        region.polygons().zip(1..).map(shape).collect()
    }

    pub(crate) fn of_mark(annotation: &Annotation) -> Vec<Self> {
        let Annotation { id, name, note, mark, .. } = annotation;
        let uid = uid_of(id).unwrap_or_else(|| format!("{OWN_UIDS}{id}"));
        match mark {
            Mark::Marker(kind, place) => {
                let colour = match kind {
                    MarkerKind::Victim => RED,
                    MarkerKind::Hazard => YELLOW,
                    _ => WHITE,
                };
                let labels = labels(name, &format!("{}. {note}", kind.as_str()));
                let detail = format!(r#"{labels}<color argb="{}"/>"#, argb(0xff, colour));
                vec![Self::new(uid, "b-m-p-s-m", *place, A_DAY_SECS, detail)]
            }
            Mark::Region(region) => Self::shapes(&uid, region, ORANGE, &labels(name, note)),
            _ => Vec::new(),
        }
    }

    pub(super) fn of_zone(KeepOut { name, region }: &KeepOut) -> Vec<Self> {
        let uid = format!("{OWN_UIDS}keep-out-{:.16}", BlobHash::of(format!("{name}\n{}", region.wkt()).as_bytes()));
        Self::shapes(&uid, region, RED, &labels(name, "Keep-out zone: no drone of the team flies here."))
    }

    pub(super) fn removal(self) -> Self {
        let detail =
            format!(r#"<link uid="{}" relation="none" type="{}"/><__forcedelete/>"#, xml_escaped(&self.uid), self.kind);
        Self { kind: "t-x-d-d", stale_secs: BRIEFLY_SECS, detail, ..self }
    }

    /// TAK then keeps it when it has gone stale.
    pub(crate) fn archived(self) -> Self {
        Self { detail: self.detail + "<archive/>", ..self }
    }

    pub(crate) fn xml(&self) -> String {
        let Self { uid, kind, how, place: LonLat { lon, lat }, above_ellipsoid_m: hae, stale_secs, age_ms, detail } =
            self;
        let now = clock::now().unix_ms.saturating_sub_unsigned(*age_ms);
        let [time, stale] = [now, now + 1000 * stale_secs].map(|ms| clock::rfc3339(ms).unwrap_or_default());
        let times = format!(r#"time="{time}" start="{time}" stale="{stale}""#);
        let point =
            format!(r#"<point lat="{lat:.7}" lon="{lon:.7}" hae="{hae:.1}" ce="{UNKNOWN:.1}" le="{UNKNOWN:.1}"/>"#);
        let event = format!(r#"<event version="2.0" uid="{}" type="{kind}" how="{how}" {times}>"#, xml_escaped(uid));
        format!(r#"<?xml version="1.0" encoding="UTF-8"?>{event}{point}<detail>{detail}</detail></event>"#)
    }
}
