//! A set of positions, kept as runs.
//!
//! Revisions are numbered as they arrive, and a master merges all that it has. So a revision's ancestors are one long
//! run and a few short ones, however long the history: small enough to keep whole for every revision.

use std::ops::Range;

use smallvec::SmallVec;

use super::Position;

/// Sorted runs that neither overlap nor touch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spans(SmallVec<[Range<Position>; 2]>);

impl Spans {
    pub(crate) fn single(position: Position) -> Self {
        Self(std::iter::once(position..position + 1).collect())
    }

    pub(crate) fn union<'a>(sets: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all: Vec<_> = sets.into_iter().flat_map(|set| set.0.iter().cloned()).collect();
        all.sort_unstable_by_key(|run| run.start);
        let mut joined = Self::default();
        for run in all {
            match joined.0.last_mut() {
                Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
                _ => joined.0.push(run),
            }
        }
        joined
    }

    pub(crate) fn contains(&self, position: Position) -> bool {
        let next = self.0.partition_point(|run| run.end <= position);
        self.0.get(next).is_some_and(|run| run.start <= position)
    }

    /// The positions in rising order, which puts parents before their children.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Position> {
        self.0.iter().cloned().flatten()
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        let mut left = Self::default();
        for run in &self.0 {
            let mut start = run.start;
            let first = other.0.partition_point(|cut| cut.end <= run.start);
            for cut in other.0[first..].iter().take_while(|cut| cut.start < run.end) {
                if start < cut.start {
                    left.0.push(start..cut.start);
                }
                start = cut.end;
            }
            if start < run.end {
                left.0.push(start..run.end);
            }
        }
        left
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn spans_agree_with_plain_sets() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut draw = || -> BTreeSet<Position> { (0..rng.usize(..40)).map(|_| rng.u32(..32)).collect() };
            let (a, b) = (draw(), draw());
            let spans = |set: &BTreeSet<_>| Spans::union(&set.iter().copied().map(Spans::single).collect::<Vec<_>>());
            assert!(Spans::union([&spans(&a), &spans(&b)]).iter().eq(a.union(&b).copied()));
            assert!(spans(&a).minus(&spans(&b)).iter().eq(a.difference(&b).copied()));
            assert!((0..33).all(|p| spans(&a).contains(p) == a.contains(&p)));
        }
    }
}
