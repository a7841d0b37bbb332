//! How the `muster` command reaches a home: through the agent that is running there, or else by opening the store.
//!
//! This is the binary talking to itself. It is not part of the engine's API, and may change with any version.

mod client;
pub mod requests;
mod server;

use std::{path::Path, time::Duration};

use muster_store::{ControlAddress, Home};
pub use requests::Request;
use serde::{Deserialize, Serialize};
pub(crate) use server::listen;

use crate::{Agent, Failure, Result, Transfer, agent::HOME_POLL};

const ROUTE: &str = "/control";
/// After this long, say what the command is waiting for.
const QUIET_WAIT: Duration = Duration::from_secs(3);

/// How far a request has come.
#[derive(Serialize, Deserialize)]
pub enum Progress {
    Transfers(Vec<Transfer>),
    /// The share of an import or of other long work that is done.
    Share(f32),
}

/// One line of the answer to a request.
#[derive(Serialize, Deserialize)]
enum Line<R> {
    Progress(Progress),
    Done(R),
    Failed(Failure),
}

pub struct Session(Route);

enum Route {
    Direct(Agent),
    Through(client::Client),
}

impl Session {
    /// Waits while another command has the home open, or while its agent is starting or stopping.
    pub async fn open(home: &Path) -> Result<Self> {
        let mut warn_at = Some(tokio::time::Instant::now() + QUIET_WAIT);
        loop {
            if let Some(home) = Home::try_claim(home)? {
                return Ok(Self(Route::Direct(Agent::offline(home).await?)));
            }
            if let Some(address) = ControlAddress::of(home) {
                return Ok(Self(Route::Through(client::Client::new(home, address))));
            }
            if warn_at.take_if(|at| *at < tokio::time::Instant::now()).is_some() {
                tracing::warn!("waiting for another muster process to finish with {}", home.display());
            }
            tokio::time::sleep(HOME_POLL).await;
        }
    }

    pub async fn run<R: Request>(
        &self,
        request: R,
        mut progress: impl FnMut(Progress) + Send + 'static,
    ) -> Result<R::Reply> {
        match &self.0 {
            Route::Direct(agent) => request.run(agent, &mut |share| progress(Progress::Share(share))).await,
            Route::Through(client) => client.run(request, progress).await,
        }
    }

    pub async fn close(self) {
        if let Route::Direct(agent) = self.0 {
            agent.stop().await;
        }
    }
}
