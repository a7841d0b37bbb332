//! The commands that do one thing and end.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use muster_agent::{
    AnswerFormat, Ask, DeltaText, Edit, Fetch, Unanswered,
    control::{Request, Session},
    dataset_query,
};
use muster_spatial::{Region, cloud::Placement};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Output,
    args::{Doc, Format, RegionArg, Sparql, View, Work},
    output, progress, task, upkeep,
};
use crate::format;

const MAX_SPARQL_BYTES: u64 = 256 << 20;

pub(super) fn measure(region: &str, file: Option<&Path>, output: Output) -> Result<()> {
    let region = Region::from_argument(region)?;
    if let Some(file) = file {
        Region::write(file, &[(&file.file_stem().unwrap_or_default().to_string_lossy(), &region)])?;
    }
    let (polygons, area, bounds) =
        (region.polygon_count(), region.area_m2(), region.bounds().context("the region is empty")?);
    output.value(json!({ "polygons": polygons, "area_m2": area, "bbox": bounds, "wkt": region.wkt() }), |_: Value| {
        let sides = <[f64; 4]>::from(bounds).map(|degrees| format!("{degrees:.6}")).join(",");
        format!("{}, {}, within {sides}", format::counted(polygons, "polygon"), format::area(area))
    })
}

pub(super) async fn run(home: &Path, work: Work, output: Output) -> Result<()> {
    let home = Home { session: Session::open(home).await?, output };
    let result = home.work(work).await;
    home.session.close().await;
    result
}

struct Home {
    session: Session,
    output: Output,
}

impl RegionArg {
    fn read(&self) -> Result<Option<Region>> {
        Ok(self.region.as_deref().map(Region::from_argument).transpose()?)
    }
}

impl Sparql {
    fn read(self) -> Result<String> {
        let Some(file) = self.file else { return Ok(self.text.unwrap_or_default()) };
        let read = || -> Result<String> {
            let bytes = if file == Path::new("-") {
                muster_spatial::text::read_all(std::io::stdin(), MAX_SPARQL_BYTES)
            } else {
                muster_spatial::text::read_file(&file, MAX_SPARQL_BYTES)
            }?;
            let text = muster_spatial::text::decode(&bytes)?;
            if text.trim().is_empty() { bail!("the file is empty") } else { Ok(text) }
        };
        read().with_context(|| file.display().to_string())
    }
}

pub(super) fn absolute(path: PathBuf) -> Result<PathBuf> {
    std::path::absolute(&path).with_context(|| format!("{path:?} is not a path"))
}

fn edited(edit: Edit) -> String {
    if edit.changed {
        format!("Made revision {}", format::short(&edit.revision))
    } else {
        "Nothing changed, so no revision was made.".into()
    }
}

impl Home {
    async fn ask(&self, request: Request) -> Result<Value> {
        Ok(self.session.run(request, |_| {}).await?)
    }

    async fn work(&self, work: Work) -> Result<()> {
        let out = self.output;
        match work {
            Work::Status => out.value(self.ask(Request::Status).await?, output::status),
            Work::Import { files, crs, origin } => {
                let placement =
                    crs.map(Placement::Crs).or(origin.map(|(place, height)| Placement::Origin(place, height)));
                self.import(files, placement.unwrap_or_default()).await
            }
            Work::Datasets { region, kind, show_query } => {
                let region = region.read()?;
                let query = dataset_query(region.as_ref(), kind);
                match (show_query, out.json) {
                    (true, true) => eprint!("{query}"),
                    (true, false) => out.text(&format!("{query}\n"))?,
                    (false, _) => {}
                }
                out.value(self.ask(Request::Datasets { region, kind }).await?, output::datasets)
            }
            Work::Fetch { datasets, region, from, to, timeout } => {
                let mut fetch = Fetch::default();
                (fetch.region, fetch.from, fetch.to, fetch.timeout) = (region.read()?, from, to, timeout);
                out.value(
                    self.session.run(Request::Fetch { datasets, fetch }, progress::transfer_bars()).await?,
                    output::datasets,
                )
            }
            Work::Export { datasets, region, crs, output } => {
                let request =
                    Request::Export { datasets, region: region.read()?, crs, path: absolute(output.clone())? };
                self.written(request, "point", &output).await
            }
            Work::Derive { name, datasets, region, cloud } => {
                let request = match (cloud, datasets.as_slice()) {
                    (true, [recording]) => Request::CloudFromLidar { name, recording: recording.clone() },
                    (true, _) => bail!("--cloud takes one dataset"),
                    (false, _) => Request::Derive { name, datasets, region: region.read()? },
                };
                out.value(self.ask(request).await?, |dataset| output::datasets(vec![dataset]))
            }
            Work::Task(command) => task::run(&self.session, command, out).await,
            Work::Query { sparql, at, on, timeout, format } => {
                let mut ask = Ask::default();
                (ask.at, ask.on, ask.timeout) = (at, on, timeout);
                self.query(sparql.read()?, ask, format).await
            }
            Work::Sql { select } => out.value(self.ask(Request::Sql { select }).await?, output::rows),
            Work::View(view) => {
                let request = match view {
                    View::List => Request::ViewList,
                    View::Add { name, file } => Request::ViewAdd { name, path: absolute(file)? },
                    View::Remove { name } => Request::ViewRemove { name },
                };
                out.value(self.ask(request).await?, output::views)
            }
            Work::Update { doc, sparql } => {
                out.value(self.ask(Request::Update { doc, sparql: sparql.read()? }).await?, edited)
            }
            Work::Doc(doc) => self.doc(doc).await,
            Work::Upkeep(command) => upkeep::run(&self.session, command, out).await,
        }
    }

    async fn query(&self, sparql: String, ask: Ask, format: Option<Format>) -> Result<()> {
        let wanted = match format {
            None | Some(Format::Json) => AnswerFormat::Json,
            Some(Format::Csv) => AnswerFormat::Csv,
            Some(Format::Tsv) => AnswerFormat::Tsv,
            Some(Format::Turtle) => AnswerFormat::Turtle,
            Some(Format::Xml) => AnswerFormat::Xml,
        };
        let reply = self.ask(Request::Query { sparql, ask, format: wanted }).await?;
        let (text, silent) =
            (reply["text"].as_str().unwrap_or_default(), Vec::<Unanswered>::deserialize(&reply["unanswered"])?);
        for agent in &silent {
            eprintln!("warning: {}", output::printable(&format!("no answer from {}: {}", agent.name, agent.reason)));
        }
        if format.is_none() && !self.output.json {
            return self.output.text(&output::answer(serde_json::from_str(text)?));
        }
        if wanted != AnswerFormat::Json || (silent.is_empty() && reply["answered"] == json!([])) {
            return self.output.text(text);
        }
        let mut results: Value = serde_json::from_str(text)?;
        ["answered", "unanswered"].into_iter().for_each(|field| results[field] = reply[field].clone());
        self.output.text(&results.to_string())
    }

    /// One bad file does not stop the rest.
    async fn import(&self, files: Vec<PathBuf>, placement: Placement) -> Result<()> {
        let (mut datasets, mut failures) = (Vec::new(), Vec::new());
        for file in files {
            let bar = progress::import_bar(&file.file_name().unwrap_or_default().to_string_lossy());
            let import = async {
                let request = Request::Import { path: absolute(file)?, placement: placement.clone() };
                anyhow::Ok(self.session.run(request, bar).await?)
            };
            match import.await {
                Ok(answer) => {
                    datasets.extend(Vec::<Value>::deserialize(&answer["datasets"])?);
                    failures.extend(Vec::<String>::deserialize(&answer["skipped"])?);
                    for warning in Vec::<String>::deserialize(&answer["warnings"])? {
                        eprintln!("warning: {}", output::printable(&warning));
                    }
                }
                Err(error) => failures.push(format!("{error:#}")),
            }
        }
        if !datasets.is_empty() {
            self.output.value(datasets.into(), output::datasets)?;
        }
        if failures.is_empty() { Ok(()) } else { bail!(failures.join("\n")) }
    }

    /// For a request that writes a file, and answers with a count of `noun`s.
    async fn written(&self, request: Request, noun: &str, file: &Path) -> Result<()> {
        self.output.value(self.ask(request).await?, |answer: Value| {
            let noun = if answer["files"].is_u64() { "file" } else { noun };
            format!(
                "Wrote {} to {}",
                format::counted(answer[format!("{noun}s")].as_u64().unwrap_or(0), noun),
                file.display()
            )
        })
    }

    async fn doc(&self, doc: Doc) -> Result<()> {
        let out = self.output;
        let change = async |request| out.value(self.ask(request).await?, |document| output::documents(vec![document]));
        match doc {
            Doc::List => out.value(self.ask(Request::Status).await?["documents"].take(), output::documents),
            Doc::Create { name, private } => change(Request::DocCreate { name, private }).await,
            Doc::Subscribe { name } => change(Request::DocSubscribe { name, subscribed: true }).await,
            Doc::Unsubscribe { name } => change(Request::DocSubscribe { name, subscribed: false }).await,
            Doc::Import { name, file, replace } => {
                out.value(self.ask(Request::DocImport { name, path: absolute(file)?, replace }).await?, edited)
            }
            Doc::Export { name, output } => {
                self.written(Request::DocExport { name, path: absolute(output.clone())? }, "triple", &output).await
            }
            Doc::Log { name } => out.value(self.ask(Request::DocLog { name }).await?, output::log),
            Doc::Show { revision, parent } => out.value(
                self.ask(Request::DocShow { revision, parent: usize::from(parent - 1) }).await?,
                |delta: DeltaText| delta.sparql,
            ),
        }
    }
}
