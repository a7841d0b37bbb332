//! Who gets in: team files, and the secrets in a home.

use std::{
    io::Read,
    net::{TcpListener, TcpStream},
};

use muster_agent::TeamFile;
use serde_json::{Value, json};
use zenoh::config::EndPoint;
use zenoh_link_commons::{LinkManagerUnicastTrait, LinkUnicast};
use zenoh_link_tls::{Gate, LinkManagerUnicastTls, Passport};

use crate::{
    clouds::write_sample,
    rogue::Router,
    support::{Home, Process, RUNTIME, eventually, member, team_file},
    team::{VALUES, sees_survey},
};

#[test]
fn members_share_all_and_outsiders_read_nothing_write_nothing_and_task_no_drone() {
    for flags in [&[][..], &["--quic"]] {
        let ours = team_file(flags);
        let (mut drone, mut op, mut rival, mut stranger) =
            (member(&ours), member(&ours), member(&team_file(flags)), Home::new());
        rival.start("Rival", &[]);
        stranger.start("Stranger", &[]);
        write_sample(&drone.path("survey.laz"), 5_000, 3, Some(32633));
        drone.flags.extend(["--simulate", "survey.laz", "--time-factor", "400"].map(String::from));
        // Links are tried from both ends.
        drone.start("UAV0", &[&rival.address, &stranger.address]);
        for (outsider, name) in [(&mut rival, "Rival"), (&mut stranger, "Stranger")] {
            outsider.start(name, &[&drone.address]);
            outsider.insert("notes", "<urn:s> <urn:p> 'outside'");
        }
        drone.json(&["import", "survey.laz"]);
        drone.insert("notes", "<urn:s> <urn:p> 'inside'");
        op.start("OP", &[&drone.address]);
        sees_survey(&op);
        assert_eq!(op.json(&["fetch", "survey"])[0]["held"], "whole");
        let task = json!({ "name": "take-off", "common_params": { "execunit": "UAV0" } }).to_string();
        op.write("task.json", &task);
        assert_eq!(op.json(&["task", "run", "task.json"])["state"], "succeeded");

        for outsider in [&rival, &stranger] {
            outsider.write("task.json", &task);
            outsider.fails(&["task", "run", "task.json"], &[]);
            assert_eq!((outsider.peers(), outsider.json(&["datasets"])), (0, json!([])));
            assert_eq!(outsider.select(&[VALUES]), ["outside"]);
        }
        assert_eq!((drone.peers(), drone.select(&[VALUES])), (1, vec!["inside".into()]));
        assert_eq!(drone.json(&["task", "list"]).as_array().unwrap().len(), 1);
    }
}

fn read(team: &str) -> TeamFile {
    TeamFile::read(&member(team).path("rescue.team")).unwrap()
}

/// Another team's authority stands in for a public one: the only root that a link has is its own team's.
#[test]
fn a_router_that_would_trust_the_team_but_has_another_signature_is_refused_at_either_end() {
    for flags in [&[][..], &["--quic"]] {
        let (team, other) = (team_file(flags), team_file(flags));
        let router = |signer: &str, connect: &[&str]| {
            let passport =
                Passport { authority: read(&team).passport().unwrap().authority, ..read(signer).passport().unwrap() };
            Router::open(&passport, read(&team).transport(), connect)
        };
        let [fellow, forger] = [&team, &other].map(|signer| router(signer, &[]));
        let mut op = member(&team);
        op.start("OP", &[&fellow.address, &forger.address]);
        let [calling_fellow, calling_forger] = [&team, &other].map(|signer| router(signer, &[&op.address]));
        let heard = |router: &Router| router.overheard(|_, _| Some(())).len();
        eventually("the fellows have heard for a while", || heard(&fellow).min(heard(&calling_fellow)) > 8);
        assert_eq!([&forger, &calling_forger].map(|router| router.links() + heard(router)), [0, 0]);
    }
}

/// zenoh leaves a link like that when its time for the handshake runs out during the last step.
#[test]
fn a_link_that_is_written_to_and_never_read_fails_and_one_that_waits_for_a_word_does_not() {
    let gate = Gate::new(&read(&team_file(&[])).passport().unwrap(), false).unwrap();
    gate.refuse(Vec::new());
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let endpoint: EndPoint = format!("tls/{address}#gate={}", gate.setting()).parse().unwrap();
    let (arrivals, arrived) = flume::unbounded();
    let links = LinkManagerUnicastTls::new(arrivals);
    RUNTIME.block_on(links.new_listener(endpoint.clone())).unwrap();
    let waiting = RUNTIME.block_on(links.new_link(endpoint)).unwrap();
    let (reader, abandoned) = (waiting.clone(), arrived.recv().unwrap());
    RUNTIME.spawn(async move { reader.read_exact(&mut vec![0; 1 << 20], None).await });
    let is_written = |link: &LinkUnicast| RUNTIME.block_on(link.write_all(b"alive", None)).is_ok();
    assert!(is_written(&abandoned));
    eventually("the link fails", || !is_written(&abandoned));
    assert!(is_written(&waiting));
}

#[test]
fn idle_sockets_make_way_for_a_member() {
    let team = team_file(&[]);
    let (op, mut drone) = (member(&team).with_agent(), member(&team));
    let mut idle = Vec::from_iter((0..600).map(|_| TcpStream::connect(&op.address).unwrap()));
    drone.start("UAV0", &[&op.address]);
    eventually("they are in contact", || drone.peers() == 1);
    // It had to wait for none of them to time out: the last are still open, and the first were closed to make room.
    idle.iter().for_each(|socket| socket.set_nonblocking(true).unwrap());
    let mut is_open =
        |number: usize| idle[number].read(&mut [0]).is_err_and(|it| it.kind() == std::io::ErrorKind::WouldBlock);
    let open = Vec::from_iter((0..600).filter(|number| is_open(*number)));
    assert!(open.len() <= 256 && open.iter().all(|number| *number >= 300), "{open:?}");
}

#[test]
fn the_home_remembers_its_team_until_it_leaves() {
    let team = team_file(&["--name", "Östgöta SAR"]);
    let (a, mut b) = (member(&team).with_agent(), member(&team).with_agent());
    std::fs::remove_file(b.path("rescue.team")).unwrap();
    b.flags.clear();
    b.start("B", &[&a.address]);
    eventually("they are in contact", || b.peers() == 1);
    b.fails(&["team", "leave"], &["already running"]);
    b.stop();
    assert_eq!(b.json(&["status"])["team"], "Östgöta SAR");

    b.write("home/team.json", "{ \"muster_team\": ");
    b.fails(&["agent", "--open"], &["team.json", "damaged"]);
    b.json(&["team", "leave"]);
    assert_eq!(b.json(&["status"])["team"], Value::Null);
    b.fails(&["agent", "--listen", "0.0.0.0:0"], &["--team", "--open"]);
}

#[test]
fn a_team_file_is_never_overwritten_and_a_bad_one_is_explained() {
    let team = team_file(&[]);
    let home = member(&team);
    home.fails(&["team", "create", "-o", "rescue.team"], &["rescue.team", "exists"]);
    assert_eq!(std::fs::read_to_string(home.path("rescue.team")).unwrap(), team);
    let typo = team.len() - 40;
    for (text, cause) in [
        (String::new(), "not a team file"),
        (team[..typo].to_owned(), "damaged"),
        (format!("{}{}{}", &team[..typo], if &team[typo..=typo] == "A" { "B" } else { "A" }, &team[typo + 1..]), "key"),
        (team.replacen(": 1", ": 2", 1), "newer version"),
    ] {
        home.write("bad.team", text);
        home.fails(&["agent", "--team", "bad.team"], &["bad.team", cause]);
    }
    // The endpoint is not encrypted, so being in a team does not open it.
    home.fails(&["agent", "--team", "rescue.team", "--http", "0.0.0.0:0"], &["--open"]);
}

#[cfg(unix)]
#[test]
fn secrets_are_for_their_owner_alone() {
    use std::os::unix::fs::PermissionsExt;
    let mut home = Home::new();
    home.json(&["team", "create", "-o", "rescue.team"]);
    home.json(&["status"]);
    std::fs::set_permissions(home.path("home/key"), std::fs::Permissions::from_mode(0o644)).unwrap();
    home.flags = ["--team", "rescue.team", "--http", "127.0.0.1:0"].map(String::from).into();
    home.start("OP", &[]);
    for name in ["rescue.team", "home", "home/key", "home/team.json", "home/token", "home/control.json"] {
        assert_eq!(std::fs::metadata(home.path(name)).unwrap().permissions().mode() & 0o77, 0, "{name}");
    }
}

#[test]
fn two_agents_of_one_name_stay_distinct() {
    let op = Home::running("OP", &[]);
    let twins = [(); 2].map(|()| Home::running("UAV", &[&op.address]));
    let ids = twins.each_ref().map(|twin| twin.json(&["status"])["id"].as_str().unwrap().to_owned());
    write_sample(&op.path("survey.laz"), 500, 3, Some(32633));
    op.json(&["import", "survey.laz"]);
    eventually("both are in contact", || op.peers() == 2);
    assert!(ids.iter().all(|id| op.text(&["status"]).contains(&format!("UAV ({id})"))));
    op.fails(&["fetch", "survey", "--to", "UAV"], &["several agents", &ids[0], &ids[1]]);
    op.json(&["fetch", "survey", "--to", &ids[1]]);
    sees_survey(&twins[0]);
    assert_eq!(twins.map(|twin| twin.json(&["datasets"])[0]["held"].clone()), ["none", "whole"]);
}

#[test]
fn an_agent_warns_of_another_that_has_its_key() {
    let (original, copy) = (Home::running("UAV0", &[]), Home::new());
    std::fs::create_dir(copy.path("home")).unwrap();
    std::fs::copy(original.path("home/key"), copy.path("home/key")).unwrap();
    let mut command = copy.command(&["agent", "--connect", &original.address]);
    let _agent = Process(command.stderr(std::fs::File::create(copy.path("log")).unwrap()).spawn().unwrap());
    eventually("it warns", || std::fs::read_to_string(copy.path("log")).unwrap().contains("has this one's key"));
}
