use muster_data::{Dataset, DatasetKind, Holding};
use muster_spatial::Region;
use serde_json::json;

use super::square;
use crate::{Plan, Task, actions::Action};

/// Held by a drone, and not here. Its id is its name.
fn cloud(name: &str, footprint: Region) -> Dataset {
    let fields = json!({
        "id": name, "name": name, "iri": name, "type": "point_cloud", "points": 1, "bytes": 1, "holders": ["UAV1"],
        "held": "none", "height_datum": "unknown", "created_from": [], "includes": [], "is_union": false,
        "simulated": false,
    });
    let mut dataset: Dataset = serde_json::from_value(fields).unwrap();
    dataset.footprint = footprint.into();
    dataset.seen = dataset.footprint.clone();
    dataset
}

/// The datasets that a plan for one hectare fetches, and the share of it that is scanned, in percent.
fn planned(datasets: Vec<Dataset>) -> (Vec<String>, f64) {
    let region = square(0.0, 100.0);
    let task: Task = Plan::default().cover(&region, datasets, &[]);
    task.check().unwrap();
    let actions = || task.walk().into_iter().map(|(_, node)| &node.action);
    let receives = actions().filter(|action| matches!(action, Action::Receive(_)));
    let scanned_m2: f64 = actions().filter_map(Action::area).map(Region::area_m2).sum();
    let fetched = receives.filter_map(|action| action.data()?.dataset.clone()).collect();
    (fetched, (100.0 * scanned_m2 / region.area_m2()).round())
}

#[test]
fn what_the_team_has_is_fetched_and_only_the_rest_is_scanned() {
    assert_eq!(planned(Vec::new()), (vec![], 100.0));
    assert_eq!(planned(vec![cloud("east", square(60.0, 100.0))]), (vec!["east".into()], 60.0));
    assert_eq!(planned(vec![cloud("all", square(0.0, 100.0))]), (vec!["all".into()], 0.0));
}

#[test]
fn what_is_held_here_covers_and_is_not_fetched() {
    let mut held = cloud("east", square(60.0, 100.0));
    held.held = Holding::Whole;
    assert_eq!(planned(vec![held]), (vec![], 60.0));
}

#[test]
fn a_dataset_that_nobody_holds_any_more_covers_nothing() {
    let mut lost = cloud("lost", square(0.0, 100.0));
    lost.holders.clear();
    assert_eq!(planned(vec![lost]), (vec![], 100.0));
}

#[test]
fn photos_are_fetched_and_the_ground_is_still_scanned() {
    let mut photos = cloud("photos", square(0.0, 100.0));
    photos.kind = DatasetKind::Images;
    assert_eq!(planned(vec![photos]), (vec!["photos".into()], 100.0));
}

#[test]
fn neither_a_subset_of_what_is_fetched_nor_a_neighbour_is_fetched() {
    let mut whole = cloud("whole", square(0.0, 100.0));
    whole.includes.push("corner".into());
    let datasets = vec![whole, cloud("corner", square(0.0, 20.0)), cloud("beside", square(100.0, 100.0))];
    assert_eq!(planned(datasets), (vec!["whole".into()], 0.0));
}
