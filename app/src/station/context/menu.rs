//! The items that feed the menu, the shortcuts and the palette, and the buttons that stand for them elsewhere.

use eframe::egui::{Button, Key, KeyboardShortcut, Modifiers, Response, Role, Ui, vec2};

use super::{Cx, Envelope};
use crate::station::ui::{icons, widgets};

/// Names an item, so that a button anywhere can stand for it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ItemId(pub(crate) &'static str);

// The items that have buttons outside the feature that offers them.
pub(crate) const OPEN_FILES: ItemId = ItemId("open files");
pub(crate) const EXPORT_CLOUDS: ItemId = ItemId("export clouds");
pub(crate) const CLEAR_REGION: ItemId = ItemId("clear region");
pub(crate) const COLLAPSED_BUILDINGS: ItemId = ItemId("collapsed buildings");
pub(crate) const JOIN_TEAM: ItemId = ItemId("join team");
pub(crate) const CREATE_TEAM: ItemId = ItemId("create team");
pub(crate) const INVITE: ItemId = ItemId("invite");
pub(crate) const ADD_ADDRESS: ItemId = ItemId("add address");
pub(crate) const CONNECT_AIRCRAFT: ItemId = ItemId("connect aircraft");
pub(crate) const DEMO: ItemId = ItemId("demo");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Menu {
    Files,
    Edit,
    Map,
    View,
    Team,
}

pub(crate) struct MenuItem {
    pub(crate) menu: Menu,
    /// Orders the items of one menu. Ranks go up in tens, which leaves room between them.
    pub(crate) rank: u16,
    pub(crate) icon: &'static str,
    pub(crate) label: String,
    pub(crate) id: Option<ItemId>,
    pub(crate) keys: Option<KeyboardShortcut>,
    /// `None` while it cannot be done.
    message: Option<Box<dyn Fn() -> Envelope>>,
}

impl MenuItem {
    pub(crate) fn new(menu: Menu, rank: u16, icon: &'static str, label: impl Into<String>) -> Self {
        Self { menu, rank, icon, label: label.into(), id: None, keys: None, message: None }
    }

    pub(crate) fn undo() -> Self {
        Self::new(Menu::Edit, 10, icons::UNDO, "Undo").ctrl(Key::Z)
    }

    pub(crate) fn redo() -> Self {
        let keys = KeyboardShortcut::new(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z);
        Self { keys: Some(keys), ..Self::new(Menu::Edit, 20, icons::REDO, "Redo") }
    }

    pub(crate) fn id(self, id: ItemId) -> Self {
        Self { id: Some(id), ..self }
    }

    pub(crate) fn key(self, key: Key) -> Self {
        Self { keys: Some(KeyboardShortcut::new(Modifiers::NONE, key)), ..self }
    }

    pub(crate) fn ctrl(self, key: Key) -> Self {
        Self { keys: Some(KeyboardShortcut::new(Modifiers::COMMAND, key)), ..self }
    }

    pub(crate) fn sends<M: Into<Envelope>>(self, message: impl Fn() -> M + 'static) -> Self {
        self.sends_if(true, message)
    }

    /// Unless it is `possible`, the item is greyed out.
    pub(crate) fn sends_if<M: Into<Envelope>>(mut self, possible: bool, message: impl Fn() -> M + 'static) -> Self {
        if possible {
            self.message = Some(Box::new(move || message().into()));
        }
        self
    }

    pub(crate) fn is_enabled(&self) -> bool {
        self.message.is_some()
    }

    pub(crate) fn run(&self, cx: &mut Cx<'_>) {
        if let Some(message) = &self.message {
            cx.send(message());
        }
    }

    /// Shows it as a row of a menu or of the palette.
    pub(crate) fn row(&self, ui: &mut Ui, highlighted: bool) -> Response {
        let keys = self.keys.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
        let button = Button::selectable(highlighted, format!("{}  {}", self.icon, self.label)).shortcut_text(keys);
        let button = button.min_size(vec2(ui.available_width(), 0.0));
        widgets::named(ui.add_enabled(self.is_enabled(), button), Role::Button, &self.label)
    }
}

pub(crate) fn find<'a>(cx: &Cx<'a>, id: ItemId) -> Option<&'a MenuItem> {
    cx.menu.iter().find(|item| item.id == Some(id))
}

pub(crate) fn icon_button(ui: &mut Ui, cx: &mut Cx<'_>, id: ItemId) {
    let Some(item) = find(cx, id) else { return };
    let keys = item.keys.map(|keys| format!(" ({})", ui.ctx().format_shortcut(&keys))).unwrap_or_default();
    let button = widgets::named(ui.add_enabled(item.is_enabled(), Button::new(item.icon)), Role::Button, &item.label);
    if button.on_hover_text(format!("{}{keys}", item.label)).clicked() {
        item.run(cx);
    }
}

pub(crate) fn button(ui: &mut Ui, cx: &mut Cx<'_>, id: ItemId) {
    let Some(item) = find(cx, id) else { return };
    if ui.add_enabled_ui(item.is_enabled(), |ui| widgets::button(ui, item.icon, &item.label)).inner.clicked() {
        item.run(cx);
    }
}
