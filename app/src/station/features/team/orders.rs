//! Stopping aircraft: recalling all of them or one, and pausing one.

use eframe::egui::{Button, RichText, Role, Ui};
use muster_agent::{Activity, Peer};

use super::Members;
use crate::station::{
    context::{Cx, Job, Menu, MenuItem, Message, Update},
    ui::{icons, theme, widgets},
};

const RECALL_ALL: &str = "Recall all";

/// Agents are named by their ids.
enum Order {
    RecallAll,
    Recall(String),
    Pause(String),
    Resume(String),
}

impl Message for Order {
    type Owner = Members;

    fn apply(self, _: &mut Members, cx: &mut Update<'_>) {
        cx.jobs.spawn(|job| async move {
            match self {
                Self::RecallAll => recall(&job, None).await,
                Self::Recall(agent) => recall(&job, Some(&[agent])).await,
                Self::Pause(agent) => Ok(job.agent.pause_aircraft(&agent).await?),
                Self::Resume(agent) => Ok(job.agent.resume_aircraft(&agent).await?),
            }
        });
    }
}

async fn recall(job: &Job, agents: Option<&[String]>) -> anyhow::Result<()> {
    let recalled = job.agent.recall(agents).await?;
    if !recalled.unanswered.is_empty() {
        job.alarm(format!("No answer to the recall from {}. It is being repeated.", recalled.unanswered.join(", ")));
    }
    if !recalled.acknowledged.is_empty() {
        job.notify(format!("Recall acknowledged by {}.", recalled.acknowledged.join(", ")));
    } else if recalled.unanswered.is_empty() {
        job.notify("No drone is known, so nobody was recalled.".into());
    }
    Ok(())
}

pub(super) fn menu_item() -> MenuItem {
    MenuItem::new(Menu::Team, 1, icons::HOUSE, RECALL_ALL).sends(|| Order::RecallAll)
}

/// For the title bar. Stopping is one press.
pub(super) fn recall_all(ui: &mut Ui, cx: &mut Cx<'_>) {
    let text = RichText::new(format!("{}  {RECALL_ALL}", icons::HOUSE)).font(theme::strong(13.0)).color(cx.colours.bad);
    let button = widgets::named(ui.add(Button::new(text).stroke((1.0, cx.colours.bad))), Role::Button, RECALL_ALL);
    if button.on_hover_text("Stop every flight, and have all drones come home and land").clicked() {
        cx.send(Order::RecallAll);
    }
}

/// For a drone's card.
pub(super) fn buttons(ui: &mut Ui, cx: &mut Cx<'_>, peer: &Peer) {
    let Some(condition) = &peer.condition else { return };
    ui.horizontal_wrapped(|ui| {
        if condition.paused {
            if widgets::hold(ui, icons::PLAY, "Hold to go on", false) {
                cx.send(Order::Resume(peer.id.clone()));
            }
        } else {
            let advice = if condition.activity == Activity::Landed { "Keep it on the ground" } else { "Have it hover" };
            if widgets::button(ui, icons::PAUSE, "Pause").on_hover_text(advice).clicked() {
                cx.send(Order::Pause(peer.id.clone()));
            }
        }
        if widgets::button(ui, icons::HOUSE, "Come home")
            .on_hover_text("End its flights, and have it land at home")
            .clicked()
        {
            cx.send(Order::Recall(peer.id.clone()));
        }
    });
}
