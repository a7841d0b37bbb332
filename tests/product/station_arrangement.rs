//! Settings that were saved by a station with other views, or by an earlier release.

use std::sync::Arc;

use eframe::egui::Theme;
use egui_kittest::kittest::Queryable;
use serde_json::{Value, json};

use crate::{base_maps::write_quarters, operator::Operator};

/// As release 0.1.0 wrote it, after every setting had been changed in its window.
const RELEASED: &str = include_str!("station-0.1.0.json");

fn open_with(folder: tempfile::TempDir, settings: &Value) -> Operator {
    std::fs::create_dir(folder.path().join("home")).unwrap();
    std::fs::write(folder.path().join("home/station.json"), settings.to_string()).unwrap();
    Operator::open_home(Arc::new(folder), Some("OP"), |_| {})
}

/// Opens a station on a saved arrangement, and gives it with the arrangement that it then saves.
fn reopened(arrangement: Value) -> (Operator, Value) {
    let mut op = open_with(tempfile::tempdir().unwrap(), &json!({ "welcomed": true, "arrangement": arrangement }));
    op.wait_until("the settings are saved", |op| op.settings()["window"].is_array());
    let saved = op.settings()["arrangement"].take();
    (op, saved)
}

fn tabs(views: &[&str], front: usize) -> Value {
    json!({ "tabs": [Vec::from_iter(views.iter().map(|view| json!({ "view": view }))), front] })
}

/// Leaves out the views that were added after release 0.1.0, so that adding one changes nothing in these tests.
fn of_the_release(mut arrangement: Value) -> Value {
    if let Some(views) = arrangement.pointer_mut("/tabs/0").and_then(Value::as_array_mut) {
        views.retain(|tab| tab["view"].as_str().is_none_or(|view| RELEASED.contains(&format!("\"{view}\""))));
        for tab in views {
            *tab = of_the_release(tab.take());
        }
    }
    for way in ["row", "column"] {
        for part in arrangement.get_mut(way).and_then(Value::as_array_mut).into_iter().flatten() {
            part[0] = of_the_release(part[0].take());
        }
    }
    arrangement
}

#[test]
fn a_view_that_a_saved_arrangement_lacks_joins_its_kind_and_nothing_else_moves() {
    let with = |place: &[&str], drawer: &[&str]| {
        let left = json!({ "column": [[tabs(&["tasks", "query"], 1), 0.5], [tabs(drawer, 1), 1.5]] });
        json!({ "row": [[left, 1.25], [tabs(place, 0), 0.75]] })
    };
    let (mut op, saved) = reopened(with(&["map"], &["provenance", "transfers", "revisions"]));
    assert_eq!(of_the_release(saved), with(&["map", "scene"], &["provenance", "transfers", "revisions", "network"]));
    op.wait_for("No transfers yet");
    for (tab, content) in [("Network tab", "Who hears whom"), ("3D tab", "No point cloud to show")] {
        op.click(tab);
        op.wait_for(content);
    }
}

#[test]
fn unknown_and_repeated_views_are_left_out_and_the_rest_stays() {
    let drawer = ["network", "tasks", "transfers", "revisions", "provenance", "query"];
    let (_, saved) = reopened(json!({ "row": [
        [tabs(&["sonar", "scene", "map"], 2), 1.5],
        [tabs(&["weather", "map"], 0), 1.0],
        [tabs(&[&drawer[..], &["radar"]].concat(), 6), 0.5],
    ] }));
    assert_eq!(of_the_release(saved), json!({ "row": [[tabs(&["scene", "map"], 1), 1.5], [tabs(&drawer, 0), 0.5]] }));
}

#[test]
fn an_arrangement_with_no_known_view_gives_way_to_the_usual_one() {
    let (_, usual) = reopened(Value::Null);
    let place = json!({ "row": [[tabs(&["map"], 0), 1.0], [tabs(&["scene"], 0), 1.0]] });
    let drawer = tabs(&["query", "tasks", "transfers", "revisions", "provenance", "network"], 0);
    assert_eq!(of_the_release(usual.clone()), json!({ "column": [[place, 1.0], [drawer, 1.0]] }));
    assert_eq!(reopened(tabs(&["sonar"], 0)).1, usual);
}

#[test]
fn a_damaged_setting_of_one_feature_is_named_and_the_others_hold() {
    let settings = json!({ "welcomed": true, "sunlight": true, "base_maps": 3, "from_a_later_release": [1] });
    let mut op = open_with(tempfile::tempdir().unwrap(), &settings);
    op.wait_for("setting “base_maps” is damaged");
    op.wait_until("the settings are saved", |op| op.settings()["window"].is_array());
    for (key, value) in settings.as_object().unwrap() {
        assert_eq!(op.settings()[key], *value, "{key}");
    }
}

#[test]
fn the_settings_of_release_0_1_0_open_whole() {
    let folder = tempfile::tempdir().unwrap();
    let base_map = folder.path().join("world.mbtiles");
    write_quarters(&base_map);
    let mut released: Value = serde_json::from_str(RELEASED).unwrap();
    released["base_maps"][0] = base_map.to_str().into();
    let mut op = open_with(folder, &released);

    for text in ["Indoor colours", "Drawn for a test", "No transfers yet"] {
        op.wait_for(text);
    }
    assert!(op.window.ctx.theme() == Theme::Light && op.window.ctx.zoom_factor() == 0.9);
    assert_eq!(op.window.get_by_label("Notation").value().as_deref(), Some("MGRS"));
    assert!(op.names("Welcome").is_empty() && op.names("1 alarm").is_empty());
    op.click("Layers list");
    op.click("Set the tile server");
    op.wait_for("Tile URL");
    assert_eq!(op.window.get_by_label("Tile URL").value().as_deref(), released["tile_url"].as_str());
    op.click("Close");

    // A change has the file written again, with all else as it was.
    op.command("indoor");
    op.wait_until("it is saved", |op| op.settings()["sunlight"] == false);
    let mut saved = op.settings();
    saved["arrangement"] = of_the_release(saved["arrangement"].take());
    released["hidden_layers"].as_array_mut().unwrap().sort_by_key(Value::to_string);
    for (key, value) in released.as_object().unwrap() {
        // The test's window has a size of its own.
        assert!(saved[key] == *value || ["sunlight", "window"].contains(&key.as_str()), "{key}: {}", saved[key]);
    }

    // The layers are known by the same names, so a click shows the hidden ones and hides another.
    for layer in ["Layer: Drones and paths", "Layer: Photos", "Layer: Markers"] {
        op.click(layer);
    }
    op.wait_until("only the markers are hidden", |op| op.settings()["hidden_layers"] == json!(["markers"]));
}
