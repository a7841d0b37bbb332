//! A simulated camera that looks straight down. It draws its pictures from the world's points, and spots the victims
//! that a drone passes over.

use image::{Rgb, RgbImage, codecs::jpeg::JpegEncoder};
use muster_agent::{Agent, Camera, CameraFrame, CameraInfo, DataFile, Dataset, Origin, Recording, Scan};
use muster_spatial::{Bounds, LocalFrame, LonLat, Region};
use rayon::prelude::*;

use crate::{
    World,
    lidar::{Pass, looking_down},
};

/// The document in which drones report the victims that they have seen.
const VICTIMS: &str = "victims";
const CLOSE_UP_M: f64 = 16.0;
const PIXELS: u32 = 320;
/// Its pictures are square, and twice as wide as it is high.
pub(crate) const CAMERA: Camera = Camera { across_degrees: 90.0, along_degrees: 90.0, pixels_across: Some(PIXELS) };
/// The colour of points that have none.
const GREY: [u8; 3] = [150; 3];

pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A JPEG with north at the top. `None` if the world has nothing there.
fn photograph(world: &World, name: &str, of: LonLat, side_m: f64) -> Result<Option<DataFile>, Failure> {
    let frame = LocalFrame::at(of);
    let [low, high] = [-side_m / 2.0, side_m / 2.0].map(|metres| frame.lon_lat_from([metres; 2]));
    let bounds = Bounds::from([low.lon, low.lat, high.lon, high.lat]);
    let mut seen = world.points_near(bounds).for_display(&frame)?;
    if seen.points.is_empty() {
        return Ok(None);
    }
    seen.points.sort_unstable_by(|a, b| a.offset[2].total_cmp(&b.offset[2]));
    let mut picture = RgbImage::new(PIXELS, PIXELS);
    // Large dots close the gaps, and small ones then bring back the detail.
    let large = (1.2 * f64::from(PIXELS) / (seen.points.len() as f64).sqrt()).clamp(2.0, 12.0) as i32;
    for (reach, point) in
        [large, large / 4].into_iter().flat_map(|reach| seen.points.iter().map(move |point| (reach, point)))
    {
        let [east, north] = [0, 1].map(|axis| (seen.anchor[axis] + f64::from(point.offset[axis])) / side_m);
        let [x, y] = [0.5 + east, 0.5 - north].map(|share| (share * f64::from(PIXELS)) as i32);
        let reach = if point.class == 1 { reach.min(1) } else { reach };
        for (x, y) in (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (x + dx, y + dy))) {
            if let Some(pixel) = picture.get_pixel_mut_checked(x as u32, y as u32) {
                *pixel = Rgb(point.rgb.unwrap_or(GREY));
            }
        }
    }
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, 85).encode_image(&picture)?;
    Ok(Some(DataFile::new(name.to_owned(), jpeg, Region::from_bounds(bounds)?)))
}

/// A picture to be taken.
struct Exposure {
    file: String,
    place: LonLat,
    /// Since the pass began.
    flown_m: f64,
}

fn record(world: &World, pass: Pass, exposures: &[Exposure], side_m: f64) -> Result<Recording, Failure> {
    let pictures = exposures.par_iter().map(|exposure| photograph(world, &exposure.file, exposure.place, side_m));
    let pictures = pictures.collect::<Result<Vec<_>, _>>()?;
    let (sensor, width, height) = (|| "camera".to_owned(), PIXELS, PIXELS);
    let mut recording = Recording::default();
    for (exposure, picture) in exposures.iter().zip(pictures) {
        let Some(picture) = picture else { continue };
        let at = world.frame().local_from(exposure.place);
        let position = pass.position(world, at, std::f64::consts::FRAC_PI_2, exposure.flown_m);
        recording.camera_frames.push(CameraFrame {
            timestamp: position.timestamp,
            sensor: sensor(),
            frame: sensor(),
            width,
            height,
            encoding: "rgb8".into(),
            step: 3 * width,
            compression: "jpeg".into(),
            file: exposure.file.clone(),
        });
        recording.positions.push(position);
        recording.files.push(picture);
    }
    let (focal, middle) = (f64::from(PIXELS) * pass.height_m / side_m, f64::from(PIXELS) / 2.0);
    let (distortion_model, k) = ("plumb_bob".into(), [focal, 0.0, middle, 0.0, focal, middle, 0.0, 0.0, 1.0]);
    recording.camera_infos.push(CameraInfo { sensor: sensor(), width, height, distortion_model, d: [0.0; 5], k });
    recording.transformations.push(looking_down("camera", pass.began_ns));
    recording.height_datum = world.height_datum();
    Ok(recording)
}

/// Overlapping pictures along a track in the world's frame, each as wide as the swath.
pub(crate) fn search(world: &World, pass: Pass, track: &[[f64; 2]], scan: &Scan) -> Result<Recording, Failure> {
    let mut stations = Vec::from_iter(track.first().map(|start| (*start, 0.0)));
    let mut flown_m = 0.0;
    for leg in track.windows(2) {
        let [east, north] = [0, 1].map(|axis| leg[1][axis] - leg[0][axis]);
        let length_m = east.hypot(north);
        let count = (length_m / scan.photo_spacing_m).ceil() as usize;
        for share in (1..=count).map(|step| step as f64 / count as f64) {
            stations.push(([leg[0][0] + east * share, leg[0][1] + north * share], flown_m + length_m * share));
        }
        flown_m += length_m;
    }
    let exposure = |((at, flown_m), number): (([f64; 2], f64), usize)| Exposure {
        file: format!("{number:04}.jpg"),
        place: world.frame().lon_lat_from(at),
        flown_m,
    };
    record(world, pass, &Vec::from_iter(stations.into_iter().zip(1..).map(exposure)), scan.swath_m)
}

/// Photographs the victims at places that pass the test, and tells the team where they are. `None` if there are none.
pub(crate) async fn report_victims(
    agent: &Agent,
    world: &World,
    name: &str,
    pass: Pass,
    in_sight: impl Fn(LonLat) -> bool,
) -> Result<Option<Dataset>, Failure> {
    let seen = Vec::from_iter((1..).zip(world.victims().iter().copied()).filter(|(_, place)| in_sight(*place)));
    if seen.is_empty() {
        return Ok(None);
    }
    let file = |number: u32| format!("victim-{number}.jpg");
    let exposure = |&(number, place): &(u32, LonLat)| Exposure { file: file(number), place, flown_m: number.into() };
    let exposures = Vec::from_iter(seen.iter().map(exposure));
    let recording = tokio::task::block_in_place(|| record(world, pass, &exposures, CLOSE_UP_M))?;
    let mut origin = Origin::default();
    origin.simulated = true;
    let photos = agent.add_recording(name, recording, &origin).await?;
    // Only numbers and ids go into the text.
    let sightings = seen.iter().map(|(number, LonLat { lon, lat })| {
        format!(
            r#"<urn:muster:simulated:victim:{number}> a aiics:Victim ; rdfs:label "Victim {number}" ; aiics:simulated true ;
                geo:hasGeometry "POINT({lon:.7} {lat:.7})"^^geo:wktLiteral ; aiics:seen_by <urn:muster:agent:{}> ;
                aiics:picture <{}#{}> . "#,
            agent.id(),
            photos.iri,
            file(*number)
        )
    });
    agent.update(VICTIMS, &format!("INSERT DATA {{ {} }}", String::from_iter(sightings))).await?;
    Ok(Some(photos))
}
