//! What the team is told of an aircraft that flies whole missions, and that a pilot starts.

use serde::{Deserialize, Serialize};

use crate::wire::at_most;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Autopilot {
    /// Such as `ArduPilot quadcopter`.
    pub description: String,
    /// Since it last gave its mode and whether it is armed. `None` if it has never been heard.
    pub age_secs: Option<f64>,
    /// Whether its agent heard it, when that agent said this.
    pub heard: bool,
    pub mode: String,
    pub armed: bool,
    /// Such as `3D`. These three are `None` unless it has given them lately.
    pub gps_fix: Option<String>,
    pub satellites: Option<u8>,
    /// From 0 to 1.
    pub battery: Option<f64>,
    pub step: Step,
    /// Why it takes no flight.
    pub unable: Option<String>,
    /// Why it is not doing as it was last told.
    pub refusal: Option<String>,
    /// Newest first.
    #[serde(deserialize_with = "at_most::<_, _, { Autopilot::MOST_WARNINGS }>")]
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    pub text: String,
    pub age_secs: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// On the ground, with no flight to fly.
    #[default]
    Idle,
    /// It is armed in its mission mode, and would take off as soon as it had a mission.
    AwaitsDisarming,
    Uploading,
    AwaitsPilot,
    Flying,
    Holding,
    FlyingHome,
    /// By the autopilot's own straight return.
    Returning,
    /// It is up, and is given no command.
    PilotFlies,
}

impl Autopilot {
    pub const MOST_WARNINGS: usize = 5;
    /// An agent says this each second.
    const STALE_SECS: f64 = 5.0;

    /// As it stands so much later.
    pub fn aged(mut self, secs: f64) -> Self {
        self.heard &= secs < Self::STALE_SECS;
        let ages = self.age_secs.iter_mut().chain(self.warnings.iter_mut().map(|warning| &mut warning.age_secs));
        ages.for_each(|age| *age = ((age.max(0.0) + secs).min(1e9) * 10.0).floor() / 10.0);
        self
    }

    /// Whether they differ in no more than their figures and ages.
    pub fn is_doing_as(&self, other: &Self) -> bool {
        let gist = |it: &Self| (it.step, it.armed, it.heard, it.warnings.first().map(|newest| newest.text.clone()));
        gist(self) == gist(other) && (&self.mode, &self.refusal) == (&other.mode, &other.refusal)
    }

    /// Whether the aircraft is known to be doing as a pause asks.
    pub fn is_stopped(&self) -> bool {
        let is_still = matches!(self.step, Step::AwaitsDisarming | Step::Uploading | Step::AwaitsPilot | Step::Holding);
        self.step == Step::Idle || is_still && self.heard
    }

    /// The same for a recall.
    pub fn is_recalled(&self) -> bool {
        let obeys = matches!(self.step, Step::Uploading | Step::Holding | Step::FlyingHome | Step::Returning);
        // Just after a restart it may be up, and not have said so yet.
        let may_be_up = self.age_secs.is_none() || self.armed && self.unable.is_some();
        self.step == Step::Idle && !may_be_up || obeys && self.heard
    }
}
