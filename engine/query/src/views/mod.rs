//! Views: SQL tables presented as graphs, by R2RML mappings.

mod mapping;
mod reader;
mod term_map;

use std::{collections::BTreeMap, path::Path, rc::Rc, sync::Arc, time::Duration};

use mapping::Mapping;
use muster_base::{Error, Remedy, Result};
use muster_knowledge::{
    doc_name,
    rdf::vocab,
    sparql::{Asker, ComputedGraph, Scope},
};
use muster_store::{Selection, SqlLimits, Store, Table};
use oxrdf::NamedNode;
use parking_lot::Mutex;
use reader::ViewReader;
use serde::{Deserialize, Serialize};

const BUILT_IN: [(&str, &str); 5] = [
    ("cameras", include_str!("../../../../assets/views/cameras.ttl")),
    ("lidar", include_str!("../../../../assets/views/lidar.ttl")),
    ("pointclouds_view", include_str!("../../../../assets/views/pointclouds_view.ttl")),
    ("positions", include_str!("../../../../assets/views/positions.ttl")),
    ("transformations", include_str!("../../../../assets/views/transformations.ttl")),
];
const SQL_LIMITS: SqlLimits = SqlLimits { time: Duration::from_secs(60), bytes: 256 << 20 };

struct View {
    graph: NamedNode,
    built_in: bool,
    mapping: Mapping,
}

#[derive(Serialize, Deserialize)]
pub struct ViewSummary {
    pub name: String,
    /// An IRI.
    pub graph: String,
    pub built_in: bool,
}

pub struct Views {
    store: Store,
    by_name: Mutex<BTreeMap<String, Arc<View>>>,
}

impl View {
    fn new(name: &str, r2rml: &str, built_in: bool) -> Result<Arc<Self>> {
        let graph = vocab::graph(&doc_name(name)?);
        Ok(Arc::new(Self { mapping: Mapping::parse(r2rml, &graph).map_err(Error::Refused)?, graph, built_in }))
    }
}

impl Views {
    pub async fn load(store: Store) -> Result<Self> {
        let built_in = BUILT_IN.map(|(name, r2rml)| (name.to_owned(), r2rml.to_owned(), true));
        let added = store.views().await?.into_iter().map(|(name, r2rml)| (name, r2rml, false));
        // If a later version has a view of the same name, the user's own still wins.
        let views = built_in
            .into_iter()
            .chain(added)
            .map(|(name, r2rml, own)| Ok((name.clone(), View::new(&name, &r2rml, own)?)));
        Ok(Self { by_name: Mutex::new(views.collect::<Result<_>>()?), store })
    }

    /// Those that an evaluation may read. A guest sees only the built-in ones.
    pub(crate) fn readers(&self, scope: &Scope) -> Vec<Rc<dyn ComputedGraph>> {
        let views = self.by_name.lock();
        let visible = views.values().filter(|view| view.built_in || scope.asker == Asker::Owner);
        let reader = |view: &Arc<View>| ViewReader::new(view.clone(), self.store.clone(), scope);
        visible.map(|view| Rc::new(reader(view)) as _).collect()
    }

    /// Runs one SELECT statement on the store, for a minute and 256 MiB at most. Only the sensor tables are stable.
    pub async fn sql(&self, select: &str) -> Result<Table> {
        self.store.select(select, SQL_LIMITS).await
    }

    /// Makes the graph `askcore_graphs:NAME` of a file of R2RML in Turtle, or replaces it. Only this agent sees it.
    pub async fn add(&self, name: &str, path: &Path) -> Result<()> {
        if self.by_name.lock().get(name).is_some_and(|view| view.built_in) {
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
            self.store.select_for_view(&none, SQL_LIMITS).await.map_err(|cause| Error::file(path, cause))?;
        }
        self.store.put_view(name, &r2rml).await?;
        self.by_name.lock().insert(name.to_owned(), view);
        Ok(())
    }

    pub async fn remove(&self, name: &str) -> Result<()> {
        if self.by_name.lock().get(name).is_none_or(|view| view.built_in) {
            return Err(Error::refused(format_args!("no view named {name} has been added")).with(Remedy::ListViews));
        }
        self.store.remove_view(name).await?;
        self.by_name.lock().remove(name);
        Ok(())
    }

    pub fn list(&self) -> Vec<ViewSummary> {
        let summary = |(name, view): (&String, &Arc<View>)| ViewSummary {
            name: name.clone(),
            graph: view.graph.as_str().into(),
            built_in: view.built_in,
        };
        self.by_name.lock().iter().map(summary).collect()
    }
}
