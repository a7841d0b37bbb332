//! `muster marks`.

use std::path::{PathBuf, absolute};

use anyhow::Result;
use clap::{Args, Subcommand};
use muster_agent::{ListedMark, control::requests::Marks};
use muster_spatial::{LonLat, Region};

use super::Run;
use crate::{
    cli::{
        Context,
        output::{self, table},
    },
    format,
};

/// List the team's markers and named regions, or exchange them with CalTopo, TAK or a GPS unit
#[derive(Args)]
pub(super) struct MarksArgs {
    #[command(subcommand)]
    command: Option<MarksCommand>,
}

#[derive(Subcommand)]
enum MarksCommand {
    /// List them
    List,
    /// Add those of a GeoJSON, KML, KMZ or GPX file, or of a TAK data package. One that the team has is not added again
    Import { file: PathBuf },
    /// Write them all
    Export {
        /// A .geojson or .json for CalTopo, a .kml, .kmz or .gpx, or a .zip for TAK
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
}

fn list(marks: Vec<ListedMark>) -> String {
    let row = |mark: ListedMark| {
        let place = LonLat::from_wkt(&mark.wkt).map(|at| format!("{:.6},{:.6}", at.lon, at.lat));
        let area = || Region::from_wkt(&mark.wkt).ok().map(|region| format::area(region.area_m2()));
        let shape = place.or_else(area).unwrap_or_default();
        vec![mark.name, mark.kind, shape]
    };
    if marks.is_empty() {
        "No marks.".into()
    } else {
        table(&["NAME", "KIND", "PLACE OR AREA"], marks.into_iter().map(row))
    }
}

impl Run for MarksArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let command = self.command.unwrap_or(MarksCommand::List);
        let reply = cx.request(match &command {
            MarksCommand::List => Marks::List,
            MarksCommand::Import { file } => Marks::Import(absolute(file)?),
            MarksCommand::Export { output } => Marks::Export(absolute(output)?),
        })?;
        reply.warnings.iter().for_each(|warning| output::warn(warning));
        cx.output.show(reply.marks, |marks| match &command {
            MarksCommand::List => list(marks),
            MarksCommand::Import { .. } => format::marks_imported(marks.len(), reply.added, reply.changed),
            MarksCommand::Export { output } => {
                format!("Wrote {} to {}", format::counted(marks.len(), "mark"), output.display())
            }
        })
    }
}
