//! Point clouds as values in a query: references to patches and the regions that they are cut to, never points.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use muster_spatial::{Region, cloud::CloudIndex};
use oxrdf::{Literal, NamedNodeRef, Term};
use serde::{Deserialize, Serialize};

const DATATYPE: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://askco.re/types#point_cloud");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Part {
    /// An id.
    dataset: String,
    patches: BTreeSet<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clip: Option<Region>,
}

/// A value of type `askcore_types:point_cloud`. It means the same on every agent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CloudValue(Vec<Part>);

impl CloudValue {
    pub(crate) fn of_patch(dataset: &str, patch: usize) -> Self {
        Self(vec![Part { dataset: dataset.to_owned(), patches: [patch].into(), clip: None }])
    }

    /// `None` if the term is no such value.
    pub fn from_term(term: &Term) -> Option<Self> {
        let Term::Literal(literal) = term else { return None };
        (literal.datatype() == DATATYPE).then(|| Self::from_text(literal.value()))?
    }

    pub fn from_text(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }

    pub(crate) fn text(&self) -> String {
        serde_json::json!(self).to_string()
    }

    pub fn term(&self) -> Term {
        Literal::new_typed_literal(self.text(), DATATYPE).into()
    }

    /// The ids of the datasets that its points are in.
    pub fn datasets(&self) -> BTreeSet<&str> {
        self.0.iter().map(|part| part.dataset.as_str()).collect()
    }

    /// The region that a dataset's points are cut to. `None` if some are not cut.
    pub(crate) fn region_in(&self, dataset: &str) -> Option<Region> {
        let clips = self.0.iter().filter(|part| part.dataset == dataset).map(|part| part.clip.as_ref());
        clips.collect::<Option<Vec<_>>>().map(Region::union)
    }

    /// Cuts it to a region. Patches that lie outside are left out, for the datasets that `octree_of` knows.
    pub fn cut_to(&mut self, region: &Region, octree_of: impl Fn(&str) -> Option<Arc<CloudIndex>>) {
        self.0.retain_mut(|part| {
            let clip = part.clip.take().map_or_else(|| region.clone(), |clip| clip.intersection(region));
            if let Some(octree) = octree_of(&part.dataset) {
                part.patches.retain(|patch| octree.nodes().get(*patch).is_some_and(|node| clip.touches(&node.bounds)));
            }
            !part.patches.is_empty() && !part.clip.insert(clip).is_empty()
        });
    }

    /// Orders its parts by dataset, so that the order in which they were added does not show.
    pub fn sort(&mut self) {
        self.0.sort_by(|a, b| a.dataset.cmp(&b.dataset));
    }

    pub fn add(&mut self, other: Self) {
        for part in other.0 {
            match self.0.iter_mut().find(|own| own.dataset == part.dataset && own.clip == part.clip) {
                Some(own) => own.patches.extend(part.patches),
                None => self.0.push(part),
            }
        }
    }

    /// Each patch once, with the regions that it is cut to. One `None` among them means all of it.
    pub fn patches(&self) -> BTreeMap<(&str, usize), Vec<Option<&Region>>> {
        let mut patches = BTreeMap::<_, Vec<_>>::new();
        for part in &self.0 {
            part.patches
                .iter()
                .for_each(|patch| patches.entry((part.dataset.as_str(), *patch)).or_default().push(part.clip.as_ref()));
        }
        patches
    }
}

/// Their union.
impl FromIterator<Self> for CloudValue {
    fn from_iter<T: IntoIterator<Item = Self>>(values: T) -> Self {
        let mut all = Self::default();
        values.into_iter().for_each(|value| all.add(value));
        all
    }
}
