//! Choosing what a cloud is to be fitted to, fitting it, and telling the team.

use muster_base::{Error, Remedy, Result};
use muster_knowledge::rdf::vocab;
use muster_spatial::{
    Datum, Region,
    matching::{self, Correction, Fit, Motion, Refusal},
    text::listed,
};
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};

use super::{
    Aligned, Figures,
    corrections::{self, loose_words},
    scans::watched,
};
use crate::{Dataset, DatasetKind, Datasets, Description, Holding};

/// A cloud with less in common, as a share of the smaller, is chosen only if there is no other.
const FAIR_OVERLAP: f64 = 0.1;
/// Clouds that are this far apart as they lie may still overlap.
const REACH_M: f64 = 10.0;
/// Scans that a correction would move less than this anywhere count as lined up.
const AGREEING_M: f64 = 0.3;

/// A correction that has been worked out. It changes nothing until it is applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alignment {
    /// Ids, and names.
    pub dataset: String,
    pub to: String,
    pub name: String,
    pub to_name: String,
    /// The move is from where the dataset lay, with any earlier correction.
    #[serde(flatten)]
    pub figures: Figures,
    /// The farthest that any of it moves.
    pub farthest_m: f64,
    pub warnings: Vec<String>,
    /// The dataset as it then lies.
    #[serde(skip)]
    pub preview: Option<Box<Dataset>>,
    /// From where it is stored to where the other is.
    #[serde(skip)]
    link: Option<Motion>,
}

fn iri(dataset: &Dataset) -> NamedNode {
    NamedNode::new_unchecked(&dataset.iri)
}

fn datum(dataset: &Dataset) -> Datum {
    Datum::named(&dataset.height_datum)
}

/// The least is the one that others are fitted to.
fn seniority(dataset: &Dataset) -> impl Ord + use<> {
    let age = dataset.captured.or_else(|| dataset.created_at.as_ref()?.parse().ok());
    (datum(dataset) == Datum::Unknown, age, dataset.created_at.clone(), dataset.id.clone())
}

fn common_share(a: &Dataset, b: &Dataset) -> f64 {
    a.footprint.intersection(&b.footprint).area_m2() / a.area_m2.min(b.area_m2).max(1.0)
}

fn rounded(number: f64, decimals: i32) -> f64 {
    // Adding 0 takes the sign off a negative zero.
    (number * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

impl Datasets {
    async fn movable(&self, dataset: &str) -> Result<Dataset> {
        match self.dataset(dataset).await? {
            found if found.kind != DatasetKind::PointCloud => {
                Err(Error::refused(format_args!("{} is not a point cloud, and only those can be lined up", found.name)))
            }
            found if found.is_union => {
                Err(Error::refused(format_args!("{} is a union; line up each of its members", found.name)))
            }
            found => Ok(found),
        }
    }

    /// The oldest overlapping cloud with a known datum, or else the oldest, of those that pass a test.
    async fn default_target(&self, moving: &Dataset, is_allowed: impl Fn(&Dataset) -> bool) -> Result<Dataset> {
        let index = self.knowledge.index();
        let around =
            moving.bbox.and_then(|bounds| Region::from_bounds(bounds.widened(REACH_M)).ok()).unwrap_or_default();
        let near = self.search_kinds(&around, DatasetKind::is_terrain).await?;
        let (clouds, models): (Vec<_>, Vec<_>) =
            near.into_iter().filter(|other| !other.is_union).partition(|other| other.kind == DatasetKind::PointCloud);
        let is_related = |other: &Dataset| other.includes.contains(&moving.id) || moving.includes.contains(&other.id);
        let can_serve = |other: &Dataset| {
            let is_lost = other.holders.is_empty() && other.held == Holding::None;
            is_allowed(other)
                && !is_lost
                && !is_related(other)
                && !corrections::follows(&index, &iri(other), &iri(moving))
        };
        let mut clouds = Vec::from_iter(clouds.into_iter().filter(can_serve));
        clouds.sort_by_key(seniority);
        let reach = std::cell::LazyCell::new(|| moving.footprint.widened(REACH_M));
        let is_in_reach = |other: &&Dataset| !reach.intersection(&other.footprint).is_empty();
        let best = tokio::task::block_in_place(|| {
            let fair = clouds.iter().find(|other| common_share(moving, other) >= FAIR_OVERLAP);
            fair.or_else(|| clouds.iter().find(is_in_reach)).cloned()
        });
        best.ok_or_else(|| {
            let none = format!("there is no overlapping cloud to line {} up with", moving.name);
            match models.iter().find(is_in_reach) {
                Some(model) => {
                    Error::refused(format_args!("{none}, but the elevation model {} has that ground", model.name))
                        .with(Remedy::ChooseTarget)
                }
                None => Error::refused(none),
            }
        })
    }

    fn check_no_loop(&self, moving: &Dataset, fixed: &Dataset) -> Result<()> {
        if moving.id == fixed.id {
            return Err(Error::refused(format_args!("{} cannot be lined up with itself", moving.name)));
        }
        if corrections::follows(&self.knowledge.index(), &iri(fixed), &iri(moving)) {
            return Err(Error::refused(format_args!(
                "{0} already moves with {1}, so lining {1} up with it would form a loop",
                fixed.name, moving.name
            )));
        }
        Ok(())
    }

    pub(super) async fn fit(
        &self,
        moving: &Dataset,
        fixed: &Dataset,
        report: impl FnMut(f32) + Send,
    ) -> Result<Result<Fit, Refusal>> {
        let (own, other) = tokio::try_join!(self.scan(moving), self.scan(fixed))?;
        watched(report, move |progress| matching::fit(&own, &other, progress)).await
    }

    /// Works out how to lay a cloud on another, or on an elevation model. Of a union, that is the member with most in common.
    ///
    /// It uses what is here of both. `report` is told the share that is done, and dropping the future stops it.
    pub async fn alignment(
        &self,
        dataset: &str,
        to: Option<&str>,
        report: impl FnMut(f32) + Send,
    ) -> Result<Alignment> {
        let moving = self.movable(dataset).await?;
        let fixed = match to {
            Some(to) => {
                let mut parts = self.terrain_parts(to).await?;
                if parts.len() > 1 {
                    parts.retain(|part| part.id != moving.id);
                    parts.sort_by_cached_key(|part| moving.footprint.intersection(&part.footprint).area_m2() as u64);
                }
                parts.pop().ok_or_else(|| Error::refused(format_args!("{to} has no members")))?
            }
            None => self.default_target(&moving, |_| true).await?,
        };
        self.check_no_loop(&moving, &fixed)?;
        let partial =
            Vec::from_iter([&moving, &fixed].into_iter().filter(|it| it.held == Holding::Part).map(|it| &it.name));
        let fit = self.fit(&moving, &fixed, report).await?.map_err(|why| {
            let refused = format!("{} cannot be lined up with {}: {why}", moving.name, fixed.name);
            match partial.first() {
                Some(name) => Error::refused(format_args!("{refused}. Only part of {name} is here"))
                    .with(Remedy::Fetch((*name).clone())),
                None => Error::refused(refused),
            }
        })?;

        let mut warnings = Vec::new();
        let left_alone = Vec::from_iter(fit.loose.iter().map(loose_words));
        if !left_alone.is_empty() {
            warnings.push(format!(
                "the ground in common is too even to tell {}, so that is left as it was",
                listed(&left_alone)
            ));
        }
        if !partial.is_empty() {
            warnings.push(format!("this is a first answer, from the part of {} that is here", listed(partial)));
        }
        if datum(&moving) != Datum::Unknown && datum(&fixed) == Datum::Unknown {
            warnings.push(format!(
                "the heights of {} have no known datum, so those of {} lose theirs",
                fixed.name, moving.name
            ));
        }
        let placed = |dataset: &Dataset| dataset.aligned.as_ref().map(|aligned| aligned.correction.motion);
        let whole = placed(&moving).map_or(fit.motion, |earlier| earlier.then(&fit.motion));
        let link = placed(&fixed).map_or(whole, |its| whole.then(&its.inverse()));
        if !link.is_sound() {
            return Err(Error::refused(format_args!(
                "{} lies too far from {} to be lined up with it",
                moving.name, fixed.name
            )));
        }
        let stored = moving.aligned.as_ref().map_or(datum(&moving), |aligned| aligned.correction.from);
        let step = Correction::new(fit.motion, datum(&moving), datum(&fixed));
        let (bbox, z_range) =
            moving.bbox.zip(moving.z_range).map(|(bounds, heights)| step.moved_box(bounds, heights)).unzip();
        let aligned =
            Aligned { to: fixed.id.clone(), figures: None, correction: Correction::new(whole, stored, datum(&fixed)) };
        Ok(Alignment {
            figures: Figures {
                shift_m: fit.motion.shift_m.map(|metres| rounded(metres, 3)),
                turn_degrees: rounded(fit.motion.turn_degrees(), 4),
                before_m: rounded(fit.before_m, 3),
                after_m: rounded(fit.after_m, 3),
                uncertainty_m: rounded(fit.uncertainty_m, 3),
                common_m2: fit.common_m2.round(),
                fitting_share: rounded(fit.fitting_share, 2),
                left_alone,
            },
            farthest_m: rounded(moving.bbox.map_or(0.0, |bounds| fit.motion.farthest_m(bounds)), 3),
            preview: Some(Box::new(Dataset { bbox, z_range, aligned: Some(aligned), ..moving.clone() })),
            link: Some(link),
            warnings,
            dataset: moving.id,
            to: fixed.id,
            name: moving.name,
            to_name: fixed.name,
        })
    }

    /// The correction for a cloud that lies apart from an older one that is here. `None` if it does not, or that cannot be told.
    pub async fn disagreement(&self, dataset: &Dataset) -> Option<Alignment> {
        let is_senior = |other: &Dataset| other.held != Holding::None && seniority(other) < seniority(dataset);
        let fixed = self.default_target(dataset, is_senior).await.ok()?;
        let alignment = self.alignment(&dataset.id, Some(&fixed.id), |_| {}).await.ok()?;
        (alignment.farthest_m > AGREEING_M.max(alignment.figures.uncertainty_m)).then_some(alignment)
    }

    /// Tells the team. It takes the place of the dataset's earlier correction.
    pub async fn apply_alignment(&self, alignment: &Alignment) -> Result<()> {
        let (moving, fixed) = (self.dataset(&alignment.dataset).await?, self.dataset(&alignment.to).await?);
        self.check_no_loop(&moving, &fixed)?;
        let link = alignment.link.ok_or_else(|| Error::refused("that correction must be worked out again"))?;
        self.record_correction(&iri(&moving), Some((&iri(&fixed), link, &alignment.figures))).await
    }

    /// Puts a dataset back where it is stored, with all that was lined up with it. The figures are those of the way back.
    pub async fn undo_alignment(&self, dataset: &str, is_dry_run: bool) -> Result<Alignment> {
        let (moving, index) = (self.movable(dataset).await?, self.knowledge.index());
        let name_of = |id: &str| {
            vocab::dataset(id).and_then(|iri| Description::read(&index, iri)).map_or(id.to_owned(), |it| it.name)
        };
        let aligned = moving
            .aligned
            .clone()
            .ok_or_else(|| Error::refused(format_args!("{} has no correction to undo", moving.name)))?;
        let (to_name, back) = (name_of(&aligned.to), aligned.correction.motion.inverse());
        let Some(figures) = aligned.figures else {
            return Err(Error::refused(format_args!(
                "{} is a part of {to_name}, and moves with it; undo that",
                moving.name
            )));
        };
        if !is_dry_run {
            self.record_correction(&iri(&moving), None).await?;
        }
        Ok(Alignment {
            figures: Figures {
                shift_m: back.shift_m.map(|metres| rounded(metres, 3)),
                turn_degrees: rounded(back.turn_degrees(), 4),
                before_m: figures.after_m,
                after_m: figures.before_m,
                ..figures
            },
            farthest_m: rounded(moving.bbox.map_or(0.0, |bounds| back.farthest_m(bounds)), 3),
            warnings: Vec::new(),
            preview: None,
            link: None,
            dataset: moving.id,
            to: aligned.to,
            name: moving.name,
            to_name,
        })
    }
}
