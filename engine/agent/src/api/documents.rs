//! Documents, queries, markers and regions.

use std::{path::Path, sync::Arc};

use jiff::Timestamp;
use muster_knowledge::Describe;

use crate::{Agent, Annotation, Answer, Ask, ChronicleEntry, DeltaText, Edit, Error, Log, Reply, Result, Table};

impl Agent {
    /// Runs a SPARQL 1.1 query here, with GeoSPARQL's functions. The default graph is the union of the documents held.
    pub async fn query(&self, sparql: &str) -> Result<Answer> {
        self.0.queries.query(sparql).await.map_err(Error::without_remedy)
    }

    /// Runs a query here or on other agents, and says who answered. Dropping the future cancels it everywhere.
    pub async fn ask(&self, sparql: &str, ask: &Ask) -> Result<Reply> {
        self.0.queries.ask(sparql, ask).await.map_err(Error::without_remedy)
    }

    /// Applies a SPARQL 1.1 update, whose default graph is the document `doc`. A new document is made public.
    ///
    /// Other documents can be read and written by naming their graphs. All of the update happens, or none of it.
    pub async fn update(&self, doc: &str, sparql: &str) -> Result<Edit> {
        self.0.queries.update(doc, sparql, None).await.map_err(Error::without_remedy)
    }

    /// Makes an empty document. A private one never leaves this agent.
    pub async fn create_document(&self, name: &str, private: bool) -> Result<()> {
        self.0.knowledge.create_document(name, private).await.map_err(Error::without_remedy)
    }

    /// The team's markers and named regions, oldest first. With a revision, its document is read as it was then.
    pub async fn annotations(&self, at: Option<&str>) -> Result<Vec<Annotation>> {
        self.0.knowledge.annotations(at).await.map_err(Error::without_remedy)
    }

    /// Adds a marker or a region, or changes the one with its id. The stamps are filled in here.
    pub async fn annotate(&self, annotation: &Annotation) -> Result<()> {
        self.0.knowledge.annotate(annotation).await.map_err(Error::without_remedy)
    }

    /// A change that was made elsewhere meanwhile brings it back, so that no report of a victim is lost unseen.
    pub async fn remove_annotation(&self, annotation: &Annotation) -> Result<()> {
        self.0.knowledge.remove_annotation(annotation).await.map_err(Error::without_remedy)
    }
}

#[doc(hidden)]
impl Agent {
    /// The hash of the revision that added an annotation. Unlike the stamps, it is signed by its author.
    pub async fn revision_that_added(&self, annotation: &Annotation) -> Result<Option<String>> {
        self.0.knowledge.revision_that_added(annotation).await
    }

    /// Starts or stops exchanging a public document. What is here stays; edits made meanwhile go out on subscribing.
    pub async fn set_subscribed(&self, name: &str, subscribed: bool) -> Result<()> {
        self.0.knowledge.set_subscribed(name, subscribed).await
    }

    /// A document's revisions, leaving out the first `skip` published ones.
    pub async fn log(&self, doc: &str, skip: usize) -> Result<Log> {
        self.0.knowledge.log(doc, skip).await
    }

    fn describer(&self) -> Describe {
        let missions = self.0.mission.describer();
        Arc::new(move |reading| {
            muster_data::describe(reading);
            missions(reading);
        })
    }

    /// A sentence for each of these revisions of a document that is here, by its hash.
    pub async fn summaries(&self, doc: &str, hashes: &[String]) -> Result<Vec<(String, String)>> {
        self.0.knowledge.summaries(doc, hashes, self.describer()).await
    }

    /// The revisions of all documents in words, newest first.
    pub async fn chronicle(&self, since: Option<Timestamp>) -> Result<Vec<ChronicleEntry>> {
        self.0.knowledge.chronicle(since.map(Timestamp::as_millisecond), self.describer()).await
    }

    /// A revision's delta against its parent number `parent`, counted from 0.
    pub async fn delta(&self, revision: &str, parent: usize) -> Result<DeltaText> {
        self.0.knowledge.delta(revision, parent).await
    }

    /// Adds the triples of an RDF file to a document, as one revision. With `replace`, the others are removed.
    pub async fn import_document(&self, name: &str, path: &Path, replace: bool) -> Result<Edit> {
        self.0.knowledge.import_document(name, path, replace).await
    }

    pub async fn sql(&self, select: &str) -> Result<Table> {
        self.0.queries.views().sql(select).await
    }

    pub async fn add_view(&self, name: &str, r2rml: &Path) -> Result<()> {
        self.0.queries.views().add(name, r2rml).await
    }
}
