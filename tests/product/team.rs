//! Agents in separate processes, over zenoh on loopback.

use std::{process::Stdio, time::Duration};

use muster_sim::Signal;

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    support::{Home, Process, agree, eventually},
};

pub(crate) const VALUES: &str = "SELECT ?o { ?s <urn:p> ?o }";

/// An agent called Holder that has imported `survey`, and that dataset's size.
pub(crate) fn holder() -> (Home, u64) {
    let home = Home::running("Holder", &[]);
    write_sample(&home.path("survey.laz"), 150_000, 3, Some(32633));
    let bytes = home.json(&["import", "survey.laz"])[0]["bytes"].as_u64().unwrap();
    (home, bytes)
}

pub(crate) fn sees_survey(home: &Home) {
    eventually("the dataset is found", || home.json(&["datasets", "--region", WEST_ARM])[0]["name"] == "survey");
}

#[test]
fn a_cloud_is_found_fetched_and_still_whole_when_its_source_is_gone() {
    let (mut holder, _) = holder();
    let mut op = Home::running("OP", &[&holder.address]);
    sees_survey(&op);
    op.fails(&["export", "survey", "-o", "out.laz"], &["not held here", "muster fetch"]);
    assert_eq!(op.json(&["fetch", "survey"])[0]["holders"], serde_json::json!(["Holder", "OP"]));
    eventually("the holder hears of the copy", || holder.json(&["datasets"])[0]["holders"][1] == "OP");
    let status = op.json(&["status"]);
    assert_eq!(status["peers"][0]["id"], holder.json(&["status"])["id"]);

    holder.stop();
    op.stop();
    op.json(&["export", "survey", "-o", "out.laz"]);
    assert!(records(&op.path("out.laz")) == records(&holder.path("survey.laz")));
    let restarted = op.json(&["status"]);
    assert_eq!((&restarted["name"], &restarted["id"]), (&status["name"], &status["id"]));
}

#[test]
fn a_fetch_of_a_region_brings_only_part_and_claims_nothing() {
    let (holder, bytes) = holder();
    let link = holder.link(Signal::PERFECT);
    let op = Home::running("OP", &[&link.address()]);
    sees_survey(&op);
    assert_eq!(op.json(&["fetch", "survey", "--region", WEST_ARM])[0]["holders"], serde_json::json!(["Holder"]));
    assert!(link.bytes_carried() < bytes * 2 / 3);
    let export = ["export", "survey", "--region", WEST_ARM, "-o", "arm.las"];
    assert_eq!(op.json(&export), holder.json(&export));
    op.fails(&["export", "survey", "-o", "all.las"], &["part of survey"]);
}

#[test]
fn a_fetch_waits_out_a_lost_link_and_only_the_rest_travels() {
    let (holder, bytes) = holder();
    let slow = Signal::Up { bits_per_sec: 8e6, delay: Duration::from_millis(10) };
    let link = holder.link(slow);
    let op = Home::running("OP", &[&link.address()]);
    sees_survey(&op);
    let mut fetch = Process(op.command(&["fetch", "survey"]).stdout(Stdio::null()).spawn().unwrap());
    eventually("most has arrived", || link.bytes_carried() > bytes * 6 / 10);
    link.set_signal(Signal::Cut);
    eventually("the holder is missed", || op.peers() == 0);
    assert!(fetch.0.try_wait().unwrap().is_none());
    link.set_signal(slow);
    assert!(fetch.0.wait().unwrap().success());
    assert!(link.bytes_carried() < bytes * 14 / 10, "{} for {bytes}", link.bytes_carried());
}

#[test]
fn many_datasets_take_turns_on_a_slow_link_and_do_not_travel_twice() {
    let (holder, names) = (Home::running("Holder", &[]), Vec::from_iter((0..12).map(|number| format!("part{number}"))));
    let import = |(number, name)| {
        let file = format!("{name}.las");
        write_sample(&holder.path(&file), 12_000 + number, 3, Some(32633));
        holder.json(&["import", &file])[0]["bytes"].as_u64().unwrap()
    };
    let bytes: u64 = names.iter().enumerate().map(import).sum();
    let link = holder.link(Signal::Up { bits_per_sec: 1e6, delay: Duration::from_millis(10) });
    let op = Home::running("OP", &[&link.address()]);
    eventually("all are known", || op.json(&["datasets"])[names.len() - 1]["holders"][0].is_string());
    let before = link.bytes_carried();
    op.json(&Vec::from_iter(["fetch"].into_iter().chain(names.iter().map(String::as_str))));
    let carried = link.bytes_carried() - before;
    assert!((bytes..bytes * 13 / 10).contains(&carried), "{carried} for {bytes}");
}

/// As after a laptop's sleep. Without renewed subscriptions, about every other round leaves some agents deaf for good.
#[test]
fn a_mesh_whose_links_all_drop_and_return_at_once_comes_together() {
    let (mut team, mut links) = (Vec::<Home>::new(), Vec::new());
    for name in ["A", "B", "C", "D"] {
        let own = Vec::from_iter(team.iter().map(|other| other.link(Signal::PERFECT)));
        let addresses = Vec::from_iter(own.iter().map(|link| link.address()));
        team.push(Home::running(name, &Vec::from_iter(addresses.iter().map(String::as_str))));
        links.extend(own);
    }
    let all_in_contact = || eventually("all are in contact", || team.iter().all(|home| home.peers() == 3));
    all_in_contact();
    for _ in 0..3 {
        links.iter().for_each(|link| link.reset());
        // Long enough for a peer that is not heard to be missed.
        std::thread::sleep(Duration::from_secs(4));
        all_in_contact();
    }
}

#[test]
fn a_fetch_can_deliver_to_others_and_names_who_is_missing() {
    let (mut holder, _) = holder();
    let op = Home::running("OP", &[&holder.address]);
    let (post, late) = (Home::running("Post", &[&op.address]), Home::running("Late", &[&op.address]));
    eventually("all are in contact", || op.peers() == 3);
    assert_eq!(op.json(&["fetch", "survey", "--to", "Post"])[0]["holders"], serde_json::json!(["Holder", "Post"]));
    assert_eq!(post.json(&["export", "survey", "-o", "out.las"])["points"], 150_000);

    holder.stop();
    op.fails(&["fetch", "survey", "--from", "Holder", "--timeout", "1"], &["survey", "no answer from Holder"]);
    op.fails(&["fetch", "survey", "--from", "Late"], &["Late does not hold"]);
    op.fails(&["fetch", "survey", "--from", "Nobody"], &["no agent is called Nobody"]);
    assert_eq!(late.json(&["fetch", "survey"])[0]["held"], "whole");
}

#[test]
fn a_chain_that_is_cut_edited_and_loses_a_master_comes_together() {
    let a = Home::running("A", &[]);
    let b = Home::running("B", &[&a.address]);
    let middle = b.link(Signal::PERFECT);
    let c = Home::running("C", &[&middle.address()]);
    let d = Home::running("D", &[&c.address]);
    let e = Home::running("E", &[&d.address]);
    let upstream =
        [vec![], vec![a.address.clone()], vec![middle.address()], vec![c.address.clone()], vec![d.address.clone()]];
    let mut chain = [a, b, c, d, e];
    chain[0].insert("notes", "<urn:s> <urn:p> 'old', 'kept'");
    eventually("the chain agrees", || agree(&chain.each_ref(), "notes") && chain[4].select(&[VALUES]).len() == 2);

    middle.set_signal(Signal::Silent);
    chain[0].json(&[
        "update",
        "--doc",
        "notes",
        "DELETE DATA { <urn:s> <urn:p> 'old' } ; INSERT DATA { <urn:s> <urn:p> 'west' }",
    ]);
    chain[4].insert("notes", "<urn:s> <urn:p> 'east'");
    eventually("each side has its master", || {
        chain[2].peers() == 2 && agree(&chain.each_ref()[..2], "notes") && agree(&chain.each_ref()[2..], "notes")
    });
    let name = chain[4].document("notes")["master"].as_str().unwrap().to_owned();
    let master = usize::from(name.as_bytes()[0] - b'A');
    chain[master].insert("notes", "<urn:s> <urn:p> 'last'");
    // This kills it outright.
    chain[master].start(&name, &Vec::from_iter(upstream[master].iter().map(String::as_str)));

    middle.set_signal(Signal::PERFECT);
    eventually("the chain agrees again", || agree(&chain.each_ref(), "notes"));
    chain.iter().for_each(|home| assert_eq!(home.select(&[VALUES]), ["east", "kept", "last", "west"]));
    assert!(
        chain[0].json(&["doc", "log", "notes"]).as_array().unwrap().iter().any(|entry| entry["parents"]
            .as_array()
            .unwrap()
            .len()
            > 1)
    );
}

#[test]
fn a_revision_too_large_to_broadcast_still_arrives() {
    let a = Home::running("A", &[]);
    let link = a.link(Signal::GOOD);
    let b = Home::running("B", &[&link.address()]);
    let mut rng = fastrand::Rng::with_seed(1);
    let line = |number| {
        format!("<urn:s:{number}> <urn:p> \"{}\" .\n", String::from_iter((0..200).map(|_| rng.alphanumeric())))
    };
    a.write("large.nt", String::from_iter((0..20_000).map(line)));
    a.json(&["doc", "import", "large", "large.nt"]);
    eventually("it arrives", || b.document("large")["triples"] == 20_000);
}

#[test]
fn private_and_unsubscribed_documents_stay_apart_while_running() {
    let a = Home::running("A", &[]);
    a.json(&["doc", "create", "notes", "--private"]);
    a.insert("notes", "<urn:s> <urn:p> 'secret'");
    let b = Home::running("B", &[&a.address]);
    b.insert("notes", "<urn:s> <urn:p> 'public'");
    b.insert("news", "<urn:s> <urn:p> 'early'");
    eventually("the news arrives", || a.select(&[VALUES]) == ["early", "secret"]);
    assert_eq!(b.json(&["status"])["peers"][0]["documents"], serde_json::json!(["news", "team"]));
    a.fails(&["doc", "subscribe", "notes"], &["private"]);

    assert_eq!(a.json(&["doc", "unsubscribe", "news"])["subscribed"], false);
    b.insert("news", "<urn:s> <urn:p> 'late'");
    b.insert("other", "<urn:s> <urn:q> 1");
    eventually("a later edit arrives", || a.document("other")["triples"] == 1);
    assert_eq!(a.select(&[VALUES]), ["early", "secret"]);
    a.json(&["doc", "subscribe", "news"]);
    eventually("the rest arrives", || a.select(&[VALUES]) == ["early", "late", "secret"]);
    assert_eq!(b.select(&[VALUES]), ["early", "late", "public"]);
}

#[test]
fn edits_made_with_no_agent_running_reach_the_team_under_the_agents_new_name() {
    let (mut a, b) = (Home::running("Old", &[]), Home::running("B", &[]));
    a.stop();
    let revision = a.insert("notes", "<urn:s> <urn:p> 1");
    b.insert("notes", "<urn:s> <urn:p> 2");
    a.start("New", &[&b.address]);
    eventually("both agree", || {
        agree(&[&a, &b], "notes") && agree(&[&a, &b], "team") && b.select(&[VALUES]).len() == 2
    });
    a.stop();
    let log = b.json(&["doc", "log", "notes"]);
    assert!(log.as_array().unwrap().iter().any(|entry| entry["hash"] == revision && entry["author"] == "New"));
    assert_eq!(
        log.as_array().unwrap().iter().filter(|entry| entry["parents"][0].is_null()).count(),
        1,
        "one null root"
    );
}

#[test]
fn a_fetch_goes_on_by_itself_after_a_restart() {
    let (holder, bytes) = holder();
    let link = holder.link(Signal::Up { bits_per_sec: 8e6, delay: Duration::from_millis(10) });
    let mut op = Home::running("OP", &[&link.address()]);
    sees_survey(&op);
    let _fetch = Process(op.command(&["fetch", "survey"]).stderr(Stdio::null()).spawn().unwrap());
    eventually("most has arrived", || link.bytes_carried() > bytes * 6 / 10);
    op.start("OP", &[&link.address()]);
    eventually("all has arrived", || op.json(&["datasets"])[0]["held"] == "whole");
    assert!(link.bytes_carried() < bytes * 14 / 10, "{} for {bytes}", link.bytes_carried());
}

#[test]
fn of_two_holders_the_one_with_the_better_link_sends() {
    let ((near, bytes), (mut far, _)) = (holder(), holder());
    far.start("Far", &[]);
    let links =
        [near.link(Signal::GOOD), far.link(Signal::Up { bits_per_sec: 1e6, delay: Duration::from_millis(400) })];
    let op = Home::running("OP", &[&links[0].address(), &links[1].address()]);
    eventually("both are known", || op.peers() == 2 && op.json(&["datasets"])[0]["holders"][1].is_string());
    op.json(&["fetch", "survey"]);
    assert!(links[0].bytes_carried() > bytes && links[1].bytes_carried() < bytes / 10);
}

#[test]
fn subsets_and_unions_record_their_sources_and_move_as_any_dataset_does() {
    let (holder, _) = holder();
    let op = Home::running("OP", &[&holder.address]);
    sees_survey(&op);
    op.fails(&["derive", "arm", "survey", "--region", WEST_ARM], &["not held here", "muster fetch survey"]);
    holder.fails(&["derive", "sea", "survey", "--region", "1,1,2,2"], &["nothing in the region"]);
    let arm = holder.json(&["derive", "arm", "survey", "--region", WEST_ARM]);
    assert_eq!(arm["points"], holder.json(&["export", "survey", "--region", WEST_ARM, "-o", "arm.las"])["points"]);
    write_sample(&holder.path("other.las"), 500, 2, Some(32633));
    holder.json(&["import", "other.las"]);
    eventually("all are known", || op.json(&["datasets"])[2].is_object());

    let both = op.json(&["derive", "both", "arm", "other"]);
    assert_eq!((&both["held"], &both["holders"]), (&"none".into(), &serde_json::json!(["Holder"])));
    let related = |relation| {
        op.select(&[&format!(
            "SELECT (CONCAT(?a, ' ', ?b) AS ?pair) {{ [] rdfs:label ?a ; {relation}/rdfs:label ?b }}"
        )])
    };
    assert_eq!(related("aiics:created_from"), ["arm survey", "both arm", "both other"]);
    eventually("the inclusions are known", || {
        related("aiics:dataset_include") == ["both arm", "both other", "survey arm"]
    });
    assert_eq!(op.json(&["fetch", "both"])[0]["held"], "whole");
    assert_eq!(op.json(&["export", "both", "-o", "both.las"])["points"], arm["points"].as_u64().unwrap() + 500);
    op.json(&["export", "arm", "-o", "arm.las"]);
    assert!(records(&op.path("arm.las")) == records(&holder.path("arm.las")));
    assert_eq!(holder.json(&["derive", "all", "survey", "arm"])["points"], 150_000, "no point counts twice");
}

#[test]
fn a_fetch_moves_to_another_holder_when_its_sender_goes() {
    let ((first, bytes), (second, _)) = (holder(), holder());
    let mut holders = [first, second];
    let links =
        holders.each_ref().map(|home| home.link(Signal::Up { bits_per_sec: 8e6, delay: Duration::from_millis(10) }));
    let op = Home::running("OP", &[&links[0].address(), &links[1].address()]);
    eventually("both are known", || op.peers() == 2 && op.json(&["datasets"])[0]["holders"][1].is_string());
    let mut fetch = Process(op.command(&["fetch", "survey"]).stdout(Stdio::null()).spawn().unwrap());
    let sender = || links.iter().position(|link| link.bytes_carried() > bytes / 2);
    eventually("half has arrived", || sender().is_some());
    let gone = sender().unwrap();
    holders[gone].agent = None;
    assert!(fetch.0.wait().unwrap().success());
    assert!((bytes / 10..bytes * 9 / 10).contains(&links[1 - gone].bytes_carried()), "only the rest travels");
}
