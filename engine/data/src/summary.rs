//! Words for changes to datasets, their corrections and comparisons, and the incident.

use std::collections::HashSet;

use muster_knowledge::{
    Changed, Reading, quoted,
    rdf::vocab::{self, aiics},
};
use muster_spatial::text::counted;
use oxrdf::NamedNode;

use crate::DatasetKind;

/// For the summary of a revision.
pub fn describe(reading: &mut Reading<'_>) {
    incidents(reading);
    comparisons(reading);
    buildings(reading);
    corrections(reading);
    datasets(reading);
    crate::datasets::reviews::describe(reading);
}

fn incidents(reading: &mut Reading<'_>) {
    let mut incidents = reading.take(|changed| changed.is_a(&aiics("Incident")));
    incidents.sort_by_key(|incident| incident.added.is_a(&aiics("Incident")));
    for incident in incidents {
        let verb = if incident.added.is_a(&aiics("Incident")) { "started" } else { "ended" };
        reading.say_of(verb, "incident", &reading.name(&incident), "");
    }
}

fn comparisons(reading: &mut Reading<'_>) {
    let comparisons = reading.take(|changed| changed.added.has("placing"));
    let found_in = |change: &Changed<'_>, comparison: &Changed<'_>| {
        change.added.links("found_in").any(|iri| iri == comparison.node())
    };
    for comparison in comparisons {
        reading.take(|change| found_in(change, &comparison));
        let found = reading.index.subjects(&aiics("found_in"), comparison.node()).len();
        let doubt = if comparison.added.has("unaligned") { ", between scans that look out of line" } else { "" };
        reading.say(format!("found {} in {}{doubt}", counted(found, "change"), quoted(&reading.name(&comparison))));
    }
}

fn buildings(reading: &mut Reading<'_>) {
    for building in reading.take(|changed| changed.added.is_a(&vocab::building_class())) {
        reading.say_of("added", "building", &reading.name(&building), "");
    }
    for building in reading.take(|changed| changed.added.has("height_loss_m") || changed.added.has("compared_in")) {
        reading.say_of("measured the loss of height of", "building", &reading.name(&building), "");
    }
}

/// A new correction takes the place of older ones, which goes without saying.
fn corrections(reading: &mut Reading<'_>) {
    let records = reading.take(|changed| changed.is_a(&aiics("Correction")));
    let is_replacing = records.iter().any(|record| record.added.has("corrects"));
    for record in records {
        let name = |iri: Option<NamedNode>| iri.map(|iri| reading.name_of(iri.as_ref()));
        let [undone, dataset] = [&record.removed, &record.added].map(|side| name(side.links("corrects").next()));
        match (dataset, name(record.added.links("fits").next())) {
            (Some(dataset), Some(to)) => {
                reading.say_of("lined up", "dataset", &dataset, &format!(" with {}", quoted(&to)));
            }
            (Some(dataset), None) => reading.say_of("undid the lining up of", "dataset", &dataset, ""),
            (None, _) if is_replacing => {}
            (None, _) => reading.say_of("deleted a correction of", "dataset", &undone.unwrap_or_default(), ""),
        }
    }
}

fn noun(dataset: &Changed<'_>) -> &'static str {
    let mut types = dataset.added.links("dataset_type");
    let kind = types.find_map(|term| DatasetKind::ALL.iter().find(|kind| aiics(kind.term()) == term));
    kind.map_or("dataset", |kind| kind.noun())
}

fn datasets(reading: &mut Reading<'_>) {
    let index = reading.index;
    let is_known = |changed: &Changed<'_>| !index.links(changed.node(), &aiics("dataset_type")).is_empty();
    let mut published = HashSet::new();
    for dataset in reading.take(|changed| changed.touches("dataset_type") || is_known(changed)) {
        let verb = match &dataset.added {
            added if added.has("dataset_type") => "published",
            _ if dataset.removed.has("dataset_type") => "deleted the description of",
            added if added.has("captured") => "set the capture time of",
            _ if dataset.touches_only("warning") => "changed the warnings on",
            _ if dataset.touches_only("dataset_include") => "derived a part of",
            _ => "updated the description of",
        };
        published.extend(dataset.added.has("dataset_type").then_some(dataset.iri));
        reading.say_of(verb, noun(&dataset), &reading.name(&dataset), "");
    }
    // What one agent says that another holds is left to be told as any other fact.
    let author = vocab::agent(reading.author());
    for claims in reading.take(|changed| changed.node() == author && changed.touches_only("has")) {
        for (verb, side) in [("now has", &claims.added), ("dropped its copy of", &claims.removed)] {
            for dataset in side.links("has").filter(|dataset| !published.contains(dataset.as_str())) {
                reading.say_of(verb, "dataset", &reading.name_of(dataset.as_ref()), "");
            }
        }
    }
}
