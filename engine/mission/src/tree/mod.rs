//! A task tree in memory. Programs make trees as JSON; these parts are open only for the station's editor.

mod check;
mod file;
mod params;

use std::collections::{BTreeSet, HashMap};

pub use file::{MAX_DEPTH, MAX_NODES};
use jiff::Timestamp;
use muster_base::random::fresh_uuid;
use muster_proto::{BlobHash, flight::Ticket};
pub use params::{Area, DataRef, Delivery, Sensor, Speed, Waypoint};
use serde::{Deserialize, Serialize};

use crate::actions::Action;

/// A task tree. It is read and written as JSON, in the form that docs/tasks.md gives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value", into = "file::Written")]
#[non_exhaustive]
pub struct Task {
    #[doc(hidden)]
    pub action: Action,
    #[doc(hidden)]
    pub common: Common,
    #[doc(hidden)]
    pub children: Vec<Task>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Common {
    #[serde(rename = "node_uuid")]
    pub uuid: String,
    /// An agent's name or id.
    pub execunit: Option<String>,
    pub label: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub continue_on_failure: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub constraints: Constraints,
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// They hold for a node and all that is under it. One that is misspelt must not pass unnoticed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Constraints {
    pub not_before: Option<Time>,
    pub deadline: Option<Time>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensors: Vec<String>,
    /// Names of things that only one node at a time may use on an agent.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<String>,
    /// The share of the battery that must be left once the vehicle is home.
    pub min_battery: Option<f32>,
}

impl Constraints {
    /// The stricter of each.
    pub(crate) fn and(&self, other: &Self) -> Self {
        let both = |a: &[String], b: &[String]| {
            let names = a.iter().chain(b).map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
            BTreeSet::from_iter(names).into_iter().collect()
        };
        Self {
            not_before: self.not_before.max(other.not_before),
            deadline: self.deadline.into_iter().chain(other.deadline).min(),
            sensors: both(&self.sensors, &other.sensors),
            resources: both(&self.resources, &other.resources),
            min_battery: self.min_battery.into_iter().chain(other.min_battery).reduce(f32::max),
        }
    }
}

/// Milliseconds since 1970, written in RFC 3339.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Time(pub i64);

impl TryFrom<String> for Time {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let time = text.trim().parse::<Timestamp>().map(|time| Self(time.as_millisecond()));
        time.map_err(|_| format!("{text:?} is not a time with a zone, such as 2030-01-31T14:00:00Z"))
    }
}

impl From<Time> for String {
    fn from(time: Time) -> Self {
        Timestamp::from_millisecond(time.0).unwrap_or_default().to_string()
    }
}

#[doc(hidden)]
impl Task {
    pub fn leaf(action: impl Into<Action>) -> Self {
        Self::new(action, Vec::new())
    }

    pub fn new(action: impl Into<Action>, children: Vec<Self>) -> Self {
        Self { action: action.into(), common: Common { uuid: fresh_uuid(), ..Common::default() }, children }
    }

    pub fn labelled(mut self, label: impl Into<String>) -> Self {
        self.common.label = Some(label.into());
        self
    }

    pub fn label(&self) -> &str {
        self.common.label.as_deref().unwrap_or(self.action.label())
    }

    /// What stands for a ticket in a bid to an agent from before there were tickets.
    pub(crate) fn ticket(&self) -> Ticket {
        let hash = BlobHash::of(self.common.uuid.as_bytes());
        u64::from_str_radix(&format!("{hash:.13}"), 16).unwrap_or_default()
    }

    /// Every node with its depth, each parent before its children.
    pub fn walk(&self) -> Vec<(usize, &Self)> {
        let (mut nodes, mut stack) = (Vec::new(), vec![(0, self)]);
        while let Some((depth, node)) = stack.pop() {
            nodes.push((depth, node));
            stack.extend(node.children.iter().rev().map(|child| (depth + 1, child)));
        }
        nodes
    }

    pub fn find(&self, uuid: &str) -> Option<&Self> {
        if self.common.uuid == uuid { Some(self) } else { self.children.iter().find_map(|child| child.find(uuid)) }
    }

    pub fn each_mut(&mut self, change: &mut impl FnMut(&mut Self)) {
        change(self);
        self.children.iter_mut().for_each(|child| child.each_mut(change));
    }

    /// A copy with UUIDs of its own, whose references to its own nodes follow them.
    pub fn duplicate(&self) -> Self {
        let (mut copy, mut renamed) = (self.clone(), HashMap::new());
        copy.each_mut(&mut |node| {
            let old = std::mem::replace(&mut node.common.uuid, fresh_uuid());
            renamed.insert(old, node.common.uuid.clone());
            if let Some(uuid) = node.action.data_mut().and_then(|source| source.result_of.as_mut()) {
                *uuid = renamed.get(uuid).unwrap_or(uuid).clone();
            }
        });
        copy
    }
}
