//! What an operator and an aircraft's agent say to each other directly, outside any document.

use serde::{Deserialize, Serialize};

use crate::{
    task::{NodeId, Order, TaskId},
    wire::{Telemetry, at_most},
};

/// Drawn at random by the sender.
pub type CommandId = u64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    Command(CommandId, Command),
    Acknowledged {
        command: CommandId,
        obeyed: bool,
        /// What a command that sets the aircraft moving must quote.
        nonce: u64,
        condition: Condition,
    },
    /// Sent to everyone, each second and whenever it changes.
    Condition(Condition),
    /// The same, from an aircraft that has one.
    Autopilot(Box<super::Autopilot>),
}

/// One that stops an aircraft is always obeyed. One that sets it moving must quote a nonce, which changes whenever the
/// aircraft is stopped, lands or restarts. So a copy that comes late moves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Command {
    /// Only asks for the acknowledgement.
    Ask,
    Recall,
    Pause,
    Resume {
        nonce: u64,
    },
    /// An order to pause or abort a whole task, ahead of the document that records it.
    Stop {
        task: TaskId,
        number: u32,
        order: Order,
    },
    /// Lets a task's flights go that wait for the operator.
    Release {
        task: TaskId,
        nonce: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub telemetry: Telemetry,
    /// Since the vehicle gave that telemetry. `None` if it has given none, so that it is only a guess.
    pub age_ms: Option<u64>,
    pub activity: Activity,
    /// Whether an operator has paused this aircraft, whatever its tasks say.
    pub paused: bool,
    /// Its flights that are due and do not start.
    #[serde(deserialize_with = "at_most::<_, _, { Condition::MOST_WAITING }>")]
    pub waiting: Vec<Waiting>,
}

impl Condition {
    pub const MOST_WAITING: usize = 32;

    /// Whether they differ in no more than their telemetry.
    pub fn is_doing_as(&self, other: &Self) -> bool {
        (self.activity, self.paused, &self.waiting) == (other.activity, other.paused, &other.waiting)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Activity {
    Landed,
    /// It is flying a task's node.
    Flying,
    /// It is up, with nothing to do.
    Hovering,
    ComingHome(Cause),
}

/// Why an aircraft comes home by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Cause {
    Idle,
    Failure,
    Abort,
    KeepOut,
    Recall,
    Battery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Waiting {
    pub task: TaskId,
    pub node: NodeId,
    pub hold: Hold,
}

/// Why a flight that is due does not start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hold {
    /// This run of the agent has not bid for it.
    NotBidFor,
    /// A real aircraft has landed since, and someone may have their hands on it.
    HasLanded,
    Lapsed,
    Paused,
    /// The aircraft is on another flight, or coming home.
    Busy,
    /// Another aircraft has the airspace.
    Turn,
    Battery,
}

impl Hold {
    /// Whether only [`Command::Release`] ends it.
    pub fn needs_release(self) -> bool {
        matches!(self, Self::NotBidFor | Self::HasLanded | Self::Lapsed)
    }
}
