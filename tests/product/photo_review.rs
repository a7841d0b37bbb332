//! Going through a flight's photos over the radio, and placing what is found in them.

use std::{collections::HashSet, time::Duration};

use muster_agent::{Agent, Config, Fetch, Holding};
use muster_sim::Signal;
use muster_spatial::{
    LocalFrame,
    photo::{Basis, Heading, Located, Pixels, Shot},
};

use crate::{
    geotiff::GeoTiff,
    photos::{PLACE, jpeg, jpeg_with},
    support::{Home, RUNTIME, eventually, shared},
};

/// Photos of a megabyte each, in the folder `flight`.
pub(crate) fn write_flight(home: &Home, count: u32) {
    std::fs::create_dir(home.path("flight")).unwrap();
    for number in 0..count {
        let place = LocalFrame::at(PLACE).lon_lat_from([30.0 * f64::from(number), 0.0]);
        let mut rng = fastrand::Rng::with_seed(number.into());
        let padding = std::iter::repeat_with(|| rng.u8(..255)).take(1_000_000);
        let photo = jpeg(Some(place), number % 8 + 1, Some([0.0, -90.0])).into_iter().chain(padding);
        home.write(&format!("flight/{number:02}.jpg"), Vec::from_iter(photo));
    }
}

fn start(home: &Home, connect: &[String]) -> Agent {
    let mut config = Config::new(home.path("home"));
    config.connect = connect.to_vec();
    RUNTIME.block_on(Agent::start(config)).unwrap()
}

fn held(agent: &Agent) -> HashSet<String> {
    let photos = RUNTIME.block_on(agent.photos("flight")).unwrap();
    photos.into_iter().filter(|photo| photo.held).map(|photo| photo.name).collect()
}

#[test]
fn previews_come_first_and_then_the_photo_that_is_looked_at() {
    let (drone, home) = (Home::running("UAV0", &[]), Home::new());
    write_flight(&drone, 24);
    let bytes = drone.json(&["import", "flight"])[0]["bytes"].as_u64().unwrap();
    let link = drone.link(Signal::Up { bits_per_sec: 8e6, delay: Duration::from_millis(5) });
    let op = start(&home, &[link.address()]);
    eventually("the flight is known", || RUNTIME.block_on(op.dataset("flight")).is_ok());

    RUNTIME.block_on(op.fetch_previews("flight")).unwrap();
    assert!(op.transfers()[0].done_bytes < bytes / 50 && held(&op).is_empty());
    assert!(RUNTIME.block_on(op.photos("flight")).unwrap().iter().all(|photo| photo.has_preview));
    let turned = RUNTIME.block_on(op.photo_preview("flight", "05.jpg")).unwrap().unwrap();
    assert_eq!((turned.width, turned.height), (48, 64));
    let unplaced = RUNTIME.block_on(op.locate_in_photo("flight", "05.jpg", [0.5, 0.5])).unwrap_err();
    assert!(unplaced.to_string().contains("not here yet"));

    // Alone, and then ahead of a fetch of all.
    RUNTIME.block_on(op.fetch_photo("flight", "12.jpg")).unwrap();
    assert_eq!(held(&op), HashSet::from(["12.jpg".into()]));
    let agent = op.clone();
    let all = RUNTIME.spawn(async move { agent.fetch("flight", &Fetch::default()).await.unwrap() });
    eventually("the fetch is under way", || held(&op).contains("00.jpg"));
    RUNTIME.block_on(op.fetch_photo("flight", "23.jpg")).unwrap();
    assert!(held(&op).contains("23.jpg") && !held(&op).contains("22.jpg") && op.transfers().len() == 3);
    link.set_signal(Signal::PERFECT);
    assert_eq!(RUNTIME.block_on(all).unwrap().held, Holding::Whole);
    RUNTIME.block_on(op.stop());

    assert_eq!(home.json(&["export", "flight", "-o", "out"])["files"], 24);
    assert_eq!(std::fs::read(home.path("out/23.jpg")).unwrap(), std::fs::read(drone.path("flight/23.jpg")).unwrap());
    home.text(&["check"]);
    drone.json(&["import", "flight"]);
    assert_eq!(drone.dataset_names(), ["flight"]);
}

/// Where a point is in the picture of a 26 mm lens, in shares of its sides. Positions are east, north and up.
fn seen_at(camera: [f64; 3], [yaw, pitch]: [f64; 2], point: [f64; 3]) -> [f64; 2] {
    let ((sin_yaw, cos_yaw), (sin_pitch, cos_pitch)) = (yaw.to_radians().sin_cos(), pitch.to_radians().sin_cos());
    let along = |axis: [f64; 3]| (0..3).map(|each| axis[each] * (point[each] - camera[each])).sum::<f64>();
    let ahead = along([sin_yaw * cos_pitch, cos_yaw * cos_pitch, sin_pitch]);
    let (right, up) = (along([cos_yaw, -sin_yaw, 0.0]), along([-sin_yaw * sin_pitch, -cos_yaw * sin_pitch, cos_pitch]));
    [0.5 + 26.0 * right / ahead / 34.616, 0.5 - 26.0 * up / ahead / 25.962]
}

#[test]
fn a_spot_is_placed_on_a_slope_and_a_cameras_errors_stay_within_its_circle() {
    let (home, frame) = (Home::new(), LocalFrame::at(PLACE));
    let ground_m = |[east, north]: [f64; 2]| 500.0 + 0.4 * east - 0.15 * north;
    let model =
        GeoTiff { epsg: 32719, north_west: Some([359_660.0, 6_320_600.0]), cell: 20.0, ..GeoTiff::of([60, 60]) };
    let height = |cell: [u32; 2]| ground_m(frame.local_from(model.place(cell.map(|at| f64::from(at) + 0.5)))) as f32;
    home.write("slope.tif", model.heights(height));
    let gimbals = [[0.0, -90.0], [130.0, -90.0], [270.0, -60.0], [45.0, -50.0]];
    std::fs::create_dir(home.path("flight")).unwrap();
    for (number, gimbal) in gimbals.into_iter().enumerate() {
        let photo = jpeg_with(Some(PLACE), 1, Some(gimbal), "drone-dji:AbsoluteAltitude=\"+600.0\"");
        home.write(&format!("flight/{number}.jpg"), photo);
    }
    home.write("flight/level.jpg", jpeg(Some(PLACE), 1, Some([0.0, -5.0])));
    home.write("flight/bare.jpg", jpeg(Some(PLACE), 1, None));
    home.json(&["import", "flight"]);
    let op = start(&home, &[]);
    let locate = |name: &str, spot| RUNTIME.block_on(op.locate_in_photo("flight", name, spot));
    let miss_m = |located: Located, truth: [f64; 2]| located.place.distance_m(frame.lon_lat_from(truth));

    // With no terrain it says so, and on this slope it is far off.
    let downhill = [-60.0, 20.0];
    let level = locate("0.jpg", seen_at([0.0, 0.0, 600.0], gimbals[0], [-60.0, 20.0, ground_m(downhill)])).unwrap();
    assert!(level.basis == Basis::LevelGround && (10.0..level.radius_m).contains(&miss_m(level, downhill)));
    assert!(locate("level.jpg", [0.5, 0.5]).unwrap_err().to_string().contains("horizon"));
    assert!(locate("bare.jpg", [0.5, 0.5]).unwrap_err().to_string().contains("lack"));

    home.json(&["import", "slope.tif"]);
    let (mut rng, mut tried) = (fastrand::Rng::with_seed(1), 0);
    let mut within = |reach: f64| reach * (2.0 * rng.f64() - 1.0);
    while tried < 40 {
        let (truth, number) = ([within(150.0), within(150.0)], tried % gimbals.len());
        let (point, [yaw, pitch]) = ([truth[0], truth[1], ground_m(truth)], gimbals[number]);
        let exact = seen_at([0.0, 0.0, 600.0], [yaw, pitch], point);
        if exact.iter().all(|share| (0.05..0.95).contains(share)) {
            let name = format!("{number}.jpg");
            let located = locate(&name, exact).unwrap();
            assert!(located.basis == Basis::Terrain && miss_m(located, truth) < 0.3, "{located:?} for {truth:?}");
            // The camera was not quite where its tags say, nor turned quite as they say.
            let camera = [within(2.5), within(2.5), 600.0 + within(5.0)];
            let located = locate(&name, seen_at(camera, [yaw + within(3.0), pitch + within(1.0)], point)).unwrap();
            assert!((miss_m(located, truth)..45.0).contains(&located.radius_m), "{located:?} for {truth:?}");
            tried += 1;
        }
    }
    RUNTIME.block_on(op.stop());
}

#[test]
fn a_neighbouring_picture_tells_whether_the_heading_is_reversed_unless_the_ground_is_blank() {
    let frame = LocalFrame::at(PLACE);
    let patchy = |[east, north]: [f64; 2]| {
        let [column, row] = [east, north].map(|metres| (metres / 7.0 + 1000.0) as u64);
        fastrand::Rng::with_seed(10_000 * row + column).u8(..)
    };
    // A camera 100 m over level ground, whose tags are `wrong` degrees off.
    let photo = |at: [f64; 2], [yaw, pitch]: [f64; 2], wrong: f64, ground: &dyn Fn([f64; 2]) -> u8| {
        let mut rgb = vec![0; 3 * 160 * 120];
        for point in (0..640_000).map(|step| [step % 800, step / 800].map(|step| f64::from(step - 400) / 2.0)) {
            let [x, y] = seen_at([at[0], at[1], 100.0], [yaw, pitch], [point[0], point[1], 0.0]);
            if [x, y].iter().all(|share| (0.0..1.0).contains(share)) {
                rgb[3 * ((y * 120.0) as usize * 160 + (x * 160.0) as usize)..][..3].fill(ground(point));
            }
        }
        let shot = Shot::read(&jpeg(Some(frame.lon_lat_from(at)), 1, Some([yaw + wrong, pitch]))).unwrap();
        (shot, Pixels { width: 160, height: 120, rgb })
    };
    let check = |(own, pixels): (Shot, Pixels), (other, theirs)| own.check_heading(&pixels, &other, &theirs);
    for (pitch, wrong, expected) in [
        (-90.0, [2.0, -1.0], Heading::AsTagged),
        (-90.0, [182.0, 179.0], Heading::Reversed),
        (-90.0, [0.0, 180.0], Heading::AsTagged),
        (-90.0, [90.0, 90.0], Heading::Unchecked),
        (-70.0, [1.0, 0.0], Heading::AsTagged),
    ] {
        let own = photo([0.0; 2], [30.0, pitch], wrong[0], &patchy);
        assert_eq!(check(own, photo([15.0, 25.0], [40.0, pitch], wrong[1], &patchy)), expected, "{pitch} {wrong:?}");
    }
    let [own, other] = [0.0, 30.0].map(|east| photo([east, 0.0], [0.0, -90.0], 180.0, &|_| 200));
    assert_eq!(check(own, other), Heading::Unchecked);
}

#[test]
#[ignore = "needs the shared data"]
fn the_same_spots_in_two_real_photos_are_placed_together() {
    /// Pixels of DJI_0024 and DJI_0025 that show the same thing, by SIFT and a homography.
    const MATCHES: [[[f64; 2]; 2]; 5] = [
        [[1485.0, 865.0], [1350.0, 22.0]],
        [[3872.0, 1897.0], [3903.0, 574.0]],
        [[2072.0, 1602.0], [2082.0, 627.0]],
        [[1244.0, 2180.0], [1404.0, 1340.0]],
        [[2935.0, 2236.0], [3050.0, 1076.0]],
    ];
    let (home, names) = (Home::new(), ["DJI_0024.JPG", "DJI_0025.JPG"]);
    home.json(&["import", &shared("photos")]);
    let op = start(&home, &[]);
    // Their tags say that they face south-west. By their positions and their shadows, they face north-east.
    for with_terrain in [false, true] {
        for pixels in MATCHES {
            let [a, b] = [0, 1].map(|photo| {
                let spot = [pixels[photo][0] / 4000.0, pixels[photo][1] / 2250.0];
                RUNTIME.block_on(op.locate_in_photo("photos", names[photo], spot)).unwrap()
            });
            let apart_m = a.place.distance_m(b.place);
            println!(
                "{:?}, {:?}: {apart_m:.1} m apart, within {:.0} and {:.0} m",
                a.basis, b.basis, a.radius_m, b.radius_m
            );
            assert!(apart_m < 5.0 && apart_m < a.radius_m.min(b.radius_m), "{a:?} {b:?}");
            assert!(
                [a.heading, b.heading] == [Heading::Reversed; 2] && (with_terrain || a.basis == Basis::LevelGround)
            );
        }
        home.json(&["import", &shared("clouds/brighton_beach.laz")]);
    }
    let preview = RUNTIME.block_on(op.photo_preview("photos", names[0])).unwrap().unwrap();
    let shrunk = RUNTIME.block_on(op.photo_pixels("photos", names[0], preview.width)).unwrap();
    let difference: usize = preview.rgb.iter().zip(&shrunk.rgb).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
    assert!(preview.width >= 480 && difference < 12 * shrunk.rgb.len(), "{} {difference}", preview.width);
    RUNTIME.block_on(op.stop());
}
