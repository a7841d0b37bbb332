//! Task trees as JSON, in the form of the `agent-tk` crate, and the checks that a tree must pass.

use std::{collections::HashSet, path::Path};

use muster_spatial::{LonLat, Region, RegionError};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::tree::{Action, Area, Common, Speed, Task, Waypoint};
use crate::random::fresh_uuid;
use crate::{Error, Result, rdf::syntax};

/// A file without a version, as other tools write them, is of this one.
const VERSION: u64 = 1;
pub const MAX_DEPTH: usize = 32;
pub const MAX_NODES: usize = 2000;
const MAX_FILE_BYTES: u64 = 16 << 20;
const MAX_HEIGHT_M: f64 = 10_000.0;

#[derive(Default, Serialize, Deserialize)]
pub struct Rings {
    area: Vec<Waypoint>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    holes: Vec<Vec<Waypoint>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    more_areas: Vec<Rings>,
}

impl TryFrom<Rings> for Area {
    type Error = String;

    fn try_from(first: Rings) -> Result<Self, String> {
        let places = |ring: &Vec<Waypoint>| Vec::from_iter(ring.iter().map(Waypoint::place));
        let polygon = |part: &Rings| Vec::from_iter(std::iter::once(&part.area).chain(&part.holes).map(places));
        match Region::from_rings(&Vec::from_iter(std::iter::once(&first).chain(&first.more_areas).map(polygon))) {
            // A draft may be saved before its area is picked.
            Err(RegionError::Empty) => Ok(Self::default()),
            region => region.map(Self).map_err(|error| format!("its area: {error}")),
        }
    }
}

impl From<Area> for Rings {
    fn from(area: Area) -> Self {
        let open = |ring: Vec<LonLat>| ring.into_iter().skip(1).map(Waypoint::at).collect();
        let mut parts = area.0.polygons().map(|rings| {
            let mut rings = rings.into_iter().map(open);
            Self { area: rings.next().unwrap_or_default(), holes: rings.collect(), more_areas: Vec::new() }
        });
        let first = parts.next().unwrap_or_default();
        Self { more_areas: parts.collect(), ..first }
    }
}

fn without_nulls(value: &mut Value) {
    if let Value::Object(fields) = value {
        fields.retain(|_, field| !field.is_null());
        fields.values_mut().for_each(without_nulls);
    }
}

/// A node with its fields in the order in which people read them.
#[derive(Serialize)]
pub(super) struct Written {
    #[serde(skip_serializing_if = "Option::is_none")]
    muster_version: Option<u64>,
    name: &'static str,
    common_params: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    params: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    children: Option<Vec<Self>>,
}

impl From<Task> for Written {
    fn from(task: Task) -> Self {
        let [common_params, params] = [json!(task.common), json!(task.action)["params"].take()].map(|mut fields| {
            without_nulls(&mut fields);
            fields
        });
        let groups = task.action.max_children() > 0;
        Self {
            muster_version: None,
            name: task.action.names().0,
            common_params,
            params: Some(params).filter(|params| !groups || *params != json!({})),
            children: groups.then(|| task.children.into_iter().map(Self::from).collect()),
        }
    }
}

/// `count` numbers the nodes from 1, in the order in which they are written.
fn read_node(node: Value, depth: usize, count: &mut usize) -> Result<Task, String> {
    *count += 1;
    if depth > MAX_DEPTH || *count > MAX_NODES {
        return Err(format!("a task can have {MAX_NODES} nodes, {MAX_DEPTH} deep, and no more"));
    }
    let (number, mut fields) = (*count, if let Value::Object(fields) = node { fields } else { Map::new() });
    let mut take = |key, absent: Value| fields.remove(key).filter(|value| !value.is_null()).unwrap_or(absent);
    let Value::String(name) = take("name", Value::Null) else {
        return Err(format!("node {number} is not an object with a \"name\", such as \"seq\" or \"move-to\""));
    };
    let wrong = |cause: serde_json::Error| {
        format!("node {number} ({name}): {}", cause.to_string().replace("unknown variant", "unknown name"))
    };
    let action = json!({ "name": name, "params": take("params", json!({})) });
    let action = serde_json::from_value(action).map_err(wrong)?;
    let mut common: Common = serde_json::from_value(take("common_params", json!({}))).map_err(wrong)?;
    if common.uuid.is_empty() {
        common.uuid = fresh_uuid();
    }
    for text in [&mut common.execunit, &mut common.label] {
        text.take_if(|text| text.trim().is_empty());
    }
    let children: Vec<Value> = serde_json::from_value(take("children", json!([]))).map_err(wrong)?;
    let children = children.into_iter().map(|child| read_node(child, depth + 1, count)).collect::<Result<_, _>>()?;
    Ok(Task { action, common, children })
}

impl TryFrom<Value> for Task {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        if let Some(version) = value.get("muster_version").filter(|version| **version != VERSION) {
            return Err(format!("it is of version {version}, from a newer Muster; upgrade to read it"));
        }
        let task = read_node(value, 0, &mut 0)?;
        let mut seen = HashSet::new();
        let twice = task.walk().into_iter().find(|(_, node)| !seen.insert(&node.common.uuid));
        match twice.map(|(_, node)| node.common.uuid.clone()) {
            Some(uuid) => Err(format!("two nodes have the node_uuid {uuid}")),
            None => Ok(task),
        }
    }
}

impl Task {
    pub fn from_json(text: &str) -> Result<Self> {
        let value: Value =
            serde_json::from_str(text).map_err(|cause| Error::refused(format!("it is not JSON: {cause}")))?;
        value.try_into().map_err(Error::Refused)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let read = || -> Result<Self, Box<dyn std::error::Error>> {
            let mut bytes = Vec::new();
            std::io::Read::read_to_end(
                &mut std::io::Read::take(std::fs::File::open(path)?, MAX_FILE_BYTES + 1),
                &mut bytes,
            )?;
            if bytes.len() as u64 > MAX_FILE_BYTES {
                return Err(format!("a task file can be {} MiB at most", MAX_FILE_BYTES >> 20).into());
            }
            let text = muster_spatial::text::decode(&bytes)?;
            if text.trim().is_empty() { Err("the file is empty".into()) } else { Ok(Self::from_json(&text)?) }
        };
        read().map_err(|cause| Error::file(path, cause))
    }

    pub fn to_json(&self) -> String {
        let written = Written { muster_version: Some(VERSION), ..self.clone().into() };
        serde_json::to_string_pretty(&written).unwrap_or_default() + "\n"
    }

    /// Whether it can be delegated. A draft that cannot may still be saved and opened.
    pub(super) fn check(&self) -> Result<(), String> {
        self.check_under(None, &mut Vec::new(), &mut 0)
    }

    /// `finished` holds the nodes that have always ended by the time this one starts.
    fn check_under<'a>(
        &'a self,
        parent: Option<&Self>,
        finished: &mut Vec<&'a str>,
        count: &mut usize,
    ) -> Result<(), String> {
        *count += 1;
        if let Some(fault) = self.fault(parent, finished) {
            return Err(format!("node {count} ({}): {fault}", self.action.names().0));
        }
        let before = finished.len();
        for child in &self.children {
            child.check_under(Some(self), finished, count)?;
            if self.action == (Action::Seq {}) {
                finished.extend(child.walk().into_iter().map(|(_, node)| node.common.uuid.as_str()));
            }
        }
        finished.truncate(before);
        Ok(())
    }

    /// For a `send`, the places among `siblings` of those that receive from it.
    pub(super) fn receivers<'a>(&'a self, siblings: &'a [Self]) -> impl Iterator<Item = usize> + 'a {
        let receives =
            |other: &Self| matches!(&other.action, Action::Receive(it) if Some(&it.source) == self.action.source());
        (0..siblings.len()).filter(move |&place| receives(&siblings[place]))
    }

    fn fault(&self, parent: Option<&Self>, finished: &[&str]) -> Option<String> {
        let (action, limits) = (&self.action, &self.common.constraints);
        let (waypoint, speed, height, timeout) = match *action {
            Action::TakeOff { altitude } => (None, None, altitude, None),
            Action::MoveTo { waypoint, speed } => (Some(waypoint), speed, Some(waypoint.altitude), None),
            Action::SearchArea { speed, altitude, .. } => (None, speed, altitude, None),
            Action::Land { waypoint } => (waypoint, None, None, None),
            Action::Receive(ref delivery) | Action::Fetch { ref delivery, .. } => {
                (None, None, None, delivery.timeout_secs)
            }
            Action::CoverRegion { timeout_secs, .. } => (None, None, None, timeout_secs),
            Action::TestIf { ref query } => match syntax::is_ask(query) {
                Ok(true) => Default::default(),
                Ok(false) => return Some("its query must be an ASK".into()),
                Err(error) => return Some(error.to_string()),
            },
            _ => Default::default(),
        };
        let (source, beside) = (action.source(), parent.filter(|parent| parent.action == Action::Conc {}));
        let faults = [
            (self.children.len() > action.max_children(), "it has more children than its kind can have"),
            (waypoint.is_some_and(|at| !at.place().is_on_earth()), "its waypoint is not a longitude and a latitude"),
            (
                height.is_some_and(|m| !(0.0..=MAX_HEIGHT_M).contains(&m)),
                "its altitude must be 0 to 10,000 m above ground",
            ),
            (matches!(speed, Some(Speed::MaxSpeed(speed)) if speed < 0.1), "its max-speed must be 0.1 m/s or more"),
            (timeout.is_some_and(|secs| !(0.0..1e9).contains(&secs)), "its timeout_secs must be 0 or more"),
            (action.area().is_some_and(Region::is_empty), "its area encloses no ground; give it three corners or more"),
            (limits.min_battery.is_some_and(|share| !(0.0..=1.0).contains(&share)), "its min_battery must be 0 to 1"),
            (
                limits.not_before.zip(limits.deadline).is_some_and(|(a, b)| a > b),
                "its deadline is before its not_before",
            ),
            (
                source.is_some_and(|source| source.dataset.is_some() == source.result_of.is_some()),
                "it needs either a dataset or a result_of",
            ),
            (
                source.and_then(|source| source.result_of.as_deref()).is_some_and(|uuid| !finished.contains(&uuid)),
                "its result_of must name a node that comes before it in a sequence",
            ),
            (
                matches!(action, Action::Send(_))
                    && beside.is_none_or(|conc| self.receivers(&conc.children).count() == 0),
                "it needs a receive of the same data beside it in a conc; a fetch node makes both",
            ),
        ];
        faults.into_iter().find(|(applies, _)| *applies).map(|(_, fault)| fault.into())
    }
}
