//! Point clouds as values in a query: references to patches and the regions that they are cut to, never points.

mod functions;
mod points;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use functions::{UNION, with_functions};
use muster_spatial::Region;
use oxigraph::model::{Literal, NamedNodeRef, Term};
use serde::{Deserialize, Serialize};

use crate::{Agent, Dataset, Fetch, Result};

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

    pub(crate) fn from_text(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }

    pub(crate) fn text(&self) -> String {
        serde_json::json!(self).to_string()
    }

    fn term(&self) -> Term {
        Literal::new_typed_literal(self.text(), DATATYPE).into()
    }

    /// The ids of the datasets that its points are in.
    pub fn datasets(&self) -> BTreeSet<&str> {
        self.0.iter().map(|part| part.dataset.as_str()).collect()
    }

    fn add(&mut self, other: Self) {
        for part in other.0 {
            match self.0.iter_mut().find(|own| own.dataset == part.dataset && own.clip == part.clip) {
                Some(own) => own.patches.extend(part.patches),
                None => self.0.push(part),
            }
        }
    }

    /// Each patch once, with the regions that it is cut to. One `None` among them means all of it.
    fn patches(&self) -> BTreeMap<(&str, usize), Vec<Option<&Region>>> {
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

impl Agent {
    /// Fetches what a cloud value needs, such as one from another agent's answer. `fetch.region` is not used.
    #[doc(hidden)]
    pub async fn fetch_cloud(&self, cloud: &CloudValue, fetch: &Fetch) -> Result<Vec<Dataset>> {
        let fetches = cloud.datasets().into_iter().map(async |dataset| {
            let clips = cloud.0.iter().filter(|part| part.dataset == dataset).map(|part| part.clip.as_ref());
            let region = clips.collect::<Option<Vec<_>>>().map(Region::union);
            self.fetch(dataset, &Fetch { region, ..fetch.clone() }).await
        });
        futures_util::future::join_all(fetches).await.into_iter().collect()
    }
}
