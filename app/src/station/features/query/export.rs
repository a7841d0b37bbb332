//! Writing a query's answer as CSV or GeoJSON.

use std::path::Path;

use anyhow::{Result, bail};
use muster_agent::{Answer, AnswerFormat, Term};
use muster_spatial::{LonLat, Region};
use serde_json::{Value, json};

fn text(term: &Term) -> String {
    match term {
        Term::NamedNode(iri) => iri.as_str().into(),
        Term::Literal(literal) => literal.value().into(),
        other => other.to_string(),
    }
}

fn geometry(term: &Term) -> Option<Value> {
    let Term::Literal(literal) = term else { return None };
    if !literal.datatype().as_str().ends_with("#wktLiteral") {
        return None;
    }
    let wkt = literal.value();
    let pair = |at: LonLat| [at.lon, at.lat];
    let Ok(region) = Region::from_wkt(wkt) else {
        return Some(json!({ "type": "Point", "coordinates": pair(LonLat::from_wkt(wkt)?) }));
    };
    let polygons = region
        .polygons()
        .map(|rings| Vec::from_iter(rings.into_iter().map(|ring| Vec::from_iter(ring.into_iter().map(pair)))));
    Some(json!({ "type": "MultiPolygon", "coordinates": Vec::from_iter(polygons) }))
}

fn escape_formula(term: Term) -> Term {
    let value = text(&term);
    let risky = crate::spreadsheet::is_formula(&value) && value.parse::<f64>().is_err();
    if risky { Term::Literal(format!("'{value}").into()) } else { term }
}

pub(super) fn write(answer: &Answer, path: &Path) -> Result<()> {
    let (variables, rows) = answer.clone().into_table();
    let contents = if path.extension().is_some_and(|extension| extension == "csv") {
        let rows = rows.into_iter().map(|row| row.into_iter().map(|term| term.map(escape_formula)).collect()).collect();
        Answer::Table { variables, rows }.into_text(AnswerFormat::Csv)?
    } else {
        let feature = |row: &Vec<Option<Term>>| {
            let shape = row.iter().enumerate().find_map(|(column, term)| Some((column, geometry(term.as_ref()?)?)));
            let others = variables
                .iter()
                .zip(row)
                .enumerate()
                .filter(|(column, _)| shape.as_ref().is_none_or(|shape| shape.0 != *column));
            let properties = Value::from_iter(others.map(|(_, (name, term))| (name.as_str(), term.as_ref().map(text))));
            json!({ "type": "Feature", "geometry": shape.map(|shape| shape.1), "properties": properties })
        };
        let features = Vec::from_iter(rows.iter().map(feature));
        if features.iter().all(|feature| feature["geometry"].is_null()) {
            bail!("the results have no point or polygon to put in GeoJSON; save them as CSV");
        }
        json!({ "type": "FeatureCollection", "features": features }).to_string()
    };
    Ok(muster_spatial::draft::write(path, contents)?)
}
