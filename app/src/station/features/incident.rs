//! The team's incident: its name in the title bar, and starting, changing and ending it.

use eframe::egui::{Label, RichText, Ui};
use jiff::Timestamp;
use muster_agent::{Incident, read_time};
use muster_spatial::capture;

use crate::{
    format,
    station::{
        context::{Cx, Dialog, Feature, Menu, MenuItem, Message, Options, Shared, Slot, Update, WindowCommand},
        ui::{
            dialogs::{buttons, explain, typing_in},
            icons, widgets,
        },
    },
};

const START: &str = "Start an incident";
const DEFAULT_NAME: &str = "Incident";
const TITLE_CHARS: usize = 24;

pub(super) struct Incidents;

impl Feature for Incidents {
    fn start(_: &mut Update<'_>, _: &Options) -> Self {
        Self
    }

    fn show_in(&self, slot: Slot<'_>, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Slot::TitleBar = slot else { return };
        let incident = &cx.shared.datasets.incident;
        let (words, advice) = match incident {
            Some(Incident { name, since }) => (
                format::incident(&Incident { name: widgets::shortened(name, TITLE_CHARS), since: *since }),
                "Only data captured since then counts as searched",
            ),
            None => (START.into(), "Until then, data of any age counts as searched"),
        };
        if widgets::toggle(ui, icons::FLAG, &words, incident.is_some()).on_hover_text(advice).clicked() {
            cx.send(open(incident.clone()));
        }
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let incident = shared.datasets.incident.clone();
        let label = if incident.is_some() { "Change or end the incident…".into() } else { format!("{START}…") };
        vec![MenuItem::new(Menu::Team, 5, icons::FLAG, &label).sends(move || open(incident.clone()))]
    }
}

fn open(current: Option<Incident>) -> WindowCommand {
    let name = current.as_ref().map(|incident| incident.name.clone()).unwrap_or_default();
    let since = current.as_ref().map(|incident| format::date_and_time(incident.since)).unwrap_or_default();
    WindowCommand::OpenDialog(Box::new(IncidentForm { current, name, since }))
}

enum IncidentCommand {
    Start(String, Timestamp),
    End,
}

impl Message for IncidentCommand {
    type Owner = Incidents;

    fn apply(self, _: &mut Incidents, cx: &mut Update<'_>) {
        cx.jobs.spawn(|job| async move {
            match self {
                Self::Start(name, since) => drop(job.agent.start_incident(&name, since).await?),
                Self::End => job.agent.end_incident().await?,
            }
            Ok(())
        });
    }
}

struct IncidentForm {
    current: Option<Incident>,
    name: String,
    since: String,
}

impl IncidentForm {
    fn since(&self) -> Result<Timestamp, String> {
        match (self.since.trim(), &self.current) {
            ("", _) => Ok(capture::now()),
            // The field does not show the seconds.
            (typed, Some(current)) if typed == format::date_and_time(current.since) => Ok(current.since),
            (typed, _) => match read_time(typed)? {
                time if time > capture::now() => Err("That time has not come yet.".into()),
                time => Ok(time),
            },
        }
    }
}

impl Dialog for IncidentForm {
    fn title(&self, _: &Cx<'_>) -> String {
        if self.current.is_some() { "The incident" } else { START }.into()
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let effect = "Data from before it, or of unknown age, is shown as reference and no longer counts as searched.";
        explain(ui, &format!("The whole team shares it. {effect}"));
        let mut entered = false;
        widgets::field(ui, "Name", |ui| {
            entered |= typing_in(&widgets::text_field(ui, "Incident's name", &mut self.name, "Such as Rockfall"));
        });
        widgets::field(ui, "Began", |ui| {
            let hint = "Now. Or 06:10, 2026-06-15 06:10, or 3h ago";
            entered |= widgets::entered(&widgets::text_field(ui, "Incident's start", &mut self.since, hint));
        });
        let since = self.since();
        match &since {
            Ok(time) => explain(ui, &format!("Data counts from {}.", format::date_and_time(*time))),
            Err(fault) => drop(ui.add(Label::new(RichText::new(fault).color(cx.colours.bad)).wrap())),
        }
        let (confirmed, ended) = buttons(ui, |ui| {
            let label = if self.current.is_some() { "Save" } else { "Start" };
            let confirm = ui.add_enabled_ui(since.is_ok(), |ui| widgets::primary(ui, icons::FLAG, label)).inner;
            (confirm.clicked(), self.current.is_some() && widgets::hold(ui, icons::STOP, "Hold to end it", false))
        });
        if ended {
            cx.finish_dialog(IncidentCommand::End);
        } else if let Ok(since) = since
            && (confirmed || entered)
        {
            let name = Some(self.name.trim()).filter(|name| !name.is_empty()).unwrap_or(DEFAULT_NAME);
            cx.finish_dialog(IncidentCommand::Start(name.to_owned(), since));
        }
    }
}
