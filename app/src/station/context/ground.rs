//! The datasets here that tell what the ground looks like, and pictures of it.

use std::{collections::HashSet, sync::Arc};

use eframe::egui::Color32;
use muster_agent::{Agent, Area, Dataset, DatasetKind, Holding, coverage};
use muster_spatial::raster::Sheet;

use super::{Catalogue, Shared};

/// How much of its colour a picture from before the incident keeps.
const REFERENCE_COLOUR: f32 = 0.25;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct HeldGround {
    pub(crate) orthophotos: Vec<Dataset>,
    pub(crate) reference_orthophotos: Vec<Dataset>,
    /// Elevation models, and clouds that lie outside them all. Roofs and trees make a worse map than the ground does.
    pub(crate) relief: Vec<Dataset>,
    /// Whether any cloud or elevation model is here.
    pub(crate) has_heights: bool,
    /// Goes up while more of them arrives.
    pub(crate) arrivals: u64,
}

impl HeldGround {
    pub(crate) fn of(catalogue: &Catalogue) -> Self {
        let here = |kind: DatasetKind| {
            let all = catalogue.iter().map(|known| &known.dataset);
            all.filter(move |it| it.kind == kind && it.held != Holding::None && !it.is_union)
        };
        let models = Vec::from_iter(here(DatasetKind::Elevation).filter(|model| model.held == Holding::Whole));
        let is_outside = |cloud: &&Dataset| {
            let corners = || cloud.bbox.iter().flat_map(|bounds| bounds.corners());
            !corners().all(|corner| models.iter().any(|model| model.footprint.contains(corner)))
        };
        let (reference_orthophotos, orthophotos) =
            here(DatasetKind::Orthophoto).cloned().partition(|it| coverage::is_reference(it, catalogue.since()));
        let relief = Vec::from_iter(
            here(DatasetKind::Elevation).chain(here(DatasetKind::PointCloud).filter(is_outside)).cloned(),
        );
        Self { orthophotos, reference_orthophotos, has_heights: !relief.is_empty(), relief, arrivals: 0 }
    }

    pub(crate) fn pictures(&self) -> impl Iterator<Item = &Dataset> {
        self.orthophotos.iter().chain(&self.reference_orthophotos)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Dataset> {
        self.pictures().chain(&self.relief)
    }
}

/// The part of that which the operator has not hidden.
#[derive(Clone)]
pub(crate) struct ShownGround {
    pub(crate) held: Arc<HeldGround>,
    hidden: HashSet<String>,
}

impl PartialEq for ShownGround {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.held, &other.held) && self.hidden == other.hidden
    }
}

impl ShownGround {
    pub(crate) fn of(shared: &Shared) -> Self {
        let hidden = shared.ground.all().filter(|dataset| !shared.is_on_map(dataset)).map(|dataset| dataset.id.clone());
        Self { held: shared.ground.clone(), hidden: hidden.collect() }
    }

    pub(crate) fn shows(&self, dataset: &Dataset) -> bool {
        !self.hidden.contains(&dataset.id)
    }

    /// Those of some datasets that are shown, and reach into a sheet.
    pub(crate) fn on(&self, sheet: &Sheet, datasets: &[Dataset]) -> Vec<Dataset> {
        let bounds = sheet.bounds();
        let is_near = |dataset: &Dataset| dataset.footprint.bounds().is_some_and(|own| own.meets(&bounds));
        datasets.iter().filter(|dataset| self.shows(dataset) && is_near(dataset)).cloned().collect()
    }

    /// The orthophotos on a sheet, with today's over the reference. `None` if they have nothing there.
    pub(crate) async fn picture(&self, agent: &Agent, sheet: &Sheet) -> anyhow::Result<Option<Vec<Color32>>> {
        let mut picture = None;
        for (datasets, colour) in [(&self.held.reference_orthophotos, REFERENCE_COLOUR), (&self.held.orthophotos, 1.0)]
        {
            let mosaic = agent.orthophotos(&self.on(sheet, datasets), &area(sheet)).await?;
            if mosaic.layers().is_empty() {
                continue;
            }
            let pixels = picture.get_or_insert_with(|| vec![Color32::TRANSPARENT; sheet.lons.len() * sheet.lats.len()]);
            tokio::task::block_in_place(|| {
                for (pixel, [red, green, blue, _]) in
                    pixels.iter_mut().zip(sheet.colours(&mosaic)).filter(|(_, own)| own[3] > 0)
                {
                    *pixel = Color32::from_rgb(red, green, blue);
                    if colour < 1.0 {
                        *pixel = Color32::from_gray((255.0 * pixel.intensity()) as u8).lerp_to_gamma(*pixel, colour);
                    }
                }
            });
        }
        Ok(picture)
    }
}

/// What must be loaded to draw a sheet.
pub(crate) fn area(sheet: &Sheet) -> Area {
    Area::new(sheet.bounds(), sheet.spacing_m()).for_drawing()
}
