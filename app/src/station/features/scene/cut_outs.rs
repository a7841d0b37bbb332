//! Preparing the clouds in a query's results for the 3D view.

use std::sync::Arc;

use muster_spatial::{LocalFrame, cloud::Cloud};
use tokio::sync::mpsc;

use super::{SceneMessage, clouds::CloudSet, patch::Patch};
use crate::station::context::Job;

/// For each row of the results that has a cloud, its index and the cloud's parts.
pub(super) type Cuts = Vec<(usize, Vec<Cloud>)>;

pub(super) async fn keep_prepared(job: Job, mut queue: mpsc::UnboundedReceiver<Arc<Cuts>>) -> anyhow::Result<()> {
    while let Some(cuts) = queue.recv().await {
        // Only the newest results are worth the work.
        if queue.is_empty() {
            job.send(SceneMessage::CutOut(tokio::task::block_in_place(|| prepare(&cuts)).map(Arc::new)));
        }
    }
    Ok(())
}

/// Each row's parts become one cloud.
fn prepare(cuts: &Cuts) -> Option<CloudSet> {
    let place =
        |cloud: &Cloud| cloud.crs().projector().ok()?.lon_lat_from([cloud.position(0)[0], cloud.position(0)[1]]);
    let frame = cuts.iter().flat_map(|(_, parts)| parts).find_map(place).map(LocalFrame::at)?;
    let cut_out = |(row, parts): &(usize, Vec<Cloud>)| {
        let mut flats = parts.iter().filter_map(|part| part.for_display(&frame).ok());
        let mut whole = flats.next()?;
        for flat in flats {
            whole.is_above_sea_level &= flat.is_above_sea_level;
            let shift = [0, 1, 2].map(|axis| (flat.anchor[axis] - whole.anchor[axis]) as f32);
            whole.points.extend(flat.points.into_iter().map(|mut point| {
                point.offset = [0, 1, 2].map(|axis| point.offset[axis] + shift[axis]);
                point
            }));
        }
        Some((format!("row {row}"), Patch::new(whole, None, true)))
    };
    Some(CloudSet::of_patches(frame, cuts.iter().filter_map(cut_out).collect()))
}
