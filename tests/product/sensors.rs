//! Sensor tables, the views over them, and point clouds as values.

use muster_agent::{Agent, Config, LidarConfig, LidarFrame, Origin, Position, Recording, Transformation};
use muster_spatial::{LocalFrame, LonLat, Region};
use serde_json::{Value, json};

use crate::{
    clouds::{WEST_ARM, write_sample},
    support::{Home, RUNTIME, assert_about, eventually},
};

/// The paper's, grouped by the building and its footprint, and with a count.
const BUILDING_QUERY: &str = include_str!("../buildings.rq");
const RANGES: &str = "SELECT ?ranges FROM <lidar> WHERE {
    ?frameUri lrs_dataset:belongs_to <DATASET> ;
        ssn:observationResult [
            a ssn:SensorOutput ;
            ssn:hasValue [ lrs_sensing:ranges [ dul:hasDataValue ?ranges ; dul:isClassifiedBy un:m ] ; ] ;
        ] ;
}";
const EAST_ARM: &str = "15.5671,58.3905,15.5676,58.3909";

impl Home {
    pub(crate) fn sql(&self, select: &str) -> Value {
        self.json(&["sql", select])["rows"].take()
    }

    /// Imports a building for each box.
    pub(crate) fn import_buildings(&self, boxes: &[(&str, &str)]) {
        let features = boxes.iter().map(|(name, region)| {
            let ring = Region::from_argument(region).unwrap().rings().next().unwrap();
            let geometry =
                json!({ "type": "Polygon", "coordinates": [Vec::from_iter(ring.iter().map(|at| [at.lon, at.lat]))] });
            json!({ "type": "Feature", "properties": { "name": name }, "geometry": geometry })
        });
        self.write(
            "town.geojson",
            json!({ "type": "FeatureCollection", "features": Vec::from_iter(features) }).to_string(),
        );
        assert_eq!(self.json(&["import", "town.geojson"])[0]["type"], "buildings");
    }

    pub(crate) fn points_by_building(&self, flags: &[&str]) -> Vec<u64> {
        let rows = self.json(&[&["query", BUILDING_QUERY], flags].concat())["results"]["bindings"].take();
        let mut counts = Vec::from_iter(
            rows.as_array().unwrap().iter().map(|row| row["points"]["value"].as_str().unwrap().parse().unwrap()),
        );
        counts.sort_unstable();
        counts
    }
}

/// A drone flies north at 1 m/s, with a lidar 0.5 m ahead that sees a wall 10 m to its left.
pub(crate) fn past_a_wall() -> Recording {
    let (frame, mut recording) = (LocalFrame::at(LonLat { lon: 15.57, lat: 58.39 }), Recording::default());
    let rotation = [0.0, 0.0, 0.5f64.sqrt(), 0.5f64.sqrt()];
    for second in [0, 4] {
        let place = frame.lon_lat_from([0.0, second as f64]);
        recording.positions.push(Position { timestamp: second * 1_000_000_000, place, altitude: 80.0, rotation });
    }
    let (frame, parent) = ("laser".to_owned(), "base_link".into());
    recording.transformations.push(Transformation {
        timestamp: 0,
        frame: frame.clone(),
        parent,
        translation: [0.5, 0.0, 0.0],
        rotation,
    });
    let (angle_min, angle_max, angle_increment) = (-0.5, 0.5, 0.5);
    recording.lidar_configs.push(LidarConfig {
        angle_min,
        angle_max,
        angle_increment,
        time_increment: 0.0,
        range_min: 0.1,
        range_max: 30.0,
    });
    recording.lidar_frames.extend([1, 3].map(|second| {
        let (ranges, intensities) = (vec![10.0 / 0.5f32.cos(), 10.0, 0.0], vec![7.0; 3]);
        LidarFrame {
            timestamp: second * 1_000_000_000,
            sensor: "it's; --".into(),
            frame: frame.clone(),
            config: 0,
            ranges,
            intensities,
        }
    }));
    recording
}

#[test]
fn a_recording_fills_the_tables_wherever_it_goes_and_builds_a_cloud() {
    let mut drone = Home::new();
    let iri = RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(drone.path("home"))).await.unwrap();
        let dataset = agent.add_recording("wall", past_a_wall(), &Origin::default()).await.unwrap();
        assert_eq!(agent.recording("wall").await.unwrap(), past_a_wall());
        let mut longer = past_a_wall();
        longer.lidar_frames.extend(past_a_wall().lidar_frames);
        agent.add_recording("longer", longer, &Origin::default()).await.unwrap();
        agent.stop().await;
        dataset.iri
    });
    drone.start("UAV0", &[]);
    let (op, ranges) = (Home::running("OP", &[&drone.address]), RANGES.replace("DATASET", &iri));
    assert!(op.select(&[&ranges]).is_empty());
    assert_eq!(op.json(&["fetch", "wall"])[0]["type"], "lidar_scan");
    for home in [&op, &drone] {
        assert_eq!(home.select(&[&ranges]), ["[11.394939,10.0,0.0]"; 2]);
    }
    assert_eq!(op.sql("SELECT count(*), min(altitude), min(datasetUri) FROM Position"), json!([[2, 80.0, iri]]));
    assert_eq!(op.select(&["SELECT ?at FROM <positions> { ?p geo:hasGeometry ?at FILTER geof:sfWithin(?at, 'POLYGON((15 58,16 58,16 59,15 58))'^^geo:wktLiteral) }"]).len(), 2);

    let cloud = op.json(&["derive", "wall cloud", "wall", "--cloud"]);
    assert_eq!((&cloud["points"], &cloud["created_from"][0]), (&4.into(), &iri["urn:uuid:".len()..].into()));
    let (frame, bbox) =
        (LocalFrame::at(past_a_wall().positions[0].place), |side: usize| cloud["bbox"][side].as_f64().unwrap());
    let corners = [0, 2].map(|side| frame.local_from(LonLat { lon: bbox(side), lat: bbox(side + 1) })).concat();
    let wall = [-10.0, 1.5, -10.0, 3.5 + 10.0 * 0.5f64.tan()];
    assert!(corners.iter().zip(wall).all(|(ours, right)| (ours - right).abs() < 0.02), "{corners:?}");
}

#[test]
fn a_simulated_drone_fills_every_table_and_its_frames_agree_with_its_cloud() {
    let mut drone = Home::new();
    drone.flags = ["--simulate", "town", "--time-factor", "400"].map(String::from).into();
    drone.start("UAV0", &[]);
    drone.json(&["task", "plan", "--region", "15.5750,58.3935,15.5775,58.3948", "--name", "East", "-o", "plan.json"]);
    drone.json(&["task", "run", "plan.json"]);
    for table in ["Position", "Transformation", "CameraFrame", "CameraInfo", "PointCloud", "LidarFrame", "LidarConfig"]
    {
        assert_ne!(drone.sql(&format!("SELECT count(datasetUri) FROM {table}")), json!([[0]]), "{table}");
    }
    for view in drone.json(&["view", "list"]).as_array().unwrap() {
        let tied = format!(
            "ASK {{ GRAPH <{}> {{ ?row lrs_dataset:belongs_to ?dataset }} ?dataset aiics:simulated true }}",
            view["graph"].as_str().unwrap()
        );
        assert_eq!(drone.json(&["query", &tied])["boolean"], true, "{view}");
    }
    assert_eq!(
        drone.select(&["SELECT ?p FROM <cameras> { ?f aiics:picture ?p }"]),
        drone.select(&["SELECT ?p { ?v aiics:picture ?p }"])
    );
    let (built, scanned) =
        (drone.json(&["derive", "Built", "East lidar", "--cloud"]), drone.json(&["fetch", "East"])[0].take());
    let near = |field: &str, within: f64| {
        let pairs = built[field].as_array().unwrap().iter().zip(scanned[field].as_array().unwrap());
        pairs.into_iter().all(|(a, b)| (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < within)
    };
    // The frames are sparse, and miss the highest treetop on the hillside.
    assert!(near("bbox", 3e-5) && near("z_range", 8.0), "{built} {scanned}");
    assert_about(&built["z_range"][0], scanned["z_range"][0].as_f64().unwrap(), 1.0);
}

#[test]
fn the_building_query_counts_each_point_once_and_its_values_can_be_fetched() {
    let holder = Home::running("Holder", &[]);
    write_sample(&holder.path("survey.laz"), 150_000, 3, Some(32633));
    holder.json(&["import", "survey.laz"]);
    holder.import_buildings(&[
        ("West' } DROP ALL #", WEST_ARM),
        ("East", EAST_ARM),
        ("Far", "15.6,58.4,15.601,58.401"),
    ]);
    let exported =
        |region| holder.json(&["export", "survey", "--region", region, "-o", "part.las"])["points"].as_u64().unwrap();
    let right = [exported(EAST_ARM), exported(WEST_ARM)];
    assert_eq!(holder.points_by_building(&[]), right);
    assert!(holder.text(&["query", BUILDING_QUERY, "--json"]).len() < 5000, "a value refers to its points");

    // A subset, and the same file under another name, add no points.
    std::fs::copy(holder.path("survey.laz"), holder.path("again.laz")).unwrap();
    holder.json(&["import", "again.laz"]);
    holder.json(&["derive", "arm", "survey", "--region", WEST_ARM]);
    assert_eq!(holder.points_by_building(&[]), right);
    let all = "SELECT (askcore_pointclouds:count(askcore_pointclouds:union(?p)) AS ?n) FROM <pointclouds_view> { ?a askcore_pointclouds:patch ?p . ?b aiics:level 0 }";
    assert_eq!(holder.select(&[all]), ["150000"]);

    let op = Home::running("OP", &[&holder.address]);
    eventually("all is known", || {
        op.peers() == 1 && op.json(&["datasets"])[3].is_object() && op.document("buildings")["triples"] == 12
    });
    assert!(op.points_by_building(&[]).is_empty());
    assert_eq!(op.points_by_building(&["--on", "Holder"]), right);
    for row in op.json(&["query", BUILDING_QUERY, "--on", "Holder"])["results"]["bindings"].as_array().unwrap() {
        op.json(&["fetch", row["building_3d_model"]["value"].as_str().unwrap()]);
    }
    assert_eq!(op.points_by_building(&[]), right);
}

/// For any kind of store that holds the sample as `survey`.
pub(crate) fn check_sql_and_views(home: &Home) {
    assert_eq!(
        home.sql("select sum(points), 'a;b', NULL, 1.5 FROM PointCloud; -- all"),
        json!([[150_000, "a;b", null, 1.5]])
    );
    assert_eq!(
        home.json(&["sql", "SELECT level FROM PointCloud WHERE 1 = 0"]),
        json!({ "columns": ["level"], "rows": [] })
    );
    for change in ["DELETE FROM blobs", "SELECT 1; DELETE FROM blobs", "VACUUM INTO 'copy'", "/* */ ATTACH 'x' AS x"] {
        home.fails(&["sql", change], &["read-only"]);
    }
    home.fails(&["sql", "WITH gone AS (SELECT 1) DELETE FROM blobs"], &["read"]);
    home.fails(&["sql", "SELECT * FROM nothing_here"], &["nothing_here"]);

    let mapping = r#"<#Level> rr:logicalTable [ rr:sqlQuery "SELECT level, count(*) AS n, 'a b/c' AS odd FROM PointCloud GROUP BY level;" ] ;
            rr:subjectMap [ rr:template "urn:level:{level}" ; rr:class <urn:Level> ] ;
            rr:predicateObjectMap [ rr:predicate <urn:n> ; rr:objectMap [ rr:column "n" ] ] ,
                [ rr:predicate <urn:odd> ; rr:objectMap [ rr:template "urn:x:{odd}" ] , [ rr:template "\\{{odd}\\}" ; rr:language "en" ] ] .
        <#Patch> rr:logicalTable [ rr:tableName "PointCloud" ] ; rr:subjectMap [ rr:column "id" ; rr:termType rr:BlankNode ] ;
            rr:predicateObjectMap [ rr:predicate <urn:in> ;
                rr:objectMap [ rr:parentTriplesMap <#Level> ; rr:joinCondition [ rr:child "level" ; rr:parent "level" ] ] ] ."#;
    for (from, to, words) in [
        ("\"n\"", "\"m\"", "the SQL failed"),
        ("\"n\"", "\"n; DROP\"", "not a SQL identifier"),
        ("{level}", "{level", "braces"),
        ("] ;", "", "Turtle"),
    ] {
        home.write("levels.ttl", mapping.replacen(from, to, 1));
        home.fails(&["view", "add", "levels", "levels.ttl"], &["levels.ttl", words]);
    }
    home.write("levels.ttl", mapping);
    home.fails(&["view", "add", "lidar", "levels.ttl"], &["built in"]);
    home.json(&["view", "add", "levels", "levels.ttl"]);
    assert_eq!(
        home.select(&["SELECT ?o FROM <levels> { <urn:level:0> <urn:odd> ?o }"]),
        ["urn:x:a%20b%2Fc", "{a b/c}"]
    );
    let agree = "ASK { GRAPH <levels> { ?level a <urn:Level> ; <urn:n> ?n { SELECT ?level (COUNT(*) AS ?m) { ?patch <urn:in> ?level } GROUP BY ?level } } FILTER(?n = ?m && ?n > 1) }";
    assert_eq!(home.json(&["query", agree])["boolean"], true);
    assert_eq!(
        home.json(&["query", "ASK { { ?s <urn:n> ?n } UNION { GRAPH ?g { ?s <urn:n> ?n } } }"])["boolean"],
        false,
        "a view must be named"
    );
}

#[test]
fn sql_only_reads_and_a_users_view_shows_rows_as_they_are_now() {
    let home = Home::new();
    write_sample(&home.path("survey.laz"), 150_000, 3, Some(32633));
    home.json(&["import", "survey.laz"]);
    check_sql_and_views(&home);
    write_sample(&home.path("other.las"), 100, 3, Some(32633));
    home.json(&["import", "other.las"]);
    let tops = "SELECT ?n FROM <levels> { <urn:level:0> <urn:n> ?n }";
    assert_eq!(home.select(&[tops]), ["2"]);
    home.json(&["view", "remove", "levels"]);
    assert!(home.select(&[tops]).is_empty());
    home.write(
        "lines.geojson",
        r#"{"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [1, 2]}}"#,
    );
    home.fails(&["import", "lines.geojson"], &["lines.geojson", "no feature with a polygon"]);
}
