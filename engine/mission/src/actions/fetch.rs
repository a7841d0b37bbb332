//! `fetch`, a goal that stands for one `send`, and a `receive` for each agent that it names.

use futures_util::future::BoxFuture;
use muster_base::Result;
use serde::{Deserialize, Serialize};

use super::{Action, Concurrent, Goal, Kind, ReceiveData, Role, SendData, timeout_fault};
use crate::{
    Mission, Task,
    tree::{DataRef, Delivery},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FetchData {
    #[serde(flatten)]
    pub delivery: Delivery,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub to: Vec<String>,
}

impl Kind for FetchData {
    fn role(&self) -> Role<'_> {
        Role::Goal(self)
    }

    fn fault(&self) -> Option<String> {
        timeout_fault(self.delivery.timeout_secs)
    }

    fn data(&self) -> Option<&DataRef> {
        Some(&self.delivery.data)
    }

    fn data_mut(&mut self) -> Option<&mut DataRef> {
        Some(&mut self.delivery.data)
    }
}

impl Goal for FetchData {
    fn expand<'a>(&'a self, _: &'a Mission, sender: Option<String>, name: &'a str) -> BoxFuture<'a, Result<Task>> {
        Box::pin(async move { Ok(transfer_tree(name, &self.delivery, sender, &self.to)) })
    }
}

/// The paper's tree for a transfer. With nobody in `to`, the task's own agent receives.
pub(crate) fn transfer_tree(name: &str, delivery: &Delivery, from: Option<String>, to: &[String]) -> Task {
    let node = |action: Action, agent| {
        let label = format!("{} {name}", action.label());
        let mut node = Task::leaf(action).labelled(label);
        node.common.execunit = agent;
        node
    };
    let mut children = vec![node(SendData(delivery.data.clone()).into(), from)];
    for receiver in to.iter().cloned().map(Some).chain(to.is_empty().then_some(None)) {
        children.push(node(ReceiveData(delivery.clone()).into(), receiver));
    }
    Task::new(Concurrent {}, children).labelled(format!("Fetch {name}"))
}
