//! Queries to other agents, and from other tools.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
};

use muster_sim::Signal;
use serde_json::json;

use crate::support::{Home, eventually};

const VALUES: &str = "SELECT ?o { ?s <urn:p> ?o }";

/// Gives an agent one value that only it has, and one that is private.
fn with_secrets(home: Home, name: &str) -> Home {
    home.json(&["doc", "create", name]);
    home.json(&["doc", "unsubscribe", name]);
    home.insert(name, &format!("<urn:s> <urn:p> '{name}'"));
    home.json(&["doc", "create", "diary", "--private"]);
    home.insert("diary", "<urn:s> <urn:p> 'secret' ; <urn:at> 'POINT(1 1)'^^geo:wktLiteral");
    home
}

/// A product of `tables` lists of a thousand numbers.
fn product(select: &str, tables: usize) -> String {
    let numbers = String::from_iter((0..1000).map(|number| format!("{number} ")));
    format!(
        "SELECT {select} {{ {} }}",
        String::from_iter((0..tables).map(|table| format!("VALUES ?v{table} {{ {numbers} }} ")))
    )
}

#[test]
fn the_team_is_asked_and_the_answer_names_who_was_silent() {
    let op = Home::running("OP", &[]);
    let link = op.link(Signal::PERFECT);
    let _drones = [("UAV0", op.address.clone()), ("UAV1", link.address())]
        .map(|(name, address)| with_secrets(Home::running(name, &[&address]), name));
    eventually("all are in contact", || op.peers() == 2);
    assert_eq!(op.select(&[VALUES, "--on", "UAV0,UAV1"]), ["UAV0", "UAV1"]);
    assert_eq!(op.json(&["query", "ASK { ?s ?p 'UAV1' }", "--on", "all"])["boolean"], true);
    let each = "SELECT ?pair { ?agent rdfs:label ?name FILTER(?name != 'OP') SERVICE ?agent { ?s <urn:p> ?o } BIND(CONCAT(?name, ?o) AS ?pair) }";
    eventually("their names are known", || op.select(&[each]) == ["UAV0UAV0", "UAV1UAV1"]);
    assert_eq!(
        op.select(&[&product("?v0", 1).replace("}  }", "} VALUES ?w { 1 2 3 4 5 6 7 8 9 10 } }"), "--on", "UAV1"])
            .len(),
        10_000,
        "in many pages"
    );

    link.set_signal(Signal::Silent);
    let partly = op.json(&["query", VALUES, "--on", "all"]);
    assert_eq!((&partly["answered"], &partly["unanswered"][0]["name"]), (&json!(["OP", "UAV0"]), &json!("UAV1")));
    assert_eq!(
        partly["results"]["bindings"],
        json!([{ "o": { "type": "literal", "value": "UAV0" }, "answered_by": { "type": "literal", "value": "UAV0" } }])
    );
    op.fails(&["query", VALUES, "--on", "UAV1"], &["nobody answered", "UAV1"]);
    op.fails(&["query", VALUES, "--on", "UAV7"], &["no agent is called UAV7"]);
    op.fails(&["query", "SELECT * { SERVICE <urn:muster:agent:UAV1> { ?s ?p ?o } }"], &["UAV1 did not answer"]);
    assert_eq!(
        op.json(&["query", "ASK { SERVICE SILENT <urn:muster:agent:UAV1> { ?s ?p ?o } }"])["unanswered"][0]["name"],
        "UAV1"
    );
    Home::new().fails(&["query", VALUES, "--on", "all"], &["no agent is running"]);
}

#[test]
fn another_agents_query_sees_nothing_private_writes_nothing_and_opens_nothing() {
    let drone = with_secrets(Home::running("UAV0", &[]), "UAV0");
    drone.write("all.ttl", r#"[] rr:logicalTable [ rr:tableName "documents" ] ; rr:subjectMap [ rr:template "urn:doc:{name}" ; rr:class <urn:Doc> ] ."#);
    drone.json(&["view", "add", "all", "all.ttl"]);
    drone.write("local.ttl", "<urn:s> <urn:p> 'from a file' .");
    let op = Home::running("OP", &[&drone.address]);
    eventually("they are in contact", || op.peers() == 1);
    for private in [
        "ASK { ?s ?p 'secret' }",
        "ASK FROM <diary> { ?s ?p ?o }",
        "ASK { GRAPH <diary> {} }",
        "ASK { GRAPH ?g {} FILTER(?g = <diary>) }",
        "ASK { ?s ?p ?at FILTER geof:sfIntersects(?at, 'POINT(1 1)'^^geo:wktLiteral) }",
        "ASK FROM <all> { ?s ?p ?o }",
    ] {
        let [own, other] = [drone.json(&["query", private]), op.json(&["query", private, "--on", "UAV0"])]
            .map(|answer| answer["boolean"].clone());
        assert_eq!((own, other), (true.into(), false.into()), "{private}");
    }
    op.fails(&["query", "INSERT DATA { <urn:a> <urn:b> 1 }", "--on", "UAV0"], &["syntax error"]);

    let bait = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/sparql", bait.local_addr().unwrap());
    let from = format!("SELECT ?o FROM <{url}> FROM <file://{}> {{ ?s ?p ?o }}", drone.path("local.ttl").display());
    assert!(op.select(&[&from, "--on", "UAV0"]).is_empty());
    let service = format!("SELECT * {{ SERVICE <{url}> {{ ?s ?p ?o }} }}");
    op.fails(&["query", &service], &["only agents"]);
    op.fails(&["query", &service, "--on", "UAV0"], &["own operator"]);
    bait.set_nonblocking(true).unwrap();
    assert!(bait.accept().is_err());
}

#[test]
fn a_query_is_stopped_at_its_limits_here_and_on_another_agent() {
    let drone = Home::running("UAV0", &[]);
    let op = Home::running("OP", &[&drone.address]);
    eventually("they are in contact", || op.peers() == 1);
    let endless = product("(COUNT(*) AS ?n)", 4);
    op.fails(&["query", &endless, "--timeout", "0.3"], &["time limit of 0.3 s"]);
    // An agent evaluates only a few at once, so the last would wait for ever if these ran on.
    for _ in 0..6 {
        op.fails(&["query", &endless, "--timeout", "0.3", "--on", "UAV0"], &["UAV0", "0.3 s"]);
    }
    op.fails(&["query", &product("*", 2), "--on", "UAV0"], &["larger than 32 MiB", "LIMIT"]);
    let threads = |home: &Home| {
        let threads =
            std::fs::read_dir(format!("/proc/{}/task", home.agent.as_ref().unwrap().0.id())).into_iter().flatten();
        threads
            .flatten()
            .filter(|thread| {
                std::fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.trim() == "sparql")
            })
            .count()
    };
    eventually("no evaluation is left running", || threads(&op) + threads(&drone) == 0);
}

fn serving() -> (Home, String) {
    let mut home = with_secrets(Home::new(), "notes");
    home.flags = vec!["--http".into(), "127.0.0.1:0".into()];
    home.start("OP", &[]);
    let url = home.json(&["status"])["sparql_endpoint"].as_str().unwrap().to_owned();
    (home, url)
}

#[test]
fn the_endpoint_negotiates_and_is_guarded() {
    let (home, url) = serving();
    let (address, token) = (url.split('/').nth(2).unwrap(), std::fs::read_to_string(home.path("home/token")).unwrap());
    let send = |start: &str, headers: &str, body: &str| {
        let host = if headers.contains("Host") { String::new() } else { format!("Host: {address}\n") };
        let head = format!("{start} HTTP/1.1\n{host}{headers}Connection: close\nContent-Length: {}\n\n", body.len());
        let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
        stream
            .write_all((head.replace('\n', "\r\n") + body).as_bytes())
            .and_then(|()| stream.read_to_string(&mut response))
            .unwrap();
        response
    };
    let (get, post) = ("GET /sparql?query=SELECT+?o+%7B?s+%3Curn:p%3E+?o%7D", "POST /sparql?doc=notes");
    let (update, bearer) = ("Content-Type: application/sparql-update\n", format!("Authorization: Bearer {token}\n"));
    let insert = "INSERT DATA { <urn:s> <urn:p> 'posted' }";
    for (start, headers, body, status, words) in [
        (get, "".into(), "", 200, "application/sparql-results+json"),
        (get, "Accept: text/html, application/*;q=0.2, text/csv;q=0.9\n".into(), "", 200, "o\r\nnotes\r\n"),
        (get, "Accept: image/png\n".into(), "", 406, "text/csv"),
        (get, bearer.clone(), "", 200, "secret"),
        (get, "Authorization: Bearer guess\n".into(), "", 401, "token"),
        (get, "Origin: http://elsewhere.example\n".into(), "", 403, "web pages"),
        (get, "Host: rebound.example\n".into(), "", 403, "another host"),
        (&format!("{get}&default-graph-uri=urn:none"), "".into(), "", 200, "\"bindings\":[]"),
        (
            post,
            "Content-Type: application/sparql-query\n".into(),
            "CONSTRUCT WHERE { ?s <urn:p> ?o }",
            200,
            "text/turtle",
        ),
        (post, "Content-Type: application/sparql-query\n".into(), "SELEKT", 400, "syntax error"),
        (post, "Content-Type: text/plain\n".into(), "ASK {}", 415, "form"),
        ("GET /sparql", "".into(), "", 400, "exactly one"),
        ("GET /sparql?update=CLEAR+ALL", bearer.clone(), "", 405, "posted"),
        (post, update.into(), insert, 401, "token"),
        (post, format!("{update}{bearer}"), insert, 204, ""),
    ] {
        let response: String = send(start, &headers, body);
        assert!(
            response.starts_with(&format!("HTTP/1.1 {status}")) && response.contains(words),
            "{start} {headers}: {response}"
        );
        assert!(headers.contains(&token) || !response.contains("secret"), "{response}");
    }
    assert_eq!(home.select(&[VALUES]), ["notes", "posted", "secret"]);
    Home::new().fails(&["agent", "--http", address], &["cannot serve SPARQL", "in use"]);
    Home::new().fails(&["agent", "--http", "0.0.0.0:0"], &["--open"]);
}

#[test]
#[ignore = "needs Python with rdflib"]
fn rdflib_queries_and_updates_through_the_endpoint() {
    let (home, url) = serving();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/rdflib_client.py");
    assert!(
        Command::new("python3")
            .args([script, &url])
            .arg(home.path("home/token"))
            .env("no_proxy", "*")
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(home.select(&["SELECT ?o FROM <http://example.org/field> { ?s ?p ?o }"]), ["Bron är \"stängd\"\n"]);
}
