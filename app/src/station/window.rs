//! Opening the window, and saying why when it cannot be opened.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow, bail};
use eframe::egui::{self, ViewportBuilder, ViewportCommand};

use super::{Launch, Station, Team};

const HEADLESS: &str = "Without a window, run `muster agent`";

impl eframe::App for Station {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        Self::ui(self, ui);
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        self.panes.scene.release_graphics();
        self.panes.cut_outs.release_graphics();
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
        .with_inner_size([1366.0, 768.0])
        .with_min_inner_size([960.0, 600.0]);
    let (runtime, mut started) = (launch.runtime.clone(), None);
    let create = Box::new(|window: &eframe::CreationContext<'_>| {
        let team = started.insert(runtime.block_on(team)).as_ref().map_err(ToString::to_string)?.clone();
        let ctx = window.egui_ctx.clone();
        runtime.spawn(async move {
            interrupted.await;
            ctx.send_viewport_cmd(ViewportCommand::Close);
            ctx.request_repaint();
        });
        Ok(Box::new(Station::new(&window.egui_ctx, launch, team)) as Box<dyn eframe::App>)
    });
    // The window libraries panic when a system library is missing.
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let ran = catch_unwind(AssertUnwindSafe(|| eframe::run_native("Muster", options, create)));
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
