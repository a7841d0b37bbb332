//! A simulated camera: it spots the victims that a drone passes over, and draws its pictures from the world's points.

use image::{Rgb, RgbImage, codecs::jpeg::JpegEncoder};
use muster_agent::{Agent, CameraFrame, CameraInfo, DataFile, Dataset, Origin, Recording};
use muster_spatial::{Bounds, LocalFrame, LonLat, Region};

use crate::{
    World,
    lidar::{Pass, looking_down},
};

/// The document in which drones report the victims that they have seen.
const VICTIMS: &str = "victims";
const SIDE_M: f64 = 16.0;
const PIXELS: u32 = 320;

/// A JPEG from straight above, with north at the top.
fn photograph(world: &World, name: String, of: LonLat) -> Result<DataFile, Box<dyn std::error::Error + Send + Sync>> {
    let frame = LocalFrame::at(of);
    let [low, high] = [-SIDE_M / 2.0, SIDE_M / 2.0].map(|metres| frame.lon_lat_from([metres; 2]));
    let bounds = Bounds::from([low.lon, low.lat, high.lon, high.lat]);
    let mut seen = world.points_near(bounds).for_display(&frame)?;
    seen.points.sort_by(|a, b| a.offset[2].total_cmp(&b.offset[2]));
    let mut picture = RgbImage::new(PIXELS, PIXELS);
    // Large dots close the gaps, and small ones then bring back the detail.
    for (reach, point) in [5, 1].into_iter().flat_map(|reach| seen.points.iter().map(move |point| (reach, point))) {
        let [east, north] = [0, 1].map(|axis| (seen.anchor[axis] + f64::from(point.offset[axis])) / SIDE_M);
        let [x, y] = [0.5 + east, 0.5 - north].map(|share| (share * f64::from(PIXELS)) as i32);
        let reach = if point.class == 1 { reach.min(1) } else { reach };
        for (x, y) in (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (x + dx, y + dy))) {
            picture
                .get_pixel_mut_checked(x as u32, y as u32)
                .into_iter()
                .for_each(|pixel| *pixel = Rgb(point.rgb.unwrap_or_default()));
        }
    }
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, 85).encode_image(&picture)?;
    Ok(DataFile::new(name, jpeg, Region::from_bounds(bounds)?))
}

/// Photographs the victims at places that pass the test, and tells the team where they are. `None` if there are none.
pub(crate) async fn report_victims(
    agent: &Agent,
    world: &World,
    scan_name: &str,
    pass: Pass,
    in_sight: impl Fn(LonLat) -> bool,
) -> Result<Option<Dataset>, Box<dyn std::error::Error + Send + Sync>> {
    let seen = Vec::from_iter((1..).zip(world.victims().iter().copied()).filter(|(_, place)| in_sight(*place)));
    if seen.is_empty() {
        return Ok(None);
    }
    let file = |number: u32| format!("victim-{number}.jpg");
    let pictures = seen.iter().map(|(number, place)| photograph(world, file(*number), *place));
    let (mut recording, mut origin) = (Recording::default(), Origin::default());
    (recording.files, origin.simulated) = (tokio::task::block_in_place(|| pictures.collect::<Result<_, _>>())?, true);
    let (sensor, width, height) = (|| "camera".to_owned(), PIXELS, PIXELS);
    for (number, place) in &seen {
        let position =
            pass.position(world, world.frame().local_from(*place), std::f64::consts::FRAC_PI_2, f64::from(*number));
        let (timestamp, file, encoding, compression) =
            (position.timestamp, file(*number), "rgb8".into(), "jpeg".into());
        recording.camera_frames.push(CameraFrame {
            timestamp,
            sensor: sensor(),
            frame: sensor(),
            width,
            height,
            encoding,
            step: 3 * width,
            compression,
            file,
        });
        recording.positions.push(position);
    }
    let (focal, middle) = (f64::from(PIXELS) * pass.height_m / SIDE_M, f64::from(PIXELS) / 2.0);
    let (distortion_model, k) = ("plumb_bob".into(), [focal, 0.0, middle, 0.0, focal, middle, 0.0, 0.0, 1.0]);
    recording.camera_infos.push(CameraInfo { sensor: sensor(), width, height, distortion_model, d: [0.0; 5], k });
    (recording.transformations, recording.height_datum) =
        (vec![looking_down("camera", pass.began_ns)], world.height_datum());
    let photos = agent.add_recording(&format!("{scan_name} photos"), recording, &origin).await?;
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
