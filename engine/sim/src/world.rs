//! The ground that simulated drones fly over: a point cloud, generated or surveyed.

use std::path::Path;

use muster_spatial::{
    Bounds, LocalFrame, LonLat, Region,
    cloud::{Cloud, CloudError, Placement},
};

use crate::town;

/// The most cells along a side of the overview.
const OVERVIEW_CELLS: f64 = 720.0;

/// What a map from before the disaster would show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    Open,
    Road,
    Building,
    Trees,
    Water,
}

/// The world from above, in rows from north to south.
pub struct BaseMap {
    pub bounds: Bounds,
    pub columns: usize,
    /// Each cell's kind, and how brightly a sun in the north-west lights it, from 0 to 1. `None` outside the world.
    pub cells: Vec<Option<(Ground, f32)>>,
}

pub struct World {
    cloud: Cloud,
    frame: LocalFrame,
    /// Each point in metres east and north of the centre, and its height.
    positions: Vec<[f32; 3]>,
    /// The south-west and north-east corners, in the frame.
    extent: [[f64; 2]; 2],
    cell_m: f64,
    columns: usize,
    /// The height and class of the highest point in each cell, in rows from north to south.
    tops: Vec<Option<(f32, u8)>>,
}

impl World {
    pub fn town() -> Result<Self, CloudError> {
        Self::new(town::generate()?)
    }

    pub fn from_scene(path: &Path) -> Result<Self, CloudError> {
        Self::new(Cloud::read(path, &Placement::AsDeclared)?).map_err(|error| error.in_file(path))
    }

    fn new(cloud: Cloud) -> Result<Self, CloudError> {
        let projector = cloud.crs().projector()?;
        let misplaced = || CloudError::Misplaced(cloud.crs().name().to_owned());
        let samples = cloud.points().step_by(cloud.len() / 1000 + 1).map(|point| point.position);
        let places = samples.filter_map(|[x, y, _]| projector.lon_lat_from([x, y]));
        let frame = LocalFrame::at(Bounds::around(places).ok_or_else(misplaced)?.centre());
        let flat = cloud.for_display(&frame)?;
        if flat.points.len() != cloud.len() {
            return Err(misplaced());
        }
        let position = |offset: [f32; 3]| [0, 1, 2].map(|axis| (flat.anchor[axis] + f64::from(offset[axis])) as f32);
        let positions: Vec<_> = flat.points.iter().map(|point| position(point.offset)).collect();

        let side = |axis: usize, pick: fn(f32, f32) -> f32| {
            positions.iter().map(|p| p[axis]).reduce(pick).map_or(0.0, f64::from)
        };
        let extent = [[side(0, f32::min), side(1, f32::min)], [side(0, f32::max), side(1, f32::max)]];
        let [width, depth] = [0, 1].map(|axis| extent[1][axis] - extent[0][axis]);
        let cell_m =
            (width.max(depth) / OVERVIEW_CELLS).max((4.0 * width * depth / cloud.len() as f64).sqrt()).max(0.1);
        let [columns, rows] = [width, depth].map(|metres| (metres / cell_m) as usize + 1);
        let mut world =
            Self { cloud, frame, positions: Vec::new(), extent, cell_m, columns, tops: vec![None; columns * rows] };
        for (&[east, north, height], point) in positions.iter().zip(&flat.points) {
            if let Some(cell) = world.cell([east.into(), north.into()])
                && world.tops[cell].is_none_or(|(top, _)| top < height)
            {
                world.tops[cell] = Some((height, point.class));
            }
        }
        Ok(Self { positions, ..world })
    }

    fn cell(&self, [east, north]: [f64; 2]) -> Option<usize> {
        let [column, row] = [east - self.extent[0][0], self.extent[1][1] - north].map(|metres| metres / self.cell_m);
        let cell = row as usize * self.columns + column as usize;
        (column >= 0.0 && row >= 0.0 && (column as usize) < self.columns && cell < self.tops.len()).then_some(cell)
    }

    /// The place at these fractions of the way east and north across the world.
    pub fn place(&self, fractions: [f64; 2]) -> LonLat {
        let [low, high] = self.extent;
        self.frame.lon_lat_from([0, 1].map(|axis| low[axis] + (high[axis] - low[axis]) * fractions[axis]))
    }

    /// The box between two places, given as for [`Self::place`].
    pub fn part(&self, south_west: [f64; 2], north_east: [f64; 2]) -> Region {
        let (low, high) = (self.place(south_west), self.place(north_east));
        Region::from_bounds([low.lon, low.lat, high.lon, high.lat].into()).unwrap_or_default()
    }

    /// The world's own points in a region, unchanged.
    pub(crate) fn points_in(&self, region: &Region) -> Cloud {
        let inside = region.tester();
        self.cloud.select(|point| {
            let [east, north, _] = self.positions[point];
            inside(self.frame.lon_lat_from([east.into(), north.into()]))
        })
    }

    pub fn base_map(&self) -> BaseMap {
        let height = |cell: Option<usize>| Some(self.tops.get(cell?).copied()??.0);
        let cells = self.tops.iter().enumerate().map(|(cell, top)| {
            let (own, class) = (*top)?;
            let rise = own - height(cell.checked_sub(self.columns + 1)).unwrap_or(own);
            let ground = match class {
                3..=5 => Ground::Trees,
                6 => Ground::Building,
                9 => Ground::Water,
                11 | 17 => Ground::Road,
                _ => Ground::Open,
            };
            Some((ground, 0.5 + (rise / self.cell_m as f32).atan() / std::f32::consts::PI))
        });
        let ([west, _], [_, north]) = (self.extent[0], self.extent[1]);
        let [width, depth] = [self.columns, self.tops.len() / self.columns].map(|cells| cells as f64 * self.cell_m);
        let [low, high] = [[west, north - depth], [west + width, north]].map(|corner| self.frame.lon_lat_from(corner));
        BaseMap { bounds: [low.lon, low.lat, high.lon, high.lat].into(), columns: self.columns, cells: cells.collect() }
    }
}
