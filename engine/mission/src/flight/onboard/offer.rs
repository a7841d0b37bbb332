//! How a drone describes itself to an agent that is planning a task.

use std::collections::BTreeSet;

use muster_proto::{
    Millis, Now,
    flight::Activity,
    task::{Order, TaskId},
};

use super::Onboard;
use crate::{
    bidding::Bidder,
    flight::{VehicleState, stage::AT_START_M},
};

/// With a position that is older than this, it takes no flight.
const LOST: Millis = 60_000;

impl Onboard {
    /// The aircraft as it will be once it has flown what it has been given. `done` is the share of a running node that is.
    pub(crate) fn bidder(&mut self, now: Now, done: impl Fn(TaskId, usize) -> f64) -> Bidder {
        let (platform, mut state) = (self.platform.clone(), self.state());
        let home = |state: &VehicleState, [secs, battery_secs]: [f64; 2]| VehicleState {
            secs,
            is_back: true,
            ..VehicleState::landed(platform.home, state.battery - battery_secs / platform.endurance_secs)
        };
        let mut bidder = Bidder::at_home(self.me, platform.clone(), 0.0, now.unix_ms);
        bidder.leaves_radio_range = platform.home.distance_m(state.place) > platform.radio_range_m;
        let is_coming_home = matches!(self.supervisor.activity(), Activity::ComingHome(_));
        if is_coming_home {
            state = home(&state, self.secs_home(&state));
        } else if let Some(search) = self.last_course().and_then(|course| course.ways.search.as_ref()) {
            let is_at_end = state.is_up()
                && search.way_out.points.first().is_some_and(|end| end.place.distance_m(state.place) < AT_START_M);
            state.way_out = is_at_end.then(|| search.way_out.clone());
        }
        let held =
            BTreeSet::from_iter(self.supervisor.waiting().filter(|it| it.hold.needs_release()).map(|it| it.task));
        for (known, node, flight) in self.open_flights() {
            let is_off = held.contains(&known.task.id)
                || is_coming_home && Some(known.task.id) == self.last_task && known.task.record.has_started(node);
            let Some(course) = flight.course.as_ref().filter(|course| course.is_sound() && !is_off) else { continue };
            if known.task.record.order() == Order::Pause {
                bidder.unable = Some("is held by a paused task".into());
            }
            bidder.is_free &= course.lands;
            bidder.leaves_radio_range |=
                course.path().iter().any(|place| platform.home.distance_m(*place) > platform.radio_range_m);
            let from = if course.lands { state } else { state.made_ready() };
            let (end, _) = course.after(&platform, &from);
            // A flight that is under way is counted as it was planned, since the aircraft has left its start.
            let secs = flight.secs.unwrap_or(end.secs - from.secs) * (1.0 - done(known.task.id, node));
            state =
                VehicleState { battery: from.battery - secs / platform.endurance_secs, secs: from.secs + secs, ..end };
        }
        if self.supervisor.is_paused() {
            bidder.unable = Some("is paused".into());
        }
        if self.measured.is_none_or(|measured| now.ms > measured + LOST) {
            bidder.unable = Some("does not know where its aircraft is".into());
        }
        Bidder { state, stood_at: self.stood_at, ..bidder }
    }
}
