//! What flights are planned around: the terrain, keep-out zones, and where aircraft take off.

use std::sync::Arc;

use muster_base::{Error, Result, blocking};
use muster_proto::AgentId;
use muster_spatial::{
    Bounds, Datum, LonLat,
    flight::{Chart, Ground},
    raster::Layer,
};

use super::Zones;
use crate::{Mission, Task, bidding::Bidder};

/// The terrain is read this far around the places that flights go to, so that it reaches under detours.
const AROUND_M: f64 = 150.0;
/// Cells that are larger than this may miss a tree, a mast or a cliff's edge.
const COARSE_M: f64 = 12.0;

#[derive(Clone, Default)]
pub(crate) struct Surroundings {
    pub(crate) ground: Ground,
    /// Of all that `ground` knows.
    pub(crate) chart: Option<Arc<Chart>>,
    pub(crate) zones: Arc<Zones>,
    pub(crate) pads: Vec<(AgentId, LonLat)>,
    /// What the operator should know of the terrain.
    pub(crate) doubts: Vec<String>,
}

/// The box around every place that a tree's flights name.
pub(crate) fn bounds_of(tree: &Task) -> Option<Bounds> {
    let mut places = Vec::new();
    for (_, node) in tree.walk() {
        let Some(leg) = node.action.leg() else { continue };
        places.extend(leg.waypoints());
        places.extend(node.action.area().and_then(|area| area.bounds()).iter().flat_map(Bounds::corners));
    }
    Bounds::around(places)
}

fn doubts(layers: &[Layer<f32>]) -> Vec<String> {
    let mut doubts = Vec::new();
    if let Some(finest) = layers.iter().map(|layer| layer.cell_m).reduce(f64::min).filter(|cell_m| *cell_m > COARSE_M) {
        doubts.push(format!("the terrain has cells of {finest:.0} m, which miss trees, masts and the edges of cliffs"));
    }
    let unknown = Vec::from_iter(layers.iter().filter(|layer| layer.datum == Datum::Unknown));
    if let Some(layer) = unknown.first() {
        doubts.push(format!("the heights in {} have no known datum, and are taken as above sea level", layer.name));
    }
    doubts
}

impl Surroundings {
    /// Adds where these drones take off, and what they know of the terrain.
    pub(crate) fn learn_from(&mut self, drones: &[Bidder]) {
        for drone in drones {
            let standing = Some(drone.state.place)
                .filter(|place| !drone.state.is_up() && place.distance_m(drone.platform.home) > 1.0);
            self.pads.extend(standing.into_iter().chain([drone.platform.home]).map(|place| (drone.id, place)));
            self.ground.charts.extend(drone.chart.clone());
        }
    }

    pub(crate) fn draw_chart(&mut self, bounds: Bounds) {
        let known = Some(&self.ground).filter(|ground| !ground.is_empty());
        self.chart = known.and_then(|ground| Chart::of(ground, bounds)).map(Arc::new);
    }
}

impl Mission {
    /// The box that flights between some places may reach into.
    pub(crate) fn flying_bounds(&self, places: impl IntoIterator<Item = LonLat>) -> Option<Bounds> {
        let own = Bounds::around(places)?.widened(AROUND_M);
        // The way round a zone may lead far, though not as far as a zone may reach.
        let [south_west, _, north_east, _] = own.corners();
        let furthest = own.widened(south_west.distance_m(north_east));
        let zones = self.zones();
        let near = zones.all.iter().filter(|zone| zone.region.touches(&own));
        let around = near.filter_map(|zone| zone.region.bounds()?.widened(AROUND_M).common(&furthest));
        Bounds::around(around.chain([own]).flat_map(|bounds| bounds.corners()))
    }

    /// With the terrain that is held here, but for the datasets in `except`, and no chart yet.
    pub(crate) async fn surroundings(&self, bounds: Bounds, except: &[String]) -> Result<Surroundings> {
        let zones = self.zones();
        zones.check().map_err(Error::Refused)?;
        let terrain = self.datasets.obstacles(bounds, except).await?;
        let doubts = doubts(terrain.layers());
        let ground = Ground { terrain: Some(terrain.into()), charts: Vec::new() };
        Ok(Surroundings { ground, zones, doubts, ..Surroundings::default() })
    }

    /// Of what is held here, for an agent that has the datasets in `except` itself.
    pub(crate) async fn own_chart(&self, bounds: Bounds, except: &[String]) -> Result<Option<Arc<Chart>>> {
        let mut own = self.surroundings(bounds, except).await?;
        blocking(move || {
            own.draw_chart(bounds);
            Ok(own.chart)
        })
        .await
    }
}
