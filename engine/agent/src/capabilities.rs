//! What each agent can do, as it has published in the document `team`.

use muster_proto::{AgentId, history::Triple};
use oxigraph::model::{Literal, Term};
use serde::{Deserialize, Serialize};

use crate::{
    Agent,
    rdf::{
        triple,
        vocab::{self, aiics},
    },
};

const PROPERTIES: [&str; 7] =
    ["can", "sensor", "platform", "max_speed_m_per_s", "endurance_secs", "sensor_range_m", "time_factor"];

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

impl Agent {
    pub(crate) fn capabilities(&self, agent: AgentId) -> Capabilities {
        let (index, iri) = (self.0.sync.index(), vocab::agent(agent));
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

    /// The changes that replace what this agent once published by what is true now.
    pub(crate) fn capability_changes(&self) -> Vec<(Triple, bool)> {
        let (index, me) = (self.0.sync.index(), vocab::agent(self.0.id));
        let mut now: Vec<(&str, Literal)> = ["send", "receive", "test-if"].map(|action| ("can", action.into())).into();
        if let Some(platform) = self.0.tasks.vehicle.as_ref().map(|vehicle| vehicle.platform()) {
            let scans = (!platform.sensors.is_empty()).then_some("search-area");
            now.extend(["take-off", "move-to", "land"].into_iter().chain(scans).map(|action| ("can", action.into())));
            now.extend(platform.sensors.into_iter().map(|sensor| ("sensor", sensor.into())));
            now.extend([
                ("platform", platform.name.into()),
                ("max_speed_m_per_s", platform.max_speed_m_per_s.into()),
                ("endurance_secs", platform.endurance_secs.into()),
                ("sensor_range_m", platform.sensor_range_m.into()),
                ("time_factor", platform.time_factor.into()),
            ]);
        }
        let old = PROPERTIES.iter().flat_map(|property| {
            index.objects(me.as_ref(), &aiics(property)).into_iter().map(move |value| (*property, value, false))
        });
        let new = now.into_iter().map(|(property, value)| (property, Term::from(value), true));
        old.chain(new).map(|(property, value, present)| (triple(&me, &aiics(property), &value), present)).collect()
    }
}
