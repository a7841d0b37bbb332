//! What agents say to each other: a version byte, a postcard-encoded [`Envelope`], and a [seal](crate::members::Voice).
//!
//! postcard numbers variants and fields by position. Add variants at the end; any other change needs a new version.
//! In every version a status starts as it does here, up to its name, so that agents of any two can name each other.

use std::{fmt, marker::PhantomData};

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{AgentId, flight, members, sync, task, transfer};

pub const VERSION: u8 = 2;

/// Room for the largest revision, uncompressed, and its envelope.
pub const MAX_MESSAGE_BYTES: usize = crate::history::MAX_DELTA_BYTES + (2 << 20);
/// For a call or an errand, which may carry a task tree or a region.
const MAX_TEXT_MESSAGE_BYTES: usize = 64 << 20;
/// For every other message that carries no revisions.
const MAX_SMALL_MESSAGE_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub from: AgentId,
    pub body: Body,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Body {
    Sync(sync::Stamped),
    Transfer(transfer::StreamId, transfer::Message),
    Errand(transfer::ErrandId, transfer::Errand),
    Telemetry(Telemetry),
    Delegation(task::CallId, task::Message),
    /// How much of a running node is done, from 0 to 1. Like telemetry, the latest value wins.
    Progress(task::TaskId, task::NodeId, f32),
    Flight(flight::Message),
    GroundTeams(#[serde(deserialize_with = "at_most::<_, _, { GroundTeam::MOST_IN_A_MESSAGE }>")] Vec<GroundTeam>),
    /// These two go no further than [`members::Hearing`].
    Challenge(u64),
    Proof(Box<members::Proof>),
}

impl Body {
    fn max_bytes(&self) -> usize {
        match self {
            Self::Sync(sync::Stamped { message: sync::Message::Revisions { .. }, .. }) => MAX_MESSAGE_BYTES,
            Self::Errand(..) | Self::Delegation(..) => MAX_TEXT_MESSAGE_BYTES,
            _ => MAX_SMALL_MESSAGE_BYTES,
        }
    }
}

/// A vehicle's state. The latest value wins, outside any revision graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Telemetry {
    pub longitude: f64,
    pub latitude: f64,
    pub height_above_ground_m: f32,
    /// Above sea level.
    pub altitude_m: f32,
    /// Clockwise from true north.
    pub heading_degrees: f32,
    /// From 0 to 1.
    pub battery: f32,
    pub simulated: bool,
}

impl Telemetry {
    pub fn is_plausible(&self) -> bool {
        self.longitude.abs() <= 180.0
            && self.latitude.abs() <= 90.0
            && self.height_above_ground_m.is_finite()
            && self.altitude_m.is_finite()
            && self.heading_degrees.is_finite()
            && (0.0..=1.0).contains(&self.battery)
    }
}

/// People on the ground who run no agent, and whose position an agent passes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroundTeam {
    pub id: String,
    pub name: String,
    pub longitude: f64,
    pub latitude: f64,
    /// Since they were there.
    pub age_secs: f64,
}

impl GroundTeam {
    pub const MOST_IN_A_MESSAGE: usize = 16;
    pub const MAX_TEXT_BYTES: usize = 256;

    pub fn is_plausible(&self) -> bool {
        self.longitude.abs() <= 180.0
            && self.latitude.abs() <= 90.0
            && (0.0..1e11).contains(&self.age_secs)
            && self.id.len().max(self.name.len()) <= Self::MAX_TEXT_BYTES
    }
}

#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    #[error("the message is in wire version {0}, and this agent speaks version {VERSION}")]
    Version(u8),
    #[error("the message is malformed or too large")]
    Malformed,
}

impl Envelope {
    pub fn encode(&self) -> Vec<u8> {
        encode_after(vec![VERSION], self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        Self::decode_start(bytes).map(|(envelope, _)| envelope)
    }

    /// Also returns what follows it.
    pub(crate) fn decode_start(bytes: &[u8]) -> Result<(Self, &[u8]), DecodeError> {
        match bytes {
            [VERSION, rest @ ..] if rest.len() <= MAX_MESSAGE_BYTES => {
                let fits = |(envelope, _): &(Self, _)| rest.len() <= envelope.body.max_bytes();
                postcard::take_from_bytes(rest).ok().filter(fits).ok_or(DecodeError::Malformed)
            }
            [version, ..] if *version != VERSION => Err(DecodeError::Version(*version)),
            _ => Err(DecodeError::Malformed),
        }
    }
}

/// Who a status in any version says that it is from. Nothing proves it.
pub fn sender_of_status(bytes: &[u8]) -> Option<(AgentId, String)> {
    let (_version, from, body, _stamp, message, name): (u8, AgentId, u32, sync::Stamp, u32, &str) =
        postcard::from_bytes(bytes).ok()?;
    (body == 0 && message == 0).then(|| (from, sync::fit_name(name)))
}

pub(crate) fn encode_after(prefix: Vec<u8>, value: &impl Serialize) -> Vec<u8> {
    postcard::to_io(value, prefix).expect("plain data always encodes into memory")
}

/// Reads a list, and gives up at once if it is too long. An item can take one byte on the wire and fifty in memory.
pub(crate) fn at_most<'de, D: Deserializer<'de>, T: Deserialize<'de>, const N: usize>(
    from: D,
) -> Result<Vec<T>, D::Error> {
    struct List<T>(usize, PhantomData<T>);

    impl<'de, T: Deserialize<'de>> de::Visitor<'de> for List<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "at most {} items", self.0)
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
            let promised = items.size_hint().unwrap_or(0);
            let mut list = Vec::with_capacity(promised.min(4096));
            while let Some(item) = items.next_element()? {
                if promised.max(list.len() + 1) > self.0 {
                    return Err(de::Error::invalid_length(promised, &self));
                }
                list.push(item);
            }
            Ok(list)
        }
    }
    from.deserialize_seq(List(N, PhantomData))
}
