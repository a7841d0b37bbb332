//! `muster compare`.

use anyhow::Result;
use clap::Args;
use muster_agent::{Change, Compared, control::requests::Compare};

use super::Run;
use crate::{
    cli::{Context, args::RegionArg, output, progress},
    format,
};

/// People are shown this many changes, and `--json` gives all.
const MOST_SHOWN: usize = 20;

/// Find what has changed between two clouds, or a cloud and an elevation model, and save that as a dataset
#[derive(Args)]
pub(super) struct CompareArgs {
    /// The older dataset: an id, or a name that is unique
    before: String,
    /// The newer one
    after: String,
    #[command(flatten)]
    region: RegionArg,
    /// The new dataset's name [default: "Changes in AFTER"]
    #[arg(long)]
    name: Option<String>,
}

fn row(change: &Change) -> Vec<String> {
    let place = change.outline.inner_place().map(|place| format!("{:.6},{:.6}", place.lon, place.lat));
    let height = format!("{:+.1} m", change.volume_m3 / change.area_m2);
    vec![format::volume_change(change.volume_m3), format::area(change.area_m2), height, place.unwrap_or_default()]
}

fn for_people(compared: Compared) -> String {
    let Compared { dataset, changes, compared_m2, unclear_m2, least_change_m } = compared;
    let mut lines = vec![format!(
        "{}: {} of {} or more in {}, of which {} is too rough to tell",
        output::printable(&dataset.name),
        format::counted(changes.len(), "change"),
        format::gap(least_change_m),
        format::area(compared_m2),
        format::area(unclear_m2)
    )];
    if !changes.is_empty() {
        lines.push(output::table(
            &["VOLUME", "AREA", "MEAN HEIGHT", "LON,LAT"],
            changes.iter().take(MOST_SHOWN).map(row),
        ));
    }
    lines.extend(
        (changes.len() > MOST_SHOWN).then(|| format!("and {} more, which --json lists", changes.len() - MOST_SHOWN)),
    );
    lines.join("\n")
}

impl Run for CompareArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let bar = progress::share_bar(&self.after);
        let request = Compare { before: self.before, after: self.after, region: self.region.read()?, name: self.name };
        let compared = cx.request_with_progress(request, bar)?;
        compared.dataset.warnings.iter().for_each(|warning| output::warn(warning));
        cx.output.show(compared, for_people)
    }
}
