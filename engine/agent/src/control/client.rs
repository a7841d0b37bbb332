//! Sending a command to the agent that is running on a home.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use serde_json::Value;

use super::{Event, Progress, ROUTE, Request};
use crate::{Error, Result, error::blocking, home::Endpoint};

pub(super) struct Client {
    home: PathBuf,
    endpoint: Endpoint,
}

impl Client {
    pub(super) fn new(home: &Path, endpoint: Endpoint) -> Self {
        Self { home: home.to_owned(), endpoint }
    }

    pub(super) async fn run(
        &self,
        request: Request,
        mut progress: impl FnMut(Progress) + Send + 'static,
    ) -> Result<Value> {
        let body = serde_json::to_vec(&request).map_err(Error::refused)?;
        // A proxy set in the environment must never see the token.
        let http = ureq::Agent::new_with_config(ureq::Agent::config_builder().proxy(None).build());
        let post = http.post(format!("http://127.0.0.1:{}{ROUTE}", self.endpoint.port));
        let post = post.header("Authorization", format!("Bearer {}", self.endpoint.token));
        let home = self.home.clone();
        blocking(move || {
            let lost = |cause: &dyn std::fmt::Display| {
                Error::Network(format!("lost the agent on {}: {cause}", home.display()))
            };
            let response = post.send(body).map_err(|cause| lost(&cause))?;
            for line in BufReader::new(response.into_body().into_reader()).lines() {
                match serde_json::from_str(&line.map_err(|cause| lost(&cause))?).map_err(|cause| lost(&cause))? {
                    Event::Progress(so_far) => progress(so_far),
                    Event::Done(value) => return Ok(value),
                    Event::Failed(why) => return Err(Error::Refused(why)),
                }
            }
            Err(lost(&"it stopped before the command was done"))
        })
        .await
    }
}
