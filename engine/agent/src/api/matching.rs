//! Lining datasets up, and comparing them. Where there is a `report`, it is told the share that is done, and dropping the future
//! stops the work.

use muster_spatial::{Region, matching::Correction};

use crate::{Agent, Alignment, Changes, Compared, Dataset, HeldCloud, Result};

#[doc(hidden)]
impl Agent {
    /// Works out how to lay a cloud on another dataset, and changes nothing.
    pub async fn alignment(
        &self,
        dataset: &str,
        to: Option<&str>,
        report: impl FnMut(f32) + Send,
    ) -> Result<Alignment> {
        self.0.datasets.alignment(dataset, to, report).await
    }

    /// The correction for a cloud that lies apart from an older one that is here.
    pub async fn disagreement(&self, dataset: &Dataset) -> Option<Alignment> {
        self.0.datasets.disagreement(dataset).await
    }

    /// It differs after any correction or undo.
    pub fn corrections_version(&self) -> String {
        self.0.datasets.corrections_version().to_string()
    }

    pub async fn apply_alignment(&self, alignment: &Alignment) -> Result<()> {
        self.0.datasets.apply_alignment(alignment).await
    }

    pub async fn undo_alignment(&self, dataset: &str) -> Result<Alignment> {
        self.0.datasets.undo_alignment(dataset, false).await
    }

    /// [`Self::cloud`] with another correction than the team's, or with none.
    pub async fn cloud_with(&self, dataset: &str, correction: Option<Correction>) -> Result<Option<HeldCloud>> {
        self.0.datasets.cloud_with(dataset, correction).await
    }

    /// `sides` are the datasets from before, and those from after.
    pub async fn compare(
        &self,
        sides: [&[String]; 2],
        region: Option<&Region>,
        name: Option<&str>,
        report: impl FnMut(f32) + Send,
    ) -> Result<Compared> {
        self.0.datasets.compare(sides, region, name, report).await
    }

    /// This name, or if a dataset has it, the same with a number.
    pub fn unused_name(&self, wanted: &str) -> String {
        self.0.datasets.unused_name(wanted)
    }

    /// What a comparison found. Its raster need not be here.
    pub fn changes(&self, comparison: &str) -> Result<Changes> {
        self.0.datasets.changes(comparison)
    }
}
