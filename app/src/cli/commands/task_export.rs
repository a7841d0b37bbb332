//! `muster task export`.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::{Args, ValueEnum};
use muster_agent::{
    Aircraft, Firmware, PlanFormat, PlannedSortie, Task,
    control::requests::{Sorties, TaskExport},
};
use muster_spatial::{LonLat, draft};
use serde::Serialize;

use super::Run;
use crate::{
    cli::{Context, args, output},
    format,
};

#[derive(Args)]
pub(super) struct ExportArgs {
    file: PathBuf,
    /// A .plan for QGroundControl, or a .kmz for DJI Pilot 2. Several sorties become OUT-1, OUT-2 and so on
    #[arg(short, long, value_name = "OUT.plan|OUT.kmz")]
    output: PathBuf,
    /// Whose flights, when the task names several drones
    #[arg(long, value_name = "AGENT")]
    drone: Option<String>,
    /// Where it takes off. The height above sea level counts where the terrain is not known [default: under its first flight]
    #[arg(long, value_name = "LON,LAT[,ALT]", allow_hyphen_values = true, value_parser = start)]
    start: Option<(LonLat, Option<f64>)>,
    /// Take the camera and the speed of this aircraft: m3e, m3m, m3t, m30, m30t, m300 or m350
    #[arg(long, value_name = "MODEL")]
    aircraft: Option<String>,
    /// How long a battery lasts. Each sortie gets a file, and leaves a tenth of it
    #[arg(long, value_name = "MINUTES")]
    endurance: Option<f64>,
    /// The camera's field of view across the lane [default: 71.6, as of a 24 mm lens]
    #[arg(long, value_name = "DEGREES")]
    fov: Option<f64>,
    /// The width of its pictures, which gives the ground resolution
    #[arg(long, value_name = "COUNT")]
    pixels: Option<u32>,
    /// The width of ground that its sensor covers [default: what the camera sees]
    #[arg(long, value_name = "METRES")]
    swath: Option<f64>,
    /// The speed that `fast` stands for [default: 10]
    #[arg(long, value_name = "M_PER_S")]
    max_speed: Option<f64>,
    #[arg(long, value_enum, default_value = "px4")]
    firmware: Autopilot,
}

#[derive(Clone, Copy, ValueEnum)]
enum Autopilot {
    Px4,
    Ardupilot,
}

fn start(text: &str) -> Result<(LonLat, Option<f64>), &'static str> {
    let with_height = args::origin(text).map(|(place, height_m)| (place, Some(height_m)));
    with_height.or_else(|why| args::origin(&format!("{text},0")).map(|(place, _)| (place, None)).map_err(|_| why))
}

#[derive(Serialize)]
struct Exported {
    /// In all files.
    items: usize,
    files: Vec<PathBuf>,
    least_clearance_m: Option<f64>,
    unknown_share: f64,
    return_height_m: Option<f64>,
    resolution_m: Option<f64>,
    warnings: Vec<String>,
}

impl Run for ExportArgs {
    fn run(self, cx: &Context) -> Result<()> {
        cx.open_home()?;
        let mut aircraft = Aircraft::default();
        aircraft.drone = self.drone;
        aircraft.start = self.start;
        aircraft.model = self.aircraft;
        aircraft.endurance_minutes = self.endurance;
        aircraft.fov_degrees = self.fov;
        aircraft.pixels = self.pixels;
        aircraft.swath_m = self.swath;
        aircraft.max_speed_m_per_s = self.max_speed;
        aircraft.firmware = match self.firmware {
            Autopilot::Px4 => Firmware::Px4,
            Autopilot::Ardupilot => Firmware::ArduPilot,
        };
        let task = Task::read(&self.file)?;
        // A plan that is exported again, as for another aircraft, takes the place of what it was before.
        let same_plan = format!("{} {:?}", task.common.uuid, aircraft.drone);
        let request = TaskExport { task, aircraft, format: PlanFormat::of(&self.output) };
        let plan = cx.request(request).with_context(|| self.file.display().to_string())?;
        let files = Vec::from_iter((1..=plan.files.len()).map(|number| plan.path_of(number, &self.output)));
        for (file, path) in plan.files.iter().zip(&files) {
            draft::write(path, &file.bytes).with_context(|| path.display().to_string())?;
        }
        let mut warnings = plan.review.warnings.clone();
        let others = [self.output.clone(), plan.path_of(files.len() + 1, &self.output)];
        for other in others.iter().filter(|other| !files.contains(other) && other.exists()) {
            warnings.push(format!("{} is from before, and is no part of this plan", other.display()));
        }
        match cx.request(Sorties::Announce(same_plan, plan.saved_as(&self.output))) {
            Ok(overlapped) => warnings.extend(overlapped.iter().map(PlannedSortie::warning)),
            Err(error) => warnings.push(format!("the team has not been told of it: {error:#}")),
        }
        for warning in &warnings {
            output::warn(warning);
        }
        let exported = Exported {
            items: plan.files.iter().map(|file| file.items).sum(),
            files,
            least_clearance_m: plan.review.least_clearance_m,
            unknown_share: plan.review.unknown_share,
            return_height_m: plan.review.return_height_m,
            resolution_m: plan.review.resolution_m,
            warnings,
        };
        cx.output.show(exported, |Exported { items, files, .. }| {
            let files = Vec::from_iter(files.iter().map(|path| path.display().to_string())).join(", ");
            let facts =
                format::flight_facts(&plan.review).into_iter().map(|fact| format!("\n{}.", format::capitalised(&fact)));
            format!("Wrote {} to {files}{}", format::counted(items, "mission item"), String::from_iter(facts))
        })
    }
}
