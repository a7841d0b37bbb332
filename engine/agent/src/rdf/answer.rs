//! A query's result, and the formats in which it can be written.

use oxigraph::{
    io::RdfFormat,
    model::{Term, Triple, Variable},
    sparql::results::{QueryResultsFormat, QueryResultsSerializer},
};
use serde::{Deserialize, Serialize};

use super::files;
use crate::{Error, Result};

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
}

impl Answer {
    /// The answer as variables and rows. Triples become `subject`, `predicate` and `object`.
    pub fn into_table(self) -> (Vec<String>, Vec<Vec<Option<Term>>>) {
        match self {
            Self::Table { variables, rows } => (variables, rows),
            Self::Boolean(truth) => {
                (vec!["answer".into()], vec![vec![Some(oxigraph::model::Literal::from(truth).into())]])
            }
            Self::Triples(triples) => (
                ["subject", "predicate", "object"].map(String::from).into(),
                triples.into_iter().map(|triple| triple.map(Some).into()).collect(),
            ),
        }
    }

    pub fn into_text(self, format: AnswerFormat) -> Result<String> {
        let results = match format {
            AnswerFormat::Json => QueryResultsFormat::Json,
            AnswerFormat::Csv => QueryResultsFormat::Csv,
            AnswerFormat::Tsv => QueryResultsFormat::Tsv,
            AnswerFormat::Turtle => {
                let Self::Triples(triples) = self else {
                    return Err(Error::refused(
                        "Turtle holds triples; ask with CONSTRUCT or DESCRIBE, or use csv or tsv",
                    ));
                };
                let triples = triples.into_iter().filter_map(|[s, p, o]| Triple::from_terms(s, p, o).ok());
                let bytes = files::write(triples, RdfFormat::Turtle, Vec::new()).map_err(Error::refused)?;
                return String::from_utf8(bytes).map_err(Error::refused);
            }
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
