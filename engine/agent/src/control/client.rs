//! Sending a command to the agent that is running on a home.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use muster_base::blocking;
use muster_store::ControlAddress;

use super::{Line, Progress, ROUTE, Request};
use crate::{Error, Result};

pub(super) struct Client {
    home: PathBuf,
    address: ControlAddress,
}

impl Client {
    pub(super) fn new(home: &Path, address: ControlAddress) -> Self {
        Self { home: home.to_owned(), address }
    }

    pub(super) async fn run<R: Request>(
        &self,
        request: R,
        mut progress: impl FnMut(Progress) + Send + 'static,
    ) -> Result<R::Reply> {
        let body =
            serde_json::to_vec(&std::collections::HashMap::from([(R::NAME, request)])).map_err(Error::refused)?;
        // A proxy set in the environment must never see the token.
        let http = ureq::Agent::new_with_config(ureq::Agent::config_builder().proxy(None).build());
        let post = http.post(format!("http://127.0.0.1:{}{ROUTE}", self.address.port));
        let post = post.header("Authorization", format!("Bearer {}", self.address.token));
        let home = self.home.clone();
        blocking(move || {
            let lost = |cause: &dyn std::fmt::Display| {
                Error::Network(format!("lost the agent on {}: {cause}", home.display()))
            };
            let response = post.send(body).map_err(|cause| lost(&cause))?;
            for line in BufReader::new(response.into_body().into_reader()).lines() {
                let unreadable = |cause: serde_json::Error| match cause.is_data() {
                    true => Error::refused("the running agent is of another version; restart it"),
                    false => lost(&cause),
                };
                match serde_json::from_str(&line.map_err(|cause| lost(&cause))?).map_err(unreadable)? {
                    Line::Progress(so_far) => progress(so_far),
                    Line::Done(reply) => return Ok(reply),
                    Line::Failed(failure) => return Err(failure.into_error(Error::Refused)),
                }
            }
            Err(lost(&"it stopped before the command was done"))
        })
        .await
    }
}
