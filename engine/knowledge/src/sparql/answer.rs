//! A query's result, and the formats in which it can be written.

use muster_base::{Error, Result};
use oxrdf::{Term, Triple, Variable};
use oxrdfio::RdfFormat;
use serde::{Deserialize, Serialize};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use crate::rdf::files;

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// From ASK.
    Boolean(bool),
    /// From SELECT. Each row has a place for every variable.
    Table { variables: Vec<String>, rows: Vec<Vec<Option<Term>>> },
    /// From CONSTRUCT or DESCRIBE.
    Triples(Vec<[Term; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AnswerFormat {
    /// SPARQL 1.1 JSON results.
    Json,
    Csv,
    Tsv,
    Turtle,
    /// SPARQL XML results.
    Xml,
    NTriples,
    RdfXml,
    JsonLd,
}

/// An answer on its way to another agent, with its terms in N-Triples.
#[derive(Serialize, Deserialize)]
enum Sent {
    Boolean(bool),
    Table(Vec<String>, Vec<Vec<Option<String>>>),
    Triples(Vec<[String; 3]>),
}

impl Answer {
    /// The answer as variables and rows. Triples become `subject`, `predicate` and `object`.
    #[doc(hidden)]
    pub fn into_table(self) -> (Vec<String>, Vec<Vec<Option<Term>>>) {
        match self {
            Self::Table { variables, rows } => (variables, rows),
            Self::Boolean(truth) => (vec!["answer".into()], vec![vec![Some(oxrdf::Literal::from(truth).into())]]),
            Self::Triples(triples) => (
                ["subject", "predicate", "object"].map(String::from).into(),
                triples.into_iter().map(|triple| triple.map(Some).into()).collect(),
            ),
        }
    }

    /// An answer of the same shape, with nothing in it.
    #[doc(hidden)]
    pub fn emptied(&self) -> Self {
        match self {
            Self::Boolean(_) => Self::Boolean(false),
            Self::Table { variables, .. } => Self::Table { variables: variables.clone(), rows: Vec::new() },
            Self::Triples(_) => Self::Triples(Vec::new()),
        }
    }

    #[doc(hidden)]
    pub fn encode(self) -> String {
        let text = |term: Term| term.to_string();
        let sent = match self {
            Self::Boolean(truth) => Sent::Boolean(truth),
            Self::Table { variables, rows } => Sent::Table(
                variables,
                rows.into_iter().map(|row| row.into_iter().map(|term| term.map(text)).collect()).collect(),
            ),
            Self::Triples(triples) => Sent::Triples(triples.into_iter().map(|triple| triple.map(text)).collect()),
        };
        serde_json::to_string(&sent).unwrap_or_default()
    }

    /// `None` unless it is sound.
    #[doc(hidden)]
    pub fn decode(text: &str) -> Option<Self> {
        let term = |text: String| text.parse::<Term>().ok();
        Some(match serde_json::from_str(text).ok()? {
            Sent::Boolean(truth) => Self::Boolean(truth),
            Sent::Table(variables, rows) => {
                variables.iter().try_for_each(|name| Variable::new(name).ok().map(drop))?;
                let cell = |text: Option<String>| text.map_or(Some(None), |text| term(text).map(Some));
                let row = |row: Vec<_>| (row.len() == variables.len()).then(|| row.into_iter().map(cell).collect())?;
                Self::Table { rows: rows.into_iter().map(row).collect::<Option<_>>()?, variables }
            }
            Sent::Triples(triples) => Self::Triples(
                triples.into_iter().map(|[s, p, o]| Some([term(s)?, term(p)?, term(o)?])).collect::<Option<_>>()?,
            ),
        })
    }

    fn into_rdf(self, format: RdfFormat) -> Result<String> {
        let Self::Triples(triples) = self else {
            return Err(Error::refused(format_args!(
                "{} holds triples; ask with CONSTRUCT or DESCRIBE, or use csv or tsv",
                format.name()
            )));
        };
        let triples = triples.into_iter().filter_map(|[s, p, o]| Triple::from_terms(s, p, o).ok());
        String::from_utf8(files::write(triples, format, Vec::new()).map_err(Error::refused)?).map_err(Error::refused)
    }

    #[doc(hidden)]
    pub fn into_text(self, format: AnswerFormat) -> Result<String> {
        let results = match format {
            AnswerFormat::Json => QueryResultsFormat::Json,
            AnswerFormat::Xml => QueryResultsFormat::Xml,
            AnswerFormat::Csv => QueryResultsFormat::Csv,
            AnswerFormat::Tsv => QueryResultsFormat::Tsv,
            AnswerFormat::Turtle => return self.into_rdf(RdfFormat::Turtle),
            AnswerFormat::NTriples => return self.into_rdf(RdfFormat::NTriples),
            AnswerFormat::RdfXml => return self.into_rdf(RdfFormat::RdfXml),
            AnswerFormat::JsonLd => return self.into_rdf(RdfFormat::JsonLd { profile: Default::default() }),
        };
        let serializer = QueryResultsSerializer::from_format(results);
        let write = || match self {
            Self::Boolean(truth) => serializer.serialize_boolean_to_writer(Vec::new(), truth),
            table => {
                let (variables, rows) = table.into_table();
                let variables: Vec<_> = variables.into_iter().map(Variable::new_unchecked).collect();
                let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), variables.clone())?;
                for row in &rows {
                    writer
                        .serialize(variables.iter().zip(row).filter_map(|(name, term)| Some((name, term.as_ref()?))))?;
                }
                writer.finish()
            }
        };
        String::from_utf8(write().map_err(Error::refused)?).map_err(Error::refused)
    }
}
