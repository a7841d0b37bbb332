//! `muster align`.

use anyhow::Result;
use clap::Args;
use muster_agent::control::requests::Align;
use muster_spatial::text::listed;

use super::Run;
use crate::{
    cli::{Context, output, progress},
    format,
};

/// Line a cloud up with another or with an elevation model, for the whole team. Its stored points do not change
#[derive(Args)]
pub(super) struct AlignArgs {
    /// The cloud to move: an id, or a name that is unique
    dataset: String,
    /// What to fit it to [default: the oldest overlapping cloud with a known datum, or else the oldest]
    #[arg(long, value_name = "DATASET", conflicts_with = "undo")]
    to: Option<String>,
    /// Say what would be done, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Put it back where it is stored
    #[arg(long)]
    undo: bool,
}

impl Run for AlignArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let Self { dataset, to, dry_run, undo } = self;
        let bar = progress::share_bar(&dataset);
        let alignment = cx.request_with_progress(Align { dataset, to, dry_run, undo }, bar)?;
        alignment.warnings.iter().for_each(|warning| output::warn(warning));
        cx.output.show(alignment, |alignment| {
            let (name, to, figures) = (output::printable(&alignment.name), output::printable(&alignment.to_name), &alignment.figures);
            let (moved, is_now) = if dry_run { ("Would move", "would be") } else { ("Moved", "is") };
            let movement = listed(format::moves(figures));
            if undo {
                return format!("{moved} {name} back by {movement}");
            }
            let [before, after, doubt] = [figures.before_m, figures.after_m, figures.uncertainty_m].map(format::gap);
            format!(
                "{moved} {name} by {movement}\nIt was {before} from {to}, and {is_now} {after}; its far corners are good to {doubt}\n{:.0}% of the {} in common agrees", 100.0 * figures.fitting_share, format::area(figures.common_m2)
            )
        })
    }
}
