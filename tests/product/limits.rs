//! Past a limit, a file is refused with the limit's name, and the store stays as it was.

use serde_json::json;

use crate::support::Home;

#[test]
fn input_past_a_limit_is_refused() {
    let home = Home::new();
    // These take no room on disk.
    for name in ["huge.wkt", "huge.ttl", "huge.rq", "huge.json", "huge.team"] {
        std::fs::File::create(home.path(name)).unwrap().set_len(2 << 30).unwrap();
    }
    home.fails(&["region", "huge.wkt"], &["huge.wkt", "256 MiB"]);
    home.fails(&["doc", "import", "notes", "huge.ttl"], &["huge.ttl", "1024 MiB"]);
    home.fails(&["query", "--file", "huge.rq"], &["huge.rq", "256 MiB"]);
    home.fails(&["task", "run", "huge.json"], &["huge.json", "16 M"]);
    home.fails(&["agent", "--team", "huge.team"], &["huge.team", "1 MiB"]);

    home.write("many.wkt", "POLYGON((0 0,1 0,1 1,0 0))".repeat(50_001));
    home.fails(&["region", "many.wkt"], &["50000 polygons"]);
    home.write("long.nt", format!("<urn:s> <urn:p> \"{}\" .", "x".repeat(64 << 20)));
    home.fails(&["doc", "import", "notes", "long.nt"], &["literal", "64 MiB"]);
    assert_eq!(home.json(&["doc", "list"]), json!([]));
}

#[test]
fn deep_nesting_is_refused_in_every_format() {
    let (home, nested) = (Home::new(), |open: &str, close: &str| open.repeat(100_000) + &close.repeat(100_000));
    for (name, text) in [
        ("deep.wkt", nested("GEOMETRYCOLLECTION(", ")")),
        ("deep.geojson", nested(r#"{"type":"GeometryCollection","geometries":["#, "]}")),
        ("deep.kml", format!("<kml>{}</kml>", nested("<Folder>", "</Folder>"))),
    ] {
        home.write(name, text);
        home.fails(&["region", name], &[name]);
    }
    home.write("deep.json", nested(r#"{"name":"seq","children":["#, "]}"));
    home.fails(&["task", "run", "deep.json"], &["deep.json", "deep"]);
    home.write("deep.jsonld", r#"{"urn:p":"#.repeat(20_000) + "1" + &"}".repeat(20_000));
    home.fails(&["doc", "import", "notes", "deep.jsonld"], &["deep.jsonld", "100 deep"]);
    for text in [
        nested("{", "}"),
        format!("{{ FILTER({}1) }}", "!".repeat(1_000_000)),
        format!("{{ {} }}", nested("<< ", " >>")),
    ] {
        home.write("deep.rq", format!("ASK {text}"));
        home.fails(&["query", "--file", "deep.rq"], &["more than 100"]);
    }
    home.fails(
        &["query", &format!("ASK {{ FILTER({}'a'{}) }}", "SUBSTR(".repeat(40), ", 1)".repeat(40))],
        &["SUBSTR", "BIND"],
    );
    home.write(
        "long.ru",
        format!("INSERT DATA {{ GRAPH <a> {{ <urn:s> <urn:p> 1 }} <urn:s> <urn:p> 0{} }}", ", 1".repeat(60_000)),
    );
    assert_eq!(home.json(&["update", "--doc", "notes", "--file", "long.ru"])["changed"], true, "data may be long");
}

#[test]
fn entities_that_spell_out_gigabytes_are_refused() {
    let home = Home::new();
    let entity = |level: u32| format!("<!ENTITY e{level} \"{}\">", format!("&e{};", level - 1).repeat(10));
    let entities = format!("<!ENTITY e0 \"0123456789\">{}", String::from_iter((1..10).map(entity)));
    let rdf = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'";
    let body = format!("<rdf:RDF {rdf}><rdf:Description><rdf:value>&e9;</rdf:value></rdf:Description></rdf:RDF>");
    home.write("laughs.rdf", format!("<!DOCTYPE rdf:RDF [{entities}]>{body}"));
    home.fails(&["doc", "import", "notes", "laughs.rdf"], &["laughs.rdf", "entit"]);
}
