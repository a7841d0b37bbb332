//! The one list of commands that feeds the menu, the shortcuts and the palette.

use eframe::egui::{self, Button, Key, KeyboardShortcut, Modifiers, Popup, Role, Ui};
use muster_agent::MarkerKind;

use super::{
    command::{Change, Command, Output},
    dialogs::{Dialog, Question},
    icons,
    layout::Pane,
    map::Tool,
    marks,
    model::{Cx, Model},
    query::QueryCommand,
    tasks::{Edit, TaskCommand},
    widgets,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Open,
    ExportClouds,
    ExportRegion,
    ExportResults,
    SavePicture,
    SaveTask,
    ExportFlights,
    SaveBundle,
    Quit,
    Undo,
    Redo,
    DuplicateNode,
    RemoveNode,
    Tool(Tool),
    ClearRegion,
    Cover,
    RunQuery,
    TileUrl,
    Reveal(Pane),
    ResetArrangement,
    Theme,
    Larger,
    Smaller,
    UsualSize,
    Notices,
    Palette,
    JoinTeam,
    CreateTeam,
    AddAddress,
    Demo,
}

pub(super) const MENUS: [(&str, &[Action]); 5] = {
    use Action::*;
    [
        (
            "Files",
            &[Open, ExportClouds, ExportRegion, ExportResults, SavePicture, SaveTask, ExportFlights, SaveBundle, Quit],
        ),
        ("Edit", &[Undo, Redo, DuplicateNode, RemoveNode]),
        (
            "On the map",
            &[
                Tool(self::Tool::Box),
                Tool(self::Tool::Polygon),
                Tool(self::Tool::Circle),
                Tool(self::Tool::Measure),
                Tool(self::Tool::Marker(MarkerKind::Victim)),
                Tool(self::Tool::Marker(MarkerKind::Hazard)),
                Tool(self::Tool::Marker(MarkerKind::Note)),
                ClearRegion,
                Cover,
                RunQuery,
                TileUrl,
            ],
        ),
        (
            "View",
            &[
                Reveal(Pane::Map),
                Reveal(Pane::Scene),
                Reveal(Pane::Query),
                Reveal(Pane::Tasks),
                Reveal(Pane::Transfers),
                Reveal(Pane::Revisions),
                Reveal(Pane::Provenance),
                Reveal(Pane::Network),
                ResetArrangement,
                Theme,
                Larger,
                Smaller,
                UsualSize,
                Notices,
                Palette,
            ],
        ),
        ("Team", &[JoinTeam, CreateTeam, AddAddress, Demo]),
    ]
};

pub(super) fn all() -> impl Iterator<Item = Action> {
    MENUS.into_iter().flat_map(|(_, actions)| actions.iter().copied())
}

impl Action {
    pub(super) fn icon_and_label(self, model: &Model) -> (&'static str, String) {
        let (icon, label) = match self {
            Self::Open => (icons::FOLDER, "Open files…"),
            Self::ExportClouds => (icons::EXPORT, "Export the clouds…"),
            Self::ExportRegion => (icons::EXPORT, "Export the region…"),
            Self::ExportResults => (icons::EXPORT, "Export the results…"),
            Self::SavePicture => (icons::CAMERA, "Save a picture of the 3D view…"),
            Self::SaveTask => (icons::SAVE, "Save the task…"),
            Self::ExportFlights => (icons::EXPORT, "Export the task for QGroundControl…"),
            Self::SaveBundle => (icons::SAVE, "Save a bundle…"),
            Self::Quit => (icons::LEAVE, "Quit"),
            Self::Undo => (icons::UNDO, "Undo"),
            Self::Redo => (icons::REDO, "Redo"),
            Self::DuplicateNode => (icons::COPY, "Duplicate the node"),
            Self::RemoveNode => (icons::TRASH, "Remove the node"),
            Self::Tool(Tool::Pan) => (icons::HAND, "Pan"),
            Self::Tool(Tool::Box) => (icons::BOX, "Draw a box"),
            Self::Tool(Tool::Polygon) => (icons::POLYGON, "Draw a polygon"),
            Self::Tool(Tool::Circle) => (icons::CIRCLE, "Draw a circle"),
            Self::Tool(Tool::Measure) => (icons::RULER, "Measure on the map"),
            Self::Tool(Tool::Marker(kind)) => {
                return (marks::icon(kind), format!("Place a {} marker", kind.as_str().to_lowercase()));
            }
            Self::ClearRegion => (icons::CANCEL, "Clear the region"),
            Self::Cover => (icons::TARGET, "Cover this region"),
            Self::RunQuery => (icons::PLAY, "Run the query"),
            Self::TileUrl => (icons::GLOBE, "Set the tile server…"),
            Self::Reveal(pane) => return (pane.icon_and_title().0, format!("Show {}", pane.icon_and_title().1)),
            Self::ResetArrangement => (icons::LAYOUT, "Put the views back"),
            Self::Theme if model.settings.sunlight => (icons::MOON, "Indoor colours"),
            Self::Theme => (icons::SUN, "Sunlight colours"),
            Self::Larger => (icons::PLUS, "Larger text"),
            Self::Smaller => (icons::MINUS, "Smaller text"),
            Self::UsualSize => (icons::FIT, "Usual text size"),
            Self::Notices => (icons::BELL, "Notices and alarms"),
            Self::Palette => (icons::COMMAND, "Find a command"),
            Self::JoinTeam => (icons::USERS, "Join a team…"),
            Self::CreateTeam => (icons::PLUS, "Create a team…"),
            Self::AddAddress => (icons::LINK, "Add an address…"),
            Self::Demo if model.demo.is_some() => (icons::LEAVE, "Leave the demo"),
            Self::Demo => (icons::DRONE, "Open the demo"),
        };
        (icon, label.to_owned())
    }

    pub(super) fn keys(self) -> Option<KeyboardShortcut> {
        const DIGITS: [Key; 8] =
            [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6, Key::Num7, Key::Num8];
        let (alone, control) = (Modifiers::NONE, Modifiers::COMMAND);
        let (held, key) = match self {
            Self::Open => (control, Key::O),
            Self::ExportClouds => (control, Key::E),
            Self::Quit => (control, Key::Q),
            Self::Undo => (control, Key::Z),
            Self::Redo => (control | Modifiers::SHIFT, Key::Z),
            Self::DuplicateNode => (control, Key::D),
            Self::RemoveNode => (alone, Key::Delete),
            Self::Tool(Tool::Box) => (alone, Key::B),
            Self::Tool(Tool::Polygon) => (alone, Key::P),
            Self::Tool(Tool::Circle) => (alone, Key::C),
            Self::Tool(Tool::Measure) => (alone, Key::M),
            Self::Tool(Tool::Marker(MarkerKind::Victim)) => (alone, Key::V),
            Self::Tool(Tool::Marker(MarkerKind::Hazard)) => (alone, Key::H),
            Self::Tool(Tool::Marker(MarkerKind::Note)) => (alone, Key::N),
            Self::RunQuery => (control, Key::Enter),
            Self::Reveal(pane) => (control, DIGITS[Pane::ALL.iter().position(|each| *each == pane)?]),
            Self::Theme => (control, Key::T),
            Self::Larger => (control, Key::Plus),
            Self::Smaller => (control, Key::Minus),
            Self::UsualSize => (control, Key::Num0),
            Self::Palette => (control, Key::K),
            _ => return None,
        };
        Some(KeyboardShortcut::new(held, key))
    }

    /// `None` when it cannot be done now.
    pub(super) fn command(self, model: &Model) -> Option<Command> {
        let (show, has_region) = (|dialog| Some(Command::Show(Some(dialog))), model.region.is_some());
        let save = |output, possible: bool| show(Dialog::save(output)).filter(|_| possible);
        let edit = |edit| Command::Task(TaskCommand::Edit(edit));
        let scale = |scale| Some(Command::SetScale(scale));
        let has_clouds = model.stock.as_ref().is_some_and(|stock| !stock.clouds.is_empty());
        match self {
            Self::Open => show(Dialog::open()),
            Self::ExportClouds => save(Output::Clouds, has_clouds),
            Self::ExportRegion => save(Output::Region, has_region),
            Self::ExportResults => save(Output::Results, model.results().is_some()),
            Self::SavePicture => save(Output::Picture, has_clouds),
            Self::SaveTask => save(Output::Task, !model.tasks.draft.tree.children.is_empty()),
            Self::ExportFlights => save(Output::FlightPlan, !model.tasks.draft.tree.children.is_empty()),
            Self::SaveBundle => save(Output::Bundle, true),
            Self::Quit => Some(Command::Quit),
            Self::Undo if model.editing_task => (!model.tasks.draft.undo.is_empty()).then(|| edit(Edit::Undo)),
            Self::Redo if model.editing_task => (!model.tasks.draft.redo.is_empty()).then(|| edit(Edit::Redo)),
            Self::Undo => (!model.earlier_regions.is_empty()).then_some(Command::UndoRegion),
            Self::Redo => (!model.later_regions.is_empty()).then_some(Command::RedoRegion),
            Self::DuplicateNode => model.movable_node().map(Edit::Duplicate).map(edit),
            Self::RemoveNode => model.movable_node().map(Edit::Remove).map(edit),
            Self::Tool(Tool::Marker(_)) if model.past.is_some() => None,
            Self::Tool(tool) => Some(Command::SetTool(tool)),
            Self::ClearRegion => has_region.then_some(Command::SetRegion(None)),
            Self::Cover => has_region.then(|| TaskCommand::Cover.into()),
            Self::RunQuery => Some(QueryCommand::Run.into()),
            Self::TileUrl => show(Dialog::ask(Question::TileUrl, model.settings.tile_url.clone())),
            Self::Reveal(pane) => Some(Command::Reveal(pane)),
            Self::ResetArrangement => Some(Command::ResetArrangement),
            Self::Theme => Some(Command::ToggleTheme),
            Self::Larger => scale(model.settings.scale + 0.1),
            Self::Smaller => scale(model.settings.scale - 0.1),
            Self::UsualSize => scale(1.0),
            Self::Notices => show(Dialog::Notices),
            Self::Palette => show(Dialog::palette()),
            Self::JoinTeam => show(Dialog::join()).filter(|_| model.can_join()),
            Self::CreateTeam => show(Dialog::ask(Question::TeamName, None)).filter(|_| model.can_join()),
            Self::AddAddress => show(Dialog::ask(Question::Address, None)).filter(|_| model.can_join()),
            Self::Demo if !model.can_restart => None,
            Self::Demo => Some(Command::Restart(if model.demo.is_some() { Change::LeaveDemo } else { Change::Demo })),
        }
    }

    /// Whether its keys also mean something in a text field, where they are left to that.
    fn yields_to_typing(self) -> bool {
        matches!(self, Self::Undo | Self::Redo | Self::DuplicateNode | Self::RemoveNode | Self::Tool(_))
    }

    pub(super) fn run(self, cx: &mut Cx<'_>) {
        cx.commands.extend(self.command(cx.model));
    }
}

pub(super) fn shortcuts(ctx: &egui::Context, cx: &mut Cx<'_>) {
    let (typing, mut actions) = (ctx.egui_wants_keyboard_input(), Vec::from_iter(all()));
    // A shortcut also matches with Shift held, so those that need Shift go first.
    actions.sort_by_key(|action| action.keys().is_some_and(|keys| !keys.modifiers.shift));
    for action in actions.into_iter().filter(|action| !(typing && action.yields_to_typing())) {
        // On many keyboards the plus is on the equals key.
        let twin = (action == Action::Larger).then_some(KeyboardShortcut::new(Modifiers::COMMAND, Key::Equals));
        if action.keys().into_iter().chain(twin).any(|keys| ctx.input_mut(|input| input.consume_shortcut(&keys))) {
            action.run(cx);
        }
    }
}

/// A row of the menu or the palette.
pub(super) fn row(ui: &mut Ui, model: &Model, action: Action, lit: bool) -> egui::Response {
    let (icon, label) = action.icon_and_label(model);
    let keys = action.keys().map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
    let button = Button::selectable(lit, format!("{icon}  {label}")).shortcut_text(keys);
    let button = button.min_size(egui::vec2(ui.available_width(), 0.0));
    widgets::named(ui.add_enabled(action.command(model).is_some(), button), Role::Button, &label)
}

pub(super) fn menu(ui: &mut Ui, cx: &mut Cx<'_>) {
    Popup::menu(&widgets::button(ui, icons::MENU, "Menu")).show(|ui| {
        for (title, actions) in MENUS {
            ui.menu_button(title, |ui| {
                ui.set_width(280.0);
                ui.spacing_mut().item_spacing.y = 2.0;
                for action in actions {
                    if row(ui, cx.model, *action, false).clicked() {
                        action.run(cx);
                    }
                }
            });
        }
    });
}

pub(super) fn icon_button(ui: &mut Ui, cx: &mut Cx<'_>, action: Action) {
    let ((icon, label), command) = (action.icon_and_label(cx.model), action.command(cx.model));
    let keys = action.keys().map(|keys| format!(" ({})", ui.ctx().format_shortcut(&keys))).unwrap_or_default();
    let button = widgets::named(ui.add_enabled(command.is_some(), Button::new(icon)), Role::Button, &label);
    cx.commands.extend(command.filter(|_| button.on_hover_text(label + &keys).clicked()));
}

pub(super) fn button(ui: &mut Ui, cx: &mut Cx<'_>, action: Action) {
    let ((icon, label), command) = (action.icon_and_label(cx.model), action.command(cx.model));
    let clicked = ui.add_enabled_ui(command.is_some(), |ui| widgets::button(ui, icon, &label)).inner.clicked();
    cx.commands.extend(command.filter(|_| clicked));
}
