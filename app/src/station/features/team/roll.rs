//! Inviting members, and revoking them.

use std::path::PathBuf;

use eframe::egui::Ui;
use muster_agent::{Member, Role, Status};

use super::Members;
use crate::station::{
    context::{Cx, Dialog, Menu, MenuItem, Message, SaveRequest, Update, WindowCommand, menu},
    ui::{
        dialogs::{buttons, explain, typing_in},
        icons, widgets,
    },
};

enum RollCommand {
    Invite { name: String, role: Role, path: PathBuf },
    Revoke(Member),
}

impl Message for RollCommand {
    type Owner = Members;

    fn apply(self, _: &mut Members, cx: &mut Update<'_>) {
        cx.jobs.spawn(|job| async move {
            match self {
                Self::Invite { name, role, path } => {
                    job.agent.invite(&name, role, &path).await?;
                    job.notify(format!("Give {} to {name}, and to nobody else.", path.display()));
                }
                Self::Revoke(member) => {
                    job.agent.revoke(&member.serial).await?;
                    job.notify(format!("{} is revoked. Each member shuts it out once it has heard.", member.name));
                }
            }
            Ok(())
        });
    }
}

pub(super) fn in_words(role: Role) -> &'static str {
    if role == Role::Operator { "an operator" } else { "a member" }
}

pub(super) fn holds_team_file(status: &Status) -> bool {
    status.members.iter().any(|member| member.holds_team_file && member.agents.contains(&status.id))
}

/// The invitation of an agent, if this station can revoke it.
pub(super) fn revocable<'a>(status: &'a Status, agent: &str) -> Option<&'a Member> {
    let is_its =
        |member: &&Member| !member.holds_team_file && !member.revoked && member.agents.iter().any(|id| id == agent);
    status.members.iter().find(is_its).filter(|_| holds_team_file(status))
}

pub(super) fn menu_item(status: &Status) -> MenuItem {
    let ask = || WindowCommand::OpenDialog(Box::new(Invite { name: String::new(), role: Role::Member }));
    MenuItem::new(Menu::Team, 5, icons::PERSON, "Invite someone…")
        .id(menu::INVITE)
        .sends_if(holds_team_file(status), ask)
}

pub(super) fn ask_to_revoke(member: &Member) -> WindowCommand {
    WindowCommand::OpenDialog(Box::new(Revoke(member.clone())))
}

struct Invite {
    name: String,
    role: Role,
}

impl Dialog for Invite {
    fn title(&self, _: &Cx<'_>) -> String {
        "Invite someone".into()
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, "An invitation is a file for one drone or laptop. If that is lost, its invitation can be revoked.");
        let entered = typing_in(&widgets::text_field(ui, "Name", &mut self.name, "Its name, such as UAV3"));
        ui.horizontal(|ui| {
            for (role, icon, name) in
                [(Role::Member, icons::DRONE, "Member"), (Role::Operator, icons::LAPTOP, "Operator")]
            {
                if widgets::toggle(ui, icon, name, self.role == role).clicked() {
                    self.role = role;
                }
            }
        });
        explain(
            ui,
            match self.role {
                Role::Member => "A member reads, edits, fetches and flies. Every drone should be one.",
                Role::Operator => "An operator also approves, steers and recalls flights, and sets keep-out zones.",
            },
        );
        let (name, role) = (self.name.trim().to_owned(), self.role);
        let is_taken =
            cx.shared.team.status.members.iter().any(|it| !it.revoked && !it.holds_team_file && it.name == name);
        let is_ready = !name.is_empty() && !is_taken;
        let clicked = buttons(ui, |ui| {
            let button =
                ui.add_enabled_ui(is_ready, |ui| widgets::primary(ui, icons::SAVE, "Choose where to save it")).inner;
            if is_taken {
                ui.label(widgets::muted("That name has been invited already").small());
            }
            button.clicked()
        });
        if is_ready && (clicked || entered) {
            let file = name.clone();
            let invite = move |path| RollCommand::Invite { name: name.clone(), role, path };
            let request = SaveRequest::new("Save the invitation", &file, &["team"], invite);
            cx.finish_dialog(SaveRequest { may_replace: false, ..request });
        }
    }
}

struct Revoke(Member);

impl Dialog for Revoke {
    fn title(&self, _: &Cx<'_>) -> String {
        format!("Revoke {}?", self.0.name)
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let (Member { name, role, agents, .. }, team) = (&self.0, &cx.shared.team);
        explain(ui, &format!("{name} is shut out of the team for good. It keeps all that it has already learnt."));
        if *role == Role::Operator {
            explain(ui, "The flights that it approved are aborted, and the keep-out zones that it lifted hold again.");
        }
        let users = Vec::from_iter(team.members().filter(|peer| agents.contains(&peer.id)));
        if users.len() > 1 {
            let names = Vec::from_iter(users.iter().map(|peer| peer.name.as_str()));
            explain(ui, &format!("Its invitation is used by {}.", names.join(", ")));
        }
        for peer in users.iter().filter(|peer| crate::station::ui::words::is_up(peer)) {
            widgets::warning(ui, &format!("{} was last heard in the air, and no recall will reach it.", peer.name));
        }
        if buttons(ui, |ui| widgets::hold(ui, icons::KEEP_OUT, "Hold to revoke for good", true)) {
            cx.finish_dialog(RollCommand::Revoke(self.0.clone()));
        }
    }
}
