//! `muster landed`.

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::DeclareLanded;
use serde_json::json;

use super::Run;
use crate::cli::{Context, output::printable};

/// Say that a drone which is out of contact is no longer in the air, so that others may use its airspace
#[derive(Args)]
pub(super) struct LandedArgs {
    agent: String,
}

impl Run for LandedArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.request(DeclareLanded { agent: self.agent.clone() })?;
        cx.output
            .show(json!({ "landed": self.agent }), |_| printable(&format!("No flight waits for {} now.", self.agent)))
    }
}
