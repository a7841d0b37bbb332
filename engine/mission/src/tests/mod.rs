//! Bidding, delegation, planning and flying, with no agent, store or network.

mod actions;
mod bidding;
mod delegation;
mod flying;
mod planning;
mod profiles;
#[allow(dead_code, reason = "the protocols' tests use the rest")]
#[path = "../../../proto/tests/protocol/simulator/mod.rs"]
mod simulator;
mod supervisor;
mod team;

use muster_proto::{AgentId, Identity};
use muster_spatial::{LocalFrame, LonLat, Region};

use crate::{
    Platform, Task,
    actions::{MoveTo, SearchArea},
    bidding::Bidder,
    tree::{Area, Speed, Waypoint},
};

const HOME: LonLat = LonLat { lon: 15.57, lat: 58.39 };
const NOW_MS: i64 = 1_800_000_000_000;

fn id(number: u8) -> AgentId {
    Identity::from_secret([number; 32]).id()
}

fn east(metres: f64) -> LonLat {
    LocalFrame::at(HOME).lon_lat_from([metres, 0.0])
}

/// With its south-west corner this far east of home.
fn square(east_m: f64, side_m: f64) -> Region {
    let corners = [[0.0, 0.0], [side_m, 0.0], [side_m, side_m], [0.0, side_m]];
    Region::from_outline(&corners.map(|[x, y]| LocalFrame::at(HOME).lon_lat_from([east_m + x, y]))).unwrap()
}

/// On the ground at its home with a full battery: 10 m/s, 5 m/s up, 20 minutes, and a lidar that reaches 60 m.
fn drone(number: u8, home: LonLat) -> Bidder {
    let mut platform = Platform::new("Test drone", home, 10.0, 1200.0);
    platform.sensors = vec!["lidar".into()];
    platform.sensor_range_m = 60.0;
    Bidder::at_home(id(number), platform, 1.0, NOW_MS)
}

fn move_east(metres: f64) -> Task {
    Task::leaf(MoveTo { waypoint: Waypoint::at(east(metres)), speed: Some(Speed::Fast) })
}

fn scan(area: Region) -> Task {
    Task::leaf(SearchArea { area: Area(area), ..SearchArea::default() })
}
