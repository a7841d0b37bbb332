//! Where a robot said that it was: its tree of frames, its odometry and its satellite fixes, over time.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

use glam::{DAffine3, DQuat, DVec3};
use muster_data::sensors::{Transformation, VEHICLE_FRAME};
use muster_spatial::LonLat;

use super::{
    NANOS, Parsed,
    messages::{Header, Message},
};

pub(super) const MAX_FRAMES: usize = 1024;
/// Of odometries, and of the parents that frames have had before.
const MAX_ALTERNATIVES: usize = 8;
const MAX_SAMPLES: usize = 4_000_000;
/// A chain of frames that is longer than this goes round in a circle.
const MAX_DEPTH: usize = 64;
/// Across a longer silence, in which it moved further than `STILL_M`, nobody knows where a frame was.
const MAX_GAP: i64 = 3 * NANOS;
const STILL_M: f64 = 1.0;
/// The sensor tables get a row this often at most.
const ROW_SPACING: i64 = NANOS / 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pose {
    pub(super) translation: DVec3,
    pub(super) rotation: DQuat,
}

/// Where `child` is in the header's frame.
pub(super) struct Transform {
    pub(super) header: Header,
    pub(super) child: String,
    pub(super) pose: Pose,
}

pub(super) struct Fix {
    pub(super) header: Header,
    pub(super) place: LonLat,
    /// Above the ellipsoid.
    pub(super) altitude: Option<f64>,
}

#[derive(Clone)]
struct Edge {
    parent: String,
    /// From `tf_static`, and so true at all times.
    fixed: bool,
    samples: BTreeMap<i64, Pose>,
}

impl Edge {
    /// Between the samples around the time, or up to one of their intervals beyond the first or last.
    fn at(&self, time: i64) -> Option<DAffine3> {
        let (mut earlier, mut later) = (self.samples.range(..=time).rev(), self.samples.range(time + 1..));
        let ((&start, from), (&end, to)) = match (earlier.next(), later.next()) {
            (Some(before), _) if *before.0 == time => (before, before),
            (Some(before), Some(after)) => (before, after),
            (Some(last), None) => (earlier.next().unwrap_or(last), last),
            (None, first) => (first?, later.next().or(first)?),
        };
        let share = if from == to { 0.0 } else { (time - start) as f64 / (end - start) as f64 };
        let lost = end - start > MAX_GAP && from.translation.distance(to.translation) > STILL_M;
        (!lost && (-1.0..=2.0).contains(&share)).then(|| {
            let rotation = from.rotation.slerp(to.rotation, share).normalize();
            DAffine3::from_rotation_translation(rotation, from.translation.lerp(to.translation, share))
        })
    }
}

#[derive(Clone)]
struct Odometry {
    topic: String,
    child: String,
    edge: Edge,
}

/// Of several receivers, the one that spoke first is followed.
#[derive(Clone, Default)]
pub(super) struct Poses {
    /// By child frame.
    edges: BTreeMap<String, Edge>,
    /// Where frames were while they had another parent than now, each with the frame.
    earlier_edges: Vec<(String, Edge)>,
    /// In the order in which they first spoke.
    odometries: Vec<Odometry>,
    /// Topics and frames that are not followed.
    ignored: BTreeSet<String>,
    /// Its topic, and its antenna's frame.
    receiver: Option<(String, String)>,
    pub(super) fixes: BTreeMap<i64, (LonLat, Option<f64>)>,
    samples: usize,
}

/// Keeps the times that are [`ROW_SPACING`] or more apart.
pub(super) fn spaced() -> impl FnMut(i64) -> bool {
    let mut next = i64::MIN;
    move |time| (time >= next).then(|| next = time + ROW_SPACING).is_some()
}

impl Poses {
    /// Gives back a message that is about something else.
    pub(super) fn add(&mut self, message: Message) -> Parsed<Option<Message>> {
        match message {
            Message::Tf(transforms) => transforms.into_iter().try_for_each(|transform| self.add_edge(transform))?,
            Message::Odometry(Transform { header, child, pose }) => {
                let child = if child.is_empty() { VEHICLE_FRAME.into() } else { child };
                let is_own = |known: &Odometry| {
                    (&known.topic, &known.child, &known.edge.parent) == (&header.topic, &child, &header.frame)
                };
                let at = self.odometries.iter().position(is_own).unwrap_or(self.odometries.len());
                if at == self.odometries.len() && at < MAX_ALTERNATIVES {
                    let edge = Edge { parent: header.frame, fixed: false, samples: BTreeMap::new() };
                    self.odometries.push(Odometry { topic: header.topic.clone(), child, edge });
                }
                match self.odometries.get_mut(at) {
                    Some(own) => self.samples += usize::from(own.edge.samples.insert(header.time, pose).is_none()),
                    None => self.ignore(format!("/{}", header.topic)),
                }
            }
            Message::Fix(Some(Fix { header, place, altitude })) => {
                if self.receiver.get_or_insert((header.topic.clone(), header.frame)).0 == header.topic {
                    self.samples += usize::from(self.fixes.insert(header.time, (place, altitude)).is_none());
                } else {
                    self.ignore(format!("/{}", header.topic));
                }
            }
            Message::Fix(None) => {}
            other => return Ok(Some(other)),
        }
        if self.is_full() {
            return Err(format!("it has more than {MAX_SAMPLES} poses; record shorter bags"));
        }
        Ok(None)
    }

    fn ignore(&mut self, what: String) {
        if self.ignored.len() < MAX_FRAMES {
            self.ignored.insert(what);
        }
    }

    /// The sources of positions that none of these trees follows.
    pub(super) fn unused<'a>(&self, trees: impl Iterator<Item = &'a Tree<'a>>) -> BTreeSet<String> {
        let used = BTreeSet::from_iter(trees.filter_map(|tree| tree.odometry));
        let unused = self.odometries.iter().filter(|odometry| !used.contains(odometry.topic.as_str()));
        unused.map(|odometry| format!("/{}", odometry.topic)).chain(self.ignored.iter().cloned()).collect()
    }

    /// The same poses with a frame under a parent that it had earlier, for each such parent.
    pub(super) fn with_earlier_parents(&self) -> Vec<Self> {
        let with = |(child, edge): &(String, Edge)| {
            let mut poses = self.clone();
            poses.edges.insert(child.clone(), edge.clone());
            poses
        };
        self.earlier_edges.iter().map(with).collect()
    }

    pub(super) fn is_full(&self) -> bool {
        self.samples > MAX_SAMPLES
    }

    fn add_edge(&mut self, Transform { header, child, pose }: Transform) -> Parsed<()> {
        // The frame `earth` is geocentric. The tree must end at a frame whose z is up.
        if header.frame == "earth" || header.frame == child {
            self.ignore(format!("the transform from {} to {child}", header.frame));
            return Ok(());
        }
        if self.edges.len() >= MAX_FRAMES && !self.edges.contains_key(&child) {
            return Err(format!("it has more than {MAX_FRAMES} frames"));
        }
        let fixed = header.is_static();
        let new = || Edge { parent: header.frame.clone(), fixed, samples: BTreeMap::new() };
        let edge = self.edges.entry(child.clone()).or_insert_with(new);
        if fixed || edge.fixed {
            self.samples -= std::mem::replace(edge, new()).samples.len();
        } else if edge.parent != header.frame {
            let again = self.earlier_edges.iter().position(|(own, edge)| *own == child && edge.parent == header.frame);
            let next = again.map_or_else(new, |at| self.earlier_edges.remove(at).1);
            self.earlier_edges.push((child, std::mem::replace(edge, next)));
            if self.earlier_edges.len() > MAX_ALTERNATIVES {
                self.samples -= self.earlier_edges.remove(0).1.samples.len();
            }
        }
        self.samples += usize::from(edge.samples.insert(header.time, pose).is_none());
        Ok(())
    }

    /// Drops what is further than `span` from a time, either way, since a robot's clock can jump. Each frame keeps a pose.
    pub(super) fn forget(&mut self, now: i64, span: i64) {
        self.fixes.retain(|time, _| (time - now).abs() < span);
        self.samples = self.fixes.len();
        self.earlier_edges.retain(|(_, edge)| edge.samples.keys().any(|time| (time - now).abs() < span));
        let others = self.odometries.iter_mut().map(|odometry| &mut odometry.edge);
        for edge in self.edges.values_mut().chain(others).chain(self.earlier_edges.iter_mut().map(|(_, edge)| edge)) {
            let last = edge.samples.last_key_value().map(|(time, pose)| (*time, *pose));
            edge.samples.retain(|time, _| (time - now).abs() < span);
            edge.samples.extend(last.filter(|_| edge.samples.is_empty()));
            self.samples += edge.samples.len();
        }
    }

    pub(super) fn antenna(&self) -> Option<&str> {
        self.receiver.as_ref().map(|(_, frame)| frame.as_str())
    }

    /// The rows of the table `Transformation`: each frame's pose at the start of a span, and its changes within it.
    pub(super) fn transformations(&self, span: &RangeInclusive<i64>) -> Vec<Transformation> {
        let mut rows = Vec::new();
        for (frame, edge) in self.earlier_edges.iter().map(|(frame, edge)| (frame, edge)).chain(&self.edges) {
            let before = edge.samples.range(..*span.start()).next_back();
            let within = if edge.fixed { edge.samples.range(span.start()..) } else { edge.samples.range(span.clone()) };
            let (mut last, mut due) = (None, spaced());
            for (&timestamp, pose) in before.into_iter().chain(within) {
                if last != Some(pose) && due(timestamp) {
                    let (frame, parent) = (frame.clone(), edge.parent.clone());
                    let (translation, rotation) = (pose.translation.into(), pose.rotation.into());
                    rows.push(Transformation { timestamp, frame, parent, translation, rotation });
                    last = Some(pose);
                }
            }
        }
        rows
    }

    fn chain<'a>(&'a self, frame: &str) -> impl Iterator<Item = &'a Edge> + use<'a> {
        std::iter::successors(self.edges.get(frame), |edge| self.edges.get(&edge.parent)).take(MAX_DEPTH)
    }

    pub(super) fn root<'a>(&'a self, frame: &'a str) -> &'a str {
        self.chain(frame).last().map_or(frame, |edge| &edge.parent)
    }

    fn root_from(&self, frame: &str, time: i64) -> Option<DAffine3> {
        self.chain(frame).try_fold(DAffine3::IDENTITY, |pose, edge| Some(edge.at(time)? * pose))
    }

    /// A robot may have several trees that nothing joins, such as lidar odometry's beside its autopilot's. This is the one
    /// that moves `sensor`, or else the one that moves the antenna or the vehicle, or else the first.
    pub(super) fn tree(&self, sensor: Option<&str>) -> Tree<'_> {
        let is_vehicle = |name: &str| name.rsplit('/').next() == Some(VEHICLE_FRAME);
        let odometry_of = |root: &str| {
            self.odometries
                .iter()
                .find(|odometry| [self.root(&odometry.child), self.root(&odometry.edge.parent)].contains(&root))
        };
        let moving_edges = || self.edges.iter().filter(|(_, edge)| !edge.fixed);
        // A joint may move too, in a tree that ends at the vehicle.
        let moves = |root: &&str| {
            odometry_of(root).is_some()
                || !is_vehicle(root) && moving_edges().any(|(child, _)| self.root(child) == *root)
        };
        let root = [sensor, self.antenna(), Some(VEHICLE_FRAME)]
            .into_iter()
            .flatten()
            .map(|frame| self.root(frame))
            .find(moves);
        let odometry = root.map_or(self.odometries.first(), odometry_of);

        let moving = moving_edges().filter(|(child, _)| root.is_none_or(|root| self.root(child) == root));
        let moving = moving.max_by_key(|(_, edge)| edge.samples.len()).map(|(child, _)| child.as_str());
        let moving = odometry.map(|odometry| odometry.child.as_str()).or(moving);
        let names = self.edges.iter().flat_map(|(child, edge)| [child.as_str(), &edge.parent]);
        let base = names.filter(|name| is_vehicle(name)).min_by_key(|name| name.len());
        let vehicle = base.filter(|base| moving.is_none_or(|moving| self.root(moving) == self.root(base)));
        let vehicle = vehicle.or(moving).unwrap_or(VEHICLE_FRAME);
        let bridge = odometry.map(|odometry| (odometry.child.as_str(), &odometry.edge));
        let bridge = bridge.filter(|(child, edge)| self.root(child) != self.root(&edge.parent));
        let motion = self.chain(vehicle).filter(|edge| !edge.fixed).chain(bridge.map(|(_, edge)| edge));
        Tree {
            poses: self,
            vehicle,
            world: self.root(bridge.map_or(vehicle, |(_, edge)| &edge.parent)),
            bridge,
            motion: motion.max_by_key(|edge| edge.samples.len()),
            odometry: odometry.map(|odometry| odometry.topic.as_str()),
        }
    }
}

/// The frames as they hang together now.
pub(super) struct Tree<'a> {
    poses: &'a Poses,
    pub(super) vehicle: &'a str,
    /// The frame that stands still, such as `map` or `odom`.
    pub(super) world: &'a str,
    /// Odometry and its child frame, where tf does not join the vehicle to the world by itself.
    bridge: Option<(&'a str, &'a Edge)>,
    /// The edge that follows the vehicle's movement.
    motion: Option<&'a Edge>,
    /// The topic of its odometry, if it has one.
    odometry: Option<&'a str>,
}

impl Tree<'_> {
    pub(super) fn follows_movement(&self) -> bool {
        self.motion.is_some()
    }

    /// When the vehicle's pose was given.
    pub(super) fn times(&self, span: RangeInclusive<i64>) -> impl DoubleEndedIterator<Item = i64> {
        self.motion.map(|edge| edge.samples.range(span)).into_iter().flatten().map(|(time, _)| *time)
    }

    pub(super) fn reaches(&self, frame: &str) -> bool {
        [self.world, self.poses.root(self.vehicle)].contains(&self.poses.root(frame))
    }

    /// `None` if a pose on the way is not known at that time.
    pub(super) fn world_from(&self, frame: &str, time: i64) -> Option<DAffine3> {
        let root_from = |frame| self.poses.root_from(frame, time);
        match self.bridge {
            Some((child, edge)) if self.poses.root(frame) != self.world => {
                Some(root_from(&edge.parent)? * edge.at(time)? * root_from(child)?.inverse() * root_from(frame)?)
            }
            _ => root_from(frame),
        }
    }
}
