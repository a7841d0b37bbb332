//! Bad input gets a message that names the cause, and leaves the store as it was.

use std::io::{Read, Write};

use crate::{clouds::write_sample, support::Home};

fn stored(home: &Home) -> [Vec<u8>; 2] {
    ["home/store.sqlite", "home/settings.json"].map(|name| std::fs::read(home.path(name)).unwrap_or_default())
}

#[test]
fn bad_files_and_bad_sparql_leave_the_store_unchanged() {
    let home = Home::new();
    home.insert("notes", "<urn:a> <urn:b> 1");
    for name in ["cut.las", "cut.laz"] {
        write_sample(&home.path(name), 5_000, 3, Some(32633));
        let whole = std::fs::read(home.path(name)).unwrap();
        home.write(name, &whole[..whole.len() / 2]);
        home.write("stub.las", &whole[..100]);
    }
    write_sample(&home.path("items.laz"), 100, 7, Some(32633));
    let mut laz = std::fs::read(home.path("items.laz")).unwrap();
    // The LASzip record's first item, a point of 30 bytes, gets the type of a colour.
    let item = laz.windows(6).position(|item| item == [10, 0, 30, 0, 3, 0]).unwrap();
    laz[item] = 11;
    home.write("items.laz", laz);
    write_sample(&home.path("bare.las"), 100, 0, None);
    write_sample(&home.path("none.las"), 0, 0, Some(32633));
    write_sample(&home.path("far.las"), 100, 0, None);
    home.write("empty.laz", "");
    home.write("notes.las", "These are not points.");
    home.write("broken.ttl", "<urn:a> <urn:b> 1 .\n<urn:a> <urn:b> .");
    let before = stored(&home);

    home.fails(&["import", "missing.laz"], &["missing.laz", "no such file"]);
    home.fails(&["import", "empty.laz"], &["empty.laz", "empty"]);
    ["cut.las", "cut.laz", "stub.las"].into_iter().for_each(|name| home.fails(&["import", name], &[name, "truncated"]));
    home.fails(&["import", "items.laz"], &["items.laz", "LASzip record does not match"]);
    home.fails(&["import", "notes.las"], &["notes.las", "not a LAS"]);
    home.fails(&["import", "none.las"], &["none.las", "no points"]);
    home.fails(&["import", "bare.las"], &["bare.las", "no coordinate system", "--crs", "--origin"]);
    home.fails(&["import", "far.las", "--crs", "EPSG:4326"], &["far.las", "nowhere on Earth"]);
    home.fails(&["query", "SELECT * WHERE {\n  ?s ?p"], &["syntax error", "line 2"]);
    home.fails(&["query", "ASK { ?s foaf:name ?o }"], &["foaf: is not declared", "column 10"]);
    home.fails(&["query", &format!("ASK {{ FILTER{} }}", "(".repeat(5_000))], &["nests"]);
    home.fails(&["query", "ASK {}", "--at", "0123456789"], &["no revision"]);
    home.fails(&["update", "--doc", "fresh", "INSERT DATA { <urn:a> }"], &["syntax error"]);
    home.fails(&["update", "--doc", "notes", "CLEAR DEFAULT ; LOAD <file:///nothing>"], &["LOAD"]);
    home.fails(&["update", "--doc", "", "CLEAR DEFAULT"], &["cannot name a document"]);
    home.fails(&["doc", "import", "fresh", "broken.ttl"], &["broken.ttl", "line 2"]);
    home.fails(&["doc", "log", "fresh"], &["no document named fresh"]);
    home.fails(&["export", "nothing", "-o", "out.laz"], &["no dataset nothing"]);
    home.fails(&["fetch", "anything"], &["no agent is running"]);
    home.fails(&["agent", "--name", "Intruder", "--listen", "0.0.0.0:0"], &["--open"]);
    home.fails(&["--offline"], &[if cfg!(feature = "gui") { "no display" } else { "no station" }, "muster agent"]);
    assert!(stored(&home) == before && !home.path("out.laz").exists());
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let home = Home::new();
    write_sample(&home.path("good.las"), 100, 0, Some(32633));
    home.fails(&["import", "missing.las", "good.las"], &["missing.las"]);
    assert_eq!(home.json(&["datasets"])[0]["name"], "good");
}

#[test]
fn wrong_usage_exits_with_2() {
    let home = Home::new();
    for args in [
        &["statsu"][..],
        &["query"],
        &["import", "a.las", "--crs", "mars"],
        &["datasets", "--type", "x"],
        &["--name", "A", "status"],
    ] {
        assert_eq!(home.output(args).status.code(), Some(2), "{args:?}");
    }
}

#[test]
fn a_port_in_use_and_a_home_in_use_are_refused() {
    let (first, second) = (Home::running("First", &[]), Home::new());
    second.insert("notes", "<urn:a> <urn:b> 1");
    let before = stored(&second);
    second.fails(&["agent", "--name", "Second", "--listen", &first.address], &[&first.address, "in use"]);
    assert!(stored(&second) == before);

    first.fails(&["agent", "--name", "Usurper"], &["already running", "home"]);
    assert_eq!(first.json(&["status"])["name"], "First");
}

#[test]
fn commands_need_the_token_and_are_refused_to_web_pages() {
    let home = Home::running("Guarded", &[]);
    let endpoint: serde_json::Value =
        serde_json::from_slice(&std::fs::read(home.path("home/control.json")).unwrap()).unwrap();
    let (host, token) = (format!("127.0.0.1:{}", endpoint["port"]), endpoint["token"].as_str().unwrap());
    let status = |headers: String| {
        let mut stream = std::net::TcpStream::connect(&host).unwrap();
        stream
            .write_all(
                format!("POST /control HTTP/1.1\r\n{headers}\r\nContent-Length: 18\r\n\r\n{{\"GetStatus\":null}}")
                    .as_bytes(),
            )
            .unwrap();
        let mut line = [0; 12];
        stream.read_exact(&mut line).unwrap();
        String::from_utf8_lossy(&line[9..]).into_owned()
    };
    assert_eq!(status(format!("Host: {host}\r\nAuthorization: Bearer {token}")), "200");
    assert_eq!(status(format!("Host: {host}\r\nAuthorization: Bearer wrong")), "401");
    assert_eq!(status(format!("Host: page.example\r\nAuthorization: Bearer {token}")), "403");
    assert_eq!(status(format!("Host: {host}\r\nOrigin: http://page.example\r\nAuthorization: Bearer {token}")), "403");
}
