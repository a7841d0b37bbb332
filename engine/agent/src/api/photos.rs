//! Looking through photos. Each is given by its dataset and its name.

use muster_spatial::{
    LonLat,
    photo::{Located, Pixels},
};

use crate::{Agent, Photo, Result, Reviews};

#[doc(hidden)]
impl Agent {
    /// A dataset's photos. They are known once its manifest is here, which is the first thing that a fetch brings.
    pub async fn photos(&self, dataset: &str) -> Result<Vec<Photo>> {
        self.0.datasets.photos(dataset).await
    }

    /// A picture among a dataset's files, the right way up, and shrunk until no side is longer than `longest_side`.
    pub async fn photo_pixels(&self, dataset: &str, name: &str, longest_side: u32) -> Result<Pixels> {
        self.0.datasets.photo_pixels(dataset, name, longest_side).await
    }

    /// The same, or `None` if it is not here.
    pub async fn photo_if_held(&self, dataset: &str, name: &str, longest_side: u32) -> Result<Option<Pixels>> {
        self.0.datasets.photo_if_held(dataset, name, longest_side).await
    }

    /// `None` if it has none, or that is not here.
    pub async fn photo_preview(&self, dataset: &str, name: &str) -> Result<Option<Pixels>> {
        self.0.datasets.photo_preview(dataset, name).await
    }

    /// The ground at a photo's top left corner and clockwise from there, if its bytes are here.
    pub async fn photo_corners(&self, dataset: &str, name: &str) -> Result<Option<[LonLat; 4]>> {
        self.0.datasets.photo_corners(dataset, name).await
    }

    /// The ground at a spot of a photo, which is given in shares of its width and height from its top left corner.
    pub async fn locate_in_photo(&self, dataset: &str, name: &str, spot: [f64; 2]) -> Result<Located> {
        self.0.datasets.locate_in_photo(dataset, name, spot).await
    }

    /// Fetches the list of a dataset's photos, and their previews.
    pub async fn fetch_previews(&self, dataset: &str) -> Result<()> {
        self.0.transfers.fetch_previews(dataset).await
    }

    /// If its dataset is being fetched, the photo comes next after the previews. Otherwise it is fetched alone.
    pub async fn fetch_photo(&self, dataset: &str, name: &str) -> Result<()> {
        self.0.transfers.fetch_photo(dataset, name).await
    }

    /// Tells the team that this agent's operator has looked at some photos.
    pub async fn note_looked_at(&self, photos: &[(String, String)]) -> Result<()> {
        self.0.datasets.note_looked_at(photos).await
    }

    pub async fn reviews(&self) -> Result<Reviews> {
        self.0.datasets.reviews().await
    }
}
