//! Creating a team, joining one with an invitation, and adding a member's address.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Context;
use eframe::egui::Ui;
use muster_agent::{Source, TeamFile};

use super::{Members, roll};
use crate::station::{
    context::{
        Command, Cx, Dialog, Menu, MenuItem, Message, Opened, Question, SaveRequest, Update, WindowCommand, menu,
    },
    ui::{
        dialogs::{buttons, explain},
        icons, widgets,
    },
};

enum JoinCommand {
    ReadFile(PathBuf),
    Offer(TeamFile),
    Create { name: String, path: PathBuf },
    Connect { team: Option<TeamFile>, address: Option<String> },
}

impl Message for JoinCommand {
    type Owner = Members;

    fn apply(self, _: &mut Members, cx: &mut Update<'_>) {
        match self {
            Self::ReadFile(path) => {
                cx.jobs.spawn(|job| async move {
                    job.send(Self::Offer(tokio::task::block_in_place(|| TeamFile::read(&path))?));
                    Ok(())
                });
            }
            Self::Offer(_) if !cx.shared.can_join() => cx.notify("Leave the demo to join a team."),
            Self::Offer(team) => cx.send(WindowCommand::QueueDialog(Box::new(Join { team, address: String::new() }))),
            Self::Create { name, path } => {
                cx.jobs.spawn(|job| async move {
                    let team = TeamFile::new(&name, Default::default())?;
                    tokio::task::block_in_place(|| team.save(&path))?;
                    job.agent.join(Some(team), None).await?;
                    job.notify(format!("Keep {} to yourself, and invite each of the others.", path.display()));
                    Ok(())
                });
            }
            Self::Connect { team, address } => {
                cx.jobs.spawn(|job| async move {
                    let done = match (&team, &address) {
                        (Some(team), _) => format!("Joined “{}”.", team.name()),
                        (None, address) => {
                            format!("Calling {} until it answers.", address.as_deref().unwrap_or_default())
                        }
                    };
                    job.agent.join(team, address).await.context("Nothing has changed")?;
                    job.notify(done);
                    job.agent.void_zones().iter().for_each(|zone| job.alarm(crate::format::capitalised(zone)));
                    Ok(())
                });
            }
        }
    }
}

pub(super) fn read_team_file(path: &Path, _: &Source) -> Option<anyhow::Result<Opened>> {
    let team = TeamFile::read(path).ok()?;
    Some(Ok(Opened::Send(JoinCommand::Offer(team).into())))
}

pub(super) fn menu_items(can_join: bool) -> Vec<MenuItem> {
    vec![
        MenuItem::new(Menu::Team, 10, icons::USERS, "Join a team…")
            .id(menu::JOIN_TEAM)
            .sends_if(can_join, ask_for_file),
        MenuItem::new(Menu::Team, 20, icons::PLUS, "Create a team…")
            .id(menu::CREATE_TEAM)
            .sends_if(can_join, ask_for_name),
        MenuItem::new(Menu::Team, 30, icons::LINK, "Add an address…")
            .id(menu::ADD_ADDRESS)
            .sends_if(can_join, ask_for_address),
    ]
}

fn ask_for_file() -> Command {
    let read = Arc::new(|path| JoinCommand::ReadFile(path).into());
    Command::AskForFile { title: "Choose the invitation", icon: icons::USERS, read }
}

fn ask_for_name() -> WindowCommand {
    WindowCommand::OpenDialog(Box::new(Question {
        title: "Create a team",
        explanation: "This makes a team file, and this station joins. Whoever has the file can invite and revoke, \
                      so it stays on this laptop.",
        field_name: "Team's name",
        example: "Team's name",
        button: "Choose where to save it",
        answer: String::new(),
        outcome: |answer| {
            if answer.is_empty() {
                return Err(String::new());
            }
            let name = answer.to_owned();
            let create = move |path| JoinCommand::Create { name: name.clone(), path };
            Ok(SaveRequest { may_replace: false, ..SaveRequest::new("Save the team file", answer, &["team"], create) }
                .into())
        },
    }))
}

fn ask_for_address() -> WindowCommand {
    WindowCommand::OpenDialog(Box::new(Question {
        title: "Add an address",
        explanation: "Each station shows its address at the bottom of its window. \
                      One member's is enough to reach them all.",
        field_name: "Address",
        example: "192.168.1.20:7450",
        button: "Connect",
        answer: String::new(),
        outcome: |answer| {
            if answer.is_empty() {
                Err(String::new())
            } else if answer.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) {
                Ok(JoinCommand::Connect { team: None, address: Some(answer.into()) }.into())
            } else {
                Err("An address ends in a colon and a port number".into())
            }
        },
    }))
}

struct Join {
    team: TeamFile,
    /// It may stay empty.
    address: String,
}

impl Dialog for Join {
    fn title(&self, _: &Cx<'_>) -> String {
        format!("Join “{}”", self.team.name())
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        match self.team.certificate() {
            Some(it) => explain(ui, &format!("This invitation is for {}, as {}.", it.name, roll::in_words(it.role))),
            None => widgets::warning(ui, "This is the team file itself. A laptop that has it can never be revoked."),
        }
        explain(
            ui,
            &format!("The team's id is {}. All that this station knows will reach its members.", self.team.id()),
        );
        explain(ui, "Members find each other by themselves. Where the network blocks that, give the address of one.");
        let field = widgets::text_field(ui, "Address", &mut self.address, "192.168.1.20:7450, or nothing");
        if buttons(ui, |ui| widgets::primary(ui, icons::USERS, "Join").clicked()) || widgets::entered(&field) {
            let address = Some(self.address.trim().to_owned()).filter(|address| !address.is_empty());
            cx.finish_dialog(JoinCommand::Connect { team: Some(self.team.clone()), address });
        }
    }
}
