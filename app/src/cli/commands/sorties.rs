//! `muster sorties`.

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{PlannedSortie, control::requests::Sorties};

use super::Run;
use crate::{
    cli::{Context, output::table},
    format,
};

/// List the sorties that have been exported for pilots, and not yet flown
#[derive(Args)]
pub(super) struct SortiesArgs {
    #[command(subcommand)]
    command: Option<SortiesCommand>,
}

#[derive(Subcommand)]
enum SortiesCommand {
    /// Say that one will not be flown, so that its ground is planned again
    Cancel {
        /// Its file's name, or its id
        sortie: String,
    },
}

impl Run for SortiesArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let request = self.command.map_or(Sorties::List, |SortiesCommand::Cancel { sortie }| Sorties::Cancel(sortie));
        let row = |PlannedSortie { id, saved, planned_by, planned_at }| {
            let area = format::area(saved.area.area_m2());
            vec![saved.name, saved.aircraft, area, planned_by, format::local_time(planned_at), id]
        };
        cx.output.show(cx.request(request)?, |planned| match planned.is_empty() {
            true => "No planned sorties.".into(),
            false => table(&["SORTIE", "AIRCRAFT", "AREA", "BY", "AT", "ID"], planned.into_iter().map(row)),
        })
    }
}
