//! Words for the roll, and for what agents say of themselves.

use muster_proto::members::{News, Role};
use oxrdf::vocab::rdfs;

use super::{Reading, quoted};
use crate::rdf::vocab::{self, aiics};

const ROLL: &str = "urn:muster:roll";

fn one_of(role: Role) -> &'static str {
    if role == Role::Operator { "an operator" } else { "a member" }
}

pub(super) fn describe(reading: &mut Reading<'_>) {
    if *reading.doc != vocab::team_document() {
        return;
    }
    let news = reading.roll.news(reading.revision);
    reading.take(|changed| changed.iri == ROLL && changed.removed.0.is_empty() && changed.added.0.len() == news.len());
    for news in news {
        reading.say(match news {
            News::Invited(certificate) => format!("invited {} as {}", certificate.name, one_of(certificate.role)),
            News::Joined(role) => format!("joined the team as {}", one_of(role)),
            News::Revoked(certificate) => format!("revoked {}", certificate.name),
            News::Begun => "began the roll of members".into(),
            News::Void => "wrote of a membership that does not count in this team".into(),
        });
    }
    let author = vocab::agent(reading.author());
    for own in reading.take(|changed| changed.node() == author && !changed.touches("has")) {
        let platform = own.added.value("platform").map(|platform: String| format!(", flying {}", quoted(&platform)));
        reading.say(match [&own.removed, &own.added].map(|side| side.text(rdfs::LABEL)) {
            _ if own.added.is_a(&aiics("Agent")) => format!("introduced itself{}", platform.unwrap_or_default()),
            [Some(old), Some(new)] => format!("changed its name from {} to {}", quoted(&old), quoted(&new)),
            _ => format!("changed what it says of itself{}", platform.unwrap_or_default()),
        });
    }
}
