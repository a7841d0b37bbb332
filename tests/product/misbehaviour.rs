//! Members that break the rules. Each attempt is followed by something rightful that must get through, so that nothing
//! passes for having been merely slow.

use muster_proto::{
    AgentId, flight,
    members::Fact,
    sync::{self, Stamp, Stamped, Status},
    task,
    wire::{Body, Telemetry},
};
use serde_json::{Value, json};

use crate::{
    members::{ZONE, commander},
    rogue::{Rogue, Router},
    support::{Home, agree, assert_says, eventually},
    team::VALUES,
};

fn id(home: &Home) -> AgentId {
    home.json(&["status"])["id"].as_str().unwrap().parse().unwrap()
}

/// What `home` knows of another agent, in contact or not.
fn seen(home: &Home, agent: AgentId) -> Value {
    let status = home.json(&["status"]);
    let mut all = ["peers", "absent"].into_iter().flat_map(|list| status[list].as_array().unwrap());
    all.find(|peer| peer["id"] == agent.to_string()).cloned().unwrap_or_default()
}

/// How many nodes of tasks it has ever begun.
fn begun(drone: &Home) -> u64 {
    drone.sql("SELECT count(*) FROM task_runs")[0][0].as_u64().unwrap()
}

fn states(home: &Home) -> Vec<Value> {
    home.json(&["task", "list"]).as_array().unwrap().iter().map(|task| task["state"].clone()).collect()
}

fn telemetry(longitude: f64) -> Body {
    let (latitude, altitude_m, heading_degrees, battery) = (58.0, 90.0, 0.0, 1.0);
    let height_above_ground_m = 20.0;
    Body::Telemetry(Telemetry {
        longitude,
        latitude,
        height_above_ground_m,
        altitude_m,
        heading_degrees,
        battery,
        simulated: false,
    })
}

/// Says where it is until `home` believes it.
fn be_heard(rogue: &Rogue, home: &Home, longitude: f64) {
    eventually("the rogue's own word is believed", || {
        let status = sync::Message::Status(Status { name: "Rogue".into(), hears: Vec::new(), documents: Vec::new() });
        rogue.say(None, Body::Sync(Stamped { stamp: Stamp { run: fastrand::u32(..), sequence: 1 }, message: status }));
        rogue.say(None, telemetry(longitude));
        seen(home, rogue.identity.id())["telemetry"]["longitude"] == longitude
    });
}

#[test]
fn forged_and_replayed_messages_move_nothing() {
    let op = commander(&[]);
    let mut drone = op.invite_drone("UAV0");
    drone.start("UAV0", &[&op.address]);
    let rogue = Rogue::join(&op.invite("Rogue", "member").team_file(), &[&op.address, &drone.address]);
    let [op_id, drone_id] = [&op, &drone].map(id);
    eventually("the drone is known", || seen(&op, drone_id)["telemetry"].is_object());
    [&op, &drone].into_iter().for_each(|home| be_heard(&rogue, home, 15.0));

    let acknowledged = || {
        rogue.router.overheard(|envelope, _| match envelope.body {
            Body::Flight(flight::Message::Acknowledged { command, .. }) => Some(command),
            _ => None,
        })
    };
    let commands = || {
        rogue.router.overheard(|envelope, packet| match envelope.body {
            Body::Flight(flight::Message::Command(id, _)) => Some((id, packet.to_vec())),
            _ => None,
        })
    };
    let recall = || {
        let before = commands().len();
        op.json(&["recall", "UAV0"]);
        eventually("it is overheard", || commands()[before..].iter().any(|(id, _)| acknowledged().contains(id)));
    };
    recall();
    let (recorded, packet) = commands().remove(0);

    // The drone restarts for the second round, and so forgets all that it has heard.
    for longitude in [16.0, 17.0] {
        recall();
        let before = acknowledged().len();
        rogue.router.put(Some(drone_id), packet.clone());
        let order = |id| Body::Flight(flight::Message::Command(id, flight::Command::Recall));
        rogue.say(Some(drone_id), order(1));
        rogue.say_as(op_id, Some(drone_id), order(2));
        rogue.say_as(op_id, None, telemetry(1.0));
        be_heard(&rogue, &drone, longitude);
        recall();
        assert!(acknowledged()[before..].iter().all(|id| ![recorded, 1, 2].contains(id)));
        assert_eq!(seen(&drone, op_id)["telemetry"], Value::Null);
        drone.start("UAV0", &[&op.address]);
        eventually("it is back", || drone.peers() == 1);
        be_heard(&rogue, &drone, 15.0);
    }
}

/// Asks for a bid, as anyone may, and returns an update that approves a copy of the last flight with that bid's ticket.
fn forged_approval(rogue: &Rogue, reader: &Home, drone: AgentId) -> String {
    let task = "11111111-2222-4333-8444-555555555555";
    let question = json!({ "Task": { "Describe": { "task": task, "bounds": null, "held": [] } } }).to_string();
    let bids = || {
        rogue.router.overheard(|envelope, _| match envelope.body {
            Body::Delegation(7, task::Message::Answer(answer)) => serde_json::from_str::<Value>(&answer.terms).ok(),
            _ => None,
        })
    };
    eventually("the drone bids", || {
        rogue.say(Some(drone), Body::Delegation(7, task::Message::Question(question.clone())));
        !bids().is_empty()
    });
    let text =
        reader.select(&["SELECT ?text { ?task aiics:approved ?text ; aiics:created_at ?at } ORDER BY ?at LIMIT 1"]);
    let mut approved: Value = serde_json::from_str(&text[0]).unwrap();
    for flight in approved["assignments"].as_object_mut().unwrap().values_mut() {
        flight["sortie"] = json!({ "id": "forged", "ticket": bids()[0]["ticket"] });
    }
    format!("<urn:muster:task:{task}> a aiics:Task ; aiics:approved {}", json!(approved.to_string()))
}

#[test]
fn a_members_approvals_deletions_and_revocations_stay_in_history_and_count_for_nothing() {
    let op = commander(&[]);
    let (mut drone, mut thief) = (op.invite_drone("UAV0"), op.invite("Thief", "member"));
    drone.start("UAV0", &[&op.address]);
    thief.start("Thief", &[&op.address]);
    let rogue = Rogue::join(&thief.team_file(), &[&drone.address]);
    let settle = |all: [&Home; 3]| eventually("all agree", || ["team", "tasks"].iter().all(|doc| agree(&all, doc)));
    op.json(&["keep-out", "add", "Fire", ZONE]);
    op.write_take_off("UAV0");
    op.json(&["task", "run", "task.json"]);
    op.json(&["recall", "UAV0"]);
    let later = json!({ "execunit": "UAV0", "constraints": { "not_before": "2200-01-01T00:00:00Z" } });
    op.write("later.json", json!({ "name": "take-off", "common_params": later }).to_string());
    let start_later = || op.json(&["task", "run", "later.json", "--detach"])["id"].as_str().unwrap().to_owned();
    op.json(&["task", "abort", &start_later()]);
    let pending = start_later();
    eventually("it has landed", || seen(&op, id(&drone))["telemetry"]["height_above_ground_m"] == 0.0);
    settle([&op, &drone, &thief]);

    let approval = forged_approval(&rogue, &thief, id(&drone));
    thief.insert("tasks", &approval);
    let event = |what: &str| format!("<urn:event:{}> aiics:task <urn:muster:task:{pending}> ; {what}", what.len());
    thief.insert("tasks", &event("aiics:event 'abort' ; aiics:number 9"));
    thief.insert("tasks", &event("aiics:event 'succeeded' ; aiics:node 0 ; aiics:attempt 0"));
    thief.json(&["update", "--doc", "tasks", "DELETE { ?event ?p ?o } WHERE { ?event aiics:number 1 ; ?p ?o }"]);
    let secret = thief.team_file().credentials(&rogue.identity).secret;
    let revocation = Fact::revoked(&secret, drone.team_file().certificate().unwrap().clone(), Vec::new());
    let own_zone = "INSERT DATA { <urn:zone> a aiics:KeepOutZone ; rdfs:label 'Unreadable' }";
    thief.json(&["update", "--doc", "team", &format!("CLEAR DEFAULT ; {own_zone} ; {}", Fact::delta([revocation]))]);
    settle([&op, &drone, &thief]);

    assert_eq!(op.select(&["SELECT ?zone { ?zone a aiics:KeepOutZone }"]), ["urn:zone"]);
    drone.start("UAV0", &[&op.address]);
    for home in [&op, &drone] {
        assert_eq!(states(home), ["succeeded", "aborted", "pending"]);
        assert_eq!(home.zones(), ["Fire"]);
        assert_eq!(home.roll(), ["OP operator", "Thief member", "UAV0 member"]);
    }
    assert_eq!(begun(&drone), 1);
    let told = op.summaries();
    for summary in [
        "OP invited Thief as a member",
        "Thief joined the team as a member",
        "OP approved the task “Take off”",
        "UAV0 finished the task “Take off”",
        "OP recalled UAV0",
        "OP aborted the task “Take off”",
        "Thief aborted the task “Take off”, to no effect",
        "Thief finished the task “Take off”, to no effect",
    ] {
        assert!(told.contains(&summary.into()), "{summary}: {told:#?}");
    }
    let by_thief = Vec::from_iter(told.into_iter().filter(|summary| summary.starts_with("Thief"))).join("\n");
    assert_says(
        &by_thief,
        &["which is not in force", "does not count", "lifted the keep-out zone “Fire”, to no effect"],
    );

    assert_says(&op.warned(&["keep-out", "list"]).1, &["Unreadable", "not in force"]);
    let stranger = Home::new();
    stranger.json(&["keep-out", "add", "Strange", ZONE]);
    stranger.json(&["bundle", "write", "-o", "bundle"]);
    assert_says(
        &op.warned(&["bundle", "read", stranger.path("bundle").to_str().unwrap()]).1,
        &["not on this team's roll"],
    );
    assert_eq!(op.zones(), ["Fire"]);

    // An operator can still lift the zone whose triples are gone, and its approval of the same shape does fly.
    op.json(&["keep-out", "remove", "Fire"]);
    op.json(&["task", "abort", &pending]);
    eventually("it is lifted", || drone.zones().is_empty());
    drop(rogue);
    let rogue = Rogue::join(&thief.team_file(), &[&drone.address]);
    let approval = forged_approval(&rogue, &op, id(&drone));
    thief.insert("tasks", &approval);
    settle([&op, &drone, &thief]);
    assert_eq!(begun(&drone), 1);
    op.json(&["update", "--doc", "tasks", &format!("DELETE DATA {{ {approval} }}")]);
    op.insert("tasks", &approval);
    eventually("the drone takes off", || begun(&drone) == 2);
}

#[test]
fn a_revoked_operator_gets_back_in_by_no_relay_restart_or_bundle() {
    let mut op = commander(&[]);
    let (mut drone, mut late, mut thief) =
        (op.invite_drone("UAV0"), op.invite_drone("UAV1"), op.invite("Thief", "operator"));
    let accomplice = op.invite("Relay", "member").team_file().passport().unwrap();
    op.json(&["keep-out", "add", "Fire", ZONE]);
    op.json(&["keep-out", "add", "Mast", ZONE]);
    drone.start("UAV0", &[&op.address]);
    late.start("UAV1", &[&op.address]);
    thief.start("Thief", &[&op.address]);
    eventually("all have met", || thief.peers() == 3 && agree(&[&op, &drone, &late, &thief], "team"));
    // Before anyone knows: it lifts a zone, and approves a flight that is not due yet.
    thief.json(&["keep-out", "remove", "Mast"]);
    let later = json!({ "execunit": "UAV0", "constraints": { "not_before": "2200-01-01T00:00:00Z" } });
    thief.write("later.json", json!({ "name": "take-off", "common_params": later }).to_string());
    let approved = thief.json(&["task", "run", "later.json", "--detach"])["id"].as_str().unwrap().to_owned();
    eventually("it counts", || op.zones() == ["Fire"] && states(&op) == ["pending"]);
    [&mut late, &mut thief].into_iter().for_each(Home::stop);

    op.json(&["team", "revoke", "Thief"]);
    eventually("the drone has heard", || drone.roll().contains(&"Thief operator*".into()));
    op.fails(&["task", "resume", &approved], &["revoked"]);
    op.stop();
    drone.start("UAV0", &[]);
    let relay = Router::open(&accomplice, Default::default(), &[&drone.address]);
    thief.start("Thief", &[&drone.address, &relay.address]);
    thief.insert("notes", "<urn:s> <urn:p> 'after'");
    thief.json(&["keep-out", "remove", "Fire"]);
    let (thief_id, drone_id) = (id(&thief), id(&drone));
    let heard = |from| relay.overheard(|envelope, _| (envelope.from == from).then_some(())).len();
    eventually("the relay has carried much both ways", || heard(thief_id) > 25 && heard(drone_id) > 25);
    assert_eq!((drone.peers(), drone.select(&[VALUES]).len()), (0, 0));
    thief.fails(&["recall", "UAV0"], &[]);
    drop(relay);

    // One that has not heard believes it, until it does.
    late.start("UAV1", &[&thief.address]);
    eventually("the late one is misled", || late.zones().is_empty());
    thief.write(
        "later.json",
        json!({ "name": "take-off", "common_params": { "execunit": "UAV1", "constraints": later["constraints"] } })
            .to_string(),
    );
    thief.json(&["task", "run", "later.json", "--detach"]);
    eventually("it has the task", || states(&late).len() == 2);
    thief.json(&["keep-out", "add", "Trap", ZONE]);
    thief.json(&["bundle", "write", "-o", "stolen.bundle"]);
    drone.json(&["bundle", "read", thief.path("stolen.bundle").to_str().unwrap()]);
    op.start("OP", &[&drone.address, &late.address]);
    eventually("the honest ones agree", || {
        ["team", "tasks", "notes"].iter().all(|doc| agree(&[&op, &drone, &late], doc))
    });
    for home in [&op, &drone, &late] {
        assert_eq!((home.zones(), states(home)), (vec![json!("Fire"), json!("Mast")], vec![json!("aborted")]));
        assert_eq!((home.select(&[VALUES]), home.peers()), (vec!["after".into()], 2));
    }
    assert_eq!([&drone, &late].map(begun), [0, 0]);
}
