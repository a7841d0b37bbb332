//! Running the operator's query, and preparing its answer for the table, the map and the 3D view.
//!
//! A value is shown by what it is: a dataset, a geometry, a cloud or a picture. So a new kind of query needs no code.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use eframe::egui::{self, ColorImage, TextureOptions};
use muster_agent::{Agent, Ask, CloudValue, Dataset, DatasetKind, Error, Holding, Reply, Term};
use muster_spatial::{LocalFrame, LonLat, Region, cloud::Cloud};

use super::state::{QueryError, Results, Row};
use crate::{
    format,
    station::{
        catalogue::{Catalogue, KnownDataset},
        model::Shape,
        scene::{Patch, Stock},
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

pub(in crate::station) struct Job {
    pub(in crate::station) sparql: String,
    pub(in crate::station) ask: Ask,
    pub(in crate::station) region: Option<Region>,
    pub(in crate::station) known: Arc<Catalogue>,
}

/// For each row that has a cloud, its points if they are here.
type Cuts = Vec<(usize, Vec<Cloud>)>;

pub(in crate::station) async fn run(
    agent: &Agent,
    ctx: &egui::Context,
    job: &Job,
) -> Result<(Results, Cuts), QueryError> {
    prepared(agent, ctx, job).await.map_err(|error| QueryError {
        position: if let Error::Syntax { line, column, .. } = error { Some((line, column)) } else { None },
        message: error.to_string(),
    })
}

async fn prepared(agent: &Agent, ctx: &egui::Context, job: &Job) -> Result<(Results, Cuts), Error> {
    let (reply, status) = (agent.ask(&job.sparql, &job.ask).await?, agent.status().await?);
    let agents = status
        .peers
        .iter()
        .chain(&status.absent)
        .map(|peer| (&peer.id, &peer.name))
        .chain([(&status.id, &status.name)]);
    let names = Names {
        agents: agents.map(|(id, name)| (format!("urn:muster:agent:{id}"), name.as_str())).collect(),
        datasets: job.known.iter().map(|known| (known.dataset.iri.as_str(), &known.dataset)).collect(),
    };
    let (mut results, pictures) = tokio::task::block_in_place(|| tabulate(reply, job.region.as_ref(), &names));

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
        (results.rows[row].lacking, results.rows[row].picture) = (picture.is_none(), picture);
    }
    let (rows, values): (Vec<_>, Vec<_>) =
        results.rows.iter().enumerate().filter_map(|(at, row)| Some((at, row.cloud.clone()?))).unzip();
    let points = rows.into_iter().zip(agent.cloud_points(values, MAX_CUT_POINTS).await?);
    let cuts = Vec::from_iter(points.filter_map(|(row, parts)| Some((row, parts?))));
    if results.rows.iter().any(|row| row.cloud.is_some()) || results.columns.iter().any(|column| column == MODEL) {
        tokio::task::block_in_place(|| say_where_clouds_are(&mut results, &cuts, &job.known));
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
    let (mut merged, mut places) = (Vec::<(_, Option<String>)>::new(), HashMap::new());
    for mut row in rows {
        let by = row.pop_if(|_| columns.last().is_some_and(|last| last == "answered_by")).flatten();
        let Some(Term::Literal(by)) = by else {
            merged.push((row, None));
            continue;
        };
        match places.insert(row.clone(), places.get(&row).copied().unwrap_or(merged.len())) {
            Some(place) => merged[place].1.iter_mut().for_each(|all| *all += &format!(", {}", by.value())),
            None => merged.push((row, Some(by.value().to_owned()))),
        }
    }
    merged
}

/// Also gives each picture's row, dataset and file.
fn tabulate(reply: Reply, region: Option<&Region>, names: &Names<'_>) -> (Results, Vec<(usize, String, String)>) {
    let (columns, table) = reply.answer.clone().into_table();
    let (mut rows, mut pictures, mut found) = (Vec::new(), Vec::new(), HashMap::new());
    for (terms, answered_by) in merged(&columns, table) {
        let (mut row, mut is_dataset) = (Row::default(), false);
        for term in &terms {
            let text = match term {
                Some(Term::NamedNode(iri)) => {
                    let (start, file) =
                        iri.as_str().split_once('#').map_or((iri.as_str(), None), |(start, file)| (start, Some(file)));
                    let dataset = names.datasets.get(start);
                    if let Some(dataset) = dataset.filter(|_| row.dataset.is_none()) {
                        (row.dataset, is_dataset) = (Some(dataset.id.clone()), file.is_none());
                        pictures.extend(file.map(|file| (rows.len(), dataset.id.clone(), file.to_owned())));
                        found.insert(&dataset.id, (&*dataset.footprint, is_dataset));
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
            (row.shape, row.place) = (None, None);
        }
        rows.push(row);
    }
    let about_datasets =
        columns.iter().any(|column| column == "dataset") || found.values().any(|(_, is_dataset)| *is_dataset);
    let gap = region
        .filter(|_| about_datasets)
        .map(|region| region.uncovered_by(found.values().map(|(footprint, _)| *footprint)));
    let (gap, datasets) =
        (gap.filter(|gap| !gap.is_empty()).map(Shape::from), HashSet::from_iter(found.into_keys().cloned()));
    (Results { reply: Arc::new(reply), columns, rows, datasets, gap }, pictures)
}

/// Keeps a row's first cloud, and gives its cell's text.
fn cloud_cell(slot: &mut Option<CloudValue>, cloud: CloudValue) -> String {
    let text = if cloud.datasets().is_empty() { "" } else { CLOUD };
    slot.get_or_insert(cloud);
    text.into()
}

/// Describes a literal in a few words. A geometry also goes in the row, if it is the first.
fn cell(value: &str, datatype: &str, row: &mut Row) -> String {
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
                let own = row.cells.iter_mut().find(|cell| *cell == CLOUD);
                own.into_iter().for_each(|cell| *cell = format::counted(*count, "point"));
                (false, "Here".to_owned())
            }
            (_, Some(dataset)) => (true, format!("On {}", dataset.holders.join(", "))),
            (None, None) if !named.is_empty() => (false, "Too much to show".into()),
            (_, None) => (true, "No data yet".into()),
        };
        row.cloud.take_if(|_| counts.get(&at) == Some(&0));
        row.cells.iter_mut().filter(|cell| *cell == CLOUD && row.cloud.is_none()).for_each(String::clear);
        (row.lacking, row.whereabouts) = (lacking, Some(words));
    }
}

/// The results' clouds, ready for the 3D view. Each row's is one dataset to it.
pub(in crate::station) fn cut_outs(cuts: Cuts) -> Option<Stock> {
    let place =
        |cloud: &Cloud| cloud.crs().projector().ok()?.lon_lat_from([cloud.position(0)[0], cloud.position(0)[1]]);
    let frame = cuts.iter().flat_map(|(_, parts)| parts).find_map(place).map(LocalFrame::at)?;
    let cut_out = |(row, parts): (usize, Vec<Cloud>)| {
        let mut flats = parts.iter().filter_map(|part| part.for_display(&frame).ok());
        let mut whole = flats.next()?;
        for flat in flats {
            let shift = [0, 1, 2].map(|axis| (flat.anchor[axis] - whole.anchor[axis]) as f32);
            whole.points.extend(flat.points.into_iter().map(|mut point| {
                point.offset = [0, 1, 2].map(|axis| point.offset[axis] + shift[axis]);
                point
            }));
        }
        Some((format!("row {row}"), Patch::new(whole, None, true)))
    };
    Some(Stock::of_patches(frame, cuts.into_iter().filter_map(cut_out).collect()))
}
