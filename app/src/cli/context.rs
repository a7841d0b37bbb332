//! What a command is given: its home, its output, and a way to the agent.

use std::{cell::OnceCell, path::PathBuf};

use anyhow::{Context as _, Result};
use muster_agent::control::{Progress, Request, Session};
use tokio::runtime::Handle;

use super::output::Output;

pub(super) struct Context {
    pub(super) runtime: Handle,
    pub(super) output: Output,
    pub(super) given_home: Option<PathBuf>,
    /// Opened by the first request.
    session: OnceCell<Session>,
}

impl Context {
    pub(super) fn new(runtime: Handle, output: Output, given_home: Option<PathBuf>) -> Self {
        Self { runtime, output, given_home, session: OnceCell::new() }
    }

    pub(super) fn home(&self) -> Result<PathBuf> {
        // Not the roaming folder of Windows, which would copy the agent's key to every machine that its user signs in to.
        let usual = || Some(directories::ProjectDirs::from("", "", "Muster")?.data_local_dir().to_owned());
        self.given_home.clone().or_else(usual).context("there is no data folder for this user; give --home")
    }

    /// Reaches the agent that is running on the home, or else opens its store. A request does so by itself, but a
    /// command can do it first, so that a fault of the home is not laid on a file.
    pub(super) fn open_home(&self) -> Result<&Session> {
        if let Some(session) = self.session.get() {
            return Ok(session);
        }
        let session = self.runtime.block_on(Session::open(&self.home()?))?;
        Ok(self.session.get_or_init(|| session))
    }

    pub(super) fn request<R: Request>(&self, request: R) -> Result<R::Reply> {
        self.request_with_progress(request, |_| {})
    }

    pub(super) fn request_with_progress<R: Request>(
        &self,
        request: R,
        progress: impl FnMut(Progress) + Send + 'static,
    ) -> Result<R::Reply> {
        Ok(self.runtime.block_on(self.open_home()?.run(request, progress))?)
    }

    pub(super) fn close(self) {
        if let Some(session) = self.session.into_inner() {
            self.runtime.block_on(session.close());
        }
    }
}
