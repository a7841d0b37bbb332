//! A sparse grid of a cloud's points. Its cells grow with the ground that has points, and not with the distance to the
//! farthest one.

use foldhash::HashMap;

use crate::{
    LonLat,
    cloud::{CloudError, Schema},
};

/// With more than this, the cells are made twice as wide.
const MAX_CELLS: usize = 200_000;
/// Each side is the first power of two of the stored integers that is this long.
const FINEST_M: f64 = 0.2;
const LAYER_M: f64 = 24.0;
/// In each of these directions, a cell knows its outermost point.
const DIRECTIONS: [[i64; 2]; 8] = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, 1], [-1, 1], [1, -1]];

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) column: [i32; 2],
    pub(super) layer: i32,
    pub(super) is_noise: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) points: u64,
    pub(super) outermost: [[i32; 2]; 8],
    pub(super) z_range: [i32; 2],
}

impl Cell {
    fn of([x, y, z]: [i32; 3]) -> Self {
        Self { points: 1, outermost: [[x, y]; 8], z_range: [z; 2] }
    }

    #[inline]
    fn merge(&mut self, other: &Self) {
        self.points += other.points;
        self.z_range = [self.z_range[0].min(other.z_range[0]), self.z_range[1].max(other.z_range[1])];
        for ((own, other), [dx, dy]) in self.outermost.iter_mut().zip(other.outermost).zip(DIRECTIONS) {
            // Of two that are equally far out, the one to the left wins, whichever came first.
            let reach =
                |[x, y]: [i32; 2]| (dx * i64::from(x) + dy * i64::from(y), dx * i64::from(y) - dy * i64::from(x));
            if reach(other) > reach(*own) {
                *own = other;
            }
        }
    }

    /// The least and greatest stored integers on each axis.
    pub(super) fn extent(&self) -> [[i32; 3]; 2] {
        let [west, east, south, north, ..] = self.outermost;
        [[west[0], south[1], self.z_range[0]], [east[0], north[1], self.z_range[1]]]
    }

    pub(super) fn middle(&self) -> [i32; 2] {
        let [low, high] = self.extent();
        [0, 1].map(|axis| low[axis].midpoint(high[axis]))
    }
}

pub(super) struct Cells {
    /// On each axis, a cell is two to this power of the stored integers.
    shifts: [u32; 3],
    /// How often the cells have been made wider.
    doublings: u32,
    by_key: HashMap<Key, Cell>,
}

impl Cells {
    pub(super) fn new(schema: &Schema) -> Result<Self, CloudError> {
        let [x_unit, y_unit] = schema.crs.projector()?.metres_per_unit(LonLat::default());
        let units = [FINEST_M / x_unit, FINEST_M / y_unit, LAYER_M / schema.crs.metres_per_z_unit()];
        let shifts = [0, 1, 2].map(|axis| (units[axis] / schema.scale[axis]).log2().ceil().clamp(0.0, 31.0) as u32);
        Ok(Self { shifts, doublings: 0, by_key: HashMap::default() })
    }

    /// The same grid, with no points.
    pub(super) fn emptied(&self) -> Self {
        Self { by_key: HashMap::default(), ..*self }
    }

    fn shift(&self, axis: usize) -> u32 {
        (self.shifts[axis] + self.doublings).min(31)
    }

    pub(super) fn add(&mut self, schema: &Schema, records: &[u8]) {
        let shifts = [self.shift(0), self.shift(1), self.shifts[2]];
        for record in records.chunks_exact(schema.record_bytes()) {
            let point = Schema::integers(record);
            let [x, y, layer] = [0, 1, 2].map(|axis| point[axis] >> shifts[axis]);
            self.put(Key { column: [x, y], layer, is_noise: schema.is_noise(record) }, Cell::of(point));
        }
    }

    #[inline]
    fn put(&mut self, key: Key, cell: Cell) {
        self.by_key.entry(key).and_modify(|own| own.merge(&cell)).or_insert(cell);
    }

    /// `other` must be as fine as this, or finer.
    pub(super) fn merge(&mut self, other: Self) {
        for (key, cell) in other.by_key {
            self.put(self.key_here(key, &cell), cell);
            // Layers are never joined, so the widest cells may still be too many.
            while self.by_key.len() > MAX_CELLS && self.doublings < 31 {
                self.doublings += 1;
                for (key, cell) in std::mem::take(&mut self.by_key) {
                    self.put(self.key_here(key, &cell), cell);
                }
            }
        }
    }

    fn key_here(&self, finer: Key, cell: &Cell) -> Key {
        Key { column: [0, 1].map(|axis| cell.outermost[0][axis] >> self.shift(axis)), ..finer }
    }

    /// The sides of a cell in stored integers, and the cells in the order of their keys.
    pub(super) fn sorted(&self) -> ([f64; 2], Vec<(Key, Cell)>) {
        let mut cells = Vec::from_iter(self.by_key.iter().map(|(key, cell)| (*key, *cell)));
        cells.sort_unstable_by_key(|(key, _)| *key);
        ([0, 1].map(|axis| f64::from(1u32 << self.shift(axis))), cells)
    }
}

/// The cells at one place, at every height.
pub(super) struct Column {
    pub(super) at: [i32; 2],
    pub(super) cell: Cell,
}

/// From cells in the order of their keys.
pub(super) fn columns<'a>(cells: impl Iterator<Item = &'a &'a (Key, Cell)>) -> Vec<Column> {
    let mut columns = Vec::<Column>::new();
    for (key, cell) in cells {
        match columns.last_mut().filter(|last| last.at == key.column) {
            Some(last) => last.cell.merge(cell),
            None => columns.push(Column { at: key.column, cell: *cell }),
        }
    }
    columns
}
