//! Things that a new operator does, from the first click to the last.

use eframe::egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;
use muster_agent::{Holding, Mark, MarkerKind};
use muster_spatial::{LocalFrame, LonLat};
use serde_json::json;

use crate::{
    base_maps::write_quarters,
    geotiff::GeoTiff,
    operator::{Operator, exact},
    photos::{PLACE, jpeg_with},
    support::{Home, RUNTIME, shared},
};

const UTM_33: &str = r#"PROJCS["WGS 84 / UTM zone 33N",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],
    PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",15],
    PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],UNIT["metre",1],AUTHORITY["EPSG","32633"]]"#;
const CORNER: LonLat = LonLat { lon: 15.0, lat: 58.0 };

/// A yard of 60 by 60 m in UTM zone 33, with a building of 20 by 20 by 8 m in its middle.
pub(crate) fn write_yard(path: &std::path::Path) {
    let mut header = las::Builder::from((1, 4));
    (header.transforms.x.offset, header.transforms.y.offset) = (500_000.0, 6_428_000.0);
    let mut header = header.into_header().unwrap();
    header.set_wkt_crs(UTM_33.into()).unwrap();
    let mut file = las::Writer::from_path(path, header).unwrap();
    for (east, north) in (0..=240).flat_map(|east| (0..=240).map(move |north| (east, north))) {
        let z = if [east, north].iter().all(|step| (80..=160).contains(step)) { 108.0 } else { 100.0 };
        let (x, y) = (500_000.0 + f64::from(east) / 4.0, 6_428_710.0 + f64::from(north) / 4.0);
        file.write_point(las::Point { x, y, z, ..Default::default() }).unwrap();
    }
    file.close().unwrap();
}

#[test]
fn a_region_of_the_demo_is_drawn_got_seen_in_3d_and_exported() {
    let mut op = Operator::open(exact(200.0));
    ["1 of 3", "West: On", "North: On", "South: On"].into_iter().for_each(|text| op.wait_for(text));
    op.window.key_press(Key::C);
    op.stroke_town(&[(0.62, 0.5), (0.68, 0.5), (0.81, 0.5)]);
    op.wait_for("2 of 3");
    op.fetch_the_region();
    op.wait_for("points from 2 datasets");
    op.click("Cover the rest");
    op.hold("Hold to approve");
    op.wait_for(": Succeeded");
    let here = || RUNTIME.block_on(op.agent().datasets(None, Some(muster_agent::DatasetKind::PointCloud))).unwrap();
    let held: u64 = here().iter().filter(|it| it.held == Holding::Whole).map(|it| it.points).sum();
    op.wait_until("the scan is in 3D, and sharp", |op| op.points_in_3d() == held && op.names("sharpening").is_empty());

    let file = op.folder.path().join("circle v1.2.laz");
    op.window.key_press_modifiers(Modifiers::COMMAND, Key::E);
    op.type_into("File name", file.with_extension("").to_str().unwrap());
    op.click("Save as LAZ");
    op.wait_for("points in ");
    let header = las::Reader::from_path(&file).unwrap().header().clone();
    let [wide, deep] = [header.bounds().max.x - header.bounds().min.x, header.bounds().max.y - header.bounds().min.y];
    assert!((wide / deep - 1.0).abs() < 0.03, "the circle is filled, and nothing is outside it: {wide} by {deep}");
    assert!(header.number_of_points() > held / 20 && header.number_of_points() < held);

    // A file that is there is replaced only on purpose.
    std::fs::write(&file, "notes").unwrap();
    op.window.key_press_modifiers(Modifiers::COMMAND, Key::E);
    op.type_into("File name", file.to_str().unwrap());
    ["Save as LAZ", "Hold to replace"].into_iter().for_each(|text| op.click(text));
    assert_eq!(std::fs::read(&file).unwrap(), b"notes");
    op.hold("Hold to replace");
    op.wait_until("it is replaced", |_| las::Reader::from_path(&file).is_ok());
}

#[test]
#[ignore = "needs the shared data"]
fn with_no_drone_a_sector_is_planned_its_photos_are_searched_and_the_record_is_saved() {
    for is_large in [false, true] {
        let (mut op, files) = (Operator::open_empty("OP"), Home::new());
        op.click("Close");
        op.use_screen(is_large);
        let model =
            GeoTiff { epsg: 32719, north_west: Some([359_660.0, 6_320_600.0]), cell: 20.0, ..GeoTiff::of([60, 60]) };
        files.write("hill.tif", model.heights(|[column, _]| 470.0 + column as f32));
        let LonLat { lon, lat } = PLACE;
        let ring = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]
            .map(|[x, y]| [lon + 8e-4 * f64::from(x), lat + 4e-4 * f64::from(y)]);
        let (properties, geometry) = (
            json!({ "title": "Sector 9", "class": "Assignment" }),
            json!({ "type": "Polygon", "coordinates": [ring] }),
        );
        let sector = json!({ "type": "Feature", "id": "4aa06581", "properties": properties, "geometry": geometry });
        let geometry = json!({ "type": "Point", "coordinates": [lon + 2e-3, lat] });
        let post = json!({ "type": "Feature", "properties": { "title": "Base" }, "geometry": geometry });
        files.write("caltopo.json", json!({ "type": "FeatureCollection", "features": [sector, post] }).to_string());
        op.drop_files(&[shared("basemaps/firenze_vector.pmtiles").into(), files.path("hill.tif")]);
        ["Added the base map", "Imported hill"].into_iter().for_each(|text| op.wait_for(text));
        op.drop_files(&[files.path("caltopo.json")]);

        op.click("Start an incident");
        op.type_into("Incident's name", "Rockfall");
        ["Start", "Sector 9: ", "Go to", "Use this region", "Missions for a pilot"]
            .into_iter()
            .for_each(|text| op.click(text));
        op.stroke("Map", &[(0.4, 0.55)]);
        op.wait_for("1 sortie · ");
        assert_eq!(op.names("Cover "), [""; 0], "nobody could fly that");
        op.click("Save the missions");
        op.type_into("File name", files.path("sector.kmz").to_str().unwrap());
        op.window.key_press(Key::Enter);
        op.wait_for("Saved sector.kmz");

        files.write(
            "DJI_0001.JPG",
            jpeg_with(Some(PLACE), 1, Some([0.0, -90.0]), "drone-dji:AbsoluteAltitude=\"+600.0\""),
        );
        op.drop_files(&[files.path("DJI_0001.JPG")]);
        ["Imported DJI_0001", "Photos alone"].into_iter().for_each(|text| op.click(text));
        let picture = op.place_of("Photo: DJI_0001.JPG");
        op.gesture(&[picture.center()]);
        op.wait_for("No other photo confirms the camera's heading");
        op.click("Mark a victim");
        op.wait_for("added the victim marker");

        for (command, file) in [("export the marks", "marks.geojson"), ("save the log", "log.csv")] {
            op.command(command);
            op.type_into("File name", files.path(file).to_str().unwrap());
            op.window.key_press(Key::Enter);
            op.wait_until(file, |_| files.path(file).exists());
        }
        let [marks, log] = ["marks.geojson", "log.csv"].map(|file| std::fs::read_to_string(files.path(file)).unwrap());
        assert!(marks.contains("Seen in DJI_0001.JPG. Its place may be off by"), "{marks}");
        crate::support::assert_says(
            &log,
            &["started the incident “Rockfall”", "planned the sortie “sector.kmz”", "“Sector 9”"],
        );
    }
}

#[test]
fn a_tree_built_by_hand_survives_a_cut_link() {
    let mut op = Operator::open(exact(20.0));
    op.wait_for("3 of 3 in contact");
    op.click("Tasks tab");
    for kind in ["Take off", "Move to", "Land"] {
        op.click("Add a node");
        op.click(kind);
        if kind == "Move to" {
            op.stroke_town(&[(0.86, 0.23)]);
            ["Agent", "UAV2"].into_iter().for_each(|text| op.click(text));
        }
    }
    op.click("Ask the team");
    op.hold("Hold to approve");
    op.wait_for("UAV2: Flying");
    ["Network tab", "Split the team", "1 of 3 in contact", "Tasks tab"].into_iter().for_each(|text| op.click(text));
    op.wait_for(": Out of contact");
    ["Network tab", "Restore all", "3 of 3 in contact", "Tasks tab"].into_iter().for_each(|text| op.click(text));
    op.wait_for(": Succeeded");
    op.wait_for("UAV2: Landed");
}

/// Two empty stations, the second of which has been given the first one's address.
fn two_stations() -> [Operator; 2] {
    let [mut first, mut second] = ["North", "South"].map(Operator::open_empty);
    for op in [&mut first, &mut second] {
        ["Welcome to Muster", "Close"].into_iter().for_each(|text| op.click(text));
    }
    second.command("address");
    second.type_into("Address", &first.agent().addresses()[0]);
    second.click("Connect");
    [&mut first, &mut second].into_iter().for_each(|op| op.wait_for("1 of 1 in contact"));
    [first, second]
}

fn markers(op: &Operator) -> Vec<(String, Mark)> {
    RUNTIME.block_on(op.agent().annotations(None)).unwrap().into_iter().map(|it| (it.name, it.mark)).collect()
}

#[test]
fn dropped_files_are_shown_and_measured_and_a_marker_reaches_a_second_station() {
    let [mut op, mut other] = two_stations();
    let files = ["yard.LAZ", "world.mbtiles", "broken.laz"].map(|name| op.folder.path().join(name));
    write_yard(&files[0]);
    write_quarters(&files[1]);
    std::fs::write(&files[2], "no cloud").unwrap();
    op.drop_files(&files);
    ["Drawn for a test", "yard: Here", "broken.laz", "58,081 points from 1 dataset"]
        .into_iter()
        .for_each(|it| op.wait_for(it));
    op.click("Put the card away");
    op.wait_until("the cloud's relief is drawn too", |op| op.pictures_in("Map").len() > 3);
    ["Layers list", "Layer: Hill shading", "Layer: Contour lines", "Layers list"]
        .into_iter()
        .for_each(|it| op.click(it));
    op.wait_until("the base map and the cloud are on the map", |op| op.pictures_in("Map").len() == 2);

    // The cloud's picture spans 60 m, and the building the middle third of that.
    let yard = op.pictures_in("Map")[1].0;
    op.click("Ruler");
    for share in [1.0 / 3.0, 2.0 / 3.0] {
        op.gesture(&[yard.lerp_inside([share, 0.5])]);
    }
    assert!((op.numbers(" long")[0] - 20.0).abs() < 0.3, "{:?}", op.names(" long"));
    ["View from above", "Measure"].into_iter().for_each(|text| op.click(text));
    op.wait_until("the view is sharp", |op| op.names("sharpening").is_empty());
    [(0.5, 0.5), (0.5, 0.2)].into_iter().for_each(|place| op.stroke("3D view", &[place]));
    assert_eq!(op.numbers("m in height")[2], 8.0);

    // However far it goes, scrolling stops short of the roof under the pointer.
    op.window.hover_at(op.window.get_by_label("3D view").rect().center());
    for _ in 0..40 {
        op.scroll([0.0, 100.0]);
        op.window.run_steps(2);
    }
    op.window.run_steps(30);
    op.wait_until("the view is sharp", |op| op.names("sharpening").is_empty());
    op.click("Measure");
    op.stroke("3D view", &[(0.5, 0.5)]);
    op.wait_for("at height 108.00 m");

    ["Marker", "Place a victim marker"].into_iter().for_each(|text| op.click(text));
    op.gesture(&[yard.center()]);
    op.type_into("Name", "Child on the \"roof\"");
    op.window.key_press(Key::Enter);
    op.window.run_steps(3);
    other.wait_for("Child on the \"roof\": Victim · by North");
    ["Pin: Child", "yard: On North"].into_iter().for_each(|text| other.wait_for(text));
    let [(_, Mark::Marker(MarkerKind::Victim, place))] = markers(&other)[..] else { panic!("no victim") };
    assert!(LocalFrame::at(CORNER).local_from(place).iter().all(|metres| (metres - 30.0).abs() < 1.0), "{place:?}");
}

#[test]
fn a_marker_is_traced_to_its_author_and_the_map_is_seen_as_it_was_before() {
    let [mut op, mut other] = two_stations();
    op.type_into("Go to a position", "58.0, 15.0");
    op.window.key_press(Key::Enter);
    for (key, place) in [(Key::H, (0.3, 0.5)), (Key::V, (0.6, 0.5))] {
        op.window.run_steps(3);
        op.window.key_press(key);
        op.stroke("Map", &[place]);
    }
    other.click("Pin: Victim 1");
    other.wait_for("by North\n");
    other.click("Show in history");
    other.click("Map as it was before");
    other.wait_until("only the hazard is there", |op| op.names("Pin: ") == ["Pin: Hazard 1"]);
    other.click("Back to now");

    // The other station moves one and removes the other, and the first one follows.
    let before = markers(&op);
    other.click("Pin: Victim 1");
    let pin = other.place_of("Pin: Victim 1").center();
    other.gesture(&[pin, pin + [0.0, 20.0].into(), pin + [0.0, 40.0].into()]);
    other.click("Pin: Hazard 1");
    other.hold("Hold to remove");
    op.wait_until("both changes are here", |op| op.names("Pin: ").len() == 1 && markers(op)[0].1 != before[1].1);
    op.wait_for("by South\n");

    // A position that comes over the radio is typed in.
    op.type_into("Marker's position", "58°00′36″N 15°00′18″E");
    op.window.key_press(Key::Enter);
    op.window.run_steps(3);
    let typed = LonLat { lon: 15.005, lat: 58.01 };
    other
        .wait_until("it is there", |op| matches!(markers(op)[0].1, Mark::Marker(_, at) if at.distance_m(typed) < 0.01));
}
