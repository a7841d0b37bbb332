//! Decoding the patches that are here for the 3D view and the map, coarse levels first, as they arrive.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use muster_agent::{Agent, DatasetKind, HeldCloud, Holding};
use muster_spatial::{LocalFrame, LonLat};
use tokio::sync::watch;

use super::{Event, Post, from_above::Picture};
use crate::station::{model::KnownDataset, scene::Patch};

/// The 3D view is flat, so it holds only the clouds within this distance of where the operator is looking.
const REACH_M: f64 = 50_000.0;
/// Points kept in memory, at 18 bytes each. Past this, finer levels are left out.
const MAX_POINTS: usize = 30_000_000;
/// Patches decoded before the others' progress is looked at again.
const ROUND_PATCHES: usize = 12;
const IDLE: Duration = Duration::from_millis(100);

struct Loading {
    loaded: HashSet<usize>,
    picture: Picture,
    finished: bool,
}

pub(super) async fn load(
    agent: Agent,
    datasets: watch::Receiver<Arc<Vec<KnownDataset>>>,
    focus: watch::Receiver<Option<LonLat>>,
    post: Post,
) -> anyhow::Result<()> {
    let near = |frame: &LocalFrame, place| frame.local_from(place).iter().all(|metres| metres.abs() < REACH_M);
    let (mut frame, mut clouds, mut points) = (None::<LocalFrame>, HashMap::<String, Loading>::new(), 0);
    loop {
        let (known, focus) = (datasets.borrow().clone(), *focus.borrow());
        if let Some(place) = focus.filter(|place| frame.is_none_or(|frame| !near(&frame, *place))) {
            (frame, clouds, points) = (Some(LocalFrame::at(place)), HashMap::new(), 0);
        }
        let mut waiting: Vec<(&KnownDataset, HeldCloud, usize)> = Vec::new();
        let clouds_here = known.iter().filter(|KnownDataset { dataset, .. }| {
            dataset.kind == DatasetKind::PointCloud && !dataset.is_union && dataset.held != Holding::None
        });
        for entry in clouds_here.filter(|_| points < MAX_POINTS) {
            let (dataset, Some(bounds)) = (&entry.dataset, entry.dataset.bbox) else { continue };
            let frame = frame.get_or_insert_with(|| LocalFrame::at(bounds.centre()));
            if !near(frame, bounds.centre()) {
                continue;
            }
            let fresh = || Loading {
                loaded: HashSet::new(),
                picture: Picture::new(frame, bounds, dataset.points),
                finished: false,
            };
            let loading = clouds.entry(dataset.id.clone()).or_insert_with(fresh);
            if loading.finished {
                continue;
            }
            match agent.cloud(&dataset.id).await {
                Ok(Some(cloud)) => {
                    let nodes = 0..cloud.index().nodes().len();
                    loading.finished = loading.loaded.len() == nodes.len();
                    let new = nodes.filter(|node| cloud.holds(*node) && !loading.loaded.contains(node));
                    waiting.extend(new.take(ROUND_PATCHES).map(|node| (entry, cloud.clone(), node)));
                }
                Ok(None) => {}
                Err(error) => {
                    loading.finished = true;
                    post.send(Event::Failed(format!("{} cannot be shown: {error}", dataset.name)));
                }
            }
        }
        if waiting.is_empty() {
            tokio::time::sleep(IDLE).await;
        }
        waiting.sort_by_key(|(_, cloud, node)| cloud.index().nodes()[*node].level);
        let mut touched = HashSet::new();
        for (KnownDataset { dataset, footprint }, cloud, number) in waiting.into_iter().take(ROUND_PATCHES) {
            let (Some(loading), Some(frame)) = (clouds.get_mut(&dataset.id), frame) else { continue };
            loading.loaded.insert(number);
            let node = &cloud.index().nodes()[number];
            let decoded = agent.patch(&cloud, number).await;
            match tokio::task::block_in_place(|| Ok::<_, muster_agent::Error>(decoded?.for_display(&frame)?)) {
                Ok(flat) => {
                    let patch = Patch::new(dataset, footprint.area_m2, frame, node, &flat);
                    loading.picture.add(&patch);
                    points += flat.points.len();
                    post.send(Event::Patch(patch));
                    touched.insert(&dataset.id);
                }
                Err(error) => post.send(Event::Failed(format!("Part of {} cannot be shown: {error}", dataset.name))),
            }
        }
        for (id, loading) in clouds.iter().filter(|(id, _)| touched.contains(id)) {
            post.send(Event::FromAbove {
                dataset: id.clone(),
                bounds: loading.picture.bounds(),
                image: loading.picture.image(),
            });
        }
    }
}
