//! The station with the aircraft and the command post that teams have.

use std::{io::Write, net::UdpSocket, process::Stdio};

use muster_agent::{Plan, TaskState};
use muster_spatial::{LonLat, Region};

use crate::{
    mark_files::command_posts_map,
    mavlink::{free_udp_address, packets, script},
    operator::Operator,
    photos::{PLACE, jpeg},
    support::{Home, Process, RUNTIME, eventually},
    tak::event,
};

#[test]
fn missions_are_saved_seen_as_planned_and_done_with_once_their_photos_are_dropped() {
    let (mut op, files) = (Operator::open_empty("OP"), Home::new());
    let other = Home::running("Other", &[&op.agent().addresses()[0]]);
    let LonLat { lon, lat } = PLACE;
    let sector = format!("{},{},{},{}", lon - 0.0008, lat - 0.0004, lon + 0.0008, lat + 0.0004);
    files.json(&["region", &sector, "-o", "sector.kml"]);
    op.drop_files(&[files.path("sector.kml")]);
    let plan_missions = |op: &mut Operator| op.click("Missions for a pilot");
    plan_missions(&mut op);
    op.wait_for("Heights count from the take-off place");
    op.stroke("Map", &[(0.5, 0.55)]);
    op.wait_for("1 sortie · ");
    // The other agent's arrival has the plan worked out again, and a click just then is lost.
    eventually("it asks where to save", || {
        op.click("Save the missions");
        op.window.run_steps(10);
        !op.names("File name").is_empty()
    });
    op.type_into("File name", files.path("north.kmz").to_str().unwrap());
    op.window.key_press(eframe::egui::Key::Enter);
    op.wait_for("north.kmz: Mavic 3E · by OP");
    assert!(std::fs::read(files.path("north.kmz")).unwrap().starts_with(b"PK"));

    eventually("the team knows", || other.json(&["sorties"])[0]["name"] == "north.kmz");
    op.wait_until("the card has closed", |op| op.names("Skip what is covered").is_empty());
    plan_missions(&mut op);
    op.wait_for("All of the region is covered by photos, or planned.");
    op.click("Close");
    files.write("DJI_0001.JPG", jpeg(Some(PLACE), 1, Some([0.0, -90.0])));
    op.drop_files(&[files.path("DJI_0001.JPG")]);
    op.wait_until("it is no longer planned", |op| op.names("north.kmz: Mavic").is_empty());
    op.wait_for("Imported DJI_0001");
    plan_missions(&mut op);
    op.wait_for("1 sortie · ");
    op.click("Close");
    let share = |words: &String| words.split('%').next()?.parse::<u8>().ok();
    op.wait_until("it is partly covered", |op| {
        op.names("% covered").iter().filter_map(share).any(|it| (60..99).contains(&it))
    });
}

#[test]
fn a_dropped_file_of_sectors_gives_named_regions_and_people_show_with_their_age() {
    let address = free_udp_address();
    let listen =
        |launch: &mut muster::station::Launch| launch.config.as_mut().unwrap().cot_listen = Some(address.clone());
    let (mut op, files) = (Operator::open_home(tempfile::tempdir().unwrap().into(), Some("OP"), listen), Home::new());
    files.write("map.json", command_posts_map());
    op.drop_files(&[files.path("map.json")]);
    for text in ["Added 3 marks", "AB 104: ", "IPP: Hazard", "1 folder and 1 line"] {
        op.wait_for(text);
    }
    assert!(op.names("Missions for a pilot").is_empty(), "nothing has become the drawn region");

    let time = jiff::Timestamp::now() - jiff::SignedDuration::from_mins(20);
    let person = event("phone", "a-f-G-U-C", 0, 15.58, "<contact callsign='Dog team'/>");
    let person = person.replace("2026-03-15T10:00:00Z", &time.to_string());
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(person.as_bytes(), &address).unwrap();
    op.wait_for("Dog team: 20 min");
}

fn connect(op: &mut Operator, address: &str) {
    op.click("Connect an aircraft");
    op.type_into("Link", &format!("udp:{address}"));
    op.window.key_press(eframe::egui::Key::Enter);
    op.wait_for("joins the team");
}

#[test]
fn an_aircraft_that_is_heard_becomes_a_member_and_is_the_same_one_next_time() {
    let (mut op, address, radio) =
        (Operator::open_empty("OP"), free_udp_address(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let hear_until = |op: &mut Operator, text: &str| {
        op.wait_until(text, |op| {
            packets()[..3].iter().for_each(|packet| drop(radio.send_to(packet, &address)));
            !op.names(text).is_empty()
        });
    };
    connect(&mut op, &address);
    hear_until(&mut op, "MAV1: Landed");
    op.click("MAV1: ");
    for text in ["ArduPilot quadcopter", "Loiter, disarmed", "Vibration is high", "Not reported; by its flying time"] {
        hear_until(&mut op, text);
    }
    op.wait_until("the link is remembered", |op| op.settings().to_string().contains(&address));
    let mut op = op.reopen(|_| {});
    hear_until(&mut op, "1 of 1 in contact");
    // It follows the station into a team.
    let team = muster_agent::TeamFile::new("Rescue", Default::default()).unwrap();
    RUNTIME.block_on(op.agent().join(Some(team), None)).unwrap();
    hear_until(&mut op, "MAV1 is an operator");
    op.command("Connect an aircraft");
    op.hold("Hold to disconnect");
    eventually("the port is free", || UdpSocket::bind(&address).is_ok());
}

#[test]
#[ignore = "needs Python with MAVSDK"]
fn two_aircraft_on_one_port_each_fly_their_own_task() {
    let (mut op, address) = (Operator::open_empty("OP"), free_udp_address());
    connect(&mut op, &address);
    let mut pair = script("mavlink_flights.py");
    let mut pair =
        Process(pair.args(["--pair", address.rsplit(':').next().unwrap()]).stdin(Stdio::piped()).spawn().unwrap());
    let agent = op.agent().clone();
    eventually("both are ready", || {
        let peers = RUNTIME.block_on(agent.status()).unwrap().peers;
        peers.iter().filter(|peer| peer.autopilot.as_ref().is_some_and(|it| it.unable.is_none())).count() == 2
    });
    let tasks = [(1, "15.570,58.3935,15.5715,58.394"), (2, "15.5745,58.3935,15.576,58.394")].map(|(system, area)| {
        let mut plan = Plan::default();
        plan.drone = Some(format!("MAV{system}"));
        let proposal = RUNTIME.block_on(agent.propose(&plan.scan(Region::from_argument(area).unwrap()))).unwrap();
        RUNTIME.block_on(agent.approve(&proposal)).unwrap()
    });
    for system in 1..=2 {
        op.wait_for(&format!("MAV{system}: Awaits its pilot"));
        writeln!(pair.0.stdin.as_mut().unwrap(), "{system}").unwrap();
    }
    for task in tasks {
        eventually("it has ended", || RUNTIME.block_on(agent.task(&task)).unwrap().state.has_ended());
        let task = RUNTIME.block_on(agent.task(&task)).unwrap();
        assert_eq!(task.state, TaskState::Succeeded, "{task:?}");
    }
}
