//! Running the operator's query, and preparing its answer for the table, the map and the 3D view.
//!
//! A value is shown by what it is: a dataset, a geometry, a cloud or a picture. So a new kind of query needs no code.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use eframe::egui::{self, ColorImage, TextureOptions};
use muster_agent::{Agent, Ask, CloudValue, Dataset, DatasetKind, Error, Holding, Reply, Term, coverage::Search};
use muster_spatial::{LonLat, Region, cloud::Cloud};

use super::results::{QueryError, ResultRow, Results};
use crate::{
    format,
    station::{
        context::{Catalogue, KnownDataset},
        ui::shape::RegionShape,
    },
};

const MAX_CELL_CHARS: usize = 200;
/// Further rows stay in the table only.
const MAX_SHAPES: usize = 5000;
const MAX_PICTURES: usize = 200;
const MAX_CUT_POINTS: usize = 8_000_000;
const PICTURE_PIXELS: u32 = 384;
/// A column of this name should hold a cloud, even where no row has one yet.
const MODEL: &str = "model";
/// Stands in a cloud's cell until its points are counted.
const CLOUD: &str = "Point cloud";

pub(super) struct Request {
    pub(super) sparql: String,
    pub(super) ask: Ask,
    pub(super) region: Option<Region>,
    /// What counts as covering the region. `None` for a kind of data that covers nothing.
    pub(super) search: Option<Search>,
    pub(super) known: Arc<Catalogue>,
}

/// For each row that has a cloud, its points if they are here.
pub(super) type Cuts = Vec<(usize, Vec<Cloud>)>;

pub(super) async fn run(agent: &Agent, ctx: &egui::Context, request: &Request) -> Result<(Results, Cuts), QueryError> {
    prepared(agent, ctx, request).await.map_err(|error| QueryError {
        position: if let Error::Syntax { line, column, .. } = error { Some((line, column)) } else { None },
        message: error.to_string(),
    })
}

async fn prepared(agent: &Agent, ctx: &egui::Context, request: &Request) -> Result<(Results, Cuts), Error> {
    let reply = agent.ask(&request.sparql, &request.ask).await?;
    let status = agent.status().await?;
    let agents = status
        .peers
        .iter()
        .chain(&status.absent)
        .map(|peer| (&peer.id, &peer.name))
        .chain([(&status.id, &status.name)]);
    let names = Names {
        agents: agents.map(|(id, name)| (format!("urn:muster:agent:{id}"), name.as_str())).collect(),
        datasets: request.known.iter().map(|known| (known.dataset.iri.as_str(), &known.dataset)).collect(),
    };
    let (mut results, pictures) = tokio::task::block_in_place(|| tabulate(reply, request, &names));

    for (row, dataset, file) in pictures.into_iter().take(MAX_PICTURES) {
        let bytes = agent.file(&dataset, &file).await.ok().flatten();
        let picture = tokio::task::block_in_place(|| image::load_from_memory(&bytes?).ok()).map(|picture| {
            let small = picture
                .thumbnail(PICTURE_PIXELS.min(picture.width()), PICTURE_PIXELS.min(picture.height()))
                .into_rgb8();
            ctx.load_texture(
                file,
                ColorImage::from_rgb([small.width() as usize, small.height() as usize], &small),
                TextureOptions::LINEAR,
            )
        });
        results.rows[row].lacking = picture.is_none();
        results.rows[row].picture = picture;
    }
    let (rows, values): (Vec<_>, Vec<_>) =
        results.rows.iter().enumerate().filter_map(|(at, row)| Some((at, row.cloud.clone()?))).unzip();
    let points = rows.into_iter().zip(agent.cloud_points(values, MAX_CUT_POINTS).await?);
    let cuts = Vec::from_iter(points.filter_map(|(row, parts)| Some((row, parts?))));
    if results.rows.iter().any(|row| row.cloud.is_some()) || results.columns.iter().any(|column| column == MODEL) {
        tokio::task::block_in_place(|| say_where_clouds_are(&mut results, &cuts, &request.known));
    }
    Ok((results, cuts))
}

struct Names<'a> {
    agents: HashMap<String, &'a str>,
    /// By IRI.
    datasets: HashMap<&'a str, &'a Dataset>,
}

/// Rows that several agents gave alike become one, which names them all.
fn merged(columns: &[String], rows: Vec<Vec<Option<Term>>>) -> Vec<(Vec<Option<Term>>, Option<String>)> {
    let mut merged = Vec::<(_, Option<String>)>::new();
    let mut index_of = HashMap::<_, usize>::new();
    for mut row in rows {
        let by = row.pop_if(|_| columns.last().is_some_and(|last| last == "answered_by")).flatten();
        let Some(Term::Literal(by)) = by else {
            merged.push((row, None));
            continue;
        };
        match index_of.get(&row) {
            Some(&index) => {
                if let Some(all) = &mut merged[index].1 {
                    *all += &format!(", {}", by.value());
                }
            }
            None => {
                index_of.insert(row.clone(), merged.len());
                merged.push((row, Some(by.value().to_owned())));
            }
        }
    }
    merged
}

/// Turns a reply into rows. Also gives the pictures that they name, each as a row's index, a dataset and a file.
fn tabulate(reply: Reply, request: &Request, names: &Names<'_>) -> (Results, Vec<(usize, String, String)>) {
    let (columns, table) = reply.answer.clone().into_table();
    let mut rows = Vec::new();
    let mut pictures = Vec::new();
    let mut found = HashMap::new();
    for (terms, answered_by) in merged(&columns, table) {
        let mut row = ResultRow::default();
        let mut is_dataset = false;
        for term in &terms {
            let text = match term {
                Some(Term::NamedNode(iri)) => {
                    let (start, file) =
                        iri.as_str().split_once('#').map_or((iri.as_str(), None), |(start, file)| (start, Some(file)));
                    let dataset = names.datasets.get(start);
                    if row.dataset.is_none()
                        && let Some(dataset) = dataset
                    {
                        row.dataset = Some(dataset.id.clone());
                        is_dataset = file.is_none();
                        pictures.extend(file.map(|file| (rows.len(), dataset.id.clone(), file.to_owned())));
                        found.insert(&dataset.id, is_dataset);
                    }
                    let name = dataset
                        .map(|dataset| file.unwrap_or(&dataset.name))
                        .or(names.agents.get(iri.as_str()).copied());
                    name.map_or_else(|| muster_agent::syntax::abbreviated(iri.as_str()), str::to_owned)
                }
                Some(term @ Term::Literal(literal)) => match CloudValue::from_term(term) {
                    Some(cloud) => cloud_cell(&mut row.cloud, cloud),
                    None => cell(literal.value(), literal.datatype().as_str(), &mut row),
                },
                other => other.as_ref().map(Term::to_string).unwrap_or_default(),
            };
            row.cells.push(text);
        }
        row.cells.extend(answered_by);
        row.cells.resize(columns.len(), String::new());
        if is_dataset && row.place.is_none() || rows.len() >= MAX_SHAPES {
            row.shape = None;
            row.place = None;
        }
        rows.push(row);
    }
    let about_datasets =
        columns.iter().any(|column| column == "dataset") || found.values().any(|is_dataset| *is_dataset);
    // In the past, only the datasets that had been described by then count.
    let existing = names.datasets.values().copied().filter(|it| request.ask.at.is_none() || found.contains_key(&it.id));
    let mut existing = Vec::from_iter(existing);
    existing.sort_by_key(|dataset| &dataset.id);
    let wanted = request.search.zip(request.region.as_ref()).filter(|_| about_datasets);
    let coverage = wanted.map(|(search, region)| search.coverage(region, existing));
    let gap = coverage.as_ref().map(|it| it.missing.clone()).filter(|gap| !gap.is_empty()).map(RegionShape::from);
    let datasets = Arc::new(HashSet::from_iter(found.into_keys().cloned()));
    (Results { reply: Arc::new(reply), columns, rows, datasets, coverage, gap }, pictures)
}

/// Keeps a row's first cloud, and gives its cell's text.
fn cloud_cell(slot: &mut Option<CloudValue>, cloud: CloudValue) -> String {
    let text = if cloud.datasets().is_empty() { "" } else { CLOUD };
    slot.get_or_insert(cloud);
    text.into()
}

/// Describes a literal in a few words. A geometry also goes in the row, if it is the first.
fn cell(value: &str, datatype: &str, row: &mut ResultRow) -> String {
    let geometry = datatype.ends_with("#wktLiteral").then_some(value);
    if let Some(region) = geometry.and_then(|wkt| Region::from_wkt(wkt).ok()) {
        let area = format::area(region.area_m2());
        row.shape.get_or_insert_with(|| region.into());
        return area;
    }
    if let Some(place) = geometry.and_then(LonLat::from_wkt) {
        row.place.get_or_insert(place);
        return format!("{:.5}, {:.5}", place.lat, place.lon);
    }
    let is_real = ["#double", "#decimal"].iter().any(|name| datatype.ends_with(name));
    if let Some(number) = value.parse::<f32>().ok().filter(|number| is_real && (1e-3..1e5).contains(&number.abs())) {
        // Seven digits are enough to read. An export has them all.
        return number.to_string();
    }
    match value.parse() {
        Ok(number) if datatype.ends_with("#integer") && number > 9999 => format::count(number),
        _ => value.chars().take(MAX_CELL_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect(),
    }
}

fn say_where_clouds_are(results: &mut Results, cuts: &Cuts, known: &[KnownDataset]) {
    let counts: HashMap<_, usize> =
        cuts.iter().map(|(row, parts)| (*row, parts.iter().map(Cloud::len).sum())).collect();
    let elsewhere = known
        .iter()
        .map(|known| &known.dataset)
        .filter(|it| it.kind == DatasetKind::PointCloud && it.held != Holding::Whole);
    let elsewhere = Vec::from_iter(elsewhere.filter(|dataset| !dataset.holders.is_empty()));
    for (at, row) in results.rows.iter_mut().enumerate() {
        let named = row.cloud.as_ref().map(CloudValue::datasets).unwrap_or_default();
        let covers = |dataset: &Dataset| {
            row.shape.as_ref().and_then(|shape| shape.label_at).is_some_and(|place| dataset.footprint.contains(place))
        };
        let holder = elsewhere.iter().find(|dataset| named.contains(dataset.id.as_str()) || covers(dataset));
        let (lacking, words) = match (counts.get(&at), holder) {
            (Some(count @ 1..), _) => {
                if let Some(cell) = row.cells.iter_mut().find(|cell| *cell == CLOUD) {
                    *cell = format::counted(*count, "point");
                }
                (false, "Here".to_owned())
            }
            (_, Some(dataset)) => (true, format!("On {}", dataset.holders.join(", "))),
            (None, None) if !named.is_empty() => (false, "Too much to show".into()),
            (_, None) => (true, "No data yet".into()),
        };
        if counts.get(&at) == Some(&0) {
            row.cloud = None;
        }
        if row.cloud.is_none() {
            for cell in row.cells.iter_mut().filter(|cell| *cell == CLOUD) {
                cell.clear();
            }
        }
        row.lacking = lacking;
        row.whereabouts = Some(words);
    }
}
