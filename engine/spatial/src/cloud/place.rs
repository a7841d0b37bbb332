//! Where on Earth a cloud's coordinates put it, and whether that can be believed.

use super::{CloudError, Schema};
use crate::{Bounds, LonLat, Projector};

/// From the deepest sea to above any survey flight.
const HEIGHTS_M: std::ops::RangeInclusive<f64> = -12_000.0..=15_000.0;
/// Coordinates that spread over more degrees than this are metres under a wrong label.
const MAX_DEGREES: f64 = 10.0;

/// Refuses a cloud whose coordinates cannot be meant in the system that its file declares.
pub(super) fn check_declared(schema: &Schema, extent: [[i32; 3]; 2]) -> Result<(), CloudError> {
    let ([low, high], [bottom, top]) = (extent.map(|corner| schema.scaled(corner)), z_range_m(schema, extent));
    let (name, projector) = (schema.crs.name(), schema.crs.projector()?);
    let bounds = bounds_of(schema, &projector, extent)?;
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    let doubt = if bottom > *HEIGHTS_M.end() || top < *HEIGHTS_M.start() {
        format!("at a height of {:.0} km", bottom / 1000.0)
    } else if projector.is_in_degrees() && span > MAX_DEGREES {
        format!("across {span:.0} degrees")
    } else if !schema.crs.serves(&projector, [0, 1].map(|axis| (low[axis] + high[axis]) / 2.0)) {
        let LonLat { lon, lat } = bounds.centre();
        format!("at longitude {lon:.1}, latitude {lat:.1}, far outside the area that the system is for")
    } else {
        return Ok(());
    };
    Err(CloudError::Unplaced(format!("its coordinate system, {name}, would put it {doubt}")))
}

pub(super) fn z_range_m(schema: &Schema, extent: [[i32; 3]; 2]) -> [f64; 2] {
    extent.map(|corner| schema.scaled(corner)[2] * schema.crs.metres_per_z_unit())
}

/// A box around an extent, with a margin for edges that curve. All of it must have a place on Earth.
pub(super) fn bounds_of(schema: &Schema, projector: &Projector, extent: [[i32; 3]; 2]) -> Result<Bounds, CloudError> {
    let [low, high] = extent.map(|corner| schema.scaled(corner));
    let along = |axis: usize, step: u8| low[axis] + (high[axis] - low[axis]) * f64::from(step) / 4.0;
    let places = (0..25).map(|cell| {
        let xy = [along(0, cell % 5), along(1, cell / 5)];
        let place = projector.lon_lat_from(xy)?;
        // Far outside its zone a projection still gives numbers, but they do not lead back.
        let (back, units) = (projector.source_from(place)?, projector.metres_per_unit(place));
        (projector.is_in_degrees() || [0, 1].iter().all(|&axis| (back[axis] - xy[axis]).abs() * units[axis] < 1.0))
            .then_some(place)
    });
    let tight = places.collect::<Option<Vec<LonLat>>>().and_then(Bounds::around);
    let tight = tight.ok_or_else(|| CloudError::misplaced(&schema.crs))?;
    let margin = 1e-8 + 1e-3 * (tight.north - tight.south).max(tight.east_unwrapped() - tight.west);
    Ok(Bounds {
        west: (tight.west - margin).max(-180.0),
        south: (tight.south - margin).max(-90.0),
        east: (tight.east + margin).min(180.0),
        north: (tight.north + margin).min(90.0),
    })
}
