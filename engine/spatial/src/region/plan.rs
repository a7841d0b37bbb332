//! Regions from a QGroundControl plan: its patterns and its inclusion fences, less its exclusion fences.

use geo::Polygon;
use serde_json::Value;

use super::{Region, RegionError, coord, read::unreadable, shapes::Shapes};
use crate::{LocalFrame, LonLat};

/// With this many corners, a circle's area is right to 0.1%.
const CIRCLE_CORNERS: u32 = 96;
const LENGTHS_M: std::ops::Range<f64> = 0.1..1e6;

pub(super) fn read(plan: &Value) -> Result<Shapes, RegionError> {
    let fence = &plan["geoFence"];
    let lists = [&plan["mission"]["items"], &fence["polygons"], &fence["circles"]];
    // The first version had one fence, and no list.
    let old_fence = fence["polygon"].as_array().is_some_and(|corners| !corners.is_empty()).then_some(fence);
    let mut shapes = Shapes::default();
    for item in lists.into_iter().filter_map(Value::as_array).flatten().chain(old_fence) {
        let ground = ground(item).ok_or_else(|| {
            unreadable("as a plan", "a position is not [latitude, longitude], or a width or radius is not in metres")
        })?;
        if ground.is_empty() {
            shapes.note("waypoint");
        } else if item["inclusion"] == false {
            shapes.excluded.extend(ground);
        } else {
            shapes.polygons.extend(ground);
        }
    }
    if shapes.polygons.is_empty() && !shapes.excluded.is_empty() {
        shapes.note("exclusion fence");
    }
    for _ in plan["rallyPoints"]["points"].as_array().into_iter().flatten() {
        shapes.note("rally point");
    }
    Ok(shapes)
}

fn ground(item: &Value) -> Option<Vec<Polygon>> {
    // A plan puts latitude first.
    let place = |at: &Value| Some(LonLat { lon: at[1].as_f64()?, lat: at[0].as_f64()? }).filter(|at| at.is_on_earth());
    let places = |list: &Value| list.as_array()?.iter().map(place).collect::<Option<Vec<_>>>();
    let metres = |length: &Value| length.as_f64().filter(|metres| LENGTHS_M.contains(metres));
    let inside = |corners: Vec<LonLat>| vec![Polygon::new(corners.into_iter().map(coord).collect(), Vec::new())];
    Some(if let Some(corners) = item.get("polygon") {
        inside(places(corners)?)
    } else if let Some(path) = item.get("polyline") {
        Region::along(&places(path)?, metres(&item["CorridorWidth"])? / 2.0).0.0
    } else if let Some(circle) = item.get("circle") {
        let (frame, radius) = (LocalFrame::at(place(&circle["center"])?), metres(&circle["radius"])?);
        let angles =
            (0..CIRCLE_CORNERS).map(|corner| std::f64::consts::TAU * f64::from(corner) / f64::from(CIRCLE_CORNERS));
        inside(angles.map(|angle| frame.lon_lat_from([radius * angle.cos(), radius * angle.sin()])).collect())
    } else {
        Vec::new()
    })
}
