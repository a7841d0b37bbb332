//! The elevation model that the demo's operator has from before the disaster.

use std::sync::Arc;

use muster_agent::{Agent, Origin};
use muster_spatial::{Crs, raster::Grid};

use crate::{Error, World, town};

const NAME: &str = "Elevation model";
/// The side of the cells over a surveyed scene.
const CELL_M: f64 = 5.0;
const MAX_CELLS: f64 = 1024.0;

/// For the town it is the bare ground, and goes on far around. For a surveyed scene it is the top of the points.
pub(crate) async fn hand_out(agent: &Agent, world: Arc<World>) -> Result<(), Error> {
    let mut origin = Origin::default();
    origin.simulated = true;
    let middle = |grid: &Grid, cell: [u32; 2]| grid.coordinates(cell.map(|number| f64::from(number) + 0.5));
    if world.is_town() {
        let grid = town::elevation_grid()?;
        agent.add_elevation(NAME, grid.clone(), move |cell| Some(town::ground_m(middle(&grid, cell))), &origin).await?;
    } else {
        let [low, high] = [[0.0; 2], [1.0; 2]].map(|corner| world.frame().local_from(world.place(corner)));
        let cell_m = CELL_M.max((high[0] - low[0]).max(high[1] - low[1]) / MAX_CELLS);
        let crs = Crs::local(world.frame().origin()).map_err(muster_spatial::cloud::CloudError::from)?;
        let crs = world.height_datum().map_or(crs.clone(), |datum| crs.with_height_datum(&datum));
        let grid = Grid::upright(
            crs,
            [low[0], high[1]],
            [cell_m; 2],
            [0, 1].map(|axis| ((high[axis] - low[axis]) / cell_m) as u32 + 1),
        );
        agent.add_elevation(NAME, grid.clone(), move |cell| Some(world.top(middle(&grid, cell))?.0), &origin).await?;
    }
    Ok(())
}
