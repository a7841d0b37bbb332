//! The paper's case study, played through the same calls that the station makes for an operator.
//!
//! Three drones scan A, B and C, and the operator fetches C. Then the operator asks for a region D that overlaps all
//! three. UAV1's links fail, so B does not arrive, while A does and UAV0 scans the remainder.

use std::time::Duration;

use muster_agent::{
    Agent, Plan, Proposal, Task, TaskState, TaskStatus,
    actions::{Concurrent, Land},
};
use muster_spatial::Region;

use crate::{Demo, Error, Signal};

/// The drone whose links fail.
pub const CUT_OFF: &str = "UAV1";
/// How long mission D's fetches wait for a silent sender.
const TIMEOUT: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(50);
/// Only there to end a wait for the team that would never end.
const PATIENCE: Duration = Duration::from_secs(60);

/// A name, a drone, and the shares of the world's points that bound the area from west to east and south to north.
const MISSIONS: [(&str, &str, [f64; 2], [f64; 2]); 3] = [
    ("A", "UAV0", [0.68, 0.99], [0.52, 0.99]),
    ("B", "UAV1", [0.36, 0.64], [0.01, 0.34]),
    ("C", "UAV2", [0.01, 0.32], [0.52, 0.99]),
];
const REGION_D: ([f64; 2], [f64; 2]) = ([0.14, 0.86], [0.14, 0.84]);

/// What the story has come to.
pub enum Beat {
    /// The operator has drawn this region.
    Region(Region),
    /// The task with this id has been approved.
    Task(String),
    Words(String),
}

fn area(demo: &Demo, across: [f64; 2], up: [f64; 2]) -> Result<Region, Error> {
    let [low, high] = [0, 1].map(|side| demo.world().site_place(across[side], up[side], across));
    let region = Region::from_bounds([low.lon, low.lat, high.lon, high.lat].into());
    region.map_err(|_| Error::CaseStudy("the scene is too small to divide into missions".into()))
}

/// Waits until every agent hears every other, and all know the same of the datasets and tasks.
pub async fn settle(demo: &Demo) -> Result<(), Error> {
    let deadline = tokio::time::Instant::now() + PATIENCE;
    while tokio::time::Instant::now() < deadline {
        let mut views = Vec::new();
        for agent in demo.agents() {
            let status = agent.status().await?;
            let heads = status.documents.into_iter().filter(|doc| doc.name != Demo::WEATHER).map(|doc| doc.head);
            views.push((status.peers.len() + 1, Vec::from_iter(heads)));
        }
        if views.iter().all(|view| view.0 == views.len() && view.1 == views[0].1) {
            return Ok(());
        }
        tokio::time::sleep(POLL).await;
    }
    Err(Error::CaseStudy("the agents did not all come into contact".into()))
}

async fn approve(op: &Agent, proposal: &Proposal, tell: &impl Fn(Beat)) -> Result<String, Error> {
    let id = op.approve(proposal).await?;
    tell(Beat::Task(id.clone()));
    Ok(id)
}

async fn ending(op: &Agent, id: &str) -> Result<TaskStatus, Error> {
    loop {
        let task = op.task(id).await?;
        if task.state.has_ended() {
            return Ok(task);
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Plays missions A to D, and returns how D ended. [`CUT_OFF`]'s links are left cut.
pub async fn play(demo: &Demo, tell: impl Fn(Beat)) -> Result<TaskStatus, Error> {
    let (op, say) = (demo.operator(), |words: &str| tell(Beat::Words(words.into())));
    settle(demo).await?;
    say("Missions A, B and C: each drone scans an area of its own, and OP fetches C.");
    let mut missions = Vec::new();
    for (name, drone, across, up) in MISSIONS {
        let mut plan = Plan::default();
        (plan.dataset_name, plan.drone) = (Some(name.into()), Some(drone.into()));
        let mut mission = plan.scan(area(demo, across, up)?).labelled(format!("Mission {name}"));
        if name != "C" {
            mission.children[1] = Task::leaf(Land::default());
        }
        missions.push(mission);
    }
    let missions = Task::new(Concurrent {}, missions).labelled("Missions A to C");
    let first = ending(op, &approve(op, &op.propose(&missions).await?, &tell).await?).await?;
    if first.state != TaskState::Succeeded {
        return Err(Error::CaseStudy(first.nodes[0].reason.clone().unwrap_or("missions A to C were aborted".into())));
    }
    settle(demo).await?;

    let (region, mut plan) = (area(demo, REGION_D.0, REGION_D.1)?, Plan::default());
    tell(Beat::Region(region.clone()));
    (plan.dataset_name, plan.drone, plan.timeout) = (Some("D".into()), Some("UAV0".into()), Some(TIMEOUT));
    let proposal = op.propose(&op.plan(&region, &plan).await?.labelled("Mission D")).await?;
    say("Mission D: OP fetches A and B, and UAV0 scans the rest of a larger region. Every link of UAV1 now fails.");
    demo.set_links_of(CUT_OFF, Signal::Cut);
    ending(op, &approve(op, &proposal, &tell).await?).await
}
