//! What an autopilot has said of itself, and who has control of it.

use std::{collections::VecDeque, time::Duration};

use mavlink::{
    MavlinkVersion,
    dialects::common::{
        GLOBAL_POSITION_INT_DATA, GpsFixType, MavLandedState, MavMessage, MavSeverity, MavState, STATUSTEXT_DATA,
    },
};
use muster_proto::flight::Warning;
use muster_spatial::LonLat;
use tokio::time::Instant;

use super::{
    firmware::{Heartbeat, Mode},
    frames::Packet,
};

/// With no packet for this long, the link counts as lost.
const SILENCE: Duration = Duration::from_secs(3);
/// A figure that is older than this is no longer known.
const FORGOTTEN: Duration = Duration::from_secs(10);
const WARNINGS_LAST: Duration = Duration::from_secs(600);
/// A heartbeat must show within this time a mode that was acknowledged.
const MODE_SHOWS: Duration = Duration::from_millis(2500);
/// Home follows an aircraft that is carried further than this, and not the wandering of its position.
const CARRIED_M: f64 = 3.0;
const MOST_TEXTS: usize = 32;
const MAX_TEXT_BYTES: usize = 200;

#[derive(Clone, Copy, Default)]
pub(super) struct Fix {
    pub(super) place: LonLat,
    /// Above sea level, and above the take-off place.
    pub(super) altitude_m: f64,
    pub(super) height_m: f64,
    pub(super) heading_degrees: f32,
    pub(super) speed_m_per_s: f64,
}

/// An autopilot that has no position gives zeros.
pub(super) fn place_of(lat: i32, lon: i32) -> Option<LonLat> {
    let place = LonLat { lon: f64::from(lon) / 1e7, lat: f64::from(lat) / 1e7 };
    ((lat, lon) != (0, 0) && place.is_on_earth()).then_some(place)
}

impl Fix {
    pub(super) fn of(said: &GLOBAL_POSITION_INT_DATA) -> Option<Self> {
        Some(Self {
            place: place_of(said.lat, said.lon)?,
            altitude_m: f64::from(said.alt) / 1e3,
            height_m: f64::from(said.relative_alt) / 1e3,
            heading_degrees: if said.hdg <= 36_000 { f32::from(said.hdg) / 100.0 } else { 0.0 },
            speed_m_per_s: f64::from(said.vx).hypot(said.vy.into()) / 100.0,
        })
    }
}

/// Without one, ArduPilot goes on giving the last position that it had.
pub(super) fn has_fix(fix: GpsFixType) -> bool {
    fix as u32 >= GpsFixType::GPS_FIX_TYPE_2D_FIX as u32
}

#[derive(Default)]
pub(super) enum Control {
    /// Muster has not seen it start a mission of its own.
    #[default]
    Nobody,
    Muster(Modes),
    /// With the reason. It lasts until the aircraft is disarmed.
    Pilot(String),
}

pub(super) struct Modes {
    seen: Mode,
    /// Those that have been asked for, and that no heartbeat has shown yet.
    pub(super) asked: Vec<Mode>,
    pub(super) acknowledged: Option<(Mode, Instant)>,
}

impl Modes {
    pub(super) fn starting_in(seen: Mode) -> Self {
        Self { seen, asked: Vec::new(), acknowledged: None }
    }

    pub(super) fn present(&self) -> Mode {
        self.acknowledged.filter(|(_, at)| at.elapsed() < MODE_SHOWS).map_or(self.seen, |(mode, _)| mode)
    }

    /// Returns whether that is a mode that Muster has brought about.
    fn see(&mut self, mode: Mode) -> bool {
        if let Some(place) = self.asked.iter().rposition(|asked| *asked == mode) {
            self.asked.drain(..=place);
            self.acknowledged.take_if(|(acknowledged, _)| *acknowledged == mode);
            self.seen = mode;
        }
        mode == self.seen
    }
}

struct Text {
    words: String,
    is_warning: bool,
    /// The same for the parts of a long one.
    id: u16,
    at: Instant,
}

type Timed<T> = Option<(T, Instant)>;

fn fresh<T: Copy>(value: Timed<T>) -> Option<T> {
    value.filter(|(_, at)| at.elapsed() < FORGOTTEN).map(|(value, _)| value)
}

#[derive(Default)]
pub(super) struct Known {
    /// Its system, its autopilot's component, and the version that it speaks.
    pub(super) target: Option<(u8, u8, MavlinkVersion)>,
    last_packet: Option<Instant>,
    pub(super) beat: Heartbeat,
    pub(super) beat_at: Option<Instant>,
    pub(super) position: Timed<Fix>,
    gps: Timed<(GpsFixType, u8)>,
    pub(super) last_battery: Timed<f32>,
    is_landed: Timed<bool>,
    /// Where it last stood disarmed, which the autopilot makes its home on arming.
    pub(super) home: Option<LonLat>,
    /// Whether it has been seen on the ground. Until then, only the autopilot knows where its home is.
    pub(super) has_stood: bool,
    /// Its height at its last heartbeat, if it was disarmed then.
    resting_height_m: Option<f64>,
    /// The time for which it has been armed since it gave its battery, or else since it was switched on.
    pub(super) unmetered: Duration,
    boot_ms: u32,
    texts: VecDeque<Text>,
    /// The mission's item that it is at, the furthest that it has been at, and how many it says that there are.
    pub(super) current: Option<u16>,
    pub(super) furthest: u16,
    pub(super) total: Option<u16>,
    /// Whether it has been seen up in its mission mode, since this was last cleared.
    pub(super) has_flown_mission: bool,
    pub(super) control: Control,
}

impl Known {
    pub(super) fn hear(&mut self, packet: &Packet) {
        let now = Instant::now();
        match &packet.message {
            MavMessage::STATUSTEXT(text) => return self.hear_text(text),
            MavMessage::HEARTBEAT(beat) if self.target.is_none() && Heartbeat::is_from_autopilot(beat) => {}
            _ if self.target.is_some_and(|(_, component, _)| component == packet.component) => {}
            _ => return,
        }
        (self.target, self.last_packet) = (Some((packet.system, packet.component, packet.version)), Some(now));
        match &packet.message {
            MavMessage::HEARTBEAT(beat) if Heartbeat::is_from_autopilot(beat) => {
                self.hear_heartbeat(Heartbeat(beat.clone()));
            }
            MavMessage::GLOBAL_POSITION_INT(said) => self.hear_position(said),
            MavMessage::GPS_RAW_INT(gps) => self.gps = Some(((gps.fix_type, gps.satellites_visible), now)),
            MavMessage::SYS_STATUS(status) => self.hear_battery(status.battery_remaining),
            MavMessage::BATTERY_STATUS(battery) if battery.id == 0 => self.hear_battery(battery.battery_remaining),
            MavMessage::EXTENDED_SYS_STATE(state)
                if state.landed_state != MavLandedState::MAV_LANDED_STATE_UNDEFINED =>
            {
                self.is_landed = Some((state.landed_state == MavLandedState::MAV_LANDED_STATE_ON_GROUND, now));
            }
            MavMessage::HOME_POSITION(home) => self.home = self.home.or(place_of(home.latitude, home.longitude)),
            MavMessage::MISSION_CURRENT(said) => {
                self.total = Some(said.total).filter(|total| *total > 0);
                // So PX4 says that it has no mission.
                if said.seq != u16::MAX {
                    self.move_to(said.seq);
                }
            }
            // One that is far from the present item is an echo of an earlier mission.
            MavMessage::MISSION_ITEM_REACHED(said)
                if (self.furthest..=self.furthest.saturating_add(3)).contains(&said.seq) =>
            {
                self.move_to(said.seq.saturating_add(1));
            }
            _ => {}
        }
    }

    fn move_to(&mut self, item: u16) {
        (self.current, self.furthest) = (Some(item), self.furthest.max(item));
    }

    fn hear_heartbeat(&mut self, beat: Heartbeat) {
        if let Some(before) = self.beat_at.replace(Instant::now()).filter(|_| self.beat.is_armed()) {
            self.unmetered += before.elapsed();
        }
        self.beat = beat;
        // Only a heartbeat shows that it is still disarmed. A position may come after one that was lost.
        let resting = self.position.map(|(fix, _)| fix).filter(|_| !self.beat.is_armed() && self.is_located());
        self.resting_height_m = resting.map(|fix| fix.height_m);
        if let Some(fix) = resting.filter(|fix| self.home.is_none_or(|home| home.distance_m(fix.place) > CARRIED_M)) {
            self.home = Some(fix.place);
        }
        let (mode, is_up) = (self.beat.mode(), self.is_up());
        self.has_flown_mission |= is_up && mode == Mode::Mission;
        let is_taken = match &mut self.control {
            _ if !self.beat.is_armed() => return self.control = Control::Nobody,
            Control::Muster(modes) => !modes.see(mode),
            Control::Nobody => is_up && !matches!(mode, Mode::Mission | Mode::Hold),
            Control::Pilot(_) => false,
        };
        if is_taken {
            self.control = Control::Pilot(format!("its pilot or a failsafe has put it in {}", self.beat.mode_name()));
        }
    }

    fn hear_position(&mut self, said: &GLOBAL_POSITION_INT_DATA) {
        // It has been switched off, most likely for a fresh battery.
        if said.time_boot_ms.saturating_add(5000) < std::mem::replace(&mut self.boot_ms, said.time_boot_ms) {
            (self.unmetered, self.last_battery) = (Duration::ZERO, None);
        }
        let Some(fix) = Fix::of(said).filter(|_| self.gps().is_none_or(|(fix, _)| has_fix(fix))) else { return };
        self.position = Some((fix, Instant::now()));
        if !self.is_up() {
            (self.home, self.has_stood) = (self.home.or(Some(fix.place)), true);
        }
    }

    /// -1 stands for unknown.
    fn hear_battery(&mut self, percent: i8) {
        if (0..=100).contains(&percent) {
            (self.last_battery, self.unmetered) = (Some((f32::from(percent) / 100.0, Instant::now())), Duration::ZERO);
        }
    }

    fn hear_text(&mut self, said: &STATUSTEXT_DATA) {
        let bytes = said.text.split(|byte| *byte == 0).next().unwrap_or_default();
        let mut words = String::from_utf8_lossy(bytes).replace(char::is_control, " ");
        if let Some(start) = self.texts.pop_back_if(|last| said.chunk_seq > 0 && last.id == said.id) {
            words.insert_str(0, &start.words);
            words.truncate(words.floor_char_boundary(MAX_TEXT_BYTES));
        }
        self.note(words, said.severity as u32 <= MavSeverity::MAV_SEVERITY_WARNING as u32, said.id);
    }

    pub(super) fn note(&mut self, words: String, is_warning: bool, id: u16) {
        self.texts.retain(|text| text.words != words);
        // Chatter must not push a warning out.
        if self.texts.len() >= MOST_TEXTS {
            self.texts.remove(self.texts.iter().position(|text| !text.is_warning).unwrap_or(0));
        }
        self.texts.push_back(Text { words, is_warning, id, at: Instant::now() });
    }

    /// Newest first.
    pub(super) fn warnings(&self) -> impl Iterator<Item = Warning> {
        let recent = self.texts.iter().rev().filter(|text| text.is_warning && text.at.elapsed() < WARNINGS_LAST);
        recent.map(|text| Warning { text: text.words.trim().into(), age_secs: text.at.elapsed().as_secs_f64() })
    }

    /// What it has said since it was asked something, which is where it gives its reason for a refusal.
    pub(super) fn said_since(&self, asked: Instant) -> Option<&str> {
        let texts = self.texts.iter().filter(|text| text.at >= asked);
        texts.max_by_key(|text| (text.is_warning, text.at)).map(|text| text.words.trim())
    }

    pub(super) fn is_heard(&self) -> bool {
        self.last_packet.is_some_and(|at| at.elapsed() < SILENCE)
    }

    /// The last that it gave, however old.
    pub(super) fn fix(&self) -> Fix {
        self.position.map(|(fix, _)| fix).unwrap_or_default()
    }

    pub(super) fn is_located(&self) -> bool {
        self.position.is_some_and(|(_, at)| at.elapsed() < SILENCE)
    }

    /// With the number of satellites.
    pub(super) fn gps(&self) -> Option<(GpsFixType, u8)> {
        fresh(self.gps)
    }

    pub(super) fn battery(&self) -> Option<f32> {
        fresh(self.last_battery)
    }

    pub(super) fn says_if_landed(&self) -> bool {
        fresh(self.is_landed).is_some()
    }

    /// Heights count from the take-off place, so one that flies down a valley is up with a height of 0 or less.
    pub(super) fn is_up(&self) -> bool {
        let Fix { place, height_m, .. } = self.fix();
        let is_resting = self.beat.is_ardupilot() && self.beat.0.system_status == MavState::MAV_STATE_STANDBY;
        let is_away = self.position.is_some() && self.home.is_some_and(|home| home.distance_m(place) > 10.0);
        let seems_up = if is_resting { height_m.abs() > 5.0 } else { height_m.abs() > 1.0 || is_away };
        let said = self.is_landed.filter(|(_, at)| self.last_packet.is_some_and(|last| last < *at + FORGOTTEN));
        let has_risen = self.resting_height_m.is_some_and(|resting_m| height_m > resting_m + 5.0);
        has_risen || self.beat.is_armed() && said.map_or(seems_up, |(is_landed, _)| !is_landed)
    }

    pub(super) fn is_armed_in_mission(&self) -> bool {
        self.beat.is_armed() && self.beat.mode() == Mode::Mission
    }

    /// The mode that it is in, if Muster has control.
    pub(super) fn own_mode(&self) -> Option<Mode> {
        if let Control::Muster(modes) = &self.control { Some(modes.present()) } else { None }
    }

    pub(super) fn why_not_ours(&self) -> String {
        match &self.control {
            Control::Pilot(why) => format!("{why}, so Muster commands it no more"),
            _ if self.is_up() => "its pilot has it in the air".into(),
            _ => "it has been disarmed".into(),
        }
    }
}
