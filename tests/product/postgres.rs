//! Agents whose store is on a PostgreSQL server. `.ci/postgres` starts one, and names it in `MUSTER_TEST_POSTGRES`.

use serde_json::json;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::{
    clouds::{WEST_ARM, records, write_sample},
    sensors::check_sql_and_views,
    support::{Home, RUNTIME, agree, eventually},
};

/// The URL of a new, empty database.
fn database() -> String {
    let (server, name) = (std::env::var("MUSTER_TEST_POSTGRES").unwrap(), format!("muster_{}", fastrand::u64(..)));
    RUNTIME.block_on(async {
        let mut connection = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
    });
    format!("{server}/{name}")
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_agent_on_postgres_syncs_and_transfers_with_one_on_sqlite() {
    let (mut drone, mut post) = (Home::new(), Home::new());
    write_sample(&drone.path("survey.laz"), 150_000, 3, Some(32633));
    drone.flags = ["--simulate", "survey.laz", "--time-factor", "400"].map(String::from).into();
    drone.start("UAV0", &[]);
    drone.json(&["import", "survey.laz"]);
    post.flags = vec!["--database".into(), database()];
    post.start("Post", &[&drone.address]);
    [&drone, &post]
        .into_iter()
        .zip(1..)
        .for_each(|(home, number)| drop(home.insert("notes", &format!("<urn:s> <urn:p> {number}"))));
    eventually("they agree", || agree(&[&drone, &post], "notes") && post.document("notes")["triples"] == 2);
    post.json(&["fetch", "survey"]);
    check_sql_and_views(&post);
    post.import_buildings(&[("West", WEST_ARM)]);
    eventually("both cut out the same", || drone.points_by_building(&[]) == post.points_by_building(&[]));

    post.json(&["bundle", "write", "survey", "-o", "survey.bundle"]);
    assert!(post.json(&["drop", "survey"])["freed_bytes"].as_u64().unwrap() > 1_000_000);
    assert_eq!(post.json(&["bundle", "read", "survey.bundle"])["datasets"], json!(["survey"]));
    assert!(post.json(&["check"])["revisions"].as_u64().unwrap() > 2);

    // A task, whose lidar frames fill the server's tables, and a transfer the other way.
    let ring =
        [(15.565, 58.39), (15.566, 58.39), (15.566, 58.3902)].map(|(x, y)| json!({ "longitude": x, "latitude": y }));
    let scan = json!({ "name": "search-area", "common_params": { "node_uuid": "scan" }, "params": { "area": ring } });
    post.write(
        "scan.json",
        json!({ "name": "seq", "children": [scan, { "name": "fetch", "params": { "result_of": "scan" } }] })
            .to_string(),
    );
    post.json(&["task", "run", "scan.json"]);
    let frames = "SELECT timestamp, ranges FROM LidarFrame ORDER BY timestamp";
    assert!(post.sql(frames) == drone.sql(frames) && post.sql(frames)[0].is_array());
    post.json(&["derive", "arm", "survey", "--region", WEST_ARM]);
    assert_eq!(drone.json(&["fetch", "arm"])[0]["held"], "whole");

    // The home remembers its database, and has no file of its own.
    let head = post.document("notes")["head"].take();
    post.agent = None;
    assert_eq!(post.document("notes")["head"], head);
    post.json(&["export", "survey", "-o", "out.laz"]);
    assert!(
        records(&post.path("out.laz")) == records(&drone.path("survey.laz"))
            && !post.path("home/store.sqlite").exists()
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn commits_are_synchronous_and_encrypted_and_a_wrong_authority_is_refused() {
    let (mut home, url) = (Home::new(), database());
    home.write("other.crt", rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap().cert.pem());
    let verified = |authority: &str| format!("{url}?sslmode=verify-full&sslrootcert={authority}");
    home.fails(&["agent", "--database", &verified("other.crt")], &["PostgreSQL", "certificate"]);
    home.start_with("Post", &[], &["--database", &verified(&std::env::var("MUSTER_TEST_POSTGRES_CA").unwrap())]);
    home.start_with("Post", &[], &["--database", &url]);
    RUNTIME.block_on(async {
        let mut plain = PgConnection::connect(&url).await.unwrap();
        let note = "ALTER TABLE revisions ADD COLUMN how TEXT DEFAULT current_setting('synchronous_commit')";
        sqlx::raw_sql(note).execute(&mut plain).await.unwrap();
    });
    home.insert("notes", "<urn:s> <urn:p> 1");
    assert_eq!(
        home.sql("SELECT DISTINCT document, how FROM revisions ORDER BY 1"),
        json!([["notes", "on"], ["team", "off"]])
    );
    let encrypted =
        "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE datname = current_database()";
    assert_eq!(home.sql(encrypted), json!([[true]]));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_home_moves_to_postgres_whole_and_a_database_has_one_owner() {
    let (mut home, url) = (Home::new(), database());
    write_sample(&home.path("survey.laz"), 150_000, 3, Some(32633));
    home.json(&["import", "survey.laz"]);
    home.json(&["doc", "create", "diary", "--private"]);
    let first = home.insert("diary", "<urn:s> <urn:p> '01'^^xsd:integer");
    (0..150).for_each(|number| drop(home.insert("diary", &format!("<urn:s> <urn:q> {number}"))));
    let log = home.json(&["doc", "log", "diary"]).as_array().unwrap().len();
    home.fails(
        &["agent", "--database", &format!("{url}_missing").replace('@', ":hidden@")],
        &["PostgreSQL", "does not exist"],
    );
    home.fails(&["agent", "--database", "mysql://localhost/x"], &["postgres://"]);

    home.flags = vec!["--database".into(), url.clone()];
    home.start("Post", &[]);
    home.json(&["update", "--doc", "diary", "DELETE WHERE { ?s <urn:p> ?o }"]);
    home.stop();
    std::fs::remove_file(home.path("home/store.sqlite")).unwrap();
    assert_eq!(
        (home.json(&["doc", "log", "diary"]).as_array().unwrap().len(), home.document("diary")["private"].take()),
        (log + 1, true.into())
    );
    let values = "SELECT ?o { ?s <urn:p> ?o }";
    assert_eq!((home.select(&[values]), home.select(&[values, "--at", &first])), (vec![], vec!["01".into()]));
    assert_eq!(home.sql("SELECT sum(points) FROM PointCloud"), json!([[150_000]]));
    assert_eq!(home.json(&["export", "survey", "-o", "out.las"])["points"], 150_000);
    Home::new().fails(&["agent", "--database", &url], &["another agent's store"]);
    home.fails(&["agent", "--database", &database()], &["in another database"]);
}
