//! Why a node stands as it does.

use std::fmt;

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
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NobodyCan(why) | Self::Failed(why) => f.write_str(why),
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
        }
    }
}
