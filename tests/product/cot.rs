//! Cursor-on-Target, as a listener on loopback receives it.

use std::{collections::HashMap, net::UdpSocket, time::Duration};

use muster_agent::{Agent, Annotation, Config, Mark, MarkerKind, Telemetry};
use muster_spatial::LonLat;

use crate::support::{Home, RUNTIME, eventually};

/// Attributes by `element.name`, and text by `element`.
type Event = HashMap<String, String>;

/// Reads events until one has this value, and checks that each has what TAK needs.
fn next(socket: &UdpSocket, key: &str, value: &str) -> Event {
    let (mut event, mut packet) = (Event::new(), [0; 65_536]);
    eventually(value, || {
        let length = socket.recv(&mut packet).unwrap();
        event.clear();
        for element in roxmltree::Document::parse(str::from_utf8(&packet[..length]).unwrap()).unwrap().descendants() {
            let tag = element.tag_name().name();
            event.extend(element.attributes().map(|it| (format!("{tag}.{}", it.name()), it.value().to_owned())));
            event.extend(element.text().map(|text| (tag.to_owned(), text.to_owned())));
        }
        let [time, start, stale] = ["time", "start", "stale"].map(|name| &event[&format!("event.{name}")]);
        assert!(event["event.version"] == "2.0" && time == start && start < stale && stale.ends_with('Z'), "{event:?}");
        for number in ["lat", "lon", "hae", "ce", "le"].map(|name| &event[&format!("point.{name}")]) {
            assert!(number.parse::<f64>().is_ok() && !number.contains(char::is_alphabetic), "{event:?}");
        }
        event.get(key).is_some_and(|own| own == value)
    });
    event
}

#[test]
fn the_teams_drones_and_markers_arrive_with_heights_above_the_ellipsoid() {
    let (socket, mut op, folder) = (UdpSocket::bind("127.0.0.1:0").unwrap(), Home::new(), Home::new());
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    op.fails(&["agent", "--cot", "127.0.0.1"], &["127.0.0.1 is not a usable HOST:PORT"]);
    op.start_with("OP", &[], &["--cot", &socket.local_addr().unwrap().to_string()]);
    let mut config = Config::new(folder.path("home"));
    (config.name, config.connect) = (Some("Örn <1> & \"co\"".into()), vec![op.address.clone()]);
    let drone = RUNTIME.block_on(Agent::start(config)).unwrap();
    eventually("they are in contact", || op.peers() == 1);

    // Two of the test points that NGA publishes with EGM96, and the geoid's height at each.
    for (latitude, longitude, geoid_m, simulated) in
        [(38.628155, -90.220845, -31.629, false), (46.874319, 102.448729, -43.575, true)]
    {
        let (height_above_ground_m, altitude_m, heading_degrees, battery) = (40.0, 200.0, -90.0, 0.8);
        let telemetry =
            Telemetry { longitude, latitude, height_above_ground_m, altitude_m, heading_degrees, battery, simulated };
        eventually("OP knows where it is", || {
            drone.report(telemetry);
            op.json(&["status"])["peers"][0]["telemetry"]["latitude"] == latitude
        });
        let event = next(&socket, "point.lat", &format!("{latitude:.7}"));
        assert!((event["point.hae"].parse::<f64>().unwrap() - (200.0 + geoid_m)).abs() < 0.2, "{event:?}");
        assert_eq!(event["event.how"], if simulated { "m-s" } else { "m-g" });
        assert_eq!((&*event["contact.callsign"], &*event["track.course"]), (drone.name(), "270.0"));
        assert!(!event.contains_key("track.speed"), "it is not known, and ATAK would show any number");
        assert!(event["event.uid"].contains(&drone.id()) && event["event.type"].starts_with("a-f-A"));
    }

    let mut marker =
        Annotation::new("\"/><event uid='x'>", Mark::Marker(MarkerKind::Victim, LonLat { lon: 1e-7, lat: 58.39 }));
    marker.note = "]]></remarks>\u{1}&amp;\ntwo".into();
    RUNTIME.block_on(drone.annotate(&marker)).unwrap();
    let first = next(&socket, "contact.callsign", &marker.name);
    let fields = ["remarks", "event.how", "point.lon", "point.hae"].map(|key| first[key].as_str());
    assert_eq!(fields, ["Victim. ]]></remarks> &amp;\ntwo", "h-e", "0.0000001", "9999999.0"]);
    marker.name = "Found".into();
    RUNTIME.block_on(drone.annotate(&marker)).unwrap();
    assert_eq!(next(&socket, "contact.callsign", "Found")["event.uid"], first["event.uid"]);
    RUNTIME.block_on(drone.remove_annotation(&marker)).unwrap();
    assert_eq!(next(&socket, "event.type", "t-x-d-d")["link.uid"], first["event.uid"]);
    RUNTIME.block_on(drone.stop());
}
