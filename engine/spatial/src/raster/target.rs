//! The grid of a GeoTIFF that is being written, and filling its tiles from a mosaic.

use rayon::prelude::*;

use super::{Cell, Grid, Mosaic, TILE, Tile, TileKey, Values, grid::MAX_SIDE};
use crate::{Bounds, Crs, Datum, LonLat, Region, cloud::CloudError, frame::lon_near, text::listed};

const SIDE: usize = TILE as usize;
/// Along a row, places are worked out this many cells apart, and interpolated between.
const STRIDE: usize = 16;
const MAX_CELLS: u64 = 1 << 33;

pub struct Target {
    pub grid: Grid,
    pub warnings: Vec<String>,
    /// What known heights are converted to. The file names it only if all its heights are known.
    datum: Datum,
    inside: Option<Box<dyn Fn(LonLat) -> bool + Send + Sync>>,
}

impl Target {
    /// Around some named grids, cut to a region. The system is that of the first unless `crs` is given, and the cells are as
    /// fine as the finest. Where it can, it keeps the very cells of that one, so that nothing is resampled.
    pub fn new(
        parts: &[(&str, &Grid)],
        values: Values,
        region: Option<&Region>,
        crs: Option<&Crs>,
    ) -> Result<Self, CloudError> {
        let nothing = || CloudError::Unwritable("those datasets have nothing in the region".into());
        let asked = crs.unwrap_or(&parts.first().ok_or_else(nothing)?.1.crs);
        let placed = parts.iter().map(|(_, grid)| grid.placed()).collect::<Result<Vec<_>, _>>()?;
        let finest = placed.iter().min_by(|a, b| a.cell_m().total_cmp(&b.cell_m())).ok_or_else(nothing)?;
        let whole = |grid: &Grid| [[0.0; 2], grid.size.map(f64::from)];
        let base = match finest.bounds(whole(finest.grid)) {
            Some(bounds) if !finest.grid.crs.is_same_map_as(asked) => Grid::covering(asked, bounds, finest.cell_m())?,
            _ => finest.grid.clone(),
        };
        let on_base = base.placed()?;
        let limit = match region {
            Some(region) => region.bounds().and_then(|bounds| on_base.span(bounds)),
            None => None,
        };
        let mut span = [[f64::MAX; 2], [f64::MIN; 2]];
        for part in &placed {
            let own = if *part.grid == base {
                Some(whole(&base))
            } else {
                part.bounds(whole(part.grid)).and_then(|bounds| on_base.span(bounds))
            };
            let [mut low, mut high] = own.ok_or_else(|| CloudError::misplaced(asked))?;
            if let Some([least, most]) = limit {
                (low, high) =
                    ([0, 1].map(|axis| low[axis].max(least[axis])), [0, 1].map(|axis| high[axis].min(most[axis])));
            }
            if low[0] < high[0] && low[1] < high[1] {
                span =
                    [[0, 1].map(|axis| span[0][axis].min(low[axis])), [0, 1].map(|axis| span[1][axis].max(high[axis]))];
            }
        }
        if span[0][0] > span[1][0] {
            return Err(nothing());
        }
        let grid = Grid { crs: asked.clone(), ..base.window(span) };
        let [width, height] = grid.size;
        if width.max(height) > MAX_SIDE || u64::from(width) * u64::from(height) > MAX_CELLS {
            return Err(CloudError::Unwritable(format!(
                "it would have {width} by {height} cells; export a region, or each dataset alone"
            )));
        }
        let inside = region.map(|region| Box::new(region.tester()) as _);
        let mut target = Self { grid, warnings: Vec::new(), datum: Datum::Unknown, inside };
        if values == Values::Heights {
            target.choose_datum(parts);
        }
        Ok(target)
    }

    fn choose_datum(&mut self, parts: &[(&str, &Grid)]) {
        let own = self.grid.crs.clone();
        let known = std::iter::once(&own)
            .chain(parts.iter().map(|(_, grid)| &grid.crs))
            .find(|crs| crs.datum() != Datum::Unknown);
        self.datum = known.map_or(Datum::Unknown, Crs::datum);
        let unknown = listed(parts.iter().filter(|(_, grid)| grid.crs.datum() == Datum::Unknown).map(|(name, _)| name));
        let unit_m = if own.datum() == Datum::Unknown { 1.0 } else { own.metres_per_z_unit() };
        let labelled = match known.and_then(Crs::height_datum) {
            Some(name) if unknown.is_empty() => own.clone().with_height_datum(name),
            Some(_) => {
                self.warnings.push(format!(
                    "the heights of {unknown} have no known datum, so they are left as they are, and the file names none. To convert them, import again with a height datum"
                ));
                own.clone().with_datum(Datum::Unknown)
            }
            None => own.clone(),
        };
        self.grid.crs = labelled.with_z_unit(unit_m);
    }

    /// Each tile of the file in order, with the box around it.
    pub fn tiles(&self) -> Result<Vec<(TileKey, Option<Bounds>)>, CloudError> {
        let (placed, [columns, rows]) = (self.grid.placed()?, self.grid.tiles(0));
        let keys = (0..rows).flat_map(|row| (0..columns).map(move |column| TileKey { level: 0, row, column }));
        Ok(keys.map(|key| (key, placed.tile_bounds(key))).collect())
    }

    /// Each cell takes the value of the one that its middle lies in. `None` if none has any.
    pub fn fill<C: Cell>(&self, key: TileKey, mosaic: &Mosaic<C>) -> Result<Option<Tile<C>>, CloudError> {
        if mosaic.layers().is_empty() {
            return Ok(None);
        }
        let (placed, mut tile) = (self.grid.placed()?, Tile::<C>::unknown());
        let [left, top] = [key.column, key.row].map(|number| number as usize * SIDE);
        let [width, height] = [0, 1].map(|axis| SIDE.min(self.grid.size[axis] as usize - [left, top][axis]));
        let unit_m = self.grid.crs.metres_per_z_unit();
        let rows = tile.cells.par_chunks_mut(SIDE).take(height).enumerate().with_min_len(SIDE / 8);
        rows.for_each_init(
            || mosaic.sampler(),
            |sampler, (row, cells)| {
                let place = |column: usize| placed.place([(left + column) as f64 + 0.5, (top + row) as f64 + 0.5]);
                let mut next = place(0);
                for (number, run) in cells[..width].chunks_mut(STRIDE).enumerate() {
                    let start = std::mem::replace(&mut next, place((number + 1) * STRIDE));
                    let Some((start, end)) = start.zip(next) else { continue };
                    let step =
                        [lon_near(end.lon, start.lon) - start.lon, end.lat - start.lat].map(|way| way / STRIDE as f64);
                    for (cell, steps) in run.iter_mut().zip((0..).map(f64::from)) {
                        let place = LonLat {
                            lon: lon_near(start.lon + steps * step[0], 0.0),
                            lat: start.lat + steps * step[1],
                        };
                        if let Some(sample) = sampler.nearest(place, self.datum, unit_m)
                            && self.inside.as_ref().is_none_or(|inside| inside(place))
                        {
                            *cell = sample.value;
                        }
                    }
                }
            },
        );
        Ok(Some(tile).filter(|tile| !tile.is_empty()))
    }
}
