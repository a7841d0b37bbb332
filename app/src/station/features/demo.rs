//! The demo: opening and leaving it, playing its script, and the hint that leads through the three questions.

use std::sync::Arc;

use eframe::egui::{FontId, Frame, Margin, Panel, RichText, Ui};
use muster_agent::{DatasetKind, Holding};
use muster_sim::{
    Demo,
    case_study::{self, Beat},
};

use crate::station::{
    context::{
        Change, Command, Cx, Feature, Job, Menu, MenuItem, Message, Options, Shared, Slot, TeamChange, Update,
        WindowCommand, menu,
    },
    ui::{icons, widgets},
};

const HINT_CLOSED: &str = "hint_closed";

pub(super) struct DemoGuide {
    hint_closed: bool,
    has_seen_survey: bool,
}

impl Feature for DemoGuide {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        if let Some(demo) = cx.shared.demo.clone() {
            cx.jobs.spawn(|job| play(job, demo));
        }
        Self { hint_closed: cx.setting(HINT_CLOSED), has_seen_survey: false }
    }

    /// The old survey starts hidden, so that 3D shows what the drones bring.
    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change == Change::Datasets
            && cx.shared.demo.is_some()
            && !self.has_seen_survey
            && let Some(survey) = cx.shared.datasets.iter().find(|known| known.dataset.name == Demo::SURVEY)
        {
            self.has_seen_survey = true;
            cx.shared.hidden.insert(survey.dataset.id.clone());
        }
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(demo) = &cx.shared.demo else { return };
        match slot {
            Slot::TitleBarRight => {
                let words = "Demo: the world, the drones and the radio are simulated";
                let shown = if ui.available_width() > 370.0 { words } else { "Simulated" };
                widgets::state(ui, icons::INFO, shown, cx.colours.warning).on_hover_text(words);
            }
            Slot::AroundViews if !demo.setup().case_study && !self.hint_closed => {
                let frame = Frame::new().fill(cx.colours.selected).inner_margin(Margin::symmetric(12, 2));
                Panel::top("hint").frame(frame).show(ui, |ui| hint(ui, cx));
            }
            _ => {}
        }
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let in_demo = shared.demo.is_some();
        let (icon, label) = if in_demo { (icons::LEAVE, "Leave the demo") } else { (icons::DRONE, "Open the demo") };
        let restart =
            move || WindowCommand::Restart(if in_demo { TeamChange::LeaveDemo } else { TeamChange::OpenDemo });
        vec![MenuItem::new(Menu::Team, 40, icon, label).id(menu::DEMO).sends_if(shared.can_restart, restart)]
    }
}

struct CloseHint;

impl Message for CloseHint {
    type Owner = DemoGuide;

    fn apply(self, guide: &mut DemoGuide, cx: &mut Update<'_>) {
        guide.hint_closed = true;
        cx.set_setting(HINT_CLOSED, &true);
    }
}

async fn play(job: Job, demo: Arc<Demo>) -> anyhow::Result<()> {
    if !demo.setup().case_study {
        return Ok(demo.hand_out_scans().await?);
    }
    let tell = |beat| match beat {
        Beat::Region(region) => job.send(Command::SetRegion(Some(region))),
        Beat::Task(id) => job.send(Command::FollowTask(id)),
        Beat::Words(words) => job.notify(words),
    };
    case_study::play(&demo, tell).await?;
    let advice = "To close the gap, press Scan instead; or restore the links in Network, then press Retry.";
    job.notify(format!("The case study is over. {advice}"));
    Ok(())
}

fn hint(ui: &mut Ui, cx: &mut Cx<'_>) {
    let shared = cx.shared;
    let has_clouds = shared.datasets.iter().any(|known| {
        known.dataset.kind == DatasetKind::PointCloud
            && known.dataset.held != Holding::None
            && !shared.is_reference(&known.dataset)
    });
    let (question, advice) = match shared.region {
        _ if shared.plan_awaits_approval => {
            ("3 of 3 · What is still missing, and who gets it?", "Read the plan below, then hold “Hold to approve”.")
        }
        _ if !shared.team.tasks.is_empty() => {
            ("That is all three.", "Next, line the scans up, and press “What changed?” in the region's bar.")
        }
        None => ("1 of 3 · What does the team know about this place?", "Pick Box, and drag over the town."),
        Some(_) if !has_clouds => ("2 of 3 · Show it to me.", "Press “Fetch” in the region's bar."),
        Some(_) => ("3 of 3 · What is still missing, and who gets it?", "Press “Cover the rest” in the region's bar."),
    };
    ui.horizontal(|ui| {
        ui.label(RichText::new(icons::HINT).color(cx.colours.accent));
        ui.label(widgets::strong(question));
        widgets::to_the_right(ui, |ui| {
            ui.visuals_mut().widgets.inactive.weak_bg_fill = cx.colours.selected;
            if widgets::icon_button(ui, icons::CANCEL, "Close the hint").clicked() {
                cx.send(CloseHint);
            }
            let room = ui.available_rect_before_wrap();
            widgets::cell(ui, room, advice, &FontId::proportional(13.0), cx.colours.text);
        });
    });
}
