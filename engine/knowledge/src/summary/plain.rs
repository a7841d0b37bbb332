//! Words for triples that Muster gives no meaning to.

use muster_proto::DocName;
use muster_spatial::text::{count, counted_with_commas};
use oxrdf::{NamedNodeRef, Term};

use super::{Changed, Reading, quoted};
use crate::rdf::vocab;

/// `about` follows the noun.
pub(super) fn counts(doc: &DocName, [added, removed]: [u64; 2], noun: &str, about: &str) -> String {
    let doc = quoted(doc.as_str());
    match (added, removed) {
        (_, 0) => format!("added {}{about} to {doc}", counted_with_commas(added, noun)),
        (0, _) => format!("removed {}{about} from {doc}", counted_with_commas(removed, noun)),
        _ => format!("added {}{about} to {doc}, and removed {}", counted_with_commas(added, noun), count(removed)),
    }
}

/// For one property of one subject that has got one new value.
fn one_value(reading: &Reading<'_>, changed: &Changed<'_>) -> Option<String> {
    let [(predicate, object)] = changed.added.0[..] else { return None };
    let value = match object.parse().ok()? {
        Term::Literal(literal) if literal.value().parse::<f32>().is_ok() && literal.value().len() < 24 => {
            literal.value().to_owned()
        }
        Term::Literal(literal) => quoted(literal.value()),
        Term::NamedNode(iri) => quoted(&reading.name_of(iri.as_ref())),
        _ => return None,
    };
    let property = quoted(&reading.name_of(NamedNodeRef::new_unchecked(predicate)).replace('_', " "));
    let subject = quoted(&reading.name_of(changed.node()));
    match changed.removed.0[..] {
        [] => Some(format!("gave {subject} the {property} {value}")),
        [(old, _)] if old == predicate && changed.node() == vocab::agent(reading.author()) => {
            Some(format!("changed its {property} to {value}"))
        }
        [(old, _)] if old == predicate => Some(format!("changed the {property} of {subject} to {value}")),
        _ => None,
    }
}

/// Takes all that is left.
pub(super) fn describe(reading: &mut Reading<'_>) {
    let left = reading.take(|_| true);
    let about = match &left[..] {
        [] => return,
        [only] => match one_value(reading, only) {
            Some(words) => return reading.say(words),
            None => format!(" about {}", quoted(&reading.name(only))),
        },
        _ => String::new(),
    };
    let sum = |side: fn(&Changed<'_>) -> usize| left.iter().map(side).sum::<usize>() as u64;
    let noun = if reading.has_said_something() { "other fact" } else { "fact" };
    reading.say(counts(reading.doc, [sum(|it| it.added.0.len()), sum(|it| it.removed.0.len())], noun, &about));
}
