//! People on the ground, whose positions come from TAK.

use eframe::egui::{Align2, Color32, FontId, Label, RichText, Ui};
use muster_agent::GroundTeam;
use muster_spatial::{Bounds, LonLat};

use crate::{
    format,
    station::{
        context::{AROUND_M, Command, Cx, Feature, Layer, Level, MapOverlay, Options, Selection, Shared, Slot, Update},
        ui::{
            icons, labels,
            lists::{self, Entry},
            widgets::fact,
        },
    },
};

const LAYER: Layer = Layer { id: "ground teams", title: "Ground teams", level: Level::Vehicles };
/// A phone that stands still says so about each minute or two.
const OLD_SECS: f64 = 300.0;

pub(super) struct GroundTeams;

fn place(team: &GroundTeam) -> LonLat {
    LonLat { lon: team.longitude, lat: team.latitude }
}

fn age(team: &GroundTeam) -> String {
    format!("{} ago", format::duration(team.age_secs as u64))
}

fn colour(team: &GroundTeam, cx: &Cx<'_>) -> Color32 {
    if team.age_secs < OLD_SECS { cx.colours.good } else { cx.colours.muted }
}

impl Feature for GroundTeams {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        let teams = &cx.shared.team.status.ground_teams;
        if !matches!(slot, Slot::Sidebar { .. })
            || teams.is_empty()
            || !lists::heading(ui, "On the ground", teams.len(), true)
        {
            return;
        }
        lists::list(ui, "ground teams", teams.len(), 2.5, "", |ui, rows| {
            for team in &teams[rows] {
                let (colour, detail) = (colour(team, cx), age(team));
                let detail_colour = if team.age_secs < OLD_SECS { cx.colours.muted } else { cx.colours.warning };
                let entry =
                    Entry { selected: false, icon: icons::PERSON, colour, name: &team.name, detail, detail_colour };
                if cx.selectable_row(ui, Selection::GroundTeam(team.id.clone()), entry).double_clicked()
                    && let Some(bounds) = Bounds::around([place(team)])
                {
                    cx.send(Command::GoTo(bounds.widened(AROUND_M)));
                }
            }
        });
    }

    fn inspect(&self, ui: &mut Ui, cx: &mut Cx<'_>) -> Option<()> {
        let Selection::GroundTeam(id) = &cx.shared.selection else { return None };
        let team = cx.shared.team.status.ground_teams.iter().find(|team| team.id == *id)?;
        ui.add(Label::new(RichText::new(&team.name).heading()).wrap());
        fact(ui, "Position", cx.shared.preferences.notation.write(place(team)));
        fact(ui, "When", format!("{}, by their own clock", age(team)));
        fact(ui, "From", "TAK");
        Some(())
    }

    fn layers(&self) -> &'static [Layer] {
        &[LAYER]
    }

    fn draw_on_map(&self, level: Level, map: &mut MapOverlay<'_>, cx: &mut Cx<'_>) {
        for team in
            cx.shared.team.status.ground_teams.iter().filter(|_| level == Level::Vehicles && cx.shared.shows(LAYER))
        {
            let (painter, at, colour) = (&map.canvas.painter, map.canvas.at(place(team)), colour(team, cx));
            painter.circle(at, 9.0, cx.colours.panel, (1.5, colour));
            painter.text(at, Align2::CENTER_CENTER, icons::PERSON, FontId::proportional(13.0), colour);
            labels::beside_dot(painter.ctx(), at, 10.0, format!("{} · {}", team.name, age(team)), colour);
        }
    }

    fn bounds(&self, shared: &Shared) -> Option<Bounds> {
        let recent = shared.team.status.ground_teams.iter().filter(|team| team.age_secs < OLD_SECS);
        Bounds::around(recent.map(place)).map(|bounds| bounds.widened(AROUND_M))
    }
}
