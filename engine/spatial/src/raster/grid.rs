//! Where a raster's cells lie, and how they are grouped in tiles.

use serde::{Deserialize, Serialize};

use crate::{Bounds, Crs, LonLat, Projector, cloud::CloudError, frame::lon_near};

/// The side of a tile, in cells.
pub const TILE: u32 = 512;
/// An import holds a row of tiles in memory.
pub(super) const MAX_SIDE: u32 = 1 << 18;

/// Level 0 has the raster's own cells. Each level above has cells of twice the side, and the top one is a single tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TileKey {
    pub level: u8,
    pub row: u32,
    pub column: u32,
}

impl TileKey {
    pub fn parent(self) -> Self {
        Self { level: self.level + 1, row: self.row / 2, column: self.column / 2 }
    }
}

/// A position in it is in cells, across and down from the outer corner of the first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub(super) crs: Crs,
    /// The coordinates of position (0, 0), and how they change with one cell across and with one down.
    pub(super) origin: [f64; 2],
    pub(super) across: [f64; 2],
    pub(super) down: [f64; 2],
    pub(super) size: [u32; 2],
}

impl Grid {
    /// With north up, and the first cell's outer corner at `north_west`.
    pub fn upright(crs: Crs, north_west: [f64; 2], cell: [f64; 2], size: [u32; 2]) -> Self {
        Self { crs, origin: north_west, across: [cell[0], 0.0], down: [0.0, -cell[1]], size }
    }

    /// Upright around a box, with square cells whose edges are whole multiples of their side.
    pub(crate) fn covering(crs: &Crs, bounds: Bounds, cell_m: f64) -> Result<Self, CloudError> {
        let cell = crs.projector()?.metres_per_unit(bounds.centre()).map(|metres| cell_m / metres);
        let near = crs.projector()?.source_from(bounds.centre()).ok_or_else(|| CloudError::misplaced(crs))?;
        let north_west = [0, 1].map(|axis| (near[axis] / cell[axis]).round() * cell[axis]);
        let seed = Self::upright(crs.clone(), north_west, cell, [1, 1]);
        let span = seed.placed()?.span(bounds).ok_or_else(|| CloudError::misplaced(crs))?;
        Ok(seed.window(span))
    }

    /// The cells that reach between two positions, which may lie outside it.
    pub(super) fn window(&self, [low, high]: [[f64; 2]; 2]) -> Self {
        let first = low.map(f64::floor);
        let size = [0, 1].map(|axis| (high[axis].ceil() - first[axis]).max(1.0) as u32);
        Self { origin: self.coordinates(first), size, ..self.clone() }
    }

    pub fn crs(&self) -> &Crs {
        &self.crs
    }

    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub fn top_level(&self) -> u8 {
        self.size[0].max(self.size[1]).div_ceil(TILE).next_power_of_two().ilog2() as u8
    }

    /// How many columns and rows of tiles a level has.
    pub(super) fn tiles(&self, level: u8) -> [u32; 2] {
        self.size.map(|cells| cells.div_ceil(TILE << level))
    }

    /// In the grid's own system.
    pub fn coordinates(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + x * self.across[axis] + y * self.down[axis])
    }

    pub(super) fn position(&self, coordinates: [f64; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|axis| coordinates[axis] - self.origin[axis]);
        let area = self.across[0] * self.down[1] - self.across[1] * self.down[0];
        [(x * self.down[1] - y * self.down[0]) / area, (y * self.across[0] - x * self.across[1]) / area]
    }

    pub(super) fn middle(&self) -> [f64; 2] {
        self.size.map(|cells| f64::from(cells) / 2.0)
    }

    pub fn placed(&self) -> Result<Placed<'_>, CloudError> {
        Ok(Placed { grid: self, projector: self.crs.projector()? })
    }

    /// A grid from a file or a peer must pass this before it is used.
    pub(super) fn check(&self) -> Result<(), CloudError> {
        let [width, height] = self.size;
        if !self.size.iter().all(|cells| (1..=MAX_SIDE).contains(cells)) {
            return Err(CloudError::Unsuited(format!(
                "it has {width} by {height} cells, and a side may have 1 to {MAX_SIDE}"
            )));
        }
        let placed = self.placed()?;
        let is_sound = self.position(self.coordinates([1.0; 2])).iter().all(|number| (number - 1.0).abs() < 0.01)
            && (1e-4..1e6).contains(&placed.cell_m())
            && placed.bounds([[0.0; 2], self.size.map(f64::from)]).is_some();
        is_sound.then_some(()).ok_or_else(|| CloudError::misplaced(&self.crs))
    }
}

/// A grid, with the means to go between its positions and places on Earth.
pub struct Placed<'a> {
    pub(super) grid: &'a Grid,
    pub(super) projector: Projector,
}

impl Placed<'_> {
    pub fn place(&self, position: [f64; 2]) -> Option<LonLat> {
        let [x, y] = self.grid.coordinates(position);
        // A grid in degrees may count on past 180, and its outermost cells may reach half their side past a pole.
        let wrapped = [lon_near(x, 0.0), if y.abs() < 91.0 { y.clamp(-90.0, 90.0) } else { y }];
        self.projector.lon_lat_from(if self.projector.is_in_degrees() { wrapped } else { [x, y] })
    }

    pub(super) fn position(&self, place: LonLat) -> Option<[f64; 2]> {
        let [x, y] = self.projector.source_from(place)?;
        let x =
            if self.projector.is_in_degrees() { lon_near(x, self.grid.coordinates(self.grid.middle())[0]) } else { x };
        Some(self.grid.position([x, y]))
    }

    /// The side of a square that is as large as a cell in the grid's middle. Not a number if that is nowhere.
    pub fn cell_m(&self) -> f64 {
        let [x, y] = self.grid.middle();
        let side = |to| Some(self.place([x, y])?.distance_m(self.place(to)?));
        side([x + 0.5, y]).zip(side([x, y + 0.5])).map_or(f64::NAN, |(across, down)| 2.0 * (across * down).sqrt())
    }

    pub(super) fn surrounds_a_pole(&self) -> bool {
        let is_inside = |at: [f64; 2]| (0..2).all(|axis| at[axis] > 0.0 && at[axis] < self.grid.size[axis].into());
        !self.projector.is_in_degrees()
            && [-90.0, 90.0].into_iter().filter_map(|lat| self.position(LonLat { lon: 0.0, lat })).any(is_inside)
    }

    /// The box around what lies between two positions.
    pub(super) fn bounds(&self, [low, high]: [[f64; 2]; 2]) -> Option<Bounds> {
        let places = lattice(low, high).map(|position| self.place(position));
        let bounds = Bounds::around(places.collect::<Option<Vec<_>>>()?)?;
        let degrees = (self.grid.coordinates(high)[0] - self.grid.coordinates(low)[0]).abs();
        let is_worldwide = self.projector.is_in_degrees() && degrees >= 180.0;
        Some(if is_worldwide { Bounds { west: -180.0, east: 180.0, ..bounds } } else { bounds })
    }

    /// The least and the greatest positions in a box.
    pub(super) fn span(&self, bounds: Bounds) -> Option<[[f64; 2]; 2]> {
        let places = lattice([bounds.west, bounds.south], [bounds.east_unwrapped(), bounds.north]);
        let positions = places.map(|[lon, lat]| self.position(LonLat { lon: lon_near(lon, 0.0), lat }));
        let positions = positions.collect::<Option<Vec<_>>>()?;
        Some(
            [f64::min, f64::max]
                .map(|pick| [0, 1].map(|axis| positions.iter().map(|at| at[axis]).fold(f64::NAN, pick))),
        )
    }

    pub fn tile_bounds(&self, key: TileKey) -> Option<Bounds> {
        let corner = |step: u32| {
            [0, 1].map(|axis| {
                f64::from((([key.column, key.row][axis] + step) * (TILE << key.level)).min(self.grid.size[axis]))
            })
        };
        self.bounds([corner(0), corner(1)])
    }

    /// The tiles of a level that are needed to tell the value anywhere in a box.
    pub fn tiles_in(&self, level: u8, bounds: Bounds) -> impl Iterator<Item = TileKey> + use<> {
        let whole = [[0.0; 2], self.grid.size.map(f64::from)];
        // Far from the grid its projection may mean nothing, so only the common part is projected.
        let common = self.bounds(whole).and_then(|own| own.widened(self.cell_m()).common(&bounds));
        let span = common.map(|common| self.span(common).unwrap_or(whole));
        let (side, counts) = (f64::from(TILE << level), self.grid.tiles(level));
        let [columns, rows] = [0, 1].map(|axis| {
            let Some([low, high]) = span else { return 0..0 };
            // The next cell counts in interpolation, and the box's edges curve.
            let margin = f64::from(1 << level) + (high[1 - axis] - low[1 - axis]) / 200.0;
            ((low[axis] - margin) / side) as u32..(((high[axis] + margin) / side).ceil() as u32).min(counts[axis])
        });
        rows.flat_map(move |row| columns.clone().map(move |column| TileKey { level, row, column }))
    }
}

/// Five by five pairs of numbers, evenly spread from `low` to `high`.
fn lattice(low: [f64; 2], high: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
    (0..25).map(move |number| {
        [0, 1].map(|axis| low[axis] + (high[axis] - low[axis]) * f64::from([number % 5, number / 5][axis]) / 4.0)
    })
}
