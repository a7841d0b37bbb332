//! The shell's own state and commands: the arrangement of views, dialogs, notices, colours and text size.

use std::collections::VecDeque;

use eframe::egui::{self, Key, Theme, ViewportCommand};
use tokio::task::AbortHandle;

use super::{
    dialogs::OpenDialog,
    layout::Layout,
    notices::Notices,
    palette::CommandPalette,
    settings::{SCALES, Settings},
};
use crate::station::{
    context::{Command, Menu, MenuItem, Message, Update, View, WindowCommand, menu::ItemId},
    ui::icons,
};

pub(super) const THEME: ItemId = ItemId("theme");
pub(super) const NOTICES: ItemId = ItemId("notices");
pub(super) const PALETTE: ItemId = ItemId("palette");

pub(super) struct Chrome {
    pub(super) settings: Settings,
    pub(super) layout: Layout,
    /// The first one shows, and the others wait for it.
    pub(super) dialogs: VecDeque<OpenDialog>,
    pub(super) notices: Notices,
}

pub(super) enum ChromeCommand {
    /// Gives one view the whole space, or with `None` brings the others back.
    Enlarge(Option<View>),
    ResetArrangement,
    ToggleTheme,
    SetScale(f32),
    ListNotices,
    DismissAll,
    Cancel(AbortHandle),
    Quit,
}

impl Message for ChromeCommand {
    type Owner = Chrome;

    fn apply(self, chrome: &mut Chrome, cx: &mut Update<'_>) {
        let ctx = &cx.jobs.handle().egui;
        match self {
            Self::Enlarge(view) => chrome.layout.enlarge(view),
            Self::ResetArrangement => chrome.layout = Layout::new(chrome.layout.views.clone(), None),
            Self::ToggleTheme => {
                chrome.settings.sunlight = !chrome.settings.sunlight;
                chrome.apply_looks(ctx);
            }
            Self::SetScale(scale) => {
                chrome.settings.scale = ((10.0 * scale).round() / 10.0).clamp(*SCALES.start(), *SCALES.end());
                chrome.apply_looks(ctx);
            }
            Self::ListNotices => chrome.dialogs.push_front(OpenDialog::NoticeList),
            Self::DismissAll => chrome.notices.dismiss(|_| true),
            Self::Cancel(job) => job.abort(),
            Self::Quit => ctx.send_viewport_cmd(ViewportCommand::Close),
        }
    }
}

impl Chrome {
    pub(super) fn new(settings: Settings, views: impl Iterator<Item = View>) -> Self {
        let layout = Layout::new(views.collect(), settings.arrangement.clone());
        Self { settings, layout, dialogs: VecDeque::new(), notices: Notices::default() }
    }

    pub(super) fn apply_looks(&self, ctx: &egui::Context) {
        ctx.set_theme(if self.settings.sunlight { Theme::Light } else { Theme::Dark });
        ctx.set_zoom_factor(self.settings.scale);
    }

    pub(super) fn on_command(&mut self, command: &Command) {
        if let Command::OpenFiles(_) = command {
            self.dialogs.retain(|dialog| !dialog.closes_when_files_open());
            self.settings.welcomed = true;
        }
    }

    pub(super) fn menu_items(&self) -> Vec<MenuItem> {
        let item = |rank, icon, label: &str| MenuItem::new(Menu::View, rank, icon, label);
        let theme = match self.settings.sunlight {
            true => item(20, icons::MOON, "Indoor colours"),
            false => item(20, icons::SUN, "Sunlight colours"),
        };
        let scale = self.settings.scale;
        let mut items = vec![
            MenuItem::new(Menu::Files, 1000, icons::LEAVE, "Quit").ctrl(Key::Q).sends(|| ChromeCommand::Quit),
            item(10, icons::LAYOUT, "Put the views back").sends(|| ChromeCommand::ResetArrangement),
            theme.id(THEME).ctrl(Key::T).sends(|| ChromeCommand::ToggleTheme),
            item(30, icons::PLUS, "Larger text").ctrl(Key::Plus).sends(move || ChromeCommand::SetScale(scale + 0.1)),
            item(40, icons::MINUS, "Smaller text").ctrl(Key::Minus).sends(move || ChromeCommand::SetScale(scale - 0.1)),
            item(50, icons::FIT, "Usual text size").ctrl(Key::Num0).sends(|| ChromeCommand::SetScale(1.0)),
            item(60, icons::BELL, "Notices and alarms").id(NOTICES).sends(|| ChromeCommand::ListNotices),
            item(70, icons::COMMAND, "Find a command")
                .id(PALETTE)
                .ctrl(Key::K)
                .sends(|| WindowCommand::OpenDialog(Box::new(CommandPalette::default()))),
        ];
        for &view in &self.layout.views {
            let show = item(0, view.icon, &format!("Show {}", view.title)).sends(move || WindowCommand::Reveal(view));
            items.push(match Key::from_name(&view.number.to_string()) {
                Some(digit) => show.ctrl(digit),
                None => show,
            });
        }
        items
    }
}
