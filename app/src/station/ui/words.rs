//! Words and icons for states that several views show.

use muster_agent::{Holding, Peer, Transfer};

use super::icons;
use crate::format;

pub(crate) fn holding_icon(held: Holding) -> &'static str {
    match held {
        Holding::Whole => icons::CHECK,
        Holding::Part => icons::PARTLY,
        Holding::None => icons::CLOUD,
    }
}

pub(crate) fn share_done(transfer: &Transfer) -> f32 {
    (transfer.done_bytes as f32 / transfer.total_bytes.max(1) as f32).min(1.0)
}

pub(crate) fn absence(peer: &Peer) -> String {
    match peer.silent_secs {
        None => "not heard".into(),
        // It is heard, so it is out of contact only because it does not hear this station.
        Some(0..=2) => "one-way link".into(),
        Some(secs) => format!("lost {}", format::duration(secs)),
    }
}
