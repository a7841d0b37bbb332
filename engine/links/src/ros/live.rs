//! Recording a robot as it runs. Its position goes to the team at once, and its data a segment at a time.

use std::{
    collections::HashMap,
    ops::RangeInclusive,
    sync::{Arc, Once},
    time::Duration,
};

use glam::{DQuat, DVec3};
use muster_base::{Background, Error, Remedy, Result, blocking, clock};
use muster_data::{Datasets, Origin};
use muster_knowledge::Sightings;
use muster_proto::wire::Telemetry;
use muster_spatial::{LonLat, geoid};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::Instant,
};

use super::{
    NANOS, Warnings,
    clocks::{Clocks, Corrections},
    link::{Link, Receive},
    locator::Locator,
    messages::{Encoded, Kind, Message},
    poses::Poses,
    segment::{Bearings, Segment},
};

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
/// A topic's first messages wait this long, or until they are so many, so that its clock can be checked.
const CLOCK_CHECK: Duration = Duration::from_secs(2);
const MAX_WAITING: usize = 2048;
const MAX_TOPICS: usize = 4096;
/// A robot that has seen nothing, and moved less than this, makes no dataset after its first.
const MOVED_M: f64 = 5.0;
/// Less than this above where it was first seen, a robot is on the ground.
const AIRBORNE_M: f64 = 1.0;
/// Only so many of the datasets since the last [`Recorder::seal`] are remembered.
const MAX_MADE: usize = 4096;

type Done = oneshot::Sender<Vec<String>>;

enum Input {
    Message { topic: String, kind: Kind, received: i64, payload: Vec<u8>, _permit: OwnedSemaphorePermit },
    Seal(Done),
}

struct Sealed {
    segment: Segment,
    poses: Poses,
    clocks: Corrections,
    span: RangeInclusive<i64>,
    warnings: Warnings,
}

enum Job {
    Publish(Box<Sealed>),
    Report(Done),
}

/// What a [`Recorder`] is given.
pub struct RecorderParts {
    /// Recordings are named after it.
    pub agent_name: String,
    pub datasets: Datasets,
    /// Where the robot's position goes. `None` if a vehicle reports it already.
    pub sightings: Option<Arc<Sightings>>,
    pub background: Background,
}

pub struct Recorder(mpsc::Sender<Input>);

impl Recorder {
    /// A router that is not there yet is tried for ever.
    pub async fn start(parts: RecorderParts, router: &str, origin: Option<(LonLat, f64)>) -> Result<Self> {
        let router = muster_net::resolve(router, true)?;
        let ((inputs, inbox), (jobs, backlog)) = (mpsc::channel(QUEUE_MESSAGES), mpsc::channel(1));
        let (queue, room, overflow) = (inputs.clone(), Arc::new(Semaphore::new(QUEUE_BYTES)), Once::new());
        let receive: Receive = Arc::new(move |topic, kind, sample| {
            let room = room.clone().try_acquire_many_owned((sample.payload().len() + topic.len()) as u32);
            let queued = room.is_ok_and(|_permit| {
                let (received, payload) = (clock::now().unix_ms * 1_000_000, sample.payload().to_bytes().into_owned());
                queue.try_send(Input::Message { topic: topic.into(), kind, received, payload, _permit }).is_ok()
            });
            if !queued {
                overflow.call_once(|| {
                    tracing::warn!("ROS 2 messages come faster than they can be stored, so some are lost")
                });
            }
        });

        let state = State {
            sightings: parts.sightings,
            origin,
            jobs,
            poses: Poses::default(),
            clocks: Clocks::default(),
            corrections: Corrections::default(),
            first_heard: HashMap::new(),
            waiting: Vec::new(),
            segment: Segment::default(),
            warnings: Warnings::default(),
            last_pictures: HashMap::new(),
            since: i64::MIN,
            active: None,
            battery: 0.0,
            ground_m: None,
            moved: false,
        };
        parts.background.spawn(state.run(inbox));
        parts.background.spawn(publish(parts.datasets, parts.agent_name, origin, backlog));
        parts.background.spawn(Link::keep(Link::open(router, receive.clone()).await, router, receive));
        Ok(Self(inputs))
    }

    /// Publishes all that has come so far. Returns the ids of the datasets made since the last call.
    pub async fn seal(&self) -> Vec<String> {
        let (done, made) = oneshot::channel();
        self.0.send(Input::Seal(done)).await.ok();
        made.await.unwrap_or_default()
    }
}

struct State {
    sightings: Option<Arc<Sightings>>,
    origin: Option<(LonLat, f64)>,
    jobs: mpsc::Sender<Job>,
    poses: Poses,
    clocks: Clocks,
    corrections: Corrections,
    /// By topic.
    first_heard: HashMap<String, Instant>,
    /// Messages whose clock is not known yet, each with its time of receipt and when it has waited long enough.
    waiting: Vec<(Message, i64, Instant)>,
    segment: Segment,
    warnings: Warnings,
    /// The stamp of the last picture that was kept, by topic.
    last_pictures: HashMap<String, i64>,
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
    async fn run(mut self, mut inbox: mpsc::Receiver<Input>) {
        let mut tick = tokio::time::interval(TICK);
        tick.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                           Some(input) = inbox.recv() => match input {
                               Input::Message { topic, kind, received, payload, .. } => {
                                   self.take(&Encoded { topic: &topic, kind, received, payload: &payload });
                                   if self.segment.is_full() {
                                       self.seal(false).await;
                                   }
                               }
                               Input::Seal(done) => {
                                   self.seal(true).await;
                                   self.jobs.send(Job::Report(done)).await.ok();
                               }
                           },
                           _ = tick.tick() => {
                               self.release(false);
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
        let now = Instant::now();
        match encoded.decode() {
            Ok(Message::Battery(share)) => return self.battery = share.unwrap_or(self.battery),
            Ok(message) if encoded.topic.ends_with("tf_static") => return self.add(message),
            Ok(mut message) => {
                self.clocks.note(&mut message, encoded.received);
                if self.first_heard.len() < MAX_TOPICS && !self.first_heard.contains_key(encoded.topic) {
                    self.first_heard.insert(encoded.topic.to_owned(), now);
                }
                let checked_by = self.first_heard.get(encoded.topic).map_or(now, |first| *first + CLOCK_CHECK);
                self.waiting.push((message, encoded.received, checked_by));
                if checked_by <= now || self.waiting.len() > MAX_WAITING {
                    self.pass_on(self.waiting.len() > MAX_WAITING);
                }
            }
            Err(why) => self.warnings.add(why),
        }
        self.active = Some([self.active.map_or(now, |[first, _]| first), now]);
    }

    /// Looks at the clocks again, and passes on what has waited for that.
    fn release(&mut self, all: bool) {
        self.corrections = self.clocks.corrections(&mut Warnings::default());
        self.pass_on(all);
    }

    fn pass_on(&mut self, all: bool) {
        let now = Instant::now();
        for (mut message, received, _) in Vec::from_iter(self.waiting.extract_if(.., |(.., due)| all || *due <= now)) {
            self.corrections.apply(&mut message, received);
            self.add(message);
        }
    }

    fn add(&mut self, message: Message) {
        match self.poses.add(message) {
            Ok(Some(Message::Picture(picture))) if !self.wants_picture(&picture.topic, picture.frame.timestamp) => {}
            Ok(Some(message)) => self.segment.add(message),
            Ok(None) => self.moved = true,
            Err(why) => self.warnings.add(why),
        }
        if self.poses.is_full() {
            self.poses = Poses::default();
        }
    }

    /// Video is thinned, and a camera that publishes both ways is recorded compressed.
    fn wants_picture(&mut self, topic: &str, time: i64) -> bool {
        let due = self
            .last_pictures
            .get(topic)
            .map_or(self.last_pictures.len() < MAX_CAMERAS, |last| last.abs_diff(time) >= PICTURE_SPACING);
        let wanted = due && !self.last_pictures.contains_key(&format!("{topic}/compressed"));
        self.last_pictures.extend(wanted.then(|| (topic.to_owned(), time)));
        wanted
    }

    /// Moves the robot on the team's maps, unless a vehicle does so.
    fn report(&mut self) {
        let moved = std::mem::take(&mut self.moved);
        let Some(sightings) = self.sightings.as_ref().filter(|_| moved) else { return };
        let Ok(locator) = Locator::new(&self.poses, self.origin, None) else { return };
        let Some(at) = locator.latest() else { return };
        let height_m = at.altitude - *self.ground_m.get_or_insert(at.altitude);
        let forward = DQuat::from_array(at.rotation) * DVec3::X;
        let geoid_m = locator.crs.height_datum().map_or(0.0, |_| geoid::above_ellipsoid_m(at.place));
        sightings.report(Telemetry {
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
        self.release(all);
        let located = Locator::new(&self.poses, self.origin, None).map(|locator| {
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
                log(&std::mem::take(&mut self.warnings));
                let unplaced = Error::Refused(format!("what the robot has seen cannot be put on the map yet: {why}"));
                return unplaced.with(Remedy::PlaceBag).warn();
            }
        };
        let Some(newest) = self.segment.end().into_iter().chain(last_pose.filter(|_| all)).max().or(last_pose) else {
            return log(&std::mem::take(&mut self.warnings));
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
            let mut warnings = std::mem::take(&mut self.warnings);
            let clocks = self.clocks.corrections(&mut warnings);
            let sealed = Sealed { segment, poses: self.poses.clone(), clocks, span, warnings };
            self.jobs.send(Job::Publish(Box::new(sealed))).await.ok();
            self.since = end + 1;
        }
        log(&std::mem::take(&mut self.warnings));
    }
}

fn log(warnings: &Warnings) {
    warnings.lines().iter().for_each(|warning| tracing::warn!("ROS 2: {warning}"));
}

/// Sealing a cloud takes seconds, during which recording goes on.
async fn publish(
    datasets: Datasets,
    agent_name: String,
    origin: Option<(LonLat, f64)>,
    mut backlog: mpsc::Receiver<Job>,
) {
    let mut made = Vec::new();
    while let Some(job) = backlog.recv().await {
        let Sealed { segment, poses, clocks, span, mut warnings } = match job {
            Job::Publish(work) => *work,
            Job::Report(done) => {
                done.send(std::mem::take(&mut made)).ok();
                continue;
            }
        };
        let name = format!("{agent_name} {}", jiff::Timestamp::now().strftime("%F %T"));
        let placed = blocking(move || {
            let placed = segment.place(
                Bearings { poses: &poses, clocks: &clocks, origin, height_datum: None },
                span,
                &mut warnings,
            );
            log(&warnings);
            Ok((placed.map_err(Error::Refused)?, warnings))
        });
        let published = async {
            let (placed, warnings) = placed.await?;
            let mut origin = Origin::default();
            origin.warnings = warnings.lines();
            placed.publish(&datasets, &name, &origin).await
        };
        match published.await {
            Ok(datasets) => made.extend(datasets.into_iter().map(|dataset| dataset.id)),
            Err(error) => error.reworded(|cause| Error::Store(format!("the recording {name} is lost: {cause}"))).warn(),
        }
        made.drain(..made.len().saturating_sub(MAX_MADE));
    }
}
