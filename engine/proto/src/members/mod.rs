//! Who belongs to a team, what each may do, and whose word a message is. docs/members.md describes the rules.

mod certificate;
mod hearing;
mod roll;
mod voice;

pub use certificate::{Card, Certificate, Credentials, Role};
pub use hearing::{Heard, Hearing, Proof};
pub use roll::{Fact, Member, News, Rights, Roll};
pub use voice::{Lane, Packet, SEAL_BYTES, Voice};
