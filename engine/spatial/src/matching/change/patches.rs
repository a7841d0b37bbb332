//! Gathering the cells that have changed into patches.

use super::judge::{Difference, Strength};

/// A cell with so many of its eight neighbours in a patch is a gap in it.
const ENCLOSING: usize = 5;

pub(super) struct Patches<'a> {
    differences: &'a [Difference],
    size: [usize; 2],
    /// For each cell, the number of its patch, from 1.
    pub(super) numbers: Vec<u32>,
    /// The cells of each.
    pub(super) cells: Vec<Vec<usize>>,
}

impl<'a> Patches<'a> {
    /// A patch starts from a square of four cells that are sure. A wire or a fence that only one scan shows has none.
    pub(super) fn of(differences: &'a [Difference], size: [usize; 2], least_m: f32) -> Self {
        let mut patches = Self { differences, size, numbers: vec![0; differences.len()], cells: Vec::new() };
        for first in (0..differences.len().saturating_sub(size[0] + 1)).filter(|cell| (cell + 1) % size[0] != 0) {
            let sign = differences[first].smooth_m.signum();
            let is_sure =
                |cell: usize| differences[cell].strength == Strength::Sure && differences[cell].smooth_m * sign > 0.0;
            if patches.numbers[first] == 0 && [0, 1, size[0], size[0] + 1].into_iter().all(|step| is_sure(first + step))
            {
                patches.grow(first, sign);
            }
        }
        for number in 0..patches.cells.len() {
            // At a sheer edge every cell is rough, and none is likely.
            let sign = differences[patches.cells[number][0]].smooth_m.signum();
            patches.add_rim(number, |difference, _| difference.own_m * sign > least_m);
            for _ in 0..2 {
                patches.add_rim(number, |_, neighbours| neighbours >= ENCLOSING);
            }
        }
        patches
    }

    /// The four beside it, and then the four at its corners.
    fn around(&self, cell: usize) -> impl Iterator<Item = Option<usize>> + use<> {
        let (size, [column, row]) = (self.size, [cell % self.size[0], cell / self.size[0]]);
        [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]].into_iter().map(move |[right, up]| {
            let column = column.checked_add_signed(right).filter(|column| *column < size[0])?;
            Some(row.checked_add_signed(up).filter(|row| *row < size[1])? * size[0] + column)
        })
    }

    fn grow(&mut self, first: usize, sign: f32) {
        let (number, mut cells, mut next) = (self.cells.len() as u32 + 1, vec![first], 0);
        self.numbers[first] = number;
        while let Some(&cell) = cells.get(next) {
            for beside in self.around(cell).take(4).flatten() {
                let difference = &self.differences[beside];
                if self.numbers[beside] == 0
                    && difference.strength >= Strength::Likely
                    && difference.smooth_m * sign > 0.0
                {
                    self.numbers[beside] = number;
                    cells.push(beside);
                }
            }
            next += 1;
        }
        self.cells.push(cells);
    }

    /// `joins` is given a cell beside the patch, and how many of its neighbours are in that.
    fn add_rim(&mut self, patch: usize, joins: impl Fn(&Difference, usize) -> bool) {
        let number = patch as u32 + 1;
        let mut rim = Vec::from_iter(
            self.cells[patch].iter().flat_map(|cell| self.around(*cell).take(4).flatten()).filter(|cell| {
                let neighbours = || self.around(*cell).flatten().filter(|near| self.numbers[*near] == number).count();
                let difference = &self.differences[*cell];
                self.numbers[*cell] == 0 && difference.strength != Strength::Unseen && joins(difference, neighbours())
            }),
        );
        rim.sort_unstable();
        rim.dedup();
        rim.iter().for_each(|cell| self.numbers[*cell] = number);
        self.cells[patch].append(&mut rim);
    }
}
