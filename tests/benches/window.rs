//! The real window under Xvfb: orbiting beside plain drawing, and a station that is left alone.

use std::{
    path::Path,
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use eframe::{
    egui::{self, Event, Modifiers, PaintCallback, PointerButton, RawInput, Rect, Ui, pos2, vec2},
    egui_glow::CallbackFn,
    glow::{self, HasContext},
};
use muster::station::{Launch, Station, Team, points_drawn};
use muster_agent::{Agent, Config};
use three_d::{Context, Mat4, Program, RenderStates, Vec3, VertexBuffer, Viewport, vec3};

use crate::{
    screen::Screen,
    support::{Home, Process, RUNTIME, eventually, shared},
};

/// The window libraries allow one window for each process, so each measurement is a child, told what to do by this.
pub(crate) const CHILD: &str = "MUSTER_BENCH_WINDOW";
/// How many points a child draws plainly.
const POINTS: &str = "MUSTER_BENCH_POINTS";
const ROUNDS: usize = 3;
/// For the station to load and settle. It is checked afterwards that the view shows a cloud.
const WARM_UP: Duration = Duration::from_secs(5);
const TIMED: Duration = Duration::from_secs(8);
/// Where the 3D view is in a new station.
const VIEW: Rect = Rect::from_min_max(pos2(788.0, 69.0), pos2(1366.0, 677.0));

/// What a child has measured.
#[derive(serde::Serialize, serde::Deserialize)]
struct Measured {
    mean_frame_ms: f64,
    peak_mib: f64,
    /// The points that the station drew in a frame. Plain drawing counts none.
    mean_points: u64,
    least_points: u64,
    most_points: u64,
}

/// Times the frames of what it draws, while it drags the pointer through the 3D view.
struct Timed<F> {
    draw: F,
    began: Instant,
    /// When each frame began, and how many points the station had drawn until then.
    frames: Vec<(Instant, u64)>,
}

impl<F> Timed<F> {
    fn measured(&self) -> Measured {
        // The camera stands still, and nothing is drawn, until the pointer has moved far enough for a drag.
        let frames = &self.frames[self.frames.windows(2).position(|pair| pair[1].1 > pair[0].1).unwrap_or(0)..];
        let points = Vec::from_iter(frames.windows(2).map(|pair| pair[1].1 - pair[0].1));
        let time = frames[points.len()].0 - frames[0].0;
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let peak_kib: f64 = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap();
        Measured {
            mean_frame_ms: time.as_secs_f64() * 1e3 / points.len() as f64,
            peak_mib: peak_kib / 1024.0,
            mean_points: points.iter().sum::<u64>() / points.len() as u64,
            least_points: *points.iter().min().unwrap(),
            most_points: *points.iter().max().unwrap(),
        }
    }
}

impl<F: FnMut(&mut Ui)> eframe::App for Timed<F> {
    fn raw_input_hook(&mut self, _: &egui::Context, input: &mut RawInput) {
        let Some(timed) = self.began.elapsed().checked_sub(WARM_UP) else { return };
        let (pos, button, modifiers) = (VIEW.center(), PointerButton::Primary, Modifiers::NONE);
        if self.frames.is_empty() {
            input.events.push(Event::PointerButton { pos, button, pressed: true, modifiers });
        }
        input.events.push(Event::PointerMoved(pos + vec2(180.0 * (2.0 * timed.as_secs_f32()).sin(), 0.0)));
        self.frames.push((Instant::now(), points_drawn()));
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        (self.draw)(ui);
        ui.ctx().request_repaint_after(WARM_UP.saturating_sub(self.began.elapsed()));
        if self.began.elapsed() > WARM_UP + TIMED {
            println!("{}", serde_json::to_string(&self.measured()).unwrap());
            std::process::exit(0);
        }
    }
}

fn station(ctx: &egui::Context, home: &Path) -> Box<dyn FnMut(&mut Ui)> {
    let mut config = Config::new(home);
    config.listen = vec!["127.0.0.1:0".into()];
    config.discovery = false;
    let agent = RUNTIME.block_on(Agent::start(config)).unwrap();
    let mut station = Station::new(ctx, Launch::new(RUNTIME.handle(), home.to_owned()), Team::Real(agent));
    Box::new(move |ui| station.ui(ui))
}

/// Draws `count` points from all over a file as one pixel each, from one buffer, with nothing else in the window.
fn plainly(gl: &Arc<glow::Context>, file: &Path, count: usize) -> Box<dyn FnMut(&mut Ui)> {
    let mut reader = las::Reader::from_path(file).unwrap();
    let las::Bounds { min, max } = reader.header().bounds();
    let (middle, size) =
        (vec3(min.x + max.x, min.y + max.y, min.z + max.z) / 2.0, (max.x - min.x).hypot(max.y - min.y));
    let place = |point: las::Point| ((vec3(point.x, point.y, point.z) - middle) * 2.0 / size).map(|side| side as f32);
    let all: Vec<Vec3> = reader.read_all().unwrap().points().map(|point| place(point.unwrap())).collect();
    let points = Vec::from_iter((0..count).map(|point| all[point * all.len() / count]));
    let context = Context::from_gl_context(gl.clone()).unwrap();
    let vertex = "uniform mat4 turn; in vec3 position; void main() { gl_Position = turn * vec4(position, 1.0); }";
    let program = Program::from_source(&context, vertex, "out vec4 pixel; void main() { pixel = vec4(1.0); }").unwrap();
    let graphics =
        Arc::new(parking_lot::Mutex::new((VertexBuffer::new_with_data(&context, &points), program, context)));
    Box::new(move |ui| {
        let (graphics, angle) = (graphics.clone(), three_d::radians(ui.input(|input| input.time) as f32));
        let callback = CallbackFn::new(move |_, _| {
            let (buffer, program, context) = &*graphics.lock();
            program.use_uniform("turn", Mat4::from_angle_x(three_d::radians(-0.9)) * Mat4::from_angle_z(angle));
            program.use_vertex_attribute("position", buffer);
            let viewport = Viewport { x: 788, y: 91, width: VIEW.width() as u32, height: VIEW.height() as u32 };
            // SAFETY: the context is current inside a paint callback, and the buffer holds this many vertices.
            #[allow(unsafe_code)]
            program.draw_with(RenderStates::default(), viewport, || unsafe {
                context.draw_arrays(glow::POINTS, 0, buffer.vertex_count() as i32)
            });
        });
        ui.painter().add(PaintCallback { rect: VIEW, callback: Arc::new(callback) });
    })
}

/// Orbits the clouds of a home, or plainly draws a file.
pub(crate) fn child(path: &Path) {
    let viewport = egui::ViewportBuilder::default().with_inner_size([1366.0, 768.0]);
    let create = Box::new(|window: &eframe::CreationContext<'_>| {
        let draw = match std::env::var(POINTS) {
            Ok(count) => plainly(window.gl.as_ref().unwrap(), path, count.parse().unwrap()),
            Err(_) => station(&window.egui_ctx, path),
        };
        Ok(Box::new(Timed { draw, began: Instant::now(), frames: Vec::new() }) as Box<dyn eframe::App>)
    });
    eframe::run_native("Benchmark", eframe::NativeOptions { viewport, ..Default::default() }, create).unwrap();
}

fn child_command(screen: &Screen, path: &Path) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.env(CHILD, path).env("DISPLAY", &screen.display).stdout(std::process::Stdio::piped());
    command
}

/// `middle` is a part of the screen that the cloud should fill.
fn time_station(screen: &Screen, home: &Path, middle: &str) -> Measured {
    let mut child = Process(child_command(screen, home).spawn().unwrap());
    std::thread::sleep(WARM_UP + Duration::from_secs(2));
    assert!(crate::screen::shows_a_cloud(&screen.pixels(middle)), "there is nothing to orbit");
    let measured: Measured = serde_json::from_str(&child.first_line()).unwrap();
    assert!(measured.mean_points > 0, "the view did not move");
    measured
}

/// Milliseconds for each frame.
fn time_plainly(screen: &Screen, file: &str, points: u64) -> f64 {
    let mut child = Process(child_command(screen, file.as_ref()).env(POINTS, points.to_string()).spawn().unwrap());
    serde_json::from_str::<Measured>(&child.first_line()).unwrap().mean_frame_ms
}

/// While the camera moves the station leaves out points to keep its frames short, so its time is given with the points
/// that it really drew, and beside plain drawing of as many.
pub(crate) fn orbit() {
    let (screen, scene, homes) = (Screen::new(&[]), shared("scene/red_rocks.laz"), [Home::new(), Home::new()]);
    crate::imports::python("tile.py", [&scene, homes[1].path("tiled.laz").to_str().unwrap()]);
    homes[0].text(&["import", &scene]);
    homes[1].text(&["import", "tiled.laz"]);
    let enlarged = r#"{"arrangement": {"tabs": [[{"view": "scene"}, {"view": "map"}, {"view": "query"}, {"view": "tasks"},
        {"view": "transfers"}, {"view": "revisions"}, {"view": "provenance"}, {"view": "network"}], 0]}}"#;
    let scene_points = las::Reader::from_path(&scene).unwrap().header().number_of_points();
    for round in 0..=ROUNDS {
        let (view, settings, middle) = if round < ROUNDS {
            ("usual view", "{}", "300x200+926+280")
        } else {
            ("enlarged view", enlarged, "300x200+636+290")
        };
        homes.iter().for_each(|home| home.write("home/station.json", settings));
        let all_ms = time_plainly(&screen, &scene, scene_points);
        println!("orbit, {view}: all {scene_points} points of the scene plainly, at the usual size: {all_ms:.0} ms");
        for (name, home) in ["the scene", "tiled"].into_iter().zip(&homes) {
            let Measured { mean_frame_ms, peak_mib, mean_points, least_points, most_points } =
                time_station(&screen, &home.path("home"), middle);
            let equal_ms = time_plainly(&screen, &scene, mean_points);
            println!(
                "orbit, {view}, {name}: {mean_frame_ms:.1} ms for {mean_points} points a frame ({least_points} to \
                 {most_points}), {peak_mib:.0} MiB; as many points plainly, at the usual size: {equal_ms:.1} ms"
            );
        }
    }
}

/// The whole demo's process, which is the station and three more agents, with a cloud in view.
pub(crate) fn left_alone() {
    const SECS: u64 = 30;
    let (screen, home) = (Screen::new(&[]), Home::new());
    let station = Process(home.command(&["demo", "--offline"]).env("DISPLAY", &screen.display).spawn().unwrap());
    eventually("a scan is fetched", || {
        home.path("home/OP/control.json").exists()
            && home.output(&["fetch", "West", "--home", "home/OP"]).status.success()
    });
    std::thread::sleep(Duration::from_secs(10));
    // In hundredths of a second, in user space and in the kernel.
    let ticks = || -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", station.0.id())).unwrap();
        stat.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().unwrap()).sum()
    };
    let before = ticks();
    std::thread::sleep(Duration::from_secs(SECS));
    println!("alone: {:.1}% of a core", (ticks() - before) as f64 / SECS as f64);
}
