//! The shell's own state and commands: the arrangement of views, dialogs, notices, colours and text size.

use std::collections::VecDeque;

use eframe::egui::{self, Key, ViewportCommand};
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
pub(super) const DRAWER: ItemId = ItemId("drawer");
pub(super) const PALETTE: ItemId = ItemId("palette");

pub(super) struct Chrome {
    pub(super) settings: Settings,
    pub(super) layout: Layout,
    /// The first one shows, and the others wait for it.
    pub(super) dialogs: VecDeque<OpenDialog>,
    pub(super) notices: Notices,
    /// Where the card was in the last frame.
    pub(super) card: Option<egui::Rect>,
}

pub(super) enum ChromeCommand {
    /// Gives one view the whole space, or with `None` brings the others back.
    Enlarge(Option<View>),
    /// Shows one view of the place, or with `None` all of them.
    ChoosePlace(Option<View>),
    SetDrawerOpen(bool),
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
            Self::ChoosePlace(view) => chrome.layout.choose_place(view),
            Self::SetDrawerOpen(open) => chrome.layout.set_drawer_open(open),
            Self::ResetArrangement => chrome.layout.reset(),
            Self::ToggleTheme => {
                chrome.settings.sunlight = !chrome.settings.sunlight;
                chrome.settings.apply_looks(ctx);
            }
            Self::SetScale(scale) => {
                chrome.settings.scale = ((10.0 * scale).round() / 10.0).clamp(*SCALES.start(), *SCALES.end());
                chrome.settings.apply_looks(ctx);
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
        Self { settings, layout, dialogs: VecDeque::new(), notices: Notices::default(), card: None }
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
        let is_open = self.layout.is_drawer_open;
        let drawer =
            if is_open { item(5, icons::OPENED, "Close the drawer") } else { item(5, icons::UP, "Open the drawer") };
        let mut items = vec![
            drawer.id(DRAWER).ctrl(Key::J).sends(move || ChromeCommand::SetDrawerOpen(!is_open)),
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
