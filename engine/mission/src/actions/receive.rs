//! `receive`, which fetches data to the agent that runs it.

use std::time::Duration;

use futures_util::future::{BoxFuture, join_all};
use muster_data::transfer::{self, Fetch, Steering};
use muster_proto::task::Shape;
use serde::{Deserialize, Serialize};

use super::{Kind, Role, Work, timeout_fault};
use crate::{
    runner::Running,
    tree::{DataRef, Delivery},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ReceiveData(pub Delivery);

impl Kind for ReceiveData {
    fn role(&self) -> Role<'_> {
        Role::Work(self)
    }

    fn fault(&self) -> Option<String> {
        timeout_fault(self.0.timeout_secs)
    }

    fn data(&self) -> Option<&DataRef> {
        Some(&self.0.data)
    }

    fn data_mut(&mut self) -> Option<&mut DataRef> {
        Some(&mut self.0.data)
    }
}

impl Work for ReceiveData {
    fn perform<'a>(&'a self, running: &'a Running) -> BoxFuture<'a, Result<bool, String>> {
        Box::pin(async move {
            let datasets = running.task.datasets(running.run.node);
            if datasets.is_empty() {
                // A scan may rightly find nothing, as over water.
                return match running.task.maker_has_succeeded(running.run.node) {
                    true => Ok(true),
                    false => Err("the node that it follows made no dataset".into()),
                };
            }
            let mut fetch = Fetch::default();
            fetch.region.clone_from(&self.0.region);
            if let Some(timeout) = self.0.timeout_secs.and_then(|secs| Duration::try_from_secs_f64(secs).ok()) {
                fetch.timeout = timeout;
            }
            let sends_here = |shape: &Shape| matches!(shape, Shape::Mirror(nodes) if nodes.contains(&running.run.node));
            let send = running.task.task.nodes.iter().find(|node| sends_here(&node.shape));
            let steering =
                Steering { sender: send.and_then(|send| send.executor), orders: Some(running.orders.clone()) };
            let transfers = &running.mission.transfers;
            for fetched in join_all(datasets.iter().map(|id| transfers.steered_fetch(id, &fetch, &steering))).await {
                fetched.map_err(|error| transfer::cause_of(error).message)?;
            }
            Ok(true)
        })
    }
}
