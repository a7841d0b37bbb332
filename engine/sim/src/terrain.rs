//! The height of the ground under a world, for drones to follow.

/// Cells are at least this wide, so that most hold some ground between the roofs and trees.
const CELL_M: f64 = 20.0;
const MAX_CELLS: f64 = 256.0;

pub(crate) struct Terrain {
    south_west: [f64; 2],
    cell_m: f64,
    size: [usize; 2],
    /// The lowest point of each cell, in rows from the south.
    heights: Vec<f32>,
}

impl Terrain {
    pub(crate) fn under(positions: &[[f32; 3]], [low, high]: [[f64; 2]; 2]) -> Self {
        let cell_m = CELL_M.max((high[0] - low[0]).max(high[1] - low[1]) / MAX_CELLS);
        let size @ [columns, rows] = [0, 1].map(|axis| ((high[axis] - low[axis]) / cell_m) as usize + 1);
        let mut heights = vec![f32::NAN; columns * rows];
        for at in positions {
            let [column, row] =
                [0, 1].map(|axis| (((f64::from(at[axis]) - low[axis]) / cell_m) as usize).min(size[axis] - 1));
            heights[row * columns + column] = heights[row * columns + column].min(at[2]);
        }
        // A cell with no points takes the height of the nearest that has some.
        let mut known =
            std::collections::VecDeque::from_iter((0..heights.len()).filter(|&cell| !heights[cell].is_nan()));
        while let Some(cell) = known.pop_front() {
            let (column, row) = (cell % columns, cell / columns);
            for (x, y) in
                [(column.wrapping_sub(1), row), (column + 1, row), (column, row.wrapping_sub(1)), (column, row + 1)]
            {
                if x < columns && y < rows && heights[y * columns + x].is_nan() {
                    heights[y * columns + x] = heights[cell];
                    known.push_back(y * columns + x);
                }
            }
        }
        Self { south_west: low, cell_m, size, heights }
    }

    pub(crate) fn height_m(&self, at: [f64; 2]) -> f64 {
        let last = self.size.map(|cells| cells - 1);
        let [x, y] =
            [0, 1].map(|axis| ((at[axis] - self.south_west[axis]) / self.cell_m - 0.5).clamp(0.0, last[axis] as f64));
        let corner = |dx, dy| {
            f64::from(self.heights[last[1].min(y as usize + dy) * self.size[0] + last[0].min(x as usize + dx)])
        };
        let along = |dy| corner(0, dy) + (corner(1, dy) - corner(0, dy)) * x.fract();
        along(0) + (along(1) - along(0)) * y.fract()
    }
}
