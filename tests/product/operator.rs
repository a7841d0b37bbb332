//! Driving the station through its controls' accessible names. Nothing is painted here; `window` covers that.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use eframe::{
    egui::{
        self, DroppedFile, Event, Key, Modifiers, MouseWheelSource, MouseWheelUnit, PointerButton, Pos2, Rect, Shape,
        TextureId, TouchPhase, vec2,
    },
    epaint::ImageData,
};
use egui_kittest::{
    Harness, TestRenderer,
    kittest::{NodeT, Queryable},
};
use muster::station::{Launch, Station, Team};
use muster_agent::{Agent, Config};
use muster_sim::{Demo, Setup, Signal, World};
use parking_lot::Mutex;

use crate::support::{RUNTIME, eventually};

pub(crate) struct Operator {
    pub(crate) window: Harness<'static, Option<Station>>,
    pub(crate) folder: Arc<tempfile::TempDir>,
    textures: Textures,
}

/// Stands in for the graphics card, and keeps the first pixel of each texture.
#[derive(Clone, Default)]
struct Textures(Arc<Mutex<HashMap<TextureId, [u8; 3]>>>);

impl TestRenderer for Textures {
    fn handle_delta(&mut self, delta: &mut egui::TexturesDelta) {
        for (id, changes) in std::mem::take(&mut delta.set) {
            for ImageData::Color(image) in changes.iter().map(|change| &change.image) {
                self.0.lock().extend(image.pixels.first().map(|pixel| (id, [pixel.r(), pixel.g(), pixel.b()])));
            }
        }
        delta.clear();
    }
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

impl Drop for Operator {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("On screen: {}", self.names("").join(" | "));
        }
        RUNTIME.block_on(self.team().stop());
    }
}

/// A demo with no past, no GPS error, and a perfect radio.
pub(crate) fn exact(time_factor: f64) -> Setup {
    Setup { case_study: false, has_past: false, has_errors: false, time_factor, signal: Signal::PERFECT }
}

impl Operator {
    pub(crate) fn open_demo() -> Self {
        Self::open(Setup { has_past: false, has_errors: false, ..Setup::default() })
    }

    pub(crate) fn open(setup: Setup) -> Self {
        let folder = Arc::new(tempfile::tempdir().unwrap());
        let demo = RUNTIME
            .block_on(Demo::start(
                folder.path(),
                if setup.has_past { World::slid_town() } else { World::town() }.unwrap(),
                setup,
            ))
            .unwrap();
        Self::show(Launch::new(RUNTIME.handle(), folder.path().join("OP")), Team::Demo(demo.into()), folder)
    }

    /// A real station, on loopback, with a new home.
    pub(crate) fn open_empty(name: &str) -> Self {
        Self::open_home(Arc::new(tempfile::tempdir().unwrap()), Some(name), |_| {})
    }

    /// Closes a real station, and opens it again.
    pub(crate) fn reopen(self, change: impl FnOnce(&mut Launch)) -> Self {
        let folder = self.folder.clone();
        drop(self);
        Self::open_home(folder, None, change)
    }

    /// A real station on the home in a folder.
    pub(crate) fn open_home(
        folder: Arc<tempfile::TempDir>,
        name: Option<&str>,
        change: impl FnOnce(&mut Launch),
    ) -> Self {
        let mut config = Config::new(folder.path().join("home"));
        (config.name, config.listen, config.discovery) = (name.map(Into::into), vec!["127.0.0.1:0".into()], false);
        let mut launch = Launch::new(RUNTIME.handle(), config.home.clone());
        launch.config = Some(config);
        change(&mut launch);
        let config = launch.config.clone().unwrap();
        Self::show(launch, Team::Real(RUNTIME.block_on(Agent::start(config)).unwrap()), folder)
    }

    fn show(launch: Launch, team: Team, folder: Arc<tempfile::TempDir>) -> Self {
        let draw = move |ui: &mut egui::Ui, station: &mut Option<Station>| match station {
            Some(station) => station.ui(ui),
            // The station's fonts take effect from the next frame on.
            None => *station = Some(Station::new(ui.ctx(), launch.clone(), team.clone())),
        };
        let (textures, builder) = (Textures::default(), Harness::builder().with_size(vec2(1366.0, 768.0)));
        Self {
            window: builder.with_step_dt(0.05).renderer(textures.clone()).build_ui_state(draw, None),
            folder,
            textures,
        }
    }

    /// A laptop's small screen indoors, or with `is_large` a monitor in sunlight.
    pub(crate) fn use_screen(&mut self, is_large: bool) {
        if is_large {
            self.window.set_size(vec2(1920.0, 1080.0));
            self.command("sunlight");
        }
    }

    pub(crate) fn team(&self) -> &Team {
        self.window.state().as_ref().unwrap().team()
    }

    pub(crate) fn agent(&self) -> &Agent {
        &self.team().agents()[0]
    }

    /// A real station's, as they are on disk.
    pub(crate) fn settings(&self) -> serde_json::Value {
        serde_json::from_slice(&std::fs::read(self.folder.path().join("home/station.json")).unwrap_or_default())
            .unwrap_or_default()
    }

    pub(crate) fn drop_files(&mut self, files: &[PathBuf]) {
        self.window.input_mut().dropped_files.extend(files.iter().map(|file| Arc::new(Dropped(file.clone())) as _));
        self.window.run_steps(2);
    }

    /// Runs a command from the palette.
    pub(crate) fn command(&mut self, words: &str) {
        self.window.key_press_modifiers(Modifiers::COMMAND, Key::K);
        self.type_into("Command", words);
        self.window.key_press(Key::Enter);
        self.window.run_steps(3);
    }

    /// The textures that are drawn in a view, from the bottom up, each with its place and its first pixel.
    pub(crate) fn pictures_in(&self, view: &str) -> Vec<(Rect, [u8; 3])> {
        let (view, mut found) = (self.window.get_by_label(view).rect(), Vec::<(TextureId, Rect)>::new());
        let within = self.window.output().shapes.iter().filter(|shape| view.expand(1.0).contains_rect(shape.clip_rect));
        let mut shapes = Vec::from_iter(within.rev().map(|clipped| &clipped.shape));
        while let Some(shape) = shapes.pop() {
            match shape {
                Shape::Vec(inner) => shapes.extend(inner.iter().rev()),
                _ if shape.texture_id() == TextureId::default()
                    || found.iter().any(|it| it.0 == shape.texture_id()) => {}
                _ => found.push((shape.texture_id(), shape.visual_bounding_rect())),
            }
        }
        found.into_iter().filter_map(|(id, rect)| Some((rect, *self.textures.0.lock().get(&id)?))).collect()
    }

    /// The text that is painted in a view, each with its box before it is turned, and its angle. Halos are left out.
    pub(crate) fn texts_in(&self, view: &str) -> Vec<(String, Rect, f32)> {
        let view = self.window.get_by_label(view).rect();
        let within = self.window.output().shapes.iter().filter(|shape| view.expand(1.0).contains_rect(shape.clip_rect));
        let texts = within.filter_map(|clipped| if let Shape::Text(text) = &clipped.shape { Some(text) } else { None });
        let plain = texts.filter(|text| text.override_text_color.is_none());
        plain
            .map(|text| (text.galley.text().to_owned(), Rect::from_min_size(text.pos, text.galley.size()), text.angle))
            .collect()
    }

    /// Types a position or a name, and enters it.
    pub(crate) fn go_to(&mut self, place: &str) {
        self.type_into("Go to a position", place);
        self.window.key_press(Key::Enter);
        self.window.run_steps(3);
    }

    /// The numbers in the names that contain `text`.
    pub(crate) fn numbers(&self, text: &str) -> Vec<f64> {
        self.names(text).concat().split([',', ' ', '\n']).filter_map(|word| word.parse().ok()).collect()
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
        // It may go for a moment while the window settles, as a button does while its plan is worked out again.
        eventually(&format!("{text:?} stays on screen"), || {
            self.wait_for(text);
            self.window.run_steps(3);
            !self.names(text).is_empty()
        });
        let exact = self.window.query_all_by_label(text).next();
        let control = exact.or_else(|| self.window.query_all_by_label_contains(text).last()).unwrap();
        // These move whenever the region's bar has news, so they are not found by their place.
        if ["Show the SPARQL", "More", "Clear the region"].contains(&text) || text.starts_with("Cover ") {
            control.click_accesskit();
        } else {
            control.click();
        }
        self.window.run_steps(3);
    }

    /// Presses at the first of some places in a view, given as fractions of it, and lets go at the last.
    pub(crate) fn stroke(&mut self, view: &str, path: &[(f32, f32)]) {
        self.window.run_steps(2);
        let rect: Rect = self.window.get_by_label(view).rect();
        self.gesture(&Vec::from_iter(path.iter().map(|(x, y)| rect.lerp_inside(vec2(*x, *y)))));
    }

    /// The same on the map, with places given as fractions of the demo's town from its north-west corner.
    pub(crate) fn stroke_town(&mut self, path: &[(f32, f32)]) {
        self.wait_until("the town is on the map", |op| !op.pictures_in("Map").is_empty());
        self.window.run_steps(2);
        let town = self.pictures_in("Map")[0].0;
        self.gesture(&Vec::from_iter(path.iter().map(|(x, y)| town.lerp_inside(vec2(*x, *y)))));
    }

    pub(crate) fn draw_box(&mut self, from: (f32, f32), to: (f32, f32)) {
        self.click("Box");
        self.stroke_town(&[from, ((from.0 + to.0) / 2.0, (from.1 + to.1) / 2.0), to]);
    }

    /// Presses the button in the region's bar.
    pub(crate) fn fetch_the_region(&mut self) {
        let button = |op: &Self| op.names("Fetch ").into_iter().find(|name| name.ends_with('B'));
        self.wait_until("there is something to fetch", |op| button(op).is_some());
        self.click(&button(self).unwrap());
    }

    pub(crate) fn scroll(&self, points: [f32; 2]) {
        let (unit, phase, source) = (MouseWheelUnit::Point, TouchPhase::Move, MouseWheelSource::Trackpad);
        self.window.event(Event::MouseWheel { unit, delta: points.into(), phase, modifiers: Modifiers::NONE, source });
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
