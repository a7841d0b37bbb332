//! A scan as a map of its highest points. Unlike planes through its points, that shows treetops, and roofs whose walls were not seen.

use glam::{DVec2, DVec3};

use crate::matching::site::Site;

const MOST_CELLS: f64 = 1e6;

pub(super) struct Relief {
    pub(super) size: [usize; 2],
    pub(super) cell_m: f64,
    half: DVec2,
    /// Not a number where there is no point.
    heights: Vec<f64>,
}

impl Relief {
    pub(super) fn of(points: impl Iterator<Item = DVec3>, site: &Site, least_cell_m: f64) -> Self {
        let cell_m = least_cell_m.max((site.area_m2() / MOST_CELLS).sqrt());
        let size @ [columns, rows] = (2.0 * site.half / cell_m).to_array().map(|cells| cells as usize + 1);
        let mut heights = vec![f64::NAN; columns * rows];
        for point in points.filter(|point| point.truncate().abs().cmplt(site.half).all()) {
            let [column, row] = ((point.truncate() + site.half) / cell_m).to_array().map(|cells| cells as usize);
            let top = &mut heights[row.min(rows - 1) * columns + column.min(columns - 1)];
            *top = top.max(point.z);
        }
        Self { size, cell_m, half: site.half, heights }
    }

    pub(super) fn cell_count(&self) -> usize {
        self.heights.len()
    }

    /// A cell's middle.
    pub(super) fn place(&self, cell: usize) -> DVec3 {
        let cells = DVec2::new((cell % self.size[0]) as f64, (cell / self.size[0]) as f64);
        ((cells + 0.5) * self.cell_m - self.half).extend(self.heights[cell])
    }

    /// `None` unless the cell and the four beside it have points.
    pub(super) fn normal(&self, cell: usize) -> Option<DVec3> {
        let ([columns, rows], heights) = (self.size, &self.heights);
        if heights[cell].is_nan()
            || !(1..columns - 1).contains(&(cell % columns))
            || !(1..rows - 1).contains(&(cell / columns))
        {
            return None;
        }
        DVec3::new(
            heights[cell - 1] - heights[cell + 1],
            heights[cell - columns] - heights[cell + columns],
            2.0 * self.cell_m,
        )
        .try_normalize()
    }
}

/// How sure it is that two sets of slopes go together.
#[derive(Default)]
pub(super) struct Likeness {
    count: f32,
    sums: [glam::Vec2; 2],
    squares: [f32; 2],
    products: f32,
}

impl Likeness {
    /// With fewer slopes, a match is chance.
    const LEAST_COUNT: f32 = 30.0;

    #[inline]
    pub(super) fn add(&mut self, a: glam::Vec2, b: glam::Vec2) {
        self.count += 1.0;
        self.sums = [self.sums[0] + a, self.sums[1] + b];
        self.squares = [self.squares[0] + a.length_squared(), self.squares[1] + b.length_squared()];
        self.products += a.dot(b);
    }

    /// Their correlation, in standard errors.
    pub(super) fn score(&self) -> f32 {
        let spread =
            |side: usize| self.squares[side] - self.sums[side].length_squared() / self.count + 1e-4 * self.count;
        let correlation =
            (self.products - self.sums[0].dot(self.sums[1]) / self.count) / (spread(0) * spread(1)).sqrt();
        if self.count < Self::LEAST_COUNT { 0.0 } else { correlation.clamp(-0.99, 0.99).atanh() * self.count.sqrt() }
    }
}
