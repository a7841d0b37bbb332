//! `noop`, which succeeds at once.

use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};

use super::{Kind, Role, Work};
use crate::runner::Running;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Noop {}

impl Kind for Noop {
    fn role(&self) -> Role<'_> {
        Role::Work(self)
    }
}

impl Work for Noop {
    fn perform<'a>(&'a self, _: &'a Running) -> BoxFuture<'a, Result<bool, String>> {
        Box::pin(async { Ok(true) })
    }
}
