use muster_base::random::fresh_uuid;
use muster_spatial::{LocalFrame, Region};

use super::{HOME, drone, east, id, move_east, scan, square, team::Drones};
use crate::{
    Plan, Task,
    actions::{Concurrent, Land, Sequence},
    approved::{Approved, Assignment},
    bidding::Bidder,
    delegation::Allocation,
    flight::{KeepOut, Surroundings, Zones},
};

fn team(drones: Vec<Bidder>) -> Drones {
    Drones::new(id(0), drones, Surroundings::default())
}

impl Drones {
    pub(super) fn delegate(&mut self, task: Task) -> (Task, Allocation) {
        self.propose(task, Vec::new(), &mut fresh_uuid)
    }

    /// The name of the agent that each flight is given to, or the reason why there is none.
    fn pilots(&mut self, task: Task) -> Vec<String> {
        let (tree, done) = self.delegate(task);
        let pilot = |uuid: &String| match done.refusals.get(uuid) {
            None => self.names.of(done.assignments[uuid].agent.parse().unwrap()),
            Some(why) => why.clone(),
        };
        tree.walk().iter().filter(|(_, node)| node.action.flies()).map(|(_, node)| pilot(&node.common.uuid)).collect()
    }

    /// Each flight, in order.
    pub(super) fn flights(&mut self, task: Task) -> Vec<(Task, Assignment)> {
        let (tree, mut done) = self.delegate(task);
        assert_eq!(done.refusals.pop_first(), None);
        let flights = tree.walk().into_iter().filter(|(_, node)| node.action.flies());
        flights.map(|(_, node)| (node.clone(), done.assignments[&node.common.uuid].clone())).collect()
    }
}

fn two_drones() -> Drones {
    team(vec![drone(1, HOME), drone(2, east(1000.0))])
}

#[test]
fn a_flight_goes_to_the_drone_that_would_finish_it_first() {
    assert_eq!(two_drones().pilots(move_east(400.0)), ["UAV1"]);
    assert_eq!(two_drones().pilots(move_east(600.0)), ["UAV2"]);
}

#[test]
fn a_sequence_stays_with_one_drone_and_concurrent_flights_do_not() {
    let flights = vec![move_east(100.0), move_east(1000.0)];
    assert_eq!(two_drones().pilots(Task::new(Concurrent {}, flights.clone())), ["UAV1", "UAV2"]);
    // The first drone would be sooner at the first place, but the second is sooner home.
    let there_and_home = [flights, vec![Task::leaf(Land::default())]].concat();
    assert_eq!(two_drones().pilots(Task::new(Sequence {}, there_and_home)), ["UAV2"; 3]);
}

#[test]
fn a_flight_that_nobody_takes_has_each_drones_reason_and_none_from_the_operator() {
    let mut one_absent = two_drones();
    one_absent.present.retain(|agent| *agent != id(2));
    one_absent.drones.pop();
    assert_eq!(one_absent.pilots(move_east(9000.0)), ["UAV1 needs 35 min, has 18; UAV2 is out of contact"]);
    assert_eq!(team(Vec::new()).pilots(move_east(10.0)), ["no agent in contact has a vehicle"]);
}

#[test]
fn a_large_scan_is_divided_among_the_free_drones_and_a_small_one_is_not() {
    let area = square(300.0, 400.0);
    let (tree, done) = two_drones().delegate(Plan::default().scan(area.clone()));
    let parts = Vec::from_iter(tree.walk().into_iter().filter_map(|(_, node)| node.action.area()));
    assert!(parts.len() == 2 && done.refusals.is_empty());
    assert!(area.uncovered_by(parts.iter().copied()).is_empty());
    let scanned_m2: f64 = parts.into_iter().map(Region::area_m2).sum();
    assert!((scanned_m2 / area.area_m2() - 1.0).abs() < 0.001);

    assert_eq!(two_drones().pilots(scan(square(0.0, 100.0))), ["UAV1"]);
}

/// In a row, so many metres apart.
fn row(count: u8, spacing_m: f64) -> Drones {
    team(
        (1..=count)
            .map(|number| drone(number, LocalFrame::at(HOME).lon_lat_from([-60.0, spacing_m * f64::from(number)])))
            .collect(),
    )
}

fn waits(flights: &[(Task, Assignment)]) -> usize {
    flights.iter().filter(|(_, flight)| !flight.sortie.as_ref().unwrap().after.is_empty()).count()
}

#[test]
fn four_square_kilometres_become_sorties_that_end_at_home_and_together() {
    let (area, mut team) = (square(0.0, 2000.0), row(3, 30.0));
    team.drones[1].platform.max_speed_m_per_s = 16.0;
    let flights = team.flights(Plan::default().scan(area.clone()));
    assert!(area.uncovered_by(flights.iter().filter_map(|(node, _)| node.action.area())).is_empty());
    assert_eq!(waits(&flights), 0);
    let mut ends = Vec::new();
    for drone in &team.drones {
        let own = Vec::from_iter(flights.iter().filter(|(_, flight)| flight.agent == drone.id.to_string()));
        assert!(own.len() >= 4);
        for [(scan, _), (land, landing)] in own.chunks(2).map(|pair| [pair[0], pair[1]]) {
            assert!(scan.action.area().is_some() && land.action.leg().unwrap().goes_home());
            assert!(landing.battery.unwrap() >= 0.1, "{:?}", landing.battery);
        }
        ends.push(own.iter().map(|(_, flight)| flight.secs.unwrap() + 60.0).sum::<f64>());
    }
    let [first, last] = [f64::min, f64::max].map(|pick| ends.iter().copied().reduce(pick).unwrap());
    assert!(last < 1.2 * first, "{ends:?}");
}

#[test]
fn a_scan_among_other_flights_is_cut_into_sorties_where_it_stands() {
    let steps = vec![move_east(50.0), scan(square(0.0, 1200.0)), move_east(100.0)];
    let flights = row(1, 0.0).flights(Task::new(Sequence {}, steps));
    let names = Vec::from_iter(flights.iter().map(|(node, _)| node.action.name()));
    assert_eq!(names[..4], ["move-to", "search-area", "land", "search-area"]);
    assert_eq!(names[names.len() - 2..], ["search-area", "move-to"]);
}

#[test]
fn ten_drones_from_one_field_all_fly_at_once_and_two_from_one_spot_take_turns() {
    let flights = row(10, 25.0).flights(Plan::default().scan(square(0.0, 1200.0)));
    assert_eq!((flights.len(), waits(&flights)), (20, 0));

    let flights = row(2, 5.0).flights(Plan::default().scan(square(0.0, 400.0)));
    assert_eq!((flights.len(), waits(&flights)), (4, 2));
    assert!(flights[2].1.review.as_ref().unwrap().warnings.concat().contains("to land"));
}

#[test]
fn a_sortie_waits_for_one_that_was_approved_while_it_was_only_proposed() {
    let mut proposals = [1, 2].map(|number| {
        let mut team = row(2, 30.0);
        team.drones.retain(|drone| drone.id == id(number));
        let (tree, done) = team.delegate(scan(square(0.0, 100.0)));
        Approved::decode(&Approved::encode(&tree, &done.assignments, None)).unwrap()
    });
    proposals[1] = proposals[1].waiting_for(proposals[0].assignment(0)).unwrap();
    let [first, second] = proposals.map(|approved| approved.assignment(0).unwrap().sortie.clone().unwrap());
    assert_eq!(second.after, [first.id]);
}

#[test]
fn flights_go_round_a_keep_out_zone_and_none_starts_or_ends_in_one() {
    let frame = LocalFrame::at(HOME);
    let wall = [[100.0, -200.0], [140.0, -200.0], [140.0, 300.0], [100.0, 300.0]].map(|at| frame.lon_lat_from(at));
    let wall = Region::from_outline(&wall).unwrap();
    let mut team = row(1, 0.0);
    team.around.zones = Zones::new(vec![KeepOut { name: "Helicopter".into(), region: wall.clone() }]).into();
    for task in [move_east(300.0), scan(square(0.0, 250.0))] {
        let (node, flight) = team.flights(task).remove(0);
        let course = flight.course.unwrap();
        let path = Vec::from_iter(course.flown().chain(course.ways_home()).flat_map(|way| way.places()));
        assert!(!wall.widened(9.0).is_crossed_by(&path));
        assert_eq!(flight.review.unwrap().warnings.concat().contains("Helicopter"), node.action.area().is_some());
    }
    assert_eq!(team.pilots(move_east(120.0)), ["UAV1 would end in the keep-out zone “Helicopter”"]);
    assert!(team.pilots(scan(square(105.0, 20.0)))[0].contains("keep-out zone"));
}
