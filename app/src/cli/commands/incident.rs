//! `muster incident`.

use anyhow::Result;
use clap::{Args, Subcommand};
use jiff::Timestamp;
use muster_agent::{Incident, control::requests::ChangeIncident, read_time};
use muster_spatial::capture;

use super::Run;
use crate::{
    cli::{Context, output},
    format,
};

/// Start, show or end the team's incident. Data from before it covers nothing
#[derive(Args)]
pub(super) struct IncidentArgs {
    #[command(subcommand)]
    command: IncidentCommand,
}

#[derive(Subcommand)]
enum IncidentCommand {
    /// Start one, in place of any other
    Start {
        name: String,
        /// When it began: RFC 3339, a date, or a span ago such as 6h [default: now]
        #[arg(long, value_name = "TIME", value_parser = read_time)]
        at: Option<Timestamp>,
    },
    /// Show its name and its start
    Show,
    /// End it, so that data of any age counts again
    End,
}

impl Run for IncidentArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let change = cx.request(match self.command {
            IncidentCommand::Start { name, at } => {
                ChangeIncident::Start(Incident { name, since: at.unwrap_or_else(capture::now) })
            }
            IncidentCommand::Show => ChangeIncident::Keep,
            IncidentCommand::End => ChangeIncident::End,
        })?;
        if let Some(now) = &change.after {
            if let Some(before) = change.before.as_ref().filter(|before| *before != now) {
                output::warn(&format!("it takes the place of {}", format::incident(before)));
            }
            if now.since > capture::now() {
                output::warn("its start has not come yet, and until then nothing counts as covered");
            }
        }
        cx.output.show(change.after, |now| {
            output::printable(&match (now, change.before) {
                (Some(now), _) => format::incident(&now),
                (None, Some(before)) => format!("Ended {}. Data of any age counts again.", before.name),
                (None, None) => "There is no incident, so data of any age counts.".into(),
            })
        })
    }
}
