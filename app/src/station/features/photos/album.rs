//! One dataset's photos.

use std::collections::HashMap;

use muster_agent::Photo;

pub(super) struct Album {
    pub(super) dataset: String,
    pub(super) photos: Vec<Photo>,
    numbers: HashMap<String, usize>,
}

impl Album {
    pub(super) fn new(dataset: String, photos: Vec<Photo>) -> Self {
        Self { dataset, numbers: photos.iter().map(|photo| photo.name.clone()).zip(0..).collect(), photos }
    }

    pub(super) fn number_of(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    /// Whether there is something to show of every photo.
    pub(super) fn can_be_browsed(&self) -> bool {
        !self.photos.is_empty() && self.photos.iter().all(|photo| photo.held || photo.has_preview)
    }

    /// A photo, and then the others by their distance from it, each later one before the earlier.
    pub(super) fn around(&self, number: usize) -> impl Iterator<Item = &Photo> {
        const REACH: usize = 8;
        let others = (1..=REACH).flat_map(move |step| [Some(number + step), number.checked_sub(step)]);
        std::iter::once(number).chain(others.flatten()).filter_map(|number| self.photos.get(number))
    }
}
