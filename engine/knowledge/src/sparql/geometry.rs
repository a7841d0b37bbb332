//! GeoSPARQL's functions, and the R-tree that spares most geometries their test.
//!
//! The tree only ever narrows down which geometries a filter is tried on. The filter itself stays in the query, and is
//! spargeo's own, so the results are those of the plain path.

use std::{
    collections::HashMap,
    rc::Rc,
    sync::{Arc, LazyLock},
};

use muster_base::random;
use muster_spatial::guarded;
use oxrdf::{Literal, NamedNode, Term, Variable};
use parking_lot::Mutex;
use rstar::{
    AABB, Envelope, RTree,
    primitives::{GeomWithData, Rectangle},
};
use spareval::QueryEvaluator;
use spargebra::{
    algebra::{Expression, Function, GraphPattern},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

use super::{algebra, queryable::Graphs};
use crate::rdf::{Index, TermId};

const GEOF: &str = "http://www.opengis.net/def/function/geosparql/";
/// The relations that cannot hold between geometries whose boxes are apart.
const NEED_CONTACT: [&str; 21] = [
    "sfContains",
    "sfCrosses",
    "sfEquals",
    "sfIntersects",
    "sfOverlaps",
    "sfTouches",
    "sfWithin",
    "ehContains",
    "ehCoveredBy",
    "ehCovers",
    "ehEquals",
    "ehInside",
    "ehMeet",
    "ehOverlap",
    "rcc8ec",
    "rcc8eq",
    "rcc8ntpp",
    "rcc8ntppi",
    "rcc8po",
    "rcc8tpp",
    "rcc8tppi",
];
/// Boxes that one query remembers, for a filter between two variables.
const REMEMBERED_BOXES: usize = 20_000;
/// More new geometries than this are loaded with the old ones in bulk.
const BULK: usize = 5_000;

type Extent = AABB<[f64; 2]>;
type Spargeo = fn(&[Term]) -> Option<Term>;

fn needs_contact(function: &NamedNode) -> bool {
    function.as_str().strip_prefix(GEOF).is_some_and(|name| NEED_CONTACT.contains(&name))
}

/// The geometry libraries panic on some malformed input, which to SPARQL is just an error in one expression.
fn call(function: Spargeo, arguments: &[Term]) -> Option<Term> {
    guarded(|| Ok::<_, String>(function(arguments))).ok().flatten()
}

/// By spargeo's own reading of the literal. `None` if it is no geometry, is empty, or is not finite.
fn extent(geometry: &Term) -> Option<Extent> {
    static ENVELOPE: LazyLock<Option<Spargeo>> = LazyLock::new(|| {
        let mut functions = spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter();
        functions.find_map(|(name, function)| name.as_str().ends_with("/envelope").then_some(function))
    });
    let Term::Literal(envelope) = call((*ENVELOPE)?, std::slice::from_ref(geometry))? else { return None };
    let numbers =
        envelope.value().rsplit('>').next()?.split(|c: char| !(c.is_ascii_alphanumeric() || "+-.".contains(c)));
    let numbers = Vec::from_iter(numbers.filter_map(|number| number.parse::<f64>().ok()));
    let corners = Vec::from_iter(numbers.chunks_exact(2).map(|pair| [pair[0], pair[1]]));
    // The tree's arithmetic must stay finite too.
    (!corners.is_empty() && numbers.iter().all(|number| number.abs() < 1e100)).then(|| AABB::from_points(&corners))
}

pub(super) fn with_functions(evaluator: QueryEvaluator) -> QueryEvaluator {
    let boxes = Arc::new(Mutex::new(HashMap::<Term, Option<Extent>>::new()));
    spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter().fold(evaluator, |evaluator, (name, function)| {
        let (name, boxes) = (name.into_owned(), boxes.clone());
        let quick = needs_contact(&name);
        let known = move |geometry: &Term| {
            let mut boxes = boxes.lock();
            match boxes.get(geometry) {
                Some(known) => *known,
                None if boxes.len() < REMEMBERED_BOXES => *boxes.entry(geometry.clone()).or_insert(extent(geometry)),
                None => None,
            }
        };
        evaluator.with_custom_function(name, move |arguments| match arguments {
            [a, b] if quick && known(a).zip(known(b)).is_some_and(|(a, b)| !a.intersects(&b)) => {
                Some(Literal::from(false).into())
            }
            _ => call(function, arguments),
        })
    })
}

/// The box of every geometry literal that the index has a number for. It catches up when a query needs it.
#[derive(Default)]
pub(crate) struct SpatialIndex {
    tree: RTree<GeomWithData<Rectangle<[f64; 2]>, TermId>>,
    /// Those that have no box, and so are always tried.
    unplaced: Vec<TermId>,
    /// Terms before this one have been looked at.
    seen: TermId,
}

impl SpatialIndex {
    fn meeting(&mut self, index: &Index, wanted: &Extent) -> Vec<TermId> {
        let (geometries, mut new) = (index.geometries_from(&mut self.seen), Vec::new());
        for id in geometries {
            match extent(&index.term(id)) {
                Some(extent) => new.push(GeomWithData::new(Rectangle::from_aabb(extent), id)),
                None => self.unplaced.push(id),
            }
        }
        if new.len() > BULK {
            new.extend(self.tree.iter());
            self.tree = RTree::bulk_load(new);
        } else {
            new.into_iter().for_each(|entry| self.tree.insert(entry));
        }
        let found = self.tree.locate_in_envelope_intersecting(*wanted).map(|entry| entry.data);
        let mut found = Vec::from_iter(found.chain(self.unplaced.iter().copied()));
        found.sort_unstable();
        found
    }
}

/// Graphs that exist for one query, each of which lists the geometries near a filter's. Their names are random, since
/// they list those of private documents too.
#[derive(Default)]
pub(super) struct Nearby(Vec<(NamedNode, Rc<[TermId]>)>);

impl Nearby {
    /// Sorted.
    pub(super) fn geometries(&self, graph: &Term) -> Option<Rc<[TermId]>> {
        self.0.iter().find(|(name, _)| matches!(graph, Term::NamedNode(iri) if iri == name)).map(|(_, ids)| ids.clone())
    }
}

/// The variables that must touch a fixed geometry for the expression to be true.
fn contacts<'a>(expression: &'a Expression, found: &mut Vec<(&'a Variable, Extent)>) {
    match expression {
        Expression::And(a, b) => [a, b].into_iter().for_each(|part| contacts(part, found)),
        Expression::FunctionCall(Function::Custom(name), arguments) if needs_contact(name) => {
            if let [Expression::Variable(variable), Expression::Literal(fixed)]
            | [Expression::Literal(fixed), Expression::Variable(variable)] = arguments.as_slice()
            {
                found.extend(extent(&fixed.clone().into()).map(|extent| (variable, extent)));
            }
        }
        _ => {}
    }
}

/// The triple patterns that give a variable its value in every solution, if a document's object does that.
fn binder<'a>(
    pattern: &'a mut GraphPattern,
    variable: &Variable,
    indexed: bool,
    graphs: &Graphs<'_>,
) -> Option<&'a mut GraphPattern> {
    match pattern {
        GraphPattern::Bgp { patterns } => {
            let binds =
                patterns.iter().any(|triple| matches!(&triple.object, TermPattern::Variable(own) if own == variable));
            (binds && indexed).then_some(pattern)
        }
        GraphPattern::Join { left, right } => {
            binder(left, variable, indexed, graphs).or_else(|| binder(right, variable, indexed, graphs))
        }
        GraphPattern::Graph { name, inner } => binder(inner, variable, graphs.is_indexed(Some(name)), graphs),
        GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. }
        | GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. } => binder(inner, variable, indexed, graphs),
        _ => None,
    }
}

/// Joins the patterns under each spatial filter with the geometries that could pass it.
pub(super) fn narrow(pattern: &mut GraphPattern, index: &Index, graphs: &mut Graphs<'_>, indexed: bool) {
    let indexed = if let GraphPattern::Graph { name, .. } = pattern { graphs.is_indexed(Some(name)) } else { indexed };
    algebra::parts(pattern).into_iter().for_each(|part| narrow(part, index, graphs, indexed));
    let (GraphPattern::Filter { expr, inner } | GraphPattern::LeftJoin { expression: Some(expr), right: inner, .. }) =
        pattern
    else {
        return;
    };
    let mut wanted = Vec::new();
    contacts(expr, &mut wanted);
    for (variable, extent) in wanted {
        let Some(triples) = binder(inner, variable, indexed, graphs) else { continue };
        let name = NamedNode::new_unchecked(format!("urn:muster:nearby:{}", hex::encode(random::bytes::<16>())));
        let member = TriplePattern {
            subject: variable.clone().into(),
            predicate: name.clone().into(),
            object: name.clone().into(),
        };
        let listed = GraphPattern::Graph {
            name: NamedNodePattern::from(name.clone()),
            inner: GraphPattern::Bgp { patterns: vec![member] }.into(),
        };
        // Of patterns that it thinks equally selective, the planner starts with the first.
        *triples = GraphPattern::Join { left: listed.into(), right: std::mem::take(triples).into() };
        graphs.nearby.0.push((name, index.spatial.lock().meeting(index, &extent).into()));
    }
}
