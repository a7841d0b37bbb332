//! The town's points while it is being drawn, and the sunlight that finishes them.

use muster_spatial::cloud::Point;
use rayon::prelude::*;

use super::{DEPTH_M, ORIGIN, WIDTH_M, land};

pub(super) type Colour = [f32; 3];

/// ASPRS classes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Other = 1,
    Ground = 2,
    Tree = 5,
    Building = 6,
    Water = 9,
    Road = 11,
}

/// Towards the sun, which stands in the south-west.
const SUN: [f32; 3] = [-0.52, -0.46, 0.72];
const CELL_M: f32 = 0.5;
const COLUMNS: usize = (WIDTH_M / CELL_M) as usize + 1;

pub(super) struct Dot {
    /// On the plan, with the height above the ground.
    pub(super) at: [f32; 3],
    pub(super) normal: [f32; 3],
    pub(super) colour: Colour,
    pub(super) class: Class,
}

pub(super) struct Sketch {
    dots: Vec<Dot>,
    /// The height of whatever stands on each cell, and whether it is a building.
    skyline: Vec<(f32, bool)>,
}

fn cell(x: f32, y: f32) -> Option<usize> {
    ((0.0..WIDTH_M).contains(&x) && (0.0..DEPTH_M).contains(&y))
        .then(|| (y / CELL_M) as usize * COLUMNS + (x / CELL_M) as usize)
}

pub(super) fn tinted(colour: Colour, factor: f32) -> Colour {
    colour.map(|channel| channel * factor)
}

impl Sketch {
    pub(super) fn new() -> Self {
        Self { dots: Vec::new(), skyline: vec![(0.0, false); COLUMNS * ((DEPTH_M / CELL_M) as usize + 1)] }
    }

    pub(super) fn add(&mut self, dot: Dot) {
        if let Some(cell) = cell(dot.at[0], dot.at[1]) {
            let (height, built) = &mut self.skyline[cell];
            (*height, *built) = (height.max(dot.at[2]), *built || dot.class == Class::Building);
            self.dots.push(dot);
        }
    }

    pub(super) fn dot_count(&self) -> usize {
        self.dots.len()
    }

    /// `is_kept` is given each dot's number, and may change the dot. Shadows stay as they were.
    pub(super) fn keep(&mut self, mut is_kept: impl FnMut(usize, &mut Dot) -> bool) {
        let mut numbers = 0..;
        self.dots.retain_mut(|dot| is_kept(numbers.next().unwrap_or(0), dot));
    }

    pub(super) fn is_built_on(&self, x: f32, y: f32) -> bool {
        cell(x, y).is_some_and(|cell| self.skyline[cell].1)
    }

    /// Whether nothing stands or grows over a place.
    pub(super) fn is_open(&self, x: f32, y: f32) -> bool {
        cell(x, y).is_some_and(|cell| self.skyline[cell].0 < 0.2)
    }

    fn is_shaded(&self, [x, y, z]: [f32; 3]) -> bool {
        (2..44).map(|step| step as f32 * 0.7).any(|far| {
            cell(x + SUN[0] * far, y + SUN[1] * far).is_some_and(|cell| self.skyline[cell].0 > z + SUN[2] * far + 0.4)
        })
    }

    pub(super) fn finish(self) -> Vec<Point> {
        let point = |dot: &Dot| {
            let length = dot.normal.iter().map(|n| n * n).sum::<f32>().sqrt();
            let facing = (dot.normal.iter().zip(SUN).map(|(n, sun)| n * sun).sum::<f32>() / length).max(0.0);
            let light = 0.64 + if self.is_shaded(dot.at) { 0.0 } else { 0.55 * facing };
            let [x, y, z] = dot.at;
            let [east, north] = bent(x, y);
            Point {
                position: [east, north, ORIGIN[2] + f64::from(land::height(x, y) + z)],
                rgb: Some(tinted(dot.colour, light).map(|channel| channel as u8)),
                intensity: dot.colour[1] as u16 / 4 * 4,
                class: dot.class as u8,
            }
        };
        self.dots.par_iter().map(point).collect()
    }
}

/// A place on the plan in the town's coordinate system. This curves the streets, and leaves the plan's edges straight.
pub(super) fn bent(x: f32, y: f32) -> [f64; 2] {
    let [across, up] = [x / WIDTH_M, y / DEPTH_M].map(|share| (share.clamp(0.0, 1.0) * std::f32::consts::PI).sin());
    let [east, north] = [x + 13.0 * across * (y / 85.0).cos(), y + 12.0 * up * (x / 95.0).sin()];
    [ORIGIN[0] + f64::from(east), ORIGIN[1] + f64::from(north)]
}

/// The place on the plan that [`bent`] takes to these coordinates.
pub(super) fn unbent(coordinates: [f64; 2]) -> [f32; 2] {
    let closer = |plan: [f32; 2], _| {
        let reached = bent(plan[0], plan[1]);
        [0, 1].map(|axis| plan[axis] + (coordinates[axis] - reached[axis]) as f32)
    };
    (0..6).fold([0, 1].map(|axis| (coordinates[axis] - ORIGIN[axis]) as f32), closer)
}
