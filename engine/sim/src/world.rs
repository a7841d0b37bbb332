//! The ground that simulated drones fly over: a point cloud, generated or surveyed.

use std::path::Path;

use muster_spatial::{
    Bounds, Datum, LocalFrame, LonLat, Region,
    cloud::{Cloud, CloudError, Placement},
    matching::Motion,
};
use serde_json::json;

use crate::{
    sky::Sky,
    slide,
    terrain::Terrain,
    town::{self, Era},
};

/// The most cells along a side of the overview.
const OVERVIEW_CELLS: f64 = 720.0;
/// In a larger world, the drones and the case study keep to this distance from the middle, which a battery can cover.
const SITE_M: f64 = 350.0;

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
    terrain: Terrain,
    victims: Vec<LonLat>,
    /// The middles of the buildings that have fallen.
    pub ruins: Vec<LonLat>,
    /// Their footprints, as GeoJSON.
    pub(crate) buildings: Option<String>,
    /// Some points of the part of the world that the drones are based at, in the frame.
    site: Vec<[f64; 2]>,
    pub(crate) sky: Sky,
}

/// A sample of the points within `SITE_M` of the middle, from west to east.
fn site(positions: &[[f32; 3]]) -> Vec<[f64; 2]> {
    let sample = positions.iter().step_by(positions.len() / 20_000 + 1).map(|at| [f64::from(at[0]), f64::from(at[1])]);
    let mut sample: Vec<_> = sample.collect();
    sample.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let middle =
        sample.iter().copied().min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap_or_default();
    sample.retain(|at| (at[0] - middle[0]).abs().max((at[1] - middle[1]).abs()) < SITE_M);
    sample
}

impl World {
    pub fn town() -> Result<Self, CloudError> {
        Self::town_in(Era::Shaken)
    }

    /// The town in which a slope has slid too.
    pub fn slid_town() -> Result<Self, CloudError> {
        Self::town_in(Era::Slid)
    }

    fn town_in(era: Era) -> Result<Self, CloudError> {
        let town::Town { cloud, victims, ruins, buildings } = town::generate(era)?;
        let projector = cloud.crs().projector()?;
        let [victims, ruins] =
            [victims, ruins].map(|all| all.into_iter().filter_map(|place| projector.lon_lat_from(place)).collect());
        let feature = |(name, corners): (String, [[f64; 2]; 4])| {
            let ring = corners.iter().chain(&corners[..1]).filter_map(|corner| projector.lon_lat_from(*corner));
            let ring = Vec::from_iter(ring.map(|at| [at.lon, at.lat].map(|degrees| (degrees * 1e7).round() / 1e7)));
            json!({ "type": "Feature", "properties": { "name": name }, "geometry": { "type": "Polygon", "coordinates": [ring] } })
        };
        let buildings =
            json!({ "type": "FeatureCollection", "features": Vec::from_iter(buildings.into_iter().map(feature)) });
        Ok(Self { victims, ruins, buildings: Some(buildings.to_string()), ..Self::new(cloud)? })
    }

    pub fn from_scene(path: &Path) -> Result<Self, CloudError> {
        Cloud::read(path, &Placement::AsDeclared)?
            .without_strays()
            .and_then(Self::new)
            .map_err(|error| error.in_file(path))
    }

    fn new(cloud: Cloud) -> Result<Self, CloudError> {
        let projector = cloud.crs().projector()?;
        let misplaced = || CloudError::misplaced(cloud.crs());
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
        let (tops, terrain, site) = (vec![None; columns * rows], Terrain::under(&positions, extent), site(&positions));
        let mut world = Self {
            cloud,
            frame,
            positions: Vec::new(),
            extent,
            cell_m,
            columns,
            tops,
            terrain,
            victims: Vec::new(),
            ruins: Vec::new(),
            buildings: None,
            site,
            sky: Sky::default(),
        };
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

    /// The place that has these shares of the site's points to its west and to its south. Unlike [`Self::place`], it
    /// follows where the world has ground. Only the points between the `east` shares count for the second.
    pub(crate) fn site_place(&self, east: f64, north: f64, between: [f64; 2]) -> LonLat {
        let at = |count: usize, share: f64| ((count - 1) as f64 * share) as usize;
        let band = &self.site[at(self.site.len(), between[0])..=at(self.site.len(), between[1])];
        let mut norths = Vec::from_iter(band.iter().map(|point| point[1]));
        norths.sort_by(f64::total_cmp);
        self.frame.lon_lat_from([self.site[at(self.site.len(), east)][0], norths[at(norths.len(), north)]])
    }

    /// A motion that moves nothing, about the middle.
    pub(crate) fn stillness(&self) -> Motion {
        Motion {
            pivot: self.frame.origin(),
            pivot_height_m: self.ground_m([0.0; 2]),
            shift_m: [0.0; 3],
            axis_degrees: [0.0; 3],
        }
    }

    /// A survey from before the disaster. That of a real scene is some of its points, with a made-up slide undone.
    pub(crate) fn old_survey(&self) -> Result<Cloud, CloudError> {
        if self.is_town() {
            return Ok(town::generate(Era::Before)?.cloud);
        }
        let scar = self.frame.local_from(self.site_place(0.2, 0.6, [0.1, 0.3]));
        let sunk_m =
            |point: usize| -slide::rise_m([0, 1].map(|axis| f64::from(self.positions[point][axis]) - scar[axis]));
        let is_surveyed = |point: usize| fastrand::Rng::with_seed(point as u64).f32() < town::SURVEYED_SHARE;
        Ok(self.cloud.displaced(self.stillness(), sunk_m)?.select(is_surveyed))
    }

    pub(crate) fn is_town(&self) -> bool {
        self.buildings.is_some()
    }

    pub(crate) fn frame(&self) -> &LocalFrame {
        &self.frame
    }

    pub(crate) fn victims(&self) -> &[LonLat] {
        &self.victims
    }

    /// That of the heights which it gives. They are above sea level even where its points are not.
    pub(crate) fn height_datum(&self) -> Option<String> {
        let crs = self.cloud.crs();
        let name = if crs.datum() == Datum::Ellipsoid { Some(Datum::SeaLevel.name()) } else { crs.height_datum() };
        name.map(str::to_owned)
    }

    /// The height and class of the highest point at a place in the frame.
    pub(crate) fn top(&self, at: [f64; 2]) -> Option<(f32, u8)> {
        self.tops[self.cell(at)?]
    }

    /// The height of the ground at a place in the frame. Beyond the world it stays as at the edge.
    pub(crate) fn ground_m(&self, at: [f64; 2]) -> f64 {
        self.terrain.height_m(at)
    }

    /// The world's own points in a box, and perhaps a few just outside it.
    pub(crate) fn points_near(&self, bounds: Bounds) -> Cloud {
        let [low, _, high, _] = bounds.corners().map(|corner| self.frame.local_from(corner));
        let near = |at: [f32; 3], axis: usize| (low[axis] - 1.0..high[axis] + 1.0).contains(&at[axis].into());
        self.cloud.select(|point| near(self.positions[point], 0) && near(self.positions[point], 1))
    }

    /// The world's own points that lie in both regions, unchanged.
    pub(crate) fn points_in(&self, area: &Region, seen: &Region) -> Result<Cloud, CloudError> {
        let (in_area, in_sight) = (area.tester(), seen.tester());
        self.points_near(area.bounds().unwrap_or([0.0; 4].into())).clip(|place| in_area(place) && in_sight(place))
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
