//! Several rasters as one: at each place, the first that has data answers.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Cell, Grid, TILE, Tile, TileKey, Values, cell::interpolated, grid::Placed};
use crate::{Datum, LocalFrame, LonLat, frame::lon_near, geoid::Geoid};

/// Projecting is slow, so it is done at the corners of squares, and interpolated within them. In a square with this side, in
/// degrees, that is true to a millimetre.
const LEAST_SQUARE_DEGREES: f64 = 1.0 / 1024.0;
/// A square is about this many of the samples' spacings across.
const SQUARE_SPACINGS: f64 = 32.0;
const METRES_PER_DEGREE: f64 = 111_000.0;

/// How high the top of things is, from elevation models and clouds.
pub type Terrain = Mosaic<f32>;

/// Some tiles of one level of a dataset.
pub struct Layer<C> {
    /// The dataset's id and name.
    pub dataset: String,
    pub name: String,
    pub datum: Datum,
    /// The side of this level's cells.
    pub cell_m: f64,
    grid: Grid,
    level: u8,
    /// By column and row.
    tiles: HashMap<[u32; 2], Arc<Tile<C>>>,
}

impl<C: Cell> Layer<C> {
    pub fn new(dataset: &str, name: &str, grid: Grid, level: u8) -> Self {
        let cell_m = grid.placed().map_or(f64::NAN, |placed| placed.cell_m()) * f64::from(1 << level);
        Self {
            dataset: dataset.into(),
            name: name.into(),
            datum: grid.crs.datum(),
            cell_m,
            grid,
            level,
            tiles: HashMap::default(),
        }
    }

    pub fn insert(&mut self, key: TileKey, tile: Arc<Tile<C>>) {
        self.tiles.insert([key.column, key.row], tile);
    }

    fn cell(&self, column: i64, row: i64) -> C {
        let (Ok(column), Ok(row)) = (u32::try_from(column), u32::try_from(row)) else { return C::UNKNOWN };
        let tile = self.tiles.get(&[column / TILE, row / TILE]);
        tile.map_or(C::UNKNOWN, |tile| tile.at((column % TILE) as usize, (row % TILE) as usize))
    }
}

/// It knows only the part of the world that it was loaded for.
pub struct Mosaic<C> {
    /// The best first.
    layers: Vec<Layer<C>>,
    square_degrees: f64,
}

/// A value, and who says so.
pub struct Sample<'a, C> {
    /// A height is above sea level, unless its layer's datum is unknown.
    pub value: C,
    pub layer: &'a Layer<C>,
}

impl<C: Cell> Mosaic<C> {
    /// For samples that will be about `spacing_m` apart. With 0 they are placed to a millimetre.
    pub fn new(mut layers: Vec<Layer<C>>, spacing_m: f64) -> Self {
        layers.retain(|layer| !layer.tiles.is_empty());
        let degrees = (SQUARE_SPACINGS * spacing_m / METRES_PER_DEGREE).clamp(LEAST_SQUARE_DEGREES, 1.0);
        Self { layers, square_degrees: degrees.log2().floor().exp2() }
    }

    pub fn layers(&self) -> &[Layer<C>] {
        &self.layers
    }

    pub fn sampler(&self) -> Sampler<'_, C> {
        Sampler {
            cursors: self
                .layers
                .iter()
                .filter_map(|layer| Some(Cursor { placed: layer.grid.placed().ok()?, layer, square: None }))
                .collect(),
            square_degrees: self.square_degrees,
            geoid: Geoid::default(),
        }
    }
}

/// Reads a mosaic. It is quickest for places that lie near the one before.
pub struct Sampler<'a, C> {
    cursors: Vec<Cursor<'a, C>>,
    square_degrees: f64,
    geoid: Geoid,
}

struct Cursor<'a, C> {
    layer: &'a Layer<C>,
    placed: Placed<'a>,
    square: Option<Square>,
}

struct Square {
    number: [i64; 2],
    /// The layer's positions at its south-west, south-east, north-west and north-east corners.
    corners: Option<[[f64; 2]; 4]>,
    sides_m: [f64; 2],
}

impl<C> Cursor<'_, C> {
    /// In cells of the layer's level.
    fn position(&mut self, place: LonLat, square_degrees: f64) -> Option<[f64; 2]> {
        let [x, y] = [place.lon, place.lat].map(|degrees| degrees / square_degrees);
        let number = [x.floor() as i64, y.floor() as i64];
        self.square.take_if(|square| square.number != number);
        let square = self.square.get_or_insert_with(|| {
            let corner = |dx: f64, dy: f64| {
                let lon = lon_near((x.floor() + dx) * square_degrees, 0.0);
                self.placed.position(LonLat { lon, lat: (y.floor() + dy) * square_degrees })
            };
            // They are kept a little inside the square, since its edge may be the antimeridian.
            let (near, far) = (1e-9, 1.0 - 1e-9);
            let corners = || Some([corner(near, near)?, corner(far, near)?, corner(near, far)?, corner(far, far)?]);
            Square {
                number,
                corners: corners(),
                sides_m: LocalFrame::at(place).metres_per_degree().map(|metres| metres * square_degrees),
            }
        });
        let [sw, se, nw, ne] = square.corners?;
        let (east, north, side) = (x - x.floor(), y - y.floor(), f64::from(1 << self.layer.level));
        Some([0, 1].map(|i| {
            ((sw[i] + (se[i] - sw[i]) * east) * (1.0 - north) + (nw[i] + (ne[i] - nw[i]) * east) * north) / side
        }))
    }
}

impl Cursor<'_, f32> {
    fn highest_within(&mut self, place: LonLat, radius_m: f64, square_degrees: f64) -> Option<f32> {
        let position = self.position(place, square_degrees)?;
        let (square, side) = (self.square.as_ref()?, f64::from(1 << self.layer.level));
        let [sw, se, nw, _] = square.corners?;
        // In cells. Heights are interpolated between the raster's own cells, so those that are half a cell further count too.
        let reach = [0, 1].map(|axis| {
            let per_m = ((se[axis] - sw[axis]) / square.sides_m[0]).hypot((nw[axis] - sw[axis]) / square.sides_m[1]);
            (radius_m * per_m + 0.5) / side
        });
        let cells = |axis: usize, reach: f64| {
            let count = self.layer.grid.size[axis].div_ceil(1 << self.layer.level);
            ((position[axis] - reach) as u32).min(count)..((position[axis] + reach + 1.0) as u32).min(count)
        };
        let mut highest = f32::UNKNOWN;
        for row in cells(1, reach[1]) {
            let gap = (f64::from(row) - position[1]).max(position[1] - f64::from(row + 1)).max(0.0) / reach[1];
            let mut columns = cells(0, reach[0] * (1.0 - gap * gap).max(0.0).sqrt());
            while !columns.is_empty() {
                let (first, count) = (columns.start % TILE, (TILE - columns.start % TILE).min(columns.len() as u32));
                if let Some(tile) = self.layer.tiles.get(&[columns.start / TILE, row / TILE]) {
                    let run = &tile.cells[(row % TILE * TILE + first) as usize..][..count as usize];
                    highest = run.iter().copied().fold(highest, f32::max);
                }
                columns.start += count;
            }
        }
        highest.height()
    }
}

impl<'a, C: Cell> Sampler<'a, C> {
    /// Interpolated between cells. `None` where nothing is known.
    pub fn at(&mut self, place: LonLat) -> Option<Sample<'a, C>> {
        let sample =
            self.first(place, |layer, position| interpolated(position, |column, row| layer.cell(column, row)))?;
        Some(self.converted(sample, place, Datum::SeaLevel, 1.0))
    }

    /// The value of the cell that a place is in. A height that has a known datum is converted to `datum`.
    pub(super) fn nearest(&mut self, place: LonLat, datum: Datum, unit_m: f64) -> Option<Sample<'a, C>> {
        let sample = self.first(place, |layer, [x, y]| layer.cell(x.floor() as i64, y.floor() as i64))?;
        Some(self.converted(sample, place, datum, unit_m))
    }

    fn first(&mut self, place: LonLat, read: impl Fn(&Layer<C>, [f64; 2]) -> C) -> Option<Sample<'a, C>> {
        self.cursors.iter_mut().find_map(|cursor| {
            let position = cursor.position(place, self.square_degrees)?;
            let size = cursor.layer.grid.size.map(|cells| f64::from(cells) / f64::from(1 << cursor.layer.level));
            let is_inside = (0.0..size[0]).contains(&position[0]) && (0.0..size[1]).contains(&position[1]);
            let value = is_inside.then(|| read(cursor.layer, position))?;
            value.is_known().then_some(Sample { value, layer: cursor.layer })
        })
    }

    fn converted(&mut self, sample: Sample<'a, C>, place: LonLat, datum: Datum, unit_m: f64) -> Sample<'a, C> {
        let metres = match (sample.layer.datum, datum) {
            _ if C::VALUES == Values::Colours => 0.0,
            (Datum::Ellipsoid, Datum::SeaLevel) => -self.geoid.above_ellipsoid_m(place),
            (Datum::SeaLevel, Datum::Ellipsoid) => self.geoid.above_ellipsoid_m(place),
            _ => 0.0,
        };
        Sample { value: sample.value.converted(metres, unit_m), ..sample }
    }
}

impl<'a> Sampler<'a, f32> {
    /// The highest cell of any layer that reaches to within `radius_m` of a place, above sea level.
    pub fn highest_within(&mut self, place: LonLat, radius_m: f64) -> Option<f64> {
        let mut highest = None::<f64>;
        for cursor in &mut self.cursors {
            let Some(own) = cursor.highest_within(place, radius_m, self.square_degrees) else { continue };
            let is_ellipsoid = cursor.layer.datum == Datum::Ellipsoid;
            let own = f64::from(own) - if is_ellipsoid { self.geoid.above_ellipsoid_m(place) } else { 0.0 };
            highest = Some(highest.map_or(own, |before| before.max(own)));
        }
        highest
    }

    /// The height, and how many metres it rises in one to the east and to the north. That changes smoothly from cell to cell.
    pub fn with_slope(&mut self, place: LonLat) -> Option<(Sample<'a, f32>, [f64; 2])> {
        let sample = self.at(place)?;
        let layer = sample.layer;
        let cursor = self.cursors.iter_mut().find(|cursor| std::ptr::eq(cursor.layer, layer))?;
        let [x, y] = cursor.position(place, self.square_degrees)?;
        let height =
            |dx: f64, dy: f64| f64::from(interpolated([x + dx, y + dy], |column, row| layer.cell(column, row)));
        let per_cell = [height(0.5, 0.0) - height(-0.5, 0.0), height(0.0, 0.5) - height(0.0, -0.5)];
        let per_cell = per_cell.map(|rise| if rise.is_nan() { 0.0 } else { rise });
        let square = cursor.square.as_ref()?;
        let [sw, se, nw, _] = square.corners?;
        let rise = |to: [f64; 2]| {
            ((to[0] - sw[0]) * per_cell[0] + (to[1] - sw[1]) * per_cell[1]) / f64::from(1 << layer.level)
        };
        Some((sample, [rise(se) / square.sides_m[0], rise(nw) / square.sides_m[1]]))
    }
}

impl Terrain {
    /// The height at each place.
    pub fn heights(&self, places: &[LonLat]) -> Vec<Option<Sample<'_, f32>>> {
        let mut sampler = self.sampler();
        places.iter().map(|place| sampler.at(*place)).collect()
    }
}
