//! Teams on real networks, between hosts that each test makes for itself. No address is typed unless a test says so.

use std::process::Stdio;

use serde_json::json;

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    hosts::Host,
    support::{Home, Process, agree, eventually, member, team_file},
    tasks::scan,
    team::{VALUES, sees_survey},
};

fn hosts<const N: usize>() -> [Host; N] {
    [(); N].map(|()| Host::new())
}

fn start(host: &Host, team: &str, name: &str) -> Home {
    let mut home = host.take(member(team));
    home.launch(&["--name", name]);
    home
}

/// Each makes an edit, and all end up with all of them.
fn converge(team: &[&Home], doc: &str) {
    team.iter().zip(0..).for_each(|(home, number)| drop(home.insert(doc, &format!("<urn:s> <urn:p> {number}"))));
    eventually("all agree", || agree(team, doc) && team[0].document(doc)["triples"] == team.len());
}

fn offer_survey(holder: &Home, receiver: &Home, points: usize) {
    write_sample(&holder.path("survey.laz"), points, 3, Some(32633));
    holder.json(&["import", "survey.laz"]);
    sees_survey(receiver);
}

fn has_survey(holder: &Home, receiver: &Home) {
    receiver.json(&["export", "survey", "-o", "copy.laz"]);
    assert!(records(&receiver.path("copy.laz")) == records(&holder.path("survey.laz")));
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn members_find_each_other_with_nothing_typed_and_outsiders_find_nobody() {
    for flags in [&[][..], &["--quic"]] {
        let (switch, lan, team) = (Host::new(), hosts::<4>(), team_file(flags));
        switch.switch(&lan);
        let (rival, mut stranger) = (start(&lan[2], &team_file(flags), "Rival"), lan[3].take(Home::new()));
        stranger.launch(&["--open"]);
        [&rival, &stranger].into_iter().for_each(|home| drop(home.insert("notes", "<urn:s> <urn:p> 'outside'")));
        // The third shares a computer with the second.
        let members = [start(&lan[0], &team, "A"), start(&lan[1], &team, "B"), start(&lan[1], &team, "C")];
        assert_eq!(members[0].json(&["status"])["addresses"], json!(["10.0.0.1:7450", "127.0.0.1:7450"]));
        converge(&members.each_ref(), "notes");
        assert_eq!((members[0].peers(), members[0].select(&[VALUES])), (2, ["0", "1", "2"].map(String::from).into()));
        for outsider in [rival, stranger] {
            assert_eq!((outsider.peers(), outsider.select(&[VALUES])), (0, vec!["outside".into()]));
        }
    }
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn without_multicast_one_address_typed_once_is_enough() {
    let (router, sites, team) = (Host::new(), hosts::<3>(), team_file(&[]));
    router.run("echo 1 > /proc/sys/net/ipv4/ip_forward");
    for (site, net) in sites.iter().zip(1..) {
        router.cable(site, net);
        site.run(&format!("ip route add default via 10.0.{net}.1"));
    }
    let [mut a, mut b, mut c] = [0, 1, 2].map(|site| start(&sites[site], &team, "Agent"));
    std::thread::sleep(std::time::Duration::from_secs(3));
    assert_eq!(a.peers(), 0, "multicast does not cross the router");
    [&mut b, &mut c].into_iter().for_each(|home| home.launch(&["--connect", "10.0.1.2:7450"]));
    converge(&[&a, &b, &c], "first");

    b.launch(&[]);
    converge(&[&a, &b, &c], "after a restart");
    a.stop();
    converge(&[&b, &c], "without the one whose address was typed");
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn edits_and_a_dataset_cross_three_hops() {
    let (chain, team) = (hosts::<4>(), team_file(&[]));
    chain.windows(2).zip(1..).for_each(|(pair, net)| pair[0].cable(&pair[1], net));
    let homes = chain.each_ref().map(|host| start(host, &team, "Agent"));
    converge(&homes.each_ref(), "notes");
    offer_survey(&homes[0], &homes[3], 50_000);
    homes[3].json(&["fetch", "survey"]);
    has_survey(&homes[0], &homes[3]);
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn an_interface_that_comes_up_after_the_start_is_used() {
    let ([near, far], team) = (hosts(), team_file(&[]));
    let (a, b) = (start(&near, &team, "A"), start(&far, &team, "B"));
    near.cable(&far, 1);
    converge(&[&a, &b], "notes");

    near.run("ip link delete net1");
    eventually("they miss each other", || a.peers() == 0);
    near.cable(&far, 2);
    converge(&[&a, &b], "on another network");
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn with_a_tenth_of_the_packets_lost_edits_converge_and_a_transfer_completes() {
    for flags in [&[][..], &["--quic"]] {
        let ([near, far], team) = (hosts(), team_file(flags));
        let mut radio = near.radio(&far, 20e6);
        radio.lose(0.1);
        let (holder, op) = (start(&near, &team, "Holder"), start(&far, &team, "OP"));
        converge(&[&holder, &op], "notes");
        offer_survey(&holder, &op, 50_000);
        op.json(&["fetch", "survey"]);
        has_survey(&holder, &op);
    }
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn a_transfer_outlasts_a_partition() {
    let ([near, far], team) = (hosts(), team_file(&[]));
    let mut radio = near.radio(&far, 3e6);
    let (holder, op) = (start(&near, &team, "Holder"), start(&far, &team, "OP"));
    offer_survey(&holder, &op, 150_000);
    let mut fetch = Process(op.command(&["fetch", "survey"]).stdout(Stdio::null()).spawn().unwrap());
    eventually("it is under way", || op.json(&["datasets"])[0]["held"] == "part");
    radio.lose(1.0);
    op.insert("notes", "<urn:s> <urn:p> 'meanwhile'");
    // Longer than the link's lease, so that the two must find each other again.
    std::thread::sleep(std::time::Duration::from_secs(12));
    assert!(op.peers() == 0 && fetch.0.try_wait().unwrap().is_none());
    radio.lose(0.0);
    assert!(fetch.0.wait().unwrap().success());
    has_survey(&holder, &op);
    eventually("the edit arrives", || holder.select(&[VALUES]) == ["meanwhile"]);
}

#[test]
#[ignore = "needs root, for network namespaces"]
fn a_drone_flies_on_through_a_partition_and_its_scan_arrives_after_it() {
    let ([air, ground], team) = (hosts(), team_file(&[]));
    let mut radio = air.radio(&ground, 20e6);
    let (mut drone, op) = (air.take(member(&team)), start(&ground, &team, "OP"));
    write_sample(&drone.path("scene.laz"), 40_000, 3, Some(32633));
    drone.launch(&["--name", "UAV0", "--simulate", "scene.laz", "--time-factor", "5"]);
    eventually("they are in contact", || op.peers() == 1 && agree(&[&op, &drone], "team"));
    let fetch = json!({ "name": "fetch", "params": { "result_of": "scan" } });
    op.write(
        "task.json",
        json!({ "name": "seq", "children": [scan(json!({ "node_uuid": "scan" }), WEST_ARM), fetch] }).to_string(),
    );
    let mut run = Process(op.command(&["task", "run", "task.json"]).stdout(Stdio::null()).spawn().unwrap());
    eventually("the drone has its task", || drone.json(&["task", "list"])[0]["state"] == "running");
    radio.lose(1.0);
    let clouds = |home: &Home| home.json(&["datasets", "--type", "point_cloud"]);
    eventually("it has scanned, out of contact", || op.peers() == 0 && clouds(&drone)[0].is_object());
    assert!(clouds(&op) == json!([]) && run.0.try_wait().unwrap().is_none());
    radio.lose(0.0);
    assert!(run.0.wait().unwrap().success());
    assert_eq!((clouds(&op).as_array().unwrap().len(), &clouds(&op)[0]["held"]), (1, &json!("whole")));
    eventually("both agree", || agree(&[&op, &drone], "tasks"));
}
