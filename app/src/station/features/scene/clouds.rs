//! The clouds that are here, known by the boxes of their patches.

use std::sync::Arc;

use muster_agent::{Dataset, HeldCloud};
use muster_spatial::{Bounds, Datum, LocalFrame, geoid::Geoid};

use super::{
    cache::{PatchCache, PatchKey},
    extent::Extent,
    patch::Patch,
};

/// What is known of a patch without decoding it.
pub(super) struct PatchInfo {
    pub(super) key: PatchKey,
    pub(super) level: u8,
    pub(super) points: usize,
    pub(super) spacing_m: f64,
    pub(super) extent: Extent,
}

pub(super) struct SceneCloud {
    pub(super) dataset: String,
    pub(super) extent: Extent,
    /// The patches that are here, in the order of their nodes.
    pub(super) patches: Vec<PatchInfo>,
    /// The points that are here, and the usual distance between them.
    pub(super) points: usize,
    pub(super) spacing_m: f64,
    /// `None` for a query's result, whose one patch stays in the cache.
    pub(super) stored: Option<HeldCloud>,
    /// The box and the stored heights of its points, strays apart.
    pub(super) body: Option<(Bounds, [f64; 2])>,
    /// If not, the datum of its heights is unknown.
    pub(super) is_above_sea_level: bool,
}

impl SceneCloud {
    /// `None` while no patch is here.
    pub(super) fn new(
        serial: usize,
        dataset: &Dataset,
        area_m2: f64,
        frame: &LocalFrame,
        stored: HeldCloud,
    ) -> Option<Self> {
        let datum = stored.index().schema().crs().datum();
        let body = dataset.bbox.zip(dataset.z_range);
        let middle = dataset.bbox.filter(|_| datum == Datum::Ellipsoid).map(|bounds| bounds.centre());
        let sea_level = middle.map_or(0.0, |place| Geoid::default().above_ellipsoid_m(place));
        let extent = |bounds, heights: [f64; 2]| Extent::of(frame, bounds, heights.map(|metres| metres - sea_level));
        let without_strays = |bounds: Bounds, heights| match body.map(|(bounds, heights)| extent(bounds, heights)) {
            // A patch with strays may reach round the Earth, which has no place in a flat frame.
            Some(body) if bounds.east_unwrapped() - bounds.west > 90.0 => body,
            Some(body) => extent(bounds, heights).within(body),
            None => extent(bounds, heights),
        };
        let held = stored.index().nodes().iter().enumerate().filter(|(number, _)| stored.holds(*number));
        let patches = Vec::from_iter(held.map(|(number, node)| PatchInfo {
            key: (serial, number),
            level: node.level,
            points: node.points as usize,
            spacing_m: node.spacing_m.into(),
            extent: without_strays(node.bounds, node.z_range_m),
        }));
        Some(Self {
            stored: Some(stored),
            body,
            ..Self::of(dataset.id.clone(), area_m2, patches, datum != Datum::Unknown)?
        })
    }

    fn of(dataset: String, area_m2: f64, patches: Vec<PatchInfo>, is_above_sea_level: bool) -> Option<Self> {
        let extent = patches.iter().map(|info| info.extent).reduce(Extent::union)?;
        let points = patches.iter().map(|info| info.points).sum::<usize>();
        let spacing_m = (area_m2 / points.max(1) as f64).sqrt();
        Some(Self { dataset, extent, patches, points, spacing_m, stored: None, body: None, is_above_sea_level })
    }
}

/// The clouds near one place.
pub(super) struct CloudSet {
    pub(super) frame: LocalFrame,
    pub(super) clouds: Vec<Arc<SceneCloud>>,
    pub(super) cache: Arc<PatchCache>,
}

impl CloudSet {
    /// Clouds that are one patch each, and are all in memory.
    pub(super) fn of_patches(frame: LocalFrame, named: Vec<(String, Patch)>) -> Self {
        let cache = Arc::new(PatchCache::default());
        let clouds = named.into_iter().enumerate().filter_map(|(serial, (name, patch))| {
            let key = (serial, 0);
            let points = patch.offsets.len();
            let (extent, is_above_sea_level) = (patch.extent, patch.is_above_sea_level);
            cache.put(key, patch.into());
            // Walls have points too, so its surface is larger than the ground under it.
            let size = extent.high - extent.low;
            let area_m2 = size.x * size.y + (size.x + size.y) * size.z.min(20.0);
            let info = PatchInfo { key, level: 0, points, spacing_m: 0.0, extent };
            SceneCloud::of(name, area_m2, vec![info], is_above_sea_level).map(Arc::new)
        });
        Self { frame, clouds: clouds.collect(), cache }
    }
}
