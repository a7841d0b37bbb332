//! Asking before a file is replaced.

use std::path::PathBuf;

use eframe::egui::Ui;

use crate::station::{
    context::{Cx, Dialog, Job, OnPath, SaveRequest, WindowCommand},
    ui::{
        dialogs::{buttons, explain},
        icons, widgets,
    },
};

pub(super) async fn save_or_ask(job: Job, request: SaveRequest, path: PathBuf) -> anyhow::Result<()> {
    let path = std::path::absolute(&path)?;
    if request.may_replace && tokio::task::block_in_place(|| path.exists()) {
        job.send(WindowCommand::QueueDialog(Box::new(Replace { write: request.write, path })));
    } else {
        job.send((request.write)(path));
    }
    Ok(())
}

struct Replace {
    write: OnPath,
    path: PathBuf,
}

impl Dialog for Replace {
    fn title(&self, _: &Cx<'_>) -> String {
        "Replace the file?".into()
    }

    fn width(&self) -> f32 {
        440.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, &format!("{} is there already. What it holds will be lost.", self.path.display()));
        if buttons(ui, |ui| widgets::hold(ui, icons::SAVE, "Hold to replace", true)) {
            cx.finish_dialog((self.write)(self.path.clone()));
        }
    }
}
