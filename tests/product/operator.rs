//! Driving the station through its controls' accessible names. Nothing is painted here; `window` covers that.

use eframe::egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect, vec2};
use egui_kittest::{
    Harness,
    kittest::{NodeT, Queryable},
};
use muster::station::{Launch, Station, Team};
use muster_sim::{Demo, Setup, World};

use crate::support::{RUNTIME, eventually};

pub(crate) struct Operator {
    pub(crate) window: Harness<'static, Option<Station>>,
    pub(crate) team: Team,
    pub(crate) folder: tempfile::TempDir,
}

impl Drop for Operator {
    fn drop(&mut self) {
        RUNTIME.block_on(self.team.stop());
    }
}

impl Operator {
    pub(crate) fn open_demo() -> Self {
        Self::open(Setup::default())
    }

    pub(crate) fn open(setup: Setup) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let team =
            Team::Demo(RUNTIME.block_on(Demo::start(folder.path(), World::town().unwrap(), setup)).unwrap().into());
        let station_team = team.clone();
        let draw = move |ui: &mut eframe::egui::Ui, station: &mut Option<Station>| match station {
            Some(station) => station.ui(ui),
            // The station's fonts take effect from the next frame on.
            None => {
                let launch = Launch { runtime: RUNTIME.handle().clone(), tile_cache: None, files: Vec::new() };
                *station = Some(Station::new(ui.ctx(), launch, station_team.clone()));
            }
        };
        let window = Harness::builder().with_size(vec2(1366.0, 768.0)).with_step_dt(0.05).build_ui_state(draw, None);
        Self { window, team, folder }
    }

    pub(crate) fn agent(&self) -> &muster_agent::Agent {
        let Team::Demo(demo) = &self.team else { unreachable!() };
        demo.operator()
    }

    /// The names of all that is on screen and contains `text`.
    pub(crate) fn names(&self, text: &str) -> Vec<String> {
        let nodes = self.window.query_all_by_label_contains(text);
        nodes.map(|node| node.accesskit_node().label().or(node.value()).unwrap()).collect()
    }

    pub(crate) fn wait_until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        eventually(what, || {
            self.window.step();
            holds(self)
        });
    }

    pub(crate) fn wait_for(&mut self, text: &str) {
        self.wait_until(&format!("{text:?} is on screen"), |operator| !operator.names(text).is_empty());
    }

    pub(crate) fn click(&mut self, text: &str) {
        self.wait_for(text);
        self.window.run_steps(3);
        let exact = self.window.query_all_by_label(text).next();
        exact.or_else(|| self.window.query_all_by_label_contains(text).last()).unwrap().click();
        self.window.run_steps(3);
    }

    /// Presses at the first of some places in a view, given as fractions of it, and lets go at the last.
    pub(crate) fn stroke(&mut self, view: &str, path: &[(f32, f32)]) {
        let rect: Rect = self.window.get_by_label(view).rect();
        self.gesture(&Vec::from_iter(path.iter().map(|(x, y)| rect.lerp_inside(vec2(*x, *y)))));
    }

    /// Where the last control that contains `text` is.
    pub(crate) fn place_of(&mut self, text: &str) -> Rect {
        self.wait_for(text);
        self.window.run_steps(3);
        self.window.query_all_by_label_contains(text).last().unwrap().rect()
    }

    /// Keeps a button down for a second.
    pub(crate) fn hold(&mut self, text: &str) {
        let at = self.place_of(text).center();
        self.gesture(&[at; 20]);
    }

    /// Each place takes one frame.
    pub(crate) fn gesture(&mut self, path: &[Pos2]) {
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        let moves = path[1..].iter().copied().map(Event::PointerMoved);
        for event in [Event::PointerMoved(path[0]), button(path[0], true)]
            .into_iter()
            .chain(moves)
            .chain([button(path[path.len() - 1], false)])
        {
            self.window.event(event);
        }
        self.window.run_steps(2);
    }

    pub(crate) fn sparql(&self) -> String {
        self.window.get_by_label("SPARQL").value().unwrap()
    }

    pub(crate) fn type_sparql(&mut self, text: &str) {
        self.type_into("SPARQL", text);
        self.click("Run");
    }

    pub(crate) fn type_into(&mut self, field: &str, text: &str) {
        self.wait_for(field);
        self.window.get_by_label(field).focus();
        self.window.step();
        self.window.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.window.get_by_label(field).type_text(text);
        self.window.run_steps(2);
    }

    /// The number of points that the 3D view says it holds.
    pub(crate) fn points_in_3d(&self) -> u64 {
        self.names("points from")
            .first()
            .map_or(0, |summary| summary.split(' ').next().unwrap().replace(',', "").parse().unwrap())
    }
}
