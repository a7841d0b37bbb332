//! Cursor-on-Target, by UDP and with a TAK server.
//!
//! What comes in becomes marks and ground teams' positions, and nothing else: no task, no order and no keep-out zone.

mod feed;
mod inbox;
pub(crate) mod incoming;
mod mesh;
pub(crate) mod outgoing;
mod server;
mod udp;

pub use feed::Feed;
pub use inbox::Inbox;
pub use server::{Server, ServerLink};
pub use udp::{CotListener, CotSender};

/// Starts the uid of all that a Muster team sends, by which its echo is known.
const OWN_UIDS: &str = "muster-";
/// Start the id of a mark that has come from TAK. Its uid follows as it is, or if that would not do in an IRI, in hex.
const PLAIN_IDS: &str = "tak-";
const HEX_IDS: &str = "tak.";

fn id_for(uid: &str) -> String {
    let is_plain = uid.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    if is_plain { format!("{PLAIN_IDS}{uid}") } else { format!("{HEX_IDS}{}", hex::encode(uid)) }
}

/// `None` for a mark that has not come from TAK.
pub(crate) fn uid_of(id: &str) -> Option<String> {
    let from_hex = || String::from_utf8(hex::decode(id.strip_prefix(HEX_IDS)?).ok()?).ok();
    id.strip_prefix(PLAIN_IDS).map(str::to_owned).or_else(from_hex)
}
