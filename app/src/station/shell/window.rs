//! Opening the window, and saying why when it cannot be opened.

use std::{
    cell::RefCell,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc,
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use eframe::egui::{self, ViewportBuilder, ViewportCommand};

use super::{Station, launch::Launch};
use crate::station::{
    context::Team,
    ui::{icons, theme, widgets},
};

const HEADLESS: &str = "Without a window, run `muster agent`";

struct Window<'a> {
    /// Until the team has started.
    launch: Option<Launch>,
    starting: &'a mpsc::Receiver<Result<Team>>,
    station: Option<Station>,
    /// The team to stop at the end, however that comes.
    running: &'a RefCell<Option<Result<Team>>>,
}

fn waiting(ui: &mut egui::Ui) {
    egui::CentralPanel::default().show(ui, |ui| {
        widgets::empty(ui, icons::SYNC, "Muster is starting", "This can take a moment.");
    });
}

impl eframe::App for Window<'_> {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        if let Ok(started) = self.starting.try_recv() {
            match (&started, self.launch.take()) {
                (Ok(team), Some(launch)) => self.station = Some(Station::new(ui.ctx(), launch, team.clone())),
                _ => ui.ctx().send_viewport_cmd(ViewportCommand::Close),
            }
            self.running.replace(Some(started));
        }
        let Some(station) = &mut self.station else {
            ui.ctx().request_repaint_after(Duration::from_millis(50));
            return waiting(ui);
        };
        station.ui(ui);
        self.running.replace(Some(Ok(station.team().clone())));
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        let Some(station) = &mut self.station else { return };
        for feature in &mut station.features {
            feature.on_exit();
        }
        // The homes of a demo that was opened from the window go with the station, so their agents stop first.
        if let Some(Ok(team)) = self.running.replace(None) {
            station.launch.runtime.block_on(team.stop());
        }
    }
}

/// Runs the station until its window is closed or `interrupted` ends.
///
/// `team` is only started once there is a window to show, so a machine without one has its store left alone.
pub(crate) fn open(
    launch: Launch,
    team: impl Future<Output = Result<Team>> + Send + 'static,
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
    let (runtime, (tell, starting)) = (launch.runtime.clone(), mpsc::channel());
    let (started, mut opened) = (RefCell::new(None), false);
    let create = Box::new(|window: &eframe::CreationContext<'_>| {
        opened = true;
        runtime.spawn(async move { tell.send(team.await).ok() });
        let ctx = window.egui_ctx.clone();
        theme::install(&ctx);
        launch.settings.apply_looks(&ctx);
        runtime.spawn(async move {
            interrupted.await;
            ctx.send_viewport_cmd(ViewportCommand::Close);
            ctx.request_repaint();
        });
        Ok(Box::new(Window { launch: Some(launch), starting: &starting, station: None, running: &started })
            as Box<dyn eframe::App + '_>)
    });
    // The window libraries panic when a system library is missing.
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let ran = catch_unwind(AssertUnwindSafe(|| eframe::run_native("Muster", options, create)));
    // The window may have been closed while the team was starting.
    let started = started.into_inner().or_else(|| opened.then(|| starting.recv().ok()).flatten());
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
