//! Plans for QGroundControl.

use muster_base::{Error, Result};
use muster_mission::{Item, KeepOut, Mission, Sortie, Task};
use muster_spatial::LonLat;
use serde_json::{Value, json};

use super::{Aircraft, ExportedPlan, Firmware, PlanFile};

// MAVLink's commands and frames.
const WAYPOINT: u16 = 16;
const RETURN: u16 = 20;
const LAND: u16 = 21;
const TAKE_OFF: u16 = 22;
const CHANGE_SPEED: u16 = 178;
const TRIGGER_BY_DISTANCE: u16 = 206;
const NO_POSITION: u8 = 2;
const ABOVE_HOME: u8 = 3;
const QUADROTOR: u8 = 2;
/// MAVLink counts a mission's items in 16 bits.
const MAX_ITEMS: usize = 65_535;
/// Some autopilots hold no more.
const SAFE_ITEMS: usize = 500;
/// An autopilot has room for only so many corners of fences.
const FENCE_CORNERS: usize = 24;

#[derive(Default)]
struct Items(Vec<Value>);

impl Items {
    fn push(&mut self, command: u16, frame: u8, params: Value) {
        let mut item = json!({
            "type": "SimpleItem",
            "command": command,
            "frame": frame,
            "autoContinue": true,
            "doJumpId": self.0.len() + 1,
            "params": params,
        });
        if frame == ABOVE_HOME {
            (item["Altitude"], item["AltitudeMode"], item["AMSLAltAboveTerrain"]) =
                (params[6].clone(), 1.into(), Value::Null);
        }
        self.0.push(item);
    }

    /// A null heading leaves it to the autopilot.
    fn push_at(&mut self, command: u16, place: LonLat, height_m: f64) {
        self.push(command, ABOVE_HOME, json!([0, 0, 0, null, place.lat, place.lon, height_m]));
    }

    fn of(sortie: &Sortie, aircraft: &Aircraft) -> Self {
        let (mut items, mut here) = (Self::default(), sortie.take_off);
        for item in &sortie.items {
            match *item {
                Item::Waypoint(place, height_m) => {
                    items.push_at(if items.0.is_empty() { TAKE_OFF } else { WAYPOINT }, place, height_m);
                    here = place;
                }
                Item::Speed(speed) => items.push(CHANGE_SPEED, NO_POSITION, json!([1, speed, -1, 0, 0, 0, 0])),
                Item::Pictures(spacing_m) => {
                    let (metres, at_once) =
                        ((spacing_m.unwrap_or(0.0) * 10.0).floor() / 10.0, u8::from(spacing_m.is_some()));
                    items.push(TRIGGER_BY_DISTANCE, NO_POSITION, json!([metres, 0, at_once, 0, 0, 0, 0]));
                }
            }
        }
        // It is over the take-off place by now. If that was a guess, it must not land there, but where it really took off.
        if sortie.ends_at_home && aircraft.start.is_none() {
            items.push(RETURN, NO_POSITION, json!([0, 0, 0, 0, 0, 0, 0]));
        } else {
            items.push_at(LAND, here, 0.0);
        }
        items
    }
}

/// Each outline as a fence to stay out of.
fn fences(zones: &[KeepOut]) -> Vec<Value> {
    let mut fences = Vec::new();
    for zone in zones {
        // One with a hole would shut out the ground in the hole too, which may be where the flight is.
        for rings in zone.region.clone().coarsened(FENCE_CORNERS).polygons().filter(|rings| rings.len() == 1) {
            let corners = Vec::from_iter(rings[0].iter().skip(1).map(|corner| [corner.lat, corner.lon]));
            fences.push(json!({ "inclusion": false, "polygon": corners, "version": 1 }));
        }
    }
    fences
}

fn plan_file(sortie: &Sortie, zones: &[KeepOut], aircraft: &Aircraft) -> Result<PlanFile> {
    let Items(items) = Items::of(sortie, aircraft);
    if items.len() > MAX_ITEMS {
        return Err(Error::refused(format_args!("the plan would have more than {MAX_ITEMS} items")));
    }
    let plan = json!({
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Muster",
        "mission": {
            "version": 2,
            "firmwareType": match aircraft.firmware { Firmware::Px4 => 12, Firmware::ArduPilot => 3 },
            "vehicleType": QUADROTOR,
            // These only feed QGroundControl's estimate of the time.
            "cruiseSpeed": sortie.first_speed_m_per_s(),
            "hoverSpeed": sortie.first_speed_m_per_s(),
            "plannedHomePosition": [sortie.take_off.lat, sortie.take_off.lon, sortie.ground_m.unwrap_or(0.0)],
            "items": items,
        },
        "geoFence": { "version": 2, "circles": [], "polygons": fences(zones) },
        "rallyPoints": { "version": 2, "points": [] },
    });
    Ok(PlanFile::new(format!("{plan:#}\n").into(), items.len(), sortie))
}

pub(super) async fn export(mission: &Mission, task: &Task, aircraft: &Aircraft) -> Result<ExportedPlan> {
    let flights = aircraft.flights(mission, task).await?;
    let files = flights.sorties.iter().map(|sortie| plan_file(sortie, &flights.zones, aircraft));
    let firmware = if aircraft.firmware == Firmware::Px4 { "PX4" } else { "ArduPilot" };
    let files = files.collect::<Result<_>>()?;
    let mut plan = ExportedPlan { files, review: flights.review, aircraft: firmware.into() };
    if let Some(most) = plan.files.iter().map(|file| file.items).max().filter(|most| *most > SAFE_ITEMS) {
        plan.review.warnings.push(format!("a mission has {most} items, which is more than some autopilots hold"));
    }
    Ok(plan)
}
