//! Turning a SPARQL update into deltas.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use muster_base::{Error, Remedy, Result, random};
use muster_proto::{DocName, history::Change};
use oxrdf::{BlankNode, GraphName, NamedNode, Quad, Term};
use spareval::DeleteInsertQuad;
use spargebra::{
    GraphUpdateOperation as Operation, Update,
    algebra::{GraphTarget, QueryDataset},
    term::{GraphName as TargetName, GroundTerm},
};

use super::{
    Extension,
    scope::{Asker, Scope, failed},
    syntax,
};
use crate::{
    Edit, Knowledge, doc_name,
    rdf::{Index, triple, vocab},
};

const TIME_LIMIT: Duration = Duration::from_secs(300);

/// The documents as the update's operations have left them so far.
struct WorkingCopy {
    target: DocName,
    index: Index,
    /// For each document touched, its changes, and how many of them the index has seen.
    changes: BTreeMap<DocName, (Vec<Change>, usize)>,
    skolem_scope: [u8; 12],
    blank_nodes: HashMap<BlankNode, NamedNode>,
}

impl Knowledge {
    /// Applies an update whose default graph is the document `doc`: all of it, or none of it.
    ///
    /// `given` takes the place of USING clauses, which the update then must not have.
    pub async fn update(
        &self,
        doc: &str,
        sparql: &str,
        given: Option<QueryDataset>,
        extension: Arc<dyn Extension>,
    ) -> Result<Edit> {
        let (target, sparql) = (doc_name(doc)?, sparql.to_owned());
        let mut update = self.evaluate(Asker::Owner, TIME_LIMIT, None, move |_| syntax::parse_update(&sparql)).await?;
        for operation in update.operations.iter_mut().filter(|_| given.is_some()) {
            if let Operation::DeleteInsert { using, .. } = operation
                && std::mem::replace(using, given.clone()).is_some()
            {
                return Err(Error::refused("the graphs to use are given both in the request and in the update"));
            }
        }
        let reads =
            |operation: &Operation| !matches!(operation, Operation::InsertData { .. } | Operation::DeleteData { .. });
        let _turn = self.turn(update.operations.iter().any(reads)).await?;
        let copy = WorkingCopy {
            changes: BTreeMap::from([(target.clone(), Default::default())]),
            target: target.clone(),
            index: self.index(),
            skolem_scope: random::bytes(),
            blank_nodes: HashMap::new(),
        };
        let changes = self.evaluate(Asker::Owner, TIME_LIMIT, Some(extension), move |scope| {
            let changes = copy.run(scope, update)?.into_iter();
            Ok(changes.map(|(doc, (changes, _))| (doc, changes.into_iter().collect())).collect())
        });
        self.commit(target, changes.await?).await
    }
}

impl WorkingCopy {
    fn run(mut self, scope: &Arc<Scope>, update: Update) -> Result<BTreeMap<DocName, (Vec<Change>, usize)>> {
        let name = |graph| match graph {
            TargetName::NamedNode(graph) => GraphName::from(graph),
            TargetName::DefaultGraph => GraphName::DefaultGraph,
        };
        for operation in update.operations {
            match operation {
                Operation::InsertData { data } => {
                    for quad in data {
                        self.change(Quad::new(quad.subject, quad.predicate, quad.object, name(quad.graph_name)), true)?;
                    }
                }
                Operation::DeleteData { data } => {
                    for quad in data {
                        let object = match quad.object {
                            GroundTerm::NamedNode(iri) => Term::from(iri),
                            GroundTerm::Literal(literal) => literal.into(),
                        };
                        self.change(Quad::new(quad.subject, quad.predicate, object, name(quad.graph_name)), false)?;
                    }
                }
                Operation::DeleteInsert { delete, insert, using, mut pattern } => {
                    let (index, evaluator) = (self.current(), scope.evaluator(""));
                    let graphs = scope.graphs(&index, &mut pattern, Some(vocab::graph(&self.target)), using);
                    let prepared =
                        evaluator.prepare_delete_insert(delete, insert, update.base_iri.clone(), None, &pattern);
                    let mut insertions = Vec::new();
                    for quad in prepared.execute(graphs).map_err(failed)? {
                        match quad.map_err(failed)? {
                            DeleteInsertQuad::Delete(quad) => self.change(quad, false)?,
                            DeleteInsertQuad::Insert(quad) => insertions.push(quad),
                        }
                    }
                    // All of an operation's deletions come before any of its insertions.
                    insertions.into_iter().try_for_each(|quad| self.change(quad, true))?;
                }
                // History is never thrown away, so dropping a document empties it.
                Operation::Clear { silent, graph } | Operation::Drop { silent, graph } => self.clear(graph, silent)?,
                Operation::Create { silent, graph } => {
                    let doc = self.document(graph.into())?;
                    if !silent && self.current().has_document(&doc) && doc != self.target {
                        return Err(Error::refused(format_args!("a document named {doc} exists already")));
                    }
                    self.changes.entry(doc).or_default();
                }
                Operation::Load { silent: true, .. } => {}
                Operation::Load { .. } => {
                    return Err(Error::refused("LOAD is not supported, since an update opens no file or URL")
                        .with(Remedy::ImportDocument));
                }
            }
        }
        Ok(self.changes)
    }

    fn current(&mut self) -> Index {
        for (doc, (changes, seen)) in &mut self.changes {
            self.index.apply(doc, &changes[*seen..]);
            *seen = changes.len();
        }
        self.index.clone()
    }

    fn document(&self, graph: GraphName) -> Result<DocName> {
        match &graph {
            GraphName::DefaultGraph => Some(self.target.clone()),
            GraphName::NamedNode(iri) => vocab::document(iri),
            GraphName::BlankNode(_) => None,
        }
        .ok_or_else(|| {
            Error::refused(format_args!(
                "{graph} is not a document's graph; write askcore_graphs:NAME, or a URL of up to 128 bytes"
            ))
        })
    }

    fn change(&mut self, quad: Quad, present: bool) -> Result<()> {
        let doc = self.document(quad.graph_name)?;
        let [subject, object] = [quad.subject.into(), quad.object].map(|term| match term {
            Term::BlankNode(blank) => {
                let next = self.blank_nodes.len();
                self.blank_nodes.entry(blank).or_insert_with(|| vocab::skolem(&self.skolem_scope, next)).clone().into()
            }
            named => named,
        });
        if present || self.index.has_document(&doc) || self.changes.contains_key(&doc) {
            self.changes.entry(doc).or_default().0.push((triple(&subject, &quad.predicate, &object), present));
        }
        Ok(())
    }

    fn clear(&mut self, graph: GraphTarget, silent: bool) -> Result<()> {
        let index = self.current();
        // One careless CLEAR ALL must not make the whole team forget its datasets.
        let everything = index.documents().filter(|doc| !vocab::is_built_in(doc) && **doc != self.target).cloned();
        let docs = match graph {
            GraphTarget::DefaultGraph => vec![self.target.clone()],
            GraphTarget::NamedGraphs => everything.collect(),
            GraphTarget::AllGraphs => everything.chain([self.target.clone()]).collect(),
            GraphTarget::NamedNode(iri) => match self.document(iri.clone().into()) {
                Ok(doc) if index.has_document(&doc) => vec![doc],
                _ if silent => Vec::new(),
                _ => return Err(Error::refused(format_args!("no document has the graph {iri}"))),
            },
        };
        for doc in docs {
            let removals = index.clearing(&doc);
            self.changes.entry(doc).or_default().0.extend(removals);
        }
        Ok(())
    }
}
