//! The station's features. Each owns its state, its messages and its jobs, and none uses another.

mod aircraft;
mod bundles;
mod changes;
mod datasets;
mod demo;
mod files;
mod ground;
mod ground_teams;
mod incident;
mod keep_out;
mod line_up;
pub(super) mod map;
mod marks;
mod missions;
mod network;
mod photos;
mod provenance;
mod query;
mod region;
pub(super) mod revisions;
pub(super) mod scene;
mod sorties;
mod tasks;
mod team;
mod transfers;

use crate::station::context::{Feature, Options, Update};

type Start = fn(&mut Update<'_>, &Options) -> Box<dyn Feature>;

/// Every feature. They fill each slot, draw at each level and are offered each opened file in this order.
pub(super) const ALL: &[Start] = &[
    start::<team::Members>,
    start::<aircraft::AircraftLinks>,
    start::<ground_teams::GroundTeams>,
    start::<incident::Incidents>,
    start::<datasets::Datasets>,
    start::<bundles::Bundles>,
    start::<query::Query>,
    start::<sorties::Sorties>,
    start::<missions::Missions>,
    start::<changes::Comparisons>,
    start::<transfers::Transfers>,
    start::<tasks::Board>,
    start::<photos::Photos>,
    start::<marks::Marks>,
    start::<keep_out::Zones>,
    start::<region::DrawnRegion>,
    start::<ground::Ground>,
    start::<map::MapView>,
    start::<scene::Scene>,
    start::<revisions::Revisions>,
    start::<provenance::Provenance>,
    start::<network::Network>,
    start::<files::Files>,
    start::<demo::DemoGuide>,
    start::<line_up::LineUp>,
];

fn start<F: Feature>(cx: &mut Update<'_>, options: &Options) -> Box<dyn Feature> {
    Box::new(F::start(cx, options))
}
