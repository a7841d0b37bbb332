//! The clouds that are here, known by the boxes of their patches, and the shelf that holds the patches in use.

use std::{collections::HashMap, sync::Arc};

use muster_agent::{Dataset, HeldCloud};
use muster_spatial::{Bounds, LocalFrame};
use parking_lot::Mutex;
use three_d::{InnerSpace, Vector3};

use super::Patch;

/// Decoded points that are kept, at 18 bytes each and as many again once drawn.
const SHELF_POINTS: usize = 9_000_000;

/// A cloud's serial number, which is never used twice, and a node of its octree.
pub(in crate::station) type Key = (usize, usize);

/// A box in east, north and up.
#[derive(Clone, Copy)]
pub(in crate::station) struct Extent {
    pub(in crate::station) low: Vector3<f64>,
    pub(in crate::station) high: Vector3<f64>,
}

impl Extent {
    pub(in crate::station) fn of(frame: &LocalFrame, bounds: Bounds, [low, high]: [f64; 2]) -> Self {
        let [[west, south], _, [east, north], _] = bounds.corners().map(|corner| frame.local_from(corner));
        Self { low: Vector3::new(west, south, low), high: Vector3::new(east, north, high) }
    }

    pub(in crate::station) fn union(self, other: Self) -> Self {
        Self { low: self.low.zip(other.low, f64::min), high: self.high.zip(other.high, f64::max) }
    }

    /// Seen from above.
    pub(in crate::station) fn meets(&self, other: &Self) -> bool {
        (0..2).all(|axis| self.low[axis] <= other.high[axis] && self.high[axis] >= other.low[axis])
    }

    pub(super) fn corners(&self) -> [Vector3<f64>; 8] {
        std::array::from_fn(|corner| {
            [0, 1, 2].map(|axis| if corner >> axis & 1 == 0 { self.low[axis] } else { self.high[axis] }).into()
        })
    }

    pub(super) fn distance_from(&self, place: Vector3<f64>) -> f64 {
        (self.low - place).zip(place - self.high, |below, above| below.max(above).max(0.0)).magnitude()
    }
}

/// What is known of a patch without decoding it.
pub(in crate::station) struct Outline {
    pub(in crate::station) key: Key,
    pub(in crate::station) level: u8,
    pub(in crate::station) points: usize,
    pub(in crate::station) spacing_m: f64,
    pub(in crate::station) extent: Extent,
}

pub(in crate::station) struct StockedCloud {
    pub(in crate::station) dataset: String,
    pub(in crate::station) extent: Extent,
    /// Those that are here, in the order of their nodes.
    pub(in crate::station) outlines: Vec<Outline>,
    /// The points that are here, and the usual distance between them.
    pub(in crate::station) points: usize,
    pub(in crate::station) spacing_m: f64,
    /// `None` for a query's result, whose one patch stays on its shelf.
    pub(in crate::station) source: Option<HeldCloud>,
}

impl StockedCloud {
    /// `None` while no patch is here.
    pub(in crate::station) fn new(
        serial: usize,
        dataset: &Dataset,
        area_m2: f64,
        frame: &LocalFrame,
        source: HeldCloud,
    ) -> Option<Self> {
        let held = source.index().nodes().iter().enumerate().filter(|(number, _)| source.holds(*number));
        let outlines = Vec::from_iter(held.map(|(number, node)| Outline {
            key: (serial, number),
            level: node.level,
            points: node.points as usize,
            spacing_m: node.spacing_m.into(),
            extent: Extent::of(frame, node.bounds, node.z_range_m),
        }));
        Some(Self { source: Some(source), ..Self::of(dataset.id.clone(), area_m2, outlines)? })
    }

    fn of(dataset: String, area_m2: f64, outlines: Vec<Outline>) -> Option<Self> {
        let extent = outlines.iter().map(|outline| outline.extent).reduce(Extent::union)?;
        let points = outlines.iter().map(|outline| outline.points).sum::<usize>();
        let spacing_m = (area_m2 / points.max(1) as f64).sqrt();
        Some(Self { dataset, extent, outlines, points, spacing_m, source: None })
    }
}

/// The clouds near one place.
pub(in crate::station) struct Stock {
    pub(in crate::station) frame: LocalFrame,
    pub(in crate::station) clouds: Vec<Arc<StockedCloud>>,
    pub(in crate::station) shelf: Arc<Shelf>,
}

impl Stock {
    /// Clouds that are one patch each, and are all in memory.
    pub(in crate::station) fn of_patches(frame: LocalFrame, patches: Vec<(String, Patch)>) -> Self {
        let shelf = Arc::new(Shelf::default());
        let clouds = patches.into_iter().enumerate().filter_map(|(serial, (name, patch))| {
            let (key, points, extent) = ((serial, 0), patch.offsets.len(), patch.extent);
            shelf.put(key, patch.into());
            // Walls have points too, so its surface is larger than the ground under it.
            let size = extent.high - extent.low;
            let area_m2 = size.x * size.y + (size.x + size.y) * size.z.min(20.0);
            let outline = Outline { key, level: 0, points, spacing_m: 0.0, extent };
            StockedCloud::of(name, area_m2, vec![outline]).map(Arc::new)
        });
        Self { frame, clouds: clouds.collect(), shelf }
    }
}

/// Decoded patches. When it is full, the one that has gone unused the longest makes room.
#[derive(Default)]
pub(in crate::station) struct Shelf(Mutex<Shelved>);

#[derive(Default)]
struct Shelved {
    /// Each with the count of uses at its last one.
    patches: HashMap<Key, (Arc<Patch>, u64)>,
    points: usize,
    uses: u64,
    arrivals: u64,
}

impl Shelf {
    pub(in crate::station) fn get(&self, key: Key) -> Option<Arc<Patch>> {
        let Shelved { patches, uses, .. } = &mut *self.0.lock();
        let (patch, used) = patches.get_mut(&key)?;
        *uses += 1;
        *used = *uses;
        Some(patch.clone())
    }

    pub(in crate::station) fn put(&self, key: Key, patch: Arc<Patch>) {
        let Shelved { patches, points, uses, arrivals } = &mut *self.0.lock();
        (*points, *uses, *arrivals) = (*points + patch.offsets.len(), *uses + 1, *arrivals + 1);
        *points -= patches.insert(key, (patch, *uses)).map_or(0, |(twin, _)| twin.offsets.len());
        while *points > SHELF_POINTS
            && let Some(oldest) = patches.iter().min_by_key(|(_, (_, used))| *used).map(|(key, _)| *key)
        {
            *points -= patches.remove(&oldest).map_or(0, |(patch, _)| patch.offsets.len());
        }
    }

    /// How many patches have ever been put here.
    pub(super) fn arrivals(&self) -> u64 {
        self.0.lock().arrivals
    }
}
