//! Queries, beside plain oxigraph and beside laspy.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use muster_agent::{Agent, Config, DatasetKind, Origin, Term, dataset_query};
use muster_spatial::{Region, cloud::Placement};
use oxigraph::{
    io::RdfFormat,
    sparql::{QueryResults, SparqlEvaluator},
    store::Store,
};
use serde_json::json;

use crate::support::{Home, RUNTIME, shared};

const PREFIXES: &str = "PREFIX aiics: <urn:muster:vocab:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX geo: <http://www.opengis.net/ont/geosparql#> PREFIX geof: <http://www.opengis.net/def/function/geosparql/>\n";

fn median(mut work: impl FnMut()) -> Duration {
    let mut times = [(); 9].map(|()| {
        let began = Instant::now();
        work();
        began.elapsed()
    });
    times.sort();
    times[times.len() / 2]
}

fn square(west: f64, south: f64, side: f64) -> Region {
    Region::from_bounds([west, south, west + side, south + side].into()).unwrap()
}

/// Turtle that describes datasets a thousandth of a degree apart.
pub(crate) fn grid(rows: std::ops::Range<u32>, columns: u32, [west, south]: [f64; 2]) -> String {
    let datasets = rows.flat_map(|row| (0..columns).map(move |column| (row, column))).map(|(row, column)| {
        let wkt = square(west + f64::from(column) * 0.001, south + f64::from(row) * 0.001, 0.0008).wkt();
        format!(
            "<urn:uuid:{row}-{column}> aiics:dataset_type aiics:points_cloud ; rdfs:label 'Scan {row}-{column}' ;
                aiics:points {column} ; geo:hasGeometry '{wkt}'^^geo:wktLiteral .\n"
        )
    });
    PREFIXES.to_owned() + &String::from_iter(datasets)
}

/// 100,000 datasets on a grid, of which a region meets 100.
pub(crate) fn region() {
    let home = Home::new();
    let (agent, store) =
        (RUNTIME.block_on(Agent::start(Config::new(home.path("home")))).unwrap(), Store::new().unwrap());
    for first in (0..250).step_by(50) {
        let turtle = grid(first..first + 50, 400, [15.0, 58.0]);
        store.load_from_slice(RdfFormat::Turtle, &turtle).unwrap();
        home.write("some.ttl", turtle);
        RUNTIME.block_on(agent.import_document("datasets", &home.path("some.ttl"), false)).unwrap();
    }
    let region = square(15.2001, 58.1001, 0.0095);
    let typed = format!(
        "SELECT ?d {{ ?d geo:hasGeometry ?g FILTER(geof:sfIntersects(?g, '{}'^^geo:wktLiteral)) }}",
        region.wkt()
    );
    for (name, sparql) in
        [("generated", dataset_query(Some(&region), Some(DatasetKind::PointCloud), None)), ("typed", typed)]
    {
        let ask = || assert_eq!(RUNTIME.block_on(agent.query(&sparql)).unwrap().into_table().1.len(), 100);
        let began = Instant::now();
        ask();
        let (first, ours) = (began.elapsed(), median(ask));
        let theirs = median(|| {
            let functions = spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.into_iter();
            let plain = functions.fold(SparqlEvaluator::new(), |plain, (name, function)| {
                plain.with_custom_function(name.into(), function)
            });
            let answer = plain.parse_query(&format!("{PREFIXES}{sparql}")).unwrap().on_store(&store).execute().unwrap();
            let QueryResults::Solutions(rows) = answer else { unreachable!() };
            assert_eq!(rows.count(), 100);
        });
        println!(
            "region, {name}: Muster {ours:.2?} (first {first:.0?}), plain oxigraph {theirs:.0?}: {:.0} times",
            theirs.div_duration_f64(ours)
        );
    }
    RUNTIME.block_on(agent.stop());
}

/// 200 footprints of about 9 m by 11 m, spread over the scene.
pub(crate) fn buildings() {
    let (home, scene) = (Home::new(), shared("scene/red_rocks.laz"));
    let agent = RUNTIME.block_on(Agent::start(Config::new(home.path("home")))).unwrap();
    let bounds = RUNTIME.block_on(agent.import(Path::new(&scene), Placement::AsDeclared)).unwrap().bbox.unwrap();
    let features = (0..200).map(|number| {
        let west = bounds.west + (bounds.east - bounds.west) * (0.2 + 0.6 * f64::from(number % 20) / 20.0);
        let south = bounds.south + (bounds.north - bounds.south) * (0.2 + 0.6 * f64::from(number / 20) / 10.0);
        let ring = Vec::from_iter(square(west, south, 0.0001).rings().flatten().map(|at| [at.lon, at.lat]));
        json!({ "type": "Feature", "properties": {}, "geometry": { "type": "Polygon", "coordinates": [ring] } })
    });
    let geojson = json!({ "type": "FeatureCollection", "features": Vec::from_iter(features) }).to_string();
    home.write("town.geojson", &geojson);
    RUNTIME.block_on(agent.add_buildings("town", geojson.into_bytes(), &Origin::default())).unwrap();

    let laspy = crate::imports::python("time_counting.py", [&scene, home.path("town.geojson").to_str().unwrap()]);
    let [read_secs, count_secs, their_points] = crate::imports::numbers(&laspy);
    let counting = include_str!("../buildings.rq");
    let references = String::from_iter(counting.split_inclusive('\n').filter(|line| !line.contains(":count")));
    let rows = |sparql: &str| RUNTIME.block_on(agent.query(sparql)).unwrap().into_table().1;

    let listed = median(|| assert_eq!(rows(&references).iter().filter(|row| row[2].is_some()).count(), 200));
    println!("buildings, as references, with no point read: {listed:.0?}");
    let counted = median(|| {
        let count = |row: &Vec<Option<Term>>| match &row[3] {
            Some(Term::Literal(count)) => count.value().parse::<f64>().unwrap(),
            other => panic!("{other:?} is no count"),
        };
        // A point on an edge may fall either way.
        assert!((rows(counting).iter().map(count).sum::<f64>() / their_points - 1.0).abs() < 0.001);
    });
    println!(
        "buildings, with their {their_points} points counted: {counted:.0?}; laspy and numpy {:.0} ms, of which \
         reading takes {:.0}: {:.2} times as fast",
        1e3 * count_secs,
        1e3 * read_secs,
        count_secs / counted.as_secs_f64()
    );
    RUNTIME.block_on(agent.stop());
}
