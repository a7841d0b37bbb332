//! The bars at the top and the bottom of the window.

use eframe::egui::{ComboBox, Id, Label, RichText, Role, TextEdit, Ui};
use muster_spatial::LonLat;

use crate::{
    format,
    station::{
        actions::{self, Action},
        command::Command,
        coordinates::{self, Notation},
        icons,
        layout::Pane,
        model::Cx,
        tasks::{Shown, TaskCommand},
        theme, widgets,
    },
};

pub(in crate::station) fn title(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (status, colours) = (&cx.model.status, cx.colours);
    ui.horizontal(|ui| {
        actions::menu(ui, cx);
        ui.label(RichText::new("Muster").font(theme::strong(15.0)));
        ui.label(widgets::muted(widgets::shortened(&status.name, 24)).size(15.0));
        if let Some(team) = &status.team {
            widgets::state(ui, icons::USERS, &widgets::shortened(team, 24), colours.muted);
        }
        ui.spacing_mut().item_spacing.x = 16.0;
        ui.separator();

        let (present, known) = (status.peers.len(), status.peers.len() + status.absent.len());
        match known {
            0 => widgets::state(ui, icons::NETWORK, "Nobody in contact", colours.muted),
            _ => widgets::state(
                ui,
                icons::NETWORK,
                &format!("{present} of {known} in contact"),
                if present == known { colours.good } else { colours.warning },
            ),
        };
        if status.documents.iter().all(|doc| doc.in_sync || !doc.subscribed) {
            widgets::state(ui, icons::CHECK, "In sync", if present > 0 { colours.good } else { colours.muted });
        } else {
            widgets::state(ui, icons::SYNC, "Syncing", colours.muted);
        }
        let active = cx.model.transfers.iter().filter(|transfer| !transfer.state.has_ended()).count();
        if active > 0 && widgets::button(ui, icons::DOWNLOAD, &format::counted(active, "transfer")).clicked() {
            cx.send(Command::Reveal(Pane::Transfers));
        }
        if let Some(newest) = cx.model.tasks.active().last()
            && widgets::button(ui, icons::TASKS, &format::counted(cx.model.tasks.active().count(), "task")).clicked()
        {
            cx.task(TaskCommand::Show(Shown::Task(newest.id.clone())));
        }
        widgets::to_the_right(ui, |ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            actions::icon_button(ui, cx, Action::Theme);
            actions::icon_button(ui, cx, Action::Palette);
            match cx.model.notices.alarms() {
                0 => actions::icon_button(ui, cx, Action::Notices),
                alarms => {
                    let (words, bell) = (format::counted(alarms, "alarm"), icons::BELL);
                    let button = ui.button(RichText::new(format!("{bell}  {words}")).color(colours.bad));
                    if widgets::named(button, Role::Button, &words).clicked() {
                        Action::Notices.run(cx);
                    }
                }
            }
            ui.spacing_mut().item_spacing.x = 16.0;
            ui.add_space(8.0);
            let factors = status.peers.iter().chain(&status.absent).filter_map(|peer| peer.capabilities.time_factor);
            if let Some(factor) = factors.filter(|factor| *factor != 1.0).reduce(f64::max) {
                let speed = widgets::state(ui, icons::FAST, &format!("{factor}× speed"), colours.warning);
                speed.on_hover_text("Simulated drones run faster than life. Flying times are theirs.");
            }
            if cx.model.demo.is_some() {
                let words = "Demo: the world, the drones and the radio are simulated";
                let roomy = ui.available_width() > 370.0;
                widgets::state(ui, icons::INFO, if roomy { words } else { "Simulated" }, colours.warning)
                    .on_hover_text(words);
            }
        });
    });
}

fn go_to(ui: &mut Ui, cx: &mut Cx<'_>) {
    let id = Id::unique("typed position");
    let mut typed: String = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let field = TextEdit::singleline(&mut typed).hint_text("Go to a position").desired_width(176.0);
    let field = widgets::named(ui.add(field), Role::TextInput, "Go to a position");
    if widgets::entered(&field) && !typed.trim().is_empty() {
        match coordinates::read(&typed) {
            Ok(place) => cx.send(Command::Seek(place)),
            Err(why) => cx.send(Command::Warn(why)),
        }
    }
    ui.data_mut(|data| data.insert_temp(id, typed));
}

pub(in crate::station) fn position(ui: &mut Ui, cx: &mut Cx<'_>, pointer: Option<LonLat>) {
    ui.horizontal(|ui| {
        go_to(ui, cx);
        let notation = cx.model.settings.notation;
        let chosen = Notation::ALL.iter().find(|(each, _)| *each == notation).map_or("", |(_, name)| name);
        let list = ComboBox::from_id_salt("notation").selected_text(RichText::new(chosen).small()).show_ui(ui, |ui| {
            for (each, name) in Notation::ALL {
                cx.commands.extend(
                    ui.selectable_label(each == notation, name).clicked().then_some(Command::SetNotation(each)),
                );
            }
        });
        widgets::named(list.response, Role::ComboBox, "Notation");
        let place = pointer.map_or("Point at the map to read a position".into(), |at| notation.write(at));
        ui.label(widgets::muted(place).small());
        widgets::to_the_right(ui, |ui| {
            let words = format!("Listening on {}", cx.model.status.addresses.join(", "));
            ui.add(Label::new(widgets::muted(words).small()).truncate().selectable(true))
        });
    });
}
