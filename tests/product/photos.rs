//! Photos: their positions, their footprints, and which way up they are.

use image::{Rgb, RgbImage, codecs::jpeg::JpegEncoder};
use muster_agent::{Agent, Config, sort_sources};
use muster_spatial::{
    LocalFrame, LonLat, Region,
    photo::{Pixels, Shot},
};

use crate::support::{Home, RUNTIME, eventually};

/// South and west, where a lost sign would show.
pub(crate) const PLACE: LonLat = LonLat { lon: -70.5, lat: -33.25 };

/// A TIFF directory whose entries are a tag, a type, a count, and a value or its place.
fn directory(entries: &[(u16, u16, u32, u32)]) -> Vec<u8> {
    let entry = |&(tag, kind, count, value): &(u16, u16, u32, u32)| {
        [&tag.to_le_bytes()[..], &kind.to_le_bytes(), &count.to_le_bytes(), &value.to_le_bytes()].concat()
    };
    [vec![entries.len() as u8, 0], entries.iter().flat_map(entry).collect(), vec![0; 4]].concat()
}

/// 64 by 48 pixels as stored, with a red top left quarter, from a 26 mm lens. `gimbal` is DJI's yaw and pitch at 100 m.
pub(crate) fn jpeg(place: Option<LonLat>, orientation: u32, gimbal: Option<[f64; 2]>) -> Vec<u8> {
    jpeg_with(place, orientation, gimbal, "")
}

/// The same, with more attributes in its XMP.
pub(crate) fn jpeg_with(place: Option<LonLat>, orientation: u32, gimbal: Option<[f64; 2]>, more: &str) -> Vec<u8> {
    let LonLat { lon, lat } = place.unwrap_or_default();
    let degrees = |degrees: f64| [degrees.abs() as u32, 1, (degrees.abs().fract() * 6e7) as u32, 1_000_000, 0, 1];
    let exif = [
        b"Exif\0\0II*\0\x08\0\0\0".to_vec(),
        directory(&[(0x112, 3, 1, orientation), (0x8769, 4, 1, 50), (0x8825, 4, 1, 68)]),
        directory(&[(0xa405, 3, 1, 26)]),
        directory(&[(1, 2, 2, b'S'.into()), (2, 5, 3, 122), (3, 2, 2, b'W'.into()), (4, 5, 3, 146)]),
        [lat, lon].into_iter().flat_map(degrees).flat_map(u32::to_le_bytes).collect(),
    ];
    let xmp = gimbal.map(|[yaw, pitch]| {
        format!(
            "http://ns.adobe.com/xap/1.0/\0<rdf:Description drone-dji:RelativeAltitude=\"+100.0\" {more} \
             drone-dji:GimbalYawDegree=\"{yaw:+}\"><drone-dji:GimbalPitchDegree>{pitch}</drone-dji:GimbalPitchDegree>"
        )
    });
    let segments = [exif.concat()].into_iter().chain(xmp.map(String::into_bytes));
    let segments =
        segments.flat_map(|body| [&[0xff, 0xe1], &(body.len() as u16 + 2).to_be_bytes(), &body[..]].concat());
    let mut bytes = Vec::new();
    let picture = RgbImage::from_fn(64, 48, |x, y| Rgb([if x < 32 && y < 24 { 255 } else { 0 }, 0, 0]));
    JpegEncoder::new(&mut bytes).encode_image(&picture).unwrap();
    bytes.splice(2..2, segments);
    bytes
}

fn corners_m(orientation: u32, gimbal: [f64; 2]) -> Option<[[f64; 2]; 4]> {
    let footprint = Shot::read(&jpeg(Some(PLACE), orientation, Some(gimbal))).unwrap().footprint?;
    Some(footprint.map(|corner| LocalFrame::at(PLACE).local_from(corner).map(f64::round)))
}

#[test]
fn a_footprint_follows_the_gimbal_and_is_left_out_near_the_horizon() {
    // A 4:3 frame with the diagonal of 35 mm film is 34.6 by 26.0 mm.
    assert_eq!(corners_m(1, [0.0, -90.0]), Some([[-67.0, 50.0], [67.0, 50.0], [67.0, -50.0], [-67.0, -50.0]]));
    assert_eq!(corners_m(1, [90.0, -90.0]), Some([[50.0, 67.0], [50.0, -67.0], [-50.0, -67.0], [-50.0, 67.0]]));
    assert_eq!(corners_m(6, [0.0, -90.0]).unwrap()[0], [-50.0, 67.0]);
    // Its top and bottom edges look 26.5 degrees above and below the axis: 100 m / tan(18.5) and 100 m / tan(71.5).
    let [far, _, near, _] = corners_m(1, [180.0, -45.0]).unwrap();
    assert_eq!((far[1], near[1], far[0] > 0.0), (-299.0, -33.0, true));
    assert_eq!(corners_m(1, [0.0, -20.0]), None);
}

#[test]
fn pixels_come_the_right_way_up_and_no_larger_than_asked() {
    // For each EXIF orientation, whether the red quarter belongs on the right, and at the bottom.
    let quarters = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0), (1, 0), (1, 1), (0, 1)];
    for (orientation, (right, bottom)) in (1..).zip(quarters) {
        let Pixels { width, height, rgb } = Pixels::decode(&jpeg(None, orientation, None), 32).unwrap();
        assert_eq!((width, height), if orientation < 5 { (32, 24) } else { (24, 32) });
        let (x, y) = (width / 4 + right * width / 2, height / 4 + bottom * height / 2);
        assert!(rgb[3 * (y * width + x) as usize] > 200, "orientation {orientation}");
    }
}

#[test]
fn a_folder_becomes_one_dataset_and_its_bad_files_are_named() {
    let (drone, good) = (Home::running("UAV0", &[]), jpeg(Some(PLACE), 1, Some([0.0, -90.0])));
    std::fs::create_dir_all(drone.path("card/Vol à l'est")).unwrap();
    let far = jpeg(Some(LonLat { lon: -70.6, ..PLACE }), 6, None);
    let files: [(&str, &[u8]); 7] = [
        ("A.JPG", &good),
        ("b c.jpeg", &far),
        ("indoors.jpg", &jpeg(None, 1, None)),
        ("cut.jpg", &good[..good.len() - 20]),
        ("text.jpg", b"Not a picture"),
        ("._A.JPG", b"macOS"),
        ("notes.txt", b"Windy"),
    ];
    files.iter().for_each(|(name, bytes)| drone.write(&format!("card/Vol à l'est/{name}"), bytes));
    let words = ["indoors.jpg: it has no GPS position", "cut.jpg: the file is truncated", "text.jpg: it is not a JPEG"];
    drone.fails(&["import", "card"], &words);

    let op = Home::running("OP", &[&drone.address]);
    let found = |region: &str| op.json(&["datasets", "--type", "images", "--region", region])[0]["name"].clone();
    let (around_far, in_footprint) = ("-70.61,-33.26,-70.59,-33.24", "-70.4996,-33.2499,-70.4995,-33.2498");
    eventually("the photos are found", || found(around_far) == "Vol à l'est");
    assert!(found(in_footprint).is_string() && found("-70.56,-33.26,-70.54,-33.24").is_null());
    op.json(&["fetch", "Vol à l'est", "--region", around_far]);
    assert_eq!(op.json(&["export", "Vol à l'est", "--region", around_far, "-o", "out"])["files"], 1);
    assert_eq!(std::fs::read(op.path("out/b c.jpeg")).unwrap(), far);

    let mut op = op;
    op.stop();
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(op.path("home"))).await.unwrap();
        let photos = agent.photos("Vol à l'est").await.unwrap();
        let seen = photos.iter().map(|photo| (photo.name.as_str(), photo.held, photo.shot.heading_deg));
        assert_eq!(Vec::from_iter(seen), [("A.JPG", false, Some(0.0)), ("b c.jpeg", true, None)]);
        assert!(photos[0].shot.place.distance_m(PLACE) < 0.01 && photos[0].shot.footprint.is_some());
        assert_eq!(agent.photo_pixels(&photos[1].dataset, "b c.jpeg", 1000).await.unwrap().height, 64);
        assert!(agent.photo_pixels(&photos[0].dataset, "A.JPG", 1000).await.unwrap_err().to_string().contains("fetch"));
        agent.stop().await;
    });
    assert_eq!(drone.json(&["import", "card/Vol à l'est/A.JPG"])[0]["name"], "A");
    drone.fails(&["import", "home"], &["no JPEG photos"]);
}

#[test]
fn the_footprint_of_many_photos_is_small_and_holds_them_all() {
    let (home, mut rng) = (Home::new(), fastrand::Rng::with_seed(1));
    let places =
        [(); 400].map(|()| LocalFrame::at(PLACE).lon_lat_from([rng.f64(), rng.f64()].map(|share| 500.0 * share)));
    std::fs::create_dir(home.path("walk")).unwrap();
    (0..).zip(places).for_each(|(number, place)| home.write(&format!("walk/{number}.jpg"), jpeg(Some(place), 1, None)));
    home.json(&["import", "walk"]);
    let footprint = Region::from_wkt(&home.select(&["SELECT ?wkt { ?dataset geo:hasGeometry ?wkt }"])[0]).unwrap();
    assert!(footprint.rings().flatten().count() <= 1000 && places.into_iter().all(|place| footprint.contains(place)));
}

#[test]
fn dropped_paths_are_sorted_by_kind_and_photos_from_one_folder_stay_together() {
    let home = Home::new();
    std::fs::create_dir(home.path("north")).unwrap();
    let paths =
        ["north/1.JPG", "a.LAZ", "north/2.jpg", "area.Kmz", "lone.jpg", "map.mbtiles"].map(|name| home.path(name));
    let [first, cloud, second, region, lone, other] = paths.clone();
    let sources = sort_sources(&paths);
    let sorted = Vec::from_iter(sources.iter().map(|source| (source.name(), source.paths().to_vec())));
    let expected = [
        ("north", vec![first, second]),
        ("a", vec![cloud]),
        ("area", vec![region]),
        ("lone", vec![lone]),
        ("map", vec![other]),
    ];
    assert_eq!(sorted, expected);
    let kinds = sources.iter().map(|source| match source.importer() {
        Some(importer) => importer.description(),
        None if source.may_be_region() => "a region".into(),
        None => "unknown".into(),
    });
    let cloud = "a LAS, LAZ, E57, PLY, PCD, XYZ or CSV file";
    assert_eq!(
        Vec::from_iter(kinds),
        ["a JPEG photo", cloud, "a region", "a JPEG photo", "an MBTiles or PMTiles base map"]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn exporting_photos_does_not_hold_them_all_in_memory() {
    let mut home = Home::new();
    std::fs::create_dir(home.path("flight")).unwrap();
    for number in 0..60 {
        let padded = [jpeg(Some(PLACE), 1, Some([0.0, -90.0])), vec![number; 2 << 20]].concat();
        home.write(&format!("flight/{number}.jpg"), padded);
    }
    home.json(&["import", "flight"]);
    home.start("OP", &[]);
    let peak_mib = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", home.agent.as_ref().unwrap().0.id())).unwrap();
        status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse::<u64>().unwrap() >> 10
    };
    let before = peak_mib();
    assert_eq!(home.json(&["export", "flight", "-o", "out"])["files"], 60);
    assert!(peak_mib() - before < 60, "{before} MiB became {} MiB", peak_mib());
    assert_eq!(std::fs::read(home.path("out/59.jpg")).unwrap(), std::fs::read(home.path("flight/59.jpg")).unwrap());
}
