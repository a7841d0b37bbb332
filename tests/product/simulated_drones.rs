//! A simulated drone is as literal as a real one, so what keeps it safe is the engine.

use std::sync::Arc;

use muster_agent::{Agent, Config, Task, TaskStatus, Vehicle};
use muster_sim::{Drone, Model, World};
use muster_spatial::{Crs, raster::Grid};
use serde_json::{Value, json};

use crate::{
    clouds::{WEST_ARM, write_sample},
    support::{Home, RUNTIME, eventually},
    tasks::{FAST, field, group, node, run, scan, team},
};

fn world(home: &Home) -> Arc<World> {
    write_sample(&home.path("scene.laz"), 40_000, 3, Some(32633));
    World::from_scene(&home.path("scene.laz")).unwrap().into()
}

/// An agent that is alone with its drone.
fn alone(home: &Home, drone: Drone) -> (Agent, Arc<Drone>) {
    RUNTIME.block_on(async {
        let (mut config, drone) = (Config::new(home.path("home")), drone.start());
        config.vehicle = Some(drone.clone());
        (Agent::start(config).await.unwrap(), drone)
    })
}

fn fly(agent: &Agent, task: &Value) -> TaskStatus {
    let task = Task::from_json(&task.to_string()).unwrap();
    let id = RUNTIME.block_on(async { agent.approve(&agent.propose(&task).await.unwrap()).await.unwrap() });
    let status = || RUNTIME.block_on(agent.task(&id)).unwrap();
    eventually("the task ends", || status().state.has_ended());
    status()
}

#[test]
fn one_that_is_recalled_just_as_it_lifts_off_does_not_stay_hovering() {
    let home = Home::new();
    let (agent, drone) = alone(&home, Drone::new(world(&home), Model::Matrice100, 0.02));
    let task = Task::from_json(&node("take-off", json!({}), json!({ "altitude": 10 })).to_string()).unwrap();
    RUNTIME.block_on(async { agent.approve(&agent.propose(&task).await.unwrap()).await.unwrap() });
    eventually("it lifts off", || drone.telemetry().height_above_ground_m > 0.0);
    home.json(&["recall", agent.name()]);
    eventually("it is down", || drone.telemetry().height_above_ground_m == 0.0);
    RUNTIME.block_on(agent.stop());
}

#[test]
fn left_to_itself_it_hovers_until_it_falls() {
    let home = Home::new();
    let (agent, drone) = alone(&home, Drone::new(world(&home), Model::Matrice100, 30.0).with_battery(0.125));
    fly(&agent, &node("take-off", json!({}), json!({ "altitude": 10 })));
    RUNTIME.block_on(agent.stop());
    eventually("it is down", || drone.telemetry().height_above_ground_m == 0.0);
    assert_eq!(drone.telemetry().battery, 0.0);
}

#[test]
fn two_that_know_nothing_of_each_other_collide() {
    let homes = [Home::new(), Home::new()];
    let world = world(&homes[0]);
    let agents = homes.each_ref().map(|home| alone(home, Drone::new(world.clone(), Model::Matrice600, 3.0)).0);
    let ends = [(&agents[0], 5), (&agents[1], 10)]
        .map(|(agent, metres)| fly(agent, &node("take-off", json!({}), json!({ "altitude": metres }))));
    assert_eq!(
        ends.map(|task| task.nodes[0].reason.clone()),
        [None, Some("the simulated drone has hit another".into())]
    );
    for agent in agents {
        RUNTIME.block_on(agent.stop());
    }
}

#[test]
fn it_flies_into_a_hill_that_the_terrain_does_not_have() {
    let (home, world) = (Home::new(), Arc::new(World::town().unwrap()));
    let (agent, drone) = alone(&home, Drone::new(world.clone(), Model::Matrice600, 200.0));
    let (start, level_m) = (drone.platform().home, drone.telemetry().altitude_m);
    let grid = Grid::upright(Crs::local(start).unwrap(), [-2000.0, 2000.0], [10.0; 2], [400; 2]);
    RUNTIME.block_on(agent.add_elevation("Level", grid, move |_| Some(level_m), &Default::default())).unwrap();
    let corner = |fractions| {
        let at = world.place(fractions);
        node("move-to", json!({}), json!({ "waypoint": { "longitude": at.lon, "latitude": at.lat, "altitude": 25 } }))
    };
    let task = fly(&agent, &group("seq", json!({}), &[[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]].map(corner)));
    assert_eq!(task.nodes[0].reason.as_deref(), Some("the simulated drone has hit the ground"));
    RUNTIME.block_on(agent.stop());
}

#[test]
fn four_square_kilometres_are_flown_in_sorties_and_most_of_them_rightly_find_nothing() {
    let (op, _drones) = team([&["1000"], &["1000", "--platform", "m100"]]);
    let done = run(&op, &op.json(&["task", "plan", "--region", "15.549,58.3816,15.5832,58.3996"]), &[]);
    let [scanners, landers] = ["search-area", "land"].map(|name| field(&done, name, "agent"));
    assert!(done["state"] == "succeeded" && scanners.len() >= 4 && scanners == landers, "{done}");
    let clouds = op.json(&["datasets", "--type", "point_cloud"]);
    assert_eq!(clouds.as_array().unwrap().iter().map(|cloud| cloud["points"].as_u64().unwrap()).sum::<u64>(), 40_000);
}

#[test]
fn a_retry_moves_to_the_drone_that_is_named_and_an_idle_drone_comes_home() {
    let (op, _drones) = team([&["1"], &[FAST]]);
    let task = run(&op, &scan(json!({ "execunit": "UAV0" }), WEST_ARM), &["--detach"]);
    op.json(&["task", "abort", task["id"].as_str().unwrap()]);
    eventually("it has stopped", || op.json(&["task", "list"])[0]["state"] == "aborted");
    let done = op.json(&["task", "retry", task["id"].as_str().unwrap(), "--drone", "UAV1"]);
    assert_eq!((field(&done, "search-area", "agent"), &done["state"]), (vec!["UAV1"], &json!("succeeded")));
    let is_down = |peer: &Value| peer["telemetry"]["height_above_ground_m"] == 0.0;
    eventually("both have landed", || op.json(&["status"])["peers"].as_array().unwrap().iter().all(is_down));
}
