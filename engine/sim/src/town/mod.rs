//! A generated town after an earthquake: terrain, streets, houses and trees, as a coloured point cloud.
//!
//! It is laid out on a plan with straight streets and flat ground, then bent and draped over the terrain.

mod buildings;
mod land;
mod sketch;
mod trees;
mod victims;

use fastrand::Rng;
use muster_spatial::{
    Crs,
    cloud::{Cloud, CloudError},
    raster::Grid,
};
use sketch::Sketch;

/// The size of the plan.
const WIDTH_M: f32 = 480.0;
const DEPTH_M: f32 = 340.0;
/// The distance between points.
const STEP_M: f32 = 0.3;
/// The south-west corner in UTM zone 33N, near Linköping, where the paper was written.
const ORIGIN: [f64; 3] = [533_300.0, 6_472_550.0, 62.0];
const EPSG: u32 = 32633;
/// Of the points, the old survey has this share.
pub(crate) const SURVEYED_SHARE: f32 = 0.3;

/// Places are in the cloud's coordinate system.
pub(crate) struct Town {
    pub(crate) cloud: Cloud,
    pub(crate) victims: Vec<[f64; 2]>,
    pub(crate) ruins: Vec<[f64; 2]>,
    pub(crate) buildings: Vec<buildings::Footprint>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Era {
    /// As an aircraft surveyed it, with fewer points.
    Before,
    /// Houses have fallen.
    Shaken,
    /// The northern hill has slid too.
    Slid,
}

/// The same town every time.
pub(crate) fn generate(era: Era) -> Result<Town, CloudError> {
    let (mut sketch, mut rng) = (Sketch::new(), Rng::with_seed(7));
    let (buildings, ruins) = buildings::raise(&mut sketch, &mut rng);
    trees::plant(&mut sketch, &mut rng);
    land::lay(&mut sketch, &mut rng);
    let victims = if era == Era::Before { Vec::new() } else { victims::lay(&mut sketch, &mut rng) };
    match era {
        Era::Before => {
            buildings::rebuild(&mut sketch, &ruins);
            sketch.keep(|_, _| rng.f32() < SURVEYED_SHARE);
        }
        Era::Shaken => {}
        Era::Slid => land::slide(&mut sketch),
    }
    Ok(Town {
        cloud: Cloud::from_points(crs()?, &sketch.finish()),
        victims,
        ruins: ruins.iter().map(buildings::Ruin::place).collect(),
        buildings,
    })
}

fn crs() -> Result<Crs, CloudError> {
    Ok(Crs::from_epsg(EPSG)?.with_height_datum("simulated sea level"))
}

/// The grid of an elevation model of the town and the land around it.
pub(crate) fn elevation_grid() -> Result<Grid, CloudError> {
    const CELLS: u32 = 512;
    const CELL_M: f64 = 5.0;
    let half = f64::from(CELLS / 2) * CELL_M;
    let north_west = [ORIGIN[0] + f64::from(WIDTH_M) / 2.0 - half, ORIGIN[1] + f64::from(DEPTH_M) / 2.0 + half];
    Ok(Grid::upright(crs()?, north_west, [CELL_M; 2], [CELLS; 2]))
}

/// The height of the bare ground, at a place in the cloud's coordinate system.
pub(crate) fn ground_m(coordinates: [f64; 2]) -> f32 {
    let [x, y] = sketch::unbent(coordinates);
    ORIGIN[2] as f32 + land::height(x, y)
}

/// Steps from `from` up to `to`, one point apart.
fn steps(from: f32, to: f32) -> impl Iterator<Item = f32> + Clone {
    (0..((to - from) / STEP_M).ceil() as u32).map(move |step| from + step as f32 * STEP_M)
}

/// Smooth noise from 0 to 1, with features about `size` metres across.
fn noise(x: f32, y: f32, size: f32) -> f32 {
    let (x, y) = (x / size + 100.0, y / size + 100.0);
    let corner = |dx: u64, dy: u64| Rng::with_seed((x as u64 + dx) << 32 | (y as u64 + dy)).f32();
    let [u, v] = [x, y].map(|t| ease(t.fract()));
    mix(mix(corner(0, 0), corner(1, 0), u), mix(corner(0, 1), corner(1, 1), u), v)
}

fn ease(t: f32) -> f32 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

fn mix(a: f32, b: f32, share: f32) -> f32 {
    a + (b - a) * share
}

fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    mix(low, high, rng.f32())
}

fn pick<T: Copy, const N: usize>(rng: &mut Rng, choices: [T; N]) -> T {
    choices[rng.usize(..N)]
}
