//! Numbers for RDF terms, which are kept as their canonical N-Triples text.

use std::{collections::HashMap, str::FromStr, sync::Arc};

use oxrdf::{Literal, NamedNode, Term};

pub(crate) type TermId = u32;

/// Only grows, so a number stays good in every snapshot of the index.
#[derive(Default)]
pub(crate) struct Terms {
    ids: HashMap<Arc<str>, TermId>,
    texts: Vec<Arc<str>>,
}

impl Terms {
    pub(crate) fn len(&self) -> TermId {
        self.texts.len() as TermId
    }

    pub(crate) fn find(&self, text: &str) -> Option<TermId> {
        self.ids.get(text).copied()
    }

    /// `None` unless the text is an IRI or a literal in canonical form. Peers' triples are checked here.
    pub(crate) fn intern(&mut self, text: &str) -> Option<TermId> {
        self.find(text).or_else(|| {
            Term::from_str(text).ok().filter(|term| !term.is_blank_node() && term.to_string() == text)?;
            Some(self.add(text))
        })
    }

    pub(crate) fn intern_iri(&mut self, iri: &NamedNode) -> TermId {
        let text = iri.to_string();
        self.find(&text).unwrap_or_else(|| self.add(&text))
    }

    fn add(&mut self, text: &str) -> TermId {
        let (id, text) = (self.len(), Arc::<str>::from(text));
        self.ids.insert(text.clone(), id);
        self.texts.push(text);
        id
    }

    pub(crate) fn is_geometry(&self, id: TermId) -> bool {
        ["/geosparql#wktLiteral>", "/geosparql#geoJSONLiteral>"]
            .iter()
            .any(|end| self.texts[id as usize].ends_with(end))
            && self.texts[id as usize].starts_with('"')
    }

    pub(crate) fn term(&self, id: TermId) -> Term {
        let text = &*self.texts[id as usize];
        match text.strip_prefix('<').and_then(|text| text.strip_suffix('>')) {
            Some(iri) => NamedNode::new_unchecked(iri).into(),
            None => Literal::from_str(text).expect("terms are checked when they are interned").into(),
        }
    }
}
