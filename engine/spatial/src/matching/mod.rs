//! Setting two scans of the same ground against each other: lining them up, and finding what has changed.

mod align;
mod change;
mod eigen;
mod motion;
mod scan;
mod site;

pub use align::{Fit, Loose, Refusal, fit};
pub use change::{Change, Comparison, compare};
pub use motion::{Correction, Motion};
pub use scan::{Progress, Scan};
