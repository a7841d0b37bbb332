//! The IRIs that Muster gives meaning to.

use muster_proto::{AgentId, DocName, history};
use oxrdf::{NamedNode, NamedNodeRef};

const AIICS: &str = "urn:muster:vocab:";
pub const GRAPHS: &str = "http://askco.re/graphs#";
pub const AGENTS: &str = "urn:muster:agent:";
const DATASETS: &str = "urn:uuid:";
const SKOLEM: &str = "urn:muster:genid:";

/// These need no declaration in a query.
pub const PREFIXES: [(&str, &str); 14] = [
    ("aiics", AIICS),
    ("askcore_graphs", GRAPHS),
    ("askcore_pointclouds", "http://askco.re/pointclouds#"),
    ("askcore_types", "http://askco.re/types#"),
    ("dul", "http://www.loa-cnr.it/ontologies/DUL.owl#"),
    ("geo", "http://www.opengis.net/ont/geosparql#"),
    ("geof", "http://www.opengis.net/def/function/geosparql/"),
    ("lrs_dataset", "urn:muster:lrs:dataset:"),
    ("lrs_sensing", "urn:muster:lrs:sensing:"),
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("ssn", "http://purl.oclc.org/NET/ssnx/ssn#"),
    ("un", "http://www.w3.org/2007/ont/unit#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
];

pub const HAS_GEOMETRY: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.opengis.net/ont/geosparql#hasGeometry");
pub const WKT_LITERAL: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.opengis.net/ont/geosparql#wktLiteral");

/// The aggregate that unites point clouds. The parser must know which functions are aggregates.
pub const CLOUD_UNION: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://askco.re/pointclouds#union");

pub fn aiics(term: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{AIICS}{term}"))
}

/// The one that the paper's query writes as `<building>`.
pub fn building_class() -> NamedNode {
    NamedNode::new_unchecked(format!("{GRAPHS}building"))
}

fn built_in(name: &str) -> DocName {
    name.parse().expect("the built-in documents have valid names")
}

pub fn team_document() -> DocName {
    built_in(history::TEAM)
}

/// Holds the descriptions of datasets, and who has them.
pub fn datasets_document() -> DocName {
    built_in("datasets")
}

pub fn tasks_document() -> DocName {
    built_in(history::TASKS)
}

pub fn is_built_in(doc: &DocName) -> bool {
    [team_document(), datasets_document(), tasks_document()].contains(doc)
}

pub fn agent(id: AgentId) -> NamedNode {
    NamedNode::new_unchecked(format!("{AGENTS}{id}"))
}

pub fn agent_id(iri: &NamedNode) -> Option<AgentId> {
    iri.as_str().strip_prefix(AGENTS)?.parse().ok()
}

/// A dataset's id is its UUID. One that somebody described by hand goes by its whole IRI.
pub fn dataset_id(iri: &NamedNode) -> &str {
    iri.as_str().strip_prefix(DATASETS).unwrap_or(iri.as_str())
}

pub fn dataset(id: &str) -> Option<NamedNode> {
    NamedNode::new(if id.contains(':') { id.to_owned() } else { format!("{DATASETS}{id}") }).ok()
}

/// The IRI that stands in for a blank node, so that a later edit can name it.
pub fn skolem(scope: &[u8], number: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("{SKOLEM}{}-{number}", hex::encode(scope)))
}

/// Percent-encodes all but letters, digits, the signs that an IRI never reserves, and those in `kept`.
pub fn escaped(text: &str, kept: &str) -> String {
    let escape = |c: char| match c.is_alphanumeric() || "-._~".contains(c) || kept.contains(c) {
        true => c.to_string(),
        false => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    text.chars().map(escape).collect()
}

/// A document's graph. A name that is a URL or a URN is its own, so that other tools can use the graphs that they have.
pub fn graph(doc: &DocName) -> NamedNode {
    let name = doc.as_str();
    let own = (name.contains("://") || name.starts_with("urn:")) && !name.starts_with(GRAPHS);
    let own = NamedNode::new(name).ok().filter(|_| own);
    own.unwrap_or_else(|| NamedNode::new_unchecked(format!("{GRAPHS}{}", escaped(name, "/:"))))
}

/// The document that a graph's IRI names, whether or not it exists.
pub fn document(iri: &NamedNode) -> Option<DocName> {
    let Some(escaped) = iri.as_str().strip_prefix(GRAPHS) else {
        return iri.as_str().parse().ok().filter(|doc| graph(doc) == *iri);
    };
    let mut parts = escaped.split('%');
    let mut name = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (escape, rest) = part.split_at_checked(2)?;
        name.extend(hex::decode(escape).ok()?.into_iter().chain(rest.bytes()));
    }
    DocName::try_from(String::from_utf8(name).ok()?).ok().filter(|doc| graph(doc) == *iri)
}
