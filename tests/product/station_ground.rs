//! Rasters and the terrain in the station.

use eframe::egui::vec2;
use egui_kittest::kittest::Queryable;

use crate::{geotiff::GeoTiff, operator::Operator};

#[test]
fn an_elevation_model_gives_heights_contours_a_profile_and_ground_in_3d() {
    let (mut op, file) = (Operator::open_empty("OP"), GeoTiff { cell: 4.0, ..GeoTiff::of([200, 200]) });
    let path = op.folder.path().join("slope.tif");
    // It rises by one in four towards the east, and is at 500 m in the middle.
    std::fs::write(&path, file.heights(|[column, _]| 400.5 + column as f32)).unwrap();
    op.drop_files(&[path]);
    op.wait_for("Imported slope");
    ["Put the card away", "Show both"].into_iter().for_each(|text| op.click(text));
    op.wait_for("The terrain, with no point cloud");
    op.wait_until("a contour line is labelled", |op| {
        op.texts_in("Map").iter().any(|(text, _, angle)| text.ends_with(" m") && angle.abs() > 1.0)
    });

    let map = op.window.get_by_label("Map").rect();
    op.window.hover_at(map.center());
    op.wait_for("500.0 m above sea level, from slope");
    op.window.hover_at(map.left_center() + vec2(4.0, 0.0));
    op.wait_for("height not known");

    op.click("Ruler");
    op.stroke("Map", &[(0.5, 0.4)]);
    op.stroke("Map", &[(0.98, 0.4)]);
    op.wait_for("Profile: ");
    let [low, high, up, down] = op.numbers("Profile: ")[..] else { panic!("{:?}", op.names("Profile: ")) };
    assert!(
        (low - 500.0).abs() <= 1.0 && (high - 599.0).abs() <= 1.0 && (up - 99.0).abs() <= 2.0 && down == 0.0,
        "{:?}",
        op.names("Profile: ")
    );
    assert_eq!(op.names("% has no heights").len(), 1);

    op.wait_until("the 3D view is sharp", |op| op.names("sharpening").is_empty());
    op.stroke("3D view", &[(0.5, 0.5)]);
    op.wait_for("Ground, at about");
}

#[test]
fn an_orthophoto_is_drawn_on_the_map_and_turns_grey_as_reference() {
    let mut op = Operator::open_empty("OP");
    let path = op.folder.path().join("field.tif");
    std::fs::write(&path, GeoTiff::of([600, 600]).picture(|_| [200, 60, 40, 255])).unwrap();
    op.drop_files(&[path]);
    op.wait_for("Imported field");
    ["Put the card away", "Show both"].into_iter().for_each(|text| op.click(text));
    op.wait_for("Drawn level: no heights are known here");
    let redness =
        |op: &Operator| op.pictures_in("Map").iter().map(|(_, [red, green, _])| red.saturating_sub(*green)).max();
    op.click("Zoom in");
    op.wait_until("it is in colour", |op| redness(op) > Some(130));
    crate::support::RUNTIME.block_on(op.agent().start_incident("Flood", jiff::Timestamp::now())).unwrap();
    op.wait_until("it is nearly grey", |op| redness(op).is_some_and(|redness| (20..50).contains(&redness)));
    op.click("Show field");
    op.wait_until("it is hidden", |op| redness(op).is_none());
}
