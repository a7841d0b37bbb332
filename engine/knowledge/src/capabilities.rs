//! What each agent can do, as it has published in the document `team`.

use muster_base::Result;
use muster_proto::AgentId;
use oxrdf::{
    Literal,
    vocab::{rdf, rdfs},
};
use serde::{Deserialize, Serialize};

use crate::{
    Knowledge,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Capabilities {
    /// The kinds of task node that it can do.
    pub actions: Vec<String>,
    pub sensors: Vec<String>,
    /// Its vehicle's name, if it has one.
    pub platform: Option<String>,
    pub max_speed_m_per_s: Option<f64>,
    pub endurance_secs: Option<f64>,
    pub sensor_range_m: Option<f64>,
    /// How many times faster than life a simulated vehicle runs.
    pub time_factor: Option<f64>,
}

impl Knowledge {
    pub fn capabilities(&self, agent: AgentId) -> Capabilities {
        let (index, iri) = (self.index(), vocab::agent(agent));
        let words = |property| {
            let terms = index.objects(iri.as_ref(), &aiics(property)).into_iter();
            terms.filter_map(|term| Some(Literal::try_from(term).ok()?.destruct().0)).collect()
        };
        let number = |property| index.value(&iri, property).filter(|number: &f64| number.is_finite());
        Capabilities {
            actions: words("can"),
            sensors: words("sensor"),
            platform: index.value(&iri, "platform"),
            max_speed_m_per_s: number("max_speed_m_per_s"),
            endurance_secs: number("endurance_secs"),
            sensor_range_m: number("sensor_range_m"),
            time_factor: number("time_factor"),
        }
    }

    /// Writes this agent's name and capabilities in the document `team`, in place of what it once wrote there.
    pub async fn introduce(&self, capabilities: Capabilities) -> Result<()> {
        let words = |words: Vec<String>| Vec::from_iter(words.into_iter().map(Literal::from));
        let number = |number: Option<f64>| Vec::from_iter(number.map(Literal::from));
        let properties = [
            (rdfs::LABEL.into(), vec![self.name().into()]),
            (aiics("can"), words(capabilities.actions)),
            (aiics("sensor"), words(capabilities.sensors)),
            (aiics("platform"), words(Vec::from_iter(capabilities.platform))),
            (aiics("max_speed_m_per_s"), number(capabilities.max_speed_m_per_s)),
            (aiics("endurance_secs"), number(capabilities.endurance_secs)),
            (aiics("sensor_range_m"), number(capabilities.sensor_range_m)),
            (aiics("time_factor"), number(capabilities.time_factor)),
        ];
        let index = self.index();
        let me = vocab::agent(self.id);
        let mut changes = vec![(triple(&me, rdf::TYPE, &aiics("Agent")), true)];
        for (property, values) in &properties {
            let old = index.objects(me.as_ref(), property);
            changes.extend(old.iter().map(|value| (triple(&me, property, value), false)));
            changes.extend(values.iter().map(|value| (triple(&me, property, value), true)));
        }
        self.edit(vocab::team_document(), changes.into_iter().collect()).await.map(drop)
    }
}
