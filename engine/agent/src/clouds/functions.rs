//! `askcore_pointclouds:intersection`, `union` and `count`.

use std::sync::Arc;

use muster_spatial::Region;
use oxigraph::model::{Literal, NamedNodeRef, Term};
use spareval::{AggregateFunctionAccumulator, QueryEvaluator};

use super::{CloudValue, points::Points};
use crate::rdf::{Scope, vocab};

pub(crate) const UNION: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://askco.re/pointclouds#union");
const INTERSECTION: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://askco.re/pointclouds#intersection");
const COUNT: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://askco.re/pointclouds#count");

#[derive(Clone)]
struct Functions {
    points: Arc<Points>,
    scope: Arc<Scope>,
    /// Whether the query looks as if it will count the points of cut clouds.
    counts: bool,
}

impl Functions {
    fn wanted(&self) -> impl Fn() -> bool + Clone + Send + 'static {
        let cancel = self.scope.cancel.clone();
        move || !cancel.is_cancelled()
    }

    fn intersection(&self, arguments: &[Term]) -> Option<Term> {
        let [cloud, Term::Literal(geometry)] = arguments else { return None };
        let region = Region::from_wkt(geometry.value()).ok().filter(|_| geometry.datatype() == vocab::WKT_LITERAL)?;
        let mut value = CloudValue::from_term(cloud)?;
        value.0.retain_mut(|part| {
            let clip = part.clip.take().map_or_else(|| region.clone(), |clip| clip.intersection(&region));
            if let Some(cloud) = self.points.cloud(&part.dataset) {
                part.patches
                    .retain(|patch| cloud.index().nodes().get(*patch).is_some_and(|node| clip.touches(&node.bounds)));
            }
            !part.patches.is_empty() && !part.clip.insert(clip).is_empty()
        });
        Some(value.term())
    }

    fn count(&self, arguments: &[Term]) -> Option<Term> {
        let [cloud] = arguments else { return None };
        let counted = self.points.count(&CloudValue::from_term(cloud)?, self.wanted());
        Some(Literal::from(counted.unwrap_or_else(|error| self.scope.fault.lock().replace(error).and(None))?).into())
    }
}

struct Union {
    functions: Functions,
    /// `None` once it has been given something that is no cloud.
    value: Option<CloudValue>,
}

impl AggregateFunctionAccumulator for Union {
    fn accumulate(&mut self, element: Term) {
        self.value = self.value.take().zip(CloudValue::from_term(&element)).map(|(mut all, more)| {
            all.add(more);
            all
        });
    }

    fn finish(&mut self) -> Option<Term> {
        let mut value = self.value.take()?;
        value.0.sort_by(|a, b| a.dataset.cmp(&b.dataset));
        // Every group is finished before any is counted, one at a time. This lets the other cores get ahead.
        if self.functions.counts {
            self.functions.points.prepare(&value, self.functions.wanted());
        }
        Some(value.term())
    }
}

pub(crate) fn with_functions(evaluator: QueryEvaluator, scope: &Arc<Scope>, sparql: &str) -> QueryEvaluator {
    let points = Arc::new(Points::new(scope.agent.clone(), scope.runtime.clone()));
    let counts = sparql.contains(":count") && sparql.contains(":intersection");
    let [cutting, counting, uniting] =
        std::array::from_fn(|_| Functions { points: points.clone(), scope: scope.clone(), counts });
    evaluator
        .with_custom_function(INTERSECTION.into(), move |arguments| cutting.intersection(arguments))
        .with_custom_function(COUNT.into(), move |arguments| counting.count(arguments))
        .with_custom_aggregate_function(UNION.into(), move || {
            Box::new(Union { functions: uniting.clone(), value: Some(CloudValue::default()) })
        })
}
