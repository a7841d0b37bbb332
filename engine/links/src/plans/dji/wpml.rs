//! The two XML files of a mission, in DJI's WPML. They hold numbers and fixed words only, so nothing needs escaping.

use std::fmt::Display;

use muster_mission::Sortie;
use muster_spatial::geoid;

use super::route::{PhotoRun, Route, Waypoint};
use crate::plans::models::{Lenses, Model};

const STOP: &str = "toPointAndStopWithDiscontinuityCurvature";
/// With `useStraightLine`, this rounds the corner and keeps the legs straight.
const PASS: &str = "toPointAndPassWithContinuityCurvature";
/// What the controller takes for the heights of its take-off and of its own return.
const TAKE_OFF_M: [f64; 2] = [2.0, 1500.0];
const RETURN_M: [f64; 2] = [20.0, 1500.0];

#[derive(Default)]
struct Xml {
    text: String,
    depth: usize,
}

impl Xml {
    fn line(&mut self, line: impl Display) {
        self.text += &format!("{:indent$}{line}\n", "", indent = 2 * self.depth);
    }

    fn value(&mut self, name: &str, value: impl Display) {
        self.line(format_args!("<wpml:{name}>{value}</wpml:{name}>"));
    }

    fn element(&mut self, name: &str, fill: impl FnOnce(&mut Self)) {
        self.line(format_args!("<{name}>"));
        self.depth += 1;
        fill(self);
        self.depth -= 1;
        self.line(format_args!("</{name}>"));
    }

    fn document(fill: impl FnOnce(&mut Self)) -> String {
        let mut xml = Self::default();
        xml.line(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
        xml.line(r#"<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:wpml="http://www.dji.com/wpmz/1.0.6">"#);
        xml.element("Document", fill);
        xml.line("</kml>");
        xml.text
    }
}

/// Down to a tenth, so that a speed or a spacing never grows.
fn tenths(number: f64) -> f64 {
    ((number * 10.0 + 1e-6).floor() / 10.0).max(0.1)
}

/// `is_flown` is set for the waylines, and not for the template.
fn heading(xml: &mut Xml, name: &str, is_flown: bool) {
    xml.element(name, |xml| {
        xml.value("waypointHeadingMode", "followWayline");
        xml.value("waypointHeadingAngle", 0);
        xml.value("waypointPoiPoint", "0.000000,0.000000,0.000000");
        if is_flown {
            xml.value("waypointHeadingAngleEnable", 0);
        }
        xml.value("waypointHeadingPathMode", "followBadArc");
        xml.value("waypointHeadingPoiIndex", 0);
    });
}

/// A group of one action, between two waypoints. With a spacing it is repeated, and without it is done on arrival.
fn action_group(
    xml: &mut Xml,
    id: usize,
    [first, last]: [usize; 2],
    spacing_m: Option<f64>,
    action: &str,
    parameters: impl FnOnce(&mut Xml),
) {
    xml.element("wpml:actionGroup", |xml| {
        xml.value("actionGroupId", id);
        xml.value("actionGroupStartIndex", first);
        xml.value("actionGroupEndIndex", last);
        xml.value("actionGroupMode", "sequence");
        xml.element("wpml:actionTrigger", |xml| {
            xml.value("actionTriggerType", spacing_m.map_or("reachPoint", |_| "multipleDistance"));
            if let Some(spacing_m) = spacing_m {
                xml.value("actionTriggerParam", tenths(spacing_m));
            }
        });
        xml.element("wpml:action", |xml| {
            xml.value("actionId", 0);
            xml.value("actionActuatorFunc", action);
            xml.element("wpml:actionActuatorFuncParam", parameters);
        });
    });
}

fn look_down(xml: &mut Xml) {
    xml.value("gimbalHeadingYawBase", "north");
    xml.value("gimbalRotateMode", "absoluteAngle");
    for (axis, degrees) in [("Pitch", -90), ("Roll", 0), ("Yaw", 0)] {
        xml.value(&format!("gimbal{axis}RotateEnable"), u8::from(degrees != 0));
        xml.value(&format!("gimbal{axis}RotateAngle"), degrees);
    }
    xml.value("gimbalRotateTimeEnable", 0);
    xml.value("gimbalRotateTime", 0);
    xml.value("payloadPositionIndex", 0);
}

pub(super) struct Document<'a> {
    pub(super) model: &'a Model,
    pub(super) sortie: &'a Sortie,
    pub(super) route: &'a Route,
    pub(super) return_height_m: Option<f64>,
}

impl Document<'_> {
    fn lenses(&self) -> Option<&'static str> {
        match self.model.lenses {
            Lenses::AsSet => None,
            Lenses::Wide => Some("wide"),
            Lenses::WideAndThermal => Some("wide,ir"),
        }
    }

    fn first(&self) -> &Waypoint {
        &self.route.waypoints[0]
    }

    /// `ground_m` is the take-off place's height above sea level, which only the template has.
    fn mission_config(&self, xml: &mut Xml, ground_m: Option<f64>) {
        let ([drone, variant, payload], place) = (self.model.numbers, self.sortie.take_off);
        xml.element("wpml:missionConfig", |xml| {
            xml.value("flyToWaylineMode", "safely");
            xml.value("finishAction", if self.sortie.ends_at_home { "goHome" } else { "autoLand" });
            // The path clears the terrain and the zones and ends at home. The aircraft's own return knows of neither.
            xml.value("exitOnRCLost", "goContinue");
            xml.value("executeRCLostAction", "goBack");
            xml.value("takeOffSecurityHeight", self.first().height_m.clamp(TAKE_OFF_M[0], TAKE_OFF_M[1]));
            if let Some(ellipsoid_m) = ground_m.map(|metres| metres + geoid::above_ellipsoid_m(place)) {
                xml.value("takeOffRefPoint", format_args!("{:.7},{:.7},{ellipsoid_m:.2}", place.lat, place.lon));
                xml.value("takeOffRefPointAGLHeight", 0);
            }
            xml.value("globalTransitionalSpeed", tenths(self.first().speed_m_per_s));
            let return_m = self.return_height_m.unwrap_or(self.route.highest_m());
            xml.value("globalRTHHeight", return_m.ceil().clamp(RETURN_M[0], RETURN_M[1]));
            xml.element("wpml:droneInfo", |xml| {
                xml.value("droneEnumValue", drone);
                xml.value("droneSubEnumValue", variant);
            });
            xml.element("wpml:payloadInfo", |xml| {
                xml.value("payloadEnumValue", payload);
                xml.value("payloadSubEnumValue", 0);
                xml.value("payloadPositionIndex", 0);
            });
        });
    }

    fn pictures(&self, xml: &mut Xml, number: usize, run: &PhotoRun) {
        action_group(xml, 2 * number, [run.first; 2], None, "gimbalRotate", look_down);
        let spacing_m = (run.last > run.first).then_some(run.spacing_m);
        action_group(xml, 2 * number + 1, [run.first, run.last], spacing_m, "takePhoto", |xml| {
            xml.value("payloadPositionIndex", 0);
            xml.value("useGlobalPayloadLensIndex", 0);
            if let Some(lenses) = self.lenses() {
                xml.value("payloadLensIndex", lenses);
            }
        });
    }

    /// `own` writes what differs between the two files.
    fn placemarks(&self, xml: &mut Xml, is_flown: bool, own: impl Fn(&mut Xml, &Waypoint)) {
        for (index, waypoint) in self.route.waypoints.iter().enumerate() {
            let place = waypoint.place;
            xml.element("Placemark", |xml| {
                xml.line(format_args!("<Point><coordinates>{:.8},{:.8}</coordinates></Point>", place.lon, place.lat));
                xml.value("index", index);
                own(xml, waypoint);
                xml.value("waypointSpeed", tenths(waypoint.speed_m_per_s));
                heading(xml, "wpml:waypointHeadingParam", is_flown);
                xml.element("wpml:waypointTurnParam", |xml| {
                    xml.value("waypointTurnMode", waypoint.damping_m.map_or(STOP, |_| PASS));
                    xml.value("waypointTurnDampingDist", waypoint.damping_m.map_or(0.0, tenths));
                });
                xml.value("useStraightLine", 1);
                for (number, run) in self.route.photo_runs.iter().enumerate().filter(|(_, run)| run.first == index) {
                    self.pictures(xml, number, run);
                }
            });
        }
    }

    pub(super) fn template(&self) -> String {
        let folder = |xml: &mut Xml| {
            xml.value("templateType", "waypoint");
            xml.value("templateId", 0);
            xml.element("wpml:waylineCoordinateSysParam", |xml| {
                xml.value("coordinateMode", "WGS84");
                xml.value("heightMode", "relativeToStartPoint");
            });
            xml.value("autoFlightSpeed", tenths(self.first().speed_m_per_s));
            xml.value("globalHeight", self.first().height_m);
            xml.value("caliFlightEnable", 0);
            xml.value("gimbalPitchMode", "manual");
            heading(xml, "wpml:globalWaypointHeadingParam", false);
            xml.value("globalWaypointTurnMode", STOP);
            xml.value("globalUseStraightLine", 1);
            self.placemarks(xml, false, |xml, waypoint| {
                // In a relative mission, Pilot 2 itself writes the relative height in both.
                xml.value("ellipsoidHeight", waypoint.height_m);
                xml.value("height", waypoint.height_m);
                for setting in ["Height", "Speed", "HeadingParam", "TurnParam"] {
                    xml.value(&format!("useGlobal{setting}"), 0);
                }
            });
            xml.element("wpml:payloadParam", |xml| {
                xml.value("payloadPositionIndex", 0);
                if let Some(lenses) = self.lenses() {
                    xml.value("imageFormat", lenses);
                }
            });
        };
        Xml::document(|xml| {
            let now_ms = jiff::Timestamp::now().as_millisecond();
            xml.value("author", "Muster");
            xml.value("createTime", now_ms);
            xml.value("updateTime", now_ms);
            self.mission_config(xml, self.sortie.ground_m);
            xml.element("Folder", folder);
        })
    }

    pub(super) fn waylines(&self) -> String {
        Xml::document(|xml| {
            self.mission_config(xml, None);
            xml.element("Folder", |xml| {
                xml.value("templateId", 0);
                xml.value("executeHeightMode", "relativeToStartPoint");
                xml.value("waylineId", 0);
                xml.value("distance", self.route.length_m().ceil());
                xml.value("duration", self.sortie.secs.ceil());
                xml.value("autoFlightSpeed", tenths(self.first().speed_m_per_s));
                self.placemarks(xml, true, |xml, waypoint| xml.value("executeHeight", waypoint.height_m));
            });
        })
    }
}
