//! What comes from TAK, by UDP and from a server.

use std::net::UdpSocket;

use serde_json::{Value, json};

use crate::{
    mavlink::{free_udp_address, script},
    support::{Home, assert_about, assert_says, eventually, shared},
};

/// At so many seconds past ten on one morning.
pub(crate) fn event(uid: &str, kind: &str, secs: u32, lon: f64, detail: &str) -> String {
    let time = format!("2026-03-15T10:00:{secs:02}Z");
    let point = format!("<point lat='58.39' lon='{lon}' hae='9999999' ce='9999999' le='9999999'/>");
    format!(
        "<event version='2.0' uid='{uid}' type='{kind}' how='h-e' time='{time}' start='{time}' stale='{time}'>{point}<detail>{detail}</detail></event>"
    )
}

fn marker(uid: &str, secs: u32, lon: f64, name: &str) -> String {
    event(uid, "b-m-p-s-m", secs, lon, &format!("<contact callsign='{name}'/>"))
}

fn removal(uid: &str, secs: u32) -> String {
    event("any", "t-x-d-d", secs, 0.0, &format!("<link uid='{uid}' relation='none' type='u-d-f'/><__forcedelete/>"))
}

pub(crate) const SECTOR: &str = "<link point='58.39,15.57'/><link point='58.39,15.58,12.5'/><link point='58.4,15.58'/>\
                                 <link point='58.39,15.57'/><contact callsign='Sector &lt;A&gt;'/>";

struct Listener {
    home: Home,
    address: String,
}

impl Listener {
    fn start(name: &str, connect: &[&str], flags: &[&str]) -> Self {
        let (mut home, address) = (Home::new(), free_udp_address());
        home.start_with(name, connect, &[&["--cot-listen", &address], flags].concat());
        Self { home, address }
    }

    fn send(&self, event: impl AsRef<[u8]>) {
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(event.as_ref(), &self.address).unwrap();
    }

    /// Returns once all that was sent before has been dealt with.
    fn settle(&self) {
        let uid = format!("probe-{}", fastrand::u64(..));
        self.send(marker(&uid, 0, 1.0, "Probe"));
        eventually("the probe comes", || names(&self.home).contains(&"Probe".into()));
        self.send(removal(&uid, 1));
        eventually("the probe goes", || !names(&self.home).contains(&"Probe".into()));
    }
}

pub(crate) fn names(home: &Home) -> Vec<String> {
    let marks = home.json(&["marks"]);
    let mut names = Vec::from_iter(marks.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().to_owned()));
    names.sort();
    names
}

pub(crate) fn mark(home: &Home, name: &str) -> Value {
    home.json(&["marks"]).as_array().unwrap().iter().find(|mark| mark["name"] == name).cloned().unwrap_or_default()
}

#[test]
fn marks_come_once_whoever_hears_them_and_the_newest_event_wins() {
    let (first, mut second) = (Listener::start("OP", &[], &[]), Listener::start("UAV", &[], &[]));
    // Out of contact, both hear a marker and a sector, and only one hears of what becomes of them.
    for listener in [&first, &second] {
        listener.send(marker("find/1 ö", 1, 15.57, "Boot"));
        listener.send(event("sector", "u-d-f", 1, 15.575, SECTOR));
        listener.send(marker("gone", 1, 15.5, "Mistake"));
        eventually("they have come", || names(&listener.home) == ["Boot", "Mistake", "Sector <A>"]);
    }
    first.send(marker("find/1 ö", 9, 15.579, "Left boot"));
    first.send(removal("gone", 9));
    first.settle();
    second.home.start("UAV", &[&first.home.address]);
    for home in [&first.home, &second.home] {
        eventually("they agree", || names(home) == ["Left boot", "Sector <A>"]);
    }
    let sector = mark(&second.home, "Sector <A>");
    assert_eq!(sector["kind"], "region");
    assert_says(sector["wkt"].as_str().unwrap(), &["15.58 58.4"]);

    // Late and repeated events change nothing, even for an agent that has forgotten what it heard.
    second.send(marker("find/1 ö", 5, 15.5, "Late"));
    second.send(marker("gone", 2, 15.5, "Mistake"));
    let revisions = second.home.document("regions")["revisions"].take();
    second.send(event("sector", "u-d-f", 30, 15.575, SECTOR));
    second.settle();
    assert_eq!(names(&second.home), ["Left boot", "Sector <A>"]);
    assert_eq!(mark(&second.home, "Left boot")["wkt"], "POINT(15.579 58.39)");
    assert_eq!(second.home.document("regions")["revisions"], revisions);
}

#[test]
fn our_marks_and_zones_go_out_and_nothing_that_comes_in_is_echoed_or_touches_them() {
    let out = UdpSocket::bind("127.0.0.1:0").unwrap();
    let op = Listener::start("OP", &[], &["--cot", &out.local_addr().unwrap().to_string()]);
    op.send(marker("theirs", 1, 15.57, "Theirs"));
    op.settle();
    op.home.write(
        "own.kml",
        "<kml><Placemark><name>Ours</name><Point><coordinates>15.5,58.3</coordinates></Point></Placemark></kml>",
    );
    op.home.json(&["marks", "import", "own.kml"]);
    op.home.json(&["keep-out", "add", "Mast", "15.57,58.39,15.571,58.391"]);
    let (mut sent, mut packet) = (Vec::<String>::new(), [0; 65_536]);
    while !["Ours", "Mast"].iter().all(|name| sent.iter().any(|event| event.contains(name))) {
        let length = out.recv(&mut packet).unwrap();
        sent.push(String::from_utf8(packet[..length].into()).unwrap());
    }
    assert!(sent.iter().all(|event| !event.contains("Theirs") && !event.contains("probe")), "{sent:?}");
    assert!(sent.iter().any(|event| event.contains("u-d-f") && event.contains("58.39100000,15.57100000")), "{sent:?}");

    for event in &sent {
        let uid = event.split('"').find(|part| part.starts_with("muster-")).unwrap();
        op.send(event.replace("Ours", "Renamed"));
        op.send(removal(uid, 5).replace("2026", "2099"));
    }
    // A shape with a zone's name is only a region, and a tasking is nothing at all.
    op.send(event("mast", "u-d-f", 1, 15.575, &SECTOR.replace("Sector &lt;A&gt;", "Mast")));
    op.send(removal("mast", 2));
    op.send(event("order", "t-s", 1, 15.575, "<contact callsign='Search here'/>"));
    op.settle();
    assert_eq!(names(&op.home), ["Ours", "Theirs"]);
    assert_eq!(op.home.json(&["keep-out", "list"])[0]["name"], "Mast");
    assert_eq!(op.home.json(&["task", "list"]), json!([]));
}

#[test]
fn people_reach_the_team_with_their_age_and_malformed_events_are_counted() {
    let op = Listener::start("OP", &[], &[]);
    let far = Home::running("Far", &[&op.home.address]);
    let person = |lon, age_secs| {
        let time = jiff::Timestamp::now() - jiff::SignedDuration::from_secs(age_secs);
        event("phone", "a-f-G-U-C", 0, lon, "<contact callsign='Dog team'/>")
            .replace("2026-03-15T10:00:00Z", &time.to_string())
    };
    op.send(person(15.5, 600));
    op.send(person(15.4, 900));
    let teams = || far.json(&["status"])["ground_teams"].take();
    eventually("they are seen", || teams()[0]["name"] == "Dog team");
    assert_eq!(teams()[0]["longitude"], 15.5);
    assert_about(&teams()[0]["age_secs"], 660.0, 60.0);
    assert_says(&far.text(&["status"]), &["Dog team was at 15.500000,58.390000"]);

    let entities = format!("<!DOCTYPE a [<!ENTITY b 'c'>]>{}", marker("a", 1, 1.0, "&b;"));
    let deep = marker("a", 1, 1.0, "Deep").replace("<detail>", &"<detail>".repeat(7000));
    let malformed =
        ["", "<event", "<kml/>", &marker("a", 1, 181.0, "Off"), &marker("a", 1, f64::NAN, "NaN"), &entities, &deep];
    malformed.iter().for_each(|event| op.send(event));
    op.send(b"\xbf\x01\xbf\x12\xff\xff");
    op.send(event("chat", "b-t-f", 1, 1.0, ""));
    op.settle();
    let link = op.home.json(&["status"])["links"][0].take();
    assert_eq!((&link["dropped"], &link["unused"]), (&json!(8), &json!(1)));
    assert!(names(&op.home).is_empty() && op.home.document("regions").is_null());
}

#[test]
fn an_error_of_the_store_ends_neither_feed() {
    let out = UdpSocket::bind("127.0.0.1:0").unwrap();
    let op = Listener::start("OP", &[], &["--cot", &out.local_addr().unwrap().to_string()]);
    let touch = "UPDATE documents SET name = name";
    op.home.tamper(&format!(
        "CREATE TRIGGER full BEFORE INSERT ON revisions BEGIN SELECT RAISE(FAIL, 'full'); END; {touch}"
    ));
    op.send(marker("kept", 1, 15.57, "Kept"));
    eventually("it has come", || op.home.json(&["status"])["links"][0]["received"] == 1);
    for _ in 0..20 {
        op.home.fails(&["keep-out", "add", "Mast", "15.57,58.39,15.571,58.391"], &["the store failed"]);
    }
    op.home.tamper(&format!("DROP TRIGGER full; {touch}"));
    eventually("it is stored after all", || names(&op.home) == ["Kept"]);
    op.home.json(&["keep-out", "add", "Mast", "15.57,58.39,15.571,58.391"]);
    let mut packet = [0; 65_536];
    out.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    let length = out.recv(&mut packet).unwrap();
    assert_says(str::from_utf8(&packet[..length]).unwrap(), &["Mast"]);
}

#[test]
fn a_server_that_cannot_be_reached_so_is_refused_by_name() {
    let home = Home::new();
    home.write("user.p12", b"\x30\x82\x0a");
    home.fails(&["agent", "--tak", "127.0.0.1:8087"], &["is not tcp://HOST:PORT or tls://HOST:PORT"]);
    home.fails(&["agent", "--tak", "tls://127.0.0.1:8089"], &["the server's authority", "--tak-ca"]);
    home.fails(&["agent", "--tak", "tls://127.0.0.1:8089", "--tak-ca", "user.p12"], &["user.p12", "openssl pkcs12"]);
    home.fails(&["agent", "--tak", "tcp://127.0.0.1:8087", "--tak-ca", "user.p12"], &["is not encrypted"]);
}

#[test]
#[ignore = "needs the shared data"]
fn events_that_taks_own_programs_wrote_are_understood() {
    let op = Listener::start("OP", &[], &[]);
    let files = std::fs::read_dir(shared("tak")).unwrap().map(|entry| entry.unwrap().path());
    // This one is sent only as protobuf.
    for file in files.filter(|file| file.extension().unwrap() != "zip" && !file.ends_with("wintak_position.xml")) {
        op.send(std::fs::read(file).unwrap());
    }
    op.settle();
    assert_eq!(
        names(&op.home),
        ["Drawing Circle 1", "Geo Fence Circle", "R 1", "Rectangle 1", "Shape 1", "U.16.135057"]
    );
    let circle = muster_spatial::Region::from_wkt(mark(&op.home, "Drawing Circle 1")["wkt"].as_str().unwrap()).unwrap();
    assert!((circle.area_m2() / (std::f64::consts::PI * 226.98_f64.powi(2)) - 1.0).abs() < 0.005);
    assert!(circle.contains(muster_spatial::LonLat { lon: -107.2638, lat: 33.12578 }), "the newer of its two events");
    let status = op.home.json(&["status"]);
    let people = Vec::from_iter(status["ground_teams"].as_array().unwrap().iter().map(|team| &team["name"]));
    assert_eq!(json!(people), json!(["Eliopoli HQ", "TESTNODE-01", "TESTNODE-02", "iPad", "iPadTAKAware"]));
    assert_eq!(status["ground_teams"][0]["latitude"], 43.97957317);
    assert_eq!((&status["links"][0]["dropped"], &status["links"][0]["unused"]), (&json!(0), &json!(2)));
}

#[test]
#[ignore = "needs the shared data, and Python with taky"]
fn marks_are_exchanged_with_a_real_server_that_restarts() {
    assert!(script("tak_server.py").args([env!("CARGO_BIN_EXE_muster"), &shared("tak")]).status().unwrap().success());
}
