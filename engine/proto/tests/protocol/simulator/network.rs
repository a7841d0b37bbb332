//! One-way radio links between agents, which relay for each other as zenoh's routers do.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::RangeInclusive,
    rc::Rc,
};

use muster_proto::Millis;

/// A receiver, and the bytes that reach it.
type Delivery = (usize, Rc<[u8]>);

#[derive(Clone, Debug)]
pub(crate) struct Faults {
    /// The chance of losing a message on each hop.
    pub(crate) loss: f64,
    pub(crate) duplication: f64,
    /// Drawn for each hop of each message, so messages overtake each other.
    pub(crate) delay: RangeInclusive<Millis>,
}

impl Faults {
    pub(crate) fn none(delay: Millis) -> Self {
        Self { loss: 0.0, duplication: 0.0, delay: delay..=delay }
    }
}

pub(crate) struct Network {
    pub(crate) faults: Faults,
    /// By sender, then receiver.
    links: Vec<Vec<bool>>,
    running: Vec<bool>,
    /// The same for the length of the shortest path. Worked out when it is needed.
    hops: Vec<Option<Vec<Option<u32>>>>,
    /// By time of arrival, then order of sending.
    in_flight: BTreeMap<(Millis, u64), Delivery>,
    sent: u64,
    rng: fastrand::Rng,
}

impl Network {
    pub(crate) fn new(agents: usize, rng: fastrand::Rng) -> Self {
        let (links, running, hops) = (vec![vec![true; agents]; agents], vec![false; agents], vec![None; agents]);
        Self { faults: Faults::none(5), links, running, hops, in_flight: BTreeMap::new(), sent: 0, rng }
    }

    /// Sets every link, given its sender and its receiver.
    pub(crate) fn set_links(&mut self, mut is_up: impl FnMut(usize, usize) -> bool) {
        for (from, links) in self.links.iter_mut().enumerate() {
            links.iter_mut().enumerate().for_each(|(to, link)| *link = is_up(from, to));
        }
        self.hops.fill(None);
    }

    /// Links the agents within each group, and no others.
    pub(crate) fn partition(&mut self, groups: &[&[usize]]) {
        self.set_links(|a, b| groups.iter().any(|group| group.contains(&a) && group.contains(&b)));
    }

    pub(crate) fn set_running(&mut self, agent: usize, running: bool) {
        self.running[agent] = running;
        self.hops.fill(None);
    }

    fn hops_from(&self, from: usize) -> Vec<Option<u32>> {
        let (mut hops, mut frontier) = (vec![None; self.links.len()], VecDeque::from([(from, 0)]));
        while let Some((relay, so_far)) = frontier.pop_front() {
            for (next, hops) in hops.iter_mut().enumerate() {
                if self.links[relay][next] && self.running[next] && next != from && hops.is_none() {
                    *hops = Some(so_far + 1);
                    frontier.push_back((next, so_far + 1));
                }
            }
        }
        hops
    }

    pub(crate) fn send(&mut self, now: Millis, from: usize, to: Option<usize>, bytes: Vec<u8>) {
        let (bytes, paths) = (Rc::<[u8]>::from(bytes), self.hops[from].take().unwrap_or_else(|| self.hops_from(from)));
        for (receiver, hops) in paths.iter().enumerate().filter(|(receiver, _)| to.is_none_or(|to| to == *receiver)) {
            let Some(hops) = *hops else { continue };
            for _ in 0..1 + u32::from(self.rng.f64() < self.faults.duplication) {
                if (0..hops).all(|_| self.rng.f64() >= self.faults.loss) {
                    let delay: Millis = (0..hops).map(|_| self.rng.u64(self.faults.delay.clone())).sum();
                    self.sent += 1;
                    self.in_flight.insert((now + delay.max(1), self.sent), (receiver, bytes.clone()));
                }
            }
        }
        self.hops[from] = Some(paths);
    }

    pub(super) fn forget_all(&mut self) {
        self.in_flight.clear();
    }

    pub(super) fn next_arrival(&self) -> Option<Millis> {
        self.in_flight.keys().next().map(|(arrival, _)| *arrival)
    }

    pub(crate) fn receive(&mut self, now: Millis) -> Option<Delivery> {
        self.in_flight.first_entry().filter(|first| first.key().0 <= now).map(|first| first.remove())
    }
}
