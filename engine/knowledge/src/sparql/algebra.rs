//! Walking a parsed query.

use spargebra::{
    Query,
    algebra::{GraphPattern, QueryDataset},
    term::NamedNodePattern,
};

pub(super) fn body(query: &mut Query) -> (&mut GraphPattern, &mut Option<QueryDataset>) {
    let (Query::Select { pattern, dataset, .. }
    | Query::Construct { pattern, dataset, .. }
    | Query::Describe { pattern, dataset, .. }
    | Query::Ask { pattern, dataset, .. }) = query;
    (pattern, dataset)
}

/// The patterns directly under one, apart from those in expressions and those that another agent evaluates.
pub(super) fn parts(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    match pattern {
        GraphPattern::Join { left, right }
        | GraphPattern::LeftJoin { left, right, .. }
        | GraphPattern::Lateral { left, right }
        | GraphPattern::Union { left, right }
        | GraphPattern::Minus { left, right } => vec![left, right],
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Graph { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::OrderBy { inner, .. }
        | GraphPattern::Project { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. }
        | GraphPattern::Group { inner, .. } => vec![inner],
        GraphPattern::Bgp { .. }
        | GraphPattern::Path { .. }
        | GraphPattern::Values { .. }
        | GraphPattern::Service { .. } => Vec::new(),
    }
}

/// Has `SERVICE ?agent` evaluated once for each solution before it, which is where the variable gets its value.
pub(super) fn bind_services(pattern: &mut GraphPattern) {
    parts(pattern).into_iter().for_each(bind_services);
    if let GraphPattern::Join { left, right } = pattern
        && matches!(**right, GraphPattern::Service { name: NamedNodePattern::Variable(_), .. })
    {
        *pattern = GraphPattern::Lateral { left: std::mem::take(left), right: std::mem::take(right) };
    }
}
