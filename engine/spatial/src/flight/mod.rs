//! The geometry of flights: round keep-out zones, over the terrain, and clear of other aircraft.

mod chart;
mod detours;
mod flat;
mod ground;
mod profile;
mod traffic;
mod way;

pub use chart::Chart;
pub use detours::{Detours, circle, hull};
pub use ground::{Ground, GroundReader};
pub use profile::{Limits, ProfilePoint, STEP_M, drape, profile};
pub use traffic::{Floor, SearchSpace, Traffic};
pub use way::{Nearest, PathPoint, Way};

/// A leg keeps this far above all that is known within [`BESIDE_M`] of it, unless a lower height is asked for.
pub const CLEARANCE_M: f64 = 20.0;
pub const BESIDE_M: f64 = 10.0;
/// Aircraft that are up together keep this far apart sideways, or else [`VERTICAL_M`] in height.
pub const SIDEWAYS_M: f64 = 15.0;
pub const VERTICAL_M: f64 = 10.0;
