//! Work that goes on beside the caller, and that a panic must not take further than itself.

use std::{panic::AssertUnwindSafe, sync::Arc, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use parking_lot::Mutex;
use tokio::task::JoinSet;

use crate::{Error, Result};

const RESTART_DELAY: Duration = Duration::from_secs(1);

/// The tasks that end when the agent stops. Clones share them.
#[derive(Clone)]
pub struct Background(Arc<Mutex<Option<JoinSet<()>>>>);

impl Default for Background {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Some(JoinSet::new()))))
    }
}

impl Background {
    /// Runs `work` until it ends or the agent stops. After that, nothing is started.
    pub fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        if let Some(tasks) = self.0.lock().as_mut() {
            while tasks.try_join_next().is_some() {}
            tasks.spawn(work);
        }
    }

    /// The same for a part that the agent cannot do without. If it panics, it starts again with the same `state`.
    pub fn supervise<S: Send + 'static>(
        &self,
        part: &'static str,
        mut state: S,
        work: fn(&mut S) -> BoxFuture<'_, ()>,
    ) {
        self.spawn(async move {
            while catch_panic(work(&mut state)).await.is_none() {
                tracing::error!("an internal error stopped {part}, which starts again");
                tokio::time::sleep(RESTART_DELAY).await;
            }
        });
    }

    /// Refuses new work, and hands over what is running, to be shut down. `None` if that has been done before.
    pub fn close(&self) -> Option<JoinSet<()>> {
        self.0.lock().take()
    }
}

/// Awaits `work`. `None` if it panics, which has then been reported on standard error.
pub async fn catch_panic<T>(work: impl Future<Output = T>) -> Option<T> {
    AssertUnwindSafe(work).catch_unwind().await.ok()
}

/// Runs slow work off the async threads. A panic in it fails that request alone.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Error::refused(format_args!("internal error: {error}")))?
}
