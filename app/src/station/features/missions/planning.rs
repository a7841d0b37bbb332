//! Working the missions out, and saving them.

use std::{path::PathBuf, sync::Arc};

use anyhow::Context;
use muster_agent::{Agent, Aircraft, ExportedPlan, Firmware, Plan, PlanFormat, Task, known_aircraft, tree::Sensor};
use muster_spatial::{LonLat, Region, draft, text::listed};
use serde::{Deserialize, Serialize};

use crate::{
    format,
    station::context::{Command, Job, Selection},
};

/// Each one's name in the settings, and its title.
const OPEN_AUTOPILOTS: [(&str, &str); 2] =
    [("px4", "PX4, by QGroundControl"), ("ardupilot", "ArduPilot, by QGroundControl")];
const USUAL_MINUTES: f64 = 20.0;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub(super) aircraft: String,
    pub(super) height_m: f64,
    pub(super) battery_minutes: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { aircraft: String::new(), height_m: 60.0, battery_minutes: USUAL_MINUTES }.with_aircraft("m3e")
    }
}

impl Settings {
    pub(super) fn all_aircraft() -> Vec<(String, String)> {
        let all = known_aircraft().map(|(name, title, _)| (name, title)).chain(OPEN_AUTOPILOTS);
        all.map(|(name, title)| (name.into(), title.into())).collect()
    }

    /// With what its battery is likely to last.
    pub(super) fn with_aircraft(self, aircraft: &str) -> Self {
        let known = known_aircraft().find(|(name, ..)| *name == aircraft);
        Self {
            aircraft: aircraft.into(),
            battery_minutes: known.map_or(USUAL_MINUTES, |(.., minutes)| minutes),
            ..self
        }
    }

    pub(super) fn format(&self) -> PlanFormat {
        let is_dji = OPEN_AUTOPILOTS.iter().all(|(name, _)| *name != self.aircraft);
        if is_dji { PlanFormat::DjiPilot } else { PlanFormat::QGroundControl }
    }
}

#[derive(PartialEq)]
pub(super) enum Source {
    Task(Box<Task>),
    Region { region: Region, only_the_rest: bool },
}

/// All that a plan follows from.
#[derive(PartialEq)]
pub(super) struct Order {
    pub(super) source: Source,
    pub(super) settings: Settings,
    pub(super) take_off: LonLat,
}

impl Order {
    pub(super) async fn plan(&self, agent: &Agent) -> Result<ExportedPlan, String> {
        let in_words = |error: muster_agent::Error| format!("{}.", format::capitalised(&error.to_string()));
        let mut plan = Plan::default();
        (plan.sensor, plan.height_m, plan.skips_planned) = (Sensor::Camera, Some(self.settings.height_m), true);
        let task = match &self.source {
            Source::Task(task) => (**task).clone(),
            Source::Region { region, only_the_rest: false } => plan.scan(region.clone()),
            Source::Region { region, only_the_rest: true } => {
                let task = agent.plan(region, &plan).await.map_err(in_words)?;
                let flies = task.walk().iter().any(|(_, node)| node.action.flies());
                flies.then_some(task).ok_or("All of the region is covered by photos, or planned.")?
            }
        };
        let (mut aircraft, format) = (Aircraft::default(), self.settings.format());
        aircraft.start = Some((self.take_off, None));
        aircraft.endurance_minutes = Some(self.settings.battery_minutes);
        aircraft.model = (format == PlanFormat::DjiPilot).then(|| self.settings.aircraft.clone());
        aircraft.firmware = if self.settings.aircraft == "ardupilot" { Firmware::ArduPilot } else { Firmware::Px4 };
        let mut exported = agent.export_task(&task, &aircraft, format).await.map_err(in_words)?;
        let planned = agent.planned_sorties().await.map_err(in_words)?;
        let areas = || exported.files.iter().filter_map(|file| file.area.as_ref());
        let overlapped = planned.iter().filter(|sortie| areas().any(|area| sortie.overlaps(area)));
        exported.review.warnings.extend(Vec::from_iter(overlapped.map(|sortie| sortie.warning())));
        Ok(exported)
    }
}

pub(super) async fn save(job: Job, plan: Arc<ExportedPlan>, path: PathBuf) -> anyhow::Result<()> {
    let paths = Vec::from_iter((1..=plan.files.len()).map(|number| plan.path_of(number, &path)));
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().display().to_string();
    // The operator has been asked only about the name that was typed.
    if let Some(taken) = paths.iter().find(|other| **other != path && other.exists()) {
        anyhow::bail!("Nothing is saved, since there is a {} already. Choose another name.", name(taken));
    }
    for (file, path) in plan.files.iter().zip(&paths) {
        let written = tokio::task::block_in_place(|| draft::write(path, &file.bytes));
        written.with_context(|| format!("{} is not saved", name(path)))?;
    }
    let (saved, now) = (plan.saved_as(&path), jiff::Timestamp::now().to_string());
    job.agent
        .announce_sorties(&now, &saved)
        .await
        .context("The missions are saved, but the team is not told of them")?;
    let told = if saved.is_empty() { "" } else { " The team sees that ground as planned." };
    job.notify(format!("Saved {}.{told}", listed(paths.iter().map(name))));
    job.send(Command::Select(Selection::Nothing));
    Ok(())
}
