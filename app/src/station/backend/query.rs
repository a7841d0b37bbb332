//! Running the operator's query, and preparing its answer for the table and the map.

use std::collections::HashMap;

use muster_agent::{Agent, Error, Term};
use muster_spatial::{LonLat, Region};

use crate::{
    format,
    station::model::{KnownDataset, QueryError, Results, Row, Shape},
};

const MAX_CELL_CHARS: usize = 200;
/// More geometries than this stay in the table only.
const MAX_SHAPES: usize = 2000;
/// Slivers of less than this share of the region are rounding, not gaps.
const LEAST_GAP: f64 = 0.002;

pub(super) async fn run(
    agent: &Agent,
    sparql: &str,
    at: Option<&str>,
    region: Option<Region>,
    known: &[KnownDataset],
) -> Result<Results, QueryError> {
    let asked = async {
        let answer = if let Some(at) = at { agent.query_at(sparql, at).await } else { agent.query(sparql).await }?;
        Ok((answer, agent.status().await?))
    };
    let (answer, status) = asked.await.map_err(|error: Error| QueryError {
        position: if let Error::Syntax { line, column, .. } = error { Some((line, column)) } else { None },
        message: error.to_string(),
    })?;
    let others = status.peers.iter().chain(&status.absent).map(|peer| (&peer.id, &peer.name));
    let names = others
        .chain([(&status.id, &status.name)])
        .map(|(id, name)| (format!("urn:muster:agent:{id}"), name.as_str()))
        .collect();
    Ok(tokio::task::block_in_place(|| prepare(answer.into_table(), region, known, &names)))
}

fn prepare(
    (columns, rows): (Vec<String>, Vec<Vec<Option<Term>>>),
    region: Option<Region>,
    known: &[KnownDataset],
    agent_names: &HashMap<String, &str>,
) -> Results {
    let by_iri: HashMap<_, _> = known.iter().map(|known| (known.dataset.iri.as_str(), &known.dataset)).collect();
    let (mut results, mut uncovered) = (Results { columns, ..Results::default() }, region.clone());
    for row in rows {
        let dataset = row.iter().find_map(|term| match term {
            Some(Term::NamedNode(iri)) => by_iri.get(iri.as_str()),
            _ => None,
        });
        if let Some(dataset) = dataset.filter(|dataset| results.datasets.insert(dataset.id.clone())) {
            uncovered = uncovered.map(|left| left.minus(&dataset.footprint));
        }
        let cell = |term: &Option<Term>| match term {
            Some(Term::NamedNode(iri)) => {
                let name = by_iri
                    .get(iri.as_str())
                    .map(|dataset| dataset.name.as_str())
                    .or(agent_names.get(iri.as_str()).copied());
                name.map_or_else(|| muster_agent::syntax::abbreviated(iri.as_str()), str::to_owned)
            }
            Some(Term::Literal(literal)) if literal.datatype().as_str().ends_with("#wktLiteral") => geometry(
                literal.value(),
                (dataset.is_none() && results.shapes.len() + results.places.len() < MAX_SHAPES).then_some(&mut results),
            ),
            Some(Term::Literal(literal)) => match literal.value().parse() {
                Ok(number) if literal.datatype().as_str().ends_with("#integer") && number > 9999 => {
                    format::count(number)
                }
                _ => {
                    literal.value().chars().take(MAX_CELL_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect()
                }
            },
            Some(other) => other.to_string(),
            None => String::new(),
        };
        let cells = row.iter().map(cell).collect();
        results.rows.push(Row { cells, dataset: dataset.map(|dataset| dataset.id.clone()) });
    }
    let about_datasets = results.columns.iter().any(|column| column == "dataset") || !results.datasets.is_empty();
    let least = region.map_or(0.0, |region| region.area_m2() * LEAST_GAP);
    results.gap = uncovered.filter(|_| about_datasets).map(Shape::from).filter(|gap| gap.area_m2 > least);
    results
}

/// Describes a geometry in a few words, and puts it on the map if `results` is given.
fn geometry(wkt: &str, results: Option<&mut Results>) -> String {
    if let Ok(region) = Region::from_wkt(wkt) {
        let area = format::area(region.area_m2());
        results.into_iter().for_each(|results| results.shapes.push(region.clone().into()));
        area
    } else if let Some(place) = LonLat::from_wkt(wkt) {
        results.into_iter().for_each(|results| results.places.push(place));
        format!("{:.5}, {:.5}", place.lat, place.lon)
    } else {
        wkt.chars().take(MAX_CELL_CHARS).collect()
    }
}
