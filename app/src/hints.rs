//! What to type about an error. The engine names the remedy, and the command line knows the command or flag for it.

use muster_agent::{Error, Failure, Remedy};

pub(crate) fn added_to(message: &str, remedy: Option<&Remedy>) -> String {
    let Some(remedy) = remedy else { return message.to_owned() };
    let hint = match remedy {
        Remedy::ChooseAnotherHome => "stop it, or choose another --home",
        Remedy::StartAgent => "start one with `muster agent`, or open the station",
        Remedy::AllowUnencrypted => "pass --open to allow that",
        Remedy::JoinTeamOrAllowAnyone => "join a team with --team FILE, or pass --open to let anyone in",
        Remedy::ChooseAnotherPort => "choose another with --listen",
        Remedy::CreateTeam => "`muster team create` makes one",
        Remedy::LeaveTeam => "--open takes effect after `muster team leave`",
        Remedy::GiveTeamFile => "use the home that does, or give this one the file with --team FILE",
        Remedy::ReplaceTeam => "make a new team with `muster team create`, and invite the others to that",
        Remedy::ListMembers => "`muster team members` lists them",
        Remedy::GiveDatabaseUrl => "give that to --database",
        Remedy::FreeSpace => "free some space, as with `muster drop DATASET`",
        Remedy::CheckStore => "`muster check` says more",
        Remedy::RepairStore => "run `muster check --repair`",
        Remedy::SaveWhatIsLeft => "save what can be read with `muster bundle write`, and start a new home",
        Remedy::WriteBundle => "`muster bundle write` makes one",
        Remedy::ListAgents => "`muster status` lists the team",
        Remedy::ListDatasets => "`muster datasets` lists them",
        Remedy::ListDocuments => "`muster doc list` shows what there is",
        Remedy::ListRevisions => "`muster doc log` lists them",
        Remedy::ListSorties => "`muster sorties` lists them, with their ids",
        Remedy::ImportMarks => "use `muster marks import`",
        Remedy::GiveCertificates => "give it with --tak-ca FILE, and this client's certificate with --tak-cert FILE",
        Remedy::ListTasks => "`muster task list` shows what there is",
        Remedy::ListViews => "`muster view list` shows them",
        Remedy::ListZones => "`muster keep-out list` shows them",
        Remedy::ChooseWhomToRelease => "name each that is clear to fly with `task resume --drone`",
        Remedy::Fetch(dataset) => {
            // The name may be a peer's, and the command may be pasted into a shell.
            let dataset = quoted(dataset).unwrap_or("DATASET".into());
            return format!("{message}; get it with `muster fetch {dataset}`");
        }
        Remedy::DropLastCopy => "to lose it for good, pass --force",
        Remedy::ImportDocument => "use `muster doc import`",
        Remedy::PlaceBag => "say where its world frame starts with --origin LON,LAT,ALT",
        Remedy::PlaceCloud => {
            "name one with --crs EPSG:N, or place a cloud that is in local metres with --origin LON,LAT,ALT"
        }
        Remedy::ChooseTarget => "give that to --to",
        Remedy::UseAsRegion => "give it to --region or to `muster marks import`, or open it in the station",
        Remedy::GiveTakeOffPlace => "give the take-off place with --start LON,LAT,ALT",
        Remedy::ChooseDrone => return format!("{message} with `task export --drone`"),
    };
    format!("{message}; {hint}")
}

pub(crate) fn for_failure(failure: &Failure) -> String {
    added_to(&failure.message, failure.remedy.as_ref())
}

pub(crate) fn remedy_of(error: &(dyn std::error::Error + 'static)) -> Option<Remedy> {
    match error.downcast_ref() {
        Some(muster_sim::Error::Agent(error)) => error.remedy(),
        _ => error.downcast_ref::<Error>()?.remedy(),
    }
}

/// The error with its causes, and the hint.
pub(crate) fn for_error(error: &anyhow::Error) -> String {
    added_to(&format!("{error:#}"), error.chain().find_map(remedy_of).as_ref())
}

/// The same for the station. It has no flags, and no way of its own to mend a store, so only that hint applies.
#[cfg(feature = "gui")]
pub(crate) fn for_station(error: &anyhow::Error) -> String {
    let remedy = error.chain().find_map(remedy_of);
    let on_store = |remedy: &&Remedy| matches!(remedy, Remedy::FreeSpace | Remedy::CheckStore | Remedy::RepairStore);
    added_to(&format!("{error:#}"), remedy.as_ref().filter(on_store))
}

/// One word for the system's shells. Those of Windows agree only on double quotes round plain text.
fn quoted(word: &str) -> Option<String> {
    if !cfg!(windows) {
        return shlex::try_quote(word).ok().map(String::from);
    }
    word.chars().all(|letter| letter.is_alphanumeric() || " -_.,:".contains(letter)).then(|| format!("\"{word}\""))
}
