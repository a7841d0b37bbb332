//! Lining datasets up, and comparing them.

mod align;
mod buildings;
pub(crate) mod changes;
mod compare;
pub(crate) mod corrections;
mod scans;

pub use align::Alignment;
pub use changes::{Change, Changes};
pub use compare::Compared;
pub use corrections::{Aligned, Figures};
