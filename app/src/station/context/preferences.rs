//! The part of `station.json` that features read and write.

use std::collections::BTreeSet;

use muster_spatial::coordinates::Notation;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Preferences {
    pub(crate) notation: Notation,
    /// By the layers' ids.
    pub(crate) hidden_layers: BTreeSet<String>,
    /// What each feature keeps under keys of its own. Keys that no feature knows stay as they are.
    #[serde(flatten)]
    pub(super) by_key: serde_json::Map<String, serde_json::Value>,
}
