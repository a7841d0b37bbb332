//! One aircraft, as the team sees it.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use mavlink::{
    Message, MessageData,
    dialects::common::{
        EXTENDED_SYS_STATE_DATA, GpsFixType, HOME_POSITION_DATA, MavCmd, MavDataStream, MavMessage, MavState,
        REQUEST_DATA_STREAM_DATA,
    },
};
use muster_mission::{Camera, Platform};
use muster_proto::{
    flight::{Autopilot, Step, Warning},
    wire::Telemetry,
};
use parking_lot::Mutex;
use tokio::{
    sync::{broadcast, mpsc},
    time::{Instant, sleep},
};

use super::{
    connection::{OWN_SYSTEM, Outgoing},
    exchange::command,
    firmware::{Mode, in_words},
    frames::Packet,
    known::Known,
    mission::Mission,
};

const ASK_FOR_STREAMS: Duration = Duration::from_secs(2);
/// Both autopilots climb faster than this as they come.
const CLIMB_M_PER_S: f64 = 2.5;
/// The height from which a camera is still of use in a search.
const CAMERA_RANGE_M: f64 = 120.0;

/// What MAVLink does not tell of an aircraft.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Profile {
    pub endurance_minutes: f64,
    pub max_speed_m_per_s: f64,
    /// Across the lane.
    pub fov_degrees: f64,
    /// `None` if it carries no lidar.
    pub lidar_range_m: Option<f64>,
}

impl Default for Profile {
    fn default() -> Self {
        let fov_degrees = Camera::USUAL.across_degrees;
        Self { endurance_minutes: 20.0, max_speed_m_per_s: 10.0, fov_degrees, lidar_range_m: None }
    }
}

impl Profile {
    pub fn check(&self) -> Result<(), &'static str> {
        let figures = [self.endurance_minutes, self.max_speed_m_per_s].into_iter().chain(self.lidar_range_m);
        if !figures.into_iter().all(|figure| (0.1..=1e4).contains(&figure)) {
            return Err("an endurance, a speed and a lidar's range must be from 0.1 to 10,000");
        }
        let is_sound = Camera::seeing(self.fov_degrees, None).is_sound();
        is_sound.then_some(()).ok_or("a camera's field of view must be from 1 to 150 degrees")
    }
}

/// What Muster is doing with the aircraft.
#[derive(Default)]
pub(super) struct Work {
    /// While that cannot be told from the aircraft itself.
    pub(super) step: Option<Step>,
    pub(super) refusal: Option<String>,
    /// The last mission that was read back.
    pub(super) aboard: Option<Arc<Mission>>,
    /// When it was last given no further flight.
    pub(super) idle_since: Option<Instant>,
    /// How long an answer usually takes.
    pub(super) round_trip: Option<Duration>,
}

pub struct Aircraft {
    profile: Profile,
    outbox: mpsc::Sender<Outgoing>,
    /// Take this lock before `work`.
    pub(super) known: Mutex<Known>,
    pub(super) work: Mutex<Work>,
    /// What the autopilot says to Muster alone.
    pub(super) answers: broadcast::Sender<MavMessage>,
    /// Held for as long as it is being given orders.
    pub(super) turn: tokio::sync::Mutex<()>,
}

impl std::fmt::Debug for Aircraft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.profile.fmt(f)
    }
}

impl Aircraft {
    pub(super) fn new(profile: Profile, outbox: mpsc::Sender<Outgoing>) -> Arc<Self> {
        let (known, work, turn) = Default::default();
        Arc::new(Self { profile, outbox, known, work, answers: broadcast::Sender::new(64), turn })
    }

    pub(super) fn hear(&self, packet: Packet) {
        let mut known = self.known.lock();
        known.hear(&packet);
        let is_autopilot = known.target.is_some_and(|(_, component, _)| component == packet.component);
        if is_autopilot && matches!(packet.message.target_system_id(), Some(0 | OWN_SYSTEM)) {
            self.answers.send(packet.message).ok();
        }
    }

    pub(super) fn note_rival(&self, sender: SocketAddr) {
        let words = format!("another aircraft at {sender} has the same system id, and is ignored; give each its own");
        tracing::warn!("{words}");
        self.known.lock().note(words, true, 0);
    }

    /// Addresses a message to the autopilot.
    pub(super) fn send(&self, mut message: MavMessage) {
        let Some((system, component, version)) = self.known.lock().target else { return };
        message.target_system_id_mut().into_iter().for_each(|target| *target = system);
        message.target_component_id_mut().into_iter().for_each(|target| *target = component);
        self.outbox.try_send((system, version, message)).ok();
    }

    /// Looks after the aircraft between flights, for as long as it is awaited.
    pub async fn tend(self: Arc<Self>) {
        tokio::join!(self.keep_streams_coming(), self.hold_when_idle());
    }

    /// PX4 streams by itself. ArduPilot may stream nothing until it is asked, and forgets that when it restarts.
    async fn keep_streams_coming(&self) {
        loop {
            let (lacks_streams, lacks_landed_state, lacks_home) = {
                let known = self.known.lock();
                let must_be_asked = known.beat.is_ardupilot() && known.is_heard();
                (
                    must_be_asked && (!known.is_located() || known.gps().is_none()),
                    must_be_asked && !known.says_if_landed(),
                    known.is_located() && known.home.is_none(),
                )
            };
            let streams =
                [(MavDataStream::MAV_DATA_STREAM_POSITION, 4), (MavDataStream::MAV_DATA_STREAM_EXTENDED_STATUS, 2)];
            for (req_stream_id, req_message_rate) in streams.into_iter().filter(|_| lacks_streams) {
                let request =
                    REQUEST_DATA_STREAM_DATA { req_stream_id, req_message_rate, start_stop: 1, ..Default::default() };
                self.send(MavMessage::REQUEST_DATA_STREAM(request));
            }
            let lacking = [(EXTENDED_SYS_STATE_DATA::ID, lacks_landed_state), (HOME_POSITION_DATA::ID, lacks_home)];
            for (id, _) in lacking.into_iter().filter(|(_, lacks)| *lacks) {
                let each_second = [id as f32, 1e6, 0.0];
                self.send(command(MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL, each_second, 0));
            }
            let has_asked = lacks_streams || lacks_landed_state || lacks_home;
            sleep(if has_asked { ASK_FOR_STREAMS } else { ASK_FOR_STREAMS / 10 }).await;
        }
    }

    pub fn platform(&self) -> Platform {
        let Profile { endurance_minutes, max_speed_m_per_s, fov_degrees, lidar_range_m } = self.profile;
        let known = self.known.lock();
        let home = known.home.unwrap_or(known.fix().place);
        let mut platform = Platform::new("MAVLink aircraft", home, max_speed_m_per_s, 60.0 * endurance_minutes);
        platform.climb_m_per_s = CLIMB_M_PER_S;
        platform.sensors = lidar_range_m.map(|_| "lidar").into_iter().chain(["camera"]).map(String::from).collect();
        platform.sensor_range_m = lidar_range_m.unwrap_or(CAMERA_RANGE_M);
        platform.camera = Some(Camera::seeing(fov_degrees, None));
        platform
    }

    /// Its height is that above the take-off place. A battery that it does not give is counted down by its flying time.
    pub fn telemetry(&self) -> Telemetry {
        let known = self.known.lock();
        let fix = known.fix();
        let used = known.unmetered.as_secs_f64() / (60.0 * self.profile.endurance_minutes);
        let estimate = || (known.last_battery.map_or(1.0, |(share, _)| share) - used as f32).max(0.0);
        Telemetry {
            longitude: fix.place.lon,
            latitude: fix.place.lat,
            height_above_ground_m: if known.is_up() { fix.height_m.max(1.0) as f32 } else { 0.0 },
            altitude_m: fix.altitude_m as f32,
            heading_degrees: fix.heading_degrees,
            battery: known.battery().unwrap_or_else(estimate),
            simulated: false,
        }
    }

    pub fn telemetry_age(&self) -> Option<Duration> {
        self.known.lock().position.map(|(_, at)| at.elapsed())
    }

    pub fn autopilot(&self) -> Autopilot {
        let (known, work) = (self.known.lock(), self.work.lock());
        let unable = why_unable(&known);
        let Some(beat_at) = known.beat_at else { return Autopilot { unable, ..Autopilot::default() } };
        let is_homeward = work.aboard.as_ref().is_some_and(|mission| known.furthest >= mission.homeward);
        let step = match (known.is_up(), known.own_mode(), work.step) {
            (false, _, step) => step.unwrap_or(Step::Idle),
            (true, None, _) => Step::PilotFlies,
            (true, Some(Mode::Hold), step) => step.unwrap_or(Step::Holding),
            (true, Some(Mode::Mission), _) if !is_homeward => Step::Flying,
            (true, Some(Mode::Return), _) => Step::Returning,
            (true, Some(_), _) => Step::FlyingHome,
        };
        let is_in_trouble =
            matches!(known.beat.0.system_status, MavState::MAV_STATE_CRITICAL | MavState::MAV_STATE_EMERGENCY);
        let doubts = [
            (is_in_trouble, "its autopilot is in a failsafe"),
            (known.beat.is_unnamed(), "it names no autopilot, and is commanded as a PX4 multicopter"),
        ];
        let doubts = doubts.into_iter().filter(|(holds, _)| *holds);
        let doubts = doubts.map(|(_, text)| Warning { text: text.into(), age_secs: beat_at.elapsed().as_secs_f64() });
        let gps_fix = |fix| match fix {
            GpsFixType::GPS_FIX_TYPE_NO_GPS | GpsFixType::GPS_FIX_TYPE_NO_FIX => "none".into(),
            fix => in_words(fix, "GPS_FIX_TYPE_").to_uppercase().replace(" FIXED", " fixed").replace(" FIX", ""),
        };
        let autopilot = Autopilot {
            description: known.beat.description(),
            age_secs: Some(beat_at.elapsed().as_secs_f64()),
            heard: known.is_heard(),
            mode: known.beat.mode_name(),
            armed: known.beat.is_armed(),
            gps_fix: known.gps().map(|(fix, _)| gps_fix(fix)),
            satellites: known.gps().map(|(_, satellites)| satellites).filter(|satellites| *satellites != u8::MAX),
            battery: known.battery().map(|share| (100.0 * f64::from(share)).round() / 100.0),
            step,
            unable,
            refusal: work.refusal.clone(),
            warnings: known.warnings().chain(doubts).take(Autopilot::MOST_WARNINGS).collect(),
        };
        autopilot.aged(0.0)
    }
}

/// To follow the agent's name.
pub(super) fn why_unable(known: &Known) -> Option<String> {
    let lacks_height = |(fix, _)| (fix as u32) < GpsFixType::GPS_FIX_TYPE_3D_FIX as u32;
    Some(match known.beat_at {
        None => "has not heard its aircraft yet".into(),
        _ if !known.beat.can_be_tasked() => {
            format!("is no multicopter of ArduPilot's or PX4's ({}), so it is only shown", known.beat.description())
        }
        _ if !known.is_heard() => "does not hear its aircraft".into(),
        _ if known.gps().is_some_and(lacks_height) => "has no GPS fix".into(),
        _ if !known.is_located() => "does not know where its aircraft is".into(),
        _ if known.is_up() && known.own_mode().is_none() => "is being flown by its pilot".into(),
        _ => return None,
    })
}
