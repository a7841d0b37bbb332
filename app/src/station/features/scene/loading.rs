//! Keeping track of the patches that are here, and decoding those that a view wants.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use muster_agent::{Dataset, DatasetKind, Holding};
use muster_spatial::{
    Bounds, LocalFrame, LonLat,
    cloud::{Cloud, DisplayPatch},
    matching::Correction,
};
use tokio::sync::watch;

use super::{
    SceneMessage,
    cache::{PatchCache, PatchKey},
    clouds::{CloudSet, SceneCloud},
    detail::PatchRequest,
    patch::Patch,
};
use crate::station::context::{Catalogue, Job, KnownDataset};

/// The 3D view is flat, so it holds only the clouds within this distance of where the operator is looking.
pub(super) const REACH_M: f64 = 50_000.0;
/// At most how often a cloud that is arriving is looked at.
const ARRIVING: Duration = Duration::from_millis(200);
/// Clouds that are read before the views hear of them.
const ROUND_CLOUDS: usize = 256;

pub(super) type LoadedClouds = watch::Receiver<Option<Arc<CloudSet>>>;

pub(super) fn is_near(frame: &LocalFrame, place: LonLat) -> bool {
    frame.local_from(place).iter().all(|metres| metres.abs() < REACH_M)
}

/// The clouds that have bytes here, each with its middle.
pub(super) fn here(catalogue: &Catalogue) -> impl Iterator<Item = (&KnownDataset, LonLat)> {
    let clouds = catalogue.iter().filter(|KnownDataset { dataset, .. }| {
        dataset.kind == DatasetKind::PointCloud && !dataset.is_union && dataset.held != Holding::None
    });
    clouds.filter_map(|known| Some((known, known.dataset.bbox?.centre())))
}

/// What is known of one dataset's cloud.
struct Tracked {
    serial: usize,
    cloud: Option<Arc<SceneCloud>>,
    /// Whether no more of it can come.
    complete: bool,
    /// As its description gave them. They change if that is put right.
    bounds: Option<Bounds>,
    z_range: Option<[f64; 2]>,
    correction: Option<Correction>,
}

pub(super) async fn keep_loaded(
    job: Job,
    mut catalogue: watch::Receiver<Arc<Catalogue>>,
    mut transferring: watch::Receiver<()>,
    mut focus: watch::Receiver<Option<LonLat>>,
    mut previews: watch::Receiver<Arc<Vec<Dataset>>>,
    loaded: watch::Sender<Option<Arc<CloudSet>>>,
) -> anyhow::Result<()> {
    let mut frame = None::<LocalFrame>;
    let mut entries = HashMap::<String, Tracked>::new();
    let mut serials = 0..;
    let cache = Arc::new(PatchCache::default());
    loop {
        let known = catalogue.borrow_and_update().clone();
        let place = *focus.borrow_and_update();
        let previewed = previews.borrow_and_update().clone();
        let mut changed = false;
        let place = place.or_else(|| here(&known).next().filter(|_| entries.is_empty()).map(|(_, middle)| middle));
        let raster =
            || known.iter().find(|it| it.dataset.kind.is_raster() && it.dataset.held != Holding::None)?.dataset.bbox;
        let place = place.or_else(|| raster().filter(|_| frame.is_none()).map(|bounds| bounds.centre()));
        if let Some(place) = place.filter(|place| frame.is_none_or(|frame| !is_near(&frame, *place))) {
            frame = Some(LocalFrame::at(place));
            entries = HashMap::new();
            changed = true;
        }

        if let Some(frame) = frame {
            let near = Vec::from_iter(here(&known).filter(|(_, middle)| is_near(&frame, *middle)).map(|(it, _)| it));
            let mut by_id = HashMap::<_, _>::from_iter(near.iter().map(|it| (&it.dataset.id, &it.dataset)));
            by_id.extend(previewed.iter().map(|dataset| (&dataset.id, dataset)));
            let count = entries.len();
            entries.retain(|id, old| {
                by_id.get(id).is_some_and(|now| {
                    (now.bbox, now.z_range, now.correction()) == (old.bounds, old.z_range, old.correction)
                })
            });
            changed |= entries.len() != count;
            let mut fresh = 0;
            for KnownDataset { dataset, footprint } in &near {
                let dataset = by_id[&dataset.id];
                if fresh == ROUND_CLOUDS {
                    catalogue.mark_changed();
                    break;
                }
                let entry = entries.entry(dataset.id.clone()).or_insert_with(|| {
                    fresh += 1;
                    Tracked {
                        serial: serials.next().unwrap_or(0),
                        cloud: None,
                        complete: false,
                        bounds: dataset.bbox,
                        z_range: dataset.z_range,
                        correction: dataset.correction(),
                    }
                });
                if entry.complete {
                    continue;
                }
                let stored = job.agent.cloud_with(&dataset.id, dataset.correction()).await.unwrap_or_else(|error| {
                    entry.complete = true;
                    job.alarm(format!(
                        "{} cannot be shown: {}",
                        dataset.name,
                        crate::hints::for_station(&error.into())
                    ));
                    None
                });
                let Some(stored) = stored else { continue };
                let nodes = stored.index().nodes().len();
                let cloud = SceneCloud::new(entry.serial, dataset, footprint.area_m2, &frame, stored).map(Arc::new);
                let count_patches = |cloud: &Option<Arc<SceneCloud>>| cloud.as_ref().map_or(0, |it| it.patches.len());
                entry.complete = count_patches(&cloud) == nodes;
                if count_patches(&cloud) != count_patches(&entry.cloud) {
                    entry.cloud = cloud;
                    changed = true;
                }
            }
            if changed {
                let clouds = near.iter().filter_map(|known| entries.get(&known.dataset.id)?.cloud.clone()).collect();
                let set = Arc::new(CloudSet { frame, clouds, cache: cache.clone() });
                loaded.send_replace(Some(set.clone()));
                job.send(SceneMessage::Loaded(set));
            }
        }
        let more_has_arrived = async {
            tokio::time::sleep(ARRIVING).await;
            transferring.changed().await
        };
        tokio::select! {
                    changed = catalogue.changed() => changed?,
                    changed = focus.changed() => changed?,
        changed = previews.changed() => changed?,
                    changed = more_has_arrived => changed?,
                }
    }
}

/// From the cache, or else from the store. A patch that cannot be read is reported, and cached as empty.
pub(super) async fn patch(job: &Job, set: &CloudSet, cloud: &SceneCloud, key: PatchKey) -> Option<Arc<Patch>> {
    if let Some(cached) = set.cache.get(key) {
        return Some(cached);
    }
    let stored = cloud.stored.as_ref()?;
    let (_, node) = key;
    let points = job.agent.patch(stored, node).await;
    let top = stored.index().nodes().get(node)?.level == 0;
    let patch = Arc::new(tokio::task::block_in_place(|| {
        let without_strays = |points: Cloud| match cloud.body {
            Some((bounds, heights)) => points.near(bounds, heights),
            None => Ok(points),
        };
        let flat =
            points.and_then(|points| Ok(without_strays(points)?.for_display(&set.frame)?)).unwrap_or_else(|error| {
                job.alarm(format!("Part of a cloud cannot be shown: {error}"));
                DisplayPatch { anchor: [0.0; 3], is_above_sea_level: false, points: Vec::new() }
            });
        Patch::new(flat, Some([cloud.extent.low.z, cloud.extent.high.z]), top)
    }));
    set.cache.put(key, patch.clone());
    Some(patch)
}

/// Decodes what the 3D view has last asked for.
pub(super) async fn decode_requested(
    job: Job,
    loaded: LoadedClouds,
    mut requests: watch::Receiver<Vec<PatchRequest>>,
) -> anyhow::Result<()> {
    loop {
        requests.changed().await?;
        let wanted = requests.borrow_and_update().clone();
        let Some(set) = loaded.borrow().clone() else { continue };
        // A cloud that has left the set may have been in another frame.
        let serials = HashSet::<usize>::from_iter(set.clouds.iter().map(|cloud| cloud.patches[0].key.0));
        for (cloud, key) in wanted.into_iter().filter(|(_, (serial, _))| serials.contains(serial)) {
            patch(&job, &set, &cloud, key).await;
            job.egui.request_repaint_after(ARRIVING / 2);
            if requests.has_changed()? {
                break;
            }
        }
    }
}
