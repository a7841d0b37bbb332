//! The station's window, in four layers that each use only those after them: `shell`, `features`, `context` and `ui`.
//!
//! The UI thread never waits for disk or network. It queues messages, and draws what background jobs have sent it.

mod context;
mod features;
mod shell;
mod ui;

pub use context::Team;
pub(crate) use features::map::check_tile_url;
pub use features::{
    revisions::{Edge, Lanes},
    scene::points_drawn,
};
pub(crate) use shell::open;
pub use shell::{Launch, Station};
pub use ui::{guard, theme};
