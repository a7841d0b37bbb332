//! The window around the features: it starts them, gives them room to draw, and delivers their messages.

mod arrangement;
mod bars;
mod card;
mod chrome;
mod deliver;
mod dialogs;
mod launch;
mod layout;
mod menus;
mod notices;
mod palette;
mod panels;
mod restart;
mod settings;
mod welcome;
mod window;

use anyhow::Context;
use chrome::Chrome;
use dialogs::OpenDialog;
use eframe::egui::{self, Ui};
pub use launch::Launch;
use settings::Settings;
use tokio::sync::{oneshot, watch};
use welcome::Welcome;
pub(crate) use window::open;

use crate::station::{
    context::{Command, Feature, Features, Jobs, Shared, Team, Update, WindowCommand},
    ui::theme,
};

pub struct Station {
    launch: Launch,
    shared: Shared,
    jobs: Jobs,
    features: Vec<Box<dyn Feature>>,
    chrome: Chrome,
    /// The settings as they were last handed to the job that writes them.
    saved: watch::Sender<Settings>,
    /// Brings what the station goes on with, while its agent is being started again.
    restarted: Option<oneshot::Receiver<(Launch, Team)>>,
}

impl Station {
    pub fn new(ctx: &egui::Context, mut launch: Launch, team: Team) -> Self {
        theme::install(ctx);
        let options = launch.take_options();
        let mut shared = Shared::new(&team, launch.settings.preferences.clone(), launch.config.as_ref());
        let mut jobs = Jobs::start(ctx, launch.runtime.clone(), team);

        let mut queue = Vec::from_iter(launch.alarms.drain(..).map(|alarm| WindowCommand::Alarm(alarm).into()));
        let mut cx = Update { shared: &mut shared, jobs: &mut jobs, features: Features::default(), queue: &mut queue };
        let features = Vec::from_iter(super::features::ALL.iter().map(|start| start(&mut cx, &options)));
        if !launch.files.is_empty() {
            cx.send(Command::OpenFiles(std::mem::take(&mut launch.files)));
        }

        let mut chrome = Chrome::new(launch.settings.clone(), features.iter().filter_map(|feature| feature.view()));
        let has_company = launch.config.as_ref().is_some_and(|it| it.team.is_some() || !it.connect.is_empty());
        chrome.settings.welcomed |= has_company || !options.base_maps.is_empty();
        if !chrome.settings.welcomed && shared.can_join() {
            chrome.dialogs.push_back(OpenDialog::Other(Box::new(Welcome)));
        }
        chrome.settings.apply_looks(ctx);

        let (saved, mut to_save) = watch::channel(launch.settings.clone());
        jobs.spawn(|_| async move {
            loop {
                to_save.changed().await?;
                let latest = to_save.borrow_and_update().clone();
                let written = tokio::task::block_in_place(|| latest.write(&options.home));
                written.context("The station's settings are not saved")?;
            }
        });

        let mut station = Self { launch, shared, jobs, features, chrome, saved, restarted: None };
        station.deliver_all(queue);
        station
    }

    /// The agents behind the station now. Joining a team or opening the demo puts others in their place.
    pub fn team(&self) -> &Team {
        &self.jobs.team
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        let ctx = ui.ctx().clone();
        while let Some(message) = self.jobs.next_message() {
            self.deliver(message);
        }
        self.finish_restart(&ctx);
        self.chrome.notices.jobs.retain(|job| !job.handle.is_finished());

        let mut queue = Vec::new();
        let list_width = self.draw(ui, &mut queue);
        if !queue.is_empty() {
            self.deliver_all(queue);

            ctx.request_repaint();
        }
        if !ctx.input(|input| input.pointer.any_down()) {
            self.save_changed_settings(&ctx, list_width);
        }
    }

    fn save_changed_settings(&mut self, ctx: &egui::Context, list_width: f32) {
        let settings = &mut self.chrome.settings;
        settings.arrangement = self.chrome.layout.arrangement();
        settings.window = (ctx.content_rect().size() * ctx.zoom_factor()).round().into();
        settings.sides[0] = list_width.round();
        settings.preferences.clone_from(&self.shared.preferences);
        if *settings != *self.saved.borrow() {
            self.saved.send_replace(settings.clone());
        }
    }
}
