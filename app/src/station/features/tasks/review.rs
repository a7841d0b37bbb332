//! What the operator looks at before approving: the search's settings, the warnings, and each sortie over the ground.

use eframe::egui::{
    Align2, Color32, ComboBox, Label, Pos2, Rect, RichText, Role, Sense, Shape, Stroke, StrokeKind, Ui, vec2,
};
use muster_agent::{FlightReview, NodeStatus, Proposal, Task, actions::Action, tree::Sensor};
use muster_spatial::flight::ProfilePoint;

use super::commands::TaskCommand;
use crate::{
    format,
    station::{
        context::{Command, Cx, Selection},
        ui::{icons, plot, theme, widgets},
    },
};

const HEIGHTS_M: [f64; 8] = [15.0, 20.0, 30.0, 40.0, 60.0, 80.0, 100.0, 120.0];
const OVERLAPS: [f64; 8] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];
const LEAST_CARD_WIDTH: f32 = 230.0;
const CARD_HEIGHT: f32 = 92.0;
const GAP: f32 = 6.0;

/// What can be changed of a proposal's searches. `None` leaves a figure to the drone.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Settings {
    pub(super) sensor: Sensor,
    pub(super) height_m: Option<f64>,
    pub(super) overlap: Option<f64>,
}

impl Settings {
    /// Those of a tree's first search.
    pub(super) fn of(tree: &Task) -> Option<Self> {
        tree.walk().into_iter().find_map(|(_, node)| match &node.action {
            Action::SearchArea(search) => {
                Some(Self { sensor: search.sensor, height_m: search.altitude, overlap: search.overlap })
            }
            _ => None,
        })
    }

    pub(super) fn apply_to(self, tree: &mut Task) {
        tree.each_mut(&mut |node| match &mut node.action {
            Action::SearchArea(it) => (it.sensor, it.altitude, it.overlap) = (self.sensor, self.height_m, self.overlap),
            Action::CoverRegion(it) => {
                (it.sensor, it.altitude, it.overlap) = (self.sensor, self.height_m, self.overlap)
            }
            _ => {}
        });
    }
}

fn figure(ui: &mut Ui, name: &str, value: &mut Option<f64>, choices: &[f64], words: impl Fn(f64) -> String) {
    ui.label(widgets::muted(name));
    let words = |value: Option<f64>| value.map_or("Usual".into(), &words);
    let list = ComboBox::from_id_salt(name).width(64.0).selected_text(words(*value)).show_ui(ui, |ui| {
        for choice in [None].into_iter().chain(choices.iter().copied().map(Some)) {
            ui.selectable_value(value, choice, words(choice));
        }
    });
    widgets::named(list.response, Role::ComboBox, &format!("{name} of the search"));
}

/// A change has the team asked again.
pub(super) fn settings(ui: &mut Ui, cx: &mut Cx<'_>, old: Settings) {
    let mut new = old;
    ui.horizontal(|ui| {
        for (sensor, icon, name) in [(Sensor::Lidar, icons::CUBE, "Lidar"), (Sensor::Camera, icons::CAMERA, "Camera")] {
            if widgets::toggle(ui, icon, name, old.sensor == sensor).clicked() {
                new.sensor = sensor;
            }
        }
        ui.add_space(8.0);
        figure(ui, "Height", &mut new.height_m, &HEIGHTS_M, |metres| format!("{metres} m"));
        figure(ui, "Overlap", &mut new.overlap, &OVERLAPS, |share| format!("{:.0}%", 100.0 * share));
    });
    if new != old {
        cx.send(TaskCommand::Adjust(new));
    }
}

pub(super) fn warnings<'a>(ui: &mut Ui, cx: &Cx<'_>, nodes: impl IntoIterator<Item = &'a NodeStatus>) {
    for warning in format::flight_warnings(nodes) {
        let text = RichText::new(format!("{} {warning}.", icons::WARNING)).color(cx.colours.warning);
        widgets::named(ui.add(Label::new(text).wrap()), Role::Label, &format!("Warning: {warning}"));
        ui.add_space(3.0);
    }
}

/// One drone's flights from a take-off to a landing.
struct Sortie<'a> {
    drone: &'a str,
    number: usize,
    flights: Vec<(&'a NodeStatus, &'a FlightReview)>,
}

fn sorties_of(proposal: &Proposal) -> Vec<Sortie<'_>> {
    let mut sorties = Vec::<Sortie<'_>>::new();
    for node in &proposal.nodes {
        let Some((drone, flight)) = node.agent.as_deref().zip(node.flight.as_ref()) else { continue };
        match sorties.iter_mut().find(|sortie| (sortie.drone, sortie.number) == (drone, flight.sortie)) {
            Some(sortie) => sortie.flights.push((node, flight)),
            None => sorties.push(Sortie { drone, number: flight.sortie, flights: vec![(node, flight)] }),
        }
    }
    sorties
}

/// Such as "3 sorties, 12 min of flying, least clearance 36 m".
pub(super) fn summary(proposal: &Proposal) -> Option<String> {
    let count = Some(sorties_of(proposal).len()).filter(|count| *count > 0)?;
    let least = proposal.nodes.iter().filter_map(|node| node.flight.as_ref()?.least_clearance_m).reduce(f64::min);
    let clearance = least.map(|metres| format!(", least clearance {} m", metres.floor())).unwrap_or_default();
    let flying = format::duration(proposal.nodes[0].secs?.ceil() as u64);
    Some(format!("{}, {flying} of flying{clearance}", format::counted(count, "sortie")))
}

pub(super) fn sorties(ui: &mut Ui, cx: &mut Cx<'_>, proposal: &Proposal) {
    let sorties = sorties_of(proposal);
    let room = ui.available_width() - 12.0;
    let across = (((room + GAP) / (LEAST_CARD_WIDTH + GAP)) as usize).clamp(1, sorties.len().max(1));
    let width = (room + GAP) / across as f32 - GAP;
    for row in sorties.chunks(across) {
        let (strip, _) = ui.allocate_exact_size(vec2(room, CARD_HEIGHT + GAP), Sense::hover());
        for (sortie, place) in row.iter().zip(0_u16..) {
            let corner = strip.min + vec2((width + GAP) * f32::from(place), 0.0);
            let is_only = sorties.iter().filter(|other| other.drone == sortie.drone).count() == 1;
            sortie.card(ui, cx, Rect::from_min_size(corner, vec2(width, CARD_HEIGHT)), is_only);
        }
    }
}

impl Sortie<'_> {
    fn worst(&self, figure: fn(&FlightReview) -> Option<f64>, pick: fn(f64, f64) -> f64) -> Option<f64> {
        self.flights.iter().filter_map(|(_, flight)| figure(flight)).reduce(pick)
    }

    fn profile(&self) -> Vec<ProfilePoint> {
        let mut all = Vec::<ProfilePoint>::new();
        for (_, flight) in &self.flights {
            let before_m = all.last().map_or(0.0, |last| last.along_m);
            all.extend(flight.profile.iter().map(|point| ProfilePoint { along_m: before_m + point.along_m, ..*point }));
        }
        all
    }

    /// A click selects its first flight.
    fn card(&self, ui: &Ui, cx: &mut Cx<'_>, rect: Rect, is_only: bool) {
        let (colours, colour) = (cx.colours, cx.name_colour(self.drone));
        let secs: f64 = self.flights.iter().filter_map(|(node, _)| node.secs).sum();
        let title = if is_only { self.drone.to_owned() } else { format!("{}, sortie {}", self.drone, self.number) };
        let clearance =
            self.worst(|it| it.least_clearance_m, f64::min).map(|metres| format!("clears by {} m", metres.floor()));
        let resolution =
            self.worst(|it| it.resolution_m, f64::max).map(|metres| format!("{:.1} cm a pixel", 100.0 * metres));
        let way_back = self
            .worst(|it| it.return_height_m, f64::max)
            .map(|metres| format!("autopilot's return: {metres} m or more"));
        let above =
            Vec::from_iter([Some(format::duration(secs.ceil() as u64)), clearance].into_iter().flatten()).join(" · ");
        let below = Vec::from_iter([way_back, resolution].into_iter().flatten()).join(" · ");

        let first = &self.flights[0].0.uuid;
        let response = ui.interact(rect, ui.scope_id().with(("sortie", first)), Sense::click());
        if widgets::named(response, Role::Button, &format!("Sortie: {title}, {above}, {below}")).clicked() {
            cx.send(Command::Select(Selection::Node(first.clone())));
        }
        if !ui.is_rect_visible(rect) {
            return;
        }
        ui.painter().rect(rect, 6, colours.ground, (1.0, colours.line), StrokeKind::Inside);
        let (top, bottom) =
            (rect.shrink(3.0).with_max_y(rect.top() + 21.0), rect.shrink(3.0).with_min_y(rect.bottom() - 19.0));
        let name = widgets::cell(ui, top, &title, &theme::strong(12.0), colour);
        widgets::cell(ui, top.with_min_x(name.right() + 2.0), &above, &theme::small(), colours.text);
        widgets::cell(ui, bottom, &format::capitalised(&below), &theme::small(), colours.muted);
        draw_profile(
            ui,
            cx,
            Rect::from_x_y_ranges(rect.shrink(7.0).x_range(), top.bottom() + 3.0..=bottom.top()),
            &self.profile(),
            colour,
        );
    }
}

/// The ground is filled, the path is a line over it, and where there is no terrain there is a band in the warning colour.
fn draw_profile(ui: &Ui, cx: &Cx<'_>, rect: Rect, profile: &[ProfilePoint], colour: Color32) {
    let (painter, colours) = (ui.painter(), cx.colours);
    let low = profile.iter().filter_map(|point| point.ground_m).reduce(f64::min);
    let (Some(low), Some(high)) = (low, profile.iter().filter_map(|point| point.altitude_m).reduce(f64::max)) else {
        let (words, colour) = if profile.is_empty() {
            ("It stays over one place", colours.muted)
        } else {
            ("No terrain is known", colours.warning)
        };
        painter.text(rect.center(), Align2::CENTER_CENTER, words, theme::small(), colour);
        return;
    };
    let length_m = profile.last().map_or(0.0, |last| last.along_m).max(1.0);
    let at = |point: &ProfilePoint, altitude_m: f64| {
        rect.lerp_inside(vec2(
            (point.along_m / length_m) as f32,
            (0.94 - 0.9 * (altitude_m - low) / (high - low).max(1.0)) as f32,
        ))
    };
    let runs = |height: fn(&ProfilePoint) -> Option<f64>| {
        let points = Vec::from_iter(profile.iter().map(|point| Some(at(point, height(point)?))));
        Vec::from_iter(points.split(Option::is_none).map(|run| Vec::<Pos2>::from_iter(run.iter().flatten().copied())))
    };
    for gap in
        profile.chunk_by(|a, b| a.highest_m.is_none() == b.highest_m.is_none()).filter(|run| run[0].highest_m.is_none())
    {
        let [left, right] = [gap[0], gap[gap.len() - 1]].map(|end| at(&end, low).x);
        painter.rect_filled(
            Rect::from_x_y_ranges(left..=right.max(left + 1.0), rect.y_range()),
            0,
            colours.warning.gamma_multiply(0.25),
        );
    }
    for run in runs(|point| point.ground_m) {
        painter.add(plot::area_under(&run, rect.bottom(), colours.muted.gamma_multiply(0.55)));
    }
    for mut run in runs(|point| point.altitude_m) {
        // Points that lie closer than this would make spikes at the line's joins.
        run.dedup_by(|a, b| a.distance(*b) < 1.0);
        painter.add(Shape::line(run, Stroke::new(1.5, colour)));
    }
}
