//! Importing a large orthophoto beside GDAL, its first view over a link, and heights along a path beside numpy.

use std::time::{Duration, Instant};

use muster_agent::{Agent, Area, Config, Fetch, sort_sources};
use muster_sim::Signal;
use muster_spatial::raster::Sheet;

use crate::{
    geotiff::GeoTiff,
    imports::{numbers, print_medians, python, timed_import},
    support::{Home, RUNTIME},
};

pub(crate) fn orthophoto() {
    let folder = Home::new();
    let file = folder.path("large.tif").to_str().unwrap().to_owned();
    python("orthophoto.py", ["make", &file]);
    let mut last = None;
    let rounds = [(); 3].map(|()| {
        let [[jpeg, gdal_mib, jpeg_bytes], [lzw, ..]] =
            ["JPEG", "LZW"].map(|it| numbers(&python("orthophoto.py", [it, &file])));
        let (home, ours, mib) = timed_import(&file);
        let dataset = home.json(&["datasets"])[0].take();
        assert!((dataset["area_m2"].as_f64().unwrap() / 1e6 - 1.0).abs() < 0.01);
        last = Some(home);
        [
            jpeg,
            lzw,
            ours,
            jpeg / ours,
            lzw / ours,
            gdal_mib,
            mib as f64,
            jpeg_bytes / 1e6,
            dataset["bytes"].as_f64().unwrap() / 1e6,
        ]
    });
    let names = [
        "GDAL JPEG, s",
        "GDAL LZW, s",
        "Muster, s",
        "JPEG over Muster",
        "LZW over Muster",
        "GDAL, MiB",
        "Muster, MiB",
        "GDAL JPEG, MB",
        "Muster, MB",
    ];
    print_medians("orthophoto", names, rounds);
    first_view(last.unwrap().with_agent());
}

/// How much has come over a link of 4 Mbit/s when a picture of all of it has no gap.
fn first_view(holder: Home) {
    let (folder, link) = (Home::new(), holder.link(Signal::Up { bits_per_sec: 4e6, delay: Duration::from_millis(25) }));
    let mut config = Config::new(folder.path("home"));
    config.connect.push(link.address());
    RUNTIME.block_on(async {
        let agent = Agent::start(config).await.unwrap();
        let fetcher = agent.clone();
        let fetching = tokio::spawn(async move { fetcher.fetch("large", &Fetch::default()).await });
        let grid = GeoTiff::of([1000; 2]);
        let (lons, lats) =
            (20..980).step_by(4).map(|step| grid.place([step.into(); 2])).map(|place| (place.lon, place.lat)).unzip();
        let sheet = Sheet { lons, lats };
        loop {
            tokio::time::sleep(Duration::from_millis(10)).await;
            let Ok(dataset) = agent.dataset("large").await else { continue };
            let area = Area::new(sheet.bounds(), sheet.spacing_m()).for_drawing();
            let mosaic = agent.orthophotos(std::slice::from_ref(&dataset), &area).await.unwrap();
            let arrived = agent.transfers()[0].done_bytes;
            if sheet.colours(&mosaic).iter().all(|colour| colour[3] == 255) {
                println!(
                    "orthophoto, all of it shows after {arrived} bytes, {:.2}%",
                    100.0 * arrived as f64 / dataset.bytes as f64
                );
                break;
            }
        }
        fetching.abort();
        agent.stop().await;
    });
}

/// A million places along lanes over 4 by 4 km of cells of a metre.
pub(crate) fn heights() {
    let (folder, file) = (Home::new(), GeoTiff::of([4000; 2]));
    folder.write(
        "model.tif",
        file.heights(|[column, row]| 900.0 + 80.0 * (column as f32 / 170.0).sin() * (row as f32 / 130.0).cos()),
    );
    let ends = Vec::from_iter(
        (0..=100).map(|lane| file.place([if lane % 2 == 0 { 10.0 } else { 3990.0 }, 10.0 + 39.8 * f64::from(lane)])),
    );
    let places = Vec::from_iter(ends.windows(2).flat_map(|leg| {
        let between = |a: f64, b: f64, step: u32| a + (b - a) * f64::from(step) / 1e4;
        (0..10_000).map(move |step| muster_spatial::LonLat {
            lon: between(leg[0].lon, leg[1].lon, step),
            lat: between(leg[0].lat, leg[1].lat, step),
        })
    }));
    folder.write(
        "places.bin",
        Vec::from_iter(places.iter().flat_map(|place| [place.lon, place.lat]).flat_map(f64::to_ne_bytes)),
    );
    let paths = ["model.tif", "places.bin"].map(|name| folder.path(name).to_str().unwrap().to_owned());
    let terrain = RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(folder.path("home"))).await.unwrap();
        agent.import_source(&sort_sources(&[folder.path("model.tif")])[0], Default::default(), |_| {}).await.unwrap();
        let began = Instant::now();
        let terrain = agent.terrain(&Area::along(&places, 0.0)).await.unwrap();
        println!("heights, loading the tiles: {:.2?}", began.elapsed());
        agent.stop().await;
        terrain
    });
    let rounds = [(); 5].map(|()| {
        let [theirs, their_mean] = numbers(&python("time_heights.py", [&paths[0], &paths[1]]));
        let began = Instant::now();
        let heights = terrain.heights(&places);
        let ours = began.elapsed().as_secs_f64();
        let mean =
            heights.into_iter().map(|sample| f64::from(sample.unwrap().value)).sum::<f64>() / places.len() as f64;
        assert!((mean - their_mean).abs() < 0.001, "{mean} and {their_mean}");
        [theirs * 1e3, ours * 1e3, theirs / ours]
    });
    print_medians("heights", ["pyproj and numpy, ms", "Muster, ms", "numpy over Muster"], rounds);
}
