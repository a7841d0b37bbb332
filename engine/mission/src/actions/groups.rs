//! `seq` and `conc`, which run their children in order or at the same time.

use muster_proto::task::Shape;
use serde::{Deserialize, Serialize};

use super::{Kind, Role};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sequence {}

impl Kind for Sequence {
    fn role(&self) -> Role<'_> {
        Role::Group
    }

    fn shape(&self) -> Shape {
        Shape::Sequence
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Concurrent {}

impl Kind for Concurrent {
    fn role(&self) -> Role<'_> {
        Role::Group
    }

    fn shape(&self) -> Shape {
        Shape::Concurrent
    }
}
