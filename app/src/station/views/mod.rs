//! The views that only draw the model, and the words that they share.

pub(super) mod bars;
pub(super) mod hint;
pub(super) mod inspector;
mod mark;
pub(super) mod network;
pub(super) mod notices;
pub(super) mod photo;
pub(super) mod provenance;
pub(super) mod sidebar;
pub(super) mod transfers;

use muster_agent::{Dataset, DatasetKind, Holding, Peer, Transfer};

use super::{icons, model::Model};
use crate::format;

pub(super) fn holding_icon(held: Holding) -> &'static str {
    match held {
        Holding::Whole => icons::CHECK,
        Holding::Part => icons::PARTLY,
        Holding::None => icons::CLOUD,
    }
}

/// Where a dataset's bytes are.
pub(super) fn whereabouts(model: &Model, dataset: &Dataset) -> String {
    match (dataset.held, model.transfer_of(&dataset.id)) {
        (Holding::Whole, _) => "Here".into(),
        (_, Some(transfer)) => format!("Fetching, {:.0}%", 100.0 * share_done(transfer)),
        (Holding::Part, None) => "Partly here".into(),
        (Holding::None, None) if dataset.is_union && dataset.holders.is_empty() => "With several agents".into(),
        (Holding::None, None) if dataset.holders.is_empty() => "Nobody has it".into(),
        (Holding::None, None) => format!("On {}", dataset.holders.join(", ")),
    }
}

pub(super) fn can_fetch(model: &Model, dataset: &Dataset) -> bool {
    dataset.held != Holding::Whole
        && (dataset.is_union || !dataset.holders.is_empty())
        && model.transfer_of(&dataset.id).is_none()
}

pub(super) fn share_done(transfer: &Transfer) -> f32 {
    (transfer.done_bytes as f32 / transfer.total_bytes.max(1) as f32).min(1.0)
}

pub(super) fn absence(peer: &Peer) -> String {
    match peer.silent_secs {
        None => "not heard".into(),
        // It is heard, so it is out of contact only because it does not hear this station.
        Some(0..=2) => "one-way link".into(),
        Some(secs) => format!("lost {}", format::duration(secs)),
    }
}

fn kind_name(kind: DatasetKind) -> &'static str {
    match kind {
        DatasetKind::PointCloud => "Point clouds",
        DatasetKind::Images => "Images",
        DatasetKind::LidarScan => "Lidar scans",
        DatasetKind::Victims => "Victims",
        DatasetKind::Buildings => "Buildings",
        other => other.as_str(),
    }
}
