//! Flights: planning them over the terrain and clear of each other, and getting the aircraft home.

mod airspace;
mod course;
mod export;
mod exported_sorties;
mod itinerary;
mod onboard;
mod planner;
mod platform;
mod review;
mod sorties;
mod stage;
mod surroundings;
mod way_home;
mod zones;

pub(crate) use airspace::{Claim, claims, plan_together};
pub(crate) use course::{Course, Level, VehicleState};
pub use export::{Airframe, ExportedFlights, Item, Sortie};
pub(crate) use exported_sorties::IRIS as SORTIE_IRIS;
pub use exported_sorties::{PlannedSortie, SORTIES_DOCUMENT, SavedSortie};
pub use itinerary::{Itinerary, Waypoint};
pub(crate) use onboard::{Onboard, Start};
pub(crate) use planner::Planner;
pub(crate) use platform::{BATTERY_CHANGE_SECS, CAMERA, SwathRule, shortfall};
pub use platform::{CRUISE_M, Camera};
pub use review::FlightReview;
pub(crate) use sorties::{Share, share_out};
pub(crate) use stage::{Purpose, Stage};
pub(crate) use surroundings::{Surroundings, bounds_of};
pub use zones::KeepOut;
pub(crate) use zones::{ZoneCache, Zones};
