//! Which photos have been looked at, and by whom, in the public document `reviews`.

use std::collections::HashMap;

use muster_base::Result;
use muster_knowledge::{
    Reading, doc_name,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};
use oxrdf::{
    Literal, NamedNode,
    vocab::{rdf, rdfs},
};

use crate::Datasets;

pub const REVIEWS_DOCUMENT: &str = "reviews";

/// The names of those who have looked at each photo, by its dataset's id and its name.
pub type Reviews = HashMap<(String, String), Vec<String>>;

pub(crate) fn describe(reading: &mut Reading<'_>) {
    let author = vocab::agent(reading.author());
    for photo in reading.take(|it| it.removed.0.is_empty() && it.added.links("looked_at_by").eq([author.clone()])) {
        reading.say_of("looked at", "photo", &reading.name(&photo), "");
    }
}

impl Datasets {
    /// Tells the team that this agent's operator has looked at photos, each given by its dataset's id and its name.
    pub async fn note_looked_at(&self, photos: &[(String, String)]) -> Result<()> {
        let (me, mut facts) = (vocab::agent(self.knowledge.id()), Vec::new());
        for (id, name) in photos {
            let Some(dataset) = vocab::dataset(id) else { continue };
            let [id, file] = [id, name].map(|text| vocab::escaped(text, ""));
            let Ok(iri) = NamedNode::new(format!("urn:muster:photo:{id}:{file}")) else { continue };
            facts.extend([
                triple(&iri, rdf::TYPE, &aiics("Photo")),
                triple(&iri, rdfs::LABEL, &Literal::from(name.as_str())),
                triple(&iri, &aiics("in_dataset"), &dataset),
                triple(&iri, &aiics("looked_at_by"), &me),
            ]);
        }
        let delta = facts.into_iter().map(|fact| (fact, true)).collect();
        self.knowledge.edit(doc_name(REVIEWS_DOCUMENT)?, delta).await.map(drop)
    }

    pub async fn reviews(&self) -> Result<Reviews> {
        let (index, names) = (self.knowledge.index(), self.knowledge.names().await?);
        let read = |photo: NamedNode| {
            let dataset = index.links(photo.as_ref(), &aiics("in_dataset")).pop()?;
            let agents = index.links(photo.as_ref(), &aiics("looked_at_by"));
            let mut by = Vec::from_iter(agents.iter().filter_map(vocab::agent_id).map(|id| names.of(id)));
            by.sort();
            let key = (vocab::dataset_id(&dataset).to_owned(), index.text(photo.as_ref(), rdfs::LABEL)?);
            (!by.is_empty()).then_some((key, by))
        };
        Ok(index.subjects(rdf::TYPE, &aiics("Photo")).into_iter().filter_map(read).collect())
    }
}
