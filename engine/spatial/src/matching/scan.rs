//! A cloud or an elevation model, as points that are read only where and as finely as they are needed.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::site::Site;
use crate::{
    Bounds, Crs, LocalFrame, LonLat, Region,
    cloud::{CloudError, CloudIndex},
    raster::Terrain,
};

/// Patches are decoded together in groups of about this many points.
const GROUP_POINTS: u32 = 400_000;
/// A model is sampled this many rows at a time.
const GROUP_ROWS: usize = 256;
/// Room for rounding, around the heights of the points that are no strays.
const MARGIN_M: f64 = 0.05;

/// Takes the share of the work that is done, from 0 to 1. An error ends the work.
pub type Progress<'a> = &'a (dyn Fn(f32) -> Result<(), CloudError> + Sync);

type LoadPatch = Box<dyn Fn(usize) -> Result<Vec<u8>, CloudError> + Send + Sync>;
type LoadModel = Box<dyn Fn(Bounds, f64) -> Result<Terrain, CloudError> + Send + Sync>;

enum Source {
    Cloud { index: Arc<CloudIndex>, held: Vec<bool>, z_range_m: [f64; 2], load: LoadPatch },
    Model(LoadModel),
}

pub struct Scan {
    pub(super) footprint: Arc<Region>,
    pub(super) bounds: Bounds,
    /// The usual distance between the points that are here.
    pub(super) spacing_m: f64,
    source: Source,
}

fn whole_spacing_m(index: &CloudIndex, footprint: &Region) -> f64 {
    let points: f64 = index.nodes().iter().map(|node| f64::from(node.points)).sum();
    (footprint.area_m2() / points.max(1.0)).sqrt().max(0.01)
}

impl Scan {
    /// `bounds` and `z_range_m` leave out its strays. `load` gives the bytes of a patch that is `held`.
    pub fn cloud(
        index: Arc<CloudIndex>,
        held: Vec<bool>,
        footprint: Arc<Region>,
        (bounds, z_range_m): (Bounds, [f64; 2]),
        load: LoadPatch,
    ) -> Self {
        let nodes = || index.nodes().iter().zip(&held);
        // A cloud arrives coarse first.
        let deepest =
            nodes().filter(|(_, held)| **held).map(|(node, _)| f64::from(node.spacing_m)).fold(f64::MAX, f64::min);
        let whole_m = whole_spacing_m(&index, &footprint);
        let spacing_m = if held.contains(&false) && held.contains(&true) { whole_m.max(deepest) } else { whole_m };
        Self { footprint, bounds, spacing_m, source: Source::Cloud { index, held, z_range_m, load } }
    }

    /// `load` gives its heights in a box, for samples that are so far apart.
    pub fn model(cell_m: f64, footprint: Arc<Region>, bounds: Bounds, load: LoadModel) -> Self {
        Self { footprint, bounds, spacing_m: cell_m, source: Source::Model(load) }
    }

    /// For a cloud of which all is here that will be read.
    pub fn whole(self) -> Self {
        match &self.source {
            Source::Cloud { index, .. } => Self { spacing_m: whole_spacing_m(index, &self.footprint), ..self },
            Source::Model(_) => self,
        }
    }

    pub(super) fn is_model(&self) -> bool {
        matches!(self.source, Source::Model(_))
    }

    pub(super) fn crs(&self) -> Option<&Crs> {
        if let Source::Cloud { index, .. } = &self.source { Some(index.schema().crs()) } else { None }
    }

    /// The mean place and height of its points, by the coarsest of them. For a model it is the middle of its box.
    pub(super) fn middle(&self) -> Result<(LonLat, f64), CloudError> {
        let (site, mut sum, mut count) = (Site::local(self.bounds.widened(1.0)), DVec3::ZERO, 0);
        if !self.is_model() {
            self.read(&site, site.half.max_element() / 32.0, None, &|_| Ok(()), &mut |points| {
                (sum, count) = (sum + points.iter().sum::<DVec3>(), count + points.len());
            })?;
        }
        let mean = sum / count.max(1) as f64;
        Ok((site.place(mean.truncate()).unwrap_or(self.bounds.centre()), mean.z))
    }

    /// Gives its points in a site, always in the same order. They are about `spacing_m` apart where it has so many, or closer.
    /// A cloud leaves out those that it has given for the coarser spacing `given_m`.
    pub(super) fn read(
        &self,
        site: &Site,
        spacing_m: f64,
        given_m: Option<f64>,
        progress: Progress<'_>,
        take: &mut dyn FnMut(&[DVec3]),
    ) -> Result<(), CloudError> {
        let (index, held, z_range_m, load) = match &self.source {
            Source::Cloud { index, held, z_range_m, load } => (index, held, z_range_m, load),
            Source::Model(load) => return sample(&load(site.bounds, spacing_m)?, site, spacing_m, progress, take),
        };
        let (crs, nodes) = (index.schema().crs(), index.nodes());
        let (flattener, unit_m) = (site.flattener(crs)?, crs.metres_per_z_unit());
        let heights = (z_range_m[0] - MARGIN_M) / unit_m..=(z_range_m[1] + MARGIN_M) / unit_m;
        let is_needed = |number: &usize| {
            let node = &nodes[*number];
            let serves = |spacing_m: f64| node.level == 0 || f64::from(node.spacing_m) > 0.7 * spacing_m;
            held[*number] && serves(spacing_m) && !given_m.is_some_and(serves) && node.bounds.meets(&site.bounds)
        };
        let needed = Vec::from_iter((0..nodes.len()).filter(is_needed));
        let mut rest = needed.iter().copied().peekable();
        let mut done = 0;
        while rest.peek().is_some() {
            let (mut group, mut points) = (Vec::new(), 0);
            while let Some(node) = rest.next_if(|_| points < GROUP_POINTS) {
                points += nodes[node].points;
                group.push(node);
            }
            let open = |node: &usize| {
                index.open_positions(*node, &load(*node)?, |position| {
                    if heights.contains(&position[2]) { flattener.position(position) } else { None }
                })
            };
            let patches = group.par_iter().with_max_len(1).map(open).collect::<Result<Vec<_>, CloudError>>()?;
            patches.iter().for_each(|points| take(points));
            done += group.len();
            progress(done as f32 / needed.len() as f32)?;
        }
        Ok(())
    }
}

fn sample(
    terrain: &Terrain,
    site: &Site,
    spacing_m: f64,
    progress: Progress<'_>,
    take: &mut dyn FnMut(&[DVec3]),
) -> Result<(), CloudError> {
    /// Along a row, places are worked out this many samples apart, and interpolated between.
    const STRIDE: usize = 16;
    let [columns, rows] = (2.0 * site.half / spacing_m).round().to_array().map(|count| count as usize);
    let at = |column: usize, row: usize| (DVec2::new(column as f64, row as f64) + 0.5) * spacing_m - site.half;
    for first in (0..rows).step_by(GROUP_ROWS) {
        let lines = (first..rows.min(first + GROUP_ROWS)).into_par_iter().with_min_len(GROUP_ROWS / 8);
        let lines = lines.map_init(
            || terrain.sampler(),
            |sampler, row| {
                let mut points = Vec::new();
                for start in (0..columns).step_by(STRIDE) {
                    let Some((from, to)) = site.place(at(start, row)).zip(site.place(at(start + STRIDE, row))) else {
                        continue;
                    };
                    let frame = LocalFrame::at(from);
                    let step = DVec2::from(frame.local_from(to)) / STRIDE as f64;
                    for column in start..columns.min(start + STRIDE) {
                        let height = sampler.at(frame.lon_lat_from((step * (column - start) as f64).into()));
                        points.extend(height.map(|height| at(column, row).extend(height.value.into())));
                    }
                }
                points
            },
        );
        lines.collect::<Vec<_>>().iter().for_each(|points| take(points));
        progress((first + GROUP_ROWS).min(rows) as f32 / rows as f32)?;
    }
    Ok(())
}
