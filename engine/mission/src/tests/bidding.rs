use super::{HOME, NOW_MS, drone, east, move_east, scan, square};
use crate::{
    Task,
    actions::{Land, Noop},
    bidding::{Bidder, Quote},
    flight::Surroundings,
    tree::Time,
};

fn bid(bidder: &Bidder, legs: &[Task]) -> Result<f64, String> {
    bidder.bid(legs, None, &Surroundings::default()).0
}

fn quote(bidder: &Bidder, leg: Task) -> Quote {
    bidder.bid(&[leg], None, &Surroundings::default()).1
}

#[track_caller]
fn assert_near(secs: Result<f64, String>, expected: f64) {
    assert!(secs.as_ref().is_ok_and(|secs| (secs - expected).abs() < 0.5), "{secs:?} is not {expected}");
}

#[test]
fn a_bid_is_the_time_to_climb_and_to_fly_every_leg() {
    let drone = drone(1, HOME);
    assert_near(bid(&drone, &[move_east(1000.0)]), 8.0 + 100.0);
    assert_near(bid(&drone, &[move_east(1000.0), move_east(1500.0)]), 8.0 + 150.0);
}

#[test]
fn a_flight_is_refused_unless_the_way_home_and_the_reserve_are_left() {
    // Of 1,200 s, 120 are the reserve, and 20 go on climbing and descending. At 10 m/s out and 8 back, that leaves 4,711 m.
    let drone = drone(1, HOME);
    assert!(bid(&drone, &[move_east(4700.0)]).is_ok());
    assert_eq!(bid(&drone, &[move_east(4800.0)]), Err("needs 19 min, has 18".into()));

    let mut careful = move_east(4700.0);
    careful.common.constraints.min_battery = Some(0.5);
    assert_eq!(bid(&drone, &[careful]), Err("needs 18 min, has 10".into()));
}

#[test]
fn going_home_is_never_refused() {
    let mut stranded = drone(1, HOME);
    stranded.state.place = east(3000.0);
    stranded.state.level.height_m = 40.0;
    stranded.state.battery = 0.01;
    assert_near(bid(&stranded, &[Task::leaf(Land::default())]), 3000.0 / 8.0 + 8.0);
    assert!(bid(&stranded, &[move_east(2990.0)]).is_err());
}

#[test]
fn a_flight_that_would_miss_its_deadline_is_refused() {
    let mut flight = move_east(1000.0);
    flight.common.constraints.deadline = Some(Time(NOW_MS + 110_000));
    assert!(bid(&drone(1, HOME), &[flight.clone()]).is_ok());
    flight.common.constraints.not_before = Some(Time(NOW_MS + 100_000));
    assert_eq!(bid(&drone(1, HOME), &[flight]), Err("would finish 2 min after the deadline".into()));
}

#[test]
fn a_scan_needs_a_sensor_and_the_one_that_is_asked_for() {
    let mut task = scan(square(0.0, 100.0));
    let mut blind = drone(1, HOME);
    blind.platform.sensors.clear();
    assert_eq!(bid(&blind, &[task.clone()]), Err("has no sensor".into()));
    task.common.constraints.sensors = vec!["camera".into()];
    assert_eq!(bid(&drone(1, HOME), &[task]), Err("has no camera".into()));
    assert_eq!(bid(&drone(1, HOME), &[Task::leaf(Noop {})]), Err("cannot fly such a node".into()));
}

#[test]
fn only_a_free_drone_offers_a_share_of_a_scan_even_of_one_too_large_for_it() {
    let mut drone = drone(1, HOME);
    let offered = quote(&drone, scan(square(0.0, 2000.0)));
    assert!(offered.first_leg.is_none());
    assert_near(Ok(offered.capacity.unwrap().secs), 1080.0);

    drone.is_free = false;
    assert!(quote(&drone, scan(square(0.0, 100.0))).capacity.is_none());
}

#[test]
fn sending_costs_more_on_a_low_battery_and_most_when_about_to_leave_radio_range() {
    let (near, mut leaving) = (drone(1, HOME), drone(2, HOME));
    leaving.leaves_radio_range = true;
    assert!(near.cost_to_send(1.0) < near.cost_to_send(0.1) && near.cost_to_send(0.1) < leaving.cost_to_send(1.0));
}
