//! Markers and named regions, between agents that are parted and meet again.

use muster_agent::{Agent, Annotation, Config, Mark, MarkerKind};
use muster_sim::{Link, Signal};
use muster_spatial::{LonLat, Region};

use crate::support::{RUNTIME, eventually};

fn seen(agent: &Agent) -> Vec<Annotation> {
    RUNTIME.block_on(agent.annotations(None)).unwrap()
}

fn marker(kind: MarkerKind, lon: f64) -> Mark {
    Mark::Marker(kind, LonLat { lon, lat: 58.39 })
}

#[test]
fn concurrent_changes_to_a_marker_leave_one_whole_version_and_outlive_a_removal() {
    let folder = tempfile::tempdir().unwrap();
    let start = |name: &str, connect: Vec<String>| {
        let mut config = Config::new(folder.path().join(name));
        (config.name, config.connect) = (Some(name.into()), connect);
        RUNTIME.block_on(Agent::start(config)).unwrap()
    };
    let a = start("A", Vec::new());
    let link = RUNTIME.block_on(Link::open(&a.addresses()[0], Signal::PERFECT)).unwrap();
    let b = start("B", vec![link.address()]);
    let write = |agent: &Agent, annotation: &Annotation| RUNTIME.block_on(agent.annotate(annotation)).unwrap();

    let mut first = Annotation::new("Åsa \"} ; DROP ALL", marker(MarkerKind::Victim, 15.57));
    first.note = "two\nlines \\".into();
    let sector = Region::from_bounds([15.5, 58.3, 15.6, 58.4].into()).unwrap();
    write(&a, &first);
    write(&a, &Annotation::new("Sector 1", Mark::Region(sector.into())));
    eventually("B has both", || seen(&b).len() == 2 && seen(&b) == seen(&a));
    let own = |agent: &Agent| seen(agent).into_iter().find(|each| each.id == first.id);
    let arrived = own(&b).unwrap();
    assert_eq!((&arrived.name, &arrived.note, &arrived.mark), (&first.name, &first.note, &first.mark));
    assert_eq!((arrived.added.by.as_deref(), &arrived.changed), (Some("A"), &None));

    link.set_signal(Signal::Cut);
    let changes = [(&a, "Moved", marker(MarkerKind::Victim, 15.58)), (&b, "Gas", marker(MarkerKind::Hazard, 15.57))];
    for (agent, name, mark) in changes.clone() {
        let mut changed = arrived.clone();
        (changed.name, changed.mark) = (name.into(), mark);
        write(agent, &changed);
    }
    link.set_signal(Signal::PERFECT);
    eventually("they agree", || seen(&a) == seen(&b));
    let winner = own(&a).unwrap();
    let (author, ..) = changes.iter().find(|(_, name, mark)| (*name, mark) == (&winner.name, &winner.mark)).unwrap();
    assert_eq!(winner.changed.as_ref().unwrap().by.as_deref(), Some(author.name()));
    assert_eq!(winner.added, arrived.added);

    link.set_signal(Signal::Cut);
    RUNTIME.block_on(a.remove_annotation(&winner)).unwrap();
    assert_eq!(own(&a), None);
    let mut confirmed = winner.clone();
    confirmed.note = "Still there".into();
    write(&b, &confirmed);
    link.set_signal(Signal::PERFECT);
    eventually("it is back", || own(&a).is_some_and(|back| back.note == "Still there") && seen(&a) == seen(&b));
    RUNTIME.block_on(a.remove_annotation(&winner)).unwrap();
    eventually("it is gone for both", || own(&b).is_none());

    let revision = RUNTIME.block_on(b.revision_that_added(&first)).unwrap().unwrap();
    assert!(RUNTIME.block_on(b.annotations(Some(&revision))).unwrap().contains(&arrived));
    let nameless = RUNTIME.block_on(a.annotate(&Annotation::new(" ", marker(MarkerKind::Note, 0.0))));
    assert!(nameless.unwrap_err().to_string().contains("name"));
    [a, b].iter().for_each(|agent| RUNTIME.block_on(agent.stop()));
}
