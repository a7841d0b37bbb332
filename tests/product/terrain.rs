//! How high things are, from elevation models and clouds together, and photos cast on that.

use muster_agent::Area;
use muster_sim::{Demo, Setup, World};
use muster_spatial::{Crs, LonLat};

use crate::{
    geotiff::GeoTiff,
    photos::{PLACE, jpeg_with},
    support::{Home, RUNTIME, assert_about, assert_says},
};

fn assert_height(home: &Home, place: &str, metres: f64, dataset: &str) {
    let height = home.json(&["height", place]);
    assert_eq!(height["dataset"]["name"], dataset);
    assert_about(&height["height_m"], metres, 0.05);
}

#[test]
fn the_finest_answers_and_among_the_fine_the_newest() {
    let (home, coarse) = (Home::new(), GeoTiff { cell: 30.0, ..GeoTiff::of([20, 20]) });
    let (fine, finer) = (GeoTiff::of([100, 100]), GeoTiff { cell: 0.5, ..GeoTiff::of([400, 400]) });
    for (name, file, metres, captured) in
        [("coarse", &coarse, 10.0, "1h"), ("after", &fine, 20.0, "2h"), ("before", &finer, 30.0, "2020-01-01")]
    {
        home.write(&format!("{name}.tif"), file.heights(|_| metres));
        home.json(&["import", &format!("{name}.tif"), "--captured", captured]);
    }
    for (cells, metres, name) in [(50.0, 20.0, "after"), (150.0, 30.0, "before"), (250.0, 10.0, "coarse")] {
        assert_height(&home, &fine.at([cells; 2]), metres, name);
    }
    home.json(&["drop", "after", "--force"]);
    assert_height(&home, &fine.at([50.0; 2]), 30.0, "before");
}

#[test]
fn heights_are_above_sea_level_or_say_that_they_may_not_be() {
    let home = Home::new();
    let file = GeoTiff {
        epsg: 32610,
        north_west: Some([715_269.0, 4_364_249.0]),
        vertical_epsg: None,
        ..GeoTiff::of([50, 50])
    };
    home.write("robot.tif", file.heights(|_| 1476.4));
    home.json(&["import", "robot.tif"]);
    let (height, said) = home.warned(&["height", &file.at([25.0; 2])]);
    assert_eq!((height["height_m"].as_f64(), height["above_sea_level"].as_bool()), (Some(1476.4), Some(false)));
    assert_says(&said, &["robot does not say", "--height-datum"]);
    // There, PROJ has EGM96 23.6 m below the ellipsoid.
    home.json(&["import", "robot.tif", "--height-datum", "ellipsoid"]);
    assert_height(&home, &file.at([25.0; 2]), 1500.0, "robot");
}

#[test]
fn a_cloud_tells_its_top_and_exports_it() {
    let (home, grid) = (Home::new(), GeoTiff::of([100, 100]));
    // A house stands on the ground, a pond gave no returns, and one point is a stray.
    let point = |number: u32| {
        let [x, y] = [number % 200, number / 200].map(|steps| f64::from(steps) / 2.0 + 0.25);
        let z = if (20.0..40.0).contains(&x) && (20.0..40.0).contains(&y) { 58.0 } else { 50.0 };
        ((x - 70.0).hypot(y - 70.0) > 12.0).then(|| format!("{} {} {z}\n", 533_000.0 + x, 6_473_000.0 - y))
    };
    home.write("scan.xyz", String::from_iter((0..40_000).filter_map(point)) + "533010.2 6472989.8 4000\n");
    home.warned(&["import", "scan.xyz", "--crs", "EPSG:32633+5773"]);
    home.json(&["export", "scan", "-o", "top.tif"]);
    let other = Home::new();
    assert_eq!(
        other.json(&["import", home.path("top.tif").to_str().unwrap()])[0]["z_range"],
        serde_json::json!([50.0, 58.0])
    );
    for (home, name) in [(&home, "scan"), (&other, "top")] {
        assert_height(home, &grid.at([30.0; 2]), 58.0, name);
        assert_height(home, &grid.at([10.2; 2]), 50.0, name);
        for unseen in [[70.0; 2], [103.0, 50.0]] {
            home.fails(&["height", &grid.at(unseen)], &["not known"]);
        }
    }
}

/// A home with a photo that looks straight down from 100 m above its take-off, and 600 m above the sea.
fn with_photo() -> (Home, GeoTiff) {
    let home = Home::new();
    home.write("shot.jpg", jpeg_with(Some(PLACE), 1, Some([0.0, -90.0]), "drone-dji:AbsoluteAltitude=\"+600.0\""));
    let [x, y] = Crs::from_epsg(32719).unwrap().projector().unwrap().source_from(PLACE).unwrap();
    (home, GeoTiff { epsg: 32719, north_west: Some([x - 500.0, y + 500.0]), cell: 5.0, ..GeoTiff::of([200, 200]) })
}

fn seen_m2(home: &Home) -> serde_json::Value {
    home.json(&["coverage", "-70.51,-33.26,-70.49,-33.24", "--type", "images"])["covered_m2"].take()
}

#[test]
fn a_photo_is_cast_on_the_terrain_whichever_comes_first() {
    // From 100 m, the picture shows 133.1 by 99.9 m of level ground.
    const LEVEL_M2: f64 = 13_294.0;
    let (home, ground) = with_photo();
    let id = home.json(&["import", "shot.jpg"])[0]["id"].take();
    assert_about(&seen_m2(&home), LEVEL_M2, 60.0);
    // The hill under it is 50 m above the take-off.
    home.write("hill.tif", ground.heights(|_| 550.0));
    home.json(&["import", "hill.tif", "--captured", "2020-01-01"]);
    assert_about(&seen_m2(&home), LEVEL_M2 / 4.0, 30.0);
    assert_eq!(home.json(&["import", "shot.jpg"])[0]["id"], id);
    assert_about(&seen_m2(&home), LEVEL_M2 / 4.0, 30.0);

    // On a slope of one in two, the picture's sides are 75 and 150 m down.
    home.write("slope.tif", ground.heights(|[column, _]| 500.0 + (column as f32 - 99.5) * 2.5));
    home.json(&["import", "slope.tif", "--captured", "1h"]);
    let bbox = home.json(&["datasets", "--type", "images"])[0]["bbox"].take();
    let reach_m = |side: usize| PLACE.distance_m(LonLat { lon: bbox[side].as_f64().unwrap(), ..PLACE });
    assert!((reach_m(0) - 99.8).abs() < 1.5 && (reach_m(2) - 49.9).abs() < 1.5, "{bbox}");
}

#[test]
fn a_cameras_altitude_that_does_not_fit_the_terrain_is_doubted() {
    for (metres, words, area_m2) in [(700.0, "underground", 13_294.0), (450.0, "50 m above all known ground", 29_911.0)]
    {
        let (home, ground) = with_photo();
        home.write("ground.tif", ground.heights(|_| metres));
        home.json(&["import", "ground.tif"]);
        assert_says(&home.warned(&["import", "shot.jpg"]).1, &[words]);
        assert_about(&seen_m2(&home), area_m2, 150.0);
    }
}

#[test]
fn an_rtk_altitude_is_above_the_ellipsoid() {
    let (home, ground) = with_photo();
    let altitude_m = 600.0 + muster_spatial::geoid::above_ellipsoid_m(PLACE);
    let tags = format!("drone-dji:RtkFlag=\"50\" drone-dji:AbsoluteAltitude=\"{altitude_m}\"");
    home.write("shot.jpg", jpeg_with(Some(PLACE), 1, Some([0.0, -90.0]), &tags));
    home.write("ground.tif", ground.heights(|_| 500.0));
    assert_eq!(home.warned(&["import", "ground.tif", "shot.jpg", "--captured", "1h"]).1, "");
    assert_about(&seen_m2(&home), 13_294.0, 60.0);
}

#[test]
fn the_demos_operator_knows_hills_that_a_level_flight_would_hit() {
    let folder = tempfile::tempdir().unwrap();
    RUNTIME.block_on(async {
        let demo = Demo::start(
            folder.path(),
            World::town().unwrap(),
            Setup { has_past: false, has_errors: false, ..Setup::default() },
        )
        .await
        .unwrap();
        demo.hand_out_scans().await.unwrap();
        let places = Vec::from_iter(
            (1..40)
                .flat_map(|x| (1..40).map(move |y| [x, y]))
                .map(|at| demo.world().place(at.map(|step| f64::from(step) / 40.0))),
        );
        let area = Area::along(&places, 0.0);
        let (model, scan) =
            (demo.operator().terrain(&area).await.unwrap(), demo.agents()[1].terrain(&area).await.unwrap());
        let heights = Vec::from_iter(model.heights(&places).into_iter().map(|sample| sample.unwrap().value));
        let [low, high] = [f32::min, f32::max].map(|pick| heights.iter().copied().reduce(pick).unwrap());
        assert!(high - low > 60.0, "{low} to {high}");
        // Most of what a drone has scanned is open ground.
        let mut above = Vec::from_iter(
            scan.heights(&places).into_iter().zip(heights).filter_map(|(top, ground)| Some(top?.value - ground)),
        );
        above.sort_by(f32::total_cmp);
        assert!(above.len() > 400 && above[0] > -1.0 && above[above.len() / 2] < 0.5, "{above:?}");
        demo.stop().await;
    });
}
