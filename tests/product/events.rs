//! What `Agent::events` announces. Each test keeps a picture that it reads again only when it is told to.

use std::time::{Duration, SystemTime};

use muster_agent::{
    Agent, Config, DataFile, DatasetKind, Event, Events, Fetch, Holding, Origin, Reason, Task, TaskState, Telemetry,
    TransferState, tree::Time,
};
use muster_spatial::Region;
use serde_json::json;

use crate::support::{Home, RUNTIME};

async fn start(home: &Home, connect: Option<&Agent>) -> Agent {
    let mut config = Config::new(home.path("home"));
    config.connect = connect.map(Agent::addresses).unwrap_or_default();
    Agent::start(config).await.unwrap()
}

/// Looks only when `event` has come, until `holds`. Returns all that came.
async fn on(events: &mut Events, event: Event, holds: impl AsyncFn() -> bool) -> Vec<Event> {
    let mut all = Vec::new();
    let wait = async {
        loop {
            let news = events.next().await.unwrap();
            all.extend(news.clone());
            if news.contains(&event) && holds().await {
                return;
            }
        }
    };
    assert!(tokio::time::timeout(Duration::from_secs(120), wait).await.is_ok(), "{event:?} was not announced");
    all
}

#[test]
fn contact_edits_and_telemetry_are_announced_and_the_stream_ends_with_the_agent() {
    let homes = [Home::new(), Home::new()];
    RUNTIME.block_on(async {
        let op = start(&homes[0], None).await;
        let mut events = op.events();
        let drone = start(&homes[1], Some(&op)).await;
        on(&mut events, Event::Team, async || op.status().await.unwrap().peers.len() == 1).await;

        drone.update("notes", "INSERT DATA { <urn:bridge> rdfs:comment 'closed' }").await.unwrap();
        let closed = async || op.query("ASK { ?s ?p 'closed' }").await.unwrap() == muster_agent::Answer::Boolean(true);
        on(&mut events, Event::Document("notes".into()), closed).await;

        let telemetry = Telemetry {
            longitude: 15.57,
            latitude: 58.39,
            height_above_ground_m: 30.0,
            altitude_m: 100.0,
            heading_degrees: 0.0,
            battery: 0.5,
            simulated: true,
        };
        drone.report(telemetry);
        on(&mut events, Event::Telemetry, async || op.status().await.unwrap().peers[0].telemetry == Some(telemetry))
            .await;

        drone.stop().await;
        on(&mut events, Event::Team, async || op.status().await.unwrap().peers.is_empty()).await;
        op.stop().await;
        while events.next().await.is_some() {}
        assert_eq!(op.events().next().await, None);
    });
}

#[test]
fn a_listener_that_does_not_read_gets_each_change_once() {
    let home = Home::new();
    RUNTIME.block_on(async {
        let agent = start(&home, None).await;
        let mut events = agent.events();
        for number in 0..20 {
            agent.update("notes", &format!("INSERT DATA {{ <urn:count> rdf:value {number} }}")).await.unwrap();
        }
        let news = events.next().await.unwrap();
        assert_eq!(news.iter().filter(|event| **event == Event::Document("notes".into())).count(), 1);
        agent.stop().await;
    });
}

#[test]
fn a_fetch_and_a_drop_are_announced() {
    let homes = [Home::new(), Home::new()];
    RUNTIME.block_on(async {
        let holder = start(&homes[0], None).await;
        let op = start(&homes[1], Some(&holder)).await;
        let (mut described, mut transfers, mut holdings) = (op.events(), op.events(), op.events());
        let file = DataFile::new("scan.bin".into(), vec![7; 100_000], Region::default());
        let id = holder.add_files("scan", DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap().id;
        on(&mut described, Event::Document("datasets".into()), async || op.dataset(&id).await.is_ok()).await;

        let held = async || op.dataset(&id).await.unwrap().held;
        let fetch = Fetch::default();
        let (fetched, ..) = tokio::join!(
            op.fetch(&id, &fetch),
            on(&mut transfers, Event::Transfers, async || op.transfers()[0].state == TransferState::Done),
            on(&mut holdings, Event::Holdings, async || held().await != Holding::None),
        );
        let mut events = op.events();
        op.drop_datasets(&[fetched.unwrap().id], false).await.unwrap();
        on(&mut events, Event::Holdings, async || held().await == Holding::None).await;
        op.stop().await;
        holder.stop().await;
    });
}

#[test]
fn a_task_is_announced_as_it_changes_and_one_that_has_ended_is_left_alone() {
    let home = Home::new();
    RUNTIME.block_on(async {
        let agent = start(&home, None).await;
        let approve =
            async |task| agent.approve(&agent.propose(&Task::try_from(task).unwrap()).await.unwrap()).await.unwrap();
        let has_succeeded = async |id: &str| agent.task(id).await.unwrap().state == TaskState::Succeeded;
        let mut events = agent.events();
        let first = approve(json!({ "name": "noop" })).await;
        on(&mut events, Event::Task(first.clone()), async || has_succeeded(&first).await).await;

        // News of the first may still be on its way, but not once that of a later task has come.
        let second = approve(json!({ "name": "noop" })).await;
        on(&mut events, Event::Task(second.clone()), async || has_succeeded(&second).await).await;
        let third = approve(json!({ "name": "noop" })).await;
        let news = on(&mut events, Event::Task(third.clone()), async || has_succeeded(&third).await).await;
        assert!(!news.contains(&Event::Task(first)));

        let tomorrow = Time(SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64 + 86_400_000);
        let waits =
            json!({ "name": "noop", "common_params": { "label": "Wait", "constraints": { "not_before": tomorrow } } });
        let later = approve(json!({ "name": "seq", "children": [waits, { "name": "noop" }] })).await;
        on(&mut events, Event::Task(later.clone()), async || true).await;
        let reasons = Vec::from_iter(agent.task(&later).await.unwrap().nodes.into_iter().map(|node| node.why));
        assert_eq!(reasons[1..], [Some(Reason::NotBefore(tomorrow)), Some(Reason::After { node: "Wait".into() })]);
        agent.stop().await;
    });
}
