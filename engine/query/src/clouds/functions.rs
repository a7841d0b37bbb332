//! `askcore_pointclouds:intersection`, `union` and `count`.

use std::sync::Arc;

use muster_data::{CloudValue, Datasets};
use muster_knowledge::{rdf::vocab, sparql::Scope};
use muster_spatial::Region;
use oxrdf::{Literal, NamedNodeRef, Term};
use spareval::{AggregateFunctionAccumulator, QueryEvaluator};

use super::points::Points;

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
        value.cut_to(&region, |dataset| Some(self.points.cloud(dataset)?.index().clone()));
        Some(value.term())
    }

    fn count(&self, arguments: &[Term]) -> Option<Term> {
        let [cloud] = arguments else { return None };
        let counted = self.points.count(&CloudValue::from_term(cloud)?, self.wanted());
        let count = counted.map_err(|error| self.scope.fail(error)).ok()??;
        Some(Literal::from(count).into())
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
        value.sort();
        // Every group is finished before any is counted, one at a time. This lets the other cores get ahead.
        if self.functions.counts {
            self.functions.points.prepare(&value, self.functions.wanted());
        }
        Some(value.term())
    }
}

pub(crate) fn with_functions(
    evaluator: QueryEvaluator,
    datasets: &Datasets,
    scope: &Arc<Scope>,
    sparql: &str,
) -> QueryEvaluator {
    let points = Arc::new(Points::new(datasets.clone(), scope.runtime.clone()));
    let counts = sparql.contains(":count") && sparql.contains(":intersection");
    let [cutting, counting, uniting] =
        std::array::from_fn(|_| Functions { points: points.clone(), scope: scope.clone(), counts });
    evaluator
        .with_custom_function(INTERSECTION.into(), move |arguments| cutting.intersection(arguments))
        .with_custom_function(COUNT.into(), move |arguments| counting.count(arguments))
        .with_custom_aggregate_function(vocab::CLOUD_UNION.into(), move || {
            Box::new(Union { functions: uniting.clone(), value: Some(CloudValue::default()) })
        })
}
