//! Questions that one line of text answers.

use eframe::egui::Ui;

use super::{Dialog, buttons, explain, finish, typing_in};
use crate::station::{
    command::{Change, Command, Output},
    icons,
    map::check_tile_url,
    model::Cx,
    widgets,
};

#[derive(Clone, Copy)]
pub(in crate::station) enum Question {
    Address,
    TeamName,
    TileUrl,
}

impl Question {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Address => "Add an address",
            Self::TeamName => "Create a team",
            Self::TileUrl => "Tile server",
        }
    }

    /// What an answer leads to, or what is wrong with it.
    fn outcome(self, answer: &str) -> Result<Command, String> {
        match self {
            Self::TileUrl if answer.is_empty() => Ok(Command::SetTileUrl(None)),
            Self::TileUrl => check_tile_url(answer).map(|url| Command::SetTileUrl(Some(url))),
            _ if answer.is_empty() => Err(String::new()),
            Self::TeamName => Ok(Command::Show(Some(Dialog::save(Output::Team(answer.into()))))),
            Self::Address if answer.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) => {
                Ok(Command::Restart(Change::Network(None, Some(answer.into()))))
            }
            Self::Address => Err("An address ends in a colon and a port number".into()),
        }
    }

    pub(super) fn show(self, ui: &mut Ui, cx: &mut Cx<'_>, answer: &mut String) {
        let (words, name, example, verb) = match self {
            Self::Address => (
                "Each station shows its address at the bottom of its window. One member's is enough to reach them all.",
                "Address",
                "192.168.1.20:7450",
                "Connect",
            ),
            Self::TeamName => (
                "This makes a team file, and this station joins. Whoever has the file is a member.",
                "Team's name",
                "Team's name",
                "Choose where to save it",
            ),
            Self::TileUrl => (
                "The map downloads its tiles from here, and keeps them for when there is no internet. \
                 Leave it empty for OpenStreetMap.",
                "Tile URL",
                "https://tiles.example.org/{z}/{x}/{y}.png",
                "Use it",
            ),
        };
        explain(ui, words);
        let entered = typing_in(&widgets::text_field(ui, name, answer, example));
        let outcome = self.outcome(answer.trim());
        let clicked = buttons(ui, |ui| {
            let button = ui.add_enabled_ui(outcome.is_ok(), |ui| widgets::primary(ui, icons::CHECK, verb)).inner;
            outcome.as_ref().err().into_iter().for_each(|why| drop(ui.label(widgets::muted(why).small())));
            button.clicked()
        });
        outcome.ok().filter(|_| clicked || entered).into_iter().for_each(|command| finish(cx, command));
    }
}
