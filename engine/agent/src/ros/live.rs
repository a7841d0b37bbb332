//! Recording a robot as it runs. Its position goes to the team at once, and its data a segment at a time.

use std::{
    collections::HashMap,
    ops::RangeInclusive,
    sync::{Arc, Once},
    time::Duration,
};

use glam::{DQuat, DVec3};
use muster_spatial::LonLat;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::Instant,
};

use super::{
    NANOS, Warnings,
    link::{Link, Receive},
    locator::Locator,
    messages::{Encoded, Kind, Message},
    poses::Poses,
    segment::Segment,
};
use crate::{Agent, Error, Origin, Result, Telemetry, clock, error::blocking, geoid, net};

/// Messages that may wait to be decoded. More are dropped, with a warning.
const QUEUE_BYTES: usize = 256 << 20;
const QUEUE_MESSAGES: usize = 1 << 16;
const TICK: Duration = Duration::from_millis(200);
const SEGMENT_TIME: Duration = Duration::from_secs(30);
/// A segment ends early when the robot has been silent for this long.
const SILENCE: Duration = Duration::from_secs(3);
/// The newest data waits for the next segment, since its poses may still be on their way.
const POSE_DELAY: i64 = NANOS / 2;
const POSE_MEMORY: i64 = 300 * NANOS;
const PICTURE_SPACING: u64 = NANOS as u64 / 2;
const MAX_CAMERAS: usize = 64;
/// A robot that has seen nothing, and moved less than this, makes no dataset after its first.
const MOVED_M: f64 = 5.0;
/// Less than this above where it was first seen, a robot is on the ground.
const AIRBORNE_M: f64 = 1.0;
/// Only so many of the datasets since the last [`Recorder::seal`] are remembered.
const MAX_MADE: usize = 4096;

type Done = oneshot::Sender<Vec<String>>;

enum Event {
    Message { topic: String, kind: Kind, received: i64, payload: Vec<u8>, _room: OwnedSemaphorePermit },
    Seal(Done),
}

enum Job {
    Publish(Box<(Segment, Poses, RangeInclusive<i64>)>),
    Report(Done),
}

pub(crate) struct Recorder(mpsc::Sender<Event>);

impl Recorder {
    /// A router that is not there yet is tried for ever.
    pub(crate) async fn start(agent: &Agent, router: &str, origin: Option<(LonLat, f64)>) -> Result<Self> {
        let router = net::resolve(router, true)?;
        let ((events, inbox), (jobs, backlog)) = (mpsc::channel(QUEUE_MESSAGES), mpsc::channel(1));
        let (queue, room, overflow) = (events.clone(), Arc::new(Semaphore::new(QUEUE_BYTES)), Once::new());
        let receive: Receive = Arc::new(move |topic, kind, sample| {
            let room = room.clone().try_acquire_many_owned((sample.payload().len() + topic.len()) as u32);
            let queued = room.is_ok_and(|_room| {
                let (received, payload) = (clock::now().unix_ms * 1_000_000, sample.payload().to_bytes().into_owned());
                queue.try_send(Event::Message { topic: topic.into(), kind, received, payload, _room }).is_ok()
            });
            if !queued {
                overflow.call_once(|| {
                    tracing::warn!("ROS 2 messages come faster than they can be stored, so some are lost")
                });
            }
        });
        let (poses, segment, warnings, pictured) = Default::default();
        let state = State {
            agent: agent.clone(),
            origin,
            jobs,
            poses,
            segment,
            warnings,
            pictured,
            since: i64::MIN,
            active: None,
            battery: 0.0,
            ground_m: None,
            moved: false,
        };
        agent.spawn(state.run(inbox));
        agent.spawn(publish(agent.clone(), origin, backlog));
        agent.spawn(Link::keep(Link::open(router, receive.clone()).await, router, receive));
        Ok(Self(events))
    }

    /// Publishes all that has come so far. Returns the ids of the datasets made since the last call.
    pub(crate) async fn seal(&self) -> Vec<String> {
        let (done, made) = oneshot::channel();
        self.0.send(Event::Seal(done)).await.ok();
        made.await.unwrap_or_default()
    }
}

struct State {
    agent: Agent,
    origin: Option<(LonLat, f64)>,
    jobs: mpsc::Sender<Job>,
    poses: Poses,
    segment: Segment,
    warnings: Warnings,
    /// The stamp of the last picture that was kept, by topic.
    pictured: HashMap<String, i64>,
    /// The stamp from which poses belong to this segment.
    since: i64,
    /// When this segment's first and latest messages came.
    active: Option<[Instant; 2]>,
    battery: f32,
    /// The altitude at which the robot was first seen.
    ground_m: Option<f64>,
    /// Whether a pose has come since the team was last told.
    moved: bool,
}

impl State {
    async fn run(mut self, mut inbox: mpsc::Receiver<Event>) {
        let mut tick = tokio::time::interval(TICK);
        tick.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                Some(event) = inbox.recv() => match event {
                    Event::Message { topic, kind, received, payload, .. } => {
                        self.take(&Encoded { topic: &topic, kind, received, payload: &payload });
                        if self.segment.is_full() {
                            self.seal(false).await;
                        }
                    }
                    Event::Seal(done) => {
                        self.seal(true).await;
                        self.jobs.send(Job::Report(done)).await.ok();
                    }
                },
                _ = tick.tick() => {
                    self.report();
                    match self.active {
                        Some([_, latest]) if latest.elapsed() > SILENCE && inbox.is_empty() => self.seal(true).await,
                        Some([first, _]) if first.elapsed() > SEGMENT_TIME => self.seal(false).await,
                        _ => {}
                    }
                }
            }
        }
    }

    fn take(&mut self, encoded: &Encoded) {
        match encoded.decode().and_then(|message| self.poses.add(message)) {
            Ok(Some(Message::Battery(share))) => return self.battery = share.unwrap_or(self.battery),
            Ok(Some(Message::Picture(picture))) if !self.wants_picture(&picture.topic, picture.frame.timestamp) => {}
            Ok(Some(message)) => self.segment.add(message),
            Ok(None) if encoded.topic.ends_with("tf_static") => return,
            Ok(None) => self.moved = true,
            Err(why) => self.warnings.add(why),
        }
        if self.poses.is_full() {
            self.poses = Poses::default();
        }
        self.active = Some([self.active.map_or_else(Instant::now, |[first, _]| first), Instant::now()]);
    }

    /// Video is thinned, and a camera that publishes both ways is recorded compressed.
    fn wants_picture(&mut self, topic: &str, time: i64) -> bool {
        let due = self
            .pictured
            .get(topic)
            .map_or(self.pictured.len() < MAX_CAMERAS, |last| last.abs_diff(time) >= PICTURE_SPACING);
        let wanted = due && !self.pictured.contains_key(&format!("{topic}/compressed"));
        self.pictured.extend(wanted.then(|| (topic.to_owned(), time)));
        wanted
    }

    /// Moves the robot on the team's maps, unless a vehicle does so.
    fn report(&mut self) {
        if !std::mem::take(&mut self.moved) || self.agent.0.tasks.vehicle.is_some() {
            return;
        }
        let Ok(locator) = Locator::new(&self.poses, self.origin) else { return };
        let Some(at) = locator.latest() else { return };
        let height_m = at.altitude - *self.ground_m.get_or_insert(at.altitude);
        let forward = DQuat::from_array(at.rotation) * DVec3::X;
        let geoid_m = locator.crs.height_datum().map_or(0.0, |_| geoid::above_ellipsoid_m(at.place));
        self.agent.report(Telemetry {
            longitude: at.place.lon,
            latitude: at.place.lat,
            height_above_ground_m: if height_m < AIRBORNE_M { 0.0 } else { height_m as f32 },
            altitude_m: (at.altitude - geoid_m) as f32,
            heading_degrees: forward.x.atan2(forward.y).to_degrees().rem_euclid(360.0) as f32,
            battery: self.battery,
            simulated: false,
        });
    }

    async fn seal(&mut self, all: bool) {
        self.active = self.active.filter(|_| !all).map(|[_, latest]| [Instant::now(), latest]);
        say(&std::mem::take(&mut self.warnings));
        let located = Locator::new(&self.poses, self.origin).map(|locator| {
            let track = locator.track(self.since..=i64::MAX);
            (track.last().map(|at| at.timestamp), track.iter().any(|at| at.place.distance_m(track[0].place) > MOVED_M))
        });
        let (last_pose, travelled) = match located {
            Ok(located) => located,
            Err(_) if self.segment.end().is_none() => (None, false),
            Err(why) if self.segment.is_full() => {
                self.segment.take_until(i64::MAX);
                return tracing::warn!("what the robot has seen so far is dropped: {why}");
            }
            Err(why) => {
                return tracing::warn!("what the robot has seen cannot be put on the map yet: {why}; see --origin");
            }
        };
        let Some(newest) = self.segment.end().into_iter().chain(last_pose.filter(|_| all)).max().or(last_pose) else {
            return;
        };
        let mut end = if all { newest } else { newest - POSE_DELAY };
        let mut segment = self.segment.take_until(end);
        if self.segment.is_full() {
            // All of it came within the delay. What was taken goes first, so that nothing is lost.
            self.submit(segment, end, false).await;
            (segment, end) = (self.segment.take_until(newest), newest);
        }
        self.submit(segment, end, travelled).await;
        self.poses.forget(newest, POSE_MEMORY);
    }

    async fn submit(&mut self, segment: Segment, end: i64, travelled: bool) {
        if travelled || self.since == i64::MIN || segment.end().is_some() {
            let span = if self.since > end + 1 { end - POSE_MEMORY } else { self.since.min(end) }..=end;
            self.jobs.send(Job::Publish((segment, self.poses.clone(), span).into())).await.ok();
            self.since = end + 1;
        }
    }
}

fn say(warnings: &Warnings) {
    warnings.lines().iter().for_each(|warning| tracing::warn!("ROS 2: {warning}"));
}

/// Sealing a cloud takes seconds, during which recording goes on.
async fn publish(agent: Agent, origin: Option<(LonLat, f64)>, mut backlog: mpsc::Receiver<Job>) {
    let mut made = Vec::new();
    while let Some(job) = backlog.recv().await {
        let (segment, poses, span) = match job {
            Job::Publish(work) => *work,
            Job::Report(done) => {
                done.send(std::mem::take(&mut made)).ok();
                continue;
            }
        };
        let name = format!("{} {}", agent.name(), jiff::Timestamp::now().strftime("%F %T"));
        let placed = blocking(move || {
            let mut warnings = Warnings::default();
            let placed = segment.place(&poses, origin, span, &mut warnings);
            say(&warnings);
            placed.map_err(Error::Refused)
        });
        match async { agent.publish_segment(&name, placed.await?, &Origin::default()).await }.await {
            Ok(datasets) => made.extend(datasets.into_iter().map(|dataset| dataset.id)),
            Err(error) => tracing::warn!("the recording {name} is lost: {error}"),
        }
        made.drain(..made.len().saturating_sub(MAX_MADE));
    }
}
