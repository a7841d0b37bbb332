//! Running the operator's query, and acting on its results.

use std::{path::PathBuf, sync::Arc};

use muster_agent::{CloudValue, Fetch, Reply};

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
                    let patches = tokio::task::block_in_place(|| query::cut_outs(cuts));
                    // A query that has been cancelled meanwhile ends here.
                    tokio::task::yield_now().await;
                    post.send(Event::Answered(Ok(results), patches));
                }
                Err(error) => post.send(Event::Answered(Err(error), Vec::new())),
            }
            Ok(())
        }));
    }

    pub(in crate::station) fn fetch_clouds(&mut self, clouds: Vec<CloudValue>) {
        let (agent, all) = (self.agent().clone(), CloudValue::from_iter(clouds));
        self.spawn(|_| async move { Ok(agent.fetch_cloud(&all, &Fetch::default()).await.map(drop)?) });
    }

    pub(in crate::station) fn export(&mut self, reply: Arc<Reply>, path: PathBuf) {
        self.spawn(|post| async move {
            let path = std::path::absolute(path)?;
            tokio::task::block_in_place(|| query::export(&reply.answer, &path))?;
            post.send(Event::Notice(format!("Saved {}", path.display())));
            Ok(())
        });
    }
}
