//! Missions for DJI Pilot 2: a KMZ with a template, which the pilot can edit, and the waylines that are flown.

mod route;
mod wpml;

use std::io::{Cursor, Write};

use muster_base::{Error, Result};
use muster_mission::{Mission, Task};
use route::Route;
use wpml::Document;
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{
    Aircraft, ExportedPlan, PlanFile,
    models::{self, Lenses, MAVIC_3E, Model},
};

/// The height above the take-off place at which an aircraft stops, until its pilot sets more.
const USUAL_CEILING_M: f64 = 120.0;

fn packed(document: &Document<'_>) -> std::io::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("wpmz/template.kml", document.template()), ("wpmz/waylines.wpml", document.waylines())] {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}

pub(super) async fn export(mission: &Mission, task: &Task, aircraft: &Aircraft) -> Result<ExportedPlan> {
    let name = aircraft.model.as_deref().unwrap_or(MAVIC_3E.name);
    let model = Model::named(name)?;
    if aircraft.max_speed_m_per_s.is_some_and(|speed| speed > models::SPEED_M_PER_S) {
        return Err(Error::refused(format_args!("DJI's missions fly at {} m/s at most", models::SPEED_M_PER_S)));
    }
    let flights = Aircraft { model: Some(name.into()), ..aircraft.clone() }.flights(mission, task).await?;
    let routes = flights.sorties.iter().map(Route::of).collect::<Result<Vec<_>>>()?;

    let mut review = flights.review;
    if aircraft.model.is_none() {
        review.warnings.push(format!("no aircraft was named, so it is written for a {}", model.title));
    }
    let highest_m = routes.iter().map(Route::highest_m).fold(review.return_height_m.unwrap_or(0.0), f64::max);
    if highest_m > USUAL_CEILING_M {
        review.warnings.push(format!(
            "set the aircraft's height limit to {} m or more above the take-off place, or it stays below its path",
            highest_m.ceil()
        ));
    }
    if model.lenses == Lenses::WideAndThermal && routes.iter().any(|route| !route.photo_runs.is_empty()) {
        review.warnings.extend(aircraft.fov_degrees.or(aircraft.swath_m).is_none().then(|| {
            "the lanes suit the wide camera; the thermal one sees a narrower strip, and may leave gaps".into()
        }));
    }

    let mut files = Vec::new();
    for (sortie, route) in flights.sorties.iter().zip(&routes) {
        let document = Document { model, sortie, route, return_height_m: review.return_height_m };
        let bytes = packed(&document).map_err(|error| Error::refused(format_args!("it cannot be packed: {error}")))?;
        files.push(PlanFile::new(bytes, route.waypoints.len(), sortie));
    }
    Ok(ExportedPlan { files, review, aircraft: model.title.into() })
}
