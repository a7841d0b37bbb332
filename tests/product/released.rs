//! Programs that were written against a release. Their source is in `tests/released`, and is never edited.

#[path = "../released/api.rs"]
mod api;
#[path = "../released/robot.rs"]
#[rustfmt::skip]
#[allow(dead_code, reason = "its `main` only reads the arguments and waits")]
mod robot;

use muster_proto::BlobHash;

use crate::{
    example,
    support::{Home, RUNTIME},
};

#[test]
fn the_released_example_is_unchanged_and_still_flies() {
    let hash = BlobHash::of(include_bytes!("../released/robot.rs"));
    assert_eq!(hash.to_string(), "b0d4f847028b028b65ea72b0df4a6a5e8704cccac0db543c2e41be069d8ee72d");
    let op = Home::running("OP", &[]);
    let robot = RUNTIME.block_on(robot::start(op.path("robot").to_str().unwrap(), &op.address)).unwrap();
    example::check_a_scan(&op);
    RUNTIME.block_on(robot.stop());
}
