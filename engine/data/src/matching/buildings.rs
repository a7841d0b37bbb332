//! Each building's loss of height, by the latest comparison that has seen it.

use muster_base::{Result, blocking};
use muster_knowledge::{
    doc_name,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};
use muster_spatial::{LonLat, Region, raster::Terrain};
use oxrdf::{Literal, NamedNode, vocab::rdf};

use super::changes::{DOCUMENT, is_in_doubt};
use crate::{Area, Dataset, DatasetKind, Datasets, Holding};

/// A footprint's box is sampled at so many places each way.
const SAMPLES: u32 = 16;
/// With less of a building compared, its loss is unknown.
const LEAST_KNOWN_SHARE: f64 = 0.4;
/// A wing that has fallen matters, and a rim where the footprint is off does not. So it is the loss that this share of the
/// building has at least.
const SHARE: f64 = 0.35;

fn loss_m(footprint: &Region, differences: &Terrain) -> Option<f64> {
    let (bounds, is_inside) = (footprint.bounds()?, footprint.tester());
    let along = |from: f64, to: f64, step: u32| from + (to - from) * (f64::from(step) + 0.5) / f64::from(SAMPLES);
    let place = |number| LonLat {
        lon: along(bounds.west, bounds.east, number % SAMPLES),
        lat: along(bounds.south, bounds.north, number / SAMPLES),
    };
    let places = Vec::from_iter((0..SAMPLES * SAMPLES).map(place).filter(|place| is_inside(*place)));
    let mut known =
        Vec::from_iter(differences.heights(&places).into_iter().flatten().map(|sample| f64::from(sample.value)));
    known.sort_by(f64::total_cmp);
    let difference_m = known
        .get((known.len() as f64 * SHARE) as usize)
        .filter(|_| known.len() as f64 >= LEAST_KNOWN_SHARE * places.len() as f64)?;
    Some(0.0 - (difference_m * 10.0).round() / 10.0)
}

impl Datasets {
    /// A comparison that is in doubt says nothing of buildings.
    pub(super) async fn measure_buildings(&self, comparison: &Dataset) -> Result<()> {
        let (index, source) = (self.knowledge.index(), NamedNode::new_unchecked(&comparison.iri));
        let buildings = index.subjects(rdf::TYPE, &vocab::building_class());
        let Some(bounds) = comparison.bbox.filter(|_| !buildings.is_empty() && !is_in_doubt(&index, &source)) else {
            return Ok(());
        };
        let differences: Terrain = self.mosaic(std::slice::from_ref(comparison), &Area::new(bounds, 0.0)).await?;
        let measure = move || {
            let mut changes = Vec::new();
            for building in buildings {
                let footprint = index
                    .text(building.as_ref(), vocab::HAS_GEOMETRY)
                    .and_then(|wkt| Region::from_rounded_wkt(&wkt).ok());
                let near = footprint.filter(|footprint| footprint.touches(&bounds));
                let Some(metres) = near.and_then(|footprint| loss_m(&footprint, &differences)) else { continue };
                for (property, value) in [
                    (aiics("height_loss_m"), Literal::from(metres).into()),
                    (aiics("compared_in"), oxrdf::Term::from(source.clone())),
                ] {
                    changes.extend(
                        index
                            .objects(building.as_ref(), &property)
                            .iter()
                            .map(|old| (triple(&building, &property, old), false)),
                    );
                    changes.push((triple(&building, &property, &value), true));
                }
            }
            Ok(changes.into_iter().collect())
        };
        self.knowledge.edit(doc_name(DOCUMENT)?, blocking(measure).await?).await.map(drop)
    }

    /// For buildings that have come after the comparisons that are here.
    pub(crate) async fn measure_new_buildings(&self, buildings: &Dataset) -> Result<()> {
        let mut comparisons = self.search(Some(&buildings.footprint), Some(DatasetKind::Change), None).await?;
        comparisons.retain(|comparison| comparison.held != Holding::None && !comparison.is_union);
        comparisons.sort_by(|a, b| a.created_at.cmp(&b.created_at));
        for comparison in &comparisons {
            self.measure_buildings(comparison).await?;
        }
        Ok(())
    }
}
