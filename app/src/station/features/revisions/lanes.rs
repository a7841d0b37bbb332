//! Laying a growing graph out in lanes, like a git history on its side. Adding a revision moves no other.

/// A line from a parent to its child, which runs along one lane for all the columns between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub parent: usize,
    pub child: usize,
    pub lane: usize,
}

#[derive(Default)]
struct Lane {
    /// In order, and never overlapping.
    edges: Vec<Edge>,
    /// The last column in use.
    end: usize,
    /// Whether a revision with no child stands there, and needs the lane kept free for one.
    open: bool,
}

/// Revisions are known by their columns, which count from 0 in the order added.
#[derive(Default)]
pub struct Lanes {
    lanes: Vec<Lane>,
    lane_of: Vec<usize>,
}

impl Lanes {
    pub fn add(&mut self, parents: &[usize]) {
        let child = self.lane_of.len();
        let mut own = None::<usize>;
        for &parent in parents {
            let home = self.lane_of[parent];
            let continues = self.lanes[home].open && self.lanes[home].end == parent;
            let lane = if continues { home } else { self.free_after(parent) };
            self.lanes[lane].edges.push(Edge { parent, child, lane });
            self.lanes[lane].end = child;
            self.lanes[lane].open = false;
            own = Some(own.map_or(lane, |own| own.min(lane)));
        }
        let own = own.unwrap_or_else(|| self.free_after(child));
        self.lanes[own].end = child;
        self.lanes[own].open = true;
        self.lane_of.push(own);
    }

    fn free_after(&mut self, column: usize) -> usize {
        self.lanes.iter().position(|lane| !lane.open && lane.end <= column).unwrap_or_else(|| {
            self.lanes.push(Lane::default());
            self.lanes.len() - 1
        })
    }

    pub fn count(&self) -> usize {
        self.lanes.len()
    }

    pub fn lane_of(&self, column: usize) -> usize {
        self.lane_of[column]
    }

    pub fn is_head(&self, column: usize) -> bool {
        let lane = &self.lanes[self.lane_of[column]];
        lane.open && lane.end == column
    }

    /// The edges that can be seen in these columns, found without looking at the rest.
    pub fn edges(&self, columns: std::ops::Range<usize>) -> impl Iterator<Item = Edge> {
        self.lanes.iter().flat_map(move |lane| {
            let first = lane.edges.partition_point(|edge| edge.child < columns.start);
            lane.edges[first..].iter().copied().take_while(move |edge| edge.parent < columns.end)
        })
    }
}
