//! What an event from TAK says.

use std::f64::consts::TAU;

use jiff::Timestamp;
use muster_knowledge::{Annotation, Mark, MarkerKind};
use muster_proto::wire::GroundTeam;
use muster_spatial::{LocalFrame, LonLat, Region, named::drawn_outline};
use roxmltree::Node;

use super::{OWN_UIDS, id_for, outgoing::PART};

const CIRCLE_CORNERS: u32 = 72;
const MAX_RADIUS_M: f64 = 500_000.0;
/// Checking an outline takes time by the square of its corners.
const MAX_CORNERS: usize = 5000;

pub(crate) struct Event {
    pub(crate) uid: String,
    pub(crate) time: Timestamp,
    pub(crate) said: Said,
}

pub(crate) enum Said {
    Mark(Box<Annotation>),
    /// With the mark's id.
    Removal(String),
    /// Of someone on the ground, with their name.
    Position(String, LonLat),
    /// The answer to a ping.
    Pong,
    /// With what it is, such as `route`.
    Other(&'static str),
}

fn place(lat: Option<&str>, lon: Option<&str>) -> Result<LonLat, String> {
    let degrees = |text: Option<&str>| text?.trim().parse().ok();
    let place = degrees(lon).zip(degrees(lat)).map(|(lon, lat)| LonLat { lon, lat });
    place.filter(|place| place.is_on_earth()).ok_or_else(|| "a position is not a latitude and a longitude".into())
}

struct Reader<'a> {
    event: Node<'a, 'a>,
    kind: &'a str,
}

impl<'a> Reader<'a> {
    fn all(&self, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        self.event.descendants().filter(move |node| node.tag_name().name() == name)
    }

    fn has(&self, name: &'static str) -> bool {
        self.all(name).next().is_some()
    }

    fn attribute(&self, element: &'static str, name: &str) -> Option<&'a str> {
        self.all(element).find_map(|node| node.attribute(name)).map(str::trim).filter(|text| !text.is_empty())
    }

    /// `None` for 0, 0, which a sender with no position gives.
    fn point(&self) -> Result<Option<LonLat>, String> {
        let point = place(self.attribute("point", "lat"), self.attribute("point", "lon"))?;
        Ok(Some(point).filter(|point| *point != LonLat::default()))
    }

    /// A symbol that someone has placed on the map has the same types as one that says where it is itself.
    fn is_moving(&self) -> bool {
        let is_measured = self.event.attribute("how").is_some_and(|how| how.starts_with('m'));
        let is_device = self.has("takv") || self.has("__group");
        self.kind.starts_with("a-")
            && (is_device || !self.has("archive") && (is_measured || self.kind.starts_with("a-f-")))
    }

    /// `None` for a line.
    fn area(&self) -> Result<Option<Region>, String> {
        let mut corners = Vec::new();
        let axis = |ellipse: Node<'_, '_>, name| ellipse.attribute(name)?.trim().parse::<f64>().ok();
        let mut is_closed = self.kind == "u-d-r" || self.has("fillColor");
        // Of several rings, the outermost comes last.
        if let Some(ellipse) = self.all("ellipse").last() {
            let axes = axis(ellipse, "major").zip(axis(ellipse, "minor").or(axis(ellipse, "major")));
            let sound = axes.filter(|(a, b)| [a, b].iter().all(|metres| (0.1..MAX_RADIUS_M).contains(*metres)));
            let (major_m, minor_m) = sound.ok_or("its radius is not from 0.1 m to 500 km")?;
            let frame = LocalFrame::at(self.point()?.ok_or("its circle has no centre")?);
            // The major axis is turned clockwise from north.
            let turn = glam::DVec2::from_angle(
                -axis(ellipse, "angle").filter(|it| it.is_finite()).unwrap_or(0.0).to_radians(),
            );
            let corner = |step: u32| {
                let (across, along) = (TAU * f64::from(step) / f64::from(CIRCLE_CORNERS)).sin_cos();
                frame.lon_lat_from(turn.rotate(glam::dvec2(across * minor_m, along * major_m)).into())
            };
            (corners, is_closed) = ((0..CIRCLE_CORNERS).map(corner).collect(), true);
        } else if self.has("vertex") {
            for vertex in self.all("vertex") {
                corners.push(place(vertex.attribute("lat"), vertex.attribute("lon"))?);
            }
            is_closed = self.attribute("polyline", "closed") != Some("false");
        } else {
            for point in self.all("link").filter_map(|link| link.attribute("point")) {
                let mut numbers = point.split(',');
                corners.push(place(numbers.next(), numbers.next())?);
            }
        }
        if corners.len() > MAX_CORNERS {
            return Err(format!("it has more than {MAX_CORNERS} corners"));
        }
        if corners.len() < 3 || !is_closed && corners.first() != corners.last() {
            return Ok(None);
        }
        drawn_outline(&corners).map(Some).map_err(|error| error.to_string())
    }

    fn said(&self, uid: &str) -> Result<Said, String> {
        let (kind, name) = (self.kind, self.attribute("contact", "callsign"));
        let is = |start: &str| kind.starts_with(start);
        let remarks = self.all("remarks").next().and_then(|remarks| remarks.text());
        let mut note = remarks.unwrap_or_default().trim();
        let mark = match kind {
            "t-x-d-d" => return Ok(Said::Removal(id_for(self.attribute("link", "uid").unwrap_or(uid)))),
            // An emergency that is called off.
            "b-a-o-can" => return Ok(Said::Removal(id_for(uid))),
            "t-x-c-t-r" => return Ok(Said::Pong),
            "b-m-r" => return Ok(Said::Other("route")),
            _ if is("b-t-f") => return Ok(Said::Other("chat message")),
            _ if self.is_moving() => {
                let name = name.or(self.attribute("uid", "Droid")).unwrap_or(uid);
                let is_on_ground = kind.split('-').nth(2) != Some("A");
                let place = self.point()?.filter(|_| is_on_ground);
                return Ok(place.map_or(Said::Other("position"), |place| Said::Position(name.into(), place)));
            }
            _ if (is("u-d-") || is("u-r-b-c")) && !is("u-d-p") && !is("u-d-f-m") => match self.area()? {
                Some(area) => Mark::Region(area.into()),
                None => return Ok(Said::Other("line")),
            },
            // A sensor's point of interest moves all the time.
            _ if is("a-")
                || is("b-m-p-") && !is("b-m-p-s-p-i")
                || is("b-i-")
                || is("b-a-o-")
                || is("b-r-f-h-c")
                || is("u-d-p") =>
            {
                // As Muster writes it.
                let stated = MarkerKind::ALL
                    .iter()
                    .find_map(|kind| Some((*kind, note.strip_prefix(kind.as_str())?.strip_prefix('.')?)));
                note = stated.map_or(note, |(_, rest)| rest.trim_start());
                let implied = match kind {
                    // A call for help, and one for a casualty to be fetched.
                    _ if is("b-a-o-") || is("b-r-f-h-c") => MarkerKind::Victim,
                    _ if is("a-h-") => MarkerKind::Hazard,
                    _ => MarkerKind::Note,
                };
                Mark::Marker(stated.map_or(implied, |(kind, _)| kind), self.point()?.ok_or("it has no position")?)
            }
            _ => return Ok(Said::Other("other event")),
        };
        let unnamed = if matches!(mark, Mark::Region(_)) { "Shape from TAK" } else { "Marker from TAK" };
        let mut annotation = Annotation::new(name.unwrap_or(unnamed), mark);
        (annotation.id, annotation.note) = (id_for(uid), note.into());
        Ok(Said::Mark(annotation.into()))
    }
}

impl Event {
    pub(crate) fn read(event: Node<'_, '_>) -> Result<Self, String> {
        let attribute = |name| event.attribute(name).filter(|text| !text.is_empty()).ok_or(format!("it has no {name}"));
        if event.tag_name().name() != "event" {
            return Err("it is no event".into());
        }
        let (uid, kind, time) = (attribute("uid")?, attribute("type")?, attribute("time")?);
        if uid.len() > GroundTeam::MAX_TEXT_BYTES {
            return Err("its uid is too long".into());
        }
        // The time is UTC even where a sender leaves out the Z.
        let time = time.parse().or_else(|_| format!("{time}Z").parse()).map_err(|_| "its time cannot be read")?;
        Ok(Self { uid: uid.into(), time, said: Reader { event, kind }.said(uid)? })
    }

    /// If a Muster team has written it, the id that it has there.
    pub(crate) fn own_id(&self) -> Option<&str> {
        self.uid.strip_prefix(OWN_UIDS).map(|id| id.split(PART).next().unwrap_or(id))
    }
}
