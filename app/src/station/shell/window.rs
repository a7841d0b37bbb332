//! Opening the window, and saying why when it cannot be opened.

use std::{
    cell::RefCell,
    panic::{AssertUnwindSafe, catch_unwind},
};

use anyhow::{Result, anyhow, bail};
use eframe::egui::{self, ViewportBuilder, ViewportCommand};

use super::{Station, launch::Launch};
use crate::station::context::Team;

const HEADLESS: &str = "Without a window, run `muster agent`";

struct Window<'a> {
    station: Station,
    /// The team to stop at the end, however that comes.
    running: &'a RefCell<Option<Result<Team>>>,
}

impl eframe::App for Window<'_> {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.station.ui(ui);
        self.running.replace(Some(Ok(self.station.team().clone())));
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        for feature in &mut self.station.features {
            feature.on_exit();
        }
        // The homes of a demo that was opened from the window go with the station, so their agents stop first.
        if let Some(Ok(team)) = self.running.replace(None) {
            self.station.launch.runtime.block_on(team.stop());
        }
    }
}

/// Runs the station until its window is closed or `interrupted` ends.
///
/// `team` is only started once there is a window to show, so a machine without one has its store left alone.
pub(crate) fn open(
    launch: Launch,
    team: impl Future<Output = Result<Team>>,
    interrupted: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let has = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(all(unix, not(target_os = "macos"))) && !has("DISPLAY") && !has("WAYLAND_DISPLAY") {
        bail!("there is no display to open the station on: neither DISPLAY nor WAYLAND_DISPLAY is set. {HEADLESS}");
    }
    let viewport = ViewportBuilder::default()
        .with_app_id("muster")
        .with_icon(eframe::icon_data::from_png_bytes(include_bytes!("../../../../assets/icon.png"))?)
        .with_inner_size(launch.settings.window)
        .with_min_inner_size([960.0, 600.0]);
    let runtime = launch.runtime.clone();
    let started = RefCell::new(None);
    let create = Box::new(|window: &eframe::CreationContext<'_>| {
        let team = started.borrow_mut().insert(runtime.block_on(team)).as_ref().map_err(ToString::to_string)?.clone();
        let ctx = window.egui_ctx.clone();
        runtime.spawn(async move {
            interrupted.await;
            ctx.send_viewport_cmd(ViewportCommand::Close);
            ctx.request_repaint();
        });
        let station = Station::new(&window.egui_ctx, launch, team);
        Ok(Box::new(Window { station, running: &started }) as Box<dyn eframe::App + '_>)
    });
    // The window libraries panic when a system library is missing.
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let ran = catch_unwind(AssertUnwindSafe(|| eframe::run_native("Muster", options, create)));
    let started = started.into_inner();
    let opened = started.is_some();
    if let Some(team) = started.transpose()? {
        runtime.block_on(team.stop());
    }
    match ran {
        Ok(Ok(())) => Ok(()),
        Ok(Err(error @ (eframe::Error::Winit(_) | eframe::Error::WinitEventLoop(_)))) => {
            let cause = error.to_string();
            Err(anyhow!("the display cannot be opened: {}. {HEADLESS}", cause.rsplit(": ").next().unwrap_or_default()))
        }
        Ok(Err(error)) => Err(anyhow!(
            "the station needs OpenGL 3.3, and this display has none ({error}). Install a graphics driver or Mesa. {HEADLESS}"
        )),
        Err(_) if opened => Err(anyhow!("the station met an internal error; all that it had stored is safe")),
        Err(_) => Err(anyhow!("the display cannot be opened, since a window or OpenGL library is missing. {HEADLESS}")),
    }
}
