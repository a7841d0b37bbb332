//! Numbers for RDF terms, which are kept as their canonical N-Triples text.

use std::{collections::HashMap, str::FromStr, sync::Arc};

use oxigraph::model::{Literal, NamedNode, Term};

pub(super) type TermId = u32;

/// Only grows, so a number stays good in every snapshot of the index.
#[derive(Default)]
pub(super) struct Terms {
    ids: HashMap<Arc<str>, TermId>,
    texts: Vec<Arc<str>>,
}

impl Terms {
    pub(super) fn len(&self) -> TermId {
        self.texts.len() as TermId
    }

    pub(super) fn find(&self, text: &str) -> Option<TermId> {
        self.ids.get(text).copied()
    }

    /// `None` unless the text is an IRI or a literal in canonical form. Peers' triples are checked here.
    pub(super) fn intern(&mut self, text: &str) -> Option<TermId> {
        self.find(text).or_else(|| {
            Term::from_str(text).ok().filter(|term| !term.is_blank_node() && term.to_string() == text)?;
            Some(self.add(text))
        })
    }

    pub(super) fn intern_iri(&mut self, iri: &NamedNode) -> TermId {
        let text = iri.to_string();
        self.find(&text).unwrap_or_else(|| self.add(&text))
    }

    fn add(&mut self, text: &str) -> TermId {
        let (id, text) = (self.len(), Arc::<str>::from(text));
        self.ids.insert(text.clone(), id);
        self.texts.push(text);
        id
    }

    pub(super) fn is_geometry(&self, id: TermId) -> bool {
        ["/geosparql#wktLiteral>", "/geosparql#geoJSONLiteral>"]
            .iter()
            .any(|end| self.texts[id as usize].ends_with(end))
            && self.texts[id as usize].starts_with('"')
    }

    pub(super) fn term(&self, id: TermId) -> Term {
        let text = &*self.texts[id as usize];
        match text.strip_prefix('<').and_then(|text| text.strip_suffix('>')) {
            Some(iri) => NamedNode::new_unchecked(iri).into(),
            None => Literal::from_str(text).expect("terms are checked when they are interned").into(),
        }
    }
}
