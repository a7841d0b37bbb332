//! Reading and changing markers and named regions.

use anyhow::Context;
use muster_agent::{Annotation, Mark, MarkerKind};
use muster_spatial::LonLat;
use tokio::sync::{oneshot, watch};

use super::{KnownMark, Marks};
use crate::station::context::{Command, Heads, Job, Jobs, Message, TeamEvents, Update};

/// The list is read again when one of these changes. `team` has the authors' names.
pub(super) const DOCUMENTS: [&str; 3] = ["markers", "regions", "team"];

pub(super) enum MarkCommand {
    /// Adds one, or changes the one with its id.
    Save(Box<Annotation>),
    Remove(Box<Annotation>),
    /// Selects the revision that added it.
    Trace(Box<Annotation>),
    NameRegion(String),
}

impl Message for MarkCommand {
    type Owner = Marks;

    /// A change shows at once. The list that the agent gives next takes its place.
    fn apply(self, marks: &mut Marks, cx: &mut Update<'_>) {
        match self {
            Self::NameRegion(name) => cx.shared.region_name = name,
            Self::Save(annotation) => {
                let known = KnownMark::from((*annotation).clone());
                match marks.all.iter_mut().find(|old| old.annotation.id == annotation.id) {
                    Some(old) => *old = known,
                    None => marks.all.push(known),
                }
                marks.store(*annotation, Operation::Save, cx.jobs);
            }
            Self::Remove(annotation) => {
                marks.all.retain(|old| old.annotation.id != annotation.id);
                marks.store(*annotation, Operation::Remove, cx.jobs);
            }
            Self::Trace(annotation) => {
                cx.jobs.spawn(|job| async move {
                    let revision = job.agent.revision_that_added(&annotation).await?;
                    let revision = revision.context("Its revision is not here yet")?;
                    job.send(Command::ShowRevision { doc: annotation.document().into(), revision });
                    Ok(())
                });
            }
        }
    }
}

enum Operation {
    Save,
    Remove,
}

impl Marks {
    /// With the next free name of its kind.
    pub(super) fn new_marker(&self, kind: MarkerKind, place: LonLat) -> Annotation {
        let taken = |name: &String| self.markers().any(|(marker, ..)| marker.name == *name);
        let name = (1..).map(|number| format!("{} {number}", kind.as_str())).find(|name| !taken(name));
        Annotation::new(name.unwrap_or_default(), Mark::Marker(kind, place))
    }

    fn store(&mut self, annotation: Annotation, operation: Operation, jobs: &mut Jobs) {
        let (done, when_done) = oneshot::channel::<()>();
        let earlier = self.last_write.replace(when_done);
        let read_at = self.read_at.clone();
        jobs.spawn(|job| async move {
            // Two quick changes to one marker must be stored in the order in which they were made.
            let _done = done;
            if let Some(earlier) = earlier {
                earlier.await.ok();
            }
            let stored = match operation {
                Operation::Save => job.agent.annotate(&annotation).await,
                Operation::Remove => job.agent.remove_annotation(&annotation).await,
            };
            // Has the list read again, which also takes back a change that has failed.
            read_at.send_modify(|_| {});
            stored.with_context(|| format!("“{}” is unchanged", annotation.name))
        });
    }
}

struct Listed(Vec<KnownMark>);

impl Message for Listed {
    type Owner = Marks;

    fn apply(self, marks: &mut Marks, _: &mut Update<'_>) {
        marks.all = self.0;
    }
}

/// While the team was split, these are the marks of all its parts, each as it was last changed.
async fn read(job: &Job, at: Option<Heads>) -> muster_agent::Result<Vec<Annotation>> {
    let Some(heads) = at else { return job.agent.annotations(None).await };
    let mut all = Vec::new();
    for (doc, revision) in heads {
        all.extend(job.agent.annotations(Some(&revision)).await?.into_iter().filter(|mark| mark.document() == doc));
    }
    let key = |mark: &Annotation| {
        (mark.added.at.clone(), mark.id.clone(), std::cmp::Reverse(mark.changed.as_ref().map(|it| it.at.clone())))
    };
    all.sort_by_cached_key(key);
    all.dedup_by(|a, b| a.id == b.id);
    Ok(all)
}

/// Sends the list when it has changed, and when the map is sent to another time.
pub(super) async fn keep_listed(job: Job, mut read_at: watch::Receiver<Option<Heads>>) -> anyhow::Result<()> {
    let mut events = TeamEvents::of(std::slice::from_ref(&job.agent));
    loop {
        let heads = read_at.borrow_and_update().clone();
        match read(&job, heads).await {
            Ok(all) => job.send(Listed(tokio::task::block_in_place(|| all.into_iter().map(KnownMark::from).collect()))),
            Err(error) => job.alarm(format!("The markers cannot be read: {error}")),
        }
        tokio::select! {
            changed = read_at.changed() => changed?,
            () = events.change_to(&DOCUMENTS) => {}
        }
    }
}
