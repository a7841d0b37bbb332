//! `test-if`, which runs its first child if a query says yes, and its second if not.

use futures_util::future::BoxFuture;
use muster_knowledge::sparql::{Answer, syntax};
use muster_proto::task::{Order, Shape};
use serde::{Deserialize, Serialize};

use super::{Kind, Role, Work};
use crate::runner::Running;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TestIf {
    /// A SPARQL ASK.
    pub query: String,
}

impl Kind for TestIf {
    fn role(&self) -> Role<'_> {
        Role::Work(self)
    }

    fn shape(&self) -> Shape {
        Shape::Test
    }

    fn fault(&self) -> Option<String> {
        match syntax::is_ask(&self.query) {
            Ok(true) => None,
            Ok(false) => Some("its query must be an ASK".into()),
            Err(error) => Some(error.to_string()),
        }
    }
}

impl Work for TestIf {
    fn perform<'a>(&'a self, running: &'a Running) -> BoxFuture<'a, Result<bool, String>> {
        Box::pin(async move {
            let mut orders = running.orders.clone();
            let answer = tokio::select! {
                answer = running.mission.queries.query(&self.query) => answer,
                _ = orders.wait_for(|order| *order == Order::Abort) => return Err("it was aborted".into()),
            };
            Ok(answer.map_err(|error| error.to_string())? == Answer::Boolean(true))
        })
    }
}
