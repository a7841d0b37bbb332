//! The choices and the preview, in the card.

use std::sync::Arc;

use eframe::egui::{DragValue, Label, Role, Ui};
use muster_agent::{ExportedPlan, PlanFormat};

use super::{MissionCommand, Missions, planning::Settings};
use crate::{
    format,
    station::{
        context::{Command, Cx, SaveRequest, Selection},
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, missions: &Missions) {
    ui.heading("Missions for a pilot");
    choices(ui, cx, missions);
    ui.separator();
    match &missions.preview {
        Some(Ok(plan)) => preview(ui, cx, plan, missions),
        Some(Err(why)) => widgets::warning(ui, why),
        None if missions.take_off.is_none() => {
            ui.add(Label::new(widgets::muted("Heights count from the take-off place, so click it on the map.")).wrap());
        }
        None => drop(ui.label(widgets::muted("Planning…"))),
    }
    if widgets::button(ui, icons::CANCEL, "Close").clicked() {
        cx.send(Command::Select(Selection::Nothing));
    }
}

fn choices(ui: &mut Ui, cx: &mut Cx<'_>, missions: &Missions) {
    let (mut settings, mut aircraft) = (missions.settings.clone(), missions.settings.aircraft.clone());
    widgets::choice(ui, "Aircraft", &mut aircraft, &Settings::all_aircraft(), "Choose one");
    if aircraft != settings.aircraft {
        settings = settings.with_aircraft(&aircraft);
    }
    // A draft has heights of its own.
    if missions.draft.is_none() {
        widgets::field(ui, "Height", |ui| {
            let height = DragValue::new(&mut settings.height_m).range(10.0..=500.0).max_decimals(0).suffix(" m");
            widgets::named(ui.add(height.update_while_editing(false)), Role::SpinButton, "Height");
            ui.label(widgets::muted("above ground"));
        });
    }
    widgets::field(ui, "Battery", |ui| {
        let minutes = DragValue::new(&mut settings.battery_minutes).range(1.0..=300.0).max_decimals(0).suffix(" min");
        widgets::named(ui.add(minutes.update_while_editing(false)), Role::SpinButton, "Battery");
    });
    if settings != missions.settings {
        cx.send(MissionCommand::Set(settings));
    }
    widgets::field(ui, "Take-off", |ui| {
        let words = if missions.take_off.is_some() { "Move it" } else { "Pick on the map" };
        if widgets::toggle(ui, icons::PIN, words, missions.is_picking).clicked() {
            cx.send(MissionCommand::Pick);
        }
    });
    if let Some(place) = missions.take_off {
        fact(ui, "", cx.shared.preferences.notation.write(place));
    }
    let mut only_the_rest = missions.only_the_rest;
    if missions.draft.is_none() && ui.checkbox(&mut only_the_rest, "Skip what is covered or planned").changed() {
        cx.send(MissionCommand::SetOnlyTheRest(only_the_rest));
    }
}

fn preview(ui: &mut Ui, cx: &mut Cx<'_>, plan: &Arc<ExportedPlan>, missions: &Missions) {
    let (format, is_of_region) = (missions.settings.format(), missions.draft.is_none());
    let minutes: f64 = plan.files.iter().map(|file| file.minutes).sum();
    let area_m2 = plan.files.iter().filter_map(|file| file.area.as_ref()).map(|area| area.area_m2()).sum();
    let sorties = format::counted(plan.files.len(), "sortie");
    ui.add(Label::new(widgets::strong(format!("{sorties} · {minutes} min · {}", format::area(area_m2)))).wrap());
    for figure in format::flight_facts(&plan.review) {
        ui.add(Label::new(widgets::muted(format::capitalised(&figure)).small()).wrap());
    }
    for warning in &plan.review.warnings {
        widgets::warning(ui, &format::capitalised(warning));
    }
    if widgets::primary(ui, icons::SAVE, "Save the missions…").clicked() {
        let (title, formats): (_, &[_]) = match format {
            PlanFormat::DjiPilot => ("Save for DJI Pilot 2", &["KMZ"]),
            PlanFormat::QGroundControl => ("Save for QGroundControl", &["plan"]),
        };
        let ground = Some(cx.shared.region_name.trim()).filter(|name| !name.is_empty() && is_of_region);
        let name = format!("{}-{}", ground.unwrap_or("search"), jiff::ZonedDateTime::now().strftime("%H%M"));
        let plan = plan.clone();
        let request = SaveRequest::new(title, &name, formats, move |path| MissionCommand::Save(plan.clone(), path));
        let explanation = |_: &_| "Each sortie gets a file. Take off from the place that you picked.".to_owned();
        cx.send(SaveRequest { explanation: Some(explanation), ..request });
    }
}
