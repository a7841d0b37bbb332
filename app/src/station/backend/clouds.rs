//! Keeping stock of the patches that are here, and decoding those that a view wants.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use muster_agent::{Agent, DatasetKind, Holding};
use muster_spatial::{LocalFrame, LonLat, cloud::DisplayPatch};
use tokio::sync::watch;

use super::{Event, Post};
use crate::station::{
    catalogue::{Catalogue, KnownDataset},
    scene::{Key, Patch, Shelf, Stock, StockedCloud, Wish},
};

/// The 3D view is flat, so it holds only the clouds within this distance of where the operator is looking.
const REACH_M: f64 = 50_000.0;
/// How often a cloud that is arriving is looked at.
const ARRIVING: Duration = Duration::from_millis(200);
/// Clouds that are read before the views hear of them.
const ROUND_CLOUDS: usize = 256;

pub(super) type Stocked = watch::Receiver<Option<Arc<Stock>>>;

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

struct Entry {
    serial: usize,
    cloud: Option<Arc<StockedCloud>>,
    /// Whether no more of it can come.
    complete: bool,
}

pub(super) async fn keep_stock(
    agent: Agent,
    mut catalogue: watch::Receiver<Arc<Catalogue>>,
    mut focus: watch::Receiver<Option<LonLat>>,
    stock: watch::Sender<Option<Arc<Stock>>>,
    post: Post,
) -> anyhow::Result<()> {
    let (mut frame, mut entries, mut serials) = (None::<LocalFrame>, HashMap::<String, Entry>::new(), 0..);
    let shelf = Arc::new(Shelf::default());
    loop {
        let (known, place) = (catalogue.borrow_and_update().clone(), *focus.borrow_and_update());
        let mut changed = false;
        let place = place.or_else(|| here(&known).next().filter(|_| entries.is_empty()).map(|(_, middle)| middle));
        if let Some(place) = place.filter(|place| frame.is_none_or(|frame| !is_near(&frame, *place))) {
            (frame, entries, changed) = (Some(LocalFrame::at(place)), HashMap::new(), true);
        }
        let mut arriving = false;
        if let Some(frame) = frame {
            let near = Vec::from_iter(here(&known).filter(|(_, middle)| is_near(&frame, *middle)).map(|(it, _)| it));
            let (ids, count) = (HashSet::<&String>::from_iter(near.iter().map(|it| &it.dataset.id)), entries.len());
            entries.retain(|id, _| ids.contains(id));
            changed |= entries.len() != count;
            let mut fresh = 0;
            for KnownDataset { dataset, footprint } in &near {
                if fresh == ROUND_CLOUDS {
                    catalogue.mark_changed();
                    break;
                }
                let entry = entries.entry(dataset.id.clone()).or_insert_with(|| {
                    fresh += 1;
                    Entry { serial: serials.next().unwrap_or(0), cloud: None, complete: false }
                });
                if entry.complete {
                    continue;
                }
                let source = agent.cloud(&dataset.id).await.unwrap_or_else(|error| {
                    entry.complete = true;
                    post.send(Event::Failed(format!("{} cannot be shown: {error}", dataset.name)));
                    None
                });
                let Some(source) = source else { continue };
                let nodes = source.index().nodes().len();
                let cloud = StockedCloud::new(entry.serial, dataset, footprint.area_m2, &frame, source).map(Arc::new);
                let patches = |cloud: &Option<Arc<StockedCloud>>| cloud.as_ref().map_or(0, |it| it.outlines.len());
                entry.complete = patches(&cloud) == nodes;
                if patches(&cloud) != patches(&entry.cloud) {
                    (entry.cloud, changed) = (cloud, true);
                }
            }
            if changed {
                let clouds = near.iter().filter_map(|known| entries.get(&known.dataset.id)?.cloud.clone()).collect();
                let news = Arc::new(Stock { frame, clouds, shelf: shelf.clone() });
                stock.send_replace(Some(news.clone()));
                post.send(Event::Stock(news));
            }
            arriving = agent.transfers().iter().any(|transfer| !transfer.state.has_ended());
        }
        tokio::select! {
            changed = catalogue.changed() => changed?,
            changed = focus.changed() => changed?,
            () = tokio::time::sleep(ARRIVING), if arriving => {}
        }
    }
}

/// From the shelf, or else from the store. A patch that cannot be read is reported, and shelved as empty.
pub(super) async fn patch(
    agent: &Agent,
    stock: &Stock,
    cloud: &StockedCloud,
    key: Key,
    post: &Post,
) -> Option<Arc<Patch>> {
    if let Some(shelved) = stock.shelf.get(key) {
        return Some(shelved);
    }
    let (source, (_, node)) = (cloud.source.as_ref()?, key);
    let (points, top) = (agent.patch(source, node).await, source.index().nodes().get(node)?.level == 0);
    let patch = Arc::new(tokio::task::block_in_place(|| {
        let flat = points.and_then(|points| Ok(points.for_display(&stock.frame)?)).unwrap_or_else(|error| {
            post.send(Event::Failed(format!("Part of a cloud cannot be shown: {error}")));
            DisplayPatch { anchor: [0.0; 3], points: Vec::new() }
        });
        Patch::new(flat, Some([cloud.extent.low.z, cloud.extent.high.z]), top)
    }));
    stock.shelf.put(key, patch.clone());
    Some(patch)
}

/// Decodes what the 3D view has last wished for.
pub(super) async fn grant(
    agent: Agent,
    stock: Stocked,
    mut wishes: watch::Receiver<Vec<Wish>>,
    post: Post,
) -> anyhow::Result<()> {
    loop {
        wishes.changed().await?;
        let (wanted, Some(stock)) = (wishes.borrow_and_update().clone(), stock.borrow().clone()) else { continue };
        // A cloud that has left the stock may have been in another frame.
        let serials = HashSet::<usize>::from_iter(stock.clouds.iter().map(|cloud| cloud.outlines[0].key.0));
        for (cloud, key) in wanted.into_iter().filter(|(_, (serial, _))| serials.contains(serial)) {
            patch(&agent, &stock, &cloud, key, &post).await;
            post.ctx.request_repaint_after(ARRIVING / 2);
            if wishes.has_changed()? {
                break;
            }
        }
    }
}
