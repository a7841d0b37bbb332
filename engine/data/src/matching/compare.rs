//! Comparing datasets, and making a dataset of the result.

use std::{cmp::Reverse, sync::Arc};

use muster_base::{Error, Result};
use muster_spatial::{
    Region,
    capture::{Capture, CaptureSource},
    matching::{self, Comparison, Fit, Refusal},
    raster::TileSink,
    text::{counted, listed},
};
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};

use super::{Change, changes::placing, scans::watched};
use crate::{Dataset, DatasetKind, Datasets, Description, Origin};

/// The share of the work that is done once the sides are compared. The rest makes the raster.
const COMPARING: f32 = 0.9;
/// With more of the ground changed or unclear, two scans that have no good fit are more likely far apart.
const SUSPECT_SHARE: f64 = 0.25;
/// With more of the ground too rough to tell, an empty list of changes would mislead.
const UNCLEAR_SHARE: f64 = 0.15;
/// A model with larger cells can hide a house.
const COARSE_MODEL_M: f64 = 1.9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Compared {
    pub dataset: Dataset,
    /// The largest volume first.
    pub changes: Vec<Change>,
    /// The ground that both sides have, and the part of it that is too rough to tell.
    pub compared_m2: f64,
    pub unclear_m2: f64,
    /// The least difference in height that can count.
    pub least_change_m: f64,
}

fn names(datasets: &[Dataset]) -> String {
    listed(datasets.iter().map(|dataset| &dataset.name))
}

fn ground_of(datasets: &[Dataset]) -> Region {
    Region::union(datasets.iter().map(|dataset| &*dataset.footprint))
}

fn notes(comparison: &Comparison, [before, after]: &[Vec<Dataset>; 2]) -> Vec<String> {
    let mut notes = Vec::new();
    let is_sure = |dataset: &&Dataset| {
        dataset.captured_from.as_deref().and_then(CaptureSource::named).is_some_and(|source| !source.is_guess())
    };
    let newest = |side: &[Dataset]| side.iter().filter(is_sure).filter_map(|dataset| dataset.captured).max();
    if newest(before).zip(newest(after)).is_some_and(|(before, after)| before.duration_since(after).as_hours() > 0) {
        notes.push(format!(
            "{} is newer than {}, so losses and gains may be the wrong way round",
            names(before),
            names(after)
        ));
    }
    let is_model = |side: &[Dataset]| side.iter().any(|dataset| dataset.kind == DatasetKind::Elevation);
    if is_model(before) != is_model(after) && !comparison.changes.is_empty() {
        let (model, shown_as) = if is_model(before) { (before, "gains") } else { (after, "losses") };
        notes.push(format!("if {} is of the bare ground, then houses and trees show as {shown_as}", names(model)));
    }
    for model in before.iter().chain(after) {
        if let Some(cell_m) = model.resolution_m.filter(|metres| *metres > COARSE_MODEL_M) {
            notes.push(format!(
                "the cells of {} are {cell_m:.0} m across, so a change under {:.0} m across may not show",
                model.name,
                5.0 * cell_m
            ));
        }
    }
    let unclear_share = comparison.unclear_m2 / comparison.compared_m2;
    if unclear_share > UNCLEAR_SHARE {
        notes.push(format!(
            "{:.0}% of the ground is too rough to tell, as trees and cliffs are, so a change there may not show",
            100.0 * unclear_share
        ));
    }
    if comparison.is_coarsened {
        notes.push(format!(
            "there is so much ground that its cells are {} m across; a smaller region shows smaller changes",
            comparison.cell_m
        ));
    }
    if comparison.more_changes > 0 {
        notes.push(format!(
            "{} are in the raster, and not outlined",
            counted(comparison.more_changes, "smaller change")
        ));
    }
    notes
}

/// What lining one side up with the other would give.
struct Trial<'a> {
    moving: &'a Dataset,
    fixed: &'a Dataset,
    fit: Result<Fit, Refusal>,
}

impl Trial<'_> {
    /// `None` if the two look aligned.
    fn warning(&self, comparison: &Comparison) -> Option<String> {
        let Self { moving, fixed, fit } = self;
        let is_suspect = comparison.changed_m2 + comparison.unclear_m2 > SUSPECT_SHARE * comparison.compared_m2;
        let how = match fit {
            Ok(fit) => {
                let apart_m = fit.motion.farthest_m(moving.bbox?.common(&fixed.bbox?)?);
                (apart_m > comparison.least_m.max(comparison.slip_m).max(fit.uncertainty_m))
                    .then(|| format!("by up to {apart_m:.1} m"))?
            }
            Err(Refusal::Mismatch) => "or all that stands there has changed".into(),
            Err(_) => is_suspect.then(|| "or much of the ground has changed".into())?,
        };
        Some(format!(
            "{} and {} look unaligned, {how}, so changes may be false; align them, and compare again",
            moving.name, fixed.name
        ))
    }
}

impl Datasets {
    /// The datasets of each side that have some of the ground in common, the newest first, and that ground.
    async fn sides(&self, named: [&[String]; 2], region: Option<&Region>) -> Result<([Vec<Dataset>; 2], Region)> {
        let mut sides = [Vec::new(), Vec::new()];
        for (side, named) in sides.iter_mut().zip(named) {
            for dataset in named {
                side.extend(self.terrain_parts(dataset).await?);
            }
            side.sort_by_key(|dataset| (Reverse(dataset.captured), dataset.id.clone()));
            side.dedup_by(|a, b| a.id == b.id);
        }
        if let Some(both) = sides[0].iter().find(|before| sides[1].iter().any(|after| after.id == before.id)) {
            return Err(Error::refused(format_args!("{} cannot be compared with itself", both.name)));
        }
        tokio::task::block_in_place(|| {
            let common = ground_of(&sides[0]).intersection(&ground_of(&sides[1]));
            let common = region.map_or_else(|| common.clone(), |region| common.intersection(region));
            if common.area_m2() < 1.0 {
                let (before, after, place) =
                    (names(&sides[0]), names(&sides[1]), region.map_or("", |_| " in the region"));
                return Err(Error::refused(format_args!("{before} and {after} have no ground in common{place}")));
            }
            for side in sides.iter_mut().filter(|side| side.len() > 1) {
                side.retain(|dataset| !dataset.footprint.intersection(&common).is_empty());
            }
            Ok((sides, common))
        })
    }

    /// Tries each dataset from after on the one from before that it overlaps most.
    async fn trials<'a>(&self, [before, after]: &'a [Vec<Dataset>; 2]) -> Result<Vec<Trial<'a>>> {
        let mut trials = Vec::new();
        for new in after {
            let shared = |old: &&Dataset| {
                if before.len() > 1 { old.footprint.intersection(&new.footprint).area_m2() as u64 } else { 0 }
            };
            let Some(old) = before.iter().max_by_key(shared) else { continue };
            let (moving, fixed) = if new.kind == DatasetKind::PointCloud { (new, old) } else { (old, new) };
            trials.push(Trial { moving, fixed, fit: self.fit(moving, fixed, |_| {}).await? });
        }
        Ok(trials)
    }

    /// A name that no dataset has.
    pub fn unused_name(&self, wanted: &str) -> String {
        let index = self.knowledge.index();
        let mut names = std::iter::once(wanted.to_owned()).chain((2..).map(|number| format!("{wanted} {number}")));
        let is_unused =
            |name: &String| index.subjects(oxrdf::vocab::rdfs::LABEL, &oxrdf::Literal::from(name.as_str())).is_empty();
        names.find(is_unused).unwrap_or_default()
    }

    /// Finds how heights differ between the datasets from before and those from after, and makes a dataset of that.
    ///
    /// What they have in common must be here. `report` is told the share that is done, and dropping the future stops it.
    pub async fn compare(
        &self,
        named: [&[String]; 2],
        region: Option<&Region>,
        name: Option<&str>,
        mut report: impl FnMut(f32) + Send,
    ) -> Result<Compared> {
        let index = self.knowledge.index();
        let (sides, ground) = self.sides(named, region).await?;
        let name =
            name.map_or_else(|| self.unused_name(&format!("Changes in {:.200}", names(&sides[1]))), str::to_owned);
        self.describe(&name, DatasetKind::Change, &Origin::default())?;
        let (mut scans, mut captures) = ([Vec::new(), Vec::new()], Vec::new());
        for (number, side) in sides.iter().enumerate() {
            for dataset in side {
                let description = Description::find(&index, &dataset.id)?;
                if dataset.held != crate::Holding::Whole {
                    self.check_held(&description, Some(&ground)).await?;
                }
                scans[number].push(self.scan(dataset).await?.whole());
                captures.extend((number == 1).then_some(description.captured));
            }
        }
        let common = ground.clone();
        let work = move |progress: matching::Progress<'_>| matching::compare([&scans[0], &scans[1]], &common, progress);
        let (comparison, trials) =
            tokio::try_join!(watched(|share| report(share * COMPARING), work), self.trials(&sides))?;
        let comparison = Arc::new(comparison);
        if comparison.compared_m2 <= comparison.unclear_m2 {
            let (before, after) = (names(&sides[0]), names(&sides[1]));
            return Err(Error::refused(format_args!(
                "{before} and {after} have too few points in common to be compared"
            )));
        }
        let unaligned = Vec::from_iter(trials.iter().filter_map(|trial| trial.warning(&comparison)));
        report(COMPARING);

        let all = || sides.iter().flatten();
        let origin = Origin {
            simulated: all().any(|dataset| dataset.simulated),
            area: Some(ground),
            created_from: all().map(|dataset| dataset.id.clone()).collect(),
            captured: Capture::of_all(captures),
            warnings: [unaligned.clone(), notes(&comparison, &sides)].concat(),
            ..Origin::default()
        };
        let (description, made) = (self.describe(&name, DatasetKind::Change, &origin)?, comparison.clone());
        let make = move |sink: TileSink<'_>| made.raster(sink);
        let report_rest = |share| report(COMPARING + share * (1.0 - COMPARING));
        let dataset = self.publish_raster(description, make, origin.area.as_ref(), report_rest).await?;
        let placed = placing(&index, all().map(|dataset| NamedNode::new_unchecked(&dataset.iri)));
        self.record_changes(&dataset, [&sides[0], &sides[1]], &comparison, (placed, !unaligned.is_empty())).await?;
        self.measure_buildings(&dataset).await?;
        Ok(Compared {
            changes: self.changes(&dataset.id)?.changes,
            dataset: self.dataset(&dataset.id).await?,
            compared_m2: comparison.compared_m2.round(),
            unclear_m2: comparison.unclear_m2.round(),
            least_change_m: comparison.least_m,
        })
    }
}
