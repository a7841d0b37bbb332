//! Taking an aircraft through one flight: uploading it, waiting for the pilot, following it, and stopping it.

use std::{sync::Arc, time::Duration};

use muster_mission::{Flight, Manoeuvre};
use muster_proto::{flight::Step, task::Order};
use tokio::time::{Instant, sleep};

use super::{
    Aircraft,
    aircraft::why_unable,
    exchange::Fault,
    firmware::Mode,
    known::{Control, Known, Modes},
    mission::Mission,
};

const TICK: Duration = Duration::from_millis(50);
/// As long as an approval lasts.
const PILOT_PATIENCE: Duration = Duration::from_secs(30 * 60);
/// How long an upload or an abort waits for an aircraft that is not heard.
const LINK_PATIENCE: Duration = Duration::from_secs(120);
const STOPPING_PATIENCE: Duration = Duration::from_secs(6);
/// The next flight is given this long to come, before the aircraft is told to hold.
const NEXT_FLIGHT_PATIENCE: Duration = Duration::from_secs(4);
/// The end of an upload may be known to the pilot this long before it is here.
const LAST_WORD_PATIENCE: Duration = Duration::from_secs(4);
/// An aircraft that was first heard in the air is given this long to say where its home is.
const HOME_PATIENCE: Duration = Duration::from_secs(5);
const AFTER_FAULT: Duration = Duration::from_secs(1);
const UPLOADS: usize = 6;
/// An aircraft that stands within this distance of a place is there.
const THERE_M: f64 = 15.0;
/// One that is further than this from all of its mission is flying another.
const STRAYED_M: f64 = 50.0;
const STILL_M_PER_S: f64 = 1.0;

const ABORTED: &str = "it was aborted";

type Flown = Result<(), String>;

fn lands(flight: &Flight) -> bool {
    matches!(flight.manoeuvre, Manoeuvre::Land)
}

impl Aircraft {
    fn read<T>(&self, read: impl FnOnce(&Known) -> T) -> T {
        read(&self.known.lock())
    }

    /// `None` if `found` has given nothing in that time.
    async fn wait_for<T>(&self, patience: Duration, mut found: impl FnMut(&Known) -> Option<T>) -> Option<T> {
        let began = Instant::now();
        loop {
            match self.read(&mut found) {
                None if began.elapsed() < patience => sleep(TICK).await,
                found => return found,
            }
        }
    }

    /// Waits for a condition, and gives up when the flight is aborted.
    async fn wait(&self, flight: &Flight, patience: Duration, late: &str, holds: impl Fn(&Known) -> bool) -> Flown {
        let ended = |known: &Known| match flight.order() {
            Order::Abort => Some(Err(ABORTED.into())),
            _ => holds(known).then_some(Ok(())),
        };
        self.wait_for(patience, ended).await.unwrap_or_else(|| Err(late.into()))
    }

    fn show(&self, step: Option<Step>) {
        self.work.lock().step = step;
    }

    pub async fn fly(&self, flight: &Flight) -> Flown {
        let _turn = self.turn.lock().await;
        let flown = self.begin(flight).await;
        let mut work = self.work.lock();
        (work.step, work.refusal, work.idle_since) = (None, None, Some(Instant::now()));
        flown
    }

    /// Its mission would bring it home, where the supervisor counts on it to hover.
    pub(super) async fn hold_when_idle(&self) {
        loop {
            sleep(TICK).await;
            let Ok(_turn) = self.turn.try_lock() else { continue };
            let idle = self.work.lock().idle_since.take_if(|since| since.elapsed() > NEXT_FLIGHT_PATIENCE);
            let Some(mission) = idle.and(self.work.lock().aboard.clone()) else { continue };
            // One that has set out for home is left to get there.
            if self.read(|known| known.own_mode() == Some(Mode::Mission) && known.furthest < mission.homeward) {
                self.set_mode(Mode::Hold).await.ok();
            }
        }
    }

    async fn begin(&self, flight: &Flight) -> Flown {
        let is_way_home = flight.is_way_home();
        if !self.read(Known::is_located) {
            let patience = if is_way_home { Duration::MAX } else { LINK_PATIENCE };
            self.wait(flight, patience, "its aircraft's position is not known", Known::is_located).await?;
            if self.read(Known::is_up) {
                return Err("its path was planned from a position that was out of date".into());
            }
        }
        if !self.read(Known::is_up) {
            let here = self.read(Known::fix).place;
            let is_there = flight.itinerary.waypoints.iter().all(|to| to.place.distance_m(here) < THERE_M);
            return if is_way_home || lands(flight) && is_there { Ok(()) } else { self.launch(flight).await };
        }
        if self.read(Known::own_mode).is_none() {
            if !lands(flight) {
                return Err(self.read(Known::why_not_ours));
            }
            if !self.watch_pilot(flight, is_way_home).await? {
                return self.check_landing_place(flight);
            }
        }
        if is_way_home && !flight.itinerary.is_for_task {
            return self.return_straight(flight).await;
        }
        let redirected = if is_way_home && self.misses_home(flight) {
            if self.wait_for(HOME_PATIENCE, |known| known.home).await.is_some() {
                return Err("its way was planned before it had said where its home is".into());
            }
            Err("it does not say where its home is".into())
        } else {
            self.redirect(flight).await
        };
        match redirected {
            Ok(mission) => self.follow(flight, &mission).await,
            Err(why) if is_way_home && flight.order() != Order::Abort && self.read(Known::is_heard) => {
                if self.read(Known::own_mode).is_none() {
                    return self.watch_pilot(flight, false).await.map(drop);
                }
                let words = format!("it comes home by its autopilot's own straight return, since {why}");
                tracing::warn!("the aircraft: {words}");
                self.known.lock().note(words, true, 0);
                self.return_straight(flight).await
            }
            Err(why) => Err(why),
        }
    }

    fn misses_home(&self, flight: &Flight) -> bool {
        let ends_at = |home| flight.itinerary.waypoints.last().is_some_and(|end| end.place.distance_m(home) < THERE_M);
        self.read(|known| !known.has_stood && !known.home.is_some_and(ends_at))
    }

    /// Commands nothing until it has landed, which gives false. With `may_take`, it gives true instead once Muster takes
    /// control: of an aircraft that no pilot has been seen to fly, after a restart or for a recall.
    async fn watch_pilot(&self, flight: &Flight, may_take: bool) -> Result<bool, String> {
        let can_take = |known: &Known| {
            may_take
                && (flight.itinerary.is_for_task || flight.is_recalled())
                && matches!((&known.control, known.beat.mode()), (Control::Nobody, Mode::Mission | Mode::Hold))
                && known.beat.can_be_tasked()
                && known.is_heard()
        };
        self.wait(flight, Duration::MAX, "", |known| !known.is_up() || can_take(known)).await?;
        let mut known = self.known.lock();
        let takes = known.is_up() && can_take(&known);
        if takes {
            known.control = Control::Muster(Modes::starting_in(known.beat.mode()));
            self.work.lock().aboard = None;
        }
        Ok(takes)
    }

    /// For the way home, any place will do: the aircraft must not be sent up again.
    fn check_landing_place(&self, flight: &Flight) -> Flown {
        let here = self.read(Known::fix).place;
        match flight.itinerary.waypoints.last().map(|end| end.place.distance_m(here)) {
            Some(metres) if metres > THERE_M && !flight.is_way_home() => {
                Err(format!("it has landed {metres:.0} m from the place"))
            }
            _ => Ok(()),
        }
    }

    /// From the ground.
    async fn launch(&self, flight: &Flight) -> Flown {
        if let Some(why) = self.read(why_unable) {
            return Err(format!("its drone {why}"));
        }
        self.show(Some(Step::AwaitsDisarming));
        let late = "its pilot did not disarm it in 30 minutes";
        self.wait(flight, PILOT_PATIENCE, late, |known| !known.is_armed_in_mission()).await?;
        let (mission, stood) = self.read(|known| Ok::<_, String>((Mission::new(flight, known)?, known.fix().place)))?;
        self.known.lock().has_flown_mission = false;
        let has_started = |known: &Known| match known.beat.is_armed() {
            true => known.is_armed_in_mission() && (known.is_up() || known.furthest > mission.first),
            false => known.has_flown_mission,
        };
        let awaited = async {
            self.load(flight, &mission).await?;
            self.show(Some(Step::AwaitsPilot));
            let is_moved =
                |known: &Known| !known.is_up() && known.home.is_some_and(|home| home.distance_m(stood) > THERE_M);
            let late = "its pilot did not start it in 30 minutes";
            self.wait(flight, PILOT_PATIENCE, late, |known| has_started(known) || is_moved(known)).await?;
            let moved = || "it has been moved from where its flight was planned; a retry plans it from there".into();
            self.read(has_started).then_some(()).ok_or_else(moved)
        };
        let awaited = awaited.await;
        if let Err(why) = &awaited {
            match self.withdraw().await {
                Ok(true) => {}
                Ok(false) => return awaited,
                Err(kept) => {
                    let words = format!("a mission that must not be flown may still be aboard, since {kept}");
                    self.known.lock().note(words.clone(), true, 0);
                    return Err(format!("{why}; {words}"));
                }
            }
        }
        self.show(None);
        self.known.lock().control = Control::Muster(Modes::starting_in(Mode::Mission));
        match awaited {
            Ok(()) => self.follow(flight, &mission).await,
            Err(why) => self.stop().await.map_err(|also| format!("{why}; {also}")).and(Err(why)),
        }
    }

    /// Takes a mission off an aircraft that is not to fly it. Gives true if its pilot has started it meanwhile.
    async fn withdraw(&self) -> Result<bool, String> {
        let is_flying = |known: &Known| known.is_armed_in_mission() && known.is_up();
        loop {
            let heard = self.wait_for(LINK_PATIENCE, |known| known.is_heard().then(|| is_flying(known))).await;
            if heard.ok_or("its aircraft is not heard")? {
                return Ok(true);
            }
            match self.clear_mission().await {
                Ok(()) => {
                    self.work.lock().aboard = None;
                    return Ok(self.read(is_flying));
                }
                // ArduPilot keeps a mission while it is armed in it.
                Err(fault) if self.read(|known| known.is_armed_in_mission() || !known.is_heard()) => {
                    self.work.lock().refusal = Some(fault.into());
                    sleep(AFTER_FAULT).await;
                }
                Err(fault) => return Err(fault.into()),
            }
        }
    }

    /// Uploads a mission until it reads back the same.
    async fn load(&self, flight: &Flight, mission: &Mission) -> Flown {
        self.show(Some(Step::Uploading));
        self.work.lock().aboard = None;
        let is_ours = self.read(Known::own_mode).is_some();
        let loading = async {
            let mut tries = 1..UPLOADS;
            loop {
                self.wait(flight, LINK_PATIENCE, "its aircraft is not heard", Known::is_heard).await?;
                match self.load_once(mission, is_ours).await {
                    Err(Fault::Passing(_)) if !self.read(Known::is_heard) || tries.next().is_some() => {}
                    ended => return Ok(ended?),
                }
                sleep(AFTER_FAULT).await;
            }
        };
        tokio::select! {
            loaded = loading => Flown::map(loaded, |()| self.work.lock().aboard = Some(mission.clone().into())),
            stopped = self.wait(flight, Duration::MAX, "", |known| is_ours && known.own_mode().is_none()) => {
                stopped.and(Err(self.read(Known::why_not_ours)))
            }
        }
    }

    /// A pilot may start a mission as soon as it is written, and it is then checked in flight. One who starts earlier would
    /// fly what is half written, or the mission from before.
    async fn load_once(&self, mission: &Mission, is_ours: bool) -> Result<(), Fault> {
        let is_started = |known: &Known| (!is_ours && known.is_armed_in_mission()).then_some(());
        let too_early = || Fault::Refused("its pilot started it before the mission was aboard".into());
        if self.read(is_started).is_some() {
            return Err(too_early());
        }
        let started = async {
            self.wait_for(Duration::MAX, is_started).await;
            sleep(LAST_WORD_PATIENCE).await;
        };
        tokio::select! { written = self.write_mission(mission) => written?, () = started => return Err(too_early()) }
        // A mission that is not whole may lack that item, and reading it back says so better.
        let is_at_start = self.go_to_item(mission.first).await;
        self.check_mission(mission).await.and(is_at_start)
    }

    /// Gives an aircraft in the air its next flight, unless that is what it has aboard already.
    async fn redirect(&self, flight: &Flight) -> Result<Arc<Mission>, String> {
        let (aboard, current) = (self.work.lock().aboard.clone(), self.read(|known| known.furthest));
        if let Some(mission) = aboard.filter(|mission| lands(flight) && mission.goes_on_as(flight, current)) {
            // The wait is the item before the way home. If this is lost, it only ends a little later.
            if current < mission.homeward {
                self.go_to_item(mission.homeward).await.ok();
            }
            return Ok(mission);
        }
        self.set_mode(Mode::Hold).await?;
        let mission = self.read(|known| Mission::new(flight, known))?;
        self.load(flight, &mission).await?;
        self.show(None);
        if flight.order() == Order::Go {
            self.set_mode(Mode::Mission).await?;
        }
        Ok(mission.into())
    }

    /// Has it in `flying` or holding, as the flight's order says. A fault is shown, and it is tried again.
    async fn obey(&self, flight: &Flight, flying: Mode) {
        let wanted = if flight.order() == Order::Go { flying } else { Mode::Hold };
        let (mode, item) = self.read(|known| (known.own_mode(), known.current));
        if mode == Some(wanted) || !self.read(Known::is_heard) {
            return self.work.lock().refusal = None;
        }
        if let Err(fault) = self.set_mode(wanted).await {
            self.work.lock().refusal = Some(fault.into());
            let order = flight.order();
            self.wait_for(AFTER_FAULT, |_| (flight.order() != order).then_some(())).await;
        } else if wanted == Mode::Mission && self.read(|known| known.beat.is_ardupilot()) {
            // It can be set to start its mission afresh whenever it enters that mode.
            let has_restarted = self.wait_for(AFTER_FAULT, |known| (known.current < item).then_some(())).await;
            if let Some(item) = has_restarted.and(item) {
                self.go_to_item(item).await.ok();
            }
        }
    }

    /// Has it hover, and waits until it does, since its way home is planned from where it then is.
    async fn stop(&self) -> Flown {
        let began = Instant::now();
        loop {
            match self.set_mode(Mode::Hold).await {
                Ok(()) => break,
                Err(Fault::Passing(_)) if began.elapsed() < LINK_PATIENCE => sleep(TICK).await,
                Err(fault) => return Err(fault.into()),
            }
        }
        self.wait_for(STOPPING_PATIENCE, |known| (known.fix().speed_m_per_s < STILL_M_PER_S).then_some(())).await;
        Ok(())
    }

    async fn return_straight(&self, flight: &Flight) -> Flown {
        self.show(None);
        while self.read(|known| known.is_up() && known.own_mode().is_some()) {
            if flight.order() == Order::Abort {
                return self.stop().await.and(Err(ABORTED.into()));
            }
            self.obey(flight, Mode::Return).await;
            sleep(TICK).await;
        }
        self.watch_pilot(flight, false).await.map(drop)
    }

    /// Gives up control of an aircraft that is not flying this mission, as when another ground station has replaced it.
    fn check_course(&self, mission: &Mission, was_on_path: &mut bool) {
        let mut known = self.known.lock();
        // One that its pilot has launched by hand may start far from it.
        let is_on_path = mission.distance_m(0, known.fix().place) < STRAYED_M;
        *was_on_path |= is_on_path;
        // ArduPilot does not count its home.
        let has_other_length = |total: u16| total != mission.count() && total != mission.count() - mission.first;
        let is_another = known.total.is_some_and(has_other_length) || known.furthest > mission.count();
        if known.is_up() && known.own_mode().is_some() && (*was_on_path && !is_on_path || is_another) {
            known.control = Control::Pilot("it is not flying the mission that was uploaded".into());
        }
    }

    async fn follow(&self, flight: &Flight, mission: &Mission) -> Flown {
        let span = if lands(flight) { [self.read(|known| known.furthest), u16::MAX] } else { [0, mission.last] };
        let (mut was_up, mut was_on_path) = (false, false);
        loop {
            self.check_course(mission, &mut was_on_path);
            let (item, is_up, place) = self.read(|known| (known.furthest, known.is_up(), known.fix().place));
            was_up |= is_up;
            let is_down = !is_up && (was_up || self.read(|known| !known.beat.is_armed()));
            if lands(flight) && (is_down || item == mission.count()) {
                return self.check_landing_place(flight);
            }
            // A failsafe may skip to the landing, so the item's number alone does not show that the path was flown.
            if (mission.last + 1..=mission.count()).contains(&item)
                && !lands(flight)
                && mission.distance_m(mission.last, place) < THERE_M
            {
                return Ok(());
            }
            if is_down {
                return Err("it has landed, and was not seen to fly all of its path".into());
            }
            if self.read(Known::own_mode).is_none() {
                // The pilot may well make the landing.
                let is_landing = lands(flight) && item >= mission.count() - 1;
                if !flight.is_way_home() && !is_landing {
                    return Err(self.read(Known::why_not_ours));
                }
                return self.watch_pilot(flight, false).await.and_then(|_| self.check_landing_place(flight));
            }
            if flight.order() == Order::Abort {
                return self.stop().await.and(Err(ABORTED.into()));
            }
            flight.report_progress(mission.share_flown(span, item, place));
            self.obey(flight, Mode::Mission).await;
            sleep(TICK).await;
        }
    }
}
