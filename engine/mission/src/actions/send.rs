//! `send`, which picks the holder that the `receive` nodes beside it ask first, and stands as they do.

use serde::{Deserialize, Serialize};

use super::{Kind, Role};
use crate::tree::DataRef;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SendData(pub DataRef);

impl Kind for SendData {
    fn role(&self) -> Role<'_> {
        Role::Sender
    }

    fn data(&self) -> Option<&DataRef> {
        Some(&self.0)
    }

    fn data_mut(&mut self) -> Option<&mut DataRef> {
        Some(&mut self.0)
    }
}
