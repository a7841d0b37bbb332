//! The details of whatever is selected.

use eframe::egui::{ComboBox, Frame, Label, RichText, Role, ScrollArea, Ui, vec2};
use muster_agent::{DatasetKind, Holding, LogEntry, syntax::abbreviated_text};
use muster_spatial::LonLat;

use super::{absence, can_fetch, kind_name, mark, photo, whereabouts};
use crate::{
    format,
    station::{
        actions::{self, Action},
        catalogue::KnownDataset,
        command::Command,
        icons,
        model::{Cx, Past, Selection},
        query::{self, QueryCommand},
        tasks::{self, TaskCommand},
        widgets,
    },
};

/// More of a delta than this is for `muster doc show`.
const MAX_DELTA_LINES: usize = 200;
const MAX_DELTA_LINE_CHARS: usize = 240;
/// Those that the map draws by itself. Others reach it through a query.
const MAPPED_DOCUMENTS: [&str; 3] = ["markers", "regions", "datasets"];

pub(in crate::station) fn show(ui: &mut Ui, cx: &mut Cx<'_>) {
    widgets::section(ui, "Inspector");
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        let model = cx.model;
        let shown = match &model.selection {
            Selection::Nothing => None,
            Selection::Agent(id) => agent(ui, cx, id),
            Selection::Dataset(id) => model.dataset(id).map(|known| dataset(ui, cx, known)),
            Selection::Mark(id) => mark::inspect(ui, cx, id),
            Selection::Photo(..) => photo::inspect(ui, cx),
            Selection::Row(at) => query::inspect(ui, cx, *at),
            Selection::Node(uuid) => tasks::inspect(ui, cx, uuid),
            Selection::Revision(hash, parent) => {
                model.history.entry(hash).map(|entry| revision(ui, cx, entry, *parent))
            }
        };
        shown.unwrap_or_else(|| region(ui, cx));
    });
}

pub(in crate::station) fn fact(ui: &mut Ui, name: &str, value: impl Into<String>) {
    ui.horizontal_top(|ui| {
        let (_, space) = ui.allocate_space(vec2(68.0, 16.0));
        ui.painter().text(
            space.left_top(),
            eframe::egui::Align2::LEFT_TOP,
            name,
            eframe::egui::FontId::proportional(13.0),
            ui.visuals().weak_text_color(),
        );
        ui.vertical(|ui| ui.add(Label::new(value.into()).wrap().selectable(true)));
    });
}

fn region(ui: &mut Ui, cx: &mut Cx<'_>) {
    let Some(region) = &cx.model.region else {
        ui.label(widgets::muted(
            "Select a drone, a dataset, a marker, a task's node or a revision to see its details.",
        ));
        return;
    };
    ui.heading("Region");
    fact(ui, "Area", format::area(region.area_m2));
    if let Some(results) = cx
        .model
        .results()
        .filter(|results| !cx.model.query.edited && results.columns.iter().any(|column| column == "dataset"))
    {
        let gap = results.gap.as_ref().map_or(0.0, |gap| gap.area_m2);
        fact(ui, "Found", format::counted(results.datasets.len(), "dataset"));
        fact(ui, "Covered", format!("{:.0}%", (100.0 * (1.0 - gap / region.area_m2)).floor().max(0.0)));
        fact(ui, "Missing", if gap > 0.0 { format::area(gap) } else { "Nothing".into() });
    }
    let mut region_only = cx.model.tasks.region_only;
    if ui.checkbox(&mut region_only, "Plans fetch the region only").changed() {
        cx.task(TaskCommand::SetRegionOnly(region_only));
    }
    ui.separator();
    mark::share(ui, cx, region);
    actions::button(ui, cx, Action::ExportRegion);
    actions::button(ui, cx, Action::ExportClouds);
    let advice = "Drag a corner to move it, or the dot on an edge to add one. A right-click removes a corner.";
    ui.label(widgets::muted(advice).small());
}

fn agent(ui: &mut Ui, cx: &Cx<'_>, id: &str) -> Option<()> {
    let status = &cx.model.status;
    let peer = status.peers.iter().chain(&status.absent).find(|peer| peer.id == id)?;
    ui.heading(&peer.name);
    fact(ui, "Link", if status.peers.contains(peer) { "In contact".into() } else { absence(peer) });
    if let Some(telemetry) = peer.telemetry {
        let kind = if telemetry.simulated { "Simulated" } else { "Real" };
        fact(ui, "Vehicle", peer.capabilities.platform.as_deref().unwrap_or(kind));
        fact(
            ui,
            "Position",
            cx.model.settings.notation.write(LonLat { lon: telemetry.longitude, lat: telemetry.latitude }),
        );
        fact(ui, "Height", format!("{:.0} m above ground", telemetry.height_above_ground_m));
        fact(ui, "Battery", format!("{:.0}%", 100.0 * telemetry.battery));
    }
    let can = &peer.capabilities;
    if let Some((speed, secs)) = can.max_speed_m_per_s.zip(can.endurance_secs) {
        fact(ui, "Flies", format!("{speed} m/s, for {}", format::duration(secs as u64)));
        fact(ui, "Sensors", format!("{}, to {} m", can.sensors.join(", "), can.sensor_range_m.unwrap_or(0.0)));
    }
    fact(ui, "Can", can.actions.join(", "));
    let held = cx.model.datasets.iter().filter(|known| known.dataset.holders.contains(&peer.name));
    fact(ui, "Holds", format::counted(held.count(), "dataset"));
    fact(ui, "Shares", peer.documents.join(", "));
    fact(ui, "Id", id);
    Some(())
}

fn dataset(ui: &mut Ui, cx: &mut Cx<'_>, KnownDataset { dataset, footprint }: &KnownDataset) {
    ui.add(Label::new(RichText::new(&dataset.name).heading()).wrap());
    ui.horizontal_wrapped(|ui| {
        let fetch = |region_only| Command::Fetch { datasets: vec![dataset.id.clone()], region_only };
        if can_fetch(cx.model, dataset) && widgets::primary(ui, icons::DOWNLOAD, "Fetch").clicked() {
            cx.send(fetch(false));
        }
        if can_fetch(cx.model, dataset)
            && cx.model.region.is_some()
            && widgets::button(ui, icons::BOX, "Region only").clicked()
        {
            cx.send(fetch(true));
        }
        if widgets::button(ui, icons::FIT, "Go to").clicked() {
            cx.commands.extend(dataset.bbox.map(Command::GoTo));
        }
        if let Some(first) = cx.model.photos.iter().find(|photo| photo.dataset == dataset.id)
            && widgets::button(ui, icons::CAMERA, "See the photos").clicked()
        {
            cx.send(Command::Select(Selection::of_photo(first)));
        }
        let buildable = dataset.kind == DatasetKind::LidarScan && dataset.held == Holding::Whole;
        if buildable && widgets::button(ui, icons::CUBE, "Build a cloud").clicked() {
            cx.send(Command::BuildCloud(dataset.id.clone()));
        }
    });
    fact(ui, "Kind", format!("{}{}", kind_name(dataset.kind), if dataset.simulated { ", simulated" } else { "" }));
    fact(ui, "State", whereabouts(cx.model, dataset));
    if dataset.held != Holding::None {
        fact(ui, "Held by", dataset.holders.join(", "));
    }
    if dataset.points > 0 {
        fact(ui, "Points", format::count(dataset.points));
    }
    fact(ui, "Size", format::bytes(dataset.bytes));
    fact(ui, "Covers", format::area(footprint.area_m2));
    let heights = dataset.z_range.map(|[low, high]| format!("{low:.1} to {high:.1} m"));
    let names = |ids: &[String]| {
        let names = ids.iter().map(|id| cx.model.dataset(id).map_or(id, |known| &known.dataset.name).as_str());
        (!ids.is_empty()).then(|| Vec::from_iter(names).join(", "))
    };
    let facts = [
        ("Made from", names(&dataset.created_from)),
        ("Includes", names(&dataset.includes)),
        ("Heights", heights),
        ("Datum", dataset.z_range.map(|_| dataset.height_datum.clone())),
        ("System", dataset.crs.clone()),
        ("Made by", dataset.created_by.clone()),
        ("Made", dataset.created_at.as_deref().map(format::time)),
        ("Id", Some(dataset.id.clone())),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).for_each(|(name, value)| fact(ui, name, value));
    if dataset.held != Holding::None && widgets::hold(ui, icons::TRASH, "Hold to free its space", false) {
        cx.send(Command::Free { dataset: dataset.id.clone(), even_the_last_copy: false });
    }
}

fn revision(ui: &mut Ui, cx: &mut Cx<'_>, entry: &LogEntry, parent: usize) {
    ui.heading(match entry.parents.len() {
        0 => "The empty root",
        1 if entry.local => "Local edit",
        1 => "Edit",
        _ => "Merge",
    });
    fact(ui, "Revision", format::short(&entry.hash));
    entry.author.iter().for_each(|author| fact(ui, "Author", author));
    entry.time.iter().for_each(|when| fact(ui, "Time", format::time(when)));
    if widgets::button(ui, icons::HISTORY, "Query as it was then").clicked() {
        cx.send(QueryCommand::At(Some((cx.model.history.doc.clone(), entry.hash.clone()))).into());
    }
    let (history, doc) = (&cx.model.history, &cx.model.history.doc);
    let before = entry.parents.get(parent).and_then(|hash| history.entry(hash));
    for (words, then) in [("Map as it was then", Some(entry)), ("Map as it was before", before)] {
        if let Some(then) = then.filter(|_| MAPPED_DOCUMENTS.contains(&doc.as_str()))
            && widgets::button(ui, icons::MAP, words).clicked()
        {
            cx.send(Command::LookBack(Some(Past {
                doc: doc.clone(),
                revision: then.hash.clone(),
                time: then.time.clone(),
            })));
        }
    }
    if entry.parents.len() > 1 {
        let (label, mut chosen) =
            (|number: usize| format!("Against {}", format::short(&entry.parents[number])), parent);
        let list = ComboBox::from_id_salt("parent").selected_text(label(parent)).show_index(
            ui,
            &mut chosen,
            entry.parents.len(),
            label,
        );
        if widgets::named(list, Role::ComboBox, "Parent to compare with").changed() {
            cx.send(Command::Select(Selection::Revision(entry.hash.clone(), chosen)));
        }
    }
    let Some(delta) = &cx.model.delta else { return drop(ui.spinner()) };
    widgets::section(
        ui,
        &format!(
            "Delta: {} inserted, {} removed",
            format::count(delta.inserted as u64),
            format::count(delta.removed as u64)
        ),
    );
    let text = brief(&delta.sparql);
    if !text.is_empty() {
        Frame::new().fill(cx.colours.ground).corner_radius(5).inner_margin(6).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.add(Label::new(query::editor::highlighted(&text, cx.colours, None)).wrap().selectable(true));
        });
    }
    if delta.inserted + delta.removed > MAX_DELTA_LINES {
        ui.label(widgets::muted(format!("For the rest, run: muster doc show {}", format::short(&entry.hash))));
    }
}

/// The start of a delta, with prefixes, long literals cut, and a subject named once for all its triples.
fn brief(sparql: &str) -> String {
    let (mut text, mut last_subject) = (String::new(), None);
    for line in sparql.lines().take(MAX_DELTA_LINES) {
        let triple = line.trim_start().split_once(' ').filter(|(subject, _)| subject.starts_with('<'));
        let subject = triple.map(|(subject, _)| subject);
        let repeats = std::mem::replace(&mut last_subject, subject) == subject;
        let line = match triple.filter(|_| repeats) {
            Some((_, rest)) => {
                text = format!("{};", text.trim_end_matches('.'));
                rest
            }
            None => line.trim_start(),
        };
        let line = abbreviated_text(&line[..line.floor_char_boundary(4 * MAX_DELTA_LINE_CHARS)]);
        let cut = line.char_indices().nth(MAX_DELTA_LINE_CHARS).map(|(cut, _)| format!("{}…\" .", &line[..cut]));
        text += &format!("\n{}", cut.unwrap_or(line));
    }
    text.trim_start().into()
}
