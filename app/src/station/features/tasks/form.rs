//! A node in the card: a form for the draft's, and the facts for any other.

use std::time::SystemTime;

use eframe::egui::{DragValue, Label, RichText, Role, TextEdit, Ui};
use muster_agent::{
    NodeStatus, Task,
    actions::{Action, CoverRegion, FetchData, Land, MoveTo, ReceiveData, SearchArea, SendData, TakeOff, TestIf},
    tree::{Area, Constraints, DataRef, Delivery, Sensor, Speed, Time, Waypoint},
};

use super::{board::Board, commands::TaskCommand, draft::Edit};
use crate::{
    format,
    station::{
        context::Cx,
        ui::{
            icons,
            widgets::{self, fact},
        },
    },
};

/// `None` if no such node is on show.
pub(super) fn inspect(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, uuid: &str) -> Option<()> {
    if let Some(nodes) = board.shown_nodes() {
        return nodes.iter().find(|node| node.uuid == uuid).map(|node| facts(ui, cx, board, node));
    }
    let old = board.draft.tree.find(uuid)?;
    let mut node = Task::new(old.action.clone(), Vec::new());
    node.common = old.common.clone();
    form(ui, cx, board, &mut node);
    if (&node.action, &node.common) != (&old.action, &old.common) {
        cx.send(TaskCommand::Edit(Edit::Change(node.into())));
    }
    Some(())
}

fn facts(ui: &mut Ui, cx: &Cx<'_>, board: &Board, node: &NodeStatus) {
    ui.add(Label::new(RichText::new(&node.label).heading()).wrap());
    let names = node.datasets.iter().map(|id| cx.shared.dataset(id).map_or(id, |known| &known.dataset.name).as_str());
    let lines =
        |phrases: &[String]| Vec::from_iter(phrases.iter().map(|phrase| format::capitalised(phrase))).join("\n");
    let facts = [
        ("Agent", node.agent.clone()),
        ("State", board.shown_task().map(|_| format::task_state(node.state).into())),
        ("Why", node.reason.clone()),
        ("Area", node.area.as_ref().map(|area| format::area(area.area_m2()))),
        ("Flying", node.secs.map(|secs| format::duration(secs.ceil() as u64))),
        ("Battery", node.battery.map(|share| format!("{:.0}% left afterwards", 100.0 * share))),
        ("Flight", node.flight.as_ref().map(|flight| lines(&format::flight_facts(flight)))),
        ("Warnings", node.flight.as_ref().map(|flight| lines(&flight.warnings))),
        ("Data", Some(Vec::from_iter(names).join(", "))),
        ("Declined", Some(node.declined.join("\n"))),
    ];
    for (name, value) in facts {
        if let Some(value) = value
            && !value.is_empty()
        {
            fact(ui, name, value);
        }
    }
}

fn text(ui: &mut Ui, name: &str, hint: &str, value: &mut Option<String>) {
    let mut typed = value.take().unwrap_or_default();
    widgets::field(ui, name, |ui| {
        widgets::named(ui.add(TextEdit::singleline(&mut typed).hint_text(hint)), Role::TextInput, name)
    });
    *value = Some(typed).filter(|typed| !typed.is_empty());
}

fn list(ui: &mut Ui, name: &str, hint: &str, values: &mut Vec<String>) {
    let mut joined = Some(values.join(","));
    text(ui, name, hint, &mut joined);
    *values = joined.iter().flat_map(|joined| joined.split(',')).map(str::to_owned).collect();
}

/// A number that may be left to the agent. `start` is what it becomes when it is first set.
fn number(ui: &mut Ui, name: &str, unit: &str, [start, most]: [f64; 2], value: &mut Option<f64>) {
    widgets::field(ui, name, |ui| {
        let mut set = value.is_some();
        widgets::named(ui.checkbox(&mut set, ""), Role::CheckBox, &format!("Set {}", name.to_lowercase()));
        *value = set.then(|| value.unwrap_or(start));
        if let Some(value) = value {
            let drag =
                DragValue::new(value).range(0.0..=most).clamp_existing_to_range(false).max_decimals(0).suffix(unit);
            widgets::named(ui.add(drag), Role::SpinButton, name);
        } else {
            ui.label(widgets::muted("Not set"));
        }
    });
}

fn speed(ui: &mut Ui, speed: &mut Option<Speed>) {
    let speeds = [(Some(Speed::Slow), "Slow".into()), (None, "Standard".into()), (Some(Speed::Fast), "Fast".into())];
    let other =
        if let Some(Speed::MaxSpeed(limit)) = speed { format!("{limit} m/s at most") } else { "Standard".into() };
    widgets::choice(ui, "Speed", speed, &speeds, &other);
}

fn height(ui: &mut Ui, altitude: &mut Option<f64>) {
    number(ui, "Height", " m above ground", [30.0, 500.0], altitude);
}

fn area(ui: &mut Ui, cx: &Cx<'_>, area: &mut Area) {
    fact(ui, "Area", if area.0.is_empty() { "Draw one on the map".into() } else { format::area(area.0.area_m2()) });
    if let Some(drawn) = cx.shared.region.as_ref().filter(|drawn| drawn.region != area.0)
        && widgets::button(ui, icons::BOX, "Use the drawn region").clicked()
    {
        area.0 = drawn.region.clone();
    }
}

fn place(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, uuid: &str, waypoint: Option<Waypoint>) {
    fact(ui, "Place", waypoint.map_or("Its home".into(), |at| format!("{:.5}, {:.5}", at.latitude, at.longitude)));
    let picking = board.picking.as_deref() == Some(uuid);
    if widgets::toggle(ui, icons::PIN, "Pick on the map", picking).clicked() {
        cx.send(TaskCommand::Pick((!picking).then(|| uuid.to_owned())));
    }
}

fn source(ui: &mut Ui, cx: &Cx<'_>, board: &Board, source: &mut DataRef) {
    let nodes = board.draft.tree.walk();
    let scans = nodes.iter().filter(|(_, node)| node.action.area().is_some()).map(|(_, node)| {
        (DataRef { dataset: None, result_of: Some(node.common.uuid.clone()) }, format!("Result of “{}”", node.label()))
    });
    let datasets = (cx.shared.datasets.iter()).map(|known| {
        (DataRef { dataset: Some(known.dataset.id.clone()), result_of: None }, known.dataset.name.clone())
    });
    let other = source.dataset.clone().unwrap_or("Choose…".into());
    widgets::choice(ui, "Data", source, &Vec::from_iter(scans.chain(datasets)), &other);
}

fn delivery(ui: &mut Ui, cx: &Cx<'_>, board: &Board, delivery: &mut Delivery) {
    source(ui, cx, board, &mut delivery.data);
    let mut only = delivery.region.is_some();
    let drawn = cx.shared.region.as_ref();
    if (only || drawn.is_some()) && ui.checkbox(&mut only, "Only the drawn region").changed() {
        delivery.region = drawn.filter(|_| only).map(|drawn| drawn.region.clone());
    }
    number(ui, "Timeout", " s", [60.0, 86_400.0], &mut delivery.timeout_secs);
}

fn form(ui: &mut Ui, cx: &mut Cx<'_>, board: &Board, node: &mut Task) {
    let kind = node.action.label();
    let common = &mut node.common;
    let status = &cx.shared.team.status;
    ui.heading(kind);
    text(ui, "Name", kind, &mut common.label);
    let agents = Vec::from_iter(status.peers.iter().chain(&status.absent).map(|peer| &peer.name).chain([&status.name]));
    let named = agents.iter().map(|name| (Some((*name).clone()), (*name).clone()));
    let other = common.execunit.clone().unwrap_or_default();
    widgets::choice(
        ui,
        "Agent",
        &mut common.execunit,
        &Vec::from_iter([(None, "Best suited".into())].into_iter().chain(named)),
        &other,
    );
    match &mut node.action {
        Action::Seq(_) | Action::Conc(_) | Action::Noop(_) => {}
        Action::TestIf(TestIf { query }) => {
            widgets::named(ui.add(TextEdit::multiline(query).code_editor()), Role::MultilineTextInput, "ASK query");
        }
        Action::TakeOff(TakeOff { altitude }) => height(ui, altitude),
        Action::MoveTo(MoveTo { waypoint, speed: wanted }) => {
            place(ui, cx, board, &common.uuid, Some(*waypoint));
            let mut altitude = Some(waypoint.altitude).filter(|metres| *metres > 0.0);
            height(ui, &mut altitude);
            waypoint.altitude = altitude.unwrap_or(0.0);
            speed(ui, wanted);
        }
        Action::SearchArea(SearchArea {
            area: ground,
            speed: wanted,
            altitude,
            dataset_name,
            sensor,
            overlap: share,
        }) => {
            area(ui, cx, ground);
            choose_sensor(ui, sensor);
            height(ui, altitude);
            overlap(ui, share);
            speed(ui, wanted);
            text(ui, "Dataset", "Named by the drone", dataset_name);
        }
        Action::Land(Land { waypoint }) => {
            place(ui, cx, board, &common.uuid, *waypoint);
            if waypoint.is_some() && widgets::button(ui, icons::LAND, "Land at home").clicked() {
                *waypoint = None;
            }
        }
        Action::Send(SendData(from)) => source(ui, cx, board, from),
        Action::Receive(ReceiveData(what)) => delivery(ui, cx, board, what),
        Action::Fetch(FetchData { delivery: what, to }) => {
            delivery(ui, cx, board, what);
            for name in agents {
                let mut receives = to.contains(name);
                if ui.checkbox(&mut receives, format!("To {name}")).changed() {
                    to.retain(|other| other != name);
                    if receives {
                        to.push(name.clone());
                    }
                }
            }
        }
        Action::CoverRegion(CoverRegion {
            area: ground,
            region_only,
            dataset_name,
            sensor,
            altitude,
            overlap: share,
            ..
        }) => {
            area(ui, cx, ground);
            choose_sensor(ui, sensor);
            height(ui, altitude);
            overlap(ui, share);
            ui.checkbox(region_only, "Fetch the region only");
            text(ui, "Dataset", "Named by the drone", dataset_name);
        }
    }
    ui.checkbox(&mut common.continue_on_failure, "Go on if it fails");
    widgets::section(ui, "Constraints");
    constraints(ui, &mut common.constraints);
}

fn constraints(ui: &mut Ui, limits: &mut Constraints) {
    let now_ms = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i64;
    for (name, start, time) in [("Start", 5.0, &mut limits.not_before), ("Deadline", 30.0, &mut limits.deadline)] {
        let shown = time.map(|time| ((time.0 - now_ms) as f64 / 60e3).round());
        let mut minutes = shown;
        number(ui, name, " min from now", [start, 10_000.0], &mut minutes);
        if minutes != shown {
            *time = minutes.map(|minutes| Time(now_ms + (minutes * 60e3) as i64));
        }
    }
    let shown = limits.min_battery.map(|share| (f64::from(share) * 100.0).round());
    let mut percent = shown;
    number(ui, "Reserve", "% battery", [30.0, 100.0], &mut percent);
    if percent != shown {
        limits.min_battery = percent.map(|percent| percent as f32 / 100.0);
    }
    list(ui, "Sensors", "Any, or such as lidar", &mut limits.sensors);
    list(ui, "Uses", "No shared resource", &mut limits.resources);
}

fn overlap(ui: &mut Ui, share: &mut Option<f64>) {
    let shown = share.map(|share| (100.0 * share).round());
    let mut percent = shown;
    number(ui, "Overlap", "%", [30.0, 90.0], &mut percent);
    if percent != shown {
        *share = percent.map(|percent| percent / 100.0);
    }
}

fn choose_sensor(ui: &mut Ui, sensor: &mut Sensor) {
    widgets::field(ui, "With", |ui| {
        ui.selectable_value(sensor, Sensor::Lidar, "Lidar");
        ui.selectable_value(sensor, Sensor::Camera, "Camera");
    });
}
