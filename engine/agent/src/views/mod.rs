//! Views: SQL tables presented as graphs, by R2RML mappings.

mod mapping;
mod reader;
mod term_map;

use std::{collections::BTreeMap, path::Path, sync::Arc, time::Duration};

use mapping::Mapping;
use oxigraph::model::NamedNode;
use parking_lot::Mutex;
pub(crate) use reader::ViewReader;

use crate::{
    Agent, Error, Result, Table,
    documents::doc_name,
    rdf::vocab,
    store::{Reading, Selection, Store},
};

const BUILT_IN: [(&str, &str); 5] = [
    ("cameras", include_str!("../../../../assets/views/cameras.ttl")),
    ("lidar", include_str!("../../../../assets/views/lidar.ttl")),
    ("pointclouds_view", include_str!("../../../../assets/views/pointclouds_view.ttl")),
    ("positions", include_str!("../../../../assets/views/positions.ttl")),
    ("transformations", include_str!("../../../../assets/views/transformations.ttl")),
];
const SQL_LIMITS: Reading = Reading { time: Duration::from_secs(60), bytes: 256 << 20 };

pub(crate) struct View {
    pub(crate) graph: NamedNode,
    pub(crate) built_in: bool,
    mapping: Mapping,
}

/// By name.
pub(crate) struct Views(Mutex<BTreeMap<String, Arc<View>>>);

impl View {
    fn new(name: &str, r2rml: &str, built_in: bool) -> Result<Arc<Self>> {
        let graph = vocab::graph(&doc_name(name)?);
        Ok(Arc::new(Self { mapping: Mapping::parse(r2rml, &graph).map_err(Error::Refused)?, graph, built_in }))
    }
}

impl Views {
    pub(crate) async fn load(store: &Store) -> Result<Self> {
        let built_in = BUILT_IN.map(|(name, r2rml)| (name.to_owned(), r2rml.to_owned(), true));
        let added = store.views().await?.into_iter().map(|(name, r2rml)| (name, r2rml, false));
        // If a later version has a view of the same name, the user's own still wins.
        let views = built_in
            .into_iter()
            .chain(added)
            .map(|(name, r2rml, own)| Ok((name.clone(), View::new(&name, &r2rml, own)?)));
        Ok(Self(Mutex::new(views.collect::<Result<_>>()?)))
    }

    pub(crate) fn all(&self) -> Vec<Arc<View>> {
        self.0.lock().values().cloned().collect()
    }
}

impl Agent {
    /// Runs one SELECT statement on the store, for a minute and 256 MiB at most. Only the sensor tables are stable.
    #[doc(hidden)]
    pub async fn sql(&self, select: &str) -> Result<Table> {
        self.0.store.select(select, SQL_LIMITS).await
    }

    /// Makes the graph `askcore_graphs:NAME` of a file of R2RML in Turtle, or replaces it. Only this agent sees it.
    #[doc(hidden)]
    pub async fn add_view(&self, name: &str, path: &Path) -> Result<()> {
        if self.0.views.0.lock().get(name).is_some_and(|view| view.built_in) {
            return Err(Error::refused(format_args!("the view {name} is built in; choose another name")));
        }
        doc_name(name)?;
        let bytes = std::fs::read(path).map_err(|cause| Error::file(path, cause))?;
        let r2rml = muster_spatial::text::decode(&bytes).map_err(|cause| Error::file(path, cause))?;
        let view = View::new(name, &r2rml, false).map_err(|cause| Error::file(path, cause))?;
        // A table or a column that is misspelt should show now, and not in some later query.
        for rule in &view.mapping.rules {
            let source = format!("(SELECT * FROM {} AS whole LIMIT 0)", rule.source);
            let none = Selection { source: &source, columns: &rule.columns, only: None };
            self.0.store.select_for_view(&none, SQL_LIMITS).await.map_err(|cause| Error::file(path, cause))?;
        }
        self.0.store.put_view(name, &r2rml).await?;
        self.0.views.0.lock().insert(name.to_owned(), view);
        Ok(())
    }

    pub(crate) async fn remove_view(&self, name: &str) -> Result<()> {
        if self.0.views.0.lock().get(name).is_none_or(|view| view.built_in) {
            return Err(Error::refused(format_args!(
                "no view named {name} has been added; `muster view list` shows them"
            )));
        }
        self.0.store.remove_view(name).await?;
        self.0.views.0.lock().remove(name);
        Ok(())
    }

    /// Each view's name, its graph's IRI, and whether it is built in.
    pub(crate) fn views(&self) -> Vec<(String, String, bool)> {
        self.0
            .views
            .0
            .lock()
            .iter()
            .map(|(name, view)| (name.clone(), view.graph.as_str().into(), view.built_in))
            .collect()
    }
}
