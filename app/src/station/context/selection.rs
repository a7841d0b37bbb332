//! What the operator has selected.

use muster_agent::Photo;

/// One selection is shared by all views.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Selection {
    #[default]
    Nothing,
    /// The drawn region.
    Region,
    Agent(String),
    Dataset(String),
    /// A marker or a named region, by its id.
    Mark(String),
    /// A keep-out zone, by its name.
    Zone(String),
    /// A planned sortie, by its id.
    Sortie(String),
    /// The mission files that are about to be saved.
    Missions,
    /// People on the ground, by their id.
    GroundTeam(String),
    /// By its dataset's id and its name.
    Photo(String, String),
    /// The scans that are about to be lined up.
    LineUp,
    /// A change of the comparison on show, by its index.
    Change(usize),
    /// A row of the query's results, by its index.
    Row(usize),
    /// A node of the tree that the Tasks view shows, by its UUID.
    Node(String),
    /// A revision, and the number of the parent that its delta is shown against.
    Revision(String, usize),
}

impl Selection {
    pub(crate) fn of_photo(photo: &Photo) -> Self {
        Self::Photo(photo.dataset.clone(), photo.name.clone())
    }
}
