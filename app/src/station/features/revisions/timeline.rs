//! The revisions of several documents, laid out in the order of time.

use std::sync::Arc;

use jiff::Timestamp;
use muster_agent::{LogEntry, Moment};

use super::lanes::Lanes;

/// Revisions lie at least this far apart. A pause adds more room, by its logarithm.
pub(super) const STEP: f32 = 20.0;
const LONGEST_STEP: f64 = 96.0;
const TICK_GAP: f32 = 120.0;

pub(super) struct Revision {
    pub(super) doc: Arc<str>,
    pub(super) entry: LogEntry,
    pub(super) moment: Moment,
    /// Their numbers among the document's revisions, in the order of arrival.
    pub(super) parents: Vec<usize>,
}

impl Revision {
    /// The root has none.
    pub(super) fn time(&self) -> Option<Timestamp> {
        Timestamp::from_millisecond(self.moment.unix_ms).ok()
    }

    /// Its time, with a question mark if clocks disagree about it.
    pub(super) fn when(&self) -> String {
        self.time().map(crate::format::to_the_second).unwrap_or_default()
            + if self.moment.is_in_doubt { "?" } else { "" }
    }
}

/// One document's revisions, parents first, each with whether the station's own agent holds it.
pub(super) type Arrivals = Vec<(Arc<Revision>, bool)>;

pub(super) struct Row {
    pub(super) revision: Arc<Revision>,
    pub(super) is_here: bool,
    pub(super) graph: usize,
    /// In that graph.
    pub(super) column: usize,
    pub(super) x: f32,
}

pub(super) struct Graph {
    pub(super) doc: Arc<str>,
    pub(super) lanes: Lanes,
    /// The row of each column.
    pub(super) rows: Vec<usize>,
}

impl Graph {
    /// The columns that lie in these rows.
    pub(super) fn columns(&self, rows: &std::ops::Range<usize>) -> std::ops::Range<usize> {
        self.rows.partition_point(|row| *row < rows.start)..self.rows.partition_point(|row| *row < rows.end)
    }
}

#[derive(Default)]
pub(super) struct Timeline {
    /// Oldest first, so they start with each graph's root.
    pub(super) rows: Vec<Row>,
    pub(super) graphs: Vec<Graph>,
    /// The rows whose times are written on the axis.
    pub(super) ticks: Vec<usize>,
}

impl Timeline {
    /// None of the documents may be empty.
    pub(super) fn of(documents: &[&Arrivals]) -> Self {
        let keys = documents.iter().enumerate().flat_map(|(graph, arrivals)| {
            arrivals.iter().enumerate().map(move |(number, (it, _))| (it.moment.unix_ms, number > 0, graph, number))
        });
        let mut order = Vec::from_iter(keys);
        order.sort();
        let graph = |all: &&Arrivals| Graph { doc: all[0].0.doc.clone(), lanes: Lanes::default(), rows: Vec::new() };
        let mut timeline = Self { graphs: documents.iter().map(graph).collect(), ..Self::default() };
        let mut columns = Vec::from_iter(documents.iter().map(|arrivals| vec![0; arrivals.len()]));
        let (mut x, mut last_ms, mut last_tick) = (0.0, None, f32::MIN);
        for (row, (unix_ms, is_edit, graph, number)) in order.into_iter().enumerate() {
            let (revision, is_here) = documents[graph][number].clone();
            if is_edit {
                let pause_secs = unix_ms.saturating_sub(last_ms.replace(unix_ms).unwrap_or(unix_ms)) as f64 / 1e3;
                x += (f64::from(STEP) + 8.0 * (pause_secs / 2.0).ln_1p()).min(LONGEST_STEP);
                if x as f32 >= last_tick + TICK_GAP {
                    last_tick = x as f32;
                    timeline.ticks.push(row);
                }
            }
            let own = &mut timeline.graphs[graph];
            own.lanes.add(&Vec::from_iter(revision.parents.iter().map(|parent| columns[graph][*parent])));
            columns[graph][number] = own.rows.len();
            timeline.rows.push(Row { revision, is_here, graph, column: own.rows.len(), x: x as f32 });
            own.rows.push(row);
        }
        timeline
    }

    /// The rows that are not roots.
    pub(super) fn edits(&self) -> std::ops::Range<usize> {
        self.graphs.len()..self.rows.len()
    }

    pub(super) fn find(&self, hash: &str) -> Option<usize> {
        self.rows.iter().rposition(|row| row.revision.entry.hash == hash)
    }

    pub(super) fn graph(&self, doc: &str) -> Option<&Graph> {
        self.graphs.iter().find(|graph| *graph.doc == *doc)
    }

    pub(super) fn lane(&self, row: usize) -> usize {
        self.graphs[self.rows[row].graph].lanes.lane_of(self.rows[row].column)
    }

    /// The hashes of a document's heads just after a row, oldest first, of those that the station's own agent holds.
    pub(super) fn heads_at(&self, doc: &str, row: usize) -> Vec<String> {
        let Some(graph) = self.graph(doc) else { return Vec::new() };
        let columns = 0..graph.columns(&(0..row + 1)).end.max(1);
        let mut is_head = Vec::from_iter(columns.clone().map(|column| self.rows[graph.rows[column]].is_here));
        for edge in graph.lanes.edges(columns.clone()).filter(|edge| edge.child < columns.end) {
            is_head[edge.parent] &= !self.rows[graph.rows[edge.child]].is_here;
        }
        let heads = columns.filter(|column| is_head[*column]);
        heads.map(|column| self.rows[graph.rows[column]].revision.entry.hash.clone()).collect()
    }
}
