//! Cursor-on-Target: the team's drones and markers, sent by UDP to ATAK or a TAK server.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use muster_base::{Error, Result, clock};
use muster_knowledge::{Annotation, Knowledge, Mark, MarkerKind, Sightings};
use muster_proto::wire::Telemetry;
use muster_spatial::{LonLat, geoid};
use tokio::net::UdpSocket;

const PERIOD: Duration = Duration::from_secs(1);
/// Markers that have not changed are sent again after this many periods, for whoever has joined or missed one.
const MARKER_PERIODS: u64 = 10;
const DRONE_STALE_SECS: i64 = 20;
/// An older position is not sent, since a receiver may take its arrival for its time.
const MOST_AGE_MS: u64 = 3000;
const MARKER_STALE_SECS: i64 = 24 * 3600;
/// Keeps an event within one packet, as a rule.
const MAX_REMARK_CHARS: usize = 500;
const UNKNOWN: f64 = 9_999_999.0;

struct CotEvent {
    uid: String,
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

/// For an attribute or an element. XML has no way to write most control characters, so they become spaces.
fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '<' | '>' | '&' | '"' | '\'' | '\n' => format!("&#{};", u32::from(character)),
        '\u{fffe}' | '\u{ffff}' | '\0'..' ' => " ".into(),
        plain => plain.into(),
    };
    text.chars().map(escape).collect()
}

impl CotEvent {
    fn drone(id: &str, name: &str, at: &Telemetry, age_ms: u64) -> Self {
        let place = LonLat { lon: at.longitude, lat: at.latitude };
        Self {
            uid: format!("muster-{id}"),
            kind: "a-f-A-M-H-Q",
            how: if at.simulated { "m-s" } else { "m-g" },
            place,
            above_ellipsoid_m: f64::from(at.altitude_m) + geoid::above_ellipsoid_m(place),
            stale_secs: DRONE_STALE_SECS,
            age_ms,
            detail: format!(
                r#"<contact callsign="{}"/><track course="{:.1}" speed="{UNKNOWN:.1}"/><status battery="{:.0}"/>"#,
                escaped(name),
                at.heading_degrees.rem_euclid(360.0),
                100.0 * at.battery
            ),
        }
    }

    fn marker(annotation: &Annotation) -> Option<Self> {
        let Mark::Marker(kind, place) = annotation.mark else { return None };
        let argb: u32 = match kind {
            MarkerKind::Victim => 0xffff_0000,
            MarkerKind::Hazard => 0xffff_ff00,
            _ => 0xffff_ffff,
        };
        let note = String::from_iter(annotation.note.chars().take(MAX_REMARK_CHARS));
        Some(Self {
            uid: format!("muster-{}", annotation.id),
            kind: "b-m-p-s-m",
            how: "h-e",
            place,
            above_ellipsoid_m: UNKNOWN,
            stale_secs: MARKER_STALE_SECS,
            age_ms: 0,
            detail: format!(
                r#"<contact callsign="{}"/><color argb="{}"/><remarks>{}</remarks>"#,
                escaped(&annotation.name),
                argb.cast_signed(),
                escaped(format!("{}. {note}", kind.as_str()).trim_end())
            ),
        })
    }

    fn removal(self) -> Self {
        let detail =
            format!(r#"<link uid="{}" relation="none" type="{}"/><__forcedelete/>"#, escaped(&self.uid), self.kind);
        Self { kind: "t-x-d-d", stale_secs: DRONE_STALE_SECS, detail, ..self }
    }

    fn xml(&self) -> String {
        let Self { uid, kind, how, place: LonLat { lon, lat }, above_ellipsoid_m: hae, stale_secs, age_ms, detail } =
            self;
        let now = clock::now().unix_ms.saturating_sub_unsigned(*age_ms);
        let [time, stale] = [now, now + 1000 * stale_secs].map(|ms| clock::rfc3339(ms).unwrap_or_default());
        let times = format!(r#"time="{time}" start="{time}" stale="{stale}""#);
        let point =
            format!(r#"<point lat="{lat:.7}" lon="{lon:.7}" hae="{hae:.1}" ce="{UNKNOWN:.1}" le="{UNKNOWN:.1}"/>"#);
        let event = format!(r#"<event version="2.0" uid="{}" type="{kind}" how="{how}" {times}>"#, escaped(uid));
        format!(r#"<?xml version="1.0" encoding="UTF-8"?>{event}{point}<detail>{detail}</detail></event>"#)
    }
}

pub struct CotSender {
    knowledge: Arc<Knowledge>,
    sightings: Arc<Sightings>,
    socket: UdpSocket,
    to: SocketAddr,
}

impl CotSender {
    /// `address` is the `HOST:PORT` to send to.
    pub async fn open(address: &str, knowledge: Arc<Knowledge>, sightings: Arc<Sightings>) -> Result<Self> {
        let to = muster_net::resolve(address, true)?;
        let from: IpAddr = match to.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((from, 0)).await.and_then(|socket| socket.set_broadcast(true).map(|()| socket));
        let socket = socket.map_err(|cause| Error::Network(format!("cannot send to {address}: {cause}")))?;
        Ok(Self { knowledge, sightings, socket, to })
    }

    /// This agent's vehicle, and those in contact. One whose position stops coming goes stale on the other side.
    async fn drone_events(&self) -> Result<Vec<CotEvent>> {
        let (names, present) = (self.knowledge.names().await?, self.knowledge.in_contact().await?);
        let sightings = self.sightings.all();
        let event = |id| {
            let sighting = sightings.get(&id)?;
            let age_ms = sighting.age_ms().filter(|age_ms| *age_ms < MOST_AGE_MS)?;
            Some(CotEvent::drone(&format!("{id}"), &names.of(id), sighting.telemetry.as_ref()?, age_ms))
        };
        Ok(present.into_iter().chain([self.knowledge.id()]).filter_map(event).collect())
    }

    /// Sends for as long as it is awaited.
    pub async fn run(self) {
        let to = self.to;
        let (mut sent, mut warned) = (HashMap::<String, Annotation>::new(), false);
        for period in 0_u64.. {
            let (Ok(mut events), Ok(annotations)) = (self.drone_events().await, self.knowledge.annotations(None).await)
            else {
                return;
            };
            let current =
                HashMap::from_iter(annotations.into_iter().map(|annotation| (annotation.id.clone(), annotation)));
            let before = std::mem::replace(&mut sent, current);
            let due = sent.values().filter(|it| period % MARKER_PERIODS == 0 || before.get(&it.id) != Some(it));
            let gone = before.values().filter(|it| !sent.contains_key(&it.id));
            events.extend(
                due.filter_map(CotEvent::marker).chain(gone.filter_map(CotEvent::marker).map(CotEvent::removal)),
            );
            for event in events {
                if let Err(error) = self.socket.send_to(event.xml().as_bytes(), to).await
                    && !std::mem::replace(&mut warned, true)
                {
                    tracing::warn!("Cursor-on-Target cannot be sent to {to}, and will be tried again: {error}");
                }
            }
            tokio::time::sleep(PERIOD).await;
        }
    }
}
