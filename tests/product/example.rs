//! The example of a robot's own program.

#[path = "../../examples/robot.rs"]
#[allow(dead_code, reason = "its `main` only reads the arguments and waits")]
mod robot;

use crate::{
    support::{Home, RUNTIME, eventually},
    tasks::run,
};

/// For an operator that the example's robot has joined.
pub(crate) fn check_a_scan(op: &Home) {
    let region = "15.571,58.393,15.572,58.3935";
    assert_eq!(run(op, &op.json(&["task", "plan", "--region", region, "--name", "Yard"]), &[])["state"], "succeeded");
    assert!(op.json(&["export", "Yard", "--region", region, "-o", "yard.las"])["points"].as_u64() > Some(10));
    eventually("the marker is here", || op.select(&["SELECT ?m { ?m rdfs:label 'End of Yard' }"]).len() == 1);
}

#[test]
fn the_example_robot_scans_what_it_is_given_and_the_operator_gets_the_cloud_and_its_marker() {
    let op = Home::running("OP", &[]);
    let robot = RUNTIME.block_on(robot::start(op.path("robot").to_str().unwrap(), &op.address)).unwrap();
    check_a_scan(&op);
    RUNTIME.block_on(robot.stop());
}
