//! Moving data, over the network or in a bundle.

use std::path::Path;

use crate::{Agent, Bundle, Bundled, CloudValue, Dataset, Error, Fetch, Result, Transfer, TransferControl};

impl Agent {
    /// Fetches a dataset, waiting out lost links. Dropping the future cancels it; what has arrived is kept. If the agent
    /// stops first, it goes on at the next start.
    pub async fn fetch(&self, dataset: &str, fetch: &Fetch) -> Result<Dataset> {
        self.0.transfers.fetch(dataset, fetch).await.map_err(Error::without_remedy)
    }
}

#[doc(hidden)]
impl Agent {
    /// Fetches what a cloud value needs, such as one from another agent's answer. `fetch.region` is not used.
    pub async fn fetch_cloud(&self, cloud: &CloudValue, fetch: &Fetch) -> Result<Vec<Dataset>> {
        self.0.transfers.fetch_cloud(cloud, fetch).await
    }

    /// The transfers that this agent receives or has asked for, oldest first.
    pub fn transfers(&self) -> Vec<Transfer> {
        self.0.transfers.all()
    }

    pub fn control_transfer(&self, id: u64, control: TransferControl) {
        self.0.transfers.control(id, control);
    }

    /// Writes documents with their whole signed history, and datasets, to one file. It is not encrypted.
    pub async fn write_bundle(&self, path: &Path, bundle: &Bundle) -> Result<Bundled> {
        self.0.datasets.write_bundle(path, bundle).await
    }

    /// Merges a bundle's documents with those here, and takes its datasets. A damaged file changes nothing.
    pub async fn read_bundle(&self, path: &Path) -> Result<Bundled> {
        self.0.datasets.read_bundle(path).await
    }
}
