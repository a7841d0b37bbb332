//! Laying the datasets out in columns, each to the right of all that it was made from.

use std::{collections::HashMap, sync::Arc};

use crate::station::context::{Catalogue, KnownDataset};

#[derive(Default)]
pub(super) struct Lineage {
    pub(super) datasets: Arc<Catalogue>,
    /// A column and a row for each dataset.
    pub(super) cells: Vec<(usize, usize)>,
    /// From a source to what was made of it, by their indices in `datasets`, and whether it is a member of a union.
    pub(super) edges: Vec<(usize, usize, bool)>,
    /// Those who made the first column, each with its first and last row.
    pub(super) makers: Vec<(String, usize, usize)>,
}

impl Lineage {
    pub(super) fn of(datasets: Arc<Catalogue>) -> Self {
        let place: HashMap<_, _> = datasets.iter().zip(0..).map(|(known, place)| (&known.dataset.id, place)).collect();
        let mut lineage = Self { datasets: datasets.clone(), cells: vec![(0, 0); datasets.len()], ..Self::default() };
        for (to, KnownDataset { dataset, .. }) in datasets.iter().enumerate() {
            let (sources, member) =
                if dataset.is_union { (&dataset.includes, true) } else { (&dataset.created_from, false) };
            lineage.edges.extend(sources.iter().filter_map(|id| Some((*place.get(id)?, to, member))));
        }
        // Descriptions that were written by hand can form a cycle, so the rounds are limited.
        for &(from, to, _) in std::iter::repeat_n(&lineage.edges, 16).flatten().filter(|(from, to, _)| from != to) {
            lineage.cells[to].0 = lineage.cells[to].0.max(lineage.cells[from].0 + 1).min(32);
        }
        let mut order = Vec::from_iter(0..datasets.len());
        order.sort_by_key(|&at| {
            (lineage.cells[at].0, &datasets[at].dataset.created_by, &datasets[at].dataset.created_at)
        });
        let source: HashMap<_, _> = lineage.edges.iter().rev().map(|&(from, to, _)| (to, from)).collect();
        let mut free_rows = HashMap::new();
        for at in order {
            let column = lineage.cells[at].0;
            let level_with = source.get(&at).map_or(0, |&from| lineage.cells[from].1);
            let row = level_with.max(free_rows.get(&column).copied().unwrap_or(0));
            free_rows.insert(column, row + 1);
            lineage.cells[at].1 = row;
            match (datasets[at].dataset.created_by.as_ref().filter(|_| column == 0), lineage.makers.last_mut()) {
                (Some(maker), Some(last)) if last.0 == *maker => last.2 = row,
                (Some(maker), _) => lineage.makers.push((maker.clone(), row, row)),
                (None, _) => {}
            }
        }
        lineage
    }
}
