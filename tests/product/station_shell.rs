//! What surrounds the station's views: the first screen, commands, settings, dialogs, and regions that are shared.

use eframe::egui::{Key, Modifiers, vec2};
use egui_kittest::{Harness, kittest::Queryable};
use muster::station::{guard::guarded, theme};
use muster_agent::Mark;

use crate::{
    operator::Operator,
    support::{RUNTIME, shared},
};

fn past_the_welcome() -> Operator {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    op
}

#[test]
fn the_first_screen_opens_the_demo_and_leaving_it_brings_the_own_store_back() {
    let mut op = Operator::open_empty("Base");
    let own = op.agent().id();
    op.click("Try the demo");
    ["3 of 3 in contact", "West: On UAV0"].into_iter().for_each(|text| op.wait_for(text));
    op.command("leave");
    op.wait_for("Nobody in contact");
    assert!(op.agent().id() == own && op.names("West").is_empty() && op.names("Welcome").is_empty());
}

#[test]
fn one_station_creates_a_team_invites_another_and_revokes_it() {
    let [mut first, mut second] = ["North", "South"].map(Operator::open_empty);
    let file = first.folder.path().join("Rescue 7.team");
    let agents = [&first, &second].map(|op| op.agent().clone());
    first.click("Create a team");
    first.type_into("Team's name", "Rescue 7");
    first.click("Choose where to save it");
    first.type_into("File name", file.to_str().unwrap());
    first.click("Save");
    first.click("Network tab");
    first.wait_for("In the team “Rescue 7”");
    let file = first.folder.path().join("South.team");
    first.command("invite");
    first.type_into("Name", "South");
    first.click("Choose where to save it");
    first.type_into("File name", file.to_str().unwrap());
    first.click("Save");
    first.wait_for("South: Invited");

    second.click("Join a team");
    second.type_into("File name", first.folder.path().join("home/station.json").to_str().unwrap());
    second.click("Open");
    second.wait_for("station.json");
    second.drop_files(&[file]);
    ["Join “Rescue 7”", "for South, as a member"].into_iter().for_each(|text| second.wait_for(text));
    second.type_into("Address", &first.agent().addresses()[0]);
    second.click("Join");
    [&mut first, &mut second].into_iter().for_each(|op| op.wait_for("1 of 1 in contact"));
    for agent in agents {
        assert_eq!(RUNTIME.block_on(agent.status()).unwrap().peers.len(), 1, "it has not been stopped");
    }
    second.wait_for("North is an operator");
    assert!(second.names("Revoke").is_empty());
    second.click("Recall all");
    second.wait_for("only an operator");

    first.wait_until("the invitation has been used", |op| op.names("South: Invited").is_empty());
    first.click("Revoke South");
    first.hold("Hold to revoke for good");
    ["South: Revoked", "Nobody in contact"].into_iter().for_each(|text| first.wait_for(text));
    second.wait_for("0 of 1 in contact");
}

#[test]
fn an_address_that_is_refused_changes_nothing() {
    let mut op = past_the_welcome();
    op.command("address");
    // Without a team an agent refuses all but loopback, before it opens any socket.
    op.type_into("Address", "192.0.2.1:7450");
    op.click("Connect");
    op.wait_for("Nothing has changed");
    RUNTIME.block_on(op.agent().update("notes", "INSERT DATA { <urn:a> <urn:b> 1 }")).unwrap();
    ["1 alarm", "Dismiss all alarms", "Close"].into_iter().for_each(|text| op.click(text));
    assert!(op.names("Nothing has changed").is_empty());
    ["Notices and alarms", "Nothing has changed"].into_iter().for_each(|text| op.click(text));
}

#[test]
fn the_arrangement_and_the_looks_are_remembered_and_damaged_settings_are_kept_aside() {
    let mut op = past_the_welcome();
    op.click("Show both");
    let (usual, edge) = (op.window.get_by_label("Map").rect(), op.window.get_by_label("Map").rect().right_center());
    op.gesture(&[edge, edge + vec2(40.0, 0.0), edge + vec2(120.0, 0.0), edge + vec2(120.0, 0.0)]);
    op.window.key_press_modifiers(Modifiers::COMMAND, Key::Num6);
    op.command("sunlight");
    let wide = op.window.get_by_label("Map").rect();
    assert!(wide.width() > usual.width() + 60.0);
    op.wait_until("it is saved", |op| op.settings()["sunlight"] == true);

    let mut op = op.reopen(|_| {});
    op.click("Show both");
    op.command("open the drawer");
    ["Indoor colours", "Document"].into_iter().for_each(|text| op.wait_for(text));
    assert!(op.window.get_by_label("Map").rect() == wide && op.names("Welcome").is_empty());
    op.window.key_press_modifiers(Modifiers::COMMAND, Key::Plus);
    op.wait_until("the text is larger", |op| op.window.ctx.zoom_factor() == 1.1 && op.settings()["scale"] == 1.1);

    let home = op.folder.path().join("home");
    std::fs::write(home.join("station.json"), "{\"scale\": ").unwrap();
    op.reopen(|_| {}).wait_until("the operator is told", |op| {
        op.names("settings are damaged").len() == 1
            && std::fs::read(home.join("station.damaged.json")).unwrap() == b"{\"scale\": "
    });
}

#[test]
fn a_region_is_reshaped_by_its_corners_with_undo_and_is_shared_and_exported() {
    let mut op = past_the_welcome();
    op.type_into("Go to a position", "58.0, 15.0");
    op.window.key_press(Key::Enter);
    ["Query tab", "Box"].into_iter().for_each(|text| op.click(text));
    op.stroke("Map", &[(0.3, 0.3), (0.5, 0.4), (0.7, 0.55)]);
    let boxed = op.sparql();
    for (handle, corners) in [("Corner 1", 4), ("Edge 2", 5)] {
        let (before, at) = (op.sparql(), op.place_of(handle).center());
        op.gesture(&[at, at + vec2(10.0, 10.0), at + vec2(20.0, 20.0)]);
        assert!(op.sparql() != before && op.names("Corner ").len() == corners);
    }
    let reshaped = op.sparql();
    let shift = Modifiers::COMMAND | Modifiers::SHIFT;
    for (held, then) in [(Modifiers::COMMAND, &boxed), (shift, &reshaped)] {
        (0..2).for_each(|_| op.window.key_press_modifiers(held, Key::Z));
        op.window.run_steps(3);
        assert_eq!(op.sparql(), *then);
    }

    let file = op.folder.path().join("sector.kml");
    ["More", "Export the region"].into_iter().for_each(|text| op.click(text));
    op.type_into("File name", file.to_str().unwrap());
    op.click("Save as KML");
    op.wait_for("Saved ");
    op.type_into("Region's name", "Sector 4");
    op.click("Share with the team");
    op.wait_for("· by OP");
    let Mark::Region(region) = RUNTIME.block_on(op.agent().annotations(None)).unwrap().remove(0).mark else { panic!() };
    let saved = muster_spatial::Region::from_argument(file.to_str().unwrap()).unwrap();
    assert!((saved.area_m2() / region.area_m2() - 1.0).abs() < 1e-6);
    ["Clear the region", "Sector 4:", "Use this region"].into_iter().for_each(|text| op.click(text));
    assert_eq!(op.sparql(), reshaped);
}

#[test]
fn the_station_asks_where_a_cloud_without_a_position_is() {
    let mut op = past_the_welcome();
    std::fs::create_dir(op.folder.path().join("scans")).unwrap();
    let rows = String::from_iter((0..400).map(|point| format!("{} {} 0\n", point % 20, point / 20)));
    std::fs::write(op.folder.path().join("scans/cellar.xyz"), rows).unwrap();
    op.window.key_press_modifiers(Modifiers::COMMAND, Key::O);
    op.type_into("File name", op.folder.path().join("scans/cellar.xyz").to_str().unwrap());
    op.click("Open");
    op.wait_for("Where is this cloud?");
    op.type_into("Origin", "the cellar");
    op.click("Import it there");
    op.wait_for("Write it as");
    op.type_into("Origin", "33V WE 33508 72732");
    op.click("Import it there");
    op.wait_for("400 points from 1 dataset");
    let bounds = RUNTIME.block_on(op.agent().dataset("cellar")).unwrap().bbox.unwrap();
    assert!((bounds.west - 15.5732).abs() < 1e-4 && (bounds.south - 58.39412).abs() < 1e-4, "{bounds:?}");
}

#[test]
fn a_bundle_carries_a_cloud_to_another_station_and_the_last_copy_is_dropped_only_on_purpose() {
    let (mut op, mut other) = (past_the_welcome(), past_the_welcome());
    let [cloud, bundle] = ["yard.laz", "stick.bundle"].map(|name| op.folder.path().join(name));
    crate::walkthroughs::write_yard(&cloud);
    op.drop_files(&[cloud]);
    op.wait_for("yard: Here");
    op.command("bundle");
    op.type_into("File name", bundle.to_str().unwrap());
    op.click("Save");
    op.wait_for("and 1 dataset in");

    op.hold("Hold to free its space");
    op.wait_for("This is the last copy");
    assert_eq!(op.points_in_3d(), 58_081);
    op.hold("Hold to lose it");
    ["yard: Nobody has it", "No point cloud to show"].into_iter().for_each(|text| op.wait_for(text));
    other.drop_files(&[bundle]);
    other.wait_for("58,081 points from 1 dataset");
}

#[test]
#[ignore = "needs the shared data"]
fn a_dropped_folder_of_photos_is_on_the_map_and_in_the_viewer() {
    let mut op = past_the_welcome();
    op.drop_files(&[shared("photos").into()]);
    op.click("See the photos");
    op.wait_for("Photo: DJI_0024.JPG, 2048 by 1152");
    ["Zoom in", "Zoom in"].into_iter().for_each(|text| op.click(text));
    op.wait_for("Photo: DJI_0024.JPG, 4000 by 2250");
    op.window.key_press(Key::ArrowRight);
    op.wait_for("2 of ");
}

#[test]
fn a_view_that_panics_is_replaced_by_a_message_and_the_others_go_on() {
    let draw = |ui: &mut eframe::egui::Ui, (installed, faulty): &mut (bool, bool)| {
        if !std::mem::replace(installed, true) {
            return theme::install(ui.ctx());
        }
        guarded(ui, "Map", |ui| {
            assert!(!*faulty, "a fault in the map");
            ui.label("the map");
        });
        guarded(ui, "Tasks", |ui| drop(ui.label("the tasks")));
    };
    let mut window = Harness::builder().with_size(vec2(800.0, 600.0)).build_ui_state(draw, (false, true));
    window.run_steps(3);
    ["Map has stopped", "a fault in the map", "the tasks"]
        .into_iter()
        .for_each(|text| assert!(window.query_by_label_contains(text).is_some(), "{text}"));
    window.state_mut().1 = false;
    window.get_by_label("Try again").click();
    window.run_steps(3);
    assert!(window.query_by_label("the map").is_some());
}
