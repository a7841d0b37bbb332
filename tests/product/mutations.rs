//! Whatever a peer or a file says, nothing panics. Each test changes sound inputs at random, from a fixed seed.
//!
//! `MUSTER_FUZZ_SECS=180` runs each for that long instead, from a new seed, and also bounds memory. A failure prints
//! its input.

use std::{
    net::UdpSocket,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use fastrand::Rng;
use muster_agent::{
    Agent, AircraftLink, Ask, Autopilot, Bundle, Config, DataFile, DatasetKind, GroundTeam, MarkFile, Origin, Task,
    TeamFile, sort_sources, syntax,
};
use muster_proto::{
    BlobHash, Identity, Now, flight,
    history::{Revision, Triple, root_hash},
    members::{Heard, Hearing, Lane, Packet, Voice},
    sync::{self, Batch, DocStatus, Message, Node, Part, Stamp, Stamped, Status, Vote},
    task::{self, Desk},
    transfer::{self, BlobRef, Errand, Receiver, Sender},
    wire::{self, Body, Envelope},
};
use muster_spatial::{
    LonLat, Region,
    cloud::{Cloud, Placement},
    photo::Shot,
    raster::{Cell, Colour, RasterFile},
};
use serde_json::json;

use crate::{
    cloud_files::{csv, pcd, ply},
    clouds::{WEST_ARM, write_sample},
    e57_files::two_scans,
    geotiff::GeoTiff,
    mark_files::command_posts_map,
    mavlink::{free_udp_address, log, packets},
    photos::jpeg,
    regions::{SAME_BOX, UTM_33_PRJ, shp, square, zipped},
    sensors::past_a_wall,
    support::{Home, RUNTIME, team_file},
    tak::{SECTOR, event},
    tasks::scan,
};

const WORDS: [&[u8]; 16] = [
    b"0",
    b"-1",
    b"180",
    b"90",
    b"1e308",
    b"1e-308",
    b"NaN",
    b"18446744073709551615",
    b"null",
    b"[]",
    b"\"",
    b"\\",
    b"%",
    "é".as_bytes(),
    b"\xff\xff\xff\xff\x0f",
    b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
];

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>, other: &[u8]) {
    let at = rng.usize(..=bytes.len());
    let end = bytes.len().min(at + rng.usize(..12));
    let number = |byte: &u8| byte.is_ascii_digit() || b".-".contains(byte);
    match rng.u8(..10) {
        0..3 if at < bytes.len() => bytes[at] = rng.choice([rng.clone().u8(..), bytes[at] ^ 1, 0, 0xff]).unwrap(),
        3 => drop(bytes.drain(at..end)),
        4 => drop(bytes.splice(at..end, rng.choice(WORDS).unwrap().iter().copied())),
        5 => drop(bytes.splice(at..at, bytes[at..end].repeat(rng.usize(..40)))),
        6 => drop(bytes.splice(at..end, other.iter().copied().skip(rng.usize(..other.len())).take(rng.usize(..40)))),
        7 if rng.u8(..4) == 0 => bytes.truncate(at),
        // Another number in a number's place keeps the text well formed, and so reaches further.
        _ => {
            let start = at + bytes[at..].iter().take_while(|byte| !byte.is_ascii_digit()).count();
            let end = start + bytes[start..].iter().take_while(|byte| number(byte)).count();
            bytes.splice(start..end, WORDS[rng.usize(..8)].iter().copied());
        }
    }
}

/// The most memory that this process has held, where Linux tells it.
fn peak_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// `accepts` must accept every seed, and some of the changed inputs but not all.
fn fuzz(rounds: usize, seeds: &[impl AsRef<[u8]>], mut accepts: impl FnMut(&[u8]) -> bool) {
    seeds.iter().for_each(|seed| assert!(accepts(seed.as_ref()), "{}", seed.as_ref().escape_ascii()));
    let time = std::env::var("MUSTER_FUZZ_SECS").ok().map(|secs| Duration::from_secs(secs.parse().unwrap()));
    let (mut rng, began, mut counts) = (time.map_or(Rng::with_seed(1), |_| Rng::new()), Instant::now(), [0; 2]);
    while time.map_or(counts[0] + counts[1] < rounds, |time| began.elapsed() < time) {
        let (mut input, other) = (rng.choice(seeds).unwrap().as_ref().to_vec(), rng.choice(seeds).unwrap().as_ref());
        (0..rng.u8(1..4)).for_each(|_| mutate(&mut rng, &mut input, other));
        let accepted = catch_unwind(AssertUnwindSafe(|| {
            let accepted = accepts(&input);
            assert!(time.is_none() || peak_kib().is_none_or(|peak| peak < 1 << 20), "it took over 1 GiB");
            accepted
        }));
        counts[usize::from(accepted.unwrap_or_else(|_| panic!("on this input: {}", input.escape_ascii())))] += 1;
    }
    println!("refused and accepted: {counts:?}");
    assert!(!counts.contains(&0), "{counts:?}");
}

/// The agent turns a panic into an error, which is as much a failure here.
fn accepted<T>(work: impl Future<Output = muster_agent::Result<T>>) -> bool {
    RUNTIME
        .block_on(work)
        .inspect_err(|error| assert!(!error.to_string().contains("internal error"), "{error}"))
        .is_ok()
}

/// An agent with a small cloud called `survey`.
fn agent() -> (Home, Agent) {
    let home = Home::new();
    let agent = RUNTIME.block_on(Agent::start(Config::new(home.path("home")))).unwrap();
    write_sample(&home.path("survey.laz"), 20, 3, Some(32633));
    RUNTIME.block_on(agent.import(&home.path("survey.laz"), Placement::AsDeclared)).unwrap();
    (home, agent)
}

fn text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    String::from_utf8_lossy(bytes)
}

#[test]
fn wire_messages() {
    let (peer, me, doc) = (Identity::from_secret([1; 32]), Identity::from_secret([2; 32]), || "notes".parse().unwrap());
    let delta = [(Triple::new("<urn:s> <urn:p> \"1\""), true)].into_iter().collect();
    let revision = Arc::new(Revision::sign(&peer, &doc(), 0, vec![root_hash(&doc())], delta));
    let (head, blob) = (revision.hash().tag(), BlobRef { hash: BlobHash::of(b"patch"), bytes: 5 });
    let documents = vec![DocStatus { doc: doc(), head, tips: vec![head], master: Some(peer.id()) }];
    let hears = vec![std::array::from_fn(|i| u8::from_str_radix(&me.id().to_string()[2 * i..][..2], 16).unwrap())];
    let syncs = [
        Message::Status(Status { name: "Peer".into(), hears, documents }),
        Message::Revisions { doc: doc(), head, batch: Batch::pack(&[revision]), part: Part::AnswerEnd(Some(head)) },
        Message::Request { doc: doc(), have: vec![head], after: Some(head) },
        Message::Again { doc: doc(), revision: head },
        Message::Vote { doc: doc(), vote: Vote { election: 1, round: 1, candidate: peer.id() } },
    ];
    let transfers = [
        transfer::Message::Ready { wanted: vec![blob], limit: 4 },
        transfer::Message::Data { sequence: 0, bytes: b"patch".into() },
        transfer::Message::ResendRequest(vec![0, 1]),
        transfer::Message::ThrottleUp { limit: 9, at_once: 2 },
        transfer::Message::Finished { chunks: 1 },
    ];
    let others = [
        Body::Challenge(1),
        Body::Errand(1, Errand::Order { dataset: "survey".into(), region_wkt: None, from: None, timeout_ms: 5 }),
        Body::Delegation(1, task::Message::Question("{}".into())),
        Body::Progress(1, 2, 0.5),
        Body::Flight(flight::Message::Autopilot(Autopilot { age_secs: Some(1.0), ..Autopilot::default() }.into())),
        Body::GroundTeams(vec![GroundTeam {
            id: "a".into(),
            name: "A".into(),
            longitude: 1.0,
            latitude: 2.0,
            age_secs: 3.0,
        }]),
    ];
    let syncs = syncs.map(|message| Body::Sync(Stamped { stamp: Stamp { run: 1, sequence: 1 }, message }));
    let bodies = syncs.into_iter().chain(transfers.map(|message| Body::Transfer(1, message))).chain(others);
    let [voice, own] = [&peer, &me].map(|identity| Arc::new(Voice::new(identity.clone(), [0; 32])));
    let [mut prover, mut hearing] = [&voice, &own].map(|voice| Hearing::new(voice.clone()));
    [&mut prover, &mut hearing].into_iter().for_each(|hearing| hearing.set_roll(Some(Arc::default())));
    prover.hear(0, Packet::decode(&own.say(Lane::Urgent, None, Body::Challenge(1))).unwrap());
    let bodies = bodies.chain(prover.outbox.into_iter().map(|(_, proof)| proof));
    let seeds = Vec::from_iter(bodies.map(|body| voice.say(Lane::Urgent, None, body)));

    let config = sync::Config { name: "Me".into(), squash: false, solitary: false, seed: 1 };
    let mut now = Now { ms: 0, unix_ms: 0 };
    let fresh = |now: Now| {
        (
            Node::new(now, me.clone(), config.clone(), Vec::new()),
            Receiver::new(now.ms, vec![blob], Default::default()).unwrap(),
        )
    };
    let ((mut node, mut receiver), mut sender, mut desk) = (fresh(now), Sender::default(), Desk::default());
    fuzz(30_000, &seeds, |bytes| {
        now.ms += 50;
        if now.ms.is_multiple_of(20_000) {
            (node, receiver) = fresh(now);
        }
        wire::sender_of_status(bytes);
        assert!(!Packet::decode(bytes).is_ok_and(|packet| matches!(hearing.hear(now.ms, packet), Heard::Message(..))));
        hearing.outbox.clear();
        // A member can sign anything, so the rest must stand it too.
        let Ok(envelope) = Envelope::decode(bytes) else { return false };
        let again = envelope.encode();
        assert_eq!(Envelope::decode(&again).unwrap().encode(), again);
        match envelope.body {
            Body::Sync(message) => node.handle(now, envelope.from, message),
            Body::Transfer(stream, message) => {
                sender.handle(now.ms, envelope.from, stream, message.clone());
                receiver.handle(now.ms, message);
                receiver.poll(now.ms);
                assert!(receiver.take_verified().iter().all(|(_, bytes)| bytes == b"patch"));
            }
            Body::Flight(flight::Message::Autopilot(told)) => {
                assert!(told.aged(1.0).age_secs.is_none_or(f64::is_finite))
            }
            Body::Delegation(call, _) => drop(desk.handle(now.ms, envelope.from, call)),
            _ => {}
        }
        node.poll(now);
        // Only what the peer signed gets in.
        assert!(
            node.replicas().iter().all(|(name, it)| it.document().published_count() <= 1 + usize::from(*name == doc()))
        );
        true
    });
}

#[test]
fn regions() {
    let more = [
        "MULTIPOLYGON(((179 0,-179 0,-179 2,179 2,179 0),(179.2 0.5,179.8 0.5,179.5 1,179.2 0.5)),((1 1,2 1,2 2,1 1)))",
        r#"{"type":"GeometryCollection","geometries":[{"type":"MultiPolygon","coordinates":[[[[1,1],[3,1],[3,3],[1,1]]],[[[2,0],[4,0],[2,4],[2,0]]]]}]}"#,
    ];
    fuzz(10_000, &[&SAME_BOX.map(|(_, text)| text)[..], &more].concat(), |bytes| {
        let Ok(region) = Region::from_file_bytes(bytes) else { return false };
        assert!(
            region.area_m2().is_finite()
                && region.bounds().unwrap().corners().iter().all(|corner| corner.is_on_earth())
        );
        true
    });
}

#[test]
fn shapefiles() {
    fuzz(2_000, &[shp(&[square([10.0, 0.0], 0.01)])], |bytes| {
        Region::from_file_bytes(&zipped(&[("a.shp", bytes)])).inspect(|it| assert!(it.area_m2().is_finite())).is_ok()
    });
}

#[test]
fn geopackage_geometries_poly_files_and_corners() {
    let home = Home::new();
    let package = rusqlite::Connection::open(home.path("area.gpkg")).unwrap();
    let tables = r#"PRAGMA synchronous = OFF;
        CREATE TABLE gpkg_contents AS SELECT 'a"; --' table_name;
        CREATE TABLE gpkg_spatial_ref_sys AS SELECT 7 srs_id, 'EPSG' organization, 4326 organization_coordsys_id, '' definition;
        CREATE TABLE gpkg_geometry_columns AS SELECT 'a"; --' table_name, 'shape' column_name, 7 srs_id;
        CREATE TABLE "a""; --" AS SELECT NULL shape"#;
    package.execute_batch(tables).unwrap();
    // A list of one polygon with heights, most significant byte first.
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
    let corners = [10.0, 0.0, 5.0, 11.0, 0.0, 5.0, 11.0, 1.0, 5.0, 10.0, 0.0, 5.0].map(f64::to_be_bytes).concat();
    let blob = [b"GP\0\0\0\0\0\x07\0".to_vec(), words(&[1006, 1]), vec![0], words(&[1003, 1, 4]), corners].concat();
    let reads =
        |argument: &str| Region::from_argument(argument).inspect(|it| assert!(it.area_m2().is_finite())).is_ok();
    fuzz(500, &[blob], |bytes| {
        package.execute(r#"UPDATE "a""; --" SET shape = ?1"#, [bytes]).unwrap();
        reads(home.path("area.gpkg").to_str().unwrap())
    });
    fuzz(1_000, &["#saved\n0 10\n0 11\n1 11\n", "a\n1\n10 0\n11 0\n11 1\nEND\nEND\n"], |bytes| {
        home.write("area.poly", bytes);
        reads(home.path("area.poly").to_str().unwrap())
    });
    fuzz(2_000, &["N39 24.0 W120 30.0, N39 24.2 W120 29.7", "33V WE 33508 72732 to 33V 533908 6472932"], |bytes| {
        reads(&text(bytes))
    });
}

#[test]
fn e57() {
    let home = Home::new();
    // Each page ends with a checksum, which would stop every change from reaching the reader.
    let content = Vec::from_iter(two_scans(&home).chunks(1024).flat_map(|page| page[..1020].to_vec()));
    let checksum = |page: &[u8]| {
        let step = |crc: u32, _| crc >> 1 ^ (0x82f6_3b78 * (crc & 1));
        !page.iter().fold(u32::MAX, |crc, byte| (0..8).fold(crc ^ u32::from(*byte), step))
    };
    fuzz(400, &[&content], |bytes| {
        let mut bytes = bytes.to_vec();
        bytes.resize(content.len(), 0);
        home.write(
            "site.e57",
            Vec::from_iter(bytes.chunks(1020).flat_map(|page| [page, &checksum(page).to_be_bytes()].concat())),
        );
        seals(&home, "site.e57", &Placement::AsDeclared)
    });
}

fn seals(home: &Home, name: &str, placement: &Placement) -> bool {
    Cloud::read(&home.path(name), placement).and_then(|cloud| cloud.seal()).is_ok()
}

#[test]
fn las_and_laz() {
    let home = Home::new();
    let seeds = [("a.las", 3), ("b.laz", 3), ("c.laz", 7)].map(|(name, format)| {
        write_sample(&home.path(name), 20, format, Some(32633));
        std::fs::read(home.path(name)).unwrap()
    });
    fuzz(1_000, &seeds, |bytes| {
        home.write("changed.las", bytes);
        seals(&home, "changed.las", &Placement::AsDeclared)
    });
}

#[test]
fn ply_pcd_and_tables() {
    let (home, pcds) = (Home::new(), [pcd("ascii", 'F'), pcd("binary", 'F'), pcd("binary_compressed", 'U')]);
    fuzz(2_000, &[[ply("ascii"), ply("binary_big_endian"), csv().into()], pcds].concat(), |bytes| {
        home.write("changed", bytes);
        seals(&home, "changed", &Placement::Crs("EPSG:32633".parse().unwrap()))
    });
}

#[test]
fn coordinate_systems() {
    let home = Home::new();
    home.write("zone.csv", csv());
    let compound = format!(r#"COMPD_CS["Both",{UTM_33_PRJ},VERT_CS["Up",VERT_DATUM["Sea",2005],UNIT["foot",0.3048]]]"#);
    fuzz(1_000, &[UTM_33_PRJ, &compound], |bytes| {
        home.write("zone.prj", bytes);
        seals(&home, "zone.csv", &Placement::AsDeclared)
    });
}

#[test]
fn photos() {
    fuzz(5_000, &[jpeg(Some(LonLat { lon: -70.5, lat: -33.25 }), 1, Some([10.0, -80.0]))], |bytes| {
        Shot::read(bytes).inspect(|shot| assert!(shot.is_sound() && shot.region().area_m2().is_finite())).is_ok()
    });
}

#[test]
fn geotiffs_and_their_tiles() {
    let (home, file) = (Home::new(), GeoTiff::of([5, 4]));
    let mut tiles = Vec::new();
    fuzz(1_500, &[file.heights(crate::rasters::hills), file.picture(|[column, _]| [60 * column as u8; 4])], |bytes| {
        home.write("raster.tif", bytes);
        let mut sink = |made: Vec<(_, Vec<u8>)>, _| {
            tiles.extend(made.into_iter().map(|(_, bytes)| bytes).take(2 - tiles.len().min(2)));
            Ok(())
        };
        let built =
            RasterFile::all_in(&home.path("raster.tif")).unwrap()[0].read(&Placement::AsDeclared, None, &mut sink);
        built.inspect(|built| assert!(built.index.check().is_ok() && built.footprint.area_m2().is_finite())).is_ok()
    });
    fuzz(400, &tiles, |bytes| f32::decode(bytes).is_ok() || Colour::decode(bytes).is_ok());
}

#[test]
fn typed_positions() {
    let seeds = ["58,39412; 15,5732", "15°34'23.5\"e, 58°23'38.8\"n", "33V WE 33508 72732", "56S 334900 6252288"];
    fuzz(10_000, &seeds, |bytes| {
        muster_spatial::coordinates::read(&text(bytes)).inspect(|place| assert!(place.is_on_earth())).is_ok()
    });
}

#[test]
fn task_files() {
    let common = json!({ "node_uuid": "scan", "execunit": "UAV0" });
    let waypoint = json!({ "longitude": 15.57, "latitude": 58.39, "altitude": 100 });
    let children = [
        json!({ "name": "move-to", "params": { "waypoint": waypoint, "speed": { "max-speed": 5 } } }),
        json!({ "name": "conc", "children": [scan(common, WEST_ARM), { "name": "noop" }] }),
        json!({ "name": "fetch", "params": { "result_of": "scan", "timeout_secs": 20 } }),
    ];
    fuzz(5_000, &[json!({ "muster_version": 1, "name": "seq", "children": children }).to_string()], |bytes| {
        let Ok(task) = Task::from_json(&text(bytes)) else { return false };
        assert_eq!(Task::from_json(&task.to_json()).unwrap().label(), task.label());
        true
    });
}

#[test]
fn team_files() {
    let (home, team) = (Home::new(), team_file(&[]));
    home.write("team", &team);
    home.json(&["team", "invite", "UAV0", "-o", "invitation", "--team", "team"]);
    let id = TeamFile::read(&home.path("team")).unwrap().id().to_owned();
    fuzz(3_000, &[team, std::fs::read_to_string(home.path("invitation")).unwrap()], |bytes| {
        home.write("team", bytes);
        TeamFile::read(&home.path("team")).inspect(|team| assert_eq!(team.id(), id, "damage made another team")).is_ok()
    });
}

#[test]
fn sparql_and_sql() {
    let ((_home, agent), mut ask) = (agent(), Ask::default());
    ask.timeout = Duration::from_secs(2);
    let region = format!("'{}'^^geo:wktLiteral", Region::from_argument("15,58,16,59").unwrap().wkt());
    let seeds = [
        include_str!("../../assets/queries/examples/1-holders.rq"),
        &include_str!("../../assets/queries/examples/3-cut-out.rq").replace("{{region}}", &region),
        include_str!("../buildings.rq"),
        "SELECT (askcore_pointclouds:count(?cloud) AS ?n) ?cloud { GRAPH <pointclouds_view> { ?s ?p ?cloud } } # \"x",
        "ASK { ?d geo:hasGeometry ?g FILTER(geof:sfIntersects(?g, 'POLYGON((15 58,16 58,16 59,15 58))'^^geo:wktLiteral)) }",
        "SELECT id, 'a;b' /* c */ FROM \"PointCloud\" WHERE level = 0 -- d",
    ];
    fuzz(1_000, &seeds, |bytes| {
        let text = text(bytes);
        assert_eq!(String::from_iter(syntax::tokens(&text).map(|(_, range)| &text[range])), text);
        syntax::abbreviated_text(&text);
        accepted(agent.ask(&text, &ask)) || accepted(agent.sql(&text))
    });
}

#[test]
fn view_mappings() {
    let (home, agent) = agent();
    let seeds = [include_str!("../../assets/views/pointclouds_view.ttl"), include_str!("../../assets/views/lidar.ttl")];
    fuzz(500, &seeds, |bytes| {
        home.write("view.ttl", bytes);
        accepted(agent.add_view("mine", &home.path("view.ttl")))
            && accepted(agent.query("SELECT * { GRAPH <mine> { ?s ?p ?o } }"))
    });
}

#[test]
fn bundles() {
    let ((home, source), (_other, agent), mut all) = (agent(), agent(), Bundle::default());
    all.all_datasets = true;
    let path = home.path("a.bundle");
    RUNTIME.block_on(source.write_bundle(&path, &all)).unwrap();
    fuzz(500, &[std::fs::read(&path).unwrap()], |bytes| {
        // With their checksums put right, the changes reach what is inside the frames.
        let (mut bytes, mut at) = (bytes.to_vec(), "muster bundle 1\n".len());
        while let Some(length) =
            bytes.get(at..at + 4).map(|length| u32::from_le_bytes(length.try_into().unwrap()) as usize)
        {
            let Some(checksum) = bytes.get(at + 8..at + 8 + length).map(crc32fast::hash) else { break };
            bytes[at + 4..at + 8].copy_from_slice(&checksum.to_le_bytes());
            at += 8 + length;
        }
        home.write("a.bundle", bytes);
        accepted(agent.read_bundle(&path))
    });
    assert_eq!(RUNTIME.block_on(agent.check(None)).unwrap().damaged, []);
}

#[test]
fn manifests() {
    let ((home, agent), mut number) = (agent(), 0);
    let hex = home.sql("SELECT bytes FROM blobs WHERE hash NOT IN (SELECT hash FROM PointCloud)")[0][0].take();
    let (region, out) = (Region::from_argument("15,58,16,59").unwrap(), home.path("out.las"));
    fuzz(300, &[hex::decode(hex.as_str().unwrap()).unwrap()], |bytes| {
        // As if a peer had described a dataset with this manifest, and it had been fetched.
        let (hash, dataset) = (BlobHash::of(bytes), format!("urn:fuzz:{number}"));
        number += 1;
        home.tamper(&format!("REPLACE INTO blobs VALUES (x'{hash}', x'{}')", hex::encode(bytes)));
        let about = format!("aiics:dataset_type aiics:points_cloud ; aiics:manifest '{hash}' ; aiics:manifest_bytes 1");
        assert!(accepted(agent.update("datasets", &format!("INSERT DATA {{ <{dataset}> {about} }}"))));
        accepted(agent.export(&[dataset], Some(&region), None, &out))
    });
}

#[test]
fn recordings() {
    let (_home, agent) = agent();
    let origin = Origin::default();
    let seed = RUNTIME.block_on(async {
        agent.add_recording("wall", past_a_wall(), &origin).await.unwrap();
        agent.files("wall", None).await.unwrap().remove(0)
    });
    fuzz(200, &[&seed.bytes], |bytes| {
        let files = vec![DataFile::new(seed.name.clone(), bytes.to_vec(), Region::default())];
        accepted(async {
            let dataset = agent.add_files("changed", DatasetKind::LidarScan, files, &origin).await?;
            agent.cloud_from_lidar("cloud", &dataset.id).await
        })
    });
}

#[test]
fn files_of_marks() {
    let (home, agent) = agent();
    home.write("marks", command_posts_map());
    RUNTIME.block_on(agent.import_marks(MarkFile::read(&home.path("marks")).unwrap())).unwrap();
    let exported = ["a.kml", "a.gpx"].map(|name| {
        RUNTIME.block_on(agent.export_marks(&home.path(name))).unwrap();
        std::fs::read_to_string(home.path(name)).unwrap()
    });
    let circle = event("c", "u-d-c-c", 1, 15.5, "<shape><ellipse major='200' minor='100' angle='30'/></shape>");
    let events =
        [event("s", "u-d-f", 1, 15.5, SECTOR), event("m", "a-h-G", 1, 15.5, "<remarks>Note. 1</remarks>"), circle];
    let mut rounds = 0..;
    fuzz(3_000, &[&exported[..], &events, &[command_posts_map()]].concat(), |bytes| {
        home.write("marks", bytes);
        let Ok(file) = MarkFile::read(&home.path("marks")) else { return false };
        // Whatever is read can be stored.
        assert!(rounds.next().unwrap() % 30 != 0 || accepted(agent.import_marks(file)));
        true
    });
}

/// Puts a changed packet's length and checksum right, so that the change reaches what is inside.
fn sealed_packet(bytes: &[u8]) -> Vec<u8> {
    let (header, id) = if bytes.first() == Some(&0xfe) { (6, 5) } else { (10, 7) };
    let mut bytes = bytes[..bytes.len().saturating_sub(2).min(255)].to_vec();
    bytes.resize(bytes.len().max(header), 0);
    bytes[1] = (bytes.len() - header) as u8;
    let seed = [(0, 50), (24, 24), (33, 104), (253, 83)].iter().find(|it| it.0 == bytes[id]).map_or(0, |it| it.1);
    let step = |crc: u16, _| crc >> 1 ^ (0x8408 * (crc & 1));
    let crc = bytes[1..].iter().chain([&seed]).fold(u16::MAX, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), step));
    [bytes, crc.to_le_bytes().into()].concat()
}

#[test]
fn telemetry_logs() {
    let ((home, agent), [heartbeat, position, ..]) = (agent(), packets());
    let imports = |log: Vec<u8>| {
        home.write("a.tlog", log);
        let source = sort_sources(&[home.path("a.tlog")]).remove(0);
        accepted(agent.import_source(&source, Placement::AsDeclared, |_| {}))
    };
    fuzz(150, &[log(&[&heartbeat, &position])], |bytes| imports(bytes.into()));
    fuzz(150, &[&position], |bytes| imports(log(&[&heartbeat, &sealed_packet(bytes)])));
}

#[test]
fn mavlink_packets_and_tak_events() {
    let (home, addresses) = (Home::new(), [free_udp_address(), free_udp_address()]);
    let mut config = Config::new(home.path("home"));
    let address = format!("udp:{}", addresses[0]).parse().unwrap();
    config.mavlink = Some(AircraftLink { address, profile: Default::default(), system: Some(1) });
    config.cot_listen = Some(addresses[1].clone());
    let (agent, socket) = (RUNTIME.block_on(Agent::start(config)).unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    // A panic would end the link's task, and the sound message that follows would never be counted.
    let is_taken = |link: usize, bytes: &[u8], sound: &[u8]| {
        let counts = || RUNTIME.block_on(agent.status()).unwrap().links.swap_remove(link);
        let before = counts();
        socket.send_to(bytes, &addresses[link]).unwrap();
        socket.send_to(sound, &addresses[link]).unwrap();
        let deadline = Instant::now() + Duration::from_secs(120);
        while counts().received == before.received {
            assert!(Instant::now() < deadline, "the link has stopped");
        }
        counts().dropped == before.dropped
    };
    let (all, mut seals) = (packets(), [true, false].into_iter().cycle());
    fuzz(2_000, &all, |bytes| {
        is_taken(0, &if seals.next() == Some(true) { sealed_packet(bytes) } else { bytes.into() }, &all[0])
    });
    let person = event("p", "a-f-G-U-C", 1, 15.5, "<contact callsign='A'/>");
    let as_protobuf = b"\xbf\x01\xbf\x12\x2c\x0a\x05a-f-G\x2a\x01p\x30\xe8\x07\x51\0\0\0\0\0\0\x4d\x40\x7a\x14\x0a\x0b<a b='12'/>\x12\x03\x12\x01A\x1a\0";
    let seeds = [event("s", "u-d-f", 1, 15.5, SECTOR).into_bytes(), person.clone().into(), as_protobuf.into()];
    fuzz(2_000, &seeds, |bytes| is_taken(1, bytes, person.as_bytes()));
    RUNTIME.block_on(agent.stop());
}
