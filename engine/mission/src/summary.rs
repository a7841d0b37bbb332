//! Words for changes to tasks, keep-out zones and planned sorties. What does not count is said to have no effect.

use std::sync::Arc;

use muster_knowledge::{
    Describe, Reading, quoted,
    rdf::vocab::{self, aiics},
};
use muster_proto::{
    members::Role,
    task::{Event, Order, Outcome},
};
use muster_spatial::text::{listed, shortened};

use crate::{
    Mission,
    known::{Entry, KnownTask},
    written,
};

const NO_EFFECT: &str = ", to no effect";
const MOST_REASON_CHARS: usize = 200;

impl Mission {
    /// For the summaries of revisions, by the tasks as they are known now.
    pub fn describer(&self) -> Describe {
        let tasks = self.known_tasks();
        Arc::new(move |reading| {
            zones(reading);
            sorties(reading);
            if *reading.doc == vocab::tasks_document() {
                approvals(reading, &tasks);
                recalls(reading);
                events(reading, &tasks);
            }
        })
    }
}

fn effect(counts: bool) -> &'static str {
    if counts { "" } else { NO_EFFECT }
}

fn zones(reading: &mut Reading<'_>) {
    let class = aiics("KeepOutZone");
    let rights = reading.roll.rights(reading.revision).filter(|_| *reading.doc == vocab::team_document());
    let rights = rights.filter(|rights| rights.role == Role::Operator);
    let mut zones = reading.take(|changed| changed.is_a(&class));
    zones.sort_by_key(|zone| zone.added.is_a(&class));
    for zone in zones {
        let is_set = zone.added.is_a(&class);
        let tail = effect(rights.is_some_and(|rights| is_set || !rights.is_revoked));
        reading.say_of(if is_set { "set" } else { "lifted" }, "keep-out zone", &reading.name(&zone), tail);
    }
}

fn sorties(reading: &mut Reading<'_>) {
    let class = aiics("PlannedSortie");
    for sortie in reading.take(|changed| changed.is_a(&class) || changed.iri.starts_with(crate::flight::SORTIE_IRIS)) {
        let verb = if sortie.added.0.is_empty() { "cancelled" } else { "planned" };
        reading.say_of(verb, "sortie", &reading.name(&sortie), "");
    }
}

fn approvals(reading: &mut Reading<'_>, tasks: &[Arc<KnownTask>]) {
    for approval in reading.take(|changed| written::task_id(changed.iri).is_some() && changed.touches("approved")) {
        let known = tasks.iter().find(|known| Some(known.task.id) == written::task_id(approval.iri));
        let (verb, tail) = match approval.added.value::<String>("approved") {
            Some(text) if known.is_some_and(|known| known.first_approved.text == text) => ("approved", ""),
            Some(_) => ("approved", ", which is not in force"),
            None => ("deleted", effect(known.is_none())),
        };
        reading.say_of(verb, "task", &reading.name(&approval), tail);
    }
}

/// A recall takes effect by a direct message, which this only records.
fn recalls(reading: &mut Reading<'_>) {
    let is_operator = reading.roll.rights(reading.revision).is_some_and(|rights| rights.role == Role::Operator);
    for recall in reading.take(|changed| changed.added.value::<String>("event").is_some_and(|word| word == "recall")) {
        let mut names = Vec::from_iter(recall.added.links("recalled").map(|agent| reading.name_of(agent.as_ref())));
        names.sort();
        let whom = if names.is_empty() { "nobody".into() } else { listed(&names) };
        reading.say(format!("recalled {whom}{}", effect(is_operator)));
    }
}

fn events(reading: &mut Reading<'_>, tasks: &[Arc<KnownTask>]) {
    let has_rights = reading.roll.rights(reading.revision).is_some();
    let known = |task| tasks.iter().find(|known| known.task.id == task);
    let taken = reading.take(|changed| written::entry(&changed.added).is_some_and(|(task, _)| known(task).is_some()));
    let read = taken.iter().filter_map(|changed| Some((changed.iri, written::entry(&changed.added)?)));
    let mut entries = Vec::from_iter(read.filter_map(|(iri, (task, entry))| Some((iri, known(task)?, entry))));
    // In one revision, a step ends before the next one starts.
    entries.sort_by_key(|(.., entry)| match *entry {
        Entry::Event(Event::Started { node, .. }, _) => (node, false),
        Entry::Event(Event::Ended { node, .. } | Event::Retried { node, .. }, _) => (node, true),
        _ => (usize::MAX, false),
    });
    for (iri, known, entry) in entries {
        event(reading, known, &entry, effect(has_rights && !known.void.contains(iri)));
    }
}

fn event(reading: &mut Reading<'_>, known: &KnownTask, entry: &Entry, tail: &str) {
    let label = |node: usize| known.approved.steps.get(node).map_or("unknown", |step| step.task.label());
    let (verb, node, why) = match entry {
        Entry::Landed(sortie) => return landing(reading, known, sortie, tail),
        Entry::Replanned(_) => ("planned new flights for", 0, None),
        Entry::Event(event, _) => match event {
            Event::Ordered { order: Order::Go, .. } => ("resumed", 0, None),
            Event::Ordered { order: Order::Pause, .. } => ("paused", 0, None),
            Event::Ordered { order: Order::Abort, .. } => ("aborted", 0, None),
            Event::Retried { node, .. } => ("retried", *node, None),
            Event::Started { node, .. } => ("started", *node, None),
            Event::Ended { node, outcome, .. } => match outcome {
                Outcome::Succeeded(_) => ("finished", *node, None),
                Outcome::Failed(why) => ("failed at", *node, Some(why)),
                Outcome::Aborted => ("broke off", *node, None),
                Outcome::Replaced => ("replaced", *node, None),
            },
        },
    };
    let why = why.map(|why| format!(" ({})", shortened(why, MOST_REASON_CHARS))).unwrap_or_default();
    match node {
        0 => reading.say_of(verb, "task", label(0), &format!("{why}{tail}")),
        _ => reading.say_of(verb, "step", label(node), &format!(" of {}{why}{tail}", quoted(label(0)))),
    }
}

fn landing(reading: &mut Reading<'_>, known: &KnownTask, sortie: &str, tail: &str) {
    let flights = known.superseded.iter().chain(known.approved.steps.iter().filter_map(|it| it.assignment.as_ref()));
    let mut own = flights.filter(|flight| flight.sortie.as_ref().is_some_and(|it| it.id == sortie));
    reading.say(match own.find_map(|flight| flight.agent.parse().ok()) {
        Some(drone) if drone == reading.author() => format!("ended its sortie on the ground{tail}"),
        Some(drone) => format!("declared that {} has landed{tail}", reading.names.of(drone)),
        None => format!("declared an unknown sortie landed{NO_EFFECT}"),
    });
}
