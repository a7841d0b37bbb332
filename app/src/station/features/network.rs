//! The Network view: who hears whom, what traffic there is, and in the demo the radio links.

use std::{collections::BTreeMap, f32::consts::TAU};

use eframe::egui::{
    Align2, Grid, Label, Pos2, RichText, Role, ScrollArea, Sense, Shape, Stroke, StrokeKind, Ui, Vec2, vec2,
};
use egui_plot::Line;
use muster_sim::{Demo, Signal};

use crate::station::{
    context::{Change, Cx, Feature, Message, Options, Shared, Update, View, Zone, menu},
    ui::{
        icons,
        rates::{self, RATE_SECS, RateCounter},
        widgets,
    },
};

const SMOOTHING_SECS: f64 = 3.0;
const SIGNALS: [(Signal, &str); 3] = [(Signal::GOOD, "Good"), (Signal::WEAK, "Slow"), (Signal::Cut, "Cut")];

const VIEW: View = View { id: "network", title: "Network", icon: icons::NETWORK, number: 8, zone: Zone::Drawer };

pub(super) struct Network {
    /// By the kind of message.
    traffic: BTreeMap<String, Traffic>,
}

/// Sent and received together.
#[derive(Default)]
struct Traffic {
    messages: RateCounter,
    bytes: RateCounter,
}

impl Feature for Network {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self { traffic: BTreeMap::new() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change != Change::Team {
            return;
        }
        let team = &cx.shared.team;
        for kind in &team.status.traffic {
            let traffic = self.traffic.entry(kind.kind.clone()).or_default();
            traffic.messages.record(team.taken_at, kind.sent_messages + kind.received_messages);
            traffic.bytes.record(team.taken_at, kind.sent_bytes + kind.received_bytes);
        }
    }

    fn view(&self) -> Option<View> {
        Some(VIEW)
    }

    fn show_view(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let demo = cx.shared.demo.as_deref();
        if cx.shared.can_join() {
            ui.horizontal(|ui| {
                let last = if cx.shared.team.status.team.is_some() { menu::INVITE } else { menu::CREATE_TEAM };
                for item in [menu::ADD_ADDRESS, menu::JOIN_TEAM, last] {
                    menu::button(ui, cx, item);
                }
                let team = cx.shared.team.status.team.as_ref().zip(cx.shared.team.status.team_id.as_ref());
                let words = team.map_or("In no team".into(), |(name, id)| format!("In the team “{name}”, id {id}"));
                ui.add(Label::new(widgets::muted(words)).truncate());
            });
        }
        ui.columns(2 + usize::from(demo.is_some()), |columns| {
            diagram(&mut columns[0], cx);
            if let Some(demo) = demo {
                links(&mut columns[1], cx, demo);
            }
            traffic(&mut columns[columns.len() - 1], cx, &self.traffic);
        });
    }
}

/// Sets one of the demo's links, by its index.
struct SetSignal(usize, Signal);

impl Message for SetSignal {
    type Owner = Network;

    fn apply(self, _: &mut Network, cx: &mut Update<'_>) {
        let Self(index, signal) = self;
        if let Some(link) = cx.shared.demo.as_ref().and_then(|demo| demo.links().get(index)) {
            link.link.set_signal(signal);
        }
    }
}

/// Whether one agent hears another, as far as this station can tell.
fn hears(shared: &Shared, listener: &str, speaker: &str) -> bool {
    match shared.team.statuses().find(|status| status.id == listener) {
        Some(status) => status.peers.iter().any(|peer| peer.id == speaker),
        None => shared
            .team
            .status
            .peers
            .iter()
            .chain(&shared.team.status.absent)
            .any(|peer| peer.id == listener && peer.hears.iter().any(|id| id == speaker)),
    }
}

fn diagram(ui: &mut Ui, cx: &Cx<'_>) {
    let shared = cx.shared;
    let doc = &cx.shared.document;
    ui.label(widgets::muted(format!("Who hears whom · {} master of {doc}", icons::CROWN)).small());
    let (rect, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    let radius =
        (rect.size() / 2.0 - vec2(52.0, 14.0)).max(Vec2::ZERO) * if shared.agents.len() > 1 { 1.0 } else { 0.0 };
    let place = |number: usize| -> Pos2 {
        rect.center() + radius * Vec2::angled(TAU * (0.5 + number as f32 / shared.agents.len() as f32))
    };
    for (a, first) in shared.agents.iter().enumerate() {
        for (b, second) in shared.agents.iter().enumerate().take(a) {
            let ends = [place(a), place(b)];
            match (hears(shared, first, second), hears(shared, second, first)) {
                (true, true) => {
                    ui.painter().line_segment(ends, Stroke::new(1.5, cx.colours.good.gamma_multiply(0.7)));
                }
                (false, false) => {}
                _ => ui.painter().extend(Shape::dashed_line(&ends, Stroke::new(1.5, cx.colours.warning), 5.0, 4.0)),
            }
        }
    }
    let documents = shared.team.statuses().flat_map(|status| &status.documents);
    let masters: Vec<_> =
        documents.filter(|known| known.name == *doc).filter_map(|known| known.master.as_deref()).collect();
    for (number, id) in shared.agents.iter().enumerate() {
        let name = shared.team.agent_name(id);
        let colour = cx.agent_colour(id);
        let text = if masters.contains(&name) { format!("{} {name}", icons::CROWN) } else { name.to_owned() };
        let plate = widgets::tag(ui.painter(), place(number), Align2::CENTER_CENTER, &text, colour);
        ui.painter().rect_stroke(plate, 4, (1.0, colour), StrokeKind::Outside);
    }
}

fn links(ui: &mut Ui, cx: &mut Cx<'_>, demo: &Demo) {
    ui.label(widgets::muted("Simulated radio links. Agents relay for each other").small());
    ui.horizontal(|ui| {
        let mut set_all = |signal_for: &dyn Fn([&str; 2]) -> Signal| {
            for (number, link) in demo.links().iter().enumerate() {
                cx.send(SetSignal(number, signal_for(link.ends)));
            }
        };
        if widgets::button(ui, icons::GRAPH, "Split the team")
            .on_hover_text("OP and UAV0 on one side, UAV1 and UAV2 on the other")
            .clicked()
        {
            let near = |name: &str| ["OP", "UAV0"].contains(&name);
            set_all(&|[a, b]| if near(a) == near(b) { Signal::GOOD } else { Signal::Cut });
        }
        if widgets::button(ui, icons::SYNC, "Restore all").clicked() {
            set_all(&|_| Signal::GOOD);
        }
    });
    ScrollArea::vertical().id_salt("links").auto_shrink(false).show(ui, |ui| {
        Grid::new("links").spacing([4.0, 2.0]).show(ui, |ui| {
            for (number, link) in demo.links().iter().enumerate() {
                let name = link.ends.join(" – ");
                let current = link.link.signal();
                ui.label(RichText::new(format!("{name}  ")).color(if current == Signal::Cut {
                    cx.colours.bad
                } else {
                    cx.colours.text
                }));
                for (signal, word) in SIGNALS {
                    if widgets::named(
                        ui.selectable_label(current == signal, word),
                        Role::Button,
                        &format!("{name}: {word}"),
                    )
                    .clicked()
                    {
                        cx.send(SetSignal(number, signal));
                    }
                }
                ui.end_row();
            }
        });
    });
}

fn traffic(ui: &mut Ui, cx: &Cx<'_>, by_kind: &BTreeMap<String, Traffic>) {
    ui.ctx().request_repaint_after_secs(0.7);
    let kinds = || by_kind.iter().zip(cx.colours.agents.iter().cycle());
    Grid::new("traffic").min_row_height(15.0).min_col_width(72.0).spacing([8.0, 1.0]).show(ui, |ui| {
        for title in ["In and out", "Messages/s", "kB/s"] {
            ui.label(widgets::muted(title).small());
        }
        ui.end_row();
        for ((kind, Traffic { messages, bytes }), colour) in kinds() {
            ui.label(RichText::new(kind).small().color(*colour));
            ui.small(format!("{:.1}", messages.rate(SMOOTHING_SECS)));
            ui.small(format!("{:.2}", bytes.rate(SMOOTHING_SECS) / 1e3));
            ui.end_row();
        }
    });
    let shown = rates::plot(ui, "traffic rates", RATE_SECS, "kB/s").include_y(2.0).show(ui, |plot| {
        for ((kind, Traffic { bytes, .. }), colour) in kinds() {
            plot.line(Line::new(kind, bytes.curve(SMOOTHING_SECS, 1e-3)).color(*colour));
        }
    });
    widgets::named(shown.response, Role::Image, "Traffic plot, kB/s");
}
