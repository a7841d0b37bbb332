//! Flights in the station: reviewing a plan, keep-out zones, stopping drones, and alarms.

use muster::station::Team;
use muster_sim::Signal;

use crate::{
    operator::{Operator, exact},
    puppet::{Puppet, position},
    support::RUNTIME,
};

fn demo(time_factor: f64) -> Operator {
    let mut op = Operator::open(exact(time_factor));
    for text in ["3 of 3 in contact", "West: On", "North: On", "South photos: On"] {
        op.wait_for(text);
    }
    op
}

#[test]
fn a_proposal_shows_its_sorties_and_warnings_and_its_search_can_be_changed_on_it() {
    let mut op = demo(10.0);
    op.draw_box((0.84, 0.23), (0.89, 0.31));
    op.click("More");
    op.type_into("Region's name", "Mast");
    op.click("Keep drones out of here");
    op.wait_for("Mast: ");
    op.draw_box((0.74, 0.09), (0.98, 0.64));
    op.click("Cover the rest");
    for text in ["Sortie: UAV", "clears by", "autopilot's return", "least clearance", "“Mast” is not searched"] {
        op.wait_for(text);
    }
    op.click("Camera");
    op.wait_for("cm a pixel");
    let low = op.names("Sortie: ");
    op.click("Height of the search");
    op.click("80 m");
    op.wait_until("it is planned anew", |op| op.names("Sortie: ") != low && op.names("Hold to approve").len() == 1);
    assert!(op.names("Sortie: ").iter().all(|sortie| sortie.contains("clears by 7")), "{:?}", op.names("Sortie: "));

    op.click("Mast: ");
    op.hold("Hold to lift it");
    op.wait_until("the zone is gone", |op| op.agent().keep_out_zones().unwrap().is_empty());
}

#[test]
fn a_drone_is_paused_from_its_card_its_loss_is_an_alarm_and_all_are_recalled() {
    let mut op = demo(5.0);
    op.draw_box((0.74, 0.09), (0.98, 0.77));
    op.click("Cover the rest");
    op.wait_for("Sortie: UAV");
    op.hold("Hold to approve");
    op.wait_for(": Flying");
    let name = op.names(": Flying")[0].split(':').next().unwrap().to_owned();
    op.click(&format!("{name}: Flying"));
    op.wait_for("Come home");
    RUNTIME.block_on(op.agent().pause_aircraft(&name)).unwrap();
    op.wait_for(&format!("{name}: Paused"));
    op.hold("Hold to go on");
    op.wait_for(&format!("{name}: Flying"));

    let Team::Demo(demo) = op.team().clone() else { unreachable!() };
    demo.set_links_of(&name, Signal::Cut);
    op.wait_for(&format!("Contact with {name} was lost while it was in the air"));
    op.click("Recall all");
    op.wait_for(&format!("No answer to the recall from {name}"));
    demo.set_links_of(&name, Signal::PERFECT);
    op.wait_until("all are down", |op| op.names(": Landed").len() == 3);
    op.wait_for(": Aborted");
}

#[test]
fn an_aircraft_whose_position_stops_while_its_agent_is_heard_is_an_alarm() {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    let mut drone = Puppet::start(&op.agent().addresses()[0]);
    drone.say(position(15.57));
    op.wait_for("UAV0 is heard, but its aircraft has stopped giving its position");
    op.wait_for("1 of 1 in contact");
}

#[test]
fn recall_all_takes_a_press_that_is_long_or_shaky_but_not_one_that_slides_off() {
    for (slide, recalls) in [([0.0, 0.0], 1), ([20.0, 4.0], 1), ([-300.0, 0.0], 0)] {
        let mut op = Operator::open_empty("OP");
        op.click("Close");
        let at = op.place_of("Recall all").center();
        op.gesture(&[[at; 30], [at + slide.into(); 30]].concat());
        // What the press has ordered is done by the time that this is.
        op.drop_files(&["missing.laz".into()]);
        op.wait_for("missing.laz");
        op.wait_until("it is told", |op| op.names("nobody was recalled").len() == recalls);
    }
}
