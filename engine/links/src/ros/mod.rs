//! ROS 2, from bags and live, with no ROS installed.
//!
//! `messages` decodes what a robot publishes, and `clocks` brings its stamps to one clock. Its poses and fixes gather in
//! `poses`, from which `locator` works out where its frames are on the map. Its sweeps and pictures gather in a
//! `segment`, which becomes datasets.

mod bag;
mod cdr;
mod clocks;
mod db3;
mod fit;
mod graph;
mod import;
mod link;
mod live;
mod locator;
mod locators;
mod mcap;
mod messages;
mod picture;
mod poses;
mod segment;
mod sweep;

use std::collections::BTreeMap;

pub use import::BagImporter;
pub use live::{Recorder, RecorderParts};
pub(crate) use segment::ground_under;

const MAX_MESSAGE_BYTES: usize = 128 << 20;
const MAX_KINDS_OF_WARNING: usize = 32;
const NANOS: i64 = 1_000_000_000;

/// What is wrong with some bytes, for the person who brought them.
type Parsed<T> = Result<T, String>;

/// What was left out or assumed, each said once.
#[derive(Default)]
struct Warnings(BTreeMap<String, u64>);

impl Warnings {
    fn add(&mut self, warning: String) {
        let has_room = self.0.len() < MAX_KINDS_OF_WARNING || self.0.contains_key(&warning);
        *self.0.entry(if has_room { warning } else { "there are further faults".into() }).or_default() += 1;
    }

    /// For what is true of the whole, however often it is noticed.
    fn add_once(&mut self, warning: String) {
        if !self.0.contains_key(&warning) {
            self.add(warning);
        }
    }

    /// An error, with the warnings that may explain it.
    fn after(&self, error: String) -> String {
        [vec![error], self.lines()].concat().join("; ")
    }

    fn lines(&self) -> Vec<String> {
        let line =
            |(text, times): (&String, &u64)| if *times > 1 { format!("{text} ({times} times)") } else { text.clone() };
        self.0.iter().map(line).collect()
    }
}
