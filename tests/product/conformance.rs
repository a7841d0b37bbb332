//! The W3C's SPARQL 1.1 tests and the GeoSPARQL compliance benchmark, run through Muster and through plain oxigraph.
//!
//! Muster gets each test as the command line would give it, on a fresh home. Add `--nocapture` to see the scores.

use std::{collections::BTreeSet, path::Path, process::Command};

use muster_agent::{
    AnswerFormat, Ask, Error,
    control::{
        Request, Session,
        requests::{DocImport, GetStatus, Query, Results, Update},
    },
};
use oxigraph::{
    io::{RdfFormat, RdfParser},
    model::{
        BlankNode, Dataset, Graph, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple,
        dataset::CanonicalizationAlgorithm,
    },
    sparql::{
        QueryResults, SparqlEvaluator,
        results::{QueryResultsFormat, QueryResultsParser, QueryResultsSerializer, SliceQueryResultsParserOutput},
    },
    store::Store,
};

use crate::support::{Home, RUNTIME, shared};

const SUITES: &str = "aggregates bind bindings cast construct exists functions grouping negation project-expression \
    property-path subquery syntax-query json-res add basic-update clear copy delete-data delete-insert delete-where delete \
    drop move syntax-update-1 syntax-update-2 update-silent";
/// Where the unpacked files are taken to be.
const BASE: &str = "http://tests.example/";
const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";
const DEFAULT: &str = "default";

/// The tests that plain oxigraph passes and Muster does not. This one has a triple that is in the default graph
/// and in no named graph, which cannot be when the default graph is their union.
const KNOWN_FAILURES: [&str; 1] = ["subquery/subquery04"];

struct Files(Home);

impl Files {
    fn unpacked(archive: &str) -> Self {
        let home = Home::new();
        assert!(
            Command::new("tar").args(["xzf", &shared(archive), "-C"]).arg(home.path("")).status().unwrap().success()
        );
        Self(home)
    }

    fn text(&self, iri: &str) -> String {
        std::fs::read_to_string(self.0.path(iri.strip_prefix(BASE).unwrap())).unwrap()
    }

    fn quads(&self, iri: &str, graph: GraphName) -> Vec<Quad> {
        let parser = RdfParser::from_format(RdfFormat::from_extension(iri.rsplit('.').next().unwrap()).unwrap());
        let parser = parser.with_base_iri(iri).unwrap().with_default_graph(graph).rename_blank_nodes();
        parser.for_slice(&self.text(iri)).map(Result::unwrap).collect()
    }
}

fn objects(graph: &Graph, subject: &Term, property: &str) -> Vec<Term> {
    let Ok(subject) = NamedOrBlankNode::try_from(subject.clone()) else { return Vec::new() };
    graph.objects_for_subject_predicate(&subject, &NamedNode::new(property).unwrap()).map(Term::from).collect()
}

fn plain(term: &Term) -> String {
    match term {
        Term::NamedNode(iri) => iri.as_str().into(),
        Term::Literal(literal) => literal.value().into(),
        other => other.to_string(),
    }
}

/// Literals are compared by value, as oxigraph's store keeps them, and blank nodes and skolem IRIs by structure.
fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let blank = |term: Term| match plain(&term).strip_prefix("urn:muster:genid:") {
        Some(id) => BlankNode::new(format!("b{id}")).unwrap().into(),
        None => term,
    };
    let store = Store::new().unwrap();
    for Quad { subject, predicate, object, graph_name } in quads {
        let subject = NamedOrBlankNode::try_from(blank(subject.into())).unwrap();
        store.insert(&Quad::new(subject, predicate, blank(object), graph_name)).unwrap();
    }
    let mut dataset: Dataset = store.iter().map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

/// Solutions as quads, with a blank node for each. Their order is not compared.
fn solutions(rows: impl IntoIterator<Item = Vec<(String, Term)>>) -> Dataset {
    canonical(rows.into_iter().flat_map(|row| {
        let (node, row) = (BlankNode::default(), row.into_iter().chain([(String::new(), Literal::from("row").into())]));
        row.map(move |(name, value)| {
            Quad::new(
                node.clone(),
                NamedNode::new_unchecked(format!("urn:variable:{name}")),
                value,
                GraphName::DefaultGraph,
            )
        })
    }))
}

fn results(text: &str, format: QueryResultsFormat) -> Option<Dataset> {
    Some(match QueryResultsParser::from_format(format).for_slice(text).ok()? {
        SliceQueryResultsParserOutput::Boolean(truth) => solutions([vec![("ask".into(), Literal::from(truth).into())]]),
        SliceQueryResultsParserOutput::Solutions(rows) => {
            let row = |row: oxigraph::sparql::QuerySolution| {
                Vec::from_iter(row.iter().map(|(name, value)| (name.as_str().to_owned(), value.clone())))
            };
            solutions(rows.map(|found| found.ok().map(row)).collect::<Option<Vec<_>>>()?)
        }
    })
}

fn expected(files: &Files, iri: &str) -> Option<Dataset> {
    if let Some(format) = QueryResultsFormat::from_extension(iri.rsplit('.').next()?) {
        return results(&files.text(iri), format);
    }
    let quads = files.quads(iri, GraphName::DefaultGraph);
    let graph = Graph::from_iter(quads.iter().cloned().map(Triple::from));
    if !quads.iter().any(|quad| plain(&quad.object) == format!("{RS}ResultSet")) {
        return Some(canonical(quads));
    }
    let of = |node: &Term, property| objects(&graph, node, &format!("{RS}{property}"));
    let rows = quads.iter().filter(|quad| quad.predicate.as_str() == format!("{RS}solution"));
    Some(solutions(rows.map(|row| {
        Vec::from_iter(
            of(&row.object, "binding").iter().map(|it| (plain(&of(it, "variable")[0]), of(it, "value").remove(0))),
        )
    })))
}

/// `None` from any of these is a failure.
trait Engine {
    fn with(data: &[Quad]) -> Self;
    fn parses(&self, sparql: &str, update: bool) -> bool;
    fn query(&self, sparql: &str) -> Option<Dataset>;
    /// Gives all the data afterwards.
    fn update(&self, sparql: &str) -> Option<Dataset>;
}

struct Plain(Store);

fn evaluator() -> SparqlEvaluator {
    let functions = spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter();
    functions.fold(SparqlEvaluator::new(), |evaluator, (name, function)| {
        evaluator.with_custom_function(name.into(), function)
    })
}

impl Engine for Plain {
    fn with(data: &[Quad]) -> Self {
        let store = Store::new().unwrap();
        store.extend(data.iter().cloned()).unwrap();
        Self(store)
    }

    fn parses(&self, sparql: &str, update: bool) -> bool {
        if update { evaluator().parse_update(sparql).is_ok() } else { evaluator().parse_query(sparql).is_ok() }
    }

    fn query(&self, sparql: &str) -> Option<Dataset> {
        let (format, answer) =
            (QueryResultsFormat::Json, evaluator().parse_query(sparql).ok()?.on_store(&self.0).execute().ok()?);
        let text = match answer {
            QueryResults::Graph(triples) => {
                return Some(canonical(
                    triples
                        .map(|triple| Some(triple.ok()?.in_graph(GraphName::DefaultGraph)))
                        .collect::<Option<Vec<_>>>()?,
                ));
            }
            QueryResults::Boolean(truth) => {
                QueryResultsSerializer::from_format(format).serialize_boolean_to_writer(Vec::new(), truth)
            }
            QueryResults::Solutions(rows) => {
                let mut writer = QueryResultsSerializer::from_format(format)
                    .serialize_solutions_to_writer(Vec::new(), rows.variables().into())
                    .ok()?;
                rows.into_iter().try_for_each(|row| writer.serialize(&row.ok()?).ok())?;
                writer.finish()
            }
        };
        results(&String::from_utf8(text.ok()?).ok()?, format)
    }

    fn update(&self, sparql: &str) -> Option<Dataset> {
        evaluator().parse_update(sparql).ok()?.on_store(&self.0).execute().ok()?;
        Some(canonical(self.0.iter().map(Result::unwrap)))
    }
}

struct Muster(Option<Session>, Home);

impl Drop for Muster {
    fn drop(&mut self) {
        RUNTIME.block_on(self.0.take().unwrap().close());
    }
}

impl Muster {
    fn run<R: Request>(&self, request: R) -> Result<R::Reply, Error> {
        RUNTIME.block_on(self.0.as_ref().unwrap().run(request, |_| {}))
    }

    fn ask(&self, sparql: &str, format: AnswerFormat) -> Result<String, Error> {
        let reply = self.run(Query { sparql: sparql.into(), ask: Ask::default(), format: Some(format) })?;
        let Results::Text(text) = reply.results else { panic!("a format was asked for") };
        Ok(text)
    }

    fn triples(&self, sparql: &str, graph: GraphName) -> Option<Vec<Quad>> {
        let (text, parser) =
            (self.ask(sparql, AnswerFormat::NTriples).ok()?, RdfParser::from_format(RdfFormat::NTriples));
        Some(parser.with_default_graph(graph).for_slice(&text).map(Result::unwrap).collect())
    }
}

impl Engine for Muster {
    fn with(data: &[Quad]) -> Self {
        let home = Home::new();
        let muster = Self(Some(RUNTIME.block_on(Session::open(&home.path("home"))).unwrap()), home);
        for graph in std::collections::HashSet::<_>::from_iter(data.iter().map(|quad| &quad.graph_name)) {
            let own = data
                .iter()
                .filter(|quad| quad.graph_name == *graph)
                .map(|quad| format!("{} .\n", Triple::from(quad.clone())));
            muster.1.write("data.nt", String::from_iter(own));
            let name = if let GraphName::NamedNode(iri) = graph { iri.as_str() } else { DEFAULT };
            muster.run(DocImport { name: name.into(), path: muster.1.path("data.nt"), replace: false }).unwrap();
        }
        muster
    }

    fn parses(&self, sparql: &str, update: bool) -> bool {
        let change = || self.run(Update { doc: DEFAULT.into(), sparql: sparql.into() }).map(drop);
        !matches!(
            if update { change() } else { self.ask(sparql, AnswerFormat::Json).map(drop) },
            Err(Error::Syntax { .. })
        )
    }

    fn query(&self, sparql: &str) -> Option<Dataset> {
        match self.triples(sparql, GraphName::DefaultGraph) {
            Some(triples) => Some(canonical(triples)),
            None => results(&self.ask(sparql, AnswerFormat::Json).ok()?, QueryResultsFormat::Json),
        }
    }

    fn update(&self, sparql: &str) -> Option<Dataset> {
        self.run(Update { doc: DEFAULT.into(), sparql: sparql.into() }).ok()?;
        let documents = self.run(GetStatus).unwrap().documents;
        Some(canonical(documents.iter().flat_map(|document| {
            let name = document.name.as_str();
            let graph = if name == DEFAULT { GraphName::DefaultGraph } else { NamedNode::new(name).unwrap().into() };
            self.triples(&format!("CONSTRUCT {{ ?s ?p ?o }} {{ GRAPH <{name}> {{ ?s ?p ?o }} }}"), graph).unwrap()
        })))
    }
}

fn passes<E: Engine>(files: &Files, manifest: &Graph, test: &Term) -> bool {
    let of =
        |node: &Term, vocabulary: &str, property: &str| objects(manifest, node, &format!("{vocabulary}{property}"));
    let (kind, action) = (plain(&of(test, RDF, "type")[0]), &of(test, MF, "action")[0]);
    let sparql = |file: &Term| format!("BASE <{0}>\n{1}", plain(file), files.text(&plain(file)));
    let data = |node: &Term, vocabulary| {
        let default = of(node, vocabulary, "data")
            .into_iter()
            .flat_map(|file| files.quads(&plain(&file), GraphName::DefaultGraph));
        let named = of(node, vocabulary, "graphData").into_iter().flat_map(|graph| {
            let label =
                objects(manifest, &graph, "http://www.w3.org/2000/01/rdf-schema#label").pop().unwrap_or(graph.clone());
            files.quads(
                &plain(&of(&graph, UT, "graph").pop().unwrap_or(graph)),
                NamedNode::new(plain(&label)).unwrap().into(),
            )
        });
        Vec::from_iter(default.chain(named))
    };
    match kind.strip_prefix(MF).unwrap() {
        "QueryEvaluationTest" => {
            let answer = E::with(&data(action, QT)).query(&sparql(&of(action, QT, "query")[0]));
            answer.is_some() && answer == expected(files, &plain(&of(test, MF, "result")[0]))
        }
        "UpdateEvaluationTest" => {
            let after = E::with(&data(action, UT)).update(&sparql(&of(action, UT, "request")[0]));
            after == Some(canonical(data(&of(test, MF, "result")[0], UT)))
        }
        syntax => {
            E::with(&[]).parses(&sparql(action), plain(action).ends_with(".ru")) == syntax.starts_with("Positive")
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn muster_passes_the_w3c_tests_that_plain_oxigraph_does() {
    let (files, mut scores, mut behind) = (Files::unpacked("w3c/sparql11-tests.tar.gz"), [0; 3], BTreeSet::new());
    for suite in SUITES.split_whitespace() {
        let quads = files.quads(&format!("{BASE}sparql/sparql11/{suite}/manifest.ttl"), GraphName::DefaultGraph);
        let manifest = Graph::from_iter(quads.iter().cloned().map(Triple::from));
        // The members of the manifest's list of entries.
        let entries =
            quads.iter().filter(|quad| quad.predicate.as_str() == format!("{RDF}first")).map(|quad| &quad.object);
        for test in entries.filter(|test| !objects(&manifest, test, &format!("{MF}action")).is_empty()) {
            let (theirs, ours) = (passes::<Plain>(&files, &manifest, test), passes::<Muster>(&files, &manifest, test));
            scores.iter_mut().zip([true, theirs, ours]).for_each(|(score, passed)| *score += usize::from(passed));
            behind.extend((theirs && !ours).then(|| format!("{suite}/{}", plain(test).rsplit('#').next().unwrap())));
        }
    }
    println!("W3C: of {} tests, plain oxigraph passes {} and Muster {}", scores[0], scores[1], scores[2]);
    assert!(scores[1] > 450, "the tests were not all found, or not read right");
    assert_eq!(behind, KNOWN_FAILURES.map(String::from).into());
}

#[test]
#[ignore = "needs the shared data"]
fn muster_answers_the_geosparql_benchmark_as_plain_oxigraph_does() {
    let (files, folder) = (Files::unpacked("w3c/geosparql-benchmark.tar.gz"), "src/main/resources/gsb_");
    let listed = |kind: &str| {
        let names = std::fs::read_dir(files.0.path(&format!("{folder}{kind}")))
            .unwrap()
            .map(|entry| entry.unwrap().file_name());
        BTreeSet::from_iter(names.map(|name| format!("{BASE}{folder}{kind}/{}", name.display())))
    };
    let data = files.quads(&format!("{BASE}{folder}dataset/dataset.rdf"), GraphName::DefaultGraph);
    let (theirs, ours, answers, mut scores) = (Plain::with(&data), Muster::with(&data), listed("answers"), [0; 3]);
    for query in listed("queries") {
        let stem = |file: &str| {
            Path::new(file).file_stem().unwrap().to_str().unwrap().split("-alternative").next().unwrap().to_owned()
        };
        let right = Vec::from_iter(
            answers.iter().filter(|answer| stem(answer) == stem(&query)).filter_map(|answer| expected(&files, answer)),
        );
        let [theirs, ours] = [theirs.query(&files.text(&query)), ours.query(&files.text(&query))]
            .map(|answer| answer.is_some_and(|it| right.contains(&it)));
        assert!(ours || !theirs, "{query}");
        scores.iter_mut().zip([true, theirs, ours]).for_each(|(score, passed)| *score += usize::from(passed));
    }
    println!(
        "GeoSPARQL: of {} queries, plain oxigraph answers {} right and Muster {}",
        scores[0], scores[1], scores[2]
    );
    assert!(scores[1] > 20, "the answers were not read right");
}

#[test]
fn spatial_filters_give_what_plain_oxigraph_gives() {
    fn geometry(rng: &mut fastrand::Rng) -> String {
        let [x, y, east, north] = [0..12, 0..12, 1..5, 1..5].map(|range| rng.i32(range));
        let (east, north) = (x + east, y + north);
        match rng.u8(..12) {
            0 => format!("'{{\"type\": \"Point\", \"coordinates\": [{x}, {y}]}}'^^geo:geoJSONLiteral"),
            1 => format!(
                "'{}'^^geo:wktLiteral",
                rng.choice(["POINT EMPTY", "nonsense", "<urn:other> POINT(1 1)"]).unwrap()
            ),
            2 => format!("'POINT({x} {y})'"),
            3 | 4 => format!("'<http://www.opengis.net/def/crs/OGC/1.3/CRS84> POINT({x} {y})'^^geo:wktLiteral"),
            5 | 6 => format!("'LINESTRING({x} {y}, {east} {north})'^^geo:wktLiteral"),
            _ => format!("'POLYGON(({x} {y}, {east} {y}, {east} {north}, {x} {north}, {x} {y}))'^^geo:wktLiteral"),
        }
    }
    const PREFIXES: &str = "PREFIX geo: <http://www.opengis.net/ont/geosparql#> PREFIX geof: <http://www.opengis.net/def/function/geosparql/>";
    let shapes = [
        "?s <urn:at> ?g FILTER(TEST)",
        "?s <urn:at> ?g OPTIONAL { ?s <urn:n> ?n } FILTER(TEST && BOUND(?n))",
        "?s <urn:at> ?g FILTER(!TEST)",
        "?s <urn:at> ?g ; <urn:n> ?n FILTER(TEST || ?n > 30)",
        "?s <urn:n> ?n OPTIONAL { ?s <urn:at> ?g FILTER(TEST) }",
        "?s <urn:n> ?n OPTIONAL { ?s <urn:at> ?g } FILTER(TEST)",
        "{ ?s <urn:at> ?g } UNION { ?s <urn:n> ?g } FILTER(TEST)",
        "?s <urn:n> ?n { ?s <urn:at> ?g FILTER(TEST) } MINUS { ?s <urn:n> 3 }",
        "?s <urn:at> ?h BIND(geof:envelope(?h) AS ?g) FILTER(TEST)",
        "{ SELECT ?s ?g { ?s <urn:at> ?g ; <urn:n> ?n } ORDER BY ?n LIMIT 9 } FILTER(TEST)",
        "?s <urn:at> ?g . <urn:s:1> <urn:at> ?h FILTER(geof:sfIntersects(?g, ?h))",
    ];
    let relations = spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.map(|(name, _)| name.as_str().rsplit('/').next().unwrap());
    let relations = Vec::from_iter(
        relations.into_iter().filter(|name| ["sf", "eh", "rcc8"].iter().any(|family| name.starts_with(family))),
    );
    let (theirs, ours, mut rng, mut hits) = (Plain::with(&[]), Muster::with(&[]), fastrand::Rng::with_seed(1), 0);
    for round in 0..6 {
        let new = String::from_iter(
            (round * 8..round * 8 + 8).map(|n| format!("<urn:s:{n}> <urn:at> {} ; <urn:n> {n} . ", geometry(&mut rng))),
        );
        let change = format!("{PREFIXES} INSERT DATA {{ {new} }} ; DELETE WHERE {{ <urn:s:{}> ?p ?o }}", round * 5 + 2);
        assert_eq!(ours.update(&change), theirs.update(&change));
        for _ in 0..100 {
            let (relation, fixed) = (rng.choice(&relations).unwrap(), geometry(&mut rng));
            let test = if rng.bool() {
                format!("geof:{relation}(?g, {fixed})")
            } else {
                format!("geof:{relation}({fixed}, ?g)")
            };
            let sparql =
                format!("{PREFIXES} SELECT ?s ?g {{ {} }}", rng.choice(shapes).unwrap().replace("TEST", &test));
            let right = theirs.query(&sparql).unwrap();
            hits += usize::from(!right.is_empty());
            assert_eq!(ours.query(&sparql), Some(right), "{sparql}");
        }
    }
    assert!(hits > 200, "too few of the queries find anything");
}
