//! The shortest way between two places in a polygon, without leaving it.

use std::cell::OnceCell;

use geo::{Contains, Coord, Intersects, Line, LinesIter, Orient, Polygon, Vector2DOps, orient::Direction};

use super::{distance, least};

/// How far inside a corner the path turns. The smaller ones serve in narrow necks.
const CLEARANCES_M: [f64; 3] = [0.5, 0.05, 0.002];

pub(crate) struct Airspace {
    edges: Vec<Line>,
    /// Just inside each corner that juts into the polygon. A shortest way turns nowhere else.
    turns: Vec<Coord>,
    /// For each turn, whether each other is in sight. Worked out when it is needed.
    sights: Vec<OnceCell<Vec<bool>>>,
}

impl Airspace {
    pub(crate) fn new(polygon: &Polygon) -> Self {
        // With this winding the inside is on the left of every edge.
        let polygon = polygon.orient(Direction::Default);
        let mut airspace = Self { edges: polygon.lines_iter().collect(), turns: Vec::new(), sights: Vec::new() };
        for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
            let edges: Vec<_> =
                ring.lines().filter_map(|edge| Some((edge.start, edge.delta().try_normalize()?))).collect();
            for (&(_, before), &(corner, after)) in edges.iter().zip(edges.iter().cycle().skip(1)) {
                let Some(inward) = (before - after).try_normalize().filter(|_| before.wedge_product(after) < -1e-9)
                else {
                    continue;
                };
                let roomy = |metres: &f64| {
                    let [near, far] = [0.01, 3.0].map(|times| corner + inward * *metres * times);
                    polygon.contains(&far) && airspace.is_clear(near, far)
                };
                let clearance = CLEARANCES_M.into_iter().find(roomy);
                airspace.turns.extend(clearance.map(|metres| corner + inward * metres));
            }
        }
        airspace.sights.resize_with(airspace.turns.len(), OnceCell::new);
        airspace
    }

    fn is_clear(&self, a: Coord, b: Coord) -> bool {
        let apart = |[p, q]: [f64; 2], [r, s]: [f64; 2]| p.max(q) < r.min(s) || p.min(q) > r.max(s);
        self.edges.iter().all(|edge| {
            apart([a.x, b.x], [edge.start.x, edge.end.x])
                || apart([a.y, b.y], [edge.start.y, edge.end.y])
                || !edge.intersects(&Line::new(a, b))
        })
    }

    /// The straight distance, tripled if the outline is in the way.
    pub(super) fn rough_distance(&self, a: Coord, b: Coord) -> f64 {
        distance(a, b) * if self.is_clear(a, b) { 1.0 } else { 3.0 }
    }

    /// The turns on the shortest way, or none if there is no such way.
    pub(super) fn corners_between(&self, from: Coord, to: Coord) -> Vec<Coord> {
        self.shortest_way(from, to).unwrap_or_default()
    }

    /// Its turns, found by A*. `None` if the polygon is pinched to less than a centimetre between the two.
    pub(crate) fn shortest_way(&self, from: Coord, to: Coord) -> Option<Vec<Coord>> {
        if self.is_clear(from, to) {
            return Some(Vec::new());
        }
        let direct = |turn: &Coord| if self.is_clear(from, *turn) { distance(from, *turn) } else { f64::INFINITY };
        let mut flown: Vec<_> = self.turns.iter().map(direct).collect();
        let (mut came_from, mut open) = (vec![None; flown.len()], Vec::from_iter(0..flown.len()));
        while let Some(best) = least(&open, |&turn| flown[turn] + distance(self.turns[turn], to)) {
            let (turn, here) = (open[best], self.turns[open.swap_remove(best)]);
            if flown[turn].is_infinite() {
                break;
            }
            if self.is_clear(here, to) {
                let mut way: Vec<_> = std::iter::successors(Some(turn), |&turn| came_from[turn]).collect();
                way.reverse();
                return Some(way.into_iter().map(|turn| self.turns[turn]).collect());
            }
            let sights =
                self.sights[turn].get_or_init(|| self.turns.iter().map(|other| self.is_clear(here, *other)).collect());
            for &next in open.iter().filter(|&&next| sights[next]) {
                let length = flown[turn] + distance(here, self.turns[next]);
                if length < flown[next] {
                    (flown[next], came_from[next]) = (length, Some(turn));
                }
            }
        }
        None
    }
}
