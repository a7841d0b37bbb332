//! Task trees as JSON, in the form of the `agent-tk` crate.

use std::{collections::HashSet, path::Path};

use muster_base::{Error, Result, random::fresh_uuid};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Common, Task};

/// A file without a version, as other tools write them, is of this one.
const VERSION: u64 = 1;
pub const MAX_DEPTH: usize = 32;
pub const MAX_NODES: usize = 2000;
const MAX_FILE_BYTES: u64 = 16 << 20;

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
            name: task.action.name(),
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
}
