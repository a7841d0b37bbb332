//! Why a node stands as it does.

use std::fmt;

use muster_proto::flight::Hold;

use crate::tree::Time;

/// Agents are given by their names, and other nodes by their labels.
#[derive(Clone, Debug, PartialEq)]
pub enum Reason {
    /// In a proposal, with each agent's answer.
    NobodyCan(String),
    Failed(String),
    Replaced,
    Answered(bool),
    StoppedBy {
        node: String,
    },
    NotChosen,
    /// It only waits for its turn in a sequence.
    After {
        node: String,
    },
    NotBefore(Time),
    ResourceInUse {
        agent: String,
        resource: String,
        node: String,
    },
    NotStarted {
        agent: String,
    },
    OutOfContact {
        agent: String,
    },
    AbortNotHeard {
        agent: String,
    },
    Stopping,
    /// A flight that is due, and that its drone does not start.
    Held {
        agent: String,
        hold: Hold,
    },
    /// A flight that waits for another drone to land.
    Turn {
        other: String,
        is_in_contact: bool,
    },
    FoundNothing,
    /// A search by an aircraft that keeps its pictures.
    AwaitsPictures,
    Uploading {
        agent: String,
    },
    AwaitsPilot {
        agent: String,
    },
    AwaitsDisarming {
        agent: String,
    },
    /// Its agent is in contact.
    AircraftSilent {
        agent: String,
    },
    AutopilotRefuses(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NobodyCan(why) | Self::Failed(why) | Self::AutopilotRefuses(why) => f.write_str(why),
            Self::Replaced => f.write_str("another task does it instead"),
            Self::Answered(yes) => write!(f, "the answer was {}", if *yes { "yes" } else { "no" }),
            Self::StoppedBy { node } => write!(f, "“{node}” did not succeed"),
            Self::NotChosen => f.write_str("the test went the other way"),
            Self::After { node } => write!(f, "after “{node}”"),
            Self::NotBefore(time) => write!(f, "not before {}", String::from(*time)),
            Self::ResourceInUse { agent, resource, node } => write!(f, "{agent}'s {resource} is in use for “{node}”"),
            Self::NotStarted { agent } => write!(f, "due, and {agent} has yet to start it"),
            Self::OutOfContact { agent } => write!(f, "{agent} is out of contact"),
            Self::AbortNotHeard { agent } => write!(f, "{agent} is out of contact, and will stop when it hears"),
            Self::Stopping => f.write_str("stopping"),
            Self::Held { agent, hold } => match hold {
                Hold::NotBidFor => {
                    write!(f, "{agent} has restarted since it bid, or never bid, and waits for the operator")
                }
                Hold::HasLanded => {
                    write!(f, "{agent} has landed, and waits for the operator before it takes off again")
                }
                Hold::Lapsed => write!(f, "the approval is over 30 minutes old, so {agent} waits for the operator"),
                Hold::Paused => write!(f, "{agent} is paused"),
                Hold::Busy => write!(f, "{agent} comes home first"),
                Hold::Turn => write!(f, "{agent} waits for another aircraft to land"),
                Hold::Battery => write!(f, "{agent} waits for a fresh battery"),
            },
            Self::Turn { other, is_in_contact: true } => write!(f, "it waits for {other} to land"),
            Self::Turn { other, .. } => write!(f, "it waits for {other} to land, which is out of contact"),
            Self::AwaitsPictures => f.write_str("the ground counts as covered once its pictures are imported"),
            Self::Uploading { agent } => write!(f, "it is being uploaded to {agent}, and read back"),
            Self::AwaitsPilot { agent } => {
                write!(f, "it is aboard {agent}, and waits for the pilot to arm and start it")
            }
            Self::AwaitsDisarming { agent } => {
                write!(
                    f,
                    "{agent} is armed in its mission mode and would take off at once, so the pilot must disarm it"
                )
            }
            Self::AircraftSilent { agent } => write!(f, "{agent} does not hear its aircraft, and goes on trying"),
            Self::FoundNothing => f.write_str("it found nothing, so the ground is not covered"),
        }
    }
}
