//! Who gets in: team files, and the secrets in a home.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use rcgen::{BasicConstraints, CertificateParams, DistinguishedName, DnType, IsCa, Issuer, KeyPair};
use serde_json::{Value, json};
use zenoh::Wait;

use crate::{
    clouds::write_sample,
    support::{Home, Process, eventually, member, team_file},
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

/// A bare router that trusts a team's authority, and its address. Its certificate has this name, and `signer`'s signature.
fn router(team: &str, signer: &str, common_name: &str, connect: &[&str]) -> (zenoh::Session, String) {
    let named = |name: &str| {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        params.distinguished_name.push(DnType::CommonName, name);
        params
    };
    let [(id, trusted), (_, signing)] = [team, signer].map(|file| {
        let key = serde_json::from_str::<Value>(file).unwrap()["key"].as_str().unwrap().to_owned();
        let id = member(file).with_agent().json(&["status"])["team_id"].as_str().unwrap().to_owned();
        let mut authority = named(&format!("Muster team {id}"));
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        (id, (authority, KeyPair::try_from(STANDARD.decode(key).unwrap()).unwrap()))
    });
    let key = KeyPair::generate().unwrap();
    let certificate = named(&common_name.replace("ID", &id)).signed_by(&key, &Issuer::new(signing.0, signing.1));
    let protocol = serde_json::from_str::<Value>(team).unwrap()["transport"].as_str().unwrap().to_owned();
    let free = match protocol.as_str() {
        "quic" => std::net::UdpSocket::bind("127.0.0.1:0").and_then(|socket| socket.local_addr()),
        _ => std::net::TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr()),
    };
    let address = free.unwrap().to_string();
    let settings = json!({
        "mode": "router",
        "listen": { "endpoints": [format!("{protocol}/{address}")] },
        "connect": { "endpoints": Vec::from_iter(connect.iter().map(|address| format!("{protocol}/{address}"))) },
        "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
        "transport": { "link": { "tls": {
            "root_ca_certificate_base64": STANDARD.encode(trusted.0.self_signed(&trusted.1).unwrap().pem()),
            "listen_certificate_base64": STANDARD.encode(certificate.unwrap().pem()),
            "listen_private_key_base64": STANDARD.encode(key.serialize_pem()),
        } } },
    });
    (zenoh::open(zenoh::Config::from_json5(&settings.to_string()).unwrap()).wait().unwrap(), address)
}

const MEMBER: &str = "Member of Muster team ID";

fn is_linked(session: &zenoh::Session) -> bool {
    session.info().routers_zid().wait().any(|zid| zid != session.zid())
}

fn assert_only_one_hears(fellow: &zenoh::Session, outsider: &zenoh::Session) {
    let [to_fellow, to_outsider] = [fellow, outsider].map(|session| session.declare_subscriber("**").wait().unwrap());
    for _ in 0..8 {
        assert!(to_fellow.recv_timeout(Duration::from_secs(60)).unwrap().is_some());
    }
    assert!(to_outsider.is_empty());
}

/// The team's own key signs the site's certificate, standing in for a public authority.
#[test]
fn over_quic_a_trusted_certificate_that_is_not_a_members_hears_nothing() {
    let team = team_file(&["--quic"]);
    let [site, fellow] = ["site.example", MEMBER].map(|name| router(&team, &team, name, &[]));
    let mut op = member(&team);
    op.start("OP", &[&site.1, &fellow.1]);
    eventually("the site is linked", || is_linked(&site.0));
    assert_only_one_hears(&fellow.0, &site.0);
}

#[test]
fn a_router_that_would_trust_the_team_but_has_another_signature_is_refused_at_either_end() {
    let (team, other) = (team_file(&[]), team_file(&[]));
    let [fellow, forger] = [&team, &other].map(|signer| router(&team, signer, MEMBER, &[]));
    let mut op = member(&team);
    op.start("OP", &[&fellow.1, &forger.1]);
    let [calling_fellow, calling_forger] = [&team, &other].map(|signer| router(&team, signer, MEMBER, &[&op.address]));
    assert_only_one_hears(&fellow.0, &forger.0);
    assert_only_one_hears(&calling_fellow.0, &calling_forger.0);
    assert!(!is_linked(&forger.0) && !is_linked(&calling_forger.0));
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
