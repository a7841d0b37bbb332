//! Updates, queries, history and RDF files, on one agent. Each command is a restart, since no agent is running.

use crate::support::Home;

const VALUES: &str = "SELECT ?o { ?s <urn:p> ?o }";

#[test]
fn literals_keep_their_lexical_form_and_can_be_deleted_across_restarts() {
    let home = Home::new();
    home.insert("notes", r#"<urn:s> <urn:p> "01"^^xsd:integer, 1.50, "a \"b\"\n\\ ö"@EN"#);
    assert_eq!(home.select(&[VALUES]), ["01", "1.50", "a \"b\"\n\\ ö"]);
    home.json(&["update", "--doc", "notes", "DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER(?o = 1 || ?o = 1.5) }"]);
    assert_eq!(home.select(&[VALUES]).len(), 1);
    assert_eq!(home.document("notes")["triples"], 1);
}

#[test]
fn the_default_graph_is_the_union_and_each_document_is_a_named_graph() {
    let home = Home::new();
    home.insert("lidar", "<urn:s> <urn:p> 1, 2");
    home.insert("före detta", "<urn:s> <urn:p> 2, 3");
    assert_eq!(home.select(&[VALUES]), ["1", "2", "3"]);
    assert_eq!(home.select(&["SELECT ?o FROM <lidar> { ?s ?p ?o }"]), ["1", "2"]);
    assert_eq!(home.select(&["SELECT ?o { GRAPH askcore_graphs:före%20detta { ?s ?p ?o } }"]), ["2", "3"]);
    assert_eq!(home.select(&["SELECT ?g { GRAPH ?g { ?s ?p 2 } }"]).len(), 2);
    assert_eq!(home.text(&["query", "SELECT ?o { ?s ?p ?o FILTER(?o<2&&?o>0) }", "--format", "csv"]), "o\r\n1\r\n");
    assert!(home.text(&["query", "CONSTRUCT WHERE { ?s ?p 3 }", "--format", "turtle"]).contains("<urn:s> <urn:p> 3"));
    assert_eq!(home.json(&["query", "ASK { ?s ?p 4 }"])["boolean"], false);
}

#[test]
fn every_kind_of_update_becomes_one_revision_of_each_document_that_it_changes() {
    let home = Home::new();
    let update = |doc, sparql| home.json(&["update", "--doc", doc, sparql]);
    let values = |doc: &str| home.select(&[&format!("SELECT ?o {{ GRAPH <{doc}> {{ ?s <urn:p> ?o }} }}")]);
    home.insert("other", "<urn:s> <urn:p> 50");
    // Later operations see earlier ones, deletions come before insertions, and other documents are not read unasked.
    update(
        "a",
        "INSERT DATA { <urn:s> <urn:p> 1, 2 } ; DELETE { ?s ?p ?o } INSERT { ?s ?p ?next } WHERE { ?s ?p ?o BIND(?o + 1 AS ?next) }",
    );
    assert_eq!((values("a"), home.document("a")["revisions"].clone()), (vec!["2".into(), "3".into()], 2.into()));
    update("a", "ADD <other> TO DEFAULT ; MOVE DEFAULT TO <b>");
    assert_eq!((values("a").len(), values("b")), (0, vec!["2".into(), "3".into(), "50".into()]));
    update("a", "WITH <b> DELETE { ?s ?p ?o } USING <other> WHERE { ?s ?p ?o } ; CLEAR GRAPH <other>");
    assert_eq!((values("other").len(), values("b").len()), (0, 2));

    let head = home.document("b")["head"].clone();
    let idle = update("b", "INSERT DATA { <urn:s> <urn:p> 2 } ; DELETE DATA { <urn:s> <urn:p> 9 }");
    assert_eq!((&idle["revision"], &idle["changed"], &home.document("b")["head"]), (&head, &false.into(), &head));
}

#[test]
fn blank_nodes_get_iris_that_are_fresh_for_each_update() {
    let home = Home::new();
    (0..2).for_each(|_| drop(home.insert("notes", "_:a <urn:p> 1 ; <urn:q> 2")));
    let subjects = home.select(&["SELECT ?s { ?s <urn:p> 1 ; <urn:q> 2 FILTER isIRI(?s) }"]);
    assert!(subjects.len() == 2 && subjects[0] != subjects[1]);
}

#[test]
fn the_log_leads_to_each_delta_and_to_the_past() {
    let home = Home::new();
    let first = home.insert("notes", "<urn:s> <urn:p> 1");
    home.json(&["update", "--doc", "notes", "DELETE DATA { <urn:s> <urn:p> 1 } ; INSERT DATA { <urn:s> <urn:p> 2 }"]);
    let log = home.json(&["doc", "log", "notes"]);
    assert_eq!((&log[0]["hash"], &log[0]["parents"][0]), (&home.document("notes")["head"], &first.as_str().into()));
    assert_eq!((&log[1]["parents"][0], &log[1]["author"]), (&log[2]["hash"], &home.json(&["status"])["name"]));
    assert!(log[1]["time"].as_str().unwrap().ends_with('Z') && log[2]["author"].is_null());
    assert_eq!(
        (home.select(&[VALUES, "--at", &first[..12]]), home.select(&[VALUES])),
        (vec!["1".into()], vec!["2".into()])
    );

    // A delta is an update: applied to a copy of its parent, it gives the same content.
    home.insert("copy", "<urn:s> <urn:p> 1");
    home.json(&["update", "--doc", "copy", &home.text(&["doc", "show", log[0]["hash"].as_str().unwrap()])]);
    assert_eq!(home.select(&[VALUES]), ["2"]);
}

#[test]
fn documents_go_out_and_come_back_in_every_format() {
    let home = Home::new();
    home.write("in.TTL", "\u{feff}@prefix e: <http://example.org/> .\r\ne:å e:says \"<&>\"@sv, 01, [ e:in e:town ] .");
    home.json(&["doc", "import", "first", "in.TTL"]);
    assert_eq!(home.json(&["doc", "import", "first", "in.TTL"])["changed"], false);
    let triples = |doc: &str| {
        home.json(&["doc", "export", doc, "-o", "check.nt"]);
        std::collections::BTreeSet::from_iter(
            std::fs::read_to_string(home.path("check.nt")).unwrap().lines().map(String::from),
        )
    };
    let original = triples("first");
    assert!(original.len() == 4 && original.iter().all(|line| !line.contains("_:")));
    for extension in ["ttl", "nt", "rdf", "jsonld"] {
        let file = format!("out.{extension}");
        assert_eq!(home.json(&["doc", "export", "first", "-o", &file])["triples"], 4);
        home.insert(extension, "<urn:s> <urn:p> 'stale'");
        home.json(&["doc", "import", extension, &file, "--replace"]);
        assert_eq!(triples(extension), original, "{extension}");
    }
}

#[test]
fn commands_at_the_same_moment_take_turns() {
    let home = Home::new();
    std::thread::scope(|scope| {
        for number in 0..6 {
            let home = &home;
            scope.spawn(move || home.insert("notes", &format!("<urn:s> <urn:p> {number}")));
        }
    });
    assert_eq!(home.select(&[VALUES]).len(), 6);
}
