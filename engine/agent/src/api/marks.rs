//! Files of markers and named regions.

use std::path::Path;

use muster_links::marks::{self, Exchanged, MarkFile};

use crate::{Agent, Result};

#[doc(hidden)]
impl Agent {
    pub async fn import_marks(&self, file: MarkFile) -> Result<Exchanged> {
        file.import(&self.0.knowledge).await
    }

    /// The format goes by the extension.
    pub async fn export_marks(&self, path: &Path) -> Result<Exchanged> {
        marks::export(&self.0.knowledge, path).await
    }
}
