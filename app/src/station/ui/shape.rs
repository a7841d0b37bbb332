//! A region with its outline and triangles worked out, so that drawing it is cheap.

use muster_spatial::{LonLat, Region};

pub(crate) struct RegionShape {
    pub(crate) region: Region,
    pub(crate) rings: Vec<Vec<LonLat>>,
    pub(crate) triangles: Vec<[LonLat; 3]>,
    pub(crate) label_at: Option<LonLat>,
    pub(crate) area_m2: f64,
}

impl From<Region> for RegionShape {
    fn from(region: Region) -> Self {
        let rings = region.rings().collect();
        let triangles = region.triangles();
        Self { rings, triangles, label_at: region.inner_place(), area_m2: region.area_m2(), region }
    }
}
