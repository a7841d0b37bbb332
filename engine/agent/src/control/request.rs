//! The commands, as they travel to a running agent.

use std::path::PathBuf;

use muster_spatial::{Crs, Region, cloud::Placement};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    Agent, AnswerFormat, Ask, Bundle, CloudValue, DatasetKind, Error, Fetch, Plan, Repair, Result, Source, Task,
    TaskControl, TaskState,
};

/// Paths must be absolute, since the agent may run in another folder.
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    Status,
    /// Gives `datasets`, `warnings`, and a message for each file that was `skipped`.
    Import {
        path: PathBuf,
        placement: Placement,
    },
    Datasets {
        region: Option<Region>,
        kind: Option<DatasetKind>,
    },
    Fetch {
        datasets: Vec<String>,
        fetch: Fetch,
    },
    Export {
        datasets: Vec<String>,
        region: Option<Region>,
        crs: Option<Crs>,
        path: PathBuf,
    },
    Derive {
        name: String,
        datasets: Vec<String>,
        region: Option<Region>,
    },
    TaskPlan {
        region: Region,
        plan: Plan,
    },
    /// Delegates a task, and approves it unless this is a dry run. Only then does the answer have an id.
    TaskStart {
        task: Box<Task>,
        dry_run: bool,
    },
    /// Gives the plan's text.
    TaskExport {
        task: Box<Task>,
        aircraft: crate::Aircraft,
    },
    TaskList,
    TaskShow {
        task: String,
    },
    TaskAwaitResults {
        task: String,
    },
    TaskControl {
        task: String,
        control: TaskControl,
    },
    Sql {
        select: String,
    },
    ViewAdd {
        name: String,
        path: PathBuf,
    },
    ViewRemove {
        name: String,
    },
    ViewList,
    CloudFromLidar {
        name: String,
        recording: String,
    },
    /// Gives the answer as `text`, in the format asked for, beside who answered and who did not.
    Query {
        sparql: String,
        ask: Ask,
        format: AnswerFormat,
    },
    Update {
        doc: String,
        sparql: String,
    },
    DocCreate {
        name: String,
        private: bool,
    },
    DocSubscribe {
        name: String,
        subscribed: bool,
    },
    DocImport {
        name: String,
        path: PathBuf,
        replace: bool,
    },
    DocExport {
        name: String,
        path: PathBuf,
    },
    DocLog {
        name: String,
    },
    DocShow {
        revision: String,
        parent: usize,
    },
    Check {
        repair: Option<Repair>,
    },
    Drop {
        datasets: Vec<String>,
        force: bool,
    },
    BundleWrite {
        path: PathBuf,
        bundle: Bundle,
    },
    BundleRead {
        path: PathBuf,
    },
}

async fn document_status(agent: &Agent, name: &str) -> Result<Value> {
    Ok(json!(agent.status().await?.documents.into_iter().find(|document| document.name == name)))
}

/// A folder may hold several folders of photos.
async fn import(
    agent: &Agent,
    path: PathBuf,
    placement: Placement,
    mut report: impl FnMut(f32) + Send,
) -> Result<Value> {
    let sources = crate::error::blocking(move || Ok(Source::sort(&[path]))).await?;
    let (mut datasets, mut skipped, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for (number, source) in sources.iter().enumerate() {
        let report = |share| report((number as f32 + share) / sources.len() as f32);
        match agent.import_source(source, placement.clone(), report).await {
            Ok(imported) => {
                datasets.extend(imported.datasets);
                skipped.extend(imported.skipped);
                warnings.extend(imported.warnings);
            }
            Err(error) => skipped.push(error),
        }
    }
    Ok(
        json!({ "datasets": datasets, "warnings": warnings, "skipped": Vec::from_iter(skipped.iter().map(Error::to_string)) }),
    )
}

fn views(agent: &Agent) -> Value {
    agent
        .views()
        .into_iter()
        .map(|(name, graph, built_in)| json!({ "name": name, "graph": graph, "built_in": built_in }))
        .collect()
}

impl Request {
    /// An import tells `report` the share that is done.
    pub(super) async fn run(self, agent: &Agent, report: impl FnMut(f32) + Send) -> Result<Value> {
        Ok(match self {
            Self::Status => json!(agent.status().await?),
            Self::Import { path, placement } => import(agent, path, placement, report).await?,
            Self::Datasets { region, kind } => json!(agent.datasets(region.as_ref(), kind).await?),
            Self::Fetch { datasets, fetch } => {
                // One that fails does not stop the others.
                let one = async |dataset: &String| match CloudValue::from_text(dataset) {
                    Some(cloud) => agent.fetch_cloud(&cloud, &fetch).await,
                    None => agent.fetch(dataset, &fetch).await.map(|dataset| vec![dataset]),
                };
                let results = futures_util::future::join_all(datasets.iter().map(one)).await;
                let mut failures: Vec<_> =
                    results.iter().filter_map(|result| Some(result.as_ref().err()?.to_string())).collect();
                failures.dedup();
                if !failures.is_empty() {
                    return Err(Error::refused(failures.join("\n")));
                }
                json!(Vec::from_iter(results.into_iter().flatten().flatten()))
            }
            Self::Export { datasets, region, crs, path } => {
                let first = agent.dataset(datasets.first().map_or("", String::as_str)).await?;
                if first.kind == DatasetKind::PointCloud {
                    json!({ "points": agent.export(&datasets, region.as_ref(), crs.as_ref(), &path).await? })
                } else {
                    json!({ "files": agent.export_files(&datasets, region.as_ref(), &path).await?, "points": 0 })
                }
            }
            Self::Derive { name, datasets, region } => json!(agent.derive(&name, &datasets, region.as_ref()).await?),
            Self::TaskPlan { region, plan } => json!(agent.plan(&region, &plan).await?),
            Self::TaskStart { task, dry_run } => match agent.propose(&task).await? {
                proposal if proposal.feasible && !dry_run => json!(agent.task(&agent.approve(&proposal).await?).await?),
                proposal => {
                    let state = if proposal.feasible { TaskState::Pending } else { TaskState::Failed };
                    json!({ "id": "", "label": proposal.tree.label(), "state": state, "paused": false, "nodes": proposal.nodes })
                }
            },
            Self::TaskExport { task, aircraft } => json!(agent.export_task(&task, &aircraft).await?),
            Self::TaskList => json!(agent.tasks().await?),
            Self::TaskShow { task } => json!(agent.task(&task).await?),
            Self::TaskAwaitResults { task } => json!(agent.await_results(&task).await?),
            Self::TaskControl { task, control } => {
                agent.control_task(&task, control).await?;
                json!(agent.task(&task).await?)
            }
            Self::Query { sparql, ask, format } => {
                let reply = agent.ask(&sparql, &ask).await?;
                json!({ "text": reply.answer.into_text(format)?, "answered": reply.answered, "unanswered": reply.unanswered })
            }
            Self::Sql { select } => json!(agent.sql(&select).await?),
            Self::ViewAdd { name, path } => agent.add_view(&name, &path).await.map(|()| views(agent))?,
            Self::ViewRemove { name } => agent.remove_view(&name).await.map(|()| views(agent))?,
            Self::ViewList => views(agent),
            Self::CloudFromLidar { name, recording } => json!(agent.cloud_from_lidar(&name, &recording).await?),
            Self::Update { doc, sparql } => json!(agent.update(&doc, &sparql).await?),
            Self::DocCreate { name, private } => {
                agent.create_document(&name, private).await?;
                document_status(agent, &name).await?
            }
            Self::DocSubscribe { name, subscribed } => {
                agent.set_subscribed(&name, subscribed).await?;
                document_status(agent, &name).await?
            }
            Self::DocImport { name, path, replace } => json!(agent.import_document(&name, &path, replace).await?),
            Self::DocExport { name, path } => json!({ "triples": agent.export_document(&name, &path).await? }),
            Self::DocLog { name } => {
                let log = agent.log(&name, 0).await?;
                json!(Vec::from_iter(log.published.into_iter().chain(log.local).rev()))
            }
            Self::DocShow { revision, parent } => json!(agent.delta(&revision, parent).await?),
            Self::Check { repair } => json!(agent.check(repair.as_ref()).await?),
            Self::Drop { datasets, force } => json!(agent.drop_datasets(&datasets, force).await?),
            Self::BundleWrite { path, bundle } => json!(agent.write_bundle(&path, &bundle).await?),
            Self::BundleRead { path } => json!(agent.read_bundle(&path).await?),
        })
    }
}
