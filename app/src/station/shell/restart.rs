//! Starting the station's agent again, or the demo in its place, and going on with that.

use eframe::egui;
use tokio::sync::oneshot;

use super::{Station, settings::Settings};
use crate::station::context::TeamChange;

impl Station {
    pub(super) fn begin_restart(&mut self, change: TeamChange) {
        // No second change may start before this one is done.
        if !self.shared.can_restart {
            return;
        }
        self.shared.can_restart = false;
        // They call the agent that is about to stop.
        self.jobs.cancel_all();
        let job = self.jobs.handle().clone();
        job.notify(
            if matches!(change, TeamChange::OpenDemo) { "Opening the demo…" } else { "Leaving the demo…" }.into(),
        );

        let mut launch = self.launch.clone();
        let old = self.team().clone();
        let (done, restarted) = oneshot::channel();
        self.restarted = Some(restarted);
        // This is no job, since cancelling it would leave the station without an agent.
        let runtime = &self.jobs.runtime;
        let restarting = runtime.spawn(async move { launch.restart(old, change).await.map(|team| (launch, team)) });
        runtime.spawn(async move {
            match restarting.await.unwrap_or_else(|error| Err(error.into())) {
                Ok(started) => {
                    done.send(started).ok();
                    job.egui.request_repaint();
                }
                Err(error) => {
                    job.alarm(format!("The agent has stopped, so close the station and open it again: {error:#}"));
                }
            }
        });
    }

    /// Once the new agent runs, everything starts afresh but the settings and the notices.
    pub(super) fn finish_restart(&mut self, ctx: &egui::Context) {
        let Some(Ok((mut launch, team))) = self.restarted.as_mut().map(oneshot::Receiver::try_recv) else { return };
        let mut notices = std::mem::take(&mut self.chrome.notices.all);
        notices.retain(|notice| !notice.text.ends_with('…'));
        launch.settings = Settings { preferences: self.shared.preferences.clone(), ..self.chrome.settings.clone() };
        *self = Self::new(ctx, launch, team);
        notices.append(&mut self.chrome.notices.all);
        self.chrome.notices.all = notices;
        // The job that writes the settings was cancelled with the others, and may have missed the last change.
        self.saved.send_replace(self.chrome.settings.clone());
    }
}
