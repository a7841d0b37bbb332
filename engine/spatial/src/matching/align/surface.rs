//! One scan's points at one spacing, sorted into columns, with the plane around each.
//!
//! Columns suit ground better than a tree of boxes does. A scan that lies 60 m too high finds its neighbours as quickly as
//! any, and a place with no neighbours is one that this scan has not seen.

use std::sync::OnceLock;

use foldhash::HashSet;
use glam::{DMat3, DVec2, DVec3};

use crate::{
    cloud::CloudError,
    matching::{
        Progress, Scan,
        eigen::{eigen, outer},
        site::Site,
    },
};

/// A plane is fitted to so many points, and to no fewer than the second number.
const NEIGHBOURS: usize = 12;
const LEAST_NEIGHBOURS: usize = 5;
/// A column's side, in spacings.
const COLUMN_SPACINGS: f64 = 1.8;
const MOST_COLUMNS: f64 = 4e6;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// It does not point down.
    pub(super) normal: DVec3,
    /// How far its points lie from it.
    pub(super) thickness_m: f64,
    /// How far they reach.
    pub(super) radius_m: f64,
}

impl Plane {
    /// Near 1 for ground, roofs and walls, and near 0 for foliage and noise.
    pub(super) fn firmness(&self) -> f64 {
        1.0 / (1.0 + (self.thickness_m / (0.12 * self.radius_m)).powi(4))
    }
}

pub(super) struct Surface {
    /// Column by column.
    pub(super) points: Vec<DVec3>,
    pub(super) spacing_m: f64,
    /// The spacing that was asked for, and the points that came, before they were thinned.
    read: (f64, Vec<DVec3>),
    /// Where each column's points start, row by row, and then their end.
    starts: Vec<u32>,
    size: [i64; 2],
    half: DVec2,
    column_m: f64,
    planes: Vec<OnceLock<Option<[f32; 5]>>>,
}

impl Surface {
    /// It goes on from the points that were read for a `coarser` one.
    pub(super) fn read(
        scan: &Scan,
        site: &Site,
        wanted_m: f64,
        coarser: Option<&Self>,
        progress: Progress<'_>,
    ) -> Result<Self, CloudError> {
        let (spacing_m, cubes_per_m) = (wanted_m.max(scan.spacing_m), 1.0 / (0.7 * wanted_m));
        let (given_m, mut read) = coarser.filter(|_| !scan.is_model()).map(|it| it.read.clone()).unzip();
        let read = read.get_or_insert_default();
        scan.read(site, if scan.is_model() { spacing_m } else { wanted_m }, given_m, progress, &mut |more| {
            read.extend(more)
        })?;
        let mut taken = HashSet::with_capacity_and_hasher(read.len(), Default::default());
        let cube = |point: &DVec3| {
            let [x, y, z] = (*point * cubes_per_m + 1e6).as_u64vec3().to_array();
            x << 42 ^ y << 21 ^ z
        };
        let points = read.iter().filter(|point| taken.insert(cube(point))).copied().collect();
        Ok(Self { read: (wanted_m, std::mem::take(read)), ..Self::new(points, spacing_m, site) })
    }

    fn new(unsorted: Vec<DVec3>, spacing_m: f64, site: &Site) -> Self {
        let column_m = (COLUMN_SPACINGS * spacing_m).max((site.area_m2() / MOST_COLUMNS).sqrt());
        let size = (2.0 * site.half / column_m).to_array().map(|columns| columns as i64 + 1);
        let planes = vec![OnceLock::new(); unsorted.len()];
        let mut surface = Self {
            points: unsorted.clone(),
            spacing_m,
            read: Default::default(),
            starts: Vec::new(),
            size,
            half: site.half,
            column_m,
            planes,
        };
        let number = |point: &DVec3| {
            let [column, row] = surface.column_of(*point);
            (row.clamp(0, size[1] - 1) * size[0] + column.clamp(0, size[0] - 1)) as usize
        };
        let numbers = Vec::from_iter(unsorted.iter().map(number));
        let mut ends = vec![0; (size[0] * size[1]) as usize + 1];
        numbers.iter().for_each(|number| ends[*number] += 1);
        (1..ends.len()).for_each(|number| ends[number] += ends[number - 1]);
        for (point, number) in unsorted.into_iter().zip(numbers) {
            ends[number] -= 1;
            surface.points[ends[number] as usize] = point;
        }
        Self { starts: ends, ..surface }
    }

    fn column_of(&self, at: DVec3) -> [i64; 2] {
        // A cast rounds towards zero, and is much quicker than `floor`.
        ((at.truncate() + self.half) / self.column_m + 4.0).to_array().map(|columns| i64::from(columns as u32) - 4)
    }

    /// The numbers of the points in a place's column and the eight around it.
    #[inline]
    fn each_near(&self, at: DVec3, mut take: impl FnMut(usize, f64)) {
        let [column, row] = self.column_of(at);
        let [first, end] = [column - 1, column + 2].map(|column| column.clamp(0, self.size[0]));
        for row in (row - 1).max(0)..(row + 2).min(self.size[1]) {
            let [from, to] = [first, end].map(|column| self.starts[(row * self.size[0] + column) as usize] as usize);
            for (number, point) in (from..).zip(&self.points[from..to]) {
                take(number, point.distance_squared(at));
            }
        }
    }

    /// Whether it has a point in a place's own column.
    pub(super) fn has_seen(&self, at: DVec3) -> bool {
        let [column, row] = self.column_of(at);
        let number = (row * self.size[0] + column) as usize;
        (0..self.size[0]).contains(&column)
            && (0..self.size[1]).contains(&row)
            && self.starts[number] < self.starts[number + 1]
    }

    /// A point of each column that has any, and the area of each.
    pub(super) fn seen_columns(&self) -> (impl Iterator<Item = DVec3>, f64) {
        let firsts = self.starts.windows(2).filter(|column| column[0] < column[1]);
        (firsts.map(|column| self.points[column[0] as usize]), self.column_m.powi(2))
    }

    pub(super) fn nearest(&self, at: DVec3) -> Option<usize> {
        let mut best = (None, f64::MAX);
        self.each_near(at, |number, squared| {
            if squared < best.1 {
                best = (Some(number), squared);
            }
        });
        best.0
    }

    pub(super) fn plane(&self, point: usize) -> Option<Plane> {
        let [x, y, z, thickness_m, radius_m] =
            (*self.planes[point].get_or_init(|| self.fit_plane(self.points[point])))?.map(f64::from);
        Some(Plane { normal: DVec3::new(x, y, z), thickness_m, radius_m })
    }

    fn fit_plane(&self, at: DVec3) -> Option<[f32; 5]> {
        // The bits of a distance sort as it does.
        let mut near = Vec::with_capacity(64);
        self.each_near(at, |number, squared| near.push(u64::from((squared as f32).to_bits()) << 32 | number as u64));
        if near.len() > NEIGHBOURS {
            near.select_nth_unstable(NEIGHBOURS - 1);
            near.truncate(NEIGHBOURS);
        }
        if near.len() < LEAST_NEIGHBOURS {
            return None;
        }
        let (mut sum, mut squares, count) = (DVec3::ZERO, DMat3::ZERO, near.len() as f64);
        for entry in &near {
            let offset = self.points[*entry as u32 as usize] - at;
            (sum, squares) = (sum + offset, squares + outer(offset, offset));
        }
        let [(thin, normal), (narrow, _), (long, _)] = eigen((squares - outer(sum, sum / count)) / (count - 3.0));
        let normal = normal * normal.z.signum();
        // Points along a line have no plane.
        (narrow > 0.04 * long && long > 0.0).then(|| {
            [normal.x, normal.y, normal.z, thin.max(0.0).sqrt(), (1.5 * (narrow + long)).sqrt()].map(|it| it as f32)
        })
    }
}
