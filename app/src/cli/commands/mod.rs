//! The commands. Each has a file with its arguments, its work and its output, and a line in the list below.
//!
//! Scripts rely on their names, flags and JSON fields: add to those, but never rename or remove.

mod agent;
mod align;
mod bundle;
mod check;
mod compare;
mod coverage;
mod datasets;
mod demo;
mod derive;
mod doc;
mod drop;
mod export;
mod fetch;
mod height;
mod import;
mod incident;
mod keep_out;
mod landed;
mod log;
mod manuals;
mod marks;
mod query;
mod recall;
mod region;
mod sorties;
mod sql;
mod station;
mod status;
mod task;
mod task_export;
mod team;
mod update;
mod view;

use anyhow::Result;
pub(super) use station::StationArgs;

use super::Context;

pub(super) trait Run {
    fn run(self, cx: &Context) -> Result<()>;
}

macro_rules! commands {
    ($($name:ident($args:ty),)*) => {
        #[derive(clap::Subcommand)]
        #[allow(private_interfaces, reason = "only this module looks into a command")]
        #[allow(clippy::large_enum_variant, reason = "a process has one")]
        pub(super) enum Command {
            $($name($args),)*
        }

        impl Run for Command {
            fn run(self, cx: &Context) -> Result<()> {
                match self { $(Self::$name(args) => args.run(cx),)* }
            }
        }
    };
}

// In the order of `--help`.
commands! {
    Demo(demo::DemoArgs),
    Agent(agent::AgentArgs),
    Team(team::TeamArgs),
    Region(region::RegionArgs),
    Status(status::StatusArgs),
    Incident(incident::IncidentArgs),
    Import(import::ImportArgs),
    Datasets(datasets::DatasetsArgs),
    Coverage(coverage::CoverageArgs),
    Height(height::HeightArgs),
    Fetch(fetch::FetchArgs),
    Export(export::ExportArgs),
    Derive(derive::DeriveArgs),
    Align(align::AlignArgs),
    Compare(compare::CompareArgs),
    Task(task::TaskArgs),
    Recall(recall::RecallArgs),
    Landed(landed::LandedArgs),
    KeepOut(keep_out::KeepOutArgs),
    Sorties(sorties::SortiesArgs),
    Marks(marks::MarksArgs),
    Log(log::LogArgs),
    Query(query::QueryArgs),
    Sql(sql::SqlArgs),
    View(view::ViewArgs),
    Update(update::UpdateArgs),
    Doc(doc::DocArgs),
    Check(check::CheckArgs),
    Drop(drop::DropArgs),
    Bundle(bundle::BundleArgs),
    Completions(manuals::CompletionsArgs),
    ManPages(manuals::ManPagesArgs),
}
