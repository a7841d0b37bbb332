//! The clouds that are here, known by the boxes of their patches.

use std::sync::Arc;

use muster_agent::{Dataset, HeldCloud};
use muster_spatial::LocalFrame;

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
        let held = stored.index().nodes().iter().enumerate().filter(|(number, _)| stored.holds(*number));
        let patches = Vec::from_iter(held.map(|(number, node)| PatchInfo {
            key: (serial, number),
            level: node.level,
            points: node.points as usize,
            spacing_m: node.spacing_m.into(),
            extent: Extent::of(frame, node.bounds, node.z_range_m),
        }));
        Some(Self { stored: Some(stored), ..Self::of(dataset.id.clone(), area_m2, patches)? })
    }

    fn of(dataset: String, area_m2: f64, patches: Vec<PatchInfo>) -> Option<Self> {
        let extent = patches.iter().map(|info| info.extent).reduce(Extent::union)?;
        let points = patches.iter().map(|info| info.points).sum::<usize>();
        let spacing_m = (area_m2 / points.max(1) as f64).sqrt();
        Some(Self { dataset, extent, patches, points, spacing_m, stored: None })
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
            let extent = patch.extent;
            cache.put(key, patch.into());
            // Walls have points too, so its surface is larger than the ground under it.
            let size = extent.high - extent.low;
            let area_m2 = size.x * size.y + (size.x + size.y) * size.z.min(20.0);
            let info = PatchInfo { key, level: 0, points, spacing_m: 0.0, extent };
            SceneCloud::of(name, area_m2, vec![info]).map(Arc::new)
        });
        Self { frame, clouds: clouds.collect(), cache }
    }
}
