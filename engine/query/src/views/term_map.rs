//! Making an RDF term of a row, and telling from a term which rows could have made it.

use muster_knowledge::rdf::vocab;
use muster_store::Cell;
use oxrdf::{Literal, NamedNode, Term, vocab::xsd};

/// A column is a name while the mapping is read, and then a place in the row.
pub(super) enum Piece<C> {
    Text(String),
    Column(C),
}

#[derive(Clone)]
pub(super) enum Kind {
    Iri,
    /// Given an IRI that follows from its value, as all of Muster's blank nodes are.
    Blank,
    Literal {
        datatype: Option<NamedNode>,
        language: Option<String>,
    },
}

pub(super) enum TermMap<C> {
    Constant(Term),
    /// Without a template there is one piece, a column.
    Built {
        pieces: Vec<Piece<C>>,
        template: bool,
        kind: Kind,
    },
}

/// A cell's natural RDF form (R2RML, section 10.2).
fn natural(cell: &Cell) -> Option<Literal> {
    Some(match cell {
        Cell::Null => return None,
        Cell::Boolean(truth) => (*truth).into(),
        Cell::Integer(number) => (*number).into(),
        Cell::Real(number) => (*number).into(),
        Cell::Text(text) => text.as_str().into(),
        Cell::Bytes(bytes) => Literal::new_typed_literal(hex::encode_upper(bytes), xsd::HEX_BINARY),
    })
}

impl<C> TermMap<C> {
    pub(super) fn with_columns<D>(&self, rename: &mut impl FnMut(&C) -> D) -> TermMap<D> {
        let (pieces, template, kind) = match self {
            Self::Constant(term) => return TermMap::Constant(term.clone()),
            Self::Built { pieces, template, kind } => (pieces, *template, kind.clone()),
        };
        let pieces = pieces.iter().map(|piece| match piece {
            Piece::Text(text) => Piece::Text(text.clone()),
            Piece::Column(column) => Piece::Column(rename(column)),
        });
        TermMap::Built { pieces: pieces.collect(), template, kind }
    }
}

impl TermMap<usize> {
    /// `None` if a cell is null, or makes no valid term.
    pub(super) fn term(&self, row: &[Cell]) -> Option<Term> {
        let (pieces, template, kind) = match self {
            Self::Constant(term) => return Some(term.clone()),
            Self::Built { pieces, template, kind } => (pieces, *template, kind),
        };
        let (mut text, mut own_type) = (String::new(), None);
        for piece in pieces {
            match piece {
                Piece::Text(fixed) => text += fixed,
                Piece::Column(column) if template && matches!(kind, Kind::Iri) => {
                    text += &vocab::escaped(natural(&row[*column])?.value(), "")
                }
                Piece::Column(column) => {
                    let (value, datatype, _) = natural(&row[*column])?.destruct();
                    (text, own_type) = (text + &value, datatype.filter(|_| !template));
                }
            }
        }
        Some(match kind {
            Kind::Iri => NamedNode::new(text.as_str())
                .or_else(|_| NamedNode::new(format!("{}{text}", vocab::GRAPHS)))
                .ok()?
                .into(),
            Kind::Blank => vocab::skolem(text.as_bytes(), 0).into(),
            Kind::Literal { language: Some(language), .. } => {
                Literal::new_language_tagged_literal(text, language).ok()?.into()
            }
            Kind::Literal { datatype, .. } => {
                Literal::new_typed_literal(text, datatype.clone().or(own_type).unwrap_or(xsd::STRING.into())).into()
            }
        })
    }

    /// False if no row could give the term.
    pub(super) fn could_give(&self, term: &Term) -> bool {
        match (self, term) {
            (Self::Constant(constant), _) => constant == term,
            (Self::Built { kind: Kind::Literal { .. }, .. }, _) => term.is_literal(),
            (Self::Built { pieces, kind: Kind::Iri, .. }, Term::NamedNode(iri)) => {
                let starts = |text: &String| !text.contains(':') || iri.as_str().starts_with(text);
                !matches!(pieces.first(), Some(Piece::Text(text)) if !starts(text))
                    && !matches!(pieces.last(), Some(Piece::Text(text)) if !iri.as_str().ends_with(text))
            }
            (Self::Built { .. }, _) => term.is_named_node(),
        }
    }

    /// For an IRI that is made of one column: that column, and the text that it must hold to give the term.
    pub(super) fn key<'a>(&self, term: &'a Term) -> Option<(usize, &'a str)> {
        let (Self::Built { pieces, kind: Kind::Iri, .. }, Term::NamedNode(iri)) = (self, term) else { return None };
        match pieces.as_slice() {
            [Piece::Column(column)] if !iri.as_str().starts_with(vocab::GRAPHS) => Some((*column, iri.as_str())),
            [Piece::Text(start), Piece::Column(column), Piece::Text(end)] => {
                Some((*column, iri.as_str().strip_prefix(start)?.strip_suffix(end)?))
            }
            _ => None,
        }
    }
}
