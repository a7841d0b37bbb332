//! Coverage, with no agent or store.
#![allow(clippy::unwrap_used)]

use muster_data::{
    Dataset, DatasetKind,
    coverage::{self, Search},
};
use muster_spatial::{LocalFrame, LonLat, Region};
use serde_json::json;

/// In metres east and north of a place.
fn rectangle([west, south, east, north]: [f64; 4]) -> Region {
    let frame = LocalFrame::at(LonLat { lon: 15.57, lat: 58.39 });
    let corners = [[west, south], [east, south], [east, north], [west, north]];
    Region::from_outline(&corners.map(|corner| frame.lon_lat_from(corner))).unwrap()
}

fn dataset(kind: &str, footprint: [f64; 4]) -> Dataset {
    let fields = json!({
        "id": "", "name": "", "iri": "", "type": kind, "points": 0, "bytes": 0, "holders": ["UAV0"], "held": "none",
        "height_datum": "unknown", "created_from": [], "includes": [], "is_union": false, "simulated": false,
    });
    let mut dataset: Dataset = serde_json::from_value(fields).unwrap();
    dataset.footprint = rectangle(footprint).into();
    dataset.seen = dataset.footprint.clone();
    dataset
}

const HECTARE: [f64; 4] = [0.0, 0.0, 100.0, 100.0];

const LIDAR: Search = Search { kind: DatasetKind::PointCloud, since: None };

fn percent_unscanned(datasets: &[Dataset]) -> f64 {
    (LIDAR.missing(&rectangle(HECTARE), datasets).area_m2() / 100.0).round()
}

#[test]
fn ground_that_two_clouds_share_counts_once_and_ground_outside_not_at_all() {
    let west = dataset("point_cloud", [-50.0, -50.0, 40.0, 150.0]);
    let middle = dataset("point_cloud", [20.0, 0.0, 70.0, 100.0]);
    assert_eq!(percent_unscanned(&[]), 100.0);
    assert_eq!(percent_unscanned(&[west, middle]), 30.0);
}

#[test]
fn a_cloud_in_the_middle_leaves_a_ring() {
    let left = LIDAR.missing(&rectangle(HECTARE), &[dataset("point_cloud", [25.0, 25.0, 75.0, 75.0])]);
    assert_eq!((left.rings().count(), (left.area_m2() / 100.0).round()), (2, 75.0));
}

#[test]
fn only_clouds_count_as_scanned() {
    let others = ["images", "lidar_scan", "victims", "buildings"].map(|kind| dataset(kind, HECTARE));
    assert_eq!(percent_unscanned(&others), 100.0);
}

#[test]
fn a_small_dataset_inside_overlaps_and_one_that_shares_an_edge_does_not() {
    let overlaps = |footprint| coverage::overlaps(&dataset("images", footprint), &rectangle(HECTARE));
    assert!(overlaps([50.0, 50.0, 50.5, 50.5]) && overlaps([80.0, 0.0, 500.0, 100.0]));
    assert!(!overlaps([99.99, 0.0, 200.0, 100.0]) && !overlaps([300.0, 0.0, 400.0, 100.0]));
}
