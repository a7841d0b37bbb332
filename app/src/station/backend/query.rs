//! Running the operator's query, and acting on its results.

use std::sync::Arc;

use muster_agent::{CloudValue, Fetch};

use super::{Backend, Event};
use crate::station::query::{self, Job};

impl Backend {
    pub(in crate::station) fn cancel_query(&mut self) {
        self.query.take().inspect(|earlier| earlier.abort());
    }

    /// Cancels the query before it.
    pub(in crate::station) fn query(&mut self, job: Job) {
        let agent = self.agent().clone();
        self.cancel_query();
        self.query = Some(self.spawn(|post| async move {
            match query::run(&agent, &post.ctx, &job).await {
                Ok((results, cuts)) => {
                    let clouds = tokio::task::block_in_place(|| query::cut_outs(cuts).map(Arc::new));
                    // A query that has been cancelled meanwhile ends here.
                    tokio::task::yield_now().await;
                    post.send(Event::Answered(Ok(results), clouds));
                }
                Err(error) => post.send(Event::Answered(Err(error), None)),
            }
            Ok(())
        }));
    }

    pub(in crate::station) fn fetch_clouds(&mut self, clouds: Vec<CloudValue>) {
        let (agent, all) = (self.agent().clone(), CloudValue::from_iter(clouds));
        self.spawn(|_| async move { Ok(agent.fetch_cloud(&all, &Fetch::default()).await.map(drop)?) });
    }
}
