//! Getting at a cloud value's points. Only the patches that it names are read, and each once for a whole query.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use muster_base::{Error, Failure, Result, blocking};
use muster_data::{CloudValue, Datasets, HeldCloud};
use muster_spatial::{Region, cloud::Cloud};
use parking_lot::Mutex;
use rayon::prelude::*;
use tokio::runtime::Handle;

use crate::Queries;

/// Decoded patches are kept until they hold this many points.
const KEPT_POINTS: u64 = 8_000_000;

type Slot = Arc<OnceLock<Result<Cloud, Failure>>>;
/// By dataset and node.
type Slots = HashMap<(String, usize), Slot>;

/// Its methods block.
pub(super) struct Points {
    datasets: Datasets,
    runtime: Handle,
    clouds: Mutex<HashMap<String, Option<Arc<HeldCloud>>>>,
    /// With the number of points in them.
    decoded: Mutex<(Slots, u64)>,
}

/// One patch of a value.
struct Piece<'a> {
    dataset: &'a str,
    cloud: Arc<HeldCloud>,
    node: usize,
    /// `None` for all of it.
    clips: Option<Vec<&'a Region>>,
    /// Whether another dataset of the value may have some of the same points.
    overlaps: bool,
}

impl Piece<'_> {
    fn node(&self) -> &muster_spatial::cloud::Node {
        &self.cloud.index().nodes()[self.node]
    }
}

impl Points {
    pub(super) fn new(datasets: Datasets, runtime: Handle) -> Self {
        Self { datasets, runtime, clouds: Mutex::default(), decoded: Mutex::default() }
    }

    /// `None` unless the dataset's manifest is here.
    pub(super) fn cloud(&self, dataset: &str) -> Option<Arc<HeldCloud>> {
        let look_up = || self.runtime.block_on(self.datasets.cloud(dataset)).ok().flatten().map(Arc::new);
        self.clouds.lock().entry(dataset.to_owned()).or_insert_with(look_up).clone()
    }

    /// `None` if a manifest is not here.
    fn pieces<'a>(&self, value: &'a CloudValue) -> Option<Vec<Piece<'a>>> {
        let pieces = value.patches().into_iter().map(|((dataset, node), clips)| {
            let cloud = self.cloud(dataset).filter(|cloud| node < cloud.index().nodes().len())?;
            Some(Piece { dataset, cloud, node, clips: clips.into_iter().collect(), overlaps: false })
        });
        let mut pieces = pieces.collect::<Option<Vec<_>>>()?;
        if value.datasets().len() > 1 {
            let boxes = Vec::from_iter(pieces.iter().map(|piece| (piece.dataset, piece.node().bounds)));
            for piece in &mut pieces {
                let own = piece.node().bounds;
                piece.overlaps = boxes.iter().any(|(dataset, other)| *dataset != piece.dataset && own.meets(other));
            }
        }
        Some(pieces)
    }

    /// With `ahead`, there is no slot once the room is used up.
    fn slot(&self, piece: &Piece<'_>, ahead: bool) -> Option<Slot> {
        let ((slots, points), key) = (&mut *self.decoded.lock(), (piece.dataset.to_owned(), piece.node));
        if !slots.contains_key(&key) {
            if *points > KEPT_POINTS {
                if ahead {
                    return None;
                }
                slots.clear();
                *points = 0;
            }
            *points += u64::from(piece.node().points);
        }
        Some(slots.entry(key).or_default().clone())
    }

    fn decode<'a>(&self, slot: &'a Slot, cloud: &HeldCloud, node: usize) -> Result<&'a Cloud> {
        let read = || {
            Ok::<_, Error>(cloud.index().open(node, &self.runtime.block_on(self.datasets.patch_bytes(cloud, node))?)?)
        };
        slot.get_or_init(|| read().map_err(Failure::from))
            .as_ref()
            .map_err(|failure| failure.clone().into_error(Error::Refused))
    }

    /// Starts decoding a value's patches on other cores.
    pub(super) fn prepare(self: &Arc<Self>, value: &CloudValue, wanted: impl Fn() -> bool + Clone + Send + 'static) {
        for piece in self.pieces(value).into_iter().flatten().filter(|piece| piece.cloud.holds(piece.node)) {
            let Some(slot) =
                self.slot(&piece, true).filter(|slot| Arc::strong_count(slot) == 2 && slot.get().is_none())
            else {
                continue;
            };
            let (points, cloud, node, wanted) = (self.clone(), piece.cloud, piece.node, wanted.clone());
            rayon::spawn_fifo(move || {
                if wanted() {
                    points.decode(&slot, &cloud, node).ok();
                }
            });
        }
    }

    /// The points of each piece. A point that several datasets have, as a subset and its source do, is kept in the
    /// first alone.
    fn cut<'a>(&self, pieces: &[Piece<'a>], seen: &mut HashMap<[u64; 3], &'a str>) -> Result<Vec<Cloud>> {
        let cut = |piece: &Piece<'_>| {
            let slot = self.slot(piece, false).unwrap_or_default();
            let whole = self.decode(&slot, &piece.cloud, piece.node)?;
            Ok(piece.clips.as_ref().map_or_else(|| Ok(whole.clone()), |clips| whole.cut_to(clips))?)
        };
        let mut clouds = pieces.par_iter().map(cut).collect::<Result<Vec<_>>>()?;
        for (piece, cloud) in pieces.iter().zip(&mut clouds).filter(|(piece, _)| piece.overlaps) {
            let own =
                |point| *seen.entry(cloud.position(point).map(f64::to_bits)).or_insert(piece.dataset) == piece.dataset;
            let own = Vec::from_iter((0..cloud.len()).map(own));
            *cloud = cloud.select(|point| own[point]);
        }
        Ok(clouds)
    }

    /// `None` if points that it needs are not here, or it is no longer `wanted`.
    pub(super) fn count(&self, value: &CloudValue, wanted: impl Fn() -> bool) -> Result<Option<u64>> {
        let Some(pieces) = self.pieces(value) else { return Ok(None) };
        let (whole, cut): (Vec<_>, Vec<_>) =
            pieces.into_iter().partition(|piece| piece.clips.is_none() && !piece.overlaps);
        let (mut count, mut seen) = (whole.iter().map(|piece| u64::from(piece.node().points)).sum(), HashMap::new());
        for pieces in cut.chunks(32) {
            if !wanted() || !pieces.iter().all(|piece| piece.cloud.holds(piece.node)) {
                return Ok(None);
            }
            count += self.cut(pieces, &mut seen)?.iter().map(|cloud| cloud.len() as u64).sum::<u64>();
        }
        Ok(Some(count))
    }
}

impl Queries {
    /// The points of some cloud values, each as a list of parts in their own coordinate systems. A value gives `None`
    /// if its points are not all here, or if it would take the total past `max_points`.
    pub async fn cloud_points(&self, values: Vec<CloudValue>, max_points: usize) -> Result<Vec<Option<Vec<Cloud>>>> {
        let (points, mut room) = (Points::new(self.datasets.clone(), Handle::current()), max_points);
        blocking(move || {
            let read = |value| {
                let held =
                    points.pieces(value).filter(|pieces| pieces.iter().all(|piece| piece.cloud.holds(piece.node)));
                let (Some(pieces), mut parts, mut seen, mut left) = (held, Vec::new(), HashMap::new(), room) else {
                    return Ok(None);
                };
                for pieces in pieces.chunks(32) {
                    let cut = points.cut(pieces, &mut seen)?;
                    let Some(still_left) = left.checked_sub(cut.iter().map(Cloud::len).sum()) else { return Ok(None) };
                    parts.extend(cut.into_iter().filter(|cloud| !cloud.is_empty()));
                    left = still_left;
                }
                room = left;
                Ok(Some(parts))
            };
            values.iter().map(read).collect()
        })
        .await
    }
}
