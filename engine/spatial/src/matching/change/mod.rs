//! How the height of the ground and of what stands on it has changed between two sets of scans.

mod cells;
mod judge;
mod patches;

use cells::Cells;
use geo::{Area, BooleanOps, Coord, LinesIter, MapCoords, MultiPolygon, Orient, Polygon, Simplify};
use glam::DVec2;
use judge::{Difference, Limits, Strength};
use patches::Patches;
use rayon::prelude::*;

use super::{
    Progress, Scan,
    site::{Map, Site},
};
use crate::{
    Bounds, Crs, Datum, LonLat, Region,
    cloud::{CloudError, on_own_threads},
    frame::lon_near,
    raster::{BuiltRaster, Grid, TileSink, borders, build_heights},
    region::grown,
};

/// A cell's side is the first of these, times a power of ten, that holds a few points of the sparser scan.
const CELLS_M: [f64; 8] = [0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0];
const CELL_SPACINGS: f64 = 1.8;
/// Or it is this share of a model's cell.
const MODEL_CELLS: f64 = 0.5;
/// A cell takes about 110 bytes.
const MOST_CELLS: f64 = 5e6;
const LEAST_CHANGE_M: f64 = 0.25;
/// Coarse data has larger errors: this share of a cell's side.
const LEAST_CHANGE_CELLS: f64 = 0.15;
/// How far sideways two scans may lie apart: this share of a metre or of a larger cell, or else of a model's cell.
const SLIP: f64 = 0.2;
const MODEL_SLIP: f64 = 0.6;
const LEAST_VOLUME_M3: f64 = 2.0;
/// Outlines go to the whole team.
const MOST_CHANGES: usize = 500;
const MOST_CORNERS: usize = 150;

pub struct Change {
    pub outline: Region,
    pub area_m2: f64,
    /// A loss is negative.
    pub volume_m3: f64,
}

pub struct Comparison {
    /// The largest volume first.
    pub changes: Vec<Change>,
    /// How many smaller ones there are besides.
    pub more_changes: usize,
    pub cell_m: f64,
    /// Whether the cells are larger than the points would allow, since there is so much ground.
    pub is_coarsened: bool,
    /// The least difference that can count.
    pub least_m: f64,
    /// How far sideways the two may lie apart with no false change.
    pub slip_m: f64,
    /// The ground that both have, and the parts of it that have changed and that are too rough to tell.
    pub compared_m2: f64,
    pub changed_m2: f64,
    pub unclear_m2: f64,
    grid: Grid,
    /// In rows from the south. Not a number where it is unknown.
    differences_m: Vec<f32>,
}

impl Comparison {
    /// The differences in height.
    pub fn raster(&self, sink: TileSink<'_>) -> Result<BuiltRaster, CloudError> {
        let [columns, rows] = self.grid.size();
        let difference =
            |[column, row]: [u32; 2]| Some(self.differences_m[((rows - 1 - row) * columns + column) as usize]);
        build_heights(self.grid.clone(), &difference, sink)
    }
}

fn round_cell_m(least_m: f64) -> f64 {
    let sizes = (0..6).flat_map(|power| CELLS_M.map(|metres| metres * 10_f64.powi(power)));
    sizes.into_iter().find(|metres| *metres >= 0.97 * least_m).unwrap_or(least_m)
}

/// That of one of the scans, if its units are true metres there.
fn system<'a>(mut scans: impl Iterator<Item = &'a Scan>, place: LonLat) -> Result<Crs, CloudError> {
    let is_true = |crs: &Crs| {
        let projector = crs.projector().ok().filter(|projector| !projector.is_in_degrees())?;
        let [x, y] = projector.source_from(place)?;
        let ends = [projector.lon_lat_from([x + 100.0, y])?, projector.lon_lat_from([x, y + 100.0])?];
        ends.iter().all(|end| (place.distance_m(*end) - 100.0).abs() < 0.3).then(|| crs.clone())
    };
    let crs = scans.find_map(|scan| is_true(scan.crs()?)).map_or_else(|| Crs::local(place), Ok)?;
    Ok(crs.with_z_unit(1.0).with_datum(Datum::Unknown))
}

struct Layout {
    grid: Grid,
    site: Site,
    size: [usize; 2],
    cell_m: f64,
}

impl Layout {
    fn new(crs: &Crs, bounds: Bounds, cell_m: f64) -> Result<Self, CloudError> {
        let grid = Grid::covering(crs, bounds, cell_m)?;
        let half = DVec2::from(grid.size().map(f64::from)) / 2.0;
        let map = Map::Projected(Box::new(crs.projector()?), grid.coordinates(half.into()).into());
        let site = Site::new(map, half * cell_m).ok_or_else(|| CloudError::misplaced(crs))?;
        Ok(Self { size: grid.size().map(|cells| cells as usize), grid, site, cell_m })
    }

    /// For each cell, whether its middle is in a region.
    fn mask(&self, region: &Region) -> Vec<bool> {
        let mut crossings = vec![Vec::new(); self.size[1]];
        for ring in region.rings() {
            let ring = Vec::from_iter(
                ring.iter().filter_map(|place| Some((self.site.flat(*place)? + self.site.half) / self.cell_m - 0.5)),
            );
            let line = geo::LineString::from_iter(ring.iter().chain(ring.first()).map(|at| (at.x, at.y)));
            for edge in line.lines_iter() {
                let rows = edge.start.y.min(edge.end.y).ceil() as usize
                    ..(edge.start.y.max(edge.end.y).ceil() as usize).min(self.size[1]);
                rows.for_each(|row| crossings[row].push(edge.start.x + (row as f64 - edge.start.y) / edge.slope()));
            }
        }
        let mut mask = vec![false; self.size[0] * self.size[1]];
        for (row, mut crossings) in mask.chunks_mut(self.size[0]).zip(crossings) {
            crossings.sort_by(f64::total_cmp);
            for pair in crossings.as_chunks().0 {
                let [from, to] = <[f64; 2]>::map(*pair, |x| (x.ceil() as usize).min(self.size[0]));
                row[from..to].fill(true);
            }
        }
        mask
    }

    fn outline(&self, cells: &[usize], is_inside: impl Fn(usize) -> bool) -> Option<Region> {
        let places =
            || cells.iter().map(|cell| glam::IVec2::new((cell % self.size[0]) as i32, (cell / self.size[0]) as i32));
        let low = places().reduce(glam::IVec2::min)?;
        let size = places().reduce(glam::IVec2::max)? - low + 1;
        let rings = borders(size.into(), |[x, y]| {
            (0..size.x).contains(&x)
                && (0..size.y).contains(&y)
                && is_inside((low.y + y) as usize * self.size[0] + (low.x + x) as usize)
        });
        // This smooths the steps of a slanting edge.
        let smoothed = |ring: geo::LineString| {
            if Polygon::new(ring.clone(), Vec::new()).unsigned_area() < 40.0 { ring } else { ring.simplify(0.75) }
        };
        let mut rings = rings.into_iter().map(smoothed);
        // Rings that touch at a corner could cross once they are projected.
        let shape = grown(&Polygon::new(rings.next()?, rings.collect()).union(&MultiPolygon::empty()), -0.02);
        let near = self.site.bounds.centre().lon;
        let on_earth = |at: Coord| {
            let place =
                self.site.place((DVec2::new(at.x, at.y) + low.as_dvec2()) * self.cell_m - self.site.half).ok_or(())?;
            Ok::<_, ()>(Coord { x: lon_near(place.lon, near), y: place.lat })
        };
        let degrees = shape.try_map_coords(on_earth).ok()?.orient(geo::orient::Direction::Default);
        Some(Region::from_sound_polygons(degrees).coarsened(MOST_CORNERS))
    }
}

/// Compares `ground`, which both sides must have seen. Where a side has several scans, the first that has a place tells it.
pub fn compare(sides: [&[Scan]; 2], ground: &Region, progress: Progress<'_>) -> Result<Comparison, CloudError> {
    on_own_threads(|| find_changes(sides, ground, progress))
}

fn find_changes(sides: [&[Scan]; 2], ground: &Region, progress: Progress<'_>) -> Result<Comparison, CloudError> {
    /// Reading takes this share of the time.
    const READING: f32 = 0.8;
    let bounds = ground.bounds().ok_or_else(|| CloudError::Unsuited("they have no ground in common".into()))?;
    let scans = || sides.into_iter().rev().flatten();
    let finest_m = scans()
        .map(|scan| scan.spacing_m * if scan.is_model() { MODEL_CELLS } else { CELL_SPACINGS })
        .fold(0.0, f64::max);
    let cell_m = round_cell_m(finest_m.max((Site::local(bounds).area_m2() / MOST_CELLS).sqrt()));
    let layout = Layout::new(&system(scans(), bounds.centre())?, bounds.widened(cell_m), cell_m)?;

    let done = std::sync::Mutex::new([0.0; 2]);
    let read = |side: usize| {
        let mut cells = Cells::new(layout.size, cell_m);
        for (number, scan) in sides[side].iter().enumerate() {
            let report = |share: f32| {
                let mut done = done.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
                done[side] = (number as f32 + share) / sides[side].len() as f32;
                progress(READING * (done[0] + done[1]) / 2.0)
            };
            if number > 0 {
                cells.close();
            }
            scan.read(&layout.site, cell_m / 2.0, None, &report, &mut |points| cells.add(points))?;
        }
        Ok::<_, CloudError>(cells)
    };
    let (before, after) = rayon::join(|| read(0), || read(1));
    let (before, after, mask) = (before?, after?, layout.mask(ground));

    let models_m =
        sides.map(|side| side.iter().filter(|scan| scan.is_model()).map(|scan| scan.spacing_m).fold(0.0, f64::max));
    let model_m = models_m[0].max(models_m[1]);
    let least_m = LEAST_CHANGE_M.max(LEAST_CHANGE_CELLS * cell_m.max(model_m));
    let slip_m = (SLIP * cell_m.max(1.0)).max(MODEL_SLIP * model_m);
    let model = (model_m > 0.0).then_some(usize::from(models_m[1] > models_m[0]));
    let limits = Limits { cell_m: cell_m as f32, least_m: least_m as f32, slip_m: slip_m as f32, model };
    let difference = |cell: usize| Difference::at(cell, [&before, &after], &limits);
    let differences =
        mask.par_iter().enumerate().map(|(cell, is_inside)| is_inside.then(|| difference(cell)).flatten());
    let differences: Vec<_> = differences.map(|found| found.unwrap_or(Difference::UNSEEN)).collect();
    drop((before, after));
    progress((READING + 1.0) / 2.0)?;

    let (patches, cell_m2) = (Patches::of(&differences, layout.size, limits.least_m), cell_m * cell_m);
    let volume_m3 =
        |cells: &Vec<usize>| cell_m2 * cells.iter().map(|cell| f64::from(differences[*cell].own_m)).sum::<f64>();
    let mut found =
        Vec::from_iter(patches.cells.iter().zip(1..).map(|(cells, number)| (volume_m3(cells), cells, number)));
    found.retain(|(volume_m3, ..)| volume_m3.abs() >= LEAST_VOLUME_M3);
    found.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    let change = |&(volume_m3, cells, number): &(f64, &Vec<usize>, u32)| {
        let outline = layout.outline(cells, |cell| patches.numbers[cell] == number)?;
        Some(Change { outline, area_m2: cells.len() as f64 * cell_m2, volume_m3 })
    };
    let changes: Vec<_> = found.par_iter().take(MOST_CHANGES).filter_map(change).collect();

    let shown = |(difference, number): (&Difference, &u32)| match difference.strength {
        Strength::Unseen => f32::NAN,
        _ if *number > 0 => difference.own_m,
        _ => [difference.smooth_m, difference.own_m]
            .into_iter()
            .find(|metres| metres.abs() <= limits.least_m)
            .unwrap_or(f32::NAN),
    };
    let differences_m = Vec::from_iter(differences.iter().zip(&patches.numbers).map(shown));
    let compared_m2 =
        cell_m2 * differences.iter().filter(|difference| difference.strength != Strength::Unseen).count() as f64;
    Ok(Comparison {
        more_changes: found.len() - changes.len(),
        changes,
        cell_m,
        is_coarsened: cell_m > round_cell_m(finest_m).max(1.0),
        least_m,
        slip_m,
        compared_m2,
        changed_m2: cell_m2 * found.iter().map(|(_, cells, _)| cells.len()).sum::<usize>() as f64,
        unclear_m2: compared_m2 - cell_m2 * differences_m.iter().filter(|metres| !metres.is_nan()).count() as f64,
        grid: layout.grid,
        differences_m,
    })
}
