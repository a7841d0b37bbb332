//! Connecting MAVLink aircraft, each of which becomes a member; and how the links to them and to TAK are doing.

use std::collections::{BTreeMap, BTreeSet};

use eframe::egui::{DragValue, Label, Role, Ui};
use muster_agent::{AircraftAddress, AircraftLink, AircraftProfile, LinkStatus};

use crate::{
    format,
    station::{
        context::{Change, Cx, Dialog, Feature, Menu, MenuItem, Message, Options, Shared, Update, WindowCommand, menu},
        ui::{
            dialogs::{buttons, explain, typing_in},
            icons, widgets,
        },
    },
};

const SETTING: &str = "aircraft links";
/// Ground stations listen here, so most radios and autopilots send here.
const USUAL_ADDRESS: &str = "udp:0.0.0.0:14550";

pub(super) struct AircraftLinks {
    /// By address. They are connected again at each start.
    remembered: BTreeMap<String, AircraftProfile>,
    /// The addresses of the links that do not work.
    faulty: BTreeSet<String>,
}

impl Feature for AircraftLinks {
    fn start(cx: &mut Update<'_>, _: &Options) -> Self {
        let remembered: BTreeMap<String, AircraftProfile> = cx.setting(SETTING);
        for (address, profile) in remembered.iter().filter(|_| cx.shared.demo.is_none()) {
            let Ok(address) = address.parse::<AircraftAddress>() else { continue };
            let link = AircraftLink { address, profile: *profile, system: None };
            cx.jobs.spawn(|job| async move {
                // The command line may have asked for the same.
                let is_open = job.agent.status().await?.links.iter().any(|it| it.address == link.address.to_string());
                if !is_open {
                    job.agent.connect_aircraft(link).await?;
                }
                Ok(())
            });
        }
        Self { remembered, faulty: BTreeSet::new() }
    }

    fn on_change(&mut self, change: Change, cx: &mut Update<'_>) {
        if change != Change::Team {
            return;
        }
        let faults =
            cx.shared.team.status.links.iter().filter_map(|link| Some((link.address.clone(), link.fault.clone()?)));
        let faults = BTreeMap::from_iter(faults);
        for (address, why) in faults.iter().filter(|(address, _)| !self.faulty.contains(*address)) {
            cx.alarm(format!("The link {address} does not work: {why}."));
        }
        self.faulty = faults.into_keys().collect();
    }

    fn menu_items(&self, shared: &Shared) -> Vec<MenuItem> {
        let open = || {
            let (address, profile) = (String::new(), AircraftProfile::default());
            WindowCommand::OpenDialog(Box::new(Connect { address, profile }))
        };
        let item = MenuItem::new(Menu::Team, 40, icons::DRONE, "Connect an aircraft…").id(menu::CONNECT_AIRCRAFT);
        vec![item.sends_if(shared.demo.is_none(), open)]
    }
}

enum LinkCommand {
    Connect(AircraftLink),
    Connected(AircraftLink),
    Disconnect(String),
}

impl Message for LinkCommand {
    type Owner = AircraftLinks;

    fn apply(self, links: &mut AircraftLinks, cx: &mut Update<'_>) {
        match self {
            Self::Connect(link) => {
                cx.jobs.spawn(|job| async move {
                    job.agent.connect_aircraft(link.clone()).await?;
                    job.send(Self::Connected(link));
                    Ok(())
                });
            }
            Self::Connected(AircraftLink { address, profile, .. }) => {
                cx.notify(format!("Each aircraft that is heard on {address} joins the team."));
                links.remembered.insert(address.to_string(), profile);
            }
            Self::Disconnect(address) => {
                links.remembered.remove(&address);
                cx.jobs.spawn(|job| async move {
                    job.agent.disconnect_aircraft(Some(&address)).await;
                    Ok(())
                });
            }
        }
        cx.set_setting(SETTING, &links.remembered);
    }
}

struct Connect {
    address: String,
    profile: AircraftProfile,
}

fn open_link(ui: &mut Ui, cx: &mut Cx<'_>, address: &str, status: Option<&LinkStatus>) {
    ui.horizontal(|ui| {
        ui.label(widgets::strong(widgets::shortened(address, 32)));
        if widgets::to_the_right(ui, |ui| widgets::hold(ui, icons::CANCEL, "Hold to disconnect", false)) {
            cx.send(LinkCommand::Disconnect(address.into()));
        }
    });
    let words = status.map_or("It could not be opened".into(), |status| format::capitalised(&format::link(status)));
    ui.add(Label::new(widgets::muted(words).small()).wrap());
}

impl Dialog for Connect {
    fn title(&self, _: &Cx<'_>) -> String {
        "Connect an aircraft".into()
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, "For ArduPilot and PX4. Muster uploads each flight, and its pilot arms and starts it.");
        let entered = typing_in(&widgets::text_field(ui, "Link", &mut self.address, USUAL_ADDRESS));
        let serial = if cfg!(windows) { "COM3" } else { "/dev/ttyUSB0" };
        ui.label(widgets::muted(format!("Or such as tcp:192.168.4.1:5760, or serial:{serial}:57600")).small());
        let AircraftProfile { endurance_minutes, max_speed_m_per_s, fov_degrees, .. } = &mut self.profile;
        for (name, value, most, unit, meaning) in [
            ("Battery", endurance_minutes, 300.0, " min", "of flight"),
            ("Speed", max_speed_m_per_s, 40.0, " m/s", "at most"),
            ("Camera", fov_degrees, 150.0, "°", "across the lane"),
        ] {
            widgets::field(ui, name, |ui| {
                widgets::named(ui.add(DragValue::new(value).range(1.0..=most).suffix(unit)), Role::SpinButton, name);
                ui.label(widgets::muted(meaning));
            });
        }
        let statuses = &cx.shared.team.status.links;
        // A TAK server's address has two slashes.
        let open = statuses.iter().map(|link| &link.address).filter(|it| !it.contains("//") && !it.starts_with("cot:"));
        let remembered = cx.features.get::<AircraftLinks>().into_iter().flat_map(|links| links.remembered.keys());
        for address in BTreeSet::from_iter(open.chain(remembered)) {
            ui.separator();
            open_link(ui, cx, address, statuses.iter().find(|link| link.address == *address));
        }
        let address = Some(self.address.trim()).filter(|typed| !typed.is_empty()).unwrap_or(USUAL_ADDRESS).parse();
        let clicked = buttons(ui, |ui| {
            let button = ui.add_enabled_ui(address.is_ok(), |ui| widgets::primary(ui, icons::LINK, "Connect")).inner;
            if address.is_err() {
                ui.label(widgets::muted("It starts with udp:, tcp: or serial:, and ends in a number").small());
            }
            button.clicked()
        });
        if let Ok(address) = address
            && (clicked || entered)
        {
            cx.finish_dialog(LinkCommand::Connect(AircraftLink { address, profile: self.profile, system: None }));
        }
    }
}
