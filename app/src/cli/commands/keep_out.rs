//! `muster keep-out`.

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{KeepOut, control::requests::ChangeZones};

use super::Run;
use crate::{
    cli::{
        Context,
        args::{self, REGION_HELP},
        output::{self, table},
    },
    format,
};

/// Add, remove or list the zones that none of the team's drones may fly over
#[derive(Args)]
pub(super) struct KeepOutArgs {
    #[command(subcommand)]
    command: KeepOutCommand,
}

#[derive(Subcommand)]
enum KeepOutCommand {
    /// Add one. A flight whose path it lies across is stopped, and comes home round it
    Add {
        name: String,
        #[arg(help = REGION_HELP, allow_hyphen_values = true)]
        region: String,
    },
    /// Remove one
    Remove { name: String },
    /// List them
    List,
}

impl Run for KeepOutArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let changed = cx.request(match self.command {
            KeepOutCommand::Add { name, region } => ChangeZones::Add(name, args::region(&region)?),
            KeepOutCommand::Remove { name } => ChangeZones::Remove(name),
            KeepOutCommand::List => ChangeZones::Keep,
        })?;
        if changed.replaced {
            output::warn("it takes the place of the zone that had this name");
        }
        changed.warnings.iter().for_each(|warning| output::warn(warning));
        cx.output.show(changed.zones, |zones| {
            let row = |zone: KeepOut| vec![zone.name, format::area(zone.region.area_m2())];
            if zones.is_empty() {
                "No keep-out zones.".into()
            } else {
                table(&["ZONE", "AREA"], zones.into_iter().map(row))
            }
        })
    }
}
