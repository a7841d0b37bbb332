//! What only a cloud's points can tell: the ground that they show, which of them are strays, and when they were captured.
//!
//! The points are noted block by block, in any order and in bounded memory, and the result is always the same.

mod cells;
mod footprint;
mod mesh;
mod strays;
mod times;

use std::sync::{Mutex, MutexGuard, PoisonError};

use cells::Cells;
use geo::{Coord, MapCoords};
use mesh::Mesh;
use times::Times;

use super::{Cloud, CloudError, Schema, place};
use crate::{Bounds, LonLat, Region, capture::Capture, text::counted};

/// Several threads may add to it at once.
pub struct Summary {
    cells: Mutex<Cells>,
    times: Mutex<Times>,
}

/// Strays are no part of any of this.
pub struct Measures {
    /// The ground that was really seen.
    pub footprint: Region,
    /// The usual distance between points, seen from above.
    pub spacing_m: f64,
    pub bounds: Bounds,
    pub z_range_m: [f64; 2],
    pub captured: Option<Capture>,
    pub warnings: Vec<String>,
    /// The least and greatest stored integers on each axis.
    pub(super) extent: [[i32; 3]; 2],
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Summary {
    pub fn new(schema: &Schema) -> Result<Self, CloudError> {
        Ok(Self { cells: Mutex::new(Cells::new(schema)?), times: Mutex::default() })
    }

    pub fn add(&self, cloud: &Cloud) {
        self.add_records(&cloud.schema, &cloud.records);
    }

    pub(super) fn add_records(&self, schema: &Schema, records: &[u8]) {
        let mut cells = lock(&self.cells).emptied();
        cells.add(schema, records);
        lock(&self.cells).merge(cells);
        let times = Times::of(schema, records);
        lock(&self.times).merge(times);
    }

    /// `file_date` stands in for points that have no time of their own.
    pub fn measure(&self, schema: &Schema, file_date: Option<Capture>) -> Result<Measures, CloudError> {
        let (projector, misplaced) = (schema.crs.projector()?, || CloudError::misplaced(&schema.crs));
        let (sides, cells) = lock(&self.cells).sorted();
        let middle = cells.get(cells.len() / 2).ok_or(CloudError::NoPoints)?.1.middle();
        let origin = schema.scaled([middle[0], middle[1], 0]);
        let units = projector.metres_per_unit(projector.lon_lat_from([origin[0], origin[1]]).ok_or_else(misplaced)?);
        let plane = Plane { origin: middle, metres_per_step: [0, 1].map(|axis| schema.scale[axis] * units[axis]) };
        let place = |at: Coord| projector.lon_lat_from([origin[0] + at.x / units[0], origin[1] + at.y / units[1]]);

        let traced = crate::guarded(|| {
            let is_all_noise = cells.iter().all(|(key, _)| key.is_noise);
            let near_in_height = strays::near_in_height(&cells);
            let columns = cells::columns(near_in_height.iter().filter(|(key, _)| key.is_noise == is_all_noise));
            let mesh = Mesh::over(&columns, &plane, sides);
            let body = strays::Body::of(&mesh, &columns, &near_in_height, &plane).ok_or("it has no points")?;
            let ground = if is_all_noise { None } else { Some(footprint::trace(&mesh, &body)) };
            Ok::<_, &str>((body, ground, mesh.spacing_m))
        });
        let (body, ground, spacing_m) = traced.map_err(|_| misplaced())?;
        place::bounds_of(schema, &projector, body.extent)?;
        let corners = body.hull.iter().map(|corner| place(*corner)).collect::<Option<Vec<_>>>();
        let bounds = corners.and_then(Bounds::around).ok_or_else(misplaced)?;

        let (captured, mut warnings) = lock(&self.times).capture(schema, file_date);
        let strays = cells.iter().map(|(_, cell)| cell.points).sum::<u64>() - body.points;
        if strays > 0 {
            let strays = counted(strays, "stray point");
            warnings.push(format!("it has {strays} far from the rest; strays are kept, but cover no ground"));
        }
        let rounded = |LonLat { lon, lat }| Coord { x: (lon * 1e8).round() / 1e8, y: (lat * 1e8).round() / 1e8 };
        let footprint = match ground {
            Some(ground) => Region::from_sound_polygons(
                ground.try_map_coords(|at| place(at).map(rounded).ok_or(())).map_err(|()| misplaced())?,
            ),
            None => {
                warnings.push("all its points are marked as noise or withheld, so it covers no ground".into());
                Region::default()
            }
        };
        let z_range_m = place::z_range_m(schema, body.extent);
        Ok(Measures { footprint, spacing_m, bounds, z_range_m, captured, warnings, extent: body.extent })
    }
}

/// Metres along the cloud's own axes, from a place among its points.
struct Plane {
    origin: [i32; 2],
    metres_per_step: [f64; 2],
}

impl Plane {
    fn metres(&self, point: [i32; 2]) -> Coord {
        let along = |axis: usize| (f64::from(point[axis]) - f64::from(self.origin[axis])) * self.metres_per_step[axis];
        Coord { x: along(0), y: along(1) }
    }
}
