//! What ArduPilot and PX4 do differently, as far as a heartbeat tells.

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavModeFlag, MavType};

/// The modes that Muster asks for, or must recognise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Mode {
    Mission,
    Hold,
    Return,
    Land,
    #[default]
    Other,
}

// ArduCopter holds in Brake, since in Loiter it would sink if the pilot's throttle were low.
const COPTER_MODES: [(Mode, u32); 4] = [(Mode::Mission, 3), (Mode::Hold, 17), (Mode::Return, 6), (Mode::Land, 9)];
/// By their numbers.
const COPTER_NAMES: &str = "Stabilize,Acro,AltHold,Auto,Guided,Loiter,RTL,Circle,,Land,,Drift,,Sport,Flip,AutoTune,\
                            PosHold,Brake,Throw,Avoid ADS-B,Guided without GPS,Smart RTL,FlowHold,Follow,ZigZag,\
                            System ID,Autorotate,Auto RTL,Turtle";
const PLANE_NAMES: &str = "Manual,Circle,Stabilize,Training,Acro,FBWA,FBWB,Cruise,AutoTune,,Auto,RTL,Loiter,Takeoff,\
                           Avoid ADS-B,Guided,Initialising,QStabilize,QHover,QLoiter,QLand,QRTL";

/// PX4 has a main mode, and within this one a second.
const PX4_AUTO: u8 = 4;
const PX4_MODES: [(Mode, u8); 4] = [(Mode::Mission, 4), (Mode::Hold, 3), (Mode::Return, 5), (Mode::Land, 6)];
const PX4_NAMES: &str = ",Manual,Altitude,Position,,Acro,Offboard,Stabilized";
const PX4_AUTO_NAMES: &str = ",Ready,Takeoff,Hold,Mission,Return,Land,,Follow,Precision land";

#[derive(Clone, Default)]
pub(super) struct Heartbeat(pub(super) HEARTBEAT_DATA);

impl Heartbeat {
    /// A radio, a camera and a ground station have heartbeats too.
    pub(super) fn is_from_autopilot(beat: &HEARTBEAT_DATA) -> bool {
        use MavType::*;
        let is_part = matches!(
            beat.mavtype,
            MAV_TYPE_GCS
                | MAV_TYPE_ANTENNA_TRACKER
                | MAV_TYPE_ONBOARD_CONTROLLER
                | MAV_TYPE_GIMBAL
                | MAV_TYPE_ADSB
                | MAV_TYPE_CAMERA
        );
        beat.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID && !is_part
    }

    pub(super) fn is_ardupilot(&self) -> bool {
        self.0.autopilot == MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA
    }

    /// As a vehicle that is built with MAVSDK does. It has PX4's modes.
    pub(super) fn is_unnamed(&self) -> bool {
        self.0.autopilot == MavAutopilot::MAV_AUTOPILOT_GENERIC
    }

    fn has_px4_modes(&self) -> bool {
        self.0.autopilot == MavAutopilot::MAV_AUTOPILOT_PX4 || self.is_unnamed()
    }

    pub(super) fn is_armed(&self) -> bool {
        self.0.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED)
    }

    /// Its name, and whether it is a multicopter.
    fn airframe(&self) -> (String, bool) {
        use MavType::*;
        let multicopter = match self.0.mavtype {
            MAV_TYPE_QUADROTOR => "quadcopter",
            MAV_TYPE_HEXAROTOR => "hexacopter",
            MAV_TYPE_OCTOROTOR => "octocopter",
            MAV_TYPE_TRICOPTER => "tricopter",
            MAV_TYPE_DECAROTOR | MAV_TYPE_DODECAROTOR | MAV_TYPE_GENERIC_MULTIROTOR => "multicopter",
            MAV_TYPE_GENERIC => return ("aircraft".into(), self.is_unnamed()),
            MAV_TYPE_FIXED_WING => return ("aeroplane".into(), false),
            other => return (in_words(other, "MAV_TYPE_"), false),
        };
        (multicopter.into(), true)
    }

    pub(super) fn description(&self) -> String {
        let firmware = match self.0.autopilot {
            MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA => "ArduPilot",
            MavAutopilot::MAV_AUTOPILOT_PX4 => "PX4",
            _ => "MAVLink",
        };
        format!("{firmware} {}", self.airframe().0)
    }

    pub(super) fn can_be_tasked(&self) -> bool {
        self.airframe().1 && (self.is_ardupilot() || self.has_px4_modes())
    }

    /// ArduPilot's planes and rovers number their modes otherwise.
    fn has_copter_modes(&self) -> bool {
        self.is_ardupilot() && (self.airframe().1 || self.0.mavtype == MavType::MAV_TYPE_HELICOPTER)
    }

    pub(super) fn mode(&self) -> Mode {
        let found = match self.0.custom_mode.to_le_bytes() {
            _ if self.has_copter_modes() => COPTER_MODES.iter().find(|it| it.1 == self.0.custom_mode).map(|it| it.0),
            [_, _, PX4_AUTO, second] if self.has_px4_modes() => {
                PX4_MODES.iter().find(|it| it.1 == second).map(|it| it.0)
            }
            _ => None,
        };
        found.unwrap_or_default()
    }

    pub(super) fn mode_name(&self) -> String {
        let is_plane = self.0.mavtype == MavType::MAV_TYPE_FIXED_WING || self.airframe().0.starts_with("vtol");
        let name_in = |names: &'static str, number: u32| names.split(',').nth(number as usize);
        let name = match self.0.custom_mode.to_le_bytes() {
            _ if self.has_copter_modes() => name_in(COPTER_NAMES, self.0.custom_mode),
            _ if self.is_ardupilot() && is_plane => name_in(PLANE_NAMES, self.0.custom_mode),
            [_, _, PX4_AUTO, second] if self.has_px4_modes() => name_in(PX4_AUTO_NAMES, second.into()),
            [_, _, main, _] if self.has_px4_modes() => name_in(PX4_NAMES, main.into()),
            _ => None,
        };
        name.filter(|name| !name.is_empty()).map_or_else(|| format!("mode {}", self.0.custom_mode), Into::into)
    }

    /// The first three parameters of the command that sets a mode.
    pub(super) fn parameters_for(&self, mode: Mode) -> [f32; 3] {
        // Old PX4 takes the flag as an order, so without it a flying aircraft would be disarmed. It is only ever repeated.
        let armed = self.0.base_mode & MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED;
        let flags = f32::from((MavModeFlag::MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed).bits());
        if self.is_ardupilot() {
            [flags, COPTER_MODES.iter().find(|it| it.0 == mode).map_or(0.0, |it| it.1 as f32), 0.0]
        } else {
            [flags, PX4_AUTO.into(), PX4_MODES.iter().find(|it| it.0 == mode).map_or(0.0, |it| it.1.into())]
        }
    }
}

/// Such as `no space` for `MAV_MISSION_NO_SPACE`.
pub(super) fn in_words(value: impl std::fmt::Debug, prefix: &str) -> String {
    format!("{value:?}").trim_start_matches(prefix).to_lowercase().replace('_', " ")
}
