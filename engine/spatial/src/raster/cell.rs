//! What a raster's cells hold, and square tiles of them.

use super::{TILE, TileKey, Values, codec};
use crate::cloud::CloudError;

const SIDE: usize = TILE as usize;

/// Red, green, blue, and 255 where there is data or 0 where there is none.
pub type Colour = [u8; 4];

/// A [`Colour`], or a height in metres.
pub trait Cell: Copy + Send + Sync + 'static {
    const VALUES: Values;
    const UNKNOWN: Self;

    fn is_known(self) -> bool;

    /// The weighted mean of those that are known.
    fn blend(cells: [Self; 4], weights: [f32; 4]) -> Self;

    /// The mean of those that are known.
    fn mean(cells: [Self; 4]) -> Self {
        Self::blend(cells, [1.0; 4])
    }

    /// A colour has none.
    fn height(self) -> Option<f32> {
        None
    }

    /// A height plus `metres`, in a unit of this length. A colour stays as it is.
    fn converted(self, _metres: f64, _unit_m: f64) -> Self {
        self
    }

    /// The same tile, if these cells are heights.
    fn from_heights(_tile: Tile<f32>) -> Option<Tile<Self>> {
        None
    }

    fn encode(tile: &Tile<Self>) -> Result<Vec<u8>, CloudError>;

    fn decode(bytes: &[u8]) -> Result<Tile<Self>, CloudError>;

    /// As a little-endian TIFF file has it.
    fn tiff_bytes(self) -> [u8; 4];
}

impl Cell for f32 {
    const UNKNOWN: Self = f32::NAN;
    const VALUES: Values = Values::Heights;

    fn is_known(self) -> bool {
        !self.is_nan()
    }

    fn blend(cells: [Self; 4], weights: [f32; 4]) -> Self {
        let known = cells.into_iter().zip(weights).filter(|(cell, _)| cell.is_known());
        let (sum, total) = known.fold((0.0, 0.0), |(sum, total), (cell, weight)| {
            (sum + f64::from(cell) * f64::from(weight), total + f64::from(weight))
        });
        (sum / total) as f32
    }

    fn height(self) -> Option<f32> {
        self.is_known().then_some(self)
    }

    fn from_heights(tile: Tile<f32>) -> Option<Tile<Self>> {
        Some(tile)
    }

    fn converted(self, metres: f64, unit_m: f64) -> Self {
        ((f64::from(self) + metres) / unit_m) as f32
    }

    fn encode(tile: &Tile<Self>) -> Result<Vec<u8>, CloudError> {
        codec::encode_heights(tile)
    }

    fn decode(bytes: &[u8]) -> Result<Tile<Self>, CloudError> {
        codec::decode_heights(bytes)
    }

    fn tiff_bytes(self) -> [u8; 4] {
        if self.is_known() { self } else { super::write::NO_HEIGHT }.to_le_bytes()
    }
}

impl Cell for Colour {
    const UNKNOWN: Self = [0; 4];
    const VALUES: Values = Values::Colours;

    fn is_known(self) -> bool {
        self[3] != 0
    }

    fn blend(cells: [Self; 4], weights: [f32; 4]) -> Self {
        let (mut sums, mut total) = ([0.0; 3], 0.0);
        for (cell, weight) in cells.into_iter().zip(weights).filter(|(cell, _)| cell.is_known()) {
            sums = [0, 1, 2].map(|channel| sums[channel] + f32::from(cell[channel]) * weight);
            total += weight;
        }
        let [red, green, blue] = sums.map(|sum| (sum / total + 0.5) as u8);
        if total > 0.0 { [red, green, blue, 255] } else { Self::UNKNOWN }
    }

    #[inline]
    fn mean(cells @ [a, b, c, d]: [Self; 4]) -> Self {
        if a[3] & b[3] & c[3] & d[3] != 255 {
            return Self::blend(cells, [1.0; 4]);
        }
        [0, 1, 2, 3].map(|i| ((u16::from(a[i]) + u16::from(b[i]) + u16::from(c[i]) + u16::from(d[i]) + 2) / 4) as u8)
    }

    fn encode(tile: &Tile<Self>) -> Result<Vec<u8>, CloudError> {
        codec::encode_colours(tile)
    }

    fn decode(bytes: &[u8]) -> Result<Tile<Self>, CloudError> {
        codec::decode_colours(bytes)
    }

    fn tiff_bytes(self) -> [u8; 4] {
        self
    }
}

/// [`TILE`] rows of as many cells. Those beyond the raster's edge are unknown.
pub struct Tile<C> {
    pub(super) cells: Vec<C>,
}

impl<C: Cell> Tile<C> {
    pub(super) fn unknown() -> Self {
        Self { cells: vec![C::UNKNOWN; SIDE * SIDE] }
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.cells.iter().any(|cell| cell.is_known())
    }

    pub(super) fn at(&self, column: usize, row: usize) -> C {
        self.cells[row * SIDE + column]
    }

    /// Fills the quarter of this tile that lies over `child`, which is a tile of the level below.
    pub(super) fn take_half_of(&mut self, child: &Self, key: TileKey) {
        let [left, top] = [key.column, key.row].map(|number| number as usize % 2 * SIDE / 2);
        for (row, pair) in child.cells.chunks_exact(2 * SIDE).enumerate() {
            let (upper, lower) = pair.split_at(SIDE);
            let squares = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
            for (cell, (&[a, b], &[c, d])) in self.cells[(top + row) * SIDE + left..].iter_mut().zip(squares) {
                *cell = C::mean([a, b, c, d]);
            }
        }
    }

    /// A stand-in for the tile `wanted`, from this one, which lies `levels` above it.
    pub fn enlarged(&self, wanted: TileKey, levels: u8) -> Self {
        let parts = 1 << levels;
        let start = [wanted.column, wanted.row].map(|number| (number % parts * TILE) as f64);
        let cell = |number: usize| {
            let at =
                [0, 1].map(|axis| (start[axis] + [number % SIDE, number / SIDE][axis] as f64 + 0.5) / parts as f64);
            let within = |number: i64| number.clamp(0, SIDE as i64 - 1) as usize;
            interpolated(at, |column, row| self.at(within(column), within(row)))
        };
        Self { cells: (0..SIDE * SIDE).map(cell).collect() }
    }
}

/// The value between the middles of four cells. It is unknown if the cell that the position lies in is.
pub(super) fn interpolated<C: Cell>([x, y]: [f64; 2], mut cell: impl FnMut(i64, i64) -> C) -> C {
    let [left, top] = [(x - 0.5).floor(), (y - 0.5).floor()];
    let [across, down] = [(x - 0.5 - left) as f32, (y - 0.5 - top) as f32];
    let cells = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[dx, dy]| cell(left as i64 + dx, top as i64 + dy));
    if !cells[usize::from(across >= 0.5) + 2 * usize::from(down >= 0.5)].is_known() {
        return C::UNKNOWN;
    }
    C::blend(cells, [(1.0 - across) * (1.0 - down), across * (1.0 - down), (1.0 - across) * down, across * down])
}

impl Tile<f32> {
    /// A tile of a coarser level in which each cell holds the highest of those under it. `below` are tiles of level 0.
    pub fn highest_of(key: TileKey, below: &[(TileKey, std::sync::Arc<Self>)]) -> Self {
        let mut tile = Self::unknown();
        for (own, part) in below {
            let first = [own.column - (key.column << key.level), own.row - (key.row << key.level)];
            let [left, top] = first.map(|tiles| tiles as usize * SIDE);
            for (row, heights) in part.cells.chunks_exact(SIDE).enumerate() {
                let coarse = &mut tile.cells[((top + row) >> key.level) * SIDE..][..SIDE];
                for (column, height) in heights.iter().enumerate() {
                    let cell = &mut coarse[(left + column) >> key.level];
                    *cell = cell.max(*height);
                }
            }
        }
        tile
    }
}
