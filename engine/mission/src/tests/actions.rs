use serde_json::json;

use crate::{Task, actions::Action};

#[test]
fn every_action_is_written_under_its_name_and_read_back() {
    for action in Action::blanks() {
        let task = Task::leaf(action);
        assert_eq!(json!(task)["name"], task.action.name());
        assert_eq!(Task::from_json(&task.to_json()).unwrap(), task);
    }
}

#[test]
fn the_places_heights_and_speeds_of_all_flights_are_checked() {
    let at = |latitude: f64, altitude: f64| json!({ "longitude": 15.0, "latitude": latitude, "altitude": altitude });
    let area = json!([at(58.0, 0.0), { "longitude": 15.1, "latitude": 58.0 }, at(58.1, 0.0)]);
    for (name, params, fault) in [
        ("take-off", json!({ "altitude": -1 }), "its altitude"),
        ("move-to", json!({ "waypoint": at(58.0, -1.0) }), "its altitude"),
        ("move-to", json!({ "waypoint": at(91.0, 0.0) }), "its waypoint"),
        ("land", json!({ "waypoint": at(91.0, 0.0) }), "its waypoint"),
        ("search-area", json!({ "area": area, "altitude": 10_001 }), "its altitude"),
        ("search-area", json!({ "area": area, "speed": { "max-speed": 0 } }), "its max-speed"),
    ] {
        let task = Task::try_from(json!({ "name": name, "params": params })).unwrap();
        assert!(task.check().is_err_and(|why| why.contains(fault)), "{name} {params}");
    }
}
