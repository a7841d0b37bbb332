//! The team's incident. Data from before its start is reference, and covers nothing.

use jiff::Timestamp;
use muster_base::{Error, Result};
use muster_knowledge::rdf::{
    Index, triple,
    vocab::{self, aiics},
};
use muster_proto::{BlobHash, history::Triple};
use oxrdf::{
    Literal, NamedNode,
    vocab::{rdf, rdfs, xsd},
};
use serde::{Deserialize, Serialize};

use crate::Datasets;

const MAX_NAME_CHARS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    pub name: String,
    pub since: Timestamp,
}

fn all(index: &Index) -> Vec<NamedNode> {
    index.subjects(rdf::TYPE, &aiics("Incident"))
}

fn ending_all(index: &Index) -> Vec<(Triple, bool)> {
    all(index).iter().flat_map(|iri| index.about(iri)).map(|triple| (triple, false)).collect()
}

impl Datasets {
    /// Of two that were started out of contact, it is the one that began later, since that counts less ground as searched.
    pub fn incident(&self) -> Option<Incident> {
        let index = self.knowledge.index();
        let read = |iri: &NamedNode| {
            Some(Incident { name: index.text(iri.as_ref(), rdfs::LABEL)?, since: index.value(iri, "since")? })
        };
        all(&index).iter().filter_map(read).max_by_key(|incident| incident.since)
    }

    /// It takes the place of any other.
    pub async fn start_incident(&self, name: &str, since: Timestamp) -> Result<Incident> {
        let name = name.trim();
        if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
            return Err(Error::refused(format_args!(
                "an incident's name must be one line of 1 to {MAX_NAME_CHARS} characters"
            )));
        }
        let id = BlobHash::of(format!("{since} {name}").as_bytes());
        let iri = NamedNode::new_unchecked(format!("urn:muster:incident:{id:.32}"));
        let facts = [
            triple(&iri, rdf::TYPE, &aiics("Incident")),
            triple(&iri, rdfs::LABEL, &Literal::from(name)),
            triple(&iri, &aiics("since"), &Literal::new_typed_literal(since.to_string(), xsd::DATE_TIME)),
        ];
        let changes = ending_all(&self.knowledge.index()).into_iter().chain(facts.map(|fact| (fact, true)));
        self.knowledge.edit(vocab::team_document(), changes.collect()).await?;
        Ok(Incident { name: name.to_owned(), since })
    }

    pub async fn end_incident(&self) -> Result<()> {
        let changes = ending_all(&self.knowledge.index());
        self.knowledge.edit(vocab::team_document(), changes.into_iter().collect()).await.map(drop)
    }
}
