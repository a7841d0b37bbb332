//! Every delay in the protocol. None affects what the content becomes, only how soon.

use crate::Millis;

/// Between statuses when nothing changes.
pub const STATUS_PERIOD: Millis = 1000;
/// The least time between two statuses, when one is sent early to tell of a change.
pub const STATUS_GAP: Millis = 100;
/// Silence after which an agent is out of contact.
pub const CONTACT_TIMEOUT: Millis = 3600;
/// How long a silence counts against a link that is back.
pub const SILENCE_MEMORY: Millis = 10_000;
/// How long a newcomer listens for a master before it takes the role for lack of company.
pub const LISTEN: Millis = 2000;
/// How long the number of masters must be wrong before the lowest UUID calls an election.
pub const ELECTION_DELAY: Millis = 300;
/// The same for every other agent, in case the lowest UUID sees no need.
pub const ELECTION_FALLBACK: Millis = 4000;
/// How long a round waits for missing votes. It ends at once when all are in.
pub const ROUND: Millis = 1500;
/// How long a master gathers heads before it merges them.
pub const GATHER: Millis = 80;
/// After agents come into contact, a master merges no sooner than this, so that all of them have been heard...
pub const REGROUP_MIN: Millis = 400;
/// ...and waits no longer than this for their revisions and for their agreement on who is master.
pub const REGROUP_MAX: Millis = 3000;
/// How long local revisions wait for a rebase before they are published as they are.
pub const HOLD: Millis = 3000;
/// How long a revision that has been named gets to arrive by itself before it is requested.
pub const REQUEST_DELAY: Millis = 40;
/// The same when neither end is the master, whose next merge normally brings it.
pub const BYSTANDER_DELAY: Millis = 800;
/// How long a request waits for an answer. It doubles with each failure, three times at most.
pub const REQUEST_TIMEOUT: Millis = 1000;
