//! Regions from a QGroundControl plan: the polygons of its patterns and of its inclusion fences.

use geo::Polygon;
use serde_json::Value;

use super::{
    RegionError,
    source::{Shapes, unreadable},
};

pub(super) fn read(plan: &Value) -> Result<Shapes, RegionError> {
    let items = plan["mission"]["items"].as_array().into_iter().flatten();
    let fences = plan["geoFence"]["polygons"].as_array().into_iter().flatten();
    let mut shapes = Shapes::default();
    for item in items.chain(fences) {
        match item["polygon"].as_array() {
            None => shapes.note("waypoint"),
            Some(_) if item["inclusion"] == false => shapes.note("exclusion fence"),
            Some(corners) => {
                // A plan puts latitude first.
                let outline: Option<_> =
                    corners.iter().map(|corner| corner[1].as_f64().zip(corner[0].as_f64())).collect();
                let outline =
                    outline.ok_or_else(|| unreadable("as a plan", "a corner is not [latitude, longitude]"))?;
                shapes.polygons.push(Polygon::new(outline, Vec::new()));
            }
        }
    }
    Ok(shapes)
}
