//! `muster check`.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use muster_agent::{Checked, Repair, control::requests::Check};

use super::Run;
use crate::{
    cli::{Context, args::seconds, output::printable, progress},
    format, hints,
};

/// Verify every hash and signature in the store
#[derive(Args)]
pub(super) struct CheckArgs {
    /// Get what is damaged from the team
    #[arg(long)]
    repair: bool,
    /// Give up what nobody sends, and make the edits that followed a lost revision again
    #[arg(long, requires = "repair")]
    salvage: bool,
    /// How long to wait for the team
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
}

impl Run for CheckArgs {
    fn run(self, cx: &Context) -> Result<()> {
        let mut how = Repair::default();
        how.timeout = self.timeout;
        how.salvage = self.salvage;
        let mut found =
            cx.request_with_progress(Check { repair: self.repair.then_some(how) }, progress::transfer_bars())?;
        let mut lines = Vec::new();
        for damage in &mut found.damaged {
            let remedy = damage.remedy.take();
            damage.obstacle = damage.obstacle.take().map(|obstacle| hints::added_to(&obstacle, remedy.as_ref()));
            lines.push(match &damage.obstacle {
                Some(obstacle) => format!("{}: {obstacle}", damage.problem),
                None => damage.problem.clone(),
            });
        }
        cx.output.show(found, checked)?;
        if lines.is_empty() {
            return Ok(());
        }
        let advice = match self.repair {
            false => "`muster check --repair` gets what is damaged from the team",
            true => "try again in contact with an agent that has it, or give it up with --salvage",
        };
        anyhow::bail!("{}\n{advice}", lines.join("\n"))
    }
}

fn checked(checked: Checked) -> String {
    let (revisions, patches) = (format::counted(checked.revisions, "revision"), format::count(checked.patches));
    let verdict = match checked.damaged.len() {
        0 => "nothing is damaged".into(),
        count => format!("found {}", format::counted(count, "fault")),
    };
    let settled = [("Repaired", checked.repaired), ("Given up", checked.lost)].into_iter();
    let lines =
        settled.flat_map(|(verb, all)| all.into_iter().map(move |it| format!("{verb}: {}\n", printable(&it.problem))));
    let noun = if checked.patches == 1 { "patch" } else { "patches" };
    format!("{}Checked {revisions} and {patches} {noun}: {verdict}", String::from_iter(lines))
}
