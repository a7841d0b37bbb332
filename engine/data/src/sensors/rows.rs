//! Filling the sensor tables from the datasets that are held here.

use std::collections::HashSet;

use muster_base::Result;
use muster_knowledge::rdf::vocab::{self};
use muster_spatial::Region;
use muster_store::{Cell, Rows};
use serde::Serialize;

use super::{FILE, Recording};
use crate::{
    CloudValue, Datasets,
    datasets::{Description, Manifest},
};

fn list(values: impl Serialize) -> Cell {
    Cell::Text(serde_json::to_string(&values).unwrap_or_default())
}

/// Each row starts with an id of its own and the dataset's IRI.
fn table<T>(
    dataset: &Description,
    table: &'static str,
    columns: &'static str,
    items: &[T],
    row: impl Fn(usize, &T) -> Vec<Cell>,
) -> Rows {
    let start = |number| [Cell::Text(format!("{}-{number}", dataset.id())), dataset.iri.as_str().into()];
    let rows =
        items.iter().enumerate().map(|(number, item)| start(number).into_iter().chain(row(number, item)).collect());
    Rows { table, columns, rows: rows.collect() }
}

fn recorded(dataset: &Description, recording: &Recording) -> Vec<Rows> {
    let agent =
        dataset.created_by.map(|id| vocab::agent(id).into_string()).unwrap_or("urn:muster:agent:unknown".into());
    let part = |name: &str| Cell::Text(format!("{agent}:{}", vocab::escaped(name, "")));
    // PostgreSQL's text cannot hold a NUL.
    let (text, count) = (|text: &str| Cell::Text(text.replace('\0', "")), |number: u32| Cell::Integer(number.into()));
    vec![
        table(
            dataset,
            "Position",
            "id, datasetUri, agentUri, timestamp, latitude, longitude, altitude, rotation",
            &recording.positions,
            |_, at| {
                let [latitude, longitude, altitude] = [at.place.lat, at.place.lon, at.altitude].map(Cell::Real);
                vec![text(&agent), Cell::Integer(at.timestamp), latitude, longitude, altitude, list(at.rotation)]
            },
        ),
        table(
            dataset,
            "Transformation",
            "id, datasetUri, agentUri, timestamp, frameUri, parentUri, translation, rotation",
            &recording.transformations,
            |_, it| {
                vec![
                    text(&agent),
                    Cell::Integer(it.timestamp),
                    part(&it.frame),
                    part(&it.parent),
                    list(it.translation),
                    list(it.rotation),
                ]
            },
        ),
        table(
            dataset,
            "CameraInfo",
            "id, datasetUri, sensorUri, width, height, distortionModel, D, K",
            &recording.camera_infos,
            |_, it| {
                vec![
                    part(&it.sensor),
                    count(it.width),
                    count(it.height),
                    text(&it.distortion_model),
                    list(it.d),
                    list(it.k),
                ]
            },
        ),
        table(dataset, "CameraFrame", CAMERA_FRAME, &recording.camera_frames, |_, it| {
            let start =
                [part(&it.sensor), Cell::Integer(it.timestamp), text(&it.frame), count(it.width), count(it.height)];
            start
                .into_iter()
                .chain([text(&it.encoding), count(it.step), text(&it.compression), text(&it.file)])
                .collect()
        }),
        table(dataset, "LidarConfig", LIDAR_CONFIG, &recording.lidar_configs, |_, it| {
            it.numbers().map(Cell::Real).into()
        }),
        table(
            dataset,
            "LidarFrame",
            "id, datasetUri, sensorUri, timestamp, frameId, config, ranges, intensities",
            &recording.lidar_frames,
            |_, it| {
                let config = Cell::Text(format!("{}-{}", dataset.id(), it.config));
                vec![
                    part(&it.sensor),
                    Cell::Integer(it.timestamp),
                    text(&it.frame),
                    config,
                    list(&it.ranges),
                    list(&it.intensities),
                ]
            },
        ),
    ]
}

fn box_of(node: &muster_spatial::cloud::Node) -> String {
    Region::from_bounds(node.bounds).unwrap_or_default().wkt()
}

const CAMERA_FRAME: &str =
    "id, datasetUri, sensorUri, timestamp, frameId, width, height, encoding, step, compression, file";
const LIDAR_CONFIG: &str = "id, datasetUri, angleMin, angleMax, angleIncrement, timeIncrement, rangeMin, rangeMax";

impl Datasets {
    /// Adds a cloud's rows, which need only its manifest, or those of a recording that is here.
    pub(crate) async fn fill_tables(&self, dataset: &Description, manifest: &Manifest) -> Result<()> {
        let tables = if let Some(index) = manifest.cloud() {
            vec![table(
                dataset,
                "PointCloud",
                "id, datasetUri, hash, level, points, patch, geometry",
                index.nodes(),
                |number, node| {
                    let (hash, patch) =
                        (manifest.patches[number].hash.0.to_vec(), CloudValue::of_patch(dataset.id(), number).text());
                    let [level, points] = [node.level.into(), node.points.into()].map(Cell::Integer);
                    vec![Cell::Bytes(hash), level, points, Cell::Text(patch), Cell::Text(box_of(node))]
                },
            )]
        } else {
            let Some(bytes) = self.file_if_held(manifest, FILE).await? else { return Ok(()) };
            // The dataset is whole and can be passed on, whatever is wrong inside it.
            Recording::decode(&dataset.name, &bytes).map_or_else(
                |error| {
                    tracing::warn!("{error}");
                    Vec::new()
                },
                |recording| recorded(dataset, &recording),
            )
        };
        self.store.add_rows(dataset.id(), tables).await
    }

    /// Writes a cloud's rows again, unless their boxes are where it now lies. One that is fetched later gets its rows then.
    pub(crate) async fn move_rows(&self, dataset: &Description) -> Result<()> {
        let written = self.store.patch_boxes(dataset.iri.as_str()).await?;
        if written.is_empty() {
            return Ok(());
        }
        let Some(manifest) = self.manifest(dataset).await? else { return Ok(()) };
        let now =
            HashSet::<String>::from_iter(manifest.cloud().into_iter().flat_map(|index| index.nodes()).map(box_of));
        if !written.iter().all(|wkt| now.contains(wkt)) {
            self.store.remove_rows(dataset.id(), dataset.iri.as_str()).await?;
            self.fill_tables(dataset, &manifest).await?;
        }
        Ok(())
    }

    /// Catches up with datasets that are held here and have no rows, as after a move to another database.
    pub(crate) async fn fill_missing_tables(&self) -> Result<()> {
        let (done, index) =
            (HashSet::<String>::from_iter(self.store.datasets_with_rows().await?), self.knowledge.index());
        let mut held = index.links(vocab::agent(self.knowledge.id()).as_ref(), &vocab::aiics("has"));
        held.retain(|iri| !done.contains(vocab::dataset_id(iri)));
        for dataset in held.into_iter().filter_map(|iri| Description::read(&index, iri)) {
            if let Ok(Some(manifest)) = self.manifest(&dataset).await {
                self.fill_tables(&dataset, &manifest).await?;
            }
        }
        Ok(())
    }
}
